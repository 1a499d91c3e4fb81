"""Directed input, as an undirected two-mode graph in which the usual metrics give the directed scores.

Each node has two copies: i holds the arcs that leave it, and n + i those that reach it. So the arc from i to j is the
edge (i, n + j), and opposite arcs stay apart.
"""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, cast

from gpucn import arguments
from gpucn.backends import devices
from gpucn.choices import Device
from gpucn.core import Array, Edges
from gpucn.core.memory import check_size
from gpucn.errors import InputError, UsageError, option
from gpucn.graph import Expandable, Graph
from gpucn.inputs import GraphInput, GraphOptions, is_on_cluster
from gpucn.io import sides, streams
from gpucn.io.adapters.dispatch import adapt
from gpucn.io.formats import catalog
from gpucn.io.graph_data import cleaned
from gpucn.io.options import ReadOptions
from gpucn.io.records import AdaptedInput, Records

# An undirected file lists each edge once, in no particular direction. These formats must declare arcs.
DECLARING_FORMATS = ("graphml", "gexf", "gml", "hif", "pajek")
# The others hold arcs, unless they have this mark.
UNDIRECTED_MARKS = {
    "metis": rb"\A",
    "lgl": rb"\A",
    "mtx": rb"(?i)\A[^\n]*(symmetric|hermitian)",
    "json": rb'"directed"\s*:\s*false|"type"\s*:\s*"undirected"',
    "dimacs": rb"(?im)^[ \t]*p[ \t]+(edges?|col)\b",
    "dl": rb"(?i)\bformat[\s=]+((lower|upper)half|lh|uh)\b",
    "text": rb"(?i)\A\s*(%\s*sym\b|#\s*undirected graph)",  # KONECT's and SNAP's
}


class ArcInput(GraphInput):
    """The arcs of one call. Its `edges` join the two copies of the nodes, and `ids` has each node once."""

    def __init__(self, data: Any, read_keywords: dict[str, Any] | None = None, **given: Unpack[GraphOptions]) -> None:
        """`read_keywords` are those of `read`, for a file."""
        device = cast(Device, self._take_device(given))
        options = ReadOptions(**(read_keywords or {}), **given)
        records, _, frame_kind = _adapt_arcs(data, options)
        check_size(3 * records.n)
        copies = sides.as_arcs(records)
        cleaning = ReadOptions(merge=options.merge, distances=options.distances)
        graph = Graph._holding(devices.run(device, lambda arcs: cleaned(arcs, cleaning), copies, pace=0))
        super().__init__(graph, device=device)
        self.input_device = records.device
        self._frame_kind = frame_kind


def directed_view(arcs: Edges, direction: str, u: Array, v: Array) -> tuple[Edges, Array, Array]:
    """A graph, and pairs of its nodes whose neighbours are the sets that `direction` compares for the pairs u, v."""
    n = arcs.n // 2
    if direction == "out":
        return arcs, u, v
    if direction == "in":
        return arcs, u + n, v + n
    # A third copy 2n + k lies between the nodes that point to k and those that k points to. Its degree counts both.
    xp = arcs.xp
    by_head = xp.argsort(arcs.v, kind="stable")
    ends = xp.concatenate([arcs.u, arcs.v.take(by_head)])
    middles = xp.concatenate([arcs.v + n, arcs.u.take(by_head) + 2 * n])
    w = None if arcs.w is None else xp.concatenate([arcs.w, arcs.w.take(by_head)])
    return Edges(3 * n, ends, middles, w), u, v + n


def _adapt_arcs(data: Any, options: ReadOptions) -> AdaptedInput:
    """The rows of the input in their own directions. Input without directions is refused."""
    if isinstance(data, Graph | Expandable):
        raise _undirected(f"a {type(data).__name__} is undirected; pass the table, matrix or file that it came from")
    is_directed = getattr(type(data), "is_directed", None) or getattr(type(data), "isDirected", None)
    if is_directed and not hasattr(data, "edge_index") and not is_directed(data):
        raise _undirected("this graph is undirected")
    is_file = streams.is_stream(data) or (isinstance(data, str | os.PathLike) and not Path(data).expanduser().is_dir())
    if options.bipartite:
        raise UsageError(f"{option('direction')} does not go with {option('bipartite', True)}")
    if is_file:
        adapted = AdaptedInput(_read_arcs(data, options))
    else:
        adapted = adapt(data.compute() if is_on_cluster(data) else data, options)
    if adapted.records.copies.are_sides:
        raise _undirected("this graph is two-mode")
    return adapted


def _read_arcs(file: Any, options: ReadOptions) -> Records:
    if options.format is not None:
        arguments.choice("format", options.format, catalog.READABLE)
    with streams.naming(streams.name_of(file)):
        content, name = streams.read_named(file)
        format = catalog.detect(content, name, options)
        must_declare = format in DECLARING_FORMATS
        records = catalog.load(catalog.FORMATS[format].reader)(content, replace(options, attributes=must_declare))
        mark = UNDIRECTED_MARKS.get("text" if catalog.is_text_table(format) else format)
        if mark and re.search(mark, content):
            raise _undirected("this file holds an undirected graph")
        if must_declare and not (records.attributes and records.attributes.directed):
            raise _undirected("this file does not declare its graph as directed")
    return records


def _undirected(cause: str) -> InputError:
    return InputError(f"{option('direction')} needs arcs, but {cause}")
