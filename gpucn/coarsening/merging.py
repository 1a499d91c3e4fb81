"""Ward's method along the edges, in parallel rounds.

Merging two groups with the masses a and b, the mean vectors x_a and x_b, and the weight w between them costs

    ab/(a + b) · (|x_a - x_b|² + own/w) · √(ab/w) · (1 + (a + b)/cap).

The first two factors are the variance of the smooth vectors that is lost. In them own/w stands for the modes that those
leave out. The third is high for a tie that is weak for groups so heavy, which keeps communities apart. The last keeps
the core of a graph, where low eigenvectors are flat, from becoming one group.
"""

from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import int64, maximum, minimum, sqrt, take, take_row, where
from gpucn.base import progress
from gpucn.core import Bools, Edges, Floats, Int32s, Int64s, array_module, backend_of
from gpucn.core.edges import parallel_take
from gpucn.core.segments import segment_of_items
from gpucn.sampling.streams import edge_bits, step_key, uniform
from gpucn.spectral.blocks import WIDTH, flat, group_means, row_numbers
from gpucn.structure.contraction import contract
from gpucn.structure.forest import priority_of

SHARE = 0.33  # of the nodes may offer to merge in a round. 0.25 takes a third more rounds for the same errors.
JITTER = 0.2  # of a cost. Without it, costs that rise steadily along a path would let one pair merge in a round.


class Aim(NamedTuple):
    """The terms of the cost."""

    own: float  # as a share of an edge's mean energy
    cap: float  # in mean masses of the groups wanted
    even: bool  # multiply by (a(a + b)/cap²)² too, for the lighter a: small groups merge first, and large ones last


LOW_EIGENVALUES = Aim(own=0.2, cap=8, even=False)
EVEN_GROUPS = Aim(own=1000, cap=1, even=True)


class _Pairs(NamedTuple):
    """Nodes that may merge, and how strongly they are tied."""

    u: Int32s
    v: Int32s
    w: Floats | None


def merge(
    edges: Edges, mass: Floats, x: Floats, target: int, seed: int, aim: Aim = LOW_EIGENVALUES, two_mode: bool = False
) -> Int32s:
    """The group of each node, among exactly `target`. There must be no more components than that.

    Each group is connected. In a `two_mode` graph it lies on one side, and is connected through groups of the other.
    There each component with an edge counts twice.
    """
    group = edges.xp.arange(edges.n, dtype="int32")
    cap = aim.cap * float(mass.sum()) / max(target, 1)
    terms = aim.own * WIDTH / max(len(edges), 1), cap, aim.even
    with progress.task("Merging nodes", edges.n - target) as report:
        while edges.n > target:
            pairs = _same_side_pairs(edges, x) if two_mode else _Pairs(edges.u, edges.v, edges.w)
            gaps = edges.backend.squared_gaps(pairs.u, pairs.v, x)
            key = np.uint64(step_key(seed, f"merge {edges.n}"))
            into, count = _one_round(
                edges.n, edges.n - target, *_offer(pairs.u, pairs.v, pairs.w, gaps, mass, key, *terms)
            )
            del pairs, gaps
            group = parallel_take(into, group)
            report(len(group) - count)
            if count == target:
                break
            mass, x = group_means(x, mass, into, count)
            edges = contract(edges, into, count).edges
    return group


def _one_round(n: int, most: int, priority: Int32s, light: Int32s, heavy: Int32s) -> tuple[Int32s, int]:
    """Each node's new number, and how many are left, after at `most` so many have joined a neighbour.

    A node offers its cheapest edge to a heavier one. No node both moves and receives: the cheaper of the two wins.
    """
    xp, backend = array_module(light), backend_of(light)
    alone = xp.arange(2 * n, dtype="int32")
    # The second ends are copies, so that an edge counts at its light end only.
    best = backend.best_edges(2 * n, light, light + np.int32(n), priority, alone)[:n]
    ranked = _ranked(best.take(backend.flatnonzero(best >= 0)), priority)
    ranked.sort()
    movers, hosts = _ends(ranked[-max(1, int(SHARE * n)) :], light, heavy)
    rank = xp.arange(len(movers), dtype="int32")
    own_offer = xp.full(n, -1, "int32")
    own_offer[movers] = rank
    best_offer = backend.best_edges(n, movers, hosts, rank, alone[:n])
    taken = backend.flatnonzero(_wins(rank, movers, hosts, own_offer, best_offer))[-most:]
    movers, hosts = movers.take(taken), hosts.take(taken)
    stays = xp.ones(n, "bool")
    stays[movers] = False
    into = xp.cumsum(stays, dtype="int32") - 1
    into[movers] = into.take(hosts)
    return into, n - len(taken)


def _same_side_pairs(edges: Edges, x: Floats) -> _Pairs:
    """Line up the neighbours of each node by the sum of their vectors, and pair each with the next.

    The tie of a pair is that of its two edges in series.
    """
    xp, csr = edges.xp, edges.csr
    place = xp.empty(edges.n, "int64")
    place[xp.argsort(_row_sum(row_numbers(x), flat(x)), kind="stable")] = xp.arange(edges.n, dtype="int64")
    row = segment_of_items(csr.indptr, len(csr.indices), "int64")
    order = xp.argsort(row << 32 | place.take(csr.indices), kind="stable")
    first = edges.backend.flatnonzero(row[1:] == row[:-1])
    entries = order.take(first), order.take(first + 1)
    return _Pairs(*_in_series(*entries, csr.indices, csr.edge_of, edges.weights()))


@formula("int32", "int32", "int32")
def _offer(
    u: int, v: int, w: float, gap: float, /, mass: Floats, key: np.uint64, own: float, cap: float, even: bool
) -> tuple[int, int, int]:
    """A priority that falls with the cost, the lighter end, and the heavier."""
    a, b = take(mass, u), take(mass, v)
    load = (a + b) / cap
    cost = a * b / (a + b) * (gap + own / w) * sqrt(a * b / w) * (1 + load)
    unevenness = where(even, load * minimum(a, b) / cap, 1.0)
    jittered = cost * unevenness * unevenness * (1 + JITTER * uniform(edge_bits(key, u, v)))
    return 2**31 - 1 - priority_of.function(jittered), where(a <= b, u, v), where(a <= b, v, u)


@formula("int64")
def _ranked(pair: int, /, priority: Int32s) -> int:
    return int64(take(priority, pair)) << 32 | pair


@formula("int32", "int32")
def _ends(ranked: int, /, light: Int32s, heavy: Int32s) -> tuple[int, int]:
    pair = ranked & 0xFFFFFFFF
    return take(light, pair), take(heavy, pair)


@formula("bool")
def _wins(rank: int, mover: int, host: int, /, own_offer: Int32s, best_offer: Int64s) -> Bools:
    return (take(best_offer, mover) == rank) & (take(own_offer, host) < rank)


@formula("float64")
def _row_sum(row: int, /, x: Floats) -> float:
    return sum(take_row(x, row))


@formula("int32", "int32", "float64")
def _in_series(first: int, second: int, /, indices: Int32s, edge_of: Int32s, w: Floats) -> tuple[int, int, float]:
    a, b = take(indices, first), take(indices, second)
    resistance = 1 / take(w, take(edge_of, first)) + 1 / take(w, take(edge_of, second))
    return minimum(a, b), maximum(a, b), 1 / resistance
