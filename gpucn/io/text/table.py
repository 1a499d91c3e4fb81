"""The cells of delimited text. PyArrow splits the rows; irregular text is tidied first, keeping its line numbers."""

import codecs
import copy
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpucn.base import settings
from gpucn.base.errors import InputError, log, option, plural
from gpucn.core import Array
from gpucn.io.plans.sources import ENOUGH_ROWS, Table
from gpucn.io.text import formulas, numbers
from gpucn.io.text.encoding import line_at
from gpucn.io.text.lines import SPACE, Line, lines, split, uneven_row
from gpucn.model import arrow
from gpucn.model.numbering import Ids
from gpucn.model.plan import Plan

MAX_COLUMNS = 50_000
MAX_LINE = 16 * 10**6
BLOCK = 1 << 21  # the bytes that one thread splits at a time

_LINE_START = rb"(?<![^\r\n])"
_PADDING = np.zeros(256, bool)
_PADDING[list(b" \t")] = True


class TextTable(Table):
    """The cells of a delimited text."""

    is_first = True  # of the parts of a table
    _rows: Array | None = None  # which rows were kept, if not all

    def __init__(self, data: bytes, plan: Plan) -> None:
        if plan.width > MAX_COLUMNS:
            raise InputError(
                f"{plan.width:,} columns are more than the limit of {MAX_COLUMNS:,}; "
                "save a matrix of this size as a sparse one (.npz or .mtx)"
            )
        self._data = _without_repeated_headers(data, plan)
        self._plan = plan
        self.sizes = plan.sizes.value.numbers if plan.sizes.value else ()
        self.names = plan.names
        self.separator = plan.sep
        self.starts_quoted = data.startswith(b'"', len(plan.preamble))
        self._has_tags = False  # whether a line that starts with # or % may be a row
        self.cells = self._parse()
        if self._data.find(b"'", len(plan.preamble)) >= 0:
            self.cells = list(map(formulas.unguarded, self.cells))

    def __len__(self) -> int:
        return len(self.cells[0])

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        self.require_ends(source, target)
        first, second = numbers.to_ids(self.cells[source], self.cells[target])
        return first, second

    def require_ends(self, source: int, target: int) -> None:
        for column, role in ((source, "source"), (target, "target")):
            if _has_empty(self.cells[column]):
                self.require_filled(column, role)

    def blanks(self, column: int) -> Array:
        return pc.binary_length(self.cells[column]).to_numpy() == 0

    def of_rows(self, is_kept: Array) -> "TextTable":
        rest = copy.copy(self)
        rest.forget()
        rest.cells = [column.filter(is_kept) for column in self.cells]
        rest._rows = np.flatnonzero(is_kept) if self._rows is None else self._rows[is_kept]
        return rest

    def as_text(self, column: int) -> pa.ChunkedArray:
        return self.cells[column]

    def text(self, column: int) -> pa.ChunkedArray:
        return self.cells[column]

    def votes(self, column: int) -> tuple[int, int]:
        cells = self.cells[column]
        count = ENOUGH_ROWS if len(self.cells) < 100 else 10
        return numbers.votes(cells[:count].to_pylist() + cells[count:][-count:].to_pylist())

    def attribute(self, column: int) -> pa.Array:
        return numbers.typed(self.cells[column])

    def without_first_row(self) -> "TextTable":
        rest = copy.copy(self)
        rest.forget()
        rest.cells = [column[1:] for column in self.cells]
        rest._rows = np.arange(1, len(self)) if self._rows is None else self._rows[1:]
        return rest

    def where(self, row: int) -> str:
        row = row if self._rows is None else int(self._rows[row])
        line = next(islice(self._body_lines(), row, None), None)
        return f"row {row + 1}" if line is None else f"line {line.number}"

    def _body_lines(self) -> Iterator[Line]:
        body = (line for line in lines(self._data) if line.start >= len(self._plan.preamble))
        return (line for line in body if not line.is_comment or self._is_row(line.text))

    def _is_row(self, text: str) -> bool:
        """For a line that starts with # or %. Comments stand above the data, unless they cannot be rows."""
        text, plan = text.strip(), self._plan
        if not self._has_tags or re.match(r"[#%]+( |$)", text) or len(cells := split(text, plan.sep)) != plan.width:
            return False
        return bool(plan.header.value) or (
            [cells[0][1:], *cells[1:]] != plan.labels and text.encode() not in plan.preamble
        )

    def _parse(self) -> list[pa.ChunkedArray]:
        sep, width = self._plan.sep, self._plan.width
        start = len(self._plan.preamble)
        body: bytes | memoryview = memoryview(self._data)[start:]
        quoted = self._data.find(b'"', start) >= 0
        if any(self._data.find(mark, start) >= 0 for mark in (b"#", b"%")):
            body = self._without_comments(bytes(body), quoted)
        mixed = sep == SPACE and self._data.find(b"\t", start) >= 0
        cells = None if mixed else _split_rows(body, sep, width, quoted, _block_size(width))
        if cells is None or any(_has_empty(c) if sep == SPACE else _has_padding(c) for c in cells):
            cells = _split_rows(_tidy(bytes(body), sep, quoted), sep, width, quoted, block=2 * MAX_LINE)
        if cells is None or (quoted and any(_has_line_break(column) for column in cells)):
            self._check_rows()
        if cells is None:
            raise InputError(f"the rows do not split evenly at {sep!r}; check the quotes, or give {option('sep')}")
        if all(map(_has_empty, cells)):  # spreadsheets save an empty row as a row of separators
            is_filled = sum(pc.binary_length(column).to_numpy() for column in cells) > 0
            self._rows = np.flatnonzero(is_filled)
            cells = [column.filter(is_filled) for column in cells]  # `take` would join the chunks, and fail at 2 GB
        return cells

    def _check_rows(self) -> None:
        """Find the line that PyArrow stumbled over, or a quote that it let run to the end."""
        sep, width = self._plan.sep, self._plan.width
        for line in self._body_lines():
            fields = split(line.text, sep)
            if len(fields) != width and any(fields):
                raise uneven_row(line.number, len(fields), width, sep)

    def _without_comments(self, body: bytes, quoted: bool) -> bytes:
        plan, comment = self._plan, _LINE_START + rb"[ \t]*[#%][^\r\n]*"
        first = next((split(line.text, plan.sep)[0] for line in lines(body) if not line.is_comment), "")
        self._has_tags = bool(plan.header.value) or not numbers.is_number(first)  # among numbers, "#3 4" is struck out
        tags = []

        def kept(match: re.Match[bytes]) -> bytes:
            if not self._is_row(match[0].decode()):
                return b""
            tags.append(match[0])
            return match[0]

        body = _outside_quotes(body, comment, kept, plan.sep, quoted)
        if tags and plan.headerless:
            _refuse_leading_tags(plan)
        return body


def _refuse_leading_tags(plan: Plan) -> None:
    for line in lines(plan.preamble):
        if re.match(r"[#%]\w", line.text) and len(split(line.text, plan.sep)) == plan.width:
            raise InputError(
                f"line {line.number} could be a comment or an edge, since later ids start with {line.text[0]} too; "
                "put a header such as source,target above the edges"
            )


def _split_rows(
    body: bytes | memoryview, sep: str, width: int, quoted: bool, block: int
) -> list[pa.ChunkedArray] | None:
    """The columns as text, or None if some row has another width."""
    if not re.search(rb"[^\r\n]", body):
        return [pa.chunked_array([], pa.string()) for _ in range(width)]
    if body[:3] == codecs.BOM_UTF8:  # the start of an id, which PyArrow would drop as a byte order mark
        body = b"\n" + body
    columns = [str(column) for column in range(width)]
    try:
        table = pa.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pa.csv.ReadOptions(column_names=columns, block_size=block, use_threads=settings.threads() > 1),
            pa.csv.ParseOptions(delimiter=sep, newlines_in_values=quoted),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(columns, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns)


def _tidy(body: bytes, sep: str, quoted: bool) -> bytes:
    """Remove the padding around fields, and rows of bare separators."""
    if sep == SPACE and not quoted:
        body = b"\n" + body.replace(b"\t", b" ") + b"\n"
        while b"  " in body:
            body = body.replace(b"  ", b" ")
        for padded in (b" \n", b"\n ", b" \r", b"\r "):
            body = body.replace(padded, b"\n")
        return body
    mark = re.escape(sep.encode())
    if sep == SPACE:
        body = _outside_quotes(body, rb"[ \t]+", b" ", sep, quoted)
        return _outside_quotes(body, _LINE_START + rb" | (?![^\r\n])", b"", sep, quoted)
    pad = b" ++" if sep == "\t" else rb"[ \t]++"
    edges = rb"(?<![^\r\n%b])%b|(?<![ ])%b(?![^\r\n%b])" % (mark, pad, pad, mark)
    body = _outside_quotes(body, edges, b"", sep, quoted)
    return _outside_quotes(body, _LINE_START + mark + rb"++(?![^\r\n])", b"", sep, quoted)


def _outside_quotes(body: bytes, pattern: bytes, replacement: Any, sep: str, quoted: bool) -> bytes:
    """Replace `pattern`, but not within a quoted field."""
    if not quoted:
        return re.sub(pattern, replacement, body)
    field = rb'((?<![^\r\n \t%b])"(?:[^"]|"")*+")|' % re.escape(sep.encode())
    replace = replacement if callable(replacement) else lambda match: replacement
    return re.sub(field + pattern, lambda match: match[1] or replace(match), body)


def _has_empty(column: pa.ChunkedArray) -> bool:
    return any(len(chunk) and not np.diff(arrow.text_bytes(chunk)[1]).all() for chunk in column.chunks)


def _has_padding(column: pa.ChunkedArray) -> bool:
    for text, starts in (arrow.text_bytes(chunk) for chunk in column.chunks if len(chunk)):
        if len(text) and text.min() <= ord(" "):
            edges = np.clip(np.concatenate([starts[:-1], starts[1:] - 1]), 0, len(text) - 1)
            if _PADDING[text[edges]].any():
                return True
    return False


def _has_line_break(column: pa.ChunkedArray) -> bool:
    texts = (arrow.text_bytes(chunk)[0] for chunk in column.chunks if len(chunk))
    return any(((text == ord("\n")) | (text == ord("\r"))).any() for text in texts)


def _without_repeated_headers(data: bytes, plan: Plan) -> bytes:
    """Blank the header where it comes again, as in files joined by cat, whatever its quotes, padding and case."""
    if not repeats_header(data, plan):
        return data
    between = rb"[ \t]+" if plan.sep == SPACE else rb" *%b *" % re.escape(plan.sep.encode())
    names = between.join(b'"?%b"?' % re.escape(name.encode()) for name in plan.labels or ())
    again = rb"(?i)%b(?:%b)? *%b *(?![^\r\n])" % (_LINE_START, codecs.BOM_UTF8, names)
    body, count = re.subn(again, b"", data[len(plan.preamble) :])
    if count:
        log.info("skipped %s of the header", plural(count, "repeat"))
    return data[: len(plan.preamble)] + body


def repeats_header(data: bytes, plan: Plan) -> bool:
    """Whether the header may come again. One such as a,b could as well be an edge, so that does not count."""
    names = plan.labels if plan.labels and plan.header.value and plan.width < 100 else [""]
    name = max(names, key=len)
    if len(name) < 2:
        return False
    forms = {form.encode() for form in (name, name.lower(), name.upper(), name.title())}
    # One byte is found several times as fast as a word, and rows of numbers have no letter at all.
    letters = {letter for letter in {form[:1] for form in forms} if data.find(letter, len(plan.preamble)) >= 0}
    return any(form[:1] in letters and data.find(form, len(plan.preamble)) >= 0 for form in forms)


def check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_LINE:
        end = max(data.rfind(mark, start, start + MAX_LINE + 1) for mark in (b"\n", b"\r"))
        if end < 0:
            raise InputError(f"line {line_at(data, start)} is longer than the limit of {MAX_LINE // 10**6} MB")
        start = end + 1


def _block_size(width: int) -> int:
    """A block holds whole rows, and costs memory for each column."""
    return BLOCK if width < 256 else 2 * MAX_LINE
