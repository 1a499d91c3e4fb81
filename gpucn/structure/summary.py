"""A graph in a few numbers, and how far it can be thinned."""

import math
from typing import Any, Unpack

from gpucn import arguments
from gpucn.given import Given, GraphOptions
from gpucn.kernels import Array, Edges, kernels_of
from gpucn.kernels.forest import components
from gpucn.structure.counts import alpha_of, clustering_at_nodes, edge_counts, triangles_at_nodes
from gpucn.structure.curvature import bounds_from_counts, exact_curvature


def summary(
    graph: Any, *, max_error: float = 0.5, curvature: bool = False, **options: Unpack[GraphOptions]
) -> dict[str, Any]:
    """Sizes, components, degrees, triangles, clustering and alpha, as plain Python numbers.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. Only ``total_weight`` depends on the weights.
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
        - ``max_error`` and ``likely_edges``: a rule of thumb for what `sparsify` needs to reach that error.

    Examples
    --------
    >>> facts = summary([(0, 1), (0, 2), (1, 2), (3, 4)])
    >>> facts["triangles"], facts["components"], facts["clustering"]
    (1, 2, 0.6)
    """
    max_error = arguments.positive("max_error", max_error)
    return Given(graph, **options).run(lambda edges: _summary(edges, max_error, curvature))


def _summary(edges: Edges, max_error: float, exactly: bool) -> dict[str, Any]:
    xp, n, m = edges.xp, edges.n, len(edges)
    degree, counts, (pieces, piece) = edges.degrees(), edge_counts(edges), components(edges)
    triangles, linked = triangles_at_nodes(edges, counts), int(xp.count_nonzero(degree))
    corners, wedges = int(triangles.sum()), int((degree * (degree - 1) // 2).sum())
    bends = exact_curvature(edges, 0) if exactly else bounds_from_counts(edges, counts)[0]
    return {
        "nodes": n,
        "edges": m,
        "weighted": edges.w is not None,
        "total_weight": float(m if edges.w is None else edges.w.sum()),
        "components": pieces,
        "largest_component": int(xp.bincount(piece).max()) if n else 0,
        "isolated_nodes": n - linked,
        "min_degree": int(degree.min()) if m else 0,
        "mean_degree": 2 * m / n if m else 0.0,
        "max_degree": int(degree.max()) if m else 0,
        "triangles": corners // 3,
        "max_common_neighbors": int(counts.max()) if m else 0,
        "clustering": float(clustering_at_nodes(edges, triangles).sum()) / n if m else 0.0,
        "transitivity": corners / wedges if wedges else 0.0,
        "alpha": alpha_of(edges, counts),
        "alpha_lower": float((degree * degree / xp.maximum(triangles + degree, 1)).sum()) / (2 * n) if m else 0.0,
        "alpha_upper": _alpha_upper(bends, n) if m else 0.0,
        "max_error": max_error,
        # The error at b of m edges is near √(2n(1/b - 1/m)), and the components take a spanning forest.
        "likely_edges": max(n - pieces, min(m, math.ceil(1 / (min(max_error, 9) ** 2 / (2 * linked) + 1 / m))))
        if m
        else 0,
    }


def _alpha_upper(bends: Array, n: int) -> float:
    """The least 1/κ + (edges that bend less than κ)/n over the positive κ seen, or |E|/n. Lower bounds serve too."""
    xp, positive = kernels_of(bends).xp, bends[bends > 1e-12]
    positive.sort()
    bounds = 1 / positive + (len(bends) - len(positive) + xp.searchsorted(positive, positive)) / n
    return min(len(bends) / n, float(bounds.min()) if len(positive) else math.inf)
