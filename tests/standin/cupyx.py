"""CuPy's extensions. sparse.py has its sparse matrices."""

import numpy as np


def empty_pinned(shape, dtype=float):
    return np.empty(shape, dtype)
