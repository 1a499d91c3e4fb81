"""Read delimited text that holds a matrix. An empty cell is no edge."""

import numpy as np
import pyarrow.compute as pc

from gpucn.base.errors import InputError, log, option
from gpucn.core import Array
from gpucn.core.memory import check_room
from gpucn.io.adapters import arrays
from gpucn.io.adapters.labelled_matrices import (
    is_numbering,
    labelled_records,
    looks_adjacent,
    nodes_of_columns,
    without_margins,
)
from gpucn.io.declared import text_ids
from gpucn.io.options import ReadOptions
from gpucn.io.text import numbers
from gpucn.io.text.table import TextTable
from gpucn.model import arrow
from gpucn.model.plan import Plan, Shape
from gpucn.model.records import Records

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
    height, width = without_margins(values, side, top)
    values, side, top = values[:height, :width], side and side[:height], top and top[:width]
    is_two_rows = side is None and top is None and height == 2
    if is_two_rows and (rows := arrays.edge_rows(values, options)) is not None:
        return arrays.from_edge_rows(rows, options)
    if side and top:
        places = nodes_of_columns(values, side, top, options)
        could_be_edges = places is not None and width <= 3 and is_numbering(top) and not looks_adjacent(values)
        if could_be_edges and options.format != "matrix":
            raise InputError(
                "the table could be a matrix, or edges beside a saved index; "
                f"{option('format', 'matrix')} or {option('source', 1)} says which"
            )
        side = top if places is not None and height == width and is_numbering(side) and not is_numbering(top) else side
    else:
        places = np.arange(width) if height == width and not options.bipartite else None
        side = side or (None if places is None else top)
    row_ids, column_ids = (
        np.arange(size) if texts is None else text_ids(texts) for texts, size in zip((side, top), values.shape)
    )
    return labelled_records(values, row_ids, column_ids, places, options)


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
            log.info("took %r in the matrix as no edge", cells[rows[0]].as_py())
    return values
