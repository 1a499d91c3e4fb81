"""Random streams, alias tables and inclusion probabilities, on either device."""
