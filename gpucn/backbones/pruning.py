"""`prune`, which keeps each node's best edges."""

from typing import Any, Unpack, get_args, overload

from gpucn.backbones.ranks import best_rank, refuse_unknown_signs, usual_metric
from gpucn.base import arguments
from gpucn.base.choices import PruneMetric
from gpucn.calls.inputs import (
    TAKES_ARCS,
    EdgeTuples,
    FileOrHypergraph,
    GraphInput,
    GraphOptions,
    GraphT,
    WeightedEdgeList,
)
from gpucn.core import Edges, footprints
from gpucn.graph import Graph
from gpucn.model.residence import on_its_card
from gpucn.sparsification.relations import for_each_relation


@overload
def prune(graph: FileOrHypergraph, k: int, *, metric: PruneMetric = ..., **options: Unpack[GraphOptions]) -> Graph: ...
@overload
def prune(
    graph: EdgeTuples, k: int, *, metric: PruneMetric = ..., **options: Unpack[GraphOptions]
) -> WeightedEdgeList: ...
@overload
def prune(graph: GraphT, k: int, *, metric: PruneMetric = ..., **options: Unpack[GraphOptions]) -> GraphT: ...
@on_its_card
@for_each_relation
def prune(graph: Any, k: int, *, metric: PruneMetric = "auto", **options: Unpack[GraphOptions]) -> Any:
    """Keep each node's k best edges, with their weights unchanged.

    An edge stays if either end picks it, and ties go to the neighbour that comes first in node order.
    This cleans a graph where `sparsify` reproduces it, and is the usual choice before finding communities.
    `backbone` ranks the edges in the same way, and meets an exact size.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    k
        The edges that each node picks. In a directed graph it picks k arcs out and k arcs in.
    metric
        ``"weight"``, or an overlap metric: ``"cn"``, ``"jaccard"``, ``"sorensen"``, ``"overlap"``, ``"cosine"``,
        ``"adamic_adar"`` or ``"resource_allocation"``. ``"auto"`` is the weight if those differ, else ``"jaccard"``.
        With ``distances=True`` the best edges by weight are the shortest.

    Returns
    -------
    The kind of object that went in, or a `Graph` for a path or a `Hypergraph`.

    Examples
    --------
    >>> prune([(0, 1, 5.0), (0, 2, 1.0), (1, 2, 3.0)], 1)
    [(0, 1, 5.0), (1, 2, 3.0)]
    """
    k = min(arguments.whole("k", k), 2**31 - 1)
    arguments.choice("metric", metric, get_args(PruneMetric))
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    copies = graph_input.copies
    if metric in ("auto", "weight"):
        refuse_unknown_signs(graph_input)

    def work(edges: Edges) -> Edges:
        magnitudes = copies.magnitudes(edges)
        usual = usual_metric(magnitudes)
        return edges.masked(best_rank(magnitudes, usual if metric == "auto" else metric, copies, break_ties=True) <= k)

    return graph_input.results.graph(graph_input.run(work, needs=footprints.EDGE_VALUES))
