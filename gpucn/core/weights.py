"""Keep the arithmetic on weights within the range of floats.

Decisions are made on weights scaled by a power of two, so that the least and the largest lie evenly around 1.
A result's weights are the original ones times a factor, so they never pass through that scale.
"""

import math
from typing import TypeVar

import numpy as np

from gpucn.base.errors import InputError, option
from gpucn.core.arrays import Array, Floats, array_module
from gpucn.core.edges import AnyEdges, Edges
from gpucn.core.partitions import collect, map_partitions, value_range
from gpucn.core.passes import backend_of

E = TypeVar("E", bound=AnyEdges)

LIMIT = 2.0**750  # leaves room for sums over all edges, and for division by the least probability


def are_ones(w: Array) -> bool:
    return backend_of(w).holds_for_all(lambda x: x == 1, w)


def are_finite(w: Array) -> bool:
    return backend_of(w).holds_for_all(array_module(w).isfinite, w)


def weights_differ(edges: AnyEdges) -> bool:
    low, high = _weight_range(edges)
    return low != high


def centred(edges: E) -> E:
    """The edges with their positive weights centred on 1 and held within `LIMIT`; unweighted if all are equal."""
    low, high = _weight_range(edges)
    if low == high:
        return edges.with_weights(None) if edges.weighted else edges
    return edges.with_weights(map_partitions(_shifted, edges, _centring_exponent(low, high)))


def centring_scale(edges: AnyEdges) -> float:
    """The factor that centres the weights, for a caller that must apply it elsewhere too, or undo it."""
    return 2.0 ** max(-1000, min(1000, _centring_exponent(*_weight_range(edges)))) if edges.weighted else 1.0


def scaled_weights(w: Floats, factors: Floats) -> Floats:
    """The products, held positive and finite."""
    floats = np.finfo(np.float64)
    with np.errstate(over="ignore", under="ignore"):
        return array_module(w).clip(w * factors, floats.smallest_subnormal, floats.max)


def _weight_range(edges: AnyEdges) -> tuple[float, float]:
    return value_range(map_partitions(Edges.weights, edges)) if edges.weighted and len(edges) else (1.0, 1.0)


def _centring_exponent(low: float, high: float) -> int:
    return -(math.frexp(low)[1] + math.frexp(high)[1]) // 2


def _shifted(edges: Edges, exponent: int) -> Floats:
    first = 2.0 ** (exponent // 2)  # 2^exponent itself may not be a float
    second = 2.0 ** (exponent - exponent // 2)
    with np.errstate(over="ignore", under="ignore"):
        return edges.backend.blockwise(lambda w: edges.xp.clip(w * first * second, 1 / LIMIT, LIMIT), edges.weights())


def require_positive(edges: AnyEdges, nodes: Array, *, takes_signs: bool = False) -> None:
    """For the functions that use the weights. `nodes` has the ids."""
    faults = [fault for fault in collect(_negatives, edges) if fault] if edges.weighted else []
    if not faults:
        return
    negative = sum(fault[-1] for fault in faults)
    worst, *ends, _ = min(faults)
    rule = f"need {option('signed', True)}, which keeps their signs" if takes_signs else "are not allowed"
    if negative == len(edges):
        raise InputError(
            f"negative weights {rule}; all of these are negative, which looks like a Laplacian; "
            "pass the adjacency matrix"
        )
    u, v = nodes[ends].tolist()
    raise InputError(
        f"negative weights {rule}; there are {negative:,}, such as {worst:g} between {u!r} and {v!r}. "
        f"{'Or make' if takes_signs else 'Make'} them positive, or if the values do not matter, "
        f"give {option('weight', None)}"
    )


def _negatives(edges: Edges) -> tuple[float, int, int, int] | None:
    """The lowest weight with the ends of its edge, and the number of negative weights, if there are any."""
    if edges.w is None or not len(edges) or float(edges.w.min()) > 0:
        return None
    worst = int(edges.xp.argmin(edges.w))
    return float(edges.w[worst]), int(edges.u[worst]), int(edges.v[worst]), int(edges.xp.count_nonzero(edges.w < 0))
