"""`pair_scores`: the scores of given pairs."""

from typing import Any, Unpack, overload

from gpucn.backends.start_up import COUNTING
from gpucn.base import arguments
from gpucn.base.choices import LinkMetric
from gpucn.calls.inputs import Frame, FrameT, GraphInput, GraphOptions
from gpucn.calls.pairs import node_pairs
from gpucn.core import Array, Edges, footprints, move
from gpucn.links.checks import METRICS, metrics_for, reading_for, stated_or_usual
from gpucn.links.given_pairs import pace_of_pairs, scores_of_pairs
from gpucn.model.residence import on_its_card


@overload
def pair_scores(
    graph: FrameT, pairs: Any = ..., *, metric: LinkMetric | None = ..., **options: Unpack[GraphOptions]
) -> FrameT: ...
@overload
def pair_scores(
    graph: object, pairs: Any = ..., *, metric: LinkMetric | None = ..., **options: Unpack[GraphOptions]
) -> Frame: ...
@on_its_card
def pair_scores(
    graph: Any, pairs: Any = None, *, metric: LinkMetric | None = None, **options: Unpack[GraphOptions]
) -> Any:
    """Score pairs of nodes by their neighbours. Only weighted Jaccard uses the weights.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    pairs
        A list of ``(u, v)``, an array of two columns, a frame or a path. By default, the edges.
    metric
        ``"cn"``, ``"jaccard"``, ``"sorensen"``, ``"overlap"``, ``"cosine"``, ``"adamic_adar"``,
        ``"resource_allocation"`` or ``"weighted_jaccard"``, which are 0 without a common neighbour, and so across a
        two-mode graph. Or ``"three_step"`` or ``"preferential_attachment"``. The manual's page on links defines them,
        as does ``gpucn predict --help``. The default is ``"cn"``, or on a two-mode graph ``"three_step"``.

    Returns
    -------
    frame[source, target, score]
        The pairs in the order given. A pandas frame's index is kept.

    See Also
    --------
    link_features

    Examples
    --------
    >>> pair_scores([(0, 1), (1, 2), (2, 3)], [(2, 0)], metric="jaccard")["score"].tolist()
    [0.5]
    """
    if metric is not None:
        arguments.choice("metric", metric, METRICS)
    graph_input = GraphInput(graph, reading_for([metric]), **options)
    u, v = node_pairs(pairs, graph_input.data)
    (name,) = metrics_for(
        graph_input, [stated_or_usual(metric, graph_input)], across_sides=graph_input.copies.are_sides
    )

    def work(edges: Edges) -> Array:
        ends = (edges.u, edges.v) if pairs is None else (move(u, edges.device), move(v, edges.device))
        return scores_of_pairs(edges, [name], *ends)[name]

    needs = footprints.EDGE_VALUES if pairs is None else footprints.NODE_VECTORS
    pace = COUNTING if pairs is None else pace_of_pairs(graph_input.edges, len(u))
    scores = graph_input.run(work, pace=pace, needs=needs)
    results = graph_input.results
    return results.edge_frame(score=scores) if pairs is None else results.given_pair_frame(pairs, u, v, score=scores)
