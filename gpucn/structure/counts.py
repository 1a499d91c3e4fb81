"""Common neighbours of the edges, triangles at the nodes, and alpha. All of them ignore weights."""

from typing import Any, Unpack, get_args, overload

import numpy as np

from gpucn.backends import cugraph_triangles, rapids_check
from gpucn.backends.fusion import to_int64
from gpucn.backends.start_up import COUNTING
from gpucn.base import arguments
from gpucn.base.choices import CountMethod
from gpucn.base.errors import log
from gpucn.calls.inputs import STRUCTURE, Frame, FrameT, GraphInput, GraphOptions, local_or_cluster_input
from gpucn.core import AnyEdges, Array, Edges, Int32s, footprints, to_host
from gpucn.core.partitions import Partitioned, PerPartition, map_partitions, reduce_partitions, value_range
from gpucn.core.segments import histogram
from gpucn.model.residence import on_its_card
from gpucn.structure import locality, sparse_product


@overload
def common_neighbors(graph: FrameT, *, method: CountMethod = ..., **options: Unpack[GraphOptions]) -> FrameT: ...
@overload
def common_neighbors(graph: object, *, method: CountMethod = ..., **options: Unpack[GraphOptions]) -> Frame: ...
@on_its_card
def common_neighbors(graph: Any, *, method: CountMethod = "auto", **options: Unpack[GraphOptions]) -> Any:
    """Count the neighbours that the two ends of each edge share.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts, or a Dask frame to work on its cluster.
    method : {"auto", "kernel", "sparse"}
        ``"kernel"``, which ``"auto"`` takes, scans the shorter row of each edge. ``"sparse"`` is
        the definition A∘A² in blocks of rows, which is slower.
    **options
        ``device``, and the options of `Graph` other than ``nodes``.

    Returns
    -------
    frame[source, target, count]
        Each edge once, in node order. The count is the number of triangles through the edge.

    Notes
    -----
    The kernel takes time Σ min(d_i, d_j) over the edges. Both methods use memory linear in the edges.

    Examples
    --------
    >>> common_neighbors([(0, 1), (0, 2), (1, 2), (2, 3)])["count"].tolist()
    [1, 1, 1, 0]
    """
    arguments.choice("method", method, get_args(CountMethod))
    graph_input = local_or_cluster_input(graph, STRUCTURE, **options)
    counts = graph_input.run(lambda edges: edge_counts(edges, method), pace=COUNTING, needs=footprints.EDGE_COUNTS)
    device = None if isinstance(counts, Partitioned) else graph_input.results.frame_device
    return graph_input.results.edge_frame(count=map_partitions(to_int64, counts, device))


@overload
def triangle_counts(graph: FrameT, **options: Unpack[GraphOptions]) -> FrameT: ...
@overload
def triangle_counts(graph: object, **options: Unpack[GraphOptions]) -> Frame: ...
@on_its_card
def triangle_counts(graph: Any, **options: Unpack[GraphOptions]) -> Any:
    """Count the triangles at each node. For a graph that lives on the GPU, cuGraph does it if installed.

    Returns
    -------
    frame[node, count]
        Every node, in node order. The counts add up to three times the number of triangles.

    Examples
    --------
    >>> triangle_counts([(0, 1), (0, 2), (1, 2), (2, 3)])["count"].tolist()
    [1, 1, 1, 0]
    """
    graph_input = local_or_cluster_input(graph, STRUCTURE, **options)

    def work(edges: AnyEdges) -> Array:
        if (
            isinstance(edges, Edges)
            and graph_input.results.home == edges.device == "gpu"
            and 0 < len(edges) <= cugraph_triangles.MAX_EDGES
            and rapids_check.works("cugraph")
        ):
            log.debug("cuGraph counts the triangles")
            return cugraph_triangles.triangles_by_cugraph(edges)
        return triangles_at_nodes(edges, edge_counts(edges))

    return graph_input.results.node_frame(count=graph_input.run(work, pace=COUNTING, needs=footprints.NODE_COUNTS))


@overload
def clustering(graph: FrameT, **options: Unpack[GraphOptions]) -> FrameT: ...
@overload
def clustering(graph: object, **options: Unpack[GraphOptions]) -> Frame: ...
@on_its_card
def clustering(graph: Any, **options: Unpack[GraphOptions]) -> Any:
    """The share of each node's pairs of neighbours that are edges; 0 with fewer than two neighbours.

    Returns
    -------
    frame[node, clustering]

    Examples
    --------
    >>> clustering([(0, 1), (0, 2), (1, 2), (2, 3)])["clustering"].round(2).tolist()
    [1.0, 1.0, 0.33, 0.0]
    """
    graph_input = GraphInput(graph, STRUCTURE, **options)

    def work(edges: Edges) -> Array:
        return clustering_at_nodes(edges, triangles_at_nodes(edges, edge_counts(edges)))

    needs = footprints.NODE_COUNTS._replace(advice=footprints.ON_ONE_MACHINE)
    return graph_input.results.node_frame(clustering=graph_input.run(work, pace=COUNTING, needs=needs))


@on_its_card
def alpha(graph: Any, **options: Unpack[GraphOptions]) -> float:
    """The mean local connectivity number. The smaller it is, the fewer edges a sparsifier needs.

    Notes
    -----
    α = (1/n) Σ 2/(t + 2) over the edges, where t is an edge's number of common neighbours and n
    counts isolated nodes too. It is 0 for a graph without edges.

    References
    ----------
    C. M. Le (2021), "Edge sampling using local network information", JMLR 22.

    Examples
    --------
    >>> alpha([(0, 1), (0, 2), (1, 2), (2, 3)])
    0.75
    """
    return local_or_cluster_input(graph, STRUCTURE, **options).run(
        lambda edges: alpha_of(edges, edge_counts(edges)), pace=COUNTING, needs=footprints.NODE_COUNTS
    )


def edge_counts(edges: AnyEdges, method: str = "auto") -> PerPartition[Int32s]:
    """The number of common neighbours of each edge, as int32."""
    return edges.over_triangles(sparse_product.count if method == "sparse" else locality.counts)


def triangles_at_nodes(edges: AnyEdges, counts: PerPartition[Int32s]) -> Array:
    """Half of each node's counts, since a triangle lies on two of its edges. Floats hold these sums exactly."""
    return reduce_partitions(Edges.sum_at_nodes, edges, counts).astype("int64") // 2


def clustering_at_nodes(edges: AnyEdges, triangles: Array) -> Array:
    degree = edges.degrees()
    return 2 * triangles / edges.xp.maximum(degree * (degree - 1), 1)


def alpha_of(edges: AnyEdges, counts: PerPartition[Int32s]) -> float:
    if not len(edges):
        return 0.0
    edges_with = to_host(reduce_partitions(histogram, counts, int(value_range(counts)[1]) + 1))
    return float(np.sum(2 * edges_with / (np.arange(len(edges_with)) + 2)) / edges.n)
