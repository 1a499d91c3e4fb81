"""A delimited text in several parts: the files of a folder, or the pieces that a cluster reads."""

import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice

import pyarrow as pa

from gpucn.base.errors import InputError, listed, option
from gpucn.io import column_names
from gpucn.io.options import ReadOptions
from gpucn.io.text.header import commented_header, full_header, looks_like_header
from gpucn.io.text.layout import MAX_TITLE_ROWS, leading_sizes
from gpucn.io.text.lines import SAMPLE_LINES, SEPARATORS, START_BYTES, Line, Row, find_separator, lines, split
from gpucn.io.text.table import TextTable
from gpucn.model.plan import OPEN, Basis, Decision, Plan


class OtherColumns(InputError):
    """A file of a folder is no part of the table."""


def has_rows(text: bytes) -> bool:
    return next(_rows(text), None) is not None


def joined_start(texts: list[bytes]) -> bytes:
    """How the parts would start as one file: without what later ones repeat, or have in another layout."""
    count = next((count for count, text in enumerate(texts, 1) if has_rows(text)), len(texts))
    start = b"\n".join(text.rstrip(b"\r\n") for text in texts[:count]) if len(texts[count - 1]) <= START_BYTES else b""
    if not (sample := _first_lines(start)):
        return start or texts[count - 1]
    sep = find_separator([line.text for line in sample])
    tops = [_names(split(line.text, sep)) for line in sample[:MAX_TITLE_ROWS]]
    width = len(split(sample[-1].text, sep)) if len(sample) > 2 else None  # fewer lines may all be titles

    def continuing(text: bytes) -> Iterator[bytes]:
        own = _first_lines(text)
        sizes = leading_sizes(own, sep)
        for line in own:
            row = split(line.text, sep)
            is_row = len(row) == width or (width is None and (len(row) > 1 or len(tops[-1]) == 1))
            if is_row and _names(row) not in tops and not (sizes and line.number <= sizes[1].number):
                yield line.text.encode()

    return b"\n".join([start, *islice(chain.from_iterable(map(continuing, texts[count:])), 5 * SAMPLE_LINES), b""])


def names_its_ends(text: bytes) -> bool:
    sample = [line.text for line in _first_lines(text)[:MAX_TITLE_ROWS]]
    return bool(sample and column_names.named_ends(split(sample[0], find_separator(sample))))


def part_table(data: bytes, plan: Plan, *, is_first: bool, head: bytes | None = None) -> TextTable:
    """One part, with the columns of the plan. For lines from the middle of a file, `head` is that file's start."""
    start = data if head is None else head
    is_known = (is_first or plan.preamble) and (start.startswith(plan.preamble) or plan.preamble.startswith(start))
    own = plan if is_known else _as_it_lies(start, plan)
    table = TextTable(data, own if head is None else replace(own, preamble=b"", sizes=OPEN))
    if own.names != plan.names:
        place = {str(name).lower(): column for column, name in enumerate(own.names)}
        table.cells = [table.cells[place[str(name).lower()]] for name in plan.names]
        table.names = plan.names
    table.is_first = is_first and head is None
    return table


def below_sizes(table: TextTable, plan: Plan) -> TextTable:
    """Without a first row that gives the sizes."""
    sizes = plan.sizes.value
    has_sizes = sizes is not None and sizes.is_row and (sizes.in_each_part or table.is_first)
    return table.without_first_row() if has_sizes and len(table) else table


def _as_it_lies(data: bytes, plan: Plan) -> Plan:
    """The plan for a later part. That may repeat the header, in its own order and with its own separator."""
    sample = _first_lines(data)
    own = replace(plan, preamble=b"", sizes=OPEN)
    if not sample:
        return replace(own, preamble=data)
    separators = [plan.sep] if plan.separator.basis is Basis.GIVEN else [plan.separator.value or ",", *SEPARATORS]
    sep = next((sep for sep in separators if len(split(sample[-1].text, sep)) == plan.width), None)
    sep = sep or find_separator([line.text for line in sample])
    own = replace(own, separator=Decision(sep))
    if plan.sizes.value and (sizes := leading_sizes(sample, sep)):
        sample = [line for line in sample if line.number > sizes[1].number]
        own = replace(own, preamble=data[: sizes[1].end], sizes=Decision(sizes[0]))
    rows = [split(line.text, sep) for line in sample]
    for position, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if plan.labels and _names(row) == _names(plan.labels):
            names = plan.names if row == plan.labels else tuple(full_header(row, rows[position + 1 :], plan.width))
            return replace(own, names=names, preamble=data[: sample[position].end])
    if plan.headerless and column_names.named_ends(rows[0]) == (0, 1) and plan.header.basis is not Basis.GIVEN:
        return replace(own, preamble=data[: sample[0].end])
    if plan.header != (False, Basis.GIVEN) and looks_like_header(rows[0], rows[1:]):
        theirs, ours = (listed(map(repr, names)) for names in (rows[0], plan.names))
        raise OtherColumns(
            f"its columns are {theirs}, but the first file has {ours}; give only the edges"
            + f", or if that row is one, {option('header', False)}" * plan.headerless
        )
    comments = [line.text for line in islice(lines(data), SAMPLE_LINES) if line.start < sample[0].start]
    said = commented_header(comments[-1], sep, plan.width, ReadOptions()) if comments else None
    return replace(own, names=tuple(said)) if said and _names(said) == _names(plan.labels or []) else own


def _rows(text: bytes) -> Iterator[Line]:
    """The lines that are no comments. A header may call its first column #."""
    rows = (line for line in lines(text) if not line.is_comment or line.text[:2] in ("#,", "#;", "#\t"))
    return (line for line in rows if line.text.strip(' \t,;|"'))


def _first_lines(text: bytes) -> list[Line]:
    return list(islice(_rows(text), SAMPLE_LINES))


def _names(row: Row) -> list[str]:
    return sorted(cell.lower() for cell in row if cell)


class JoinedTable(TextTable):
    """The parts of a folder, one below the other."""

    def __init__(self, parts: Sequence[TextTable], files: Sequence[str]) -> None:
        self.names = parts[0].names
        self.cells = [
            pa.chunked_array([chunk for part in parts for chunk in part.cells[column].chunks], pa.string())
            for column in range(len(self.names))
        ]
        self.starts_quoted = all(part.starts_quoted for part in parts if len(part))
        self._parts = list(zip(files, parts))
        self._starts = [0, *accumulate(map(len, parts))]

    def where(self, row: int) -> str:
        row = row if self._rows is None else int(self._rows[row])
        position = bisect.bisect_right(self._starts, row) - 1
        file, part = self._parts[position]
        return f"{file}: {part.where(row - self._starts[position])}"
