"""Laplacian solves, and the spectral distance between two graphs."""
