"""The scores of given pairs of nodes, by any number of metrics."""

from typing import NamedTuple

from gpucn.backends.start_up import SAMPLING
from gpucn.core import Array, Edges, Floats, Int64s, segments
from gpucn.core.chunks import array_batches
from gpucn.core.edges import sum_by
from gpucn.links.metrics import FORMS, Metric, metric_on, overlap_sums
from gpucn.links.three_steps import BATCH_ENTRIES, three_step_sums


class Pairs(NamedTuple):
    """Pairs of nodes, and where each one's own edge would lie in the rows of its ends."""

    u: Array
    v: Array
    beyond_u: Array  # the neighbour that the own edge would give u: v, unless the nodes are copies for arcs
    beyond_v: Array


def scores_of_pairs(edges: Edges, names: list[str], u: Array, v: Array) -> dict[str, Array]:
    """A column for each metric. The seven overlap metrics share their sums."""
    sums = _sums(edges, names, u, v, leave_out=False)

    def column(name: str) -> Array:
        if name == "preferential_attachment":
            return edges.backend.blockwise(lambda i, j: edges.degrees().take(i) * edges.degrees().take(j), u, v)
        metric, shared = sums[name]
        return metric.scores_of_sums(u, v, shared)

    return {name: column(name) for name in names}


def scores_without_own_edges(edges: Edges, names: list[str], pairs: Pairs) -> dict[str, Array]:
    """The same, with each pair scored on the graph without its own edge.

    That edge changes no common neighbour, nor the degree of one. It changes the sizes of the two ends, and the walks
    of three steps.
    """
    xp, u, v = edges.xp, pairs.u, pairs.v
    sums = _sums(edges, names, u, v, leave_out=True)
    own = edges.backend.locate(edges.csr, u, pairs.beyond_u), edges.backend.locate(edges.csr, v, pairs.beyond_v)
    degrees = [edges.degrees().take(end) - (entry >= 0) for end, entry in zip((u, v), own)]

    def column(name: str) -> Array:
        if name == "preferential_attachment":
            return degrees[0] * degrees[1]
        metric, shared = sums[name]
        sizes = degrees if metric.weights is None else _strengths_without(edges, metric, (u, v), own)
        return metric.scores_of_sizes(shared, *(xp.where(size > 0, size, 1).astype("float64") for size in sizes))

    return {name: column(name) for name in names}


def pace_of_pairs(edges: Edges, pairs: int) -> float:
    """The CPU's seconds for each edge of the graph. A small batch does not repay sending a large graph to a card."""
    return SAMPLING * min(1, pairs / max(len(edges), 1))


def _sums(edges: Edges, names: list[str], u: Array, v: Array, *, leave_out: bool) -> dict[str, tuple[Metric, Array]]:
    """Each metric that counts paths, with the sum of its terms for each pair."""
    overlaps = [name for name in names if name in FORMS]
    metrics = {name: metric_on(edges, name) for name in names if name != "preferential_attachment"}
    sums = overlap_sums(edges, overlaps, u, v) if overlaps else {}
    if "three_step" in names:
        sums["three_step"] = three_step_sums(edges, u, v, leave_out=leave_out)
    if "weighted_jaccard" in names:
        sums["weighted_jaccard"] = _sums_of_minima(edges, metrics["weighted_jaccard"].path_terms(edges), u, v)
    return {name: (metric, sums[name]) for name, metric in metrics.items()}


def _sums_of_minima(edges: Edges, weights: Floats, u: Array, v: Array) -> Floats:
    """Σ_k min(w_uk, w_vk) for each pair. `weights` are per entry."""
    xp = edges.xp
    sums = xp.zeros(len(u))
    for batch in array_batches(xp.minimum(edges.degrees().take(u), edges.degrees().take(v)), BATCH_ENTRIES):
        which, at_u, at_v = edges.backend.intersect_rows(edges.csr, edges.csr, u[batch], v[batch])
        smaller = xp.minimum(weights.take(at_u), weights.take(at_v))
        sums[batch] = sum_by(batch.stop - batch.start, which.astype("int32"), smaller)
    return sums


def _strengths_without(
    edges: Edges, metric: Metric, ends: tuple[Array, Array], entries: tuple[Int64s, Int64s]
) -> list[Floats]:
    """The strength of each end, less the weight at its entry unless that is -1.

    Subtracting an edge that outweighs all the others together would lose their digits, so those are added up afresh.
    """
    xp, strength, weights = edges.xp, metric.sizes, metric.path_terms(edges)
    row = segments.segment_of_items(edges.csr.indptr, len(weights))
    light = sum_by(edges.n, row, weights * (2 * weights <= strength.take(row)))
    padded = xp.concatenate([xp.zeros(1), weights])

    def without(end: Array, entry: Int64s) -> Floats:
        own, whole = padded.take(entry + 1), strength.take(end)
        return xp.where(2 * own > whole, light.take(end), whole - own)

    return list(map(without, ends, entries))
