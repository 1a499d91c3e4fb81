"""Pairs of nodes that the caller asks about."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpucn.core import Array, move
from gpucn.errors import InputError, option
from gpucn.io import opening, streams
from gpucn.io.adapters import lists
from gpucn.io.adapters.tensors import is_tensor
from gpucn.io.copies import SOURCE, TARGET
from gpucn.io.graph_data import GraphData
from gpucn.io.ids import example_of
from gpucn.io.options import ReadOptions
from gpucn.io.plans.tables import read_table
from gpucn.io.records import Records


def node_pairs(pairs: Any, graph: GraphData) -> tuple[Array, Array]:
    """The node positions of the two ends of each pair, in the order given, or for None those of the edges."""
    if pairs is None:
        return graph.edges.u, graph.edges.v
    records = read_pairs(pairs, ReadOptions(weight=None, bipartite=graph.copies.are_sides))
    u, v = pair_places(records, graph)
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


def pair_places(pairs: Records, graph: GraphData | Records) -> tuple[Array, Array]:
    """The positions in the graph of the two ends of each pair, with -1 for a node that is not there."""
    places = move(graph.copies.find_all(graph.nodes, pairs.nodes, pairs.copies), pairs.device)
    return places.take(pairs.u), places.take(pairs.v)


def read_pairs(pairs: Any, options: ReadOptions) -> Records:
    """An array has a pair in each row, or in each column if it is an `edge_index`: a tensor, or of shape (2, m)."""
    from gpucn.io.adapters.frames import FrameTable, as_frame

    if isinstance(pairs, str | os.PathLike) or streams.is_stream(pairs):
        return opening.read_records(pairs, options)
    if is_tensor(pairs):
        pairs = pairs.detach().cpu().numpy()
        pairs = pairs.T if len(pairs) == 2 else pairs
    if isinstance(pairs, np.ndarray) or hasattr(pairs, "__cuda_array_interface__"):
        if len(pairs.shape) != 2 or 2 not in pairs.shape:
            raise InputError(f"an array of pairs has two columns or two rows, and this has shape {pairs.shape}")
        rows = pairs if pairs.shape[1] == 2 else pairs.T
        return lists.from_ends(rows[:, 0], rows[:, 1], options)
    if (frame := as_frame(pairs)) is not None:
        return read_table(FrameTable(frame), options)
    if not isinstance(pairs, Iterable):
        raise InputError(f"{option('pairs')} takes a list of (u, v), an array, a frame or a path")
    return lists.from_list(pairs, options)
