"""What the results keep, and where they lose."""
