"""`prune`, which keeps each node's best edges."""

from typing import Any, Unpack, get_args, overload

from gpucn import arguments
from gpucn.backbones.ranks import best_rank
from gpucn.choices import PruneMetric
from gpucn.core import Edges, footprints
from gpucn.graph import Graph
from gpucn.inputs import EdgeTuples, FileOrHypergraph, GraphInput, GraphOptions, GraphT, WeightedEdgeList
from gpucn.io.adapters.residence import on_its_card


@overload
def prune(graph: FileOrHypergraph, k: int, *, metric: PruneMetric = ..., **options: Unpack[GraphOptions]) -> Graph: ...
@overload
def prune(
    graph: EdgeTuples, k: int, *, metric: PruneMetric = ..., **options: Unpack[GraphOptions]
) -> WeightedEdgeList: ...
@overload
def prune(graph: GraphT, k: int, *, metric: PruneMetric = ..., **options: Unpack[GraphOptions]) -> GraphT: ...
@on_its_card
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
        The edges that each node picks.
    metric
        ``"weight"``, or one of `pair_scores`. ``"auto"`` is the weight if there is one, else ``"jaccard"``.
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
    graph_input = GraphInput(graph, **options)
    if metric == "auto":
        metric = "jaccard" if graph_input.edges.w is None else "weight"

    def work(edges: Edges) -> Edges:
        return edges.masked(best_rank(edges, metric, break_ties=True) <= k)

    return graph_input.results.graph(graph_input.run(work, needs=footprints.EDGE_VALUES))
