"""`predict_links`: the exact best non-edges."""

from collections.abc import Iterable
from typing import Any, Unpack, overload

import numpy as np

from gpucn.backends.start_up import COUNTING
from gpucn.base import arguments
from gpucn.base.choices import LinkMetric
from gpucn.base.errors import InputError, UsageError, option, warn
from gpucn.calls.inputs import Frame, FrameT, GraphInput, GraphOptions
from gpucn.core import Array, Edges, move
from gpucn.links.checks import METRICS, metrics_for, no_shared_neighbors, reading_for, stated_or_usual
from gpucn.links.metrics import PATH_FORMS, TWO_STEP_FORMS, metric_on, pace_of_paths
from gpucn.links.search import DegreeSearch, PathSearch, best_for_each, best_over_all
from gpucn.model.copies import SOURCE, TARGET
from gpucn.model.ids import example_of, id_array
from gpucn.model.residence import on_its_card


@overload
def predict_links(
    graph: FrameT, k: int = ..., *, metric: LinkMetric | None = ..., nodes: Iterable[Any] | None = ...,
    per_node: bool = ..., **options: Unpack[GraphOptions],
) -> FrameT: ...  # fmt: skip
@overload
def predict_links(
    graph: object, k: int = ..., *, metric: LinkMetric | None = ..., nodes: Iterable[Any] | None = ...,
    per_node: bool = ..., **options: Unpack[GraphOptions],
) -> Frame: ...  # fmt: skip
@on_its_card
def predict_links(
    graph: Any,
    k: int = 10,
    *,
    metric: LinkMetric | None = None,
    nodes: Iterable[Any] | None = None,
    per_node: bool = True,
    **options: Unpack[GraphOptions],
) -> Any:
    """Find the pairs that are not edges and have the highest positive score.

    On a two-mode graph it recommends nodes of the second side to those of the first, by ``"three_step"``
    unless `metric` is given.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    k
        How many to find.
    metric
        As for `pair_scores`. The two sides of a two-mode graph share no neighbour, so there a metric of
        common neighbours finds similar nodes on the same side, with a warning.
    nodes
        Find links only for these nodes. If the sides of a two-mode graph share ids, an id is that of the first.
    per_node
        Find k for each node, or else k in all, with each pair once.

    Returns
    -------
    frame[source, target, score]
        For each node in node order, or over all, the highest score first. Ties break by node order.
        A link across two sides has its source on the first. Links within a side get a column ``side``.

    See Also
    --------
    evaluate_links, project

    Notes
    -----
    The time is the number of paths from the nodes. Without `per_node`, the nodes whose degree
    cannot reach the top are skipped.

    Examples
    --------
    >>> predict_links([(0, 1), (1, 2), (2, 3)], 1, per_node=False).values.tolist()
    [[0, 2, 1]]
    >>> seen = [("Ann", "Alien"), ("Bob", "Alien"), ("Bob", "Brazil")]
    >>> predict_links(seen, bipartite=True).round(2).values.tolist()
    [['Ann', 'Brazil', 0.5]]
    """
    k = min(arguments.whole("k", k), 2**62)
    if metric is not None:
        arguments.choice("metric", metric, METRICS)
    if isinstance(nodes, str) or not isinstance(nodes, Iterable | None):
        raise UsageError(f"{option('nodes')} takes a list of node ids")
    graph_input = GraphInput(graph, reading_for([metric]), **options)
    copies = graph_input.copies
    name = _metric_for(graph_input, metric)
    is_across = copies.are_sides and name not in TWO_STEP_FORMS
    asked = None if nodes is None else _asked_nodes(graph_input, id_array(nodes), is_across)

    def work(edges: Edges) -> tuple[Array, Array, Array]:
        xp = edges.xp
        chosen = metric_on(edges, name)
        search = PathSearch(edges, chosen) if name in PATH_FORMS else DegreeSearch(edges, copies)
        if asked is None:
            sources = xp.arange(copies.span(SOURCE, edges.n).stop if is_across and per_node else edges.n, dtype="int32")
        else:
            sources = xp.unique(move(asked, edges.device))
        sources = sources if k else sources[:0]
        if per_node:
            u, v, key = best_for_each(search, sources, k, f"lower {option('k')}, or choose {option('nodes')}")
        else:
            u, v, key = best_over_all(search, sources, k, f"lower {option('k')}")
        if is_across and asked is not None:
            u, v = xp.minimum(u, v), xp.maximum(u, v)
        return u, v, chosen.scores(key)

    follows_all_paths = per_node and name in PATH_FORMS
    pace = pace_of_paths(graph_input.edges, slice(None) if asked is None else asked) if follows_all_paths else COUNTING
    u, v, scores = graph_input.run(work, pace=pace)
    if is_across:
        return graph_input.results.pair_frame(u, v, score=scores)
    return graph_input.results.same_side_frame(u, v, score=scores)


def _metric_for(graph_input: GraphInput, metric: str | None) -> str:
    metric = stated_or_usual(metric, graph_input)
    if graph_input.copies.are_sides and metric in TWO_STEP_FORMS:
        warn(
            f"{no_shared_neighbors([metric])}, and these are similar nodes on the same side; "
            f"{option('metric', 'three_step')} recommends across the sides"
        )
    return metrics_for(graph_input, [metric], across_sides=False)[0]


def _asked_nodes(graph_input: GraphInput, ids: Array, is_across: bool) -> Array:
    nodes, copies = graph_input.nodes, graph_input.copies
    first, second = (graph_input.data.index.find(ids, copy) for copy in (SOURCE, TARGET))
    places = np.where(first < 0, second, first)
    if lacking := ids[places < 0].tolist():
        raise InputError(
            f"the graph has no node {lacking[0]!r}; {example_of(nodes)}. {_how_to_skip(len(lacking), len(ids))}"
        )
    # A user whom the graph lacks must not get the recommendations of the film with that number.
    if is_across and (first < 0).any() and copies.share_ids(nodes):
        raise InputError(
            f"the graph has no node {ids[first < 0].tolist()[0]!r} on its first side; "
            f"to recommend to the second side, swap {option('source')} and {option('target')}. "
            f"{_how_to_skip(int((first < 0).sum()), len(ids))}"
        )
    return places


def _how_to_skip(unknown: int, asked: int) -> str:
    return (
        f"That holds for {unknown:,} of the {asked:,} in {option('nodes')}. A node without edges has no predictions, "
        "so skip them: ask only for ids that the edges have, as by users[users.isin(edges['user'])] in pandas"
    )
