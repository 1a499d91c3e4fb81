"""Tell from a sample of rows whether delimited text holds edges, triples or a matrix, and say what else it may be."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from gpucn.base.errors import InputError, log, option
from gpucn.core import Array
from gpucn.io import column_names
from gpucn.io.adapters import labelled_matrices
from gpucn.io.adapters.labelled_matrices import (
    LEAST_UNLABELLED,
    holds_entries,
    is_binary,
    is_numbering,
    label_key,
    looks_adjacent,
)
from gpucn.io.options import ReadOptions
from gpucn.io.text.lines import SAMPLE_LINES, START_BYTES, split
from gpucn.io.text.numbers import is_gap, is_missing, is_number
from gpucn.model.plan import Basis, Decision, Plan, Shape

SURELY_A_MATRIX = 8  # no list of edges has as few rows as columns, once those are this many
SAMPLE_COLUMNS = 64
SAMPLE_BYTES = 1 << 21
ARROWS = {"->", "-->", "=>", "<-", "<->", "<=>", "--", "---", "-", "→", "↔", "–", "—"}
KONECT = rb"(?i)\s*%\s*(sym|asym|bip)\b"  # its first line, which also fixes the columns
SIF_RELATIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}

Rows = list[list[str]]


def sample_rows(data: bytes, plan: Plan) -> Rows:
    """All rows of a small text. Of a large one, rows at even steps, since the first ones of a sorted file mislead."""
    size = len(data) - len(plan.preamble)
    texts = data[len(plan.preamble) :].splitlines() if size <= START_BYTES else _spaced_lines(data, len(plan.preamble))
    rows = (split(text.decode(errors="replace"), plan.sep) for text in texts if text.lstrip()[:1] not in b"#%")
    return list(islice((row for row in rows if len(row) == plan.width and any(row)), 5 * SAMPLE_LINES))


def find_shape(data: bytes, plan: Plan, rows: Rows, options: ReadOptions) -> Decision[Shape | None]:
    if plan.ends_in_separator:
        plan, rows = replace(plan, names=plan.names[:-1]), [row[:-1] for row in rows]
    header = plan.labels
    has_row_names = bool(rows) and not all(is_number(row[0]) or is_missing(row[0]) for row in rows)
    if re.match(KONECT, plan.preamble) and options.format != "matrix":
        return Decision(Shape.EDGES, Basis.STATED)
    has_index = header is not None and column_names.is_blank_name(header[0])
    is_labelled = has_row_names or has_index
    if header and not options.names_ends and _has_same_labels(data, plan, rows):
        return Decision(Shape.LABELLED_MATRIX)
    if options.format == "matrix":
        return Decision(Shape.LABELLED_MATRIX if is_labelled else Shape.BARE_MATRIX, Basis.GIVEN)
    if {"_id", "_start", "_end"} <= set(header or ()) and not options.names_ends:  # Neo4j's export
        return Decision(Shape.NODES_AND_EDGES, Basis.STATED)
    if options.names_ends or options.weight not in ("auto", None):
        return Decision(Shape.EDGES, Basis.GIVEN)
    if header and (column_names.names_edge_columns(header[is_labelled:]) or column_names.named_ends(header)):
        return Decision(Shape.EDGES, Basis.STATED)
    cells = [row[is_labelled:] for row in rows]
    has_sizes = plan.sizes.value is not None and not plan.sizes.value.is_row
    # Beside an index, a stray word is more likely a fault in a matrix than an id.
    if plan.width < 3 or not rows or has_sizes or (values := _numbers(cells, lenient=has_index)) is None:
        return Decision(Shape.EDGES)
    if not is_labelled:
        return _bare_shape(values, _count_rows(data, plan, rows), plan, options)
    if header is None or len({row[0] for row in rows}) < len(rows) or column_names.are_two_kinds(header[:2]):
        return Decision(Shape.EDGES)
    if has_index and is_numbering(header[1:]) and _count_rows(data, plan, rows) == plan.width - 1 > 2:
        return Decision(Shape.LABELLED_MATRIX)
    if has_index and labelled_matrices.is_two_mode_table(header[1:], values, has_row_names):
        if labelled_matrices.could_be_edges(values) and not options.bipartite:
            raise labelled_matrices.matrix_or_edges()
        return Decision(Shape.LABELLED_MATRIX)
    if not has_index and _is_sparse_or_fractional(values):
        return Decision(Shape.LABELLED_MATRIX)
    return Decision(Shape.EDGES)


def ends_in_separator(plan: Plan, rows: Rows) -> bool:
    """Whether the last column is nothing but the separator that some programs put at the end of each line."""
    is_unnamed = len(rows) != plan.width if plan.labels is None else not plan.labels[-1]
    return is_unnamed and plan.width > 2 and not any(row[-1] for row in rows)


def with_relation_column(plan: Plan, rows: Rows, options: ReadOptions) -> Plan:
    """The plan with names for its columns, if it has none and its second column says how the ends are related."""
    if plan.labels or plan.width < 3 or not rows or options.names_ends:
        return plan
    first, middle, third = ({row[column] for row in rows} for column in range(3))
    ends: Decision[tuple[int, int] | None] = Decision((0, 2), Basis.STATED)
    if not middle <= ARROWS:
        if any(map(is_number, middle)) or middle & (first | third) or not _are_ends(first, middle, third):
            return plan
        ends = Decision((0, 2))
        log.info(
            "took the second column as the relation between the ends; %s takes it as the target", option("target", 1)
        )
    elif middle == {"<-"}:
        ends = Decision((2, 0), Basis.STATED)
    others = [f"column_{column}" for column in range(3, plan.width)]
    if others and all(is_number(row[3]) for row in rows):
        others[0] = "weight"
    return replace(plan, names=("source", "relation", "target", *others), ends=ends)


def _has_same_labels(data: bytes, plan: Plan, rows: Rows) -> bool:
    """Whether a square, or nearly one of numbers, has mostly the same labels along the top and down the side."""
    top = {label_key(label).lower() for label in (plan.labels or [])[1:]}
    side = {label_key(row[0]).lower() for row in rows}
    if not 2 * len(side & top) > len(rows) > 0 or (count := _count_rows(data, plan, rows)) < 0:
        return False
    are_entries = all(is_number(cell) or is_gap(cell) for row in rows for cell in row[1:SAMPLE_COLUMNS])
    return count == plan.width - 1 or (are_entries and len(side) == len(rows) > 2)


def _bare_shape(values: Array, count: int, plan: Plan, options: ReadOptions) -> Decision[Shape | None]:
    """Of a table that holds only numbers, of which `values` is a sample, and which has `count` rows."""
    width = plan.width
    is_numbered = plan.headerless and np.array_equal(values[0], np.arange(values.shape[1]))
    if count == width and _is_square_matrix(values, width):
        return Decision(Shape.BARE_MATRIX)
    if is_numbered and (_is_square_matrix(values[1:], width) if count == width + 1 else holds_entries(values[1:])):
        return Decision(Shape.NUMBERED_MATRIX)
    if holds_entries(values):
        return Decision(Shape.BARE_MATRIX)
    if count == 2 and width > 4 and plan.headerless and _is_edge_index(values):
        return Decision(Shape.EDGE_INDEX)
    if count == width >= LEAST_UNLABELLED and plan.headerless and _is_edge_index(values):
        raise InputError(
            f"a square of numbers could be a matrix, or {count} edges with further columns; "
            f"{option('format', 'matrix')} or {option('source', 0)} says which"
        )
    return Decision(Shape.EDGES)


def _is_square_matrix(values: Array, size: int) -> bool:
    if size >= SURELY_A_MATRIX:
        return True
    if values.shape != (size, size):
        return False
    if size >= LEAST_UNLABELLED:
        return looks_adjacent(values) or holds_entries(values)
    is_similarity = np.array_equal(values, values.T) and bool((values.diagonal() == 1).all())
    return not values.diagonal().any() or is_similarity or (is_binary(values) and not values[:, 2].all())


def _is_edge_index(values: Array) -> bool:
    """Whole numbers, without the timestamps that two edges with further columns may have."""
    return bool(((values == np.floor(values)) & (values >= 0) & (values < 1e8)).all())


def _is_sparse_or_fractional(values: Array) -> bool:
    """Whether the first of these columns, which would be the targets, and the rest look like entries of a matrix."""
    first = values[:, 0]
    is_sparse = values.shape[1] > 2 and 4 * np.count_nonzero(values == 0) >= values.size and not first.all()
    return len(values) > 1 and (is_binary(values) or is_sparse or bool((first != np.floor(first)).any()))


def _are_ends(first: set[str], middle: set[str], third: set[str]) -> bool:
    """Whether the outer columns hold the nodes, given that the middle one holds words that neither does."""
    if {word.lower() for word in middle} <= SIF_RELATIONS:
        return True
    if not any(map(is_number, third)):
        return bool(first & third) and len(middle) <= len(first | third)
    return all(cell.isdecimal() for cell in first | third) and 2 * len(middle) <= len(third) and bool(first & third)


def _numbers(rows: Rows, lenient: bool) -> Array | None:
    """Roughly the numbers in the first columns, with 0 for an empty cell, or None if there is other text.

    If `lenient`, dashes and a few words count as empty.
    """
    cells = [[cell.replace(",", ".") for cell in row[:SAMPLE_COLUMNS]] for row in rows]
    words = sum(not (is_number(cell) or is_gap(cell)) for row in cells for cell in row) if lenient else 0
    if lenient and 4 * words <= len(cells) * len(cells[0]):
        cells = [[cell if is_number(cell) else "" for cell in row] for row in cells]
    try:
        values = np.array([[0 if is_missing(cell) else float(cell) for cell in row] for row in cells], np.float64)
    except ValueError:
        return None
    return np.clip(np.nan_to_num(values), -1e100, 1e100)


def _count_rows(data: bytes, plan: Plan, rows: Rows) -> int:
    """The number of rows, or -1 if the size of the text shows that they are far more than the columns."""
    size = len(data) - len(plan.preamble)
    if size <= START_BYTES and len(rows) < 5 * SAMPLE_LINES:
        return len(rows)
    if size > 4 * plan.width * max(sum(map(len, row)) + 16 * len(row) for row in rows):
        return -1
    return sum(1 for _ in re.finditer(rb"(?<![^\r\n])(?![ \t]*[#%])[ \t,;]*+[^\r\n]+", data[len(plan.preamble) :]))


def _spaced_lines(data: bytes, start: int) -> list[bytes]:
    """The first line, and those that follow evenly spaced bytes."""
    line = re.compile(rb"(?<![^\r\n])([^\r\n]+)")
    texts: list[bytes] = []
    end = start
    size = 0
    for offset in np.linspace(end, len(data), SAMPLE_LINES, endpoint=False).astype(int).tolist():
        if size > SAMPLE_BYTES and len(texts) > 2:
            break
        if offset >= end and (found := line.search(data, offset)):
            texts.append(found[1])
            size += len(found[1])
            end = found.end()
    return texts
