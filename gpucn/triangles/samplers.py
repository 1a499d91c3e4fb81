"""Kumar's triangle samplers. Each yields the triangles that its draws hit, once for each hit.

docs/methods.md gives the chance that one draw hits a given triangle, and where this corrects the paper.
"""

from collections.abc import Iterator

import numpy as np

from gpucn.core import CSR, Array, Edges, segments
from gpucn.core.edges import sum_by
from gpucn.core.incidence import Expansion, Incidence
from gpucn.core.weights import centring_scale
from gpucn.sampling.alias import alias_table
from gpucn.sampling.draws import Draws, draws_of, weighted_segments
from gpucn.sampling.streams import edge_bits
from gpucn.structure.forest import priority_of
from gpucn.triangles.listing import triangles_on
from gpucn.triangles.ranking import Scorer, Triangles, mean, sorted3


class _NeighborSampler:
    """Draws a second edge at an end of a first, uniformly or by weight."""

    def __init__(self, edges: Edges) -> None:
        xp, rows = edges.xp, edges.csr
        self.edges = edges
        self.degree = edges.degrees()
        with np.errstate(over="ignore"):
            self.w = xp.clip(edges.weights() * centring_scale(edges), 1e-280, 1e280)
        node = segments.expand_segments(self.degree)[0].astype("int32")
        w = edges.per_entry(self.w)
        # Subtracting a row's heaviest edge from its sum could cancel to nothing, so the other edges are summed apart.
        nodes = edges.xp.arange(edges.n, dtype="int32")
        self._heaviest = edges.backend.best_edges(edges.n, edges.u, edges.v, priority_of(self.w), nodes)
        others = w * (rows.edge_of != self._heaviest.take(node))
        self._strength = sum_by(edges.n, node, w)
        self._strength_of_others = sum_by(edges.n, node, others)
        self._all = weighted_segments(rows.indptr, w / self._strength.take(node))
        self._others = weighted_segments(rows.indptr, others / xp.maximum(self._strength_of_others, 1e-300).take(node))

    def other_strength(self, end: Array) -> Array:
        """The strength at this end of each edge, without the edge."""
        is_heaviest = self._heaviest.take(end) == self.edges.xp.arange(len(end))
        return self.edges.xp.where(is_heaviest, self._strength_of_others.take(end), self._strength.take(end) - self.w)

    def next_edge(self, draws: Draws, edge: Array, at_target: bool, by_weight: Array | bool) -> Array:
        """The entry of another edge at the source of each `edge`, or at its target if `at_target`."""
        edges = self.edges
        xp = self.edges.xp
        node, other = (edges.u.take(edge), edges.v.take(edge))[:: -1 if at_target else 1]
        own = edges.backend.locate(edges.csr, node, other)
        uniform = edges.csr.indptr.take(node) + draws.below(self.degree.take(node) - 1, at_target)
        picks = (table.pick(draws, node, at_target, own) for table in (self._others, self._all))
        weighted = xp.where(self._heaviest.take(node) == edge, *picks)
        return weighted if by_weight is True else xp.where(by_weight, weighted, uniform + (uniform >= own))

    def closed(self, edge: Array, at_u: Array, at_v: Array) -> tuple[Triangles, Array]:
        """The paths whose ends meet, and their positions."""
        rows = self.edges.csr
        hits = self.edges.xp.flatnonzero(rows.indices.take(at_u) == rows.indices.take(at_v))
        return Triangles(edge, rows.edge_of.take(at_u), rows.edge_of.take(at_v)).take(hits), hits


def geometric(edges: Edges, count: int, key: int) -> Iterator[Triangles]:
    """In proportion to the product of the weights."""
    xp = edges.xp
    sampler = _NeighborSampler(edges)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = xp.log(sampler.w) + xp.log(sampler.other_strength(edges.u)) + xp.log(sampler.other_strength(edges.v))
        masses = xp.exp(logs - logs.max())
    for draws in draws_of(masses, count, key):
        yield sampler.closed(
            draws.item, *(sampler.next_edge(draws, draws.item, at_target, True) for at_target in (False, True))
        )[0]


def path(edges: Edges, count: int, key: int, toward: Scorer | None = None) -> Iterator[Triangles]:
    """In proportion to the sum of the weights, or, by rejection, to a score `toward` that is at most that sum."""
    xp = edges.xp
    sampler = _NeighborSampler(edges)
    m = len(edges)
    at_u, at_v = (sampler.degree.take(end) - 1 for end in (edges.u, edges.v))
    masses = xp.concatenate(
        [sampler.w * at_u * at_v, sampler.other_strength(edges.u) * at_v, sampler.other_strength(edges.v) * at_u]
    )
    for draws in draws_of(masses, count, key):
        edge = draws.item % m
        kind = draws.item // m
        found, hits = sampler.closed(
            edge, *(sampler.next_edge(draws, edge, at_target, kind == 1 + at_target) for at_target in (False, True))
        )
        if toward is not None:
            third_of_sum = mean("arithmetic", *sorted3(*map(edges.weights().take, found)))
            found = found.take(xp.flatnonzero(draws.uniform(2).take(hits) < toward.scores(found) / third_of_sum / 3))
        yield found


def harmonic(edges: Edges, count: int, key: int) -> Iterator[Triangles]:
    """In proportion to the harmonic mean."""
    scaled = edges.scaled(centring_scale(edges))
    return path(scaled, count, key, Scorer(scaled.weights(), lambda x, y, z: 3 * mean("harmonic", x, y, z)))


def edge_then_list(edges: Edges, count: int, key: int) -> Iterator[Triangles]:
    """All triangles on edges drawn by weight. An edge that is drawn again is listed only once."""
    return triangles_on(edges, edges.xp.flatnonzero(alias_table(edges.weights()).count_draws(count, key)))


def simplex(edges: Edges, incidence: Incidence, count: int, key: int) -> Iterator[Triangles]:
    """In proportion to the containment: a hyperedge by its triples, then one of those."""
    xp = edges.xp
    sizes = incidence.sizes
    for draws in draws_of(incidence.w / incidence.w.max() * sizes * (sizes - 1) * (sizes - 2), count, key):
        size = sizes.take(draws.item)
        first, second = draws.below(size, 0), draws.below(size - 1, 1)
        second += second >= first
        places = (
            first,
            second,
            _skipping(draws.below(size - 2, 2), xp.minimum(first, second), xp.maximum(first, second)),
        )
        yield _of_corners(edges, *(incidence.members.take(incidence.starts.take(draws.item) + i) for i in places))


def diamond(expansion: Expansion, incidence: Incidence, count: int, key: int) -> Iterator[Triangles]:
    """In proportion to the square of the containment: a triple of one hyperedge must lie in a second too."""
    edges, _, edge_of, hyperedge_of = expansion
    xp = edges.xp
    locate = edges.backend.locate
    sets = CSR(incidence.starts, incidence.members, incidence.members)
    pair_weight, own_weight = edges.weights().take(edge_of), incidence.w.take(hyperedge_of)
    by_edge = xp.argsort(edge_of, kind="stable")
    holders = weighted_segments(
        segments.offsets(segments.histogram(edge_of, len(edges))), (own_weight / pair_weight).take(by_edge)
    )
    masses = (
        pair_weight / pair_weight.max() * (own_weight / own_weight.max()) * (incidence.sizes.take(hyperedge_of) - 2)
    )
    for draws in draws_of(masses, count, key):
        edge, hyperedge = edge_of.take(draws.item), hyperedge_of.take(draws.item)
        a, b = edges.u.take(edge), edges.v.take(edge)
        entry = incidence.starts.take(hyperedge) + draws.below(incidence.sizes.take(hyperedge) - 2, 0)
        c = incidence.members.take(_skipping(entry, locate(sets, hyperedge, a), locate(sets, hyperedge, b)))
        hit = locate(sets, hyperedge_of.take(by_edge.take(holders.pick(draws, edge, 1))), c) >= 0
        yield _of_corners(edges, a[hit], b[hit], c[hit])


def estimated_cliques(edges: Edges, exact: Scorer, probes: int, key: int) -> Scorer:
    """4-cliques estimated from `probes` neighbours of the corner of least degree, or counted if it has no more."""
    xp = edges.xp
    rows = edges.csr
    degree = edges.degrees()
    locate = edges.backend.locate

    def estimate(triangles: Triangles) -> Array:
        ranked = sorted3(*(degree.take(corner) << 32 | corner for corner in triangles.corners(edges)))
        c, b, a = (corner & 0xFFFFFFFF for corner in ranked)
        short, long = xp.flatnonzero(degree.take(a) <= probes), xp.flatnonzero(degree.take(a) > probes)
        scores = xp.zeros(len(a))
        scores[short] = exact.scores(triangles.take(short))
        a, b, c = a.take(long), b.take(long), c.take(long)
        draws = Draws(a, edge_bits(key, a, b) ^ edge_bits(key + 1 & 2**63 - 1, a, c))
        hits = xp.zeros(len(a))
        for probe in range(probes if len(a) else 0):
            fourth = rows.indices.take(rows.indptr.take(a) + draws.below(degree.take(a), probe))
            hits += (locate(rows, b, fourth) >= 0) & (locate(rows, c, fourth) >= 0)
        scores[long] = hits * degree.take(a) / probes
        return scores

    return exact._replace(exact=estimate)


def _skipping(place: Array, low: Array, high: Array) -> Array:
    """Turn an index among the positions other than low < high into an index among all."""
    place = place + (place >= low)
    return place + (place >= high)


def _of_corners(edges: Edges, a: Array, b: Array, c: Array) -> Triangles:
    rows = edges.csr
    return Triangles(*(rows.edge_of.take(edges.backend.locate(rows, *pair)) for pair in ((a, b), (a, c), (b, c))))
