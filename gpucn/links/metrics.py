"""The link metrics: the seven overlap metrics, and three that look beyond the count of common neighbours.

Adamic-Adar and resource allocation add a term for each common neighbour. The terms are integers on a
fine scale, so a sum does not depend on its order and equal sums tie exactly, on either device.
"""

import math
from typing import NamedTuple

import numpy as np

from gpucn.backends import similarity
from gpucn.backends.fusion import scatter
from gpucn.backends.fusion.language import add_at, take
from gpucn.backends.start_up import PATH, Pace
from gpucn.core import Array, Edges, Floats, Int32s, Int64s, array_module, backend_of, move, segments
from gpucn.core.edges import parallel_take, remembered, sum_by
from gpucn.core.weights import centred

FORMS = {
    "cn": similarity.SUM,
    "jaccard": similarity.JACCARD,
    "sorensen": similarity.SORENSEN,
    "overlap": similarity.OVERLAP,
    "cosine": similarity.SQUARED_COSINE,
    "adamic_adar": similarity.SUM,
    "resource_allocation": similarity.SUM,
}
TWO_STEP_FORMS = FORMS | {"weighted_jaccard": similarity.WEIGHTED_JACCARD}  # all are 0 without a common neighbour
PATH_FORMS = TWO_STEP_FORMS | {"three_step": similarity.THREE_STEP}  # all but preferential attachment
MAX_TOTAL = 2**61
ROUND_NUMBER = math.lcm(*range(1, 17))  # divides the scale, so that 1/3 + 1/6 ties with 1/2


class Metric(NamedTuple):
    """A metric on one graph. A pair's paths add up their terms, that sum gives a key, and the key a score."""

    name: str
    sizes: Floats  # of each node: its degree, or its strength for weighted Jaccard; 1 for an isolated node
    terms: Array | None = None  # what each node adds as the first of a path; None for 1
    scale: int = 1  # the term that stands for 1
    weights: Floats | None = None  # of each entry, for weighted Jaccard

    @property
    def form(self) -> int:
        return PATH_FORMS.get(self.name, similarity.SUM)

    def path_terms(self, edges: Edges) -> Array:
        """The term of each entry. Plain counts are int8, so their sums are int32 and stay in cache."""
        if self.weights is not None:
            return self.weights
        return (
            edges.xp.ones(2 * len(edges), "int8")
            if self.terms is None
            else parallel_take(self.terms, edges.csr.indices)
        )

    def keys(self, u: Array, v: Array, shared: Array) -> Floats:
        """Floats that rank these pairs, from the sums of their terms."""
        shared = shared.astype("float64")
        if self.form == similarity.SUM:
            return shared
        return similarity.similarity(self.form, shared, self.sizes.take(u), self.sizes.take(v))

    def scores_of_sizes(self, shared: Array, a: Floats, b: Floats) -> Array:
        """The scores of pairs whose ends have the sizes a and b, in place of their own."""
        return self.scores(similarity.similarity(self.form, shared.astype("float64"), a, b))

    def scores(self, keys: Floats) -> Array:
        if self.name in ("cn", "preferential_attachment"):
            return backend_of(keys).blockwise(lambda key: key.astype("int64"), keys)
        if self.name == "cosine":
            return array_module(keys).sqrt(keys)
        return keys if self.scale == 1 else keys / float(self.scale)

    def scores_of_sums(self, u: Array, v: Array, shared: Array) -> Array:
        return backend_of(u).blockwise(lambda *pairs: self.scores(self.keys(*pairs)), u, v, shared)

    def floor(self, score: float) -> float:
        """A key just below that of `score`, so that rounding loses no pair which reaches it."""
        return (score * score if self.name == "cosine" else score * self.scale) * (1 - 2.0**-50)


def metric_on(edges: Edges, name: str) -> Metric:
    """The metric with its terms for this graph."""
    return _weighted_jaccard(edges) if name == "weighted_jaccard" else _unweighted_metric(edges, name)


@remembered
def _unweighted_metric(edges: Edges, name: str) -> Metric:
    degree = _degree_sizes(edges)
    if name == "three_step":
        return Metric(name, degree, 1 / edges.xp.sqrt(degree))
    if name in ("adamic_adar", "resource_allocation") and len(edges):
        return Metric(name, degree, *_inverse_degree_terms(edges, name))
    return Metric(name, degree)


@remembered
def _degree_sizes(edges: Edges) -> Floats:
    return edges.xp.maximum(edges.degrees(), 1).astype("float64")


def _weighted_jaccard(edges: Edges) -> Metric:
    """Σ min/Σ max = m/(s_i + s_j - m), for m = Σ min and the strengths s. A common factor of the weights cancels."""
    weights = edges.per_entry(centred(edges).weights())
    strength = sum_by(edges.n, segments.segment_of_items(edges.csr.indptr, len(weights)), weights)
    return Metric("weighted_jaccard", strength + (strength == 0), weights=weights)


def _inverse_degree_terms(edges: Edges, name: str) -> tuple[Int64s, int]:
    """Each node's term, and the finest scale at which no sum can overflow."""
    xp = edges.xp
    degree = edges.degrees()
    degrees = np.arange(int(degree.max()) + 1)
    exact = np.zeros(len(degrees))
    if name == "adamic_adar":
        exact[2:] = 1 / np.log(degrees[2:])
    else:
        exact[1:] = 1 / degrees[1:]
    rough = xp.asarray(np.ceil(exact * 2**20).astype(np.int32)).take(degree)
    largest_sum = max(int(_over_neighbors(edges.n, edges.u, edges.v, rough).max()), 2**21) / 2**20
    scale = ROUND_NUMBER << int(math.log2(MAX_TOTAL / largest_sum / ROUND_NUMBER))
    table = (exact * scale).astype(np.int64)
    if name == "resource_allocation":
        table[1:] = scale // degrees[1:]
    else:  # make 1/ln(b^k) exactly 1/k of 1/ln(b), so that two neighbours of degree 4 tie with one of degree 2
        table -= table % 60
        for power in range(2, 7):
            bases = degrees[2 : int((len(degrees) - 0.5) ** (1 / power)) + 1]
            table[bases**power] = table[bases] // power
    return xp.asarray(table).take(degree), scale


def over_neighbors(edges: Edges, values: Array) -> Array:
    """For each node, the sum of its neighbours' integer `values`."""
    return segments.segment_sums(values.take(edges.csr.indices), edges.csr.indptr)


def floats_over_neighbors(edges: Edges, values: Floats) -> Floats:
    """The same for floats."""
    return edges.backend.sum_at_nodes(edges.n, edges.u, edges.v, values.take(edges.v), values.take(edges.u))


@remembered
def paths_from_nodes(edges: Edges) -> Array:
    """The number of two-step paths from each node: the sum of its neighbours' degrees."""
    return _over_neighbors(edges.n, edges.u, edges.v, edges.degrees().astype("int32"))


def pace_of_paths(edges: Edges, sources: slice | Array) -> Pace:
    """The CPU's seconds an edge, for following the two-step paths from these nodes."""

    def pace() -> float:
        paths = paths_from_nodes(edges)[sources if isinstance(sources, slice) else move(sources, edges.device)]
        return PATH * int(paths.sum()) / max(len(edges), 1)

    return pace


@scatter
def _over_neighbors(u: int, v: int, /, values: Int32s) -> None:
    add_at(u, take(values, v))
    add_at(v, take(values, u))


def pair_keys_by(metric: Metric, edges: Edges, u: Array, v: Array) -> Floats:
    """The ranking keys of any pairs, by one of the seven overlap metrics."""
    return edges.backend.blockwise(metric.keys, u, v, overlap_sums(edges, [metric.name], u, v)[metric.name])


def overlap_sums(edges: Edges, names: list[str], u: Array, v: Array) -> dict[str, Array]:
    """For each overlap metric, the sum of its terms over the common neighbours of each pair.

    The metrics that only count share one sum, and the CPU finds the common neighbours once for all sums.
    """
    kind_of = {name: "cn" if metric_on(edges, name).terms is None else name for name in names}
    kinds = sorted(set(kind_of.values()))
    if u is edges.u and kinds == ["cn"]:
        sums = [edges.counts()]
    elif edges.device == "gpu":  # its kernel adds one row of terms
        sums = [edges.backend.shared_sums(edges.csr, _rows_of_terms(edges, kind)[0], u, v) for kind in kinds]
    else:
        sums = list(edges.backend.shared_sums(edges.csr, _rows_of_terms(edges, *kinds), u, v))
    return {name: sums[kinds.index(kind)] for name, kind in kind_of.items()}


@remembered
def _rows_of_terms(edges: Edges, *names: str) -> Int64s:
    terms = (metric_on(edges, name).terms for name in names)
    return edges.xp.stack([edges.xp.ones(edges.n, "int64") if own is None else own for own in terms])
