"""Fewer nodes: merge them into groups, or eliminate all but some."""
