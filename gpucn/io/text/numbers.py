"""Turn text cells into numbers and ids."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpucn.backends.cpu import pool
from gpucn.base.errors import option
from gpucn.core import Array
from gpucn.core.chunks import even_cuts
from gpucn.model import arrow
from gpucn.model.ids import id_array
from gpucn.model.numbering import Ids

MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"]
_GROUP_MARKS = " '’\u00a0\u202f\u2009"  # spaces of three widths, and the Swiss apostrophe
_NUMBER = re.compile(rf"[-+−]?(\d[\d.,{_GROUP_MARKS}]*|[.,]\d+)([eE][-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE)
_PLAIN_INTEGER = r"^(0|-?[1-9][0-9]*)$"
_WHOLE_FLOAT = r"^(0|-?[1-9][0-9]{0,14})\.0$"
_PLAIN_FLOAT = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)$"
_EXACT_FLOAT = r"^-?((0|[1-9]\d{0,14})(\.\d+)?([eE][-+]\d{1,3})?|inf|nan)$"  # not 007, nor the code 12E3
_GROUPED_BY_COMMAS = r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"
_GROUPED_BY_POINTS = r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"
_GROUPED_BY_SPACES = r"^[-+]?[1-9]\d{0,2}([" + _GROUP_MARKS + r"]\d{3})+([.,]\d*)?$"


class NotANumber(ValueError):
    """A cell of a numeric column cannot be read. The message continues "the weight ..."."""

    def __init__(self, row: int, fault: str) -> None:
        super().__init__(fault)
        self.row = row


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def number_or_text(word: str) -> int | float | str:
    """An unquoted word of a format without types."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word.replace("_", " "))  # Python would take 1_000
    return word


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_gap(cell: str) -> bool:
    """Whether a cell of a matrix may stand for no entry."""
    return is_missing(cell) or not cell.strip(" -–—")


def as_sizes(cells: list[str]) -> tuple[int, ...]:
    """The cells as up to three counts, or nothing."""
    are_counts = len(cells) <= 3 and all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells)
    return tuple(map(int, cells)) if are_counts else ()


def votes(cells: Iterable[str]) -> tuple[int, int]:
    """How many cells hold numbers, and how many are filled."""
    filled = [is_number(cell) for cell in cells if not is_missing(cell)]
    return sum(filled), len(filled)


def has_comma(cells: pa.ChunkedArray) -> bool:
    return _has_byte(cells, ",")


def has_point(cells: pa.ChunkedArray) -> bool:
    return _has_byte(cells, ".")


def has_two_points(cells: pa.ChunkedArray) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, r"\..*\.")).as_py())


def has_ungrouped_point(cells: pa.ChunkedArray) -> bool:
    """Whether some point cannot be one that groups thousands."""
    return _has_ungrouped(cells, ".", _GROUPED_BY_POINTS)


def has_decimal_comma(cells: pa.ChunkedArray) -> bool:
    """Whether some comma cannot be one that groups thousands."""
    return _has_ungrouped(cells, ",", _GROUPED_BY_COMMAS)


def has_decimal_point(cells: pa.ChunkedArray) -> bool:
    """Whether some cell shows that commas group thousands."""
    return bool(pc.any(pc.match_substring_regex(_tidied(cells), r",.*[,.]|^[^,]*\.(\d{1,2}|\d{4,})$")).as_py())


def to_floats(cells: pa.ChunkedArray, decimal: str | None = ".") -> Array:
    """Cells as float64, with NaN for missing ones. Digits may be grouped. Without a `decimal` mark, a mark raises."""
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            return _cast(cells, pa.float64())
    text = _tidied(cells)
    if decimal == ",":
        text = pc.replace_substring(_without(text, _GROUPED_BY_POINTS, r"\."), ",", ".")
    elif decimal == ".":
        text = _without(text, _GROUPED_BY_COMMAS, ",")
    elif (row := pc.index(pc.match_substring(text, "," if has_comma(cells) else "."), True).as_py()) >= 0:
        mark = "comma" if has_comma(cells) else "point"
        fault = f"{text[row].as_py()!r} could have a decimal {mark} or a thousands {mark}"
        raise NotANumber(row, f"{fault}; {option('decimal', ',')} or {option('decimal', '.')} says which")
    row = pc.index(pc.match_substring_regex(text, _PLAIN_FLOAT), False).as_py()
    if row >= 0:
        raise NotANumber(row, f"{cells[row].as_py()!r} is not a number")
    return _cast(text, pa.float64())


def to_ids(*columns: pa.ChunkedArray) -> list[Ids]:
    """The columns as integers if every cell is written as a plain one, else as they are.

    Beside a column of integers, one of 1.0, 2.0, ... holds integers too: pandas writes those after a join with gaps.
    """
    are_plain = [all(map(_is_plain_integers, column.chunks)) for column in columns]
    if not all(are_plain):
        others = (column for column, is_plain in zip(columns, are_plain) if not is_plain)
        if not (any(are_plain) and all(pc.all(pc.match_substring_regex(x, _WHOLE_FLOAT)).as_py() for x in others)):
            return list(columns)
        return to_ids(
            *(x if is_plain else pc.utf8_slice_codeunits(x, 0, -2) for x, is_plain in zip(columns, are_plain))
        )
    try:
        return [_cast(column, pa.int64()) for column in columns]
    except pa.ArrowInvalid:  # past 64 bits
        pass
    try:
        return [id_array(map(int, column.to_pylist())) for column in columns]
    except ValueError:  # past the digits that Python converts
        return list(columns)


def typed(cells: pa.ChunkedArray) -> pa.Array:
    """Cells as integers, floats or booleans if that changes no value, else as text. An empty cell is missing."""
    text = arrow.in_one_piece(cells)
    missing = pa.scalar(None, text.type)
    given = pc.if_else(pc.is_in(text, pa.array(["", "NA"], text.type)), missing, text)
    for form, kind in ((_PLAIN_INTEGER, pa.int64()), (_EXACT_FLOAT, pa.float64()), ("^(true|false)$", pa.bool_())):
        if pc.all(pc.match_substring_regex(given, form)).as_py():
            try:
                return given.cast(kind)
            except pa.ArrowInvalid:  # past 64 bits
                break
    return pc.if_else(pc.equal(text, ""), missing, text)


def _has_byte(cells: pa.ChunkedArray, mark: str) -> bool:
    return any((arrow.text_bytes(chunk)[0] == ord(mark)).any() for chunk in cells.chunks if len(chunk))


def _has_ungrouped(cells: pa.ChunkedArray, mark: str, grouped: str) -> bool:
    with_mark = _tidied(cells.filter(pc.match_substring(cells, mark)))
    return pc.all(pc.match_substring_regex(with_mark, grouped)).as_py() is False


def _is_plain_integers(chunk: pa.Array) -> bool:
    if not len(chunk):
        return True
    text, starts = arrow.text_bytes(chunk)
    lengths = np.diff(starts)
    if lengths.min() == 0 or text.max() > ord("9"):
        return False
    if text.min() >= ord("0"):
        return not ((text.take(starts[:-1]) == ord("0")) & (lengths > 1)).any()
    return bool(pc.all(pc.match_substring_regex(chunk, _PLAIN_INTEGER)).as_py())


def _cast(cells: pa.ChunkedArray, kind: pa.DataType) -> Array:
    out = np.empty(len(cells), f"{'float' if pa.types.is_floating(kind) else 'int'}64")

    def cast(start: int, stop: int) -> None:
        for chunk in cells.slice(start, stop - start).cast(kind).chunks:
            out[start : start + len(chunk)] = arrow.to_numpy(chunk)
            start += len(chunk)

    pool.run(cast, even_cuts(len(cells), 4 * pool.BLOCK))
    return out


def _without(text: Any, form: str, marks: str) -> Any:
    """Remove `marks` from the cells that have this `form`."""
    return pc.if_else(pc.match_substring_regex(text, form), pc.replace_substring_regex(text, marks, ""), text)


def _tidied(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without padding and the spaces that group digits, and with "nan" for what is missing."""
    text = pc.replace_substring(pc.utf8_trim_whitespace(pc.fill_null(cells, "")), "−", "-")
    text = pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(MISSING, text.type)), "nan", text)
    return _without(text, _GROUPED_BY_SPACES, f"[{_GROUP_MARKS}]")
