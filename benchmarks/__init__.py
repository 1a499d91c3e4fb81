"""Benchmarks. Each runs by `python -m benchmarks.GROUP.NAME`, prints figures, and fails only on a wrong result."""
