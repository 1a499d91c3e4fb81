"""Graphs with declared nodes and edges that carry attributes: other libraries' objects, and most graph files."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gpucn.core import Array
from gpucn.core.memory import check_room
from gpucn.errors import InputError, log, plural
from gpucn.io import arrow, sides
from gpucn.io.attributes import Attributes, describe, fields_of
from gpucn.io.columns import choose_weight
from gpucn.io.copies import PLAIN, Copies
from gpucn.io.ids import id_array
from gpucn.io.options import ReadOptions
from gpucn.io.records import Records
from gpucn.io.text import numbers

_STRUCTURAL = {"source", "target", "id", "key", "label"}  # never guessed to be weights
BYTES_PER_EDGE = 600  # at the peak of reading a file whose edges become dictionaries

Rows = Sequence[Mapping[Any, Any]]


class Declared(NamedTuple):
    """What a graph declares beyond its ids and edges."""

    node_rows: Rows = ()  # the attributes of each node, if any node has some
    graph: Mapping[Any, Any] = {}
    directed: bool = False
    copies: Copies = PLAIN  # for a format that lists one side before the other


class AttributeTable:
    """One mapping for each edge, as a `columns.ColumnSource`. An edge that lacks the weight weighs 1."""

    headerless = False

    def __init__(self, rows: Rows, where: Callable[[int], str], wanted: Hashable) -> None:
        self._rows = rows
        self._where = where
        self.all_names = list(dict.fromkeys(chain.from_iterable(rows)))
        self.names: Sequence[Hashable] = [name for name in self.all_names if name == wanted or name not in _STRUCTURAL]

    def numbers(self, column: int) -> Array:
        name = self.names[column]
        values: list[Any] = [row.get(name) for row in self._rows]
        if absent := sum(value is None for value in values):
            log.info("%s without the attribute %r weigh 1", plural(absent, "edge"), name)
            values = [1 if value is None else value for value in values]
        if all(issubclass(kind, float | np.number | np.bool_ | int) for kind in set(map(type, values))):
            try:
                return np.array(values, np.float64)
            except (OverflowError, TypeError):
                pass
        texts = [repr(float(value)) if _is_small_real(value) else ascii(str(value))[1:-1] for value in values]
        return numbers.to_floats(pa.chunked_array([arrow.from_texts(texts)]))

    def is_numeric(self, column: int) -> bool:
        values = (row.get(self.names[column]) for row in self._rows)
        return numbers.mostly_numbers(str(value) for _, value in zip(range(1000), filter(_is_given, values)))

    def where(self, row: int) -> str:
        return self._where(row)


def with_attributes(
    ends: Records, rows: Rows, options: ReadOptions, where: Callable[[int], str], declared: Declared | None = None
) -> tuple[Records, Hashable]:
    """The records with the weights and attributes in `rows`, and the name of the attribute read as the weight."""
    options.refuse_columns("a graph with its own nodes and edges", attributes=True)
    declared = declared or Declared()
    table = AttributeTable(rows, where, options.weight)
    column, w = choose_weight(table, options) if rows else (None, None)
    read = None if column is None else table.names[column]
    records = replace(ends, u=np.asarray(ends.u, np.int32), v=np.asarray(ends.v, np.int32), w=w)
    if options.attributes:
        edge_fields = fields_of(rows, without=[read])
        attributes = Attributes(fields_of(declared.node_rows), edge_fields, fields_of([declared.graph]))
        records = replace(records, attributes=replace(attributes, directed=declared.directed))
    else:
        node_names = dict.fromkeys(chain.from_iterable(declared.node_rows))
        edge_names = [name for name in table.all_names if name not in (read, "id")]
        records = replace(records, left_out=describe(node_names, edge_names, declared.graph))
    if not records.copies.are_sides:
        records = _with_sides(records, declared, options)
    return sides.in_given_order(records, options.nodes, all_needed=True), read


def _with_sides(records: Records, declared: Declared, options: ReadOptions) -> Records:
    """Two-mode records if the caller or the ids call for them."""
    if declared.copies.are_sides:
        return sides.separated(records, declared.copies.copy_at(np.arange(records.n)) == 1)
    could_be_prefixed = len(records.nodes) and str(records.nodes[0])[:2] in ("0:", "1:")
    if not options.bipartite and not could_be_prefixed:
        return records
    on_second = sides.marked_sides(declared.node_rows, records)
    if on_second is None or not sides.has_side_prefixes(records.nodes, on_second):
        return sides.separated(records, on_second) if options.bipartite else records
    records = sides.separated(records, on_second)
    halves = records.copies.ids(records.nodes)
    return replace(records, nodes=sides.joined_ids(*(text_ids(node[2:] for node in half) for half in halves)))


def check_edge_count(count: int) -> None:
    """Refuse a file whose edges would not fit as dictionaries."""
    check_room(BYTES_PER_EDGE * count, f"its {count:,} or so nodes and edges", "CSV and Parquet need far less")


class Declarations:
    """Collects the nodes and edges of a file, in any order."""

    def __init__(self, unit: str = "line") -> None:
        self.place: dict[Any, int] = {}
        self.graph: dict[Any, Any] = {}
        self.directed = False
        self._labels: list[Any] = []
        self._node_rows: list[dict[Any, Any]] = []
        self._ends: list[tuple[Any, Any]] = []
        self._edge_rows: list[dict[Any, Any]] = []
        self._lines: list[int] = []
        self._unit = unit

    def node(self, line: int, node: Any, attributes: dict[Any, Any], label: Any = None) -> None:
        """The `label` may serve as the id."""
        if node is None or not isinstance(node, Hashable):
            raise InputError(f"{self._unit} {line}: a node has no usable id")
        if node in self.place:
            raise InputError(f"{self._unit} {line}: the node {node!r} is declared twice")
        self.place[node] = len(self._labels)
        self._labels.append(label)
        self._node_rows.append(attributes)

    def edge(self, line: int, source: Any, target: Any, attributes: dict[Any, Any]) -> None:
        for role, node in (("source", source), ("target", target)):
            if node is None or not isinstance(node, Hashable):
                raise InputError(f"{self._unit} {line}: an edge has no usable {role}")
        self._ends.append((source, target))
        self._edge_rows.append(attributes)
        self._lines.append(line)

    def records(self, options: ReadOptions, *, typed: bool = False, undeclared: bool = False) -> Records:
        """Nodes take their labels if those are complete and unique.

        Unless ids are `typed`, they are text, or integers if all are written so. With `undeclared`, an
        edge may bring new nodes.
        """
        for line, ends in zip(self._lines, self._ends):
            for node in ends:
                if node not in self.place:
                    if not undeclared:
                        raise InputError(f"{self._unit} {line}: an edge uses the node {node!r}, which is not declared")
                    self.node(line, node, {})
        u, v = (np.array([self.place[ends[end]] for ends in self._ends], np.int32) for end in (0, 1))
        labelled = all(self._labels) and len(set(self._labels)) == len(self._labels)
        node_rows = self._node_rows
        if not labelled and any(self._labels):
            log.info("the labels are incomplete or repeat, so the nodes have their ids")
            node_rows = [{"label": label} | row for label, row in zip(self._labels, node_rows)]
        ids = self._labels if labelled else list(self.place)
        bare = Records(id_array(ids) if typed else text_ids(ids), u, v, None)
        return with_attributes(
            bare, self._edge_rows, options, self._where, Declared(node_rows, self.graph, self.directed)
        )[0]

    def _where(self, row: int) -> str:
        return f"{self._unit} {self._lines[row]}"


def text_ids(texts: Iterable[Any]) -> Array:
    """Ids that a file wrote as text."""
    (ids,) = numbers.to_ids(pa.chunked_array([arrow.from_texts(list(map(str, texts)))]))
    return id_array(ids.to_pylist()) if isinstance(ids, pa.ChunkedArray) else ids


def _is_given(value: Any) -> bool:
    return value is not None


def _is_small_real(value: Any) -> bool:
    return isinstance(value, Real) and abs(value) < 10**308  # type: ignore[operator]
