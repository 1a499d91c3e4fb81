"""Counter-based random numbers, keyed on the seed, the step and the item.

An edge's numbers depend on its two nodes and on nothing else, so the order of the work and the
number of threads cannot change a result. The functions on `Value` work in formulas and on arrays.
"""

import hashlib
from typing import TypeAlias

import numpy as np

from gpucn.backends.fusion.language import Value, int64, uint64
from gpucn.base.errors import UsageError, option
from gpucn.core.hashing import GOLDEN, mix

Rng: TypeAlias = int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None


def generator(rng: Rng) -> np.random.Generator:
    """`numpy.random.default_rng(rng)`, with a clear error."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise UsageError(f"{option('rng', rng)} must be a non-negative integer or a NumPy generator") from None


def seed_from(rng: Rng) -> int:
    """The one seed that a call takes from its `rng` argument."""
    return int(generator(rng).integers(2**63))


def step_key(seed: int, step: str) -> int:
    """A 64-bit key of its own for each named step of an algorithm. Renaming a step changes every seeded result."""
    return int.from_bytes(hashlib.blake2b(f"{seed} {step}".encode(), digest_size=8).digest(), "little")


def edge_bits(key: int | np.uint64, u: Value, v: Value) -> Value:
    """A random uint64 for each edge."""
    pair = uint64(u) << np.uint64(32) | uint64(v)
    return mix(pair * GOLDEN + uint64(key))


def uniform(bits: Value) -> Value:
    """Random words as floats strictly between 0 and 1."""
    return (int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


def normal(bits: Value) -> Value:
    """Random words as roughly normal jitter of variance 1: the sum of their four 16-bit quarters."""
    halves = np.uint64(0x0000FFFF0000FFFF)
    pairs = (bits & halves) + (bits >> np.uint64(16) & halves)
    total = (pairs >> np.uint64(32)) + (pairs & np.uint64(0xFFFFFFFF))
    return (int64(total) - 2 * 0xFFFF) * (3**0.5 / 2**16)
