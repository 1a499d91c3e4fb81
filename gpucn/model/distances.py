"""Edges whose values are lengths. The algorithms work on the weights w = 1/length, and results give lengths back.

A length of zero joins two identical points. That edge must be the closest and still have a finite weight, so it counts
as half the shortest positive length.
"""

import numpy as np

from gpucn.base.errors import InputError, option
from gpucn.core import Array, array_module, to_host
from gpucn.model.records import Records

SHORTEST = 1e-300  # keeps 1/length, and sums of it, finite


def refuse_negative(records: Records) -> None:
    if records.w is not None and len(records) and float(records.w.min()) < 0:
        row = int(array_module(records.w).argmin(records.w))
        u, v = records.nodes[[int(records.u[row]), int(records.v[row])]].tolist()
        raise InputError(
            f"lengths cannot be negative, and that between {u!r} and {v!r} is {float(records.w[row]):g}; "
            f"{option('distances', False)} takes the values as weights"
        )


def as_weights(lengths: Array) -> Array:
    """Weights, in which larger means closer."""
    xp = array_module(lengths)
    return 1 / xp.maximum(xp.where(lengths == 0, length_of_zero(lengths), lengths), SHORTEST)


def length_of_zero(lengths: Array) -> float:
    """What a zero among these lengths counts as."""
    positive = lengths[lengths > 0]
    return max(float(positive.min()) / 2, SHORTEST) if len(positive) else 1.0


def lengths_of(w: Array, old_w: Array, old_lengths: Array) -> Array:
    """1/w on the host. An unchanged weight gives its old length, since 1/(1/x) may differ from x in the last bit."""
    w = to_host(w)
    with np.errstate(over="ignore"):
        return np.where(w == to_host(old_w), to_host(old_lengths), np.minimum(1 / w, np.finfo(np.float64).max))
