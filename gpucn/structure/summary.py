"""A graph in a few numbers."""

from typing import Any, Unpack

from gpucn.given import Given, GraphOptions
from gpucn.kernels import Edges
from gpucn.kernels.forest import components
from gpucn.structure.counts import alpha_of, edge_counts, triangles_at_nodes


def summary(graph: Any, **options: Unpack[GraphOptions]) -> dict[str, Any]:
    """Sizes, components, degrees, triangles, clustering and alpha, as plain Python numbers.

    Returns
    -------
    dict
        ``nodes``, ``edges``, ``weighted``, ``total_weight``, ``components`` (an isolated node is
        one), ``isolated_nodes``, ``mean_degree``, ``max_degree``, ``triangles``,
        ``max_common_neighbors`` (over the edges), ``clustering`` (the mean over all nodes, as in
        NetworkX) and ``alpha``. Only ``total_weight`` depends on the weights.

    Examples
    --------
    >>> facts = summary([(0, 1), (0, 2), (1, 2), (3, 4)])
    >>> facts["triangles"], facts["components"], facts["clustering"]
    (1, 2, 0.6)
    """
    return Given(graph, **options).run(_summary)


def _summary(edges: Edges) -> dict[str, Any]:
    xp, n, m = edges.xp, edges.n, len(edges)
    degree, counts = edges.degrees(), edge_counts(edges)
    triangles = triangles_at_nodes(edges, counts)
    return {
        "nodes": n,
        "edges": m,
        "weighted": edges.w is not None,
        "total_weight": float(m if edges.w is None else edges.w.sum()),
        "components": components(edges)[0],
        "isolated_nodes": n - int(xp.count_nonzero(degree)),
        "mean_degree": 2 * m / n if m else 0.0,
        "max_degree": int(degree.max()) if m else 0,
        "triangles": int(triangles.sum()) // 3,
        "max_common_neighbors": int(counts.max()) if m else 0,
        "clustering": float((2 * triangles / xp.maximum(degree * (degree - 1), 1)).sum()) / n if m else 0.0,
        "alpha": alpha_of(edges, counts),
    }
