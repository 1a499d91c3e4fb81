"""The cells of delimited text. PyArrow splits the rows; irregular text is tidied first, keeping its line numbers."""

import codecs
import copy
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpucn import settings
from gpucn.core import Array
from gpucn.errors import InputError, log, option, plural, warn
from gpucn.io import arrow
from gpucn.io.numbering import Ids
from gpucn.io.plans.plan import Plan
from gpucn.io.plans.sources import ENOUGH_ROWS, Table, whole_column_is_empty
from gpucn.io.text import numbers
from gpucn.io.text.encoding import line_at
from gpucn.io.text.lines import SPACE, Line, lines, split, uneven_row

MAX_COLUMNS = 50_000
MAX_LINE = 16 * 10**6
BLOCK = 1 << 21  # the bytes that one thread splits at a time

_LINE_START = rb"(?<![^\r\n])"
_PADDING = np.zeros(256, bool)
_PADDING[list(b" \t")] = True


class TextTable(Table):
    """The cells of a delimited text."""

    is_first = True  # of the parts of a table

    def __init__(self, data: bytes, plan: Plan) -> None:
        if plan.width > MAX_COLUMNS:
            raise InputError(
                f"{plan.width:,} columns are more than the limit of {MAX_COLUMNS:,}; "
                "save a matrix of this size as a sparse one (.npz or .mtx)"
            )
        self._data = _without_repeated_headers(data, plan)
        self._plan = plan
        self._rows: Array | None = None  # which rows were kept, if some were empty
        self.sizes = plan.sizes.value.numbers if plan.sizes.value else ()
        self.names = plan.names
        self.cells = self._parse()

    def __len__(self) -> int:
        return len(self.cells[0])

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        self.require_ends(source, target)
        first, second = numbers.to_ids(self.cells[source], self.cells[target])
        return first, second

    def require_ends(self, source: int, target: int) -> None:
        for column, role in ((source, "source"), (target, "target")):
            if _has_empty(self.cells[column]):
                where = self.where(pc.index(self.cells[column], "").as_py())
                is_empty = len(self) > 1 and not pc.max(pc.binary_length(self.cells[column])).as_py()
                raise InputError(f"{where}: the {role} is missing" + whole_column_is_empty() * is_empty)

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
        return (line for line in lines(self._data) if line.start >= len(self._plan.preamble) and not line.is_comment)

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
        sep, width = self._plan.sep, self._plan.width
        comment = _LINE_START + rb"[ \t]*[#%][^\r\n]*"
        bare = _outside_quotes(body, comment, b"", sep, quoted)
        if len(bare) < len(body):
            texts = (match[0].decode().strip() for match in re.finditer(comment, body))
            rows = [text for text in texts if re.match(r"[#%]\w", text) and len(split(text, sep)) == width]
            if rows:
                warn(
                    f"skipped {plural(len(rows), 'line')} such as {rows[0]!r} as comments; "
                    "put an id that starts with # or % in double quotes"
                )
        return bare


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


def _outside_quotes(body: bytes, pattern: bytes, replacement: bytes, sep: str, quoted: bool) -> bytes:
    """Replace `pattern`, but not within a quoted field."""
    if not quoted:
        return re.sub(pattern, replacement, body)
    field = rb'((?<![^\r\n \t%b])"(?:[^"]|"")*+")|' % re.escape(sep.encode())
    return re.sub(field + pattern, lambda match: match[1] or replacement, body)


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
