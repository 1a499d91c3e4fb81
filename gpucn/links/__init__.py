"""Scores of pairs of nodes: given pairs, the best non-edges, all pairs, and estimates of those."""
