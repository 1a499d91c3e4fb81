"""Whether the first row of a text names its columns."""

import re
from itertools import islice, pairwise

from gpucn.base.errors import InputError, option, plural
from gpucn.io import column_names
from gpucn.io.options import ReadOptions
from gpucn.io.text.lines import SPACE, Row, split
from gpucn.io.text.numbers import is_gap, is_missing, is_number
from gpucn.model.plan import Basis, Decision


def find_header(top: Row, below: list[Row], options: ReadOptions) -> Decision[bool | None]:
    if options.header != "auto":
        return Decision(bool(options.header), Basis.GIVEN)
    if any(cell.lower() in options.wanted_names and not cell.isdecimal() for cell in top):
        return Decision(True, Basis.GIVEN)
    if options.like and options.like.plan.header.basis is Basis.GIVEN and tuple(top) == options.like.plan.names:
        return Decision(True, Basis.GIVEN)
    if ends := column_names.named_ends(top):
        ids = {row[end] for row in below for end in ends if len(row) == len(top) and not _is_like(row, top)}
        if ids.issuperset(top[end] for end in ends) and not _has_words_above_numbers(top, below):
            raise InputError(
                f"the first row looks like a header, but {top[ends[0]]!r} and {top[ends[1]]!r} are also nodes; "
                f"{option('header', False)} reads it as an edge, and {option('header', True)} skips it"
            )
        return Decision(True, Basis.STATED)
    return Decision(looks_like_header(top, below))


def looks_like_header(top: Row, below: list[Row]) -> bool:
    """The first sign that applies decides."""
    if column_names.named_ends(top):
        return True
    if column_names.names_node_table(top) or column_names.are_two_kinds(top[:2]):
        return not _comes_again(top, below, 2)
    if len(top) > 2 and column_names.is_relation_name(top[1]) and all(row[1:2] != top[1:2] for row in below):
        return not _comes_again(top, below, 3)
    if _has_saved_index(top, below) or _labels_a_matrix(top, below):
        return True
    if _comes_again(top, below, 2):
        return False
    if any(map(is_number, top)):
        return _has_years_above_words(top, below)
    has_roles = any(column_names.are_roles(*names) for names in pairwise(top[:8]) if min(map(len, names)) > 1)
    if all(map(column_names.is_header_word, top[:2])) or (has_roles and not _comes_again(top, below, 8)):
        return True
    return _has_words_above_numbers(top, below) or _names_weights(top) or _has_twin_names(top, below)


def _is_like(row: Row, top: Row) -> bool:
    """Whether a row repeats the header, as in files that were joined."""
    return [cell.lstrip("\ufeff").lower() for cell in row] == [cell.lower() for cell in top]


def _comes_again(top: Row, below: list[Row], columns: int) -> bool:
    return not {cell for row in below for cell in row[:columns]}.isdisjoint(top[:columns])


def _has_saved_index(top: Row, below: list[Row]) -> bool:
    return len(top) > 2 and top[0] == "" and all(top[1:]) and all(row[0] for row in below)


def _labels_a_matrix(top: Row, below: list[Row]) -> bool:
    """Whether the first row has most ids of the first column, above numbers."""
    side = {row[0] for row in below}
    if (
        len(top) < 3
        or len(side) < 2
        or 2 * len(side.intersection(top)) <= len(side)
        or is_number(top[0])
        or (top[0] and is_gap(top[0]))
    ):
        return False
    has_corner = top[0] not in side or len(below[0]) > len(top)  # R leaves the corner out
    are_entries = [is_number(cell) or is_gap(cell) for row in below[:5] for cell in row[1:]]
    return has_corner and 4 * sum(are_entries) >= 3 * len(are_entries)  # a bad cell is reported later


def _has_years_above_words(top: Row, below: list[Row]) -> bool:
    """As a table of the moves between two elections has."""
    are_years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in top[:2])
    return are_years and len(below) > 1 and not any(is_number(cell) for row in below for cell in row[:2])


def _has_words_above_numbers(top: Row, below: list[Row]) -> bool:
    for column, name in enumerate(top):
        filled = [row[column] for row in below if len(row) > column and not is_missing(row[column])]
        if filled and all(map(_is_number_or_date, filled)) and not (is_missing(name) or _is_number_or_date(name)):
            return True
    return False


def _is_number_or_date(cell: str) -> bool:
    return is_number(cell) or re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b", cell) is not None


def _names_weights(top: Row) -> bool:
    return any(map(column_names.is_weight_name, top[2:])) or (len(top) == 2 and column_names.weight_rank(top[1]) == 0)


def _has_twin_names(top: Row, below: list[Row]) -> bool:
    """As node1 and node2 are, unless node3 and node4 follow."""
    if (twins := column_names.paired_ends(top)) is None:
        return False
    stem = column_names.plain(top[twins[0]])[:-1]
    return not (stem and any(column_names.plain(cell).startswith(stem) for row in below for cell in row[:2]))


def commented_header(text: str, sep: str, width: int, options: ReadOptions) -> Row | None:
    """The names in a comment just above the rows, such as "# source target", if it has one for each column."""
    text = text.lstrip(" \t").lstrip("#%")
    for fields in (split(text.strip(), sep), split(text, SPACE)):
        is_wanted = options.header is True or not options.wanted_names.isdisjoint(map(str.lower, fields[:2]))
        names_ends = column_names.named_ends(fields) or column_names.paired_ends(fields) or options.source in fields
        if len(fields) == width and (names_ends or is_wanted) and not any(map(is_number, fields)):
            return fields
    return None


def full_header(top: Row, below: list[Row], width: int) -> Row:
    """A name for each column."""
    if len(top) == width - 1:  # the rows end in a separator, or start with R's row numbers
        return [*top, ""] if all(not row[-1] for row in islice(below, 10)) else ["", *top]
    if len(top) == width + 1 and not top[-1]:
        return top[:-1]
    if len(top) != width:
        raise InputError(f"the header has {plural(len(top), 'name')}, but the rows have {width} fields")
    return top
