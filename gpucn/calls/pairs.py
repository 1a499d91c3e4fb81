"""Pairs of nodes that the caller asks about."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, option
from gpucn.core import Array, move, to_host
from gpucn.core.memory import check_room
from gpucn.io import opening, streams
from gpucn.io.adapters import lists
from gpucn.io.options import ReadOptions
from gpucn.io.plans.tables import read_table
from gpucn.model.copies import SOURCE, TARGET, NodeIndex
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import example_of, id_array
from gpucn.model.plan import Plan, Precedent
from gpucn.model.records import Records
from gpucn.model.tensors import is_tensor

ENDS = ("source", "target")
BYTES_PER_PAIR = 48  # while their ids are numbered and looked up
FEW_PAIRS = 1 << 12  # numbering the ids of so few takes longer than looking each one up


def node_pairs(pairs: Any, graph: GraphData) -> tuple[Array, Array]:
    """The node positions of the two ends of each pair, in the order given, or for None those of the edges."""
    if pairs is None:
        return graph.edges.u, graph.edges.v
    records = asked_pairs(pairs, graph)
    u, v = pair_places(records, graph.index)
    if lacking := int(((u < 0) | (v < 0)).sum()):
        row = int(((u < 0) | (v < 0)).argmax())
        copy, end = (SOURCE, records.u) if u[row] < 0 else (TARGET, records.v)
        (node,) = records.nodes[[int(end[row])]].tolist()
        side = f" on its {'first' if copy == SOURCE else 'second'} side" if graph.copies.are_sides else ""
        raise InputError(
            f"the graph has no node {node!r}{side}, and {lacking:,} of the {len(u):,} pairs have such a node; "
            f"{example_of(graph.copies.ids(graph.nodes)[copy])}. Leave those pairs out, "
            "or add their nodes to the graph as isolated ones, by Graph(..., nodes=...)"
        )
    return u, v


def like_ends_of(plan: Plan) -> Precedent | None:
    """The columns that hold the plan's ends hold those of the pairs too, if they have them. Positions do not."""
    ends = {role: name for role, name in plan.roles.items() if role != "weight"}
    return Precedent(plan, ends) if ends and not plan.headerless else None


def asked_pairs(pairs: Any, graph: GraphData) -> Records:
    """The caller's pairs, read by the graph's own columns and sides."""
    like = like_ends_of(graph.plan)
    return read_pairs(pairs, ReadOptions(weight=None, bipartite=graph.copies.are_sides, like=like, directed=False))


def pair_places(pairs: Records, index: NodeIndex) -> tuple[Array, Array]:
    """The positions in the graph of the two ends of each pair, with -1 for a node that is not there."""
    places = move(index.find_all(pairs.nodes, pairs.copies), pairs.device)
    return places.take(pairs.u), places.take(pairs.v)


def read_pairs(pairs: Any, options: ReadOptions) -> Records:
    """From a file, a frame, a list, an array, or a dictionary of the sources and the targets."""
    from gpucn.io.adapters.frames import FrameTable, as_frame

    if isinstance(pairs, str | os.PathLike) or streams.is_stream(pairs):
        return opening.read_records(pairs, options)
    if _is_array(pairs):
        return _from_ends(*_ends_of_array(pairs), options)
    if _names_its_ends(pairs):
        source, target = (_ids(pairs[end]) for end in ENDS)
        if source.ndim != 1 or source.shape != target.shape:
            raise InputError(
                f"the pairs need one source for each target, and have the shapes {source.shape} and {target.shape}"
            )
        return _from_ends(source, target, options)
    if (frame := as_frame(pairs)) is not None:
        return read_table(FrameTable(frame), options)
    if not isinstance(pairs, Iterable):
        raise InputError(f"{option('pairs')} takes a list of (u, v), an array, a frame or a path")
    return lists.from_list(pairs, options)


def rows_of_pairs(pairs: Any) -> tuple[Any, int | None]:
    """Pairs that may come in rows, as a flat list that `read_pairs` takes, and the number of the rows if they do.

    Rows are an array in the shape (rows, pairs, 2), or a dictionary whose targets have the shape (rows, pairs). Its
    sources have that shape too, or there is one for each row.
    """
    if _is_array(pairs) and len(pairs.shape) == 3 and pairs.shape[2] == 2:
        pairs = dict(zip(ENDS, (pairs[..., 0], pairs[..., 1])))
    if not _names_its_ends(pairs) or (target := _ids(pairs["target"])).ndim != 2:
        return pairs, None
    source = _ids(pairs["source"])
    if source.shape in ((len(target),), (len(target), 1)):
        source = source.repeat(target.shape[1]).reshape(target.shape)
    ends = (source.ravel(), target.ravel()) if source.shape == target.shape else (source, target)
    return dict(zip(ENDS, ends)), len(target)


def _from_ends(source: Array, target: Array, options: ReadOptions) -> Records:
    """The nodes of pairs are only looked up, so they may repeat."""
    if isinstance(source, np.ndarray):
        check_room(BYTES_PER_PAIR * len(source), f"{len(source):,} pairs", "take fewer at a time")
    are_integers = isinstance(source, np.ndarray) and source.dtype == target.dtype and source.dtype.kind in "iu"
    if options.bipartite or not are_integers or len(source) > FEW_PAIRS:
        return lists.from_ends(source, target, options)
    places = np.arange(2 * len(source), dtype=np.int32)
    return Records(np.concatenate([source, target]), places[: len(source)], places[len(source) :], None)


def _is_array(value: Any) -> bool:
    return is_tensor(value) or isinstance(value, np.ndarray) or hasattr(value, "__cuda_array_interface__")


def _names_its_ends(pairs: Any) -> bool:
    return isinstance(pairs, Mapping) and pairs.keys() >= set(ENDS)


def _ids(values: Any) -> Array:
    """On the host."""
    if is_tensor(values):
        return values.detach().cpu().numpy()
    if _is_array(values):
        return to_host(values)
    return id_array(values) if isinstance(values, Iterable) else np.asarray(values)


def _ends_of_array(pairs: Any) -> tuple[Array, Array]:
    """An array has a pair in each row, or in each column as an `edge_index` has. Any shape but 2 × 2 tells."""
    pairs = _ids(pairs) if is_tensor(pairs) else pairs
    if len(pairs.shape) != 2 or 2 not in pairs.shape:
        raise InputError(f"an array of pairs has two columns or two rows, and this has shape {pairs.shape}")
    if pairs.shape == (2, 2) and pairs[0, 1] != pairs[1, 0]:
        raise InputError(
            "two pairs in the shape 2 × 2 could be its rows or its columns; to say which, pass "
            '{"source": pairs[:, 0], "target": pairs[:, 1]} or {"source": pairs[0], "target": pairs[1]}'
        )
    return (pairs[0], pairs[1]) if len(pairs) == 2 else (pairs[:, 0], pairs[:, 1])


def frame_with_ids(asked: Records, values: dict[str, Array]) -> Any:
    """A pandas frame of the pairs under their own ids, which the graph may lack."""
    from gpucn.io.adapters.frames import new_frame

    return new_frame("pandas", {"source": (asked.nodes, asked.u), "target": (asked.nodes, asked.v)}, values)
