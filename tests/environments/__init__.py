"""Checks that need more than the `test` extra. Each has a target of its own in the Makefile."""
