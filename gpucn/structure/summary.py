"""A graph in a few numbers, and how far it can be thinned."""

from typing import Any, Unpack

import numpy as np

from gpucn.backends.start_up import SAMPLING
from gpucn.base import arguments
from gpucn.base.errors import option
from gpucn.calls.inputs import GraphOptions, is_on_cluster, local_or_cluster_input, not_on_cluster
from gpucn.core import AnyEdges, Array, Edges, Floats, array_module, footprints, to_host
from gpucn.core.partitions import PerPartition, map_partitions, reduce_partitions, value_range
from gpucn.core.segments import concatenate_optional, histogram, sum_by_key
from gpucn.core.weights import centred
from gpucn.model.residence import on_its_card
from gpucn.structure.counts import alpha_of, clustering_at_nodes, edge_counts, triangles_at_nodes
from gpucn.structure.curvature import bounds_from_counts, exact_curvature
from gpucn.structure.forest import components
from gpucn.structure.likely_size import likely_size

BIN_SHIFT = 46  # a float's exponent and the top 6 bits of its fraction name its bin


@on_its_card
def summary(
    graph: Any, *, max_error: float = 0.5, curvature: bool = False, **options: Unpack[GraphOptions]
) -> dict[str, Any]:
    """Sizes, components, degrees, triangles, clustering and alpha, as plain Python numbers.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts, or a Dask frame.
        Only ``total_weight`` and ``likely_edges`` depend on the weights.
    max_error
        The spectral error that ``likely_edges`` is for.
    curvature
        Bound alpha by the exact curvature, which is tighter and slower than by the counts.

    Returns
    -------
    dict
        - ``nodes``, ``edges``, ``weighted``, ``total_weight``.
        - ``components`` (an isolated node is one), ``largest_component`` (its nodes), ``isolated_nodes``.
        - ``min_degree``, ``mean_degree``, ``max_degree``.
        - ``triangles``, ``max_common_neighbors`` (over the edges), ``clustering`` (the mean over all nodes)
          and ``transitivity``, both as in NetworkX.
        - ``alpha``, with ``alpha_lower`` from the clustering and ``alpha_upper`` from the curvature.
        - For a `Hypergraph`, ``hypergraph_alpha``: Le's α̃, the sum over the pairs of one over the total size of the
          hyperedges that hold the pair, per node. A hyperedge's size counts times its weight.
        - ``max_error`` and ``likely_edges``: a rule of thumb for what `sparsify` needs to reach that error.

    Examples
    --------
    >>> facts = summary([(0, 1), (0, 2), (1, 2), (3, 4)])
    >>> facts["triangles"], facts["components"], facts["clustering"]
    (1, 2, 0.6)
    """
    max_error = arguments.positive("max_error", max_error)
    if curvature and is_on_cluster(graph):
        raise not_on_cluster("exact curvature", f"leave out {option('curvature')} for the bound by counts")
    graph_input = local_or_cluster_input(graph, **options)
    facts = graph_input.run(
        lambda edges: _summary(edges, max_error, curvature), pace=SAMPLING, needs=footprints.SUMMARY
    )
    if graph_input.mean_sizes is not None:
        total_sizes = to_host(graph_input.edges.weights()) * to_host(graph_input.mean_sizes)
        facts["hypergraph_alpha"] = float((1 / total_sizes).sum()) / max(facts["nodes"], 1)
    return facts


def _summary(edges: AnyEdges, max_error: float, exact: bool) -> dict[str, Any]:
    xp = edges.xp
    n = edges.n
    m = len(edges)
    degree = edges.degrees()
    counts = edge_counts(edges)
    n_components, component = components(edges)
    triangles = triangles_at_nodes(edges, counts)
    linked = int(xp.count_nonzero(degree))
    corners, wedges = int(triangles.sum()), int((degree * (degree - 1) // 2).sum())
    curvatures = (
        map_partitions(exact_curvature, edges, 0)
        if exact
        else map_partitions(_curvature_lower_bounds, edges, counts, degree)
    )
    return {
        "nodes": n,
        "edges": m,
        "weighted": edges.weighted,
        "total_weight": reduce_partitions(_weight, edges),
        "components": n_components,
        "largest_component": int(histogram(component, n).max()) if n else 0,
        "isolated_nodes": n - linked,
        "min_degree": int(degree.min()) if m else 0,
        "mean_degree": 2 * m / n if m else 0.0,
        "max_degree": int(degree.max()) if m else 0,
        "triangles": corners // 3,
        "max_common_neighbors": int(value_range(counts)[1]) if m else 0,
        "clustering": float(clustering_at_nodes(edges, triangles).sum()) / n if m else 0.0,
        "transitivity": corners / wedges if wedges else 0.0,
        "alpha": alpha_of(edges, counts),
        "alpha_lower": float((degree * degree / xp.maximum(triangles + degree, 1)).sum()) / (2 * n) if m else 0.0,
        "alpha_upper": _alpha_upper(curvatures, n, m) if m else 0.0,
        "max_error": max_error,
        "likely_edges": max(n - n_components, likely_size(_by_magnitude(edges), max_error)) if m else 0,
    }


def _by_magnitude(edges: AnyEdges) -> AnyEdges:
    """With centred positive weights. A signed graph can be described, although it cannot be sparsified."""
    return centred(edges.with_weights(map_partitions(_magnitudes, edges))) if edges.weighted else edges


def _magnitudes(edges: Edges) -> Floats:
    return abs(edges.weights())


def _weight(edges: Edges) -> float:
    return float(len(edges) if edges.w is None else edges.w.sum())


def _curvature_lower_bounds(edges: Edges, counts: Array, degree: Array) -> Array:
    return bounds_from_counts(edges, counts, degree)[0]


def _alpha_upper(curvatures: PerPartition[Floats], n: int, m: int) -> float:
    """The least 1/κ + (edges whose curvature is below κ)/n over the positive κ seen, or |E|/n. Lower bounds serve too.

    A histogram tells which bins can hold the best κ, and only the values in those are sorted.
    """
    floor = min(n / m, 1.0)  # no smaller κ can beat |E|/n
    first, last = (np.array([floor, 1.0]).view("int64") >> BIN_SHIFT).tolist()
    counts = to_host(reduce_partitions(_in_bins, curvatures, floor, first, last - first + 1))
    below = m - np.cumsum(counts[::-1])[::-1]
    limits = (np.arange(first, last + 2) << BIN_SHIFT).view("float64")
    reached = (1 / limits[:-1] + below / n).min(where=counts > 0, initial=m / n)
    may_be_best = (counts > 0) & (1 / limits[1:] + below / n <= reached)
    bits, times = map(to_host, reduce_partitions(_distinct_in, curvatures, floor, first, may_be_best, by=_merge_counts))
    skipped = (below - np.cumsum(counts * may_be_best) + counts * may_be_best)[(bits >> BIN_SHIFT) - first]
    return float((1 / bits.view("float64") + (skipped + np.cumsum(times) - times) / n).min(initial=m / n))


def _in_bins(curvatures: Array, floor: float, first: int, size: int) -> Array:
    return histogram((curvatures[curvatures > floor].view("int64") >> BIN_SHIFT) - first, size)


def _distinct_in(curvatures: Array, floor: float, first: int, wanted: Array) -> tuple[Array, Array]:
    bits = curvatures[curvatures > floor].view("int64")
    return sum_by_key(bits[array_module(curvatures).asarray(wanted).take((bits >> BIN_SHIFT) - first)])


def _merge_counts(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
    return sum_by_key(*map(concatenate_optional, zip(a, b)))
