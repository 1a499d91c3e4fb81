"""Nodes that the caller names, and values that the caller gives for each node."""

import io
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, option, warn
from gpucn.core import Array, to_host
from gpucn.io import opening, streams
from gpucn.io.options import ReadOptions
from gpucn.io.text.id_lists import read_ids
from gpucn.model.copies import SOURCE, TARGET
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import example_of, id_array, match
from gpucn.model.residence import is_instance
from gpucn.model.tensors import is_tensor


def named_nodes(name: str, given: Any, graph: GraphData) -> Array:
    """The positions of distinct nodes, in the order given. They are a collection of ids, or a file of them."""
    nodes = graph.distinct_ids()
    if isinstance(given, str | os.PathLike) or streams.is_stream(given):
        given = read_ids(given, nodes)
    if not isinstance(given, Iterable) or len(getattr(given, "shape", [0])) != 1:
        raise InputError(f"{option(name)} takes a list of node ids, or a file with one on each line")
    ids = id_array(plain_array(given) if hasattr(given, "shape") else given)
    if len(ids) and all(isinstance(node, bool | np.bool_) for node in ids[:2].tolist()):  # a mask
        return np.flatnonzero(value_of_each_node(name, given if hasattr(given, "shape") else ids, graph).astype(bool))
    places = known_places(name, ids, match(nodes, ids), nodes)
    firsts = np.sort(np.unique(places, return_index=True)[1])
    if len(firsts) < len(places):
        repeated = np.delete(ids, firsts).tolist()[0]
        warn(f"{option(name)} names some nodes again, such as {repeated!r}; each counts once")
    return places[firsts]


def value_of_each_node(name: str, given: Any, graph: GraphData) -> Array:
    """One value for each of the graph's own nodes, in node order.

    They may come in that order already. They come by id in a mapping, a pandas object, a frame with a column "node",
    or a file of two columns.
    """
    from gpucn.io.adapters.frames import as_frame

    nodes = graph.distinct_ids()
    if isinstance(given, str | os.PathLike) or streams.is_stream(given):
        ids, values = read_values(name, given, nodes)
        return values[rows_by_id(name, ids, nodes)]
    if isinstance(given, Mapping):
        return id_array(given.values())[rows_by_id(name, id_array(given), nodes)]
    if (frame := as_frame(given)) is not None:
        order, columns = rows_of_frame(name, frame, "node", graph)
        if len(columns) != 1:
            raise InputError(f"{option(name)} takes a frame of node and one more column, and this has {frame.columns}")
        return frame.get_column(columns[0]).to_numpy()[order]
    if is_instance(given, "pandas", "Series"):
        return given.to_numpy()[rows_by_index(name, given.index, nodes)]
    if hasattr(given, "to_frame"):  # another library's series
        _refuse_rows_without_ids(name, nodes)
    if not isinstance(given, Iterable) or len(getattr(given, "shape", [0])) != 1:
        raise InputError(f"{option(name)} takes a dict by node, or one value for each node in node order")
    values = plain_array(given) if hasattr(given, "shape") else id_array(given)
    check_length(name, len(values), nodes)
    return values


def item_of_each_node(name: str, given: Any, nodes: Array) -> list[Any]:
    """The same for items such as places and colours: by id if they have ids, or else in node order."""
    from gpucn.io.adapters.frames import as_frame

    if (
        "node" in getattr(given, "column_names", getattr(given, "columns", ()))
        and (frame := as_frame(given)) is not None
    ):
        rows = rows_by_id(name, id_array(frame["node"].to_numpy()), nodes)
        values = frame.drop("node").to_numpy()[rows]
        return list((values[:, 0] if values.shape[1] == 1 else values[:, :2]).tolist())  # as of an embedding
    if hasattr(given, "iloc"):
        return list(given.to_numpy()[rows_by_id(name, id_array(given.index.to_numpy()), nodes)].tolist())
    if isinstance(given, Mapping):
        items = list(given.values())
        return [items[row] for row in rows_by_id(name, id_array(given), nodes)]
    if not hasattr(given, "__len__"):
        raise InputError(f"{option(name)} takes a dict by node, or one item for each node in node order")
    check_length(name, len(given), nodes)
    return list(given)


def read_values(name: str, file: streams.File, nodes: Array) -> tuple[Array, Array]:
    """The ids and the values in a table: its column "node" and one other, or else its only two.

    Without such a name, the first row is a header if the other rows have all the `nodes`.
    """
    content, file_name = streams.read_named(file)

    def read(ids: int, values: int, header: bool = True) -> tuple[Array, Array, list[str]]:
        source = io.BytesIO(content)
        source.name = file_name
        rows = opening.read_records(source, ReadOptions(ids, values, None, bipartite=True, header=header))
        return rows.nodes[rows.u], rows.nodes[rows.v], [str(column).lower() for column in rows.plan.names]

    ids, values, columns = read(0, 1)
    wanted = name.removesuffix("s")
    others = [column for column in columns if column not in ("node", "side", "")]  # pandas leaves its index unnamed
    if "node" in columns and (wanted in others or len(others) == 1):
        return read(columns.index("node"), columns.index(wanted if wanted in others else others[0]))[:2]
    if len(columns) > 2:
        advice = f'name the two for {option(name)} "node" and "{wanted}"'
        raise InputError(f"{file_name} has {len(columns)} columns; {advice}")
    has_all = np.isin(np.arange(len(nodes)), match(nodes, ids)).all()
    return (ids, values) if has_all else read(0, 1, header=False)[:2]


def rows_of_frame(name: str, frame: Any, key: str, graph: GraphData) -> tuple[Array, list[Any]]:
    """The row of each node in a narwhals frame, and its columns of values. Its column `key`, if any, has the ids."""
    nodes = graph.distinct_ids()
    if key not in frame.columns:
        if frame.implementation.is_pandas():
            return rows_by_index(name, frame.to_native().index, nodes), frame.columns
        check_length(name, len(frame), nodes, key)
        _refuse_rows_without_ids(name, nodes, key)
        return np.arange(len(nodes)), frame.columns
    ids = id_array(frame.get_column(key).to_numpy())
    keys = [key]
    if graph.copies.are_sides and "side" in frame.columns:
        keys.append("side")
        on_each = (graph.index.find(ids, copy) for copy in (TARGET, SOURCE))
        ids = nodes[known_places(name, ids, np.where(frame.get_column("side").to_numpy(), *on_each), nodes)]
    return rows_by_id(name, ids, nodes, key), [column for column in frame.columns if column not in keys]


def rows_by_index(name: str, index: Any, nodes: Array, noun: str = "node") -> Array:
    """By the labels of a pandas index. One that only counts its rows must count the nodes."""
    ids = id_array(index.to_numpy())
    if is_instance(index, "pandas", "RangeIndex") and (match(ids, nodes) < 0).any():
        _refuse_rows_without_ids(name, nodes, noun)
    return rows_by_id(name, ids, nodes, noun)


def _refuse_rows_without_ids(name: str, nodes: Array, noun: str = "node") -> None:
    """The rows of a table come in any order, so only nodes that are positions can do without their ids."""
    if not np.array_equal(nodes, np.arange(len(nodes))):
        raise InputError(
            f"the rows of {called(name)} have no ids, and the {noun}s are not numbered from 0; "
            f"pass a frame with a column {noun!r} or an index of ids, or .to_numpy() if they are in {noun} order"
        )


def rows_by_id(name: str, ids: Array, nodes: Array, noun: str = "node") -> Array:
    """Where each of `nodes` stands among the `ids`, which may hold others too."""
    places = match(nodes, ids)
    times = np.bincount(places + 1, minlength=len(nodes) + 1)[1:]
    if lacking := nodes[times == 0].tolist():
        raise InputError(f"{called(name)} lacks {len(lacking):,} of the {len(nodes):,} {noun}s, such as {lacking[0]!r}")
    if repeated := nodes[times > 1].tolist():
        raise InputError(f"{called(name)} has the {noun} {repeated[0]!r} more than once")
    rows = np.empty(len(nodes), np.int64)
    rows[places[places >= 0]] = np.flatnonzero(places >= 0)
    return rows


def known_places(name: str, ids: Array, places: Array, nodes: Array) -> Array:
    """`places`, unless it has a -1 for one of the `ids`."""
    if unknown := ids[places < 0].tolist():
        raise InputError(
            f"the graph lacks {len(unknown):,} of the nodes in {called(name)}, such as {unknown[0]!r}; "
            f"{example_of(nodes)}"
        )
    return places


def check_length(name: str, length: int, nodes: Array, noun: str = "node") -> None:
    if length != len(nodes):
        raise InputError(f"{called(name)} must have a row for each of the {len(nodes):,} {noun}s, and has {length:,}")


def called(name: str) -> str:
    """An option by its spelling. A name of several words stands as it is."""
    return name if " " in name else option(name)


def plain_array(values: Any) -> Array:
    """A tensor, a series or an array of either device, as a NumPy array."""
    if is_tensor(values):
        return values.detach().cpu().numpy()
    return values.to_numpy() if hasattr(values, "to_numpy") else np.asarray(to_host(values))
