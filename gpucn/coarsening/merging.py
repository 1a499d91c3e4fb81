"""Ward's method along the edges, in parallel rounds.

Merging two groups with the masses a and b, the mean vectors x_a and x_b, and the weight w between them costs

    ab/(a + b) · (|x_a - x_b|² + own/w) · √(ab/w) · (1 + (a + b)/cap).

The first two factors are the variance of the smooth vectors that is lost. In them own/w stands for the modes that those
leave out. The third is high for a tie that is weak for groups so heavy, which keeps communities apart. The last keeps
the core of a graph, where low eigenvectors are flat, from becoming one group.
"""

import math
from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import int64, maximum, minimum, sqrt, take, take_row, where
from gpucn.base import progress
from gpucn.core import Bools, Edges, Floats, Int32s, Int64s, array_module, backend_of
from gpucn.core.edges import parallel_take, sum_by
from gpucn.core.segments import segment_of_items
from gpucn.model.cleaning.arcs import sorted_keys
from gpucn.model.copies import PLAIN
from gpucn.sampling.streams import edge_bits, step_key, uniform
from gpucn.spectral.eigen.blocks import WIDTH, flat, group_means, row_numbers
from gpucn.structure.contraction import contract
from gpucn.structure.forest import crosses, priority_of

SHARE = 0.33  # of the nodes may offer to merge in a round. 0.25 takes a third more rounds for the same errors.
JITTER = 0.2  # of a cost. Without it, costs that rise steadily along a path would let one pair merge in a round.


class Aim(NamedTuple):
    """The terms of the cost."""

    own: float  # as a share of an edge's mean energy
    cap: float  # in mean masses of the groups wanted
    even: bool  # multiply by (a(a + b)/cap²)² too, for the lighter a: small groups merge first, and large ones last
    limit: float = math.inf  # in caps. No two merge past it, and the cost rises steeply from half of it


LOW_EIGENVALUES = Aim(own=0.2, cap=8, even=False)
EVEN_GROUPS = Aim(own=1000, cap=1, even=True)
LIMITED_GROUPS = Aim(own=1000, cap=1, even=False, limit=3)  # a small, tight cluster may stay apart


class _Pairs(NamedTuple):
    """Nodes that may merge, and how strongly they are tied."""

    u: Int32s
    v: Int32s
    w: Floats | None

    def at(self, positions: Int64s) -> "_Pairs":
        w = None if self.w is None else parallel_take(self.w, positions)
        return _Pairs(parallel_take(self.u, positions), parallel_take(self.v, positions), w)


def merge(
    edges: Edges, mass: Floats, x: Floats, target: int, seed: int, aim: Aim, two_mode: bool, within: Int32s | None
) -> Int32s:
    """The group of each node, among exactly `target`, or among more if no two can merge.

    Each group is connected. In a `two_mode` graph it lies on one side, and is connected through groups of the other.
    It has one label of `within`, and is connected through groups of another only where it had no neighbour of its own.
    """
    group = edges.xp.arange(edges.n, dtype="int32")
    cap = aim.cap * float(mass.sum()) / max(target, 1)
    terms = aim.own * WIDTH / max(len(edges), 1), cap, aim.even, float(aim.limit)
    with progress.task("Merging nodes", edges.n - target) as report:
        while edges.n > target:
            pairs = _pairs_apart(edges, x, within) if two_mode else _pairs(edges, x, within)
            if aim.limit < math.inf:
                pairs = pairs.at(edges.backend.flatnonzero(_fits(pairs.u, pairs.v, mass, aim.limit * cap)))
            if not len(pairs.u):
                break
            gaps = edges.backend.squared_gaps(pairs.u, pairs.v, x)
            key = np.uint64(step_key(seed, f"merge {edges.n}"))
            movers, hosts = _one_round(edges.n, *_offer(pairs.u, pairs.v, pairs.w, gaps, mass, key, *terms))
            if aim.limit < math.inf:
                movers, hosts = _within_limit(movers, hosts, mass, aim.limit * cap)
            into, count = _joined(edges.n, movers[target - edges.n :], hosts[target - edges.n :])
            del pairs, gaps
            group = parallel_take(into, group)
            report(len(group) - count)
            if count == target:
                break
            mass, x = group_means(x, mass, into, count)
            edges = contract(edges, into, count).edges
            if within is not None:
                labels, within = within, edges.xp.empty(count, "int32")
                within[into] = labels
    return group


def _one_round(n: int, priority: Int32s, light: Int32s, heavy: Int32s) -> tuple[Int32s, Int32s]:
    """The nodes that join a neighbour, and those neighbours. The cheapest come last.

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
    taken = backend.flatnonzero(_wins(rank, movers, hosts, own_offer, best_offer))
    return movers.take(taken), hosts.take(taken)


def _within_limit(movers: Int32s, hosts: Int32s, mass: Floats, most: float) -> tuple[Int32s, Int32s]:
    """A host that all its movers would make too heavy takes only the cheapest."""
    xp, backend, n = array_module(mass), backend_of(mass), len(mass)
    rank = xp.arange(len(movers), dtype="int32")
    cheapest = backend.best_edges(n, movers, hosts, rank, xp.arange(n, dtype="int32"))
    has_room = mass + sum_by(n, hosts, mass.take(movers)) <= most
    taken = backend.flatnonzero(has_room.take(hosts) | (cheapest.take(hosts) == rank))
    return movers.take(taken), hosts.take(taken)


def _joined(n: int, movers: Int32s, hosts: Int32s) -> tuple[Int32s, int]:
    """Each node's new number, and how many are left."""
    xp = array_module(movers)
    stays = xp.ones(n, "bool")
    stays[movers] = False
    into = xp.cumsum(stays, dtype="int32") - 1
    into[movers] = into.take(hosts)
    return into, n - len(movers)


def _pairs(edges: Edges, x: Floats, within: Int32s | None) -> _Pairs:
    """The edges within a label. A node that has none of those gets pairs that are two hops apart."""
    if within is None:
        return _Pairs(edges.u, edges.v, edges.w)
    xp, inside = edges.xp, edges.masked(~crosses(edges.u, edges.v, within))
    is_stranded = ~PLAIN.is_linked(inside)
    if not bool((is_stranded & PLAIN.is_linked(edges)).any()):
        return _Pairs(inside.u, inside.v, inside.w)
    apart = _pairs_apart(edges, x, within)
    apart = apart.at(edges.backend.flatnonzero(is_stranded.take(apart.u) | is_stranded.take(apart.v)))
    return _Pairs(*map(xp.concatenate, zip((inside.u, inside.v, inside.weights()), apart)))


def _pairs_apart(edges: Edges, x: Floats, within: Int32s | None) -> _Pairs:
    """Line up the neighbours of each node by label and by the sum of their vectors, and pair each with the next.

    The tie of a pair is that of its two edges in series.
    """
    xp, csr = edges.xp, edges.csr
    line = xp.argsort(_row_sum(row_numbers(x), flat(x)), kind="stable")
    line = line if within is None else line.take(xp.argsort(within.take(line), kind="stable"))
    place = xp.empty(edges.n, "int64")
    place[line] = xp.arange(edges.n, dtype="int64")
    row = segment_of_items(csr.indptr, len(csr.indices), "int64")
    order = sorted_keys(row << 32 | place.take(csr.indices), xp.arange(len(row), dtype="int64"), edges.n)[1]
    assert order is not None
    is_pair = row[1:] == row[:-1]
    if within is not None:
        labels = parallel_take(within, parallel_take(csr.indices, order))
        is_pair &= labels[1:] == labels[:-1]
    first = edges.backend.flatnonzero(is_pair)
    entries = order.take(first), order.take(first + 1)
    return _Pairs(*_in_series(*entries, csr.indices, csr.edge_of, edges.weights()))


@formula("bool")
def _fits(u: int, v: int, /, mass: Floats, most: float) -> bool:
    return take(mass, u) + take(mass, v) <= most


@formula("int32", "int32", "int32")
def _offer(
    u: int, v: int, w: float, gap: float, /, mass: Floats, key: np.uint64,
    own: float, cap: float, even: bool, limit: float,
) -> tuple[int, int, int]:  # fmt: skip
    """A priority that falls with the cost, the lighter end, and the heavier."""
    a, b = take(mass, u), take(mass, v)
    load = (a + b) / cap
    cost = (
        a * b / (a + b) * (gap + own / w) * sqrt(a * b / w) * (1 + load) * (1 + (((2 * load / limit) ** 2) ** 2) ** 2)
    )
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
