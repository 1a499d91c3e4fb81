"""Projections of two-mode graphs, and the tests of their ties."""
