"""Read delimited text that holds a matrix. An empty cell is no edge."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from gpucn.core import Array
from gpucn.core.memory import check_room
from gpucn.errors import InputError, listed, log, option, warn
from gpucn.io import arrow
from gpucn.io.adapters import arrays, matrices
from gpucn.io.adapters.labelled_matrices import looks_adjacent
from gpucn.io.declared import text_ids
from gpucn.io.options import ReadOptions
from gpucn.io.plans.plan import Plan, Shape
from gpucn.io.records import Records
from gpucn.io.text import numbers
from gpucn.io.text.shapes import is_numbering, label_key
from gpucn.io.text.table import TextTable

_MARGINS = ("total", "totals", "grand total", "sum", "all")
_GAPS = ["", "NA", "N/A", "#N/A", "<NA>", "NULL", "NONE", "-", "--", "---", "–", "—"]


def read_matrix(table: TextTable, plan: Plan, options: ReadOptions) -> Records:
    """Rows and columns are the same nodes if they have the same labels, or if a square has none on one side."""
    if plan.shape.value is Shape.NUMBERED_MATRIX:
        table = table.without_first_row()
    is_labelled = plan.shape.value is Shape.LABELLED_MATRIX
    columns = range(is_labelled, plan.width - plan.ends_in_separator)
    values = _entries(table, columns, plan.decimal.value)
    side = table.cells[0].to_pylist() if is_labelled else None
    top = plan.labels and plan.labels[columns.start : columns.stop]
    for labels in filter(None, (side, top)):
        if labels[-1].lower() in _MARGINS:
            warn(f"{labels[-1]!r} was read as a node; if it holds the sums of the matrix, remove it")
    is_square = len(values) == values.shape[1]
    is_two_rows = side is None and top is None and len(values) == 2
    if is_two_rows and (rows := arrays.edge_rows(values, options)) is not None:
        return arrays.from_edge_rows(rows, options)
    if is_square and not options.bipartite:
        if side is None or top is None:
            return _one_mode(values, side or top, options)
        if (order := _order_of(top, side)) is not None:
            if len(top) <= 3 and is_numbering(top) and not looks_adjacent(values) and options.format != "matrix":
                warn(f"read the table as a matrix, since its index is its header; {option('source', 1)} reads edges")
            return _one_mode(values[:, order], side, options)
        order = _order_of(list(map(str.lower, top)), list(map(str.lower, side)))
        if order is not None and np.array_equal(values[:, order], values[:, order].T):
            two_sides = f"{option('bipartite', True)} reads them as two sides"
            warn(f"the labels of the rows and the columns differ only in case, and were taken as the same; {two_sides}")
            return _one_mode(values[:, order], side, options)
        if (is_numbering(top) or is_numbering(side)) and np.array_equal(values, values.T):
            return _one_mode(values, side if is_numbering(top) else top, options)
    if not options.bipartite and side and top and not is_numbering(top):
        _warn_of_shared_labels(side, top)
    log.info("read the matrix as a two-mode graph of %s rows and %s columns", *map("{:,}".format, values.shape))
    ids = [np.arange(size) if texts is None else text_ids(texts) for texts, size in zip((side, top), values.shape)]
    nodes = ids if options.nodes is None else options.nodes
    return matrices.from_dense(values, replace(options, bipartite=True, nodes=nodes))


def _warn_of_shared_labels(side: list[str], top: list[str]) -> None:
    keys = [{label_key(label).lower() for label in labels} for labels in (side, top)]
    if shared := [label for label in side if label_key(label).lower() in keys[1]]:
        own = [
            label
            for labels, other in zip((side, top), keys[::-1])
            for label in labels
            if label_key(label).lower() not in other
        ]
        warn(
            f"the rows and the columns of the matrix have different labels, so they were read as two sides, although "
            f"both have {shared[0]!r}; mend {listed(map(repr, own or top), 4)}, "
            f"or {option('bipartite', True)} silences this"
        )


def _one_mode(values: Array, labels: list[str] | None, options: ReadOptions) -> Records:
    nodes = text_ids(labels) if labels and options.nodes is None else options.nodes
    return matrices.from_dense(values, replace(options, nodes=nodes))


def _order_of(top: list[str], side: list[str]) -> list[int] | None:
    """For each row, the column with its label, if each has one."""
    for key in (str, label_key):
        column_of = {key(label): column for column, label in enumerate(top)}
        keys = list(map(key, side))
        if len(column_of) == len(top) and column_of.keys() == set(keys):
            return [column_of[label] for label in keys]
    return None


def _entries(table: TextTable, columns: range, decimal: str | None) -> Array:
    shape = len(table), len(columns)
    check_room(8 * shape[0] * shape[1], f"its {shape[0]:,} rows of {shape[1]:,} columns")
    values = np.empty(shape)
    said = False
    for position, column in enumerate(columns):
        cells = table.cells[column]
        is_gap = pc.is_in(pc.utf8_upper(cells), arrow.from_texts(_GAPS).cast(cells.type))
        try:
            values[:, position] = numbers.to_floats(pc.if_else(is_gap, "0", cells), decimal)
        except numbers.NotANumber as error:
            raise InputError(f"{table.where(error.row)}: the matrix entry {error}") from None
        if position < shape[0] and np.isnan(values[position, position]):
            values[position, position] = 0
        marked = np.flatnonzero(pc.and_(is_gap, pc.not_equal(cells, "")).to_numpy())
        if not said and (rows := marked[marked != position].tolist()):
            said = True
            warn(f"{table.where(rows[0])}: took {cells[rows[0]].as_py()!r} in the matrix as no edge; a 0 silences this")
    return values
