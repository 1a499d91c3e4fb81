"""The bit mixer behind every random stream: the output function of SplitMix64.

Steele, Lea and Flood (2014), "Fast splittable pseudorandom number generators".
"""

import numpy as np

from gpucn.kernels.interface import Array

GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # the step between counters
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def mix(word: Array) -> Array:
    """Scramble uint64 words one to one. It takes an array of either device, or a scalar under Numba."""
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return word ^ (word >> np.uint64(31))
