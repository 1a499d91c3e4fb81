"""Counts, and the measures of structure that rest on them."""
