"""`link_features`: many scores of each of the caller's pairs, as the columns of a frame."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack, get_args, overload

import numpy as np

from gpucn.base import arguments
from gpucn.base.choices import Direction
from gpucn.base.errors import InputError, UsageError, option
from gpucn.calls.inputs import Frame, FrameT, GraphInput, GraphOptions, is_on_cluster
from gpucn.calls.pairs import asked_pairs, frame_with_ids, pair_places
from gpucn.core import Array, Edges, footprints, move
from gpucn.core.memory import check_room
from gpucn.links.arcs import directed_view
from gpucn.links.checks import Metrics, metric_names, metrics_for, reading_for
from gpucn.links.given_pairs import Pairs, pace_of_pairs, scores_of_pairs, scores_without_own_edges
from gpucn.links.three_steps import BATCH_ENTRIES
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import example_of
from gpucn.model.records import Records
from gpucn.model.residence import on_its_card

BLOCK = 1 << 18  # pairs that the CPU scores together
BYTES_PER_PAIR = 110  # of a block, beside its scores
MANY_PAIRS = 10  # so many, each with an unknown node, are more likely a mistake than news


@overload
def link_features(
    graph: object, pairs: FrameT, metrics: Metrics = ..., *, direction: Direction | None = ...,
    leave_out: bool = ..., **options: Unpack[GraphOptions],
) -> FrameT: ...  # fmt: skip
@overload
def link_features(
    graph: FrameT, pairs: object, metrics: Metrics = ..., *, direction: Direction | None = ...,
    leave_out: bool = ..., **options: Unpack[GraphOptions],
) -> FrameT: ...  # fmt: skip
@overload
def link_features(
    graph: object, pairs: object, metrics: Metrics = ..., *, direction: Direction | None = ...,
    leave_out: bool = ..., **options: Unpack[GraphOptions],
) -> Frame: ...  # fmt: skip
@on_its_card
def link_features(
    graph: Any,
    pairs: Any,
    metrics: Metrics = None,
    *,
    direction: Direction | None = None,
    leave_out: bool = True,
    **options: Unpack[GraphOptions],
) -> Any:
    """Score pairs of nodes by many metrics at once, as features for a model.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. In a loop pass a `Graph`, which keeps what the pairs do not change.
    pairs
        A frame, a list of ``(u, v)``, an array of two columns, an ``edge_index``, a dictionary with the ``"source"``
        and the ``"target"`` of each, or a path. A frame that has the columns of the graph's ends is read by those.
        A node that the graph lacks has no neighbours.
    metrics
        Some of those of `pair_scores`. By default all that apply: ``"weighted_jaccard"`` needs positive weights,
        and a two-mode graph has only ``"three_step"`` and ``"preferential_attachment"``.
    direction : {"out", "in", "path"}, optional
        Take the rows of `graph` as arcs. ``"out"`` compares the nodes that i and j point to, ``"in"`` those
        that point to them, and ``"path"`` those that i points to with those that point to j. The degrees are
        the sizes of those sets. A common neighbour's degree is the number of ends that could share it: its
        in-degree, its out-degree, or their sum. ``"three_step"`` has no direction.
    leave_out
        Score each pair on the graph without its own edge, or its arc from i to j. With False, the scores of an edge
        reveal that it is one, so a model trained on them learns nothing.

    Returns
    -------
    frame
        A column for each metric, and a row for each pair in the order given. A pandas frame's index is kept.

    Notes
    -----
    The seven overlap metrics share one pass, or three on a GPU. ``"three_step"`` costs more: up to the two-step paths
    from one end of each pair.

    Examples
    --------
    >>> link_features([(0, 1), (1, 2), (2, 3)], [(0, 2), (0, 99)], ["cn", "jaccard"]).values.tolist()
    [[1.0, 0.5], [0.0, 0.0]]
    >>> [link_features([(0, 1)], [(0, 1)], "three_step", leave_out=out).values.item() for out in (False, True)]
    [1.0, 0.0]
    """
    pairs = pairs.compute() if is_on_cluster(pairs) else pairs
    graph_input, _, columns = _features(graph, pairs, metrics, direction, leave_out, options)
    return graph_input.results.frame_like(pairs, **columns)


@on_its_card
def features_with_ids(graph: Any, pairs: Any, metrics: Metrics, direction: Direction | None, leave_out: bool) -> Frame:
    """`link_features` after the ids of the pairs, which a file needs in place of an index."""
    _, asked, columns = _features(graph, pairs, metrics, direction, leave_out, {})
    return frame_with_ids(asked, columns)


def _features(
    graph: Any, pairs: Any, metrics: Metrics, direction: Direction | None, leave_out: bool, options: GraphOptions
) -> tuple[GraphInput, Records, dict[str, Array]]:
    names = checked_metrics(metrics, direction)
    graph_input = GraphInput(graph, replace(reading_for(names), needs_arcs=direction is not None), **options)
    if direction is not None and graph_input.copies.are_sides:
        raise InputError(f"{option('direction')} needs arcs among one set of nodes, but this graph is two-mode")
    asked = asked_pairs(pairs, graph_input.data).to("cpu")
    chosen = metrics_for(graph_input, names, across_sides=graph_input.copies.are_sides)
    chosen = [name for name in chosen if direction is None or name != "three_step"]
    u, v = places_of(asked, graph_input.data)
    work = partial(feature_columns, names=chosen, u=u, v=v, direction=direction, leave_out=leave_out)
    return (
        graph_input,
        asked,
        graph_input.run(work, pace=pace_of_pairs(graph_input.edges, len(u)), needs=footprints.EDGE_VALUES),
    )


def checked_metrics(metrics: Any, direction: str | None) -> list[str] | None:
    names = metric_names(metrics)
    if direction is not None:
        arguments.choice("direction", direction, get_args(Direction))
        if "three_step" in (names or ()):
            raise UsageError(f"{option('metric', 'three_step')} does not go with {option('direction')}")
    return names


def feature_columns(
    edges: Edges, names: list[str], u: Array, v: Array, direction: str | None = None, leave_out: bool = False
) -> dict[str, Array]:
    """The scores of pairs on the host, where -1 is a node that the graph lacks. With a `direction`, it holds arcs."""
    block = max(BLOCK, len(edges)) if edges.device == "cpu" else len(u)  # a block costs a few passes over the graph
    if edges.device == "cpu":
        _check_room(edges, names, len(u), min(block, len(u)))
    columns: dict[str, Array] = {}
    for start in range(0, len(u), block) if len(u) else [0]:
        rows = start + np.flatnonzero((u[start : start + block] >= 0) & (v[start : start + block] >= 0))
        first, second, places = (move(array, edges.device) for array in (u[rows], v[rows], rows))
        scores = _block_of_scores(edges, names, first, second, direction, leave_out)
        if len(rows) == len(u):
            return scores
        columns = columns or {name: edges.xp.zeros(len(u), scores[name].dtype) for name in scores}
        for name, column in columns.items():
            column[places] = scores.pop(name)
    return columns


def _check_room(edges: Edges, names: list[str], pairs: int, block: int) -> None:
    walks = 64 * min(BATCH_ENTRIES, 64 * block) if "three_step" in names else 0
    needed = len(names) * (8 * pairs + 16 * block + 12 * edges.n) + BYTES_PER_PAIR * block + walks
    advice = f"take fewer pairs or {option('metrics')} at a time"
    check_room(needed, f"{len(names)} scores for each of {pairs:,} pairs", advice)


def _block_of_scores(
    edges: Edges, names: list[str], u: Array, v: Array, direction: str | None, leave_out: bool
) -> dict[str, Array]:
    pairs = Pairs(u, v, beyond_u=v, beyond_v=u)
    if direction is not None:
        edges, pairs = directed_view(edges, direction, u, v)
    return (
        scores_without_own_edges(edges, names, pairs) if leave_out else scores_of_pairs(edges, names, pairs.u, pairs.v)
    )


def places_of(asked: Records, graph: GraphData, least: int = MANY_PAIRS) -> tuple[Array, Array]:
    """The positions of the ends of the pairs, or -1. Of `least` pairs or more, some pair must be within the graph."""
    u, v = pair_places(asked, graph.index)
    if len(u) >= least and not ((u >= 0) & (v >= 0)).any():
        example = tuple(asked.nodes[[asked.u[0], asked.v[0]]].tolist())
        order = ", and a pair is (first side, second side)" * graph.copies.are_sides
        raise InputError(
            f"the graph lacks a node of every pair, such as {example!r}, so all would score 0; "
            f"{example_of(graph.nodes)}{order}. If they are new nodes, add them by Graph(..., nodes=...)"
        )
    return u, v
