"""Make a simple graph of records, and say what that changed."""
