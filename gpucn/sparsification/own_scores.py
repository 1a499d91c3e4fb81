"""The caller's own scores, checked and put in the order of the edges."""

from typing import Any

import numpy as np

from gpucn.base.errors import InputError, option, plural
from gpucn.calls.inputs import GraphInput
from gpucn.calls.pairs import node_pairs
from gpucn.core import Array, Floats, Int64s, move
from gpucn.core.edges import pair_keys
from gpucn.core.segments import histogram
from gpucn.model.residence import is_instance


def own_scores(score: Any, graph_input: GraphInput) -> Floats:
    """The score of each edge. A frame is matched by its ids, a Series by its index, and an array by position."""
    columns = list(getattr(score, "column_names", getattr(score, "columns", ())))
    values = _numbers(score["score"] if "score" in columns else score)
    if "score" in columns and (edge_of_row := _match(score, columns, graph_input)) is not None:
        in_order = graph_input.edges.xp.empty(len(values))
        in_order[edge_of_row] = move(values, graph_input.edges.device)
        return in_order
    if is_instance(series := score["score"] if "score" in columns else score, "pandas", "Series"):
        values = _by_index(series.index, values, graph_input)
    if values.shape != (len(graph_input.edges),):
        raise InputError(
            f"{option('score')} needs one value for each of the {len(graph_input.edges):,} edges, in the row order of "
            f"sampling_scores, but has shape {values.shape}"
        )
    return values


def _by_index(index: Any, values: Array, graph_input: GraphInput) -> Array:
    """Scores on the index of the graph's own frame, or else on the one that `sampling_scores` gave."""
    labels = graph_input.results.row_labels()
    labels = index.sort_values() if labels is None else labels
    if index.equals(labels):
        return values
    if not index.is_unique or ((rows := index.get_indexer(labels)) < 0).any():
        raise InputError(
            f"the index of {option('score')} does not match the rows of the graph; pass a frame of source, target and "
            "score, or an array in the row order of sampling_scores"
        )
    return values[rows]


def _numbers(score: Any) -> Array:
    try:
        values = score.to_cupy(dtype="float64", na_value=np.nan) if hasattr(score, "to_cupy") else score
        values = values.astype("float64") if hasattr(values, "__cuda_array_interface__") else np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(
            f"{option('score')} takes a name, an array of numbers, or a frame with a column 'score'"
        ) from None
    if not bool((values >= 0).all()):
        raise InputError(f"{option('score')} holds a negative value or NaN")
    return values + 0.0  # no negative zero


def _match(frame: Any, columns: list[Any], graph_input: GraphInput) -> Int64s | None:
    """The edge of each row, or None if the frame has no ids."""
    if len(columns) < 3:
        return None
    try:
        return _edges_of_rows(frame, graph_input)
    except InputError as error:
        raise InputError(f"the frame of scores does not list the graph's edges: {error}") from None


def _edges_of_rows(frame: Any, graph_input: GraphInput) -> Int64s:
    edges, xp = graph_input.edges, graph_input.edges.xp
    u, v = (move(end, edges.device) for end in node_pairs(frame, graph_input.data))
    v = graph_input.copies.as_target(v)

    def name(first: Array, second: Array, mask: Array) -> str:
        at = int(xp.argmax(mask))
        return repr(tuple(graph_input.nodes[[int(first[at]), int(second[at])]].tolist()))

    keys = xp.concatenate([edges.keys(), xp.full(1, -1, "int64")])  # the last item is for pairs past the end
    wanted = pair_keys(u, v)
    edge_of_row = xp.searchsorted(keys[:-1], wanted)
    if bool((is_stray := keys.take(edge_of_row) != wanted).any()):
        raise InputError(f"the pair {name(u, v, is_stray)} is no edge")
    rows = histogram(edge_of_row, len(edges))
    for mask, fault in ((rows > 1, "more than one row"), (rows == 0, "no row")):
        if count := int(xp.count_nonzero(mask)):
            raise InputError(f"it has {fault} for {plural(count, 'edge')}, such as {name(edges.u, edges.v, mask)}")
    return edge_of_row
