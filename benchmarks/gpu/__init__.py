"""A report from a GPU. `python -m benchmarks.gpu --help` describes it."""
