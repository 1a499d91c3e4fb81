"""Graphs with declared nodes and edges that carry attributes: other libraries' objects, and most graph files."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from numbers import Real
from types import NoneType
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gpucn.base.errors import InputError, log, option, plural
from gpucn.core import Array
from gpucn.io import sides
from gpucn.io.cells import Cells, Rows
from gpucn.io.options import ReadOptions
from gpucn.io.plans.sources import ENOUGH_ROWS, Source, Survey, Table, noted_complete, weights_of
from gpucn.io.plans.weights import with_weight
from gpucn.io.text import numbers
from gpucn.model import arrow, kinds
from gpucn.model.attributes import Attributes, column_of, describe, fields_of
from gpucn.model.copies import PLAIN, Copies
from gpucn.model.ids import id_array
from gpucn.model.plan import Basis, Plan
from gpucn.model.records import Records

_STRUCTURAL = {"source", "target", "id", "key", "label"}  # never guessed to be weights


class Declared(NamedTuple):
    """What a graph declares beyond its ids and edges."""

    node_rows: Rows = ()  # the attributes of each node, if any node has some
    graph: Mapping[Any, Any] = {}
    directed: bool | None = None
    copies: Copies = PLAIN  # for a format that lists one side before the other
    are_arcs: Sequence[bool] = ()  # for a format that says so of each edge


class AttributeTable(Table):
    """One mapping for each edge. An edge that lacks the weight weighs 1."""

    def __init__(self, cells: Cells, where: Callable[[int], str], options: ReadOptions) -> None:
        self._cells = cells
        self._where = where
        self._columns: dict[int, Any] = {}
        self.absent: dict[int, int] = {}  # for each column that was read, the edges that lack it
        self.names = [name for name in cells.names if name not in _STRUCTURAL or name in options.wanted_names]

    def __len__(self) -> int:
        return len(self._cells)

    def _read(self, column: int) -> Array | pa.ChunkedArray:
        """The values as floats, or if some is no number, as text."""
        if column not in self._columns:
            text = self._cells.plain_text(self.names[column])
            self._columns[column] = self._converted(column) if text is None else text
        return self._columns[column]

    def _converted(self, column: int) -> Array | pa.ChunkedArray:
        values = list(self._cells.values(self.names[column]))
        if NoneType in (types := set(map(type, values))):
            self.absent[column] = sum(value is None for value in values)
            values = [1 if value is None else value for value in values]
        with suppress(OverflowError):
            if all(issubclass(kind, float | np.floating | np.integer | np.bool_ | int | NoneType) for kind in types):
                return np.array(values, np.float64)
        texts = [
            repr(float(x)) if _is_small_real(x) else str(x).encode(errors="backslashreplace").decode() for x in values
        ]
        return pa.chunked_array([arrow.from_texts(texts)])

    def text(self, column: int) -> pa.ChunkedArray | None:
        return cells if isinstance(cells := self._read(column), pa.ChunkedArray) else None

    def typed_numbers(self, column: int) -> Array:
        return self._read(column)

    def votes(self, column: int) -> tuple[int, int]:
        values = self._cells.values(self.names[column])
        return numbers.votes(map(str, islice((x for x in values if x is not None), ENOUGH_ROWS)))

    def attribute(self, column: int) -> pa.Array:
        return column_of(list(self._cells.values(self.names[column])))

    def where(self, row: int) -> str:
        return self._where(row)


def with_attributes(
    ends: Records,
    rows: Rows | Cells,
    options: ReadOptions,
    where: Callable[[int], str],
    declared: Declared | None = None,
) -> Records:
    """The records with the weights and attributes in `rows`."""
    options.refuse_columns("a graph with its own nodes and edges", attributes=True)
    declared = declared or Declared()
    kind = kinds.of(declared.graph.get(kinds.MARK))
    if kind:
        declared = declared._replace(graph={name: x for name, x in declared.graph.items() if name != kinds.MARK})
        options = options.settled(kind)
    cells = rows if isinstance(rows, Cells) else Cells(rows)
    table = AttributeTable(cells, where, options)
    if options.weight == "auto" and kind.get("weight") in table.names:
        options = replace(options, weight=kind["weight"])
    plan = Plan(names=tuple(table.names), kind=kind)
    if rows:
        plan = with_weight(Survey(Source(table), plan, options.following(plan.names)))
    records = replace(ends, u=np.asarray(ends.u, np.int32), v=np.asarray(ends.v, np.int32), plan=plan)
    records = _with_weights(records, table, options).stating(directed=declared.directed)
    read = plan.roles.get("weight")
    if len(declared.are_arcs):
        records = records.stating(directed=any(declared.are_arcs))
    if options.attributes:
        edge_fields = fields_of(cells.as_rows(), without=[read, *(plan.names[column] for column in plan.marks)])
        attributes = Attributes(fields_of(declared.node_rows), edge_fields, fields_of([declared.graph]))
        records = replace(records, attributes=attributes)
    else:
        node_names = dict.fromkeys(chain.from_iterable(declared.node_rows))
        edge_names = [name for name in cells.names if name not in (read, "id")]
        records = replace(records, left_out=describe(node_names, edge_names, declared.graph))
    if any(declared.are_arcs) and not all(declared.are_arcs) and options.directed is not False:
        records = records.with_mirrors(np.flatnonzero(~np.array(declared.are_arcs)))
    if not records.copies.are_sides:
        records = _with_sides(records, declared, options)
    return sides.in_given_order(records, options.nodes, all_needed=True)


def _with_weights(records: Records, table: AttributeTable, options: ReadOptions) -> Records:
    plan = records.plan
    if (column := plan.weight.value) is None:
        return records
    if options.skip_incomplete:  # results find their rows by position, so a skipped one stays, as an empty loop
        is_complete = noted_complete(~np.isnan(w := weights_of(table, plan, finite=False)))
        return replace(records, v=np.where(is_complete, records.v, records.u), w=np.where(is_complete, w, 0))
    w = weights_of(table, plan, finite=not options.as_values)
    if absent := table.absent.get(column):
        name, lacking = plan.names[column], plural(absent, "edge")
        if plan.weight.basis is Basis.INFERRED and options.uses_weights:
            raise InputError(
                f"the attribute {name!r} could be the weights, but is missing on {lacking}; "
                f"{option('weight', name)} takes it, with 1 for those, and {option('weight', None)} takes none"
            )
        log.info("%s without the attribute %r weigh 1", lacking, name)
    return replace(records, w=w)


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


def arcs_among(marks: Sequence[bool | None], directed: bool | None) -> list[bool]:
    """Whether each edge is an arc, by its own mark or else the graph's. Nothing if no edge has a mark."""
    if set(marks) <= {None}:
        return []
    default = False in marks and True not in marks if directed is None else directed
    return [default if mark is None else mark for mark in marks]


def text_ids(texts: Iterable[Any]) -> Array:
    """Ids that a file wrote as text."""
    (ids,) = numbers.to_ids(pa.chunked_array([arrow.from_texts(list(map(str, texts)))]))
    return id_array(ids.to_pylist()) if isinstance(ids, pa.ChunkedArray) else ids


def _is_small_real(value: Any) -> bool:
    return isinstance(value, Real) and abs(value) < 10**308  # type: ignore[operator]
