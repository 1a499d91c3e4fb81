"""Triangles, their scores, and the best of them so far."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpucn.core import CSR, Array, Edges, array_module, segments
from gpucn.core.incidence import Incidence
from gpucn.core.segments import first_of_run

MEANS = ("geometric", "arithmetic", "harmonic")


class Triangles(NamedTuple):
    """Triangles by the positions of their three edges. Sorted, those are ab, ac and bc for a < b < c."""

    first: Array
    second: Array
    third: Array

    def take(self, positions: Array) -> "Triangles":
        return Triangles(*(column.take(positions) for column in self))

    def corners(self, edges: Edges) -> tuple[Array, Array, Array]:
        _, _, ab = sorted3(*self)
        bc = edges.xp.maximum(edges.xp.maximum(self.first, self.second), self.third)
        return edges.u.take(ab), edges.v.take(ab), edges.v.take(bc)


class Scorer(NamedTuple):
    """A score, and a bound on it that never falls when the weight of an edge rises."""

    weights: Array
    bound: Callable[[Array, Array, Array], Array]  # of three weights, the largest first
    exact: Callable[[Triangles], Array] | None = None  # None if the bound is the score

    def bounds(self, triangles: Triangles) -> Array:
        return self.bound(*sorted3(*map(self.weights.take, triangles)))

    def scores(self, triangles: Triangles) -> Array:
        return self.bounds(triangles) if self.exact is None else self.exact(triangles)


class TopTriangles:
    """The k best distinct triangles offered so far, by falling score and then by node order."""

    def __init__(self, edges: Edges, scorer: Scorer, k: int) -> None:
        self.scorer = scorer
        self.k = k
        self._xp = edges.xp
        self.triangles = Triangles(*(edges.xp.zeros(0, "int64") for _ in range(3)))
        self.scores = edges.xp.zeros(0)

    @property
    def to_beat(self) -> float:
        return float(self.scores[-1]) if len(self.scores) == self.k else -np.inf

    def offer(self, triangles: Triangles) -> None:
        xp, floor = self._xp, self.to_beat
        scores = self.scorer.bounds(triangles)
        if self.scorer.exact is not None:
            triangles = triangles.take(xp.flatnonzero(scores >= floor))
            scores = self.scorer.exact(triangles)
        good = xp.flatnonzero(scores >= floor)
        if not len(good):
            return
        new = sorted3(*(column.astype("int64") for column in triangles.take(good)))[::-1]
        both = Triangles(*map(xp.concatenate, zip(self.triangles, new)))
        scores = xp.concatenate([self.scores, scores.take(good)])
        order = segments.order_by_score(scores, both.first, both.second)  # the edges ab and ac sort as a, b, c do
        is_new = first_of_run(both.first.take(order), both.second.take(order))
        order = order[is_new][: self.k]
        self.triangles = both.take(order)
        self.scores = scores.take(order)


def sorted3(x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
    """Elementwise the largest, the middle and the least."""
    xp = array_module(x)
    high, low = xp.maximum(x, y), xp.minimum(x, y)
    return xp.maximum(high, z), xp.maximum(low, xp.minimum(high, z)), xp.minimum(low, z)


def mean(kind: str, x: Array, y: Array, z: Array) -> Array:
    """A mean of x ≥ y ≥ z > 0.

    The plain formulas are exact on small integers, so that 1·2·4 ties with 2·2·2. Safer ones take over
    where those would leave the range of floats.
    """
    xp = array_module(x)
    with np.errstate(all="ignore"):
        if kind == "arithmetic":
            return xp.where(x < 1e307, (x + y + z) / 3, x / 3 + y / 3 + z / 3)
        in_range = (x < 1e100) & (z > 1e-100)
        if kind == "geometric":
            plain = xp.cbrt(x * y * z)
            return plain if bool(in_range.all()) else xp.where(in_range, plain, xp.cbrt(x) * xp.cbrt(z) * xp.cbrt(y))
        return xp.where(in_range, 3 * x * y * z / (x * y + x * z + y * z), z * (3 / (z / x + z / y + 1)))


def by_mean(edges: Edges, kind: str) -> Scorer:
    return Scorer(edges.weights(), lambda x, y, z: mean(kind, x, y, z))


def by_cliques(edges: Edges) -> Scorer:
    """The 4-cliques of a triangle. Each of its edges has those fourth nodes and one corner as common neighbours."""
    backend = edges.backend
    ones = edges.xp.ones(edges.n)
    return Scorer(
        edges.counts().astype("float64"),
        lambda x, y, z: z - 1,
        lambda triangles: backend.shared_sums(edges.csr, ones, *_by_first_edge(triangles, edges)),
    )


def by_hyperedges(edges: Edges, incidence: Incidence, kind: str) -> Scorer:
    """The weight of the hyperedges that hold all of a triangle (containment), or any of its edges (coverage)."""
    xp = edges.xp
    w = edges.weights()
    by_node = xp.argsort(incidence.members, kind="stable")
    holding = segments.expand_segments(incidence.sizes)[0].take(by_node).astype("int32")
    csr = CSR(segments.offsets(segments.histogram(incidence.members, edges.n)), holding, holding)

    def containment(triangles: Triangles) -> Array:
        return edges.backend.shared_sums(csr, incidence.w, *_by_first_edge(triangles, edges))

    def coverage(triangles: Triangles) -> Array:
        x, y, z = sorted3(*map(w.take, triangles))
        return x + y + z - 2 * containment(triangles)

    # Sums of fractions in another order can differ in their last bits, so their bound needs some slack.
    slack = 1 if bool((incidence.w % 1 == 0).all()) else 1 + 1e-12
    if kind == "containment":
        return Scorer(w, lambda x, y, z: z * slack, containment)
    return Scorer(w, lambda x, y, z: x + y + z, coverage)


def _by_first_edge(triangles: Triangles, edges: Edges) -> tuple[Array, Array, Array]:
    """The corners, with those of the first edge in front: listed triangles share it, and so its intersection."""
    a, b = edges.u.take(triangles.first), edges.v.take(triangles.first)
    start, end = edges.u.take(triangles.second), edges.v.take(triangles.second)
    return a, b, edges.xp.where((start == a) | (start == b), end, start)
