"""Choose the source, target and weight of a table, and say so when that is a guess."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import NamedTuple, Protocol

import pyarrow as pa

from gpucn.core import Array, array_module
from gpucn.errors import InputError, listed, log, option, plural, warn
from gpucn.io import column_names, sides
from gpucn.io.attributes import ORIGINAL_WEIGHT, Attributes, beside, describe
from gpucn.io.numbering import Ids, numbered
from gpucn.io.options import NoSuchColumn, ReadOptions
from gpucn.io.records import Records
from gpucn.io.text.numbers import NotANumber

TIMESTAMP_RANGES = [(3e8 * unit, 4.2e9 * unit) for unit in (1, 1e3, 1e6, 1e9)]  # the years 1980 to 2100


class ColumnSource(Protocol):
    """What the rules for choosing columns need to see of a table. Columns go by position."""

    names: Sequence[Hashable]
    headerless: bool

    def numbers(self, column: int) -> Array:
        """A column as float64, with NaN for what is missing. Raises `NotANumber`."""

    def is_numeric(self, column: int) -> bool:
        """Whether the column is meant as numbers, going by its type or by most of its first cells."""

    def where(self, row: int) -> str:
        """A row as the user would find it, such as "line 7"."""


class Table(ColumnSource, Protocol):
    """The columns of a file or a frame."""

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        """Two columns as node ids. A missing id is an error."""

    def attribute(self, column: int) -> pa.Array:
        """A column to carry through to the result, in its own type."""


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def read_table(
    table: Table, options: ReadOptions, *, declares_sides: bool = False, device: str = "cpu"
) -> tuple[Records, Columns]:
    """The records of a table, and the columns that they came from.

    `declares_sides` is for a file that does. `device` is that of `numbered`.
    """
    source, target = choose_ends(table, options)
    ids = table.ids(source, target)
    weight, w = choose_weight(table, options, (source, target))
    columns = Columns(source, target, weight)
    names = table.names[source], table.names[target]
    if options.bipartite:
        records = _two_mode(table, columns, w, options)
    elif (declares_sides or column_names.declares_id_spaces(*names)) and len(sides.shared_ends(numbered(*ids, None))):
        log.info("the input declares two sides, and they share ids, so it is read as a two-mode graph")
        records = _two_mode(table, columns, w, options)
    else:
        records = numbered(*ids, w, options.nodes, device)
        if column_names.are_two_kinds(names):
            warn_of_shared_ids(names, sides.shared_ends(records))
    return _with_other_columns(records, table, columns, options), columns


def warn_of_shared_ids(names: Sequence[Hashable], shared: Array) -> None:
    """For columns such as user and item."""
    if len(shared):
        warn(
            f"{names[0]!r} and {names[1]!r} share {plural(len(shared), 'id')}, such as {shared[:1].tolist()[0]!r}, and "
            f"each was read as one node; {option('bipartite', True)} keeps the two sides apart"
        )


def warn_of_distances(what: str) -> None:
    warn(
        f"took {what} as the weights, so a larger value means closer; "
        f"if they are lengths, {option('distances', True)} makes the shortest the closest"
    )


def _two_mode(table: Table, columns: Columns, w: Array | None, options: ReadOptions) -> Records:
    first, second = (numbered(*table.ids(end, end), None) for end in columns[:2])
    return sides.in_given_order(sides.two_mode(first.nodes, second.nodes, first.u, second.u, w), options.nodes)


def _with_other_columns(records: Records, table: Table, columns: Columns, options: ReadOptions) -> Records:
    others = {
        column: f"column_{column}" if table.headerless else str(name)
        for column, name in enumerate(table.names)
        if column not in columns and not column_names.is_blank_name(name)
    }
    if not options.attributes:
        return replace(records, left_out=describe(edges=others.values()))
    fields = beside({}, ((name, table.attribute(column)) for column, name in others.items()))
    return replace(records, attributes=Attributes(edges=fields))


def choose_weight(
    table: ColumnSource, options: ReadOptions, ends: tuple[int, ...] = ()
) -> tuple[int | None, Array | None]:
    """The position and values of the weight column, among those that are not `ends`."""
    if options.weight is None:
        return None, None
    others = [column for column in range(len(table.names)) if column not in ends]
    column: int | None
    w: Array | None
    if options.weight != "auto":
        column = _position(table, "weight", options.weight)
        if column in ends:
            raise InputError(f"{option('weight', options.weight)} is a column of node ids")
        w = _values_in(table, column) if options.as_values else weights_in(table, column)
    elif options.as_values:
        column = _result_column(table, others)
        w = None if column is None else _values_in(table, column)
    else:
        column, w = _likely_weight(table, others, options)
    is_weight = not (options.distances or options.as_values)
    if column is not None and is_weight and column_names.is_distance_name(table.names[column]):
        warn_of_distances(_label(table, column))
    return column, w


def _result_column(table: ColumnSource, others: list[int]) -> int | None:
    """The column with the values of a result: our own third one, the weights, or the only one of numbers."""
    if 2 in others and list(table.names[:2]) == ["source", "target"] and table.names[2] in column_names.RESULT_NAMES:
        return 2
    numeric = [c for c in others if table.is_numeric(c) and not column_names.is_blank_name(table.names[c])]
    usual = [(rank, c) for c in numeric if (rank := column_names.weight_rank(table.names[c])) is not None]
    if usual and min(usual)[0] == 0:
        return min(usual)[1]
    numeric = [c for c in numeric if not column_names.is_bookkeeping_name(table.names[c])]
    numeric = [c for c in numeric if table.names[c] != ORIGINAL_WEIGHT]
    if len(numeric) > 1:
        labels = listed(_label(table, column) for column in numeric)
        raise InputError(f"any of {labels} could hold the values; {option('weight')} names the one")
    return numeric[0] if numeric else None


def _values_in(table: ColumnSource, column: int) -> Array:
    try:
        return table.numbers(column)
    except NotANumber as error:
        raise InputError(f"{table.where(error.row)}: the value {error}") from None


def _likely_weight(table: ColumnSource, others: list[int], options: ReadOptions) -> tuple[int | None, Array | None]:
    lengths = [c for c in others if options.distances and column_names.is_distance_name(table.names[c])]
    if lengths := list(filter(table.is_numeric, lengths)):
        return _guess_weight(table, lengths, options, has_usual_name=True)
    if table.headerless and 2 in others and table.is_numeric(2):
        return 2, _checked_guess(table, 2, weights_in(table, 2))
    ranks = {column: column_names.weight_rank(table.names[column]) for column in others}
    usual = sorted(
        (rank, column) for column, rank in ranks.items() if rank == 0 or (rank is not None and table.is_numeric(column))
    )
    if usual and usual[0][0] == 0:
        return usual[0][1], weights_in(table, usual[0][1])
    if usual:
        candidates = [column for _, column in usual]
    else:
        candidates = [c for c in others if table.is_numeric(c) and not _is_row_number(table, c)]
    if not candidates:
        return None, None
    return _guess_weight(table, candidates, options, has_usual_name=bool(usual))


def _guess_weight(
    table: ColumnSource, candidates: list[int], options: ReadOptions, has_usual_name: bool
) -> tuple[int | None, Array | None]:
    column = candidates[0]
    label = _label(table, candidates[0])
    labels = listed(_label(table, candidate) for candidate in candidates)
    settle = f"{option('weight')} names the weights, and {option('weight', None)} takes none"
    if len(candidates) > 1 and not has_usual_name:
        warn(f"read as unweighted, since any of {labels} could be the weights; {settle}")
        return None, None
    take_it = f"{option('weight', table.names[column])} takes it, and {option('weight', None)} silences this"
    if not has_usual_name and column_names.is_bookkeeping_name(table.names[column]):
        warn(f"read as unweighted, since {label} looks like ids or dates, not weights; {take_it}")
        return None, None
    try:
        w = weights_in(table, column)
    except InputError as error:
        if has_usual_name:
            raise
        warn(f"read as unweighted, since {label} is not all numbers: {error}")
        return None, None
    if not bool(w.all()) and not options.distances:
        warn(f"read as unweighted, since {label} holds zeros and taking it would delete those edges; {take_it}")
        return None, None
    if not has_usual_name:
        warn(f"took {label}, the only other numeric column, as the weights, so new weights replace it; {settle}")
    elif len(candidates) > 1:
        warn(f"took {label} as the weights, out of {labels}; {settle}")
    return column, _checked_guess(table, column, w)


def _checked_guess(table: ColumnSource, column: int, w: Array) -> Array:
    log.debug("took %s as the weights", _label(table, column))
    if len(w):
        low, high = float(w.min()), float(w.max())
        if any(start <= low and high <= stop for start, stop in TIMESTAMP_RANGES):
            warn(
                f"took {_label(table, column)} as the weights, but its values look like timestamps; "
                f"{option('weight', None)} ignores it, and {option('weight')} names another"
            )
    return w


def weights_in(table: ColumnSource, column: int) -> Array:
    """A column as finite weights."""
    settle = f"{option('weight')} names another column, and {option('weight', None)} takes none"
    try:
        w = table.numbers(column)
    except NotANumber as error:
        raise InputError(f"{table.where(error.row)}: the weight {error}; {settle}") from None
    xp = array_module(w)
    if not bool(xp.isfinite(w).all()):
        row = int(xp.argmin(xp.isfinite(w)))
        fault = "infinite" if bool(xp.isinf(w[row])) else "missing or NaN"
        raise InputError(f"{table.where(row)}: the weight in {_label(table, column)} is {fault}; {settle}")
    return w


def choose_ends(table: ColumnSource, options: ReadOptions) -> tuple[int, int]:
    if len(table.names) < 2:
        raise InputError(f"an edge table needs a source and a target column, and this has {len(table.names)}")
    source, target = (
        None if name is None else _position(table, role, name)
        for role, name in (("source", options.source), ("target", options.target))
    )
    if source is not None and target is not None:
        if source == target:
            raise InputError(f"{option('source')} and {option('target')} name the same column")
        return source, target
    likely = [column for column in _likely_ends(table, options) if column not in (source, target)]
    if source is not None:
        return source, likely[-1]
    return likely[0], likely[1] if target is None else target


def _likely_ends(table: ColumnSource, options: ReadOptions) -> tuple[int, int]:
    width = len(table.names)
    settle = f"{option('source')} and {option('target')} name the right ones"
    if table.headerless:
        if width > 2 and _counts_rows(table, 0, least=20):
            warn(f"the first column counts the rows, but was taken as the source for want of a header; {settle}")
        return 0, 1
    if named := column_names.named_ends(table.names):
        return named
    columns = list(range(width))
    first = table.names[0]
    if width > 2 and (
        column_names.is_blank_name(first) or (column_names.is_row_number_name(first) and _counts_rows(table, 0))
    ):
        columns.remove(0)
    free = [c for c in columns if not column_names.is_weight_name(table.names[c]) and table.names[c] != options.weight]
    columns = free if len(free) >= 2 else columns
    if len(columns) > 2 and column_names.is_relation_name(table.names[columns[1]]):
        del columns[1]
    names = [table.names[column] for column in columns]
    paired = column_names.paired_ends(names)
    if paired and not (paired == (0, 1) and column_names.are_one_series(names[:3])):
        return columns[paired[0]], columns[paired[1]]
    if not options.names_ends:
        _check_unnamed_ends(table, columns, settle)
    return columns[0], columns[1]


def _check_unnamed_ends(table: ColumnSource, columns: list[int], settle: str) -> None:
    """The first two of `columns` are taken for want of better. Say so if there is reason to doubt them."""
    names = [table.names[column] for column in columns[:2]]
    taken = f"{_label(table, columns[0])} and {_label(table, columns[1])}"
    if column_names.names_node_table(table.names):
        raise InputError(
            f"{taken} look like a table of nodes, not of edges; give the file of edges, "
            f"or if these are edges, name their ends by {option('source')} and {option('target')}"
        )
    if any(map(column_names.is_end_name, names)) and any(column_names.weight_rank(name) == 0 for name in names):
        raise InputError(
            f"the table has {taken}, so the column of one end is missing; "
            f"if those are the ends, name them by {option('source')} and {option('target')}"
        )
    has_no_ids = any(column_names.is_weight_name(name) or column_names.is_relation_name(name) for name in names)
    has_more = len(columns) > 2 and not column_names.are_two_kinds(names)
    if has_no_ids or has_more:
        warn(f"took {taken} as the ends of the edges; {settle}")


def _is_row_number(table: ColumnSource, column: int) -> bool:
    name = table.names[column]
    return (
        column_names.is_blank_name(name)
        or column_names.is_row_number_name(name)
        or _counts_rows(table, column, least=2)
    )


def _counts_rows(table: ColumnSource, column: int, least: int = 1) -> bool:
    """Whether a column of at least `least` cells runs 0, 1, 2, ... or 1, 2, 3, ..."""
    if not table.is_numeric(column):
        return False
    try:
        x = table.numbers(column)
    except NotANumber:
        return False
    return len(x) >= least and float(x[0]) in (0, 1) and bool((x[1:] == x[:-1] + 1).all())


def _position(table: ColumnSource, role: str, wanted: Hashable) -> int:
    """The column of that name, in any letter case, or else at that position from 0."""
    if wanted in table.names:
        return table.names.index(wanted)
    folded = [str(name).strip().lower() for name in table.names]
    if str(wanted).lower() in folded:
        return folded.index(str(wanted).lower())
    if isinstance(wanted, Integral | str) and str(wanted).isdecimal() and int(wanted) < len(table.names):
        return int(wanted)
    if table.headerless:
        known = f"there is no header, so give a position from 0 to {len(table.names) - 1}"
    else:
        known = f"there are {listed(map(repr, table.names), 40) or 'none'}"
    raise NoSuchColumn(f"{option(role, wanted)} names no column: {known}")


def _label(table: ColumnSource, column: int) -> str:
    return f"column {column} (from 0)" if table.headerless else f"column {table.names[column]!r}"
