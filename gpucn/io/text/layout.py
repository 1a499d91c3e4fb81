"""Work out from its first lines how a delimited text is laid out: separator, sizes, title rows and header."""

import re
from collections import Counter

from gpucn.base.errors import InputError, log, option, plural
from gpucn.io import column_names
from gpucn.io.options import ReadOptions
from gpucn.io.text.header import commented_header, find_header, full_header
from gpucn.io.text.lines import (
    SAMPLE_LINES,
    SPACE,
    Line,
    Row,
    find_separator,
    given_separator,
    lines,
    split,
    uneven_row,
    usual_width,
)
from gpucn.io.text.numbers import as_sizes, is_number
from gpucn.model.plan import OPEN, Basis, Decision, Plan, Sizes

MAX_TITLE_ROWS = 20
_COUNTS = r"(?i)#(nodes|vertices|rows|source|from)\W"  # as in the comment "#nodes #edges"


def find_layout(data: bytes, options: ReadOptions) -> Plan | None:
    """A plan with the layout of `data`, or None if it has no rows. Its sizes are yet to be checked."""
    sample, comment, hint = _sample(data)
    if not sample:
        return None
    separator = _separator(sample, hint, options)
    sep = str(separator.value)
    if sizes := leading_sizes(sample, sep):
        sample = [line for line in sample if line.number > sizes[1].number]
    if comment is not None and _is_row_number_header(comment, sep):
        sample, comment = [comment, *sample], None
    rows = [split(line.text, sep) for line in sample]
    width = usual_width(rows)
    first = _first_table_row(rows, width, sep != SPACE or sample[0].text.startswith('"'))
    _check_widths(sample[first:], rows[first:], width, sep)

    top, *below = rows[first:]
    if [column_names.plain(cell) for cell in top[:2]] == ["hyperedge", "node"] and not options.says_it_is_a_table:
        raise InputError(f"this is a table of hyperedges; read it with {option('read_hypergraph()')}")
    is_row = not column_names.named_ends(top) or any(map(is_number, top))  # "source target 1" under our own header
    may_be_commented = not first and options.header and is_row
    names = commented_header(comment.text, sep, width, options) if comment and may_be_commented else None
    header = Decision(False, Basis.STATED) if names else find_header(top, below, options)
    names = full_header(top, below, width) if header.value else names
    if first:
        if not header.value and not (all(map(is_number, top[:2])) and not is_number(rows[0][0])):
            raise uneven_row(sample[0].number, len([field for field in rows[0] if field]), width, sep)
        log.info("skipped %s above the table, from line %d", plural(first, "title row"), sample[0].number)
    seen = sizes[0] if sizes else None
    if not (sizes or names or options.says_it_is_a_table) and _could_be_sizes(top, below):
        seen = Sizes(as_sizes(top), sample[first].number, is_row=True)
    start = sample[first].end if header.value else sample[first].start
    return Plan(
        OPEN, separator, header, sizes=Decision(seen), names=tuple(names or range(width)), preamble=data[:start]
    )


def _sample(data: bytes) -> tuple[list[Line], Line | None, str | None]:
    """The first rows, the last comment above them, and the separator in Excel's own hint."""
    comment = hint = None
    sample: list[Line] = []
    for line in lines(data):
        if line.is_comment and not _is_tagged_row(line, sample):
            comment = comment if sample else line
        elif not sample and re.fullmatch(r'"?sep=."?', line.text):
            hint = line.text.strip('"')[-1]
        elif line.text.strip(' \t,;|"'):
            sample.append(line)
            if len(sample) == SAMPLE_LINES or line.end - sample[0].start > 1 << 20:
                break
    return sample, comment, hint


def _is_tagged_row(line: Line, above: list[Line]) -> bool:
    """Whether a seeming comment is a row of hashtags: it has two, or the separators of the first row."""
    if not above:
        return re.match(r"#\w+[ \t,;|]#\w", line.text) is not None and not re.match(_COUNTS, line.text)
    marks = [(line.text.count(mark), above[0].text.count(mark)) for mark in ",;\t"]
    return re.match(r"[#%]\w", line.text) is not None and all(a == b for a, b in marks) and marks != [(0, 0)] * 3


def _separator(sample: list[Line], hint: str | None, options: ReadOptions) -> Decision[str | None]:
    if (given := given_separator(options.sep)) or hint:
        return Decision(given, Basis.GIVEN) if given else Decision(hint, Basis.STATED)
    first = options.like.plan if options.like else Plan()
    if first.separator.basis is Basis.GIVEN and all(len(split(line.text, first.sep)) == first.width for line in sample):
        return first.separator
    return Decision(find_separator([line.text for line in sample]))


def leading_sizes(sample: list[Line], sep: str) -> tuple[Sizes, Line] | None:
    """One line of up to three whole numbers, or two of one, if rows of another width follow; and the last of them."""
    for count, pattern in ((2, r"\d{1,18}"), (1, r"\d{1,18}([ \t,;]+\d{1,18}){0,2}")):
        if len(sample) > count and all(re.fullmatch(pattern, x.text.strip(" \t,;"), re.ASCII) for x in sample[:count]):
            widths = {len(split(line.text, sep)) for line in sample[count:]}
            fields = split(sample[0].text, sep)
            is_alone = sum(map(bool, fields)) == 1
            if len(widths) == 1 and 1 not in widths and (is_alone or (len(fields) not in widths and len(sample) > 2)):
                numbers = tuple(int(number) for line in sample[:count] for number in re.findall(r"\d+", line.text))
                return Sizes(numbers, sample[0].number, is_row=False), sample[count - 1]
    return None


def _could_be_sizes(top: Row, below: list[Row]) -> bool:
    """Whether a first row of whole numbers is large enough to count the rows and the nodes below it."""
    if not (sizes := as_sizes(top)) or sizes[0] < 2 or len(below) > 2 * sizes[-1]:
        return False
    ids = (int(cell) for row in below for cell in row[:2] if as_sizes([cell]))
    return sizes[1:-1] == sizes[:1] or max(ids, default=0) <= max(sizes[:-1])


def _first_table_row(rows: list[list[str]], width: int, has_cells: bool) -> int:
    """How many title rows stand above the header or the data. The first row `has_cells` unless it may be a sentence."""

    def is_full(row: list[str]) -> bool:
        return len(row) == width and sum(map(bool, row)) >= 2

    for position, row in enumerate(rows[:MAX_TITLE_ROWS]):
        below = rows[position + 1 : position + 2]
        has_twins = position and column_names.paired_ends(row[:2]) and "" in rows[0] and len(row) > 2
        if (column_names.named_ends(row) or has_twins) and abs(len(row) - width) <= 1:
            over_numbers = bool(below) and any(map(is_number, below[0])) and not any(map(is_number, row))
            has_gaps = all("" in above for above in rows[:position])  # as the merged cells over groups of columns leave
            if not any(map(is_full, rows[:position])) or over_numbers or has_gaps:
                return position
    if (
        width > 2
        and len(rows[0]) == width - 1
        and len(rows) > 1
        and (rows[1][0] in ("1", rows[0][0]) or _is_matrix_row(rows[1], has_cells))
        and not is_number(rows[0][0])
    ):
        return 0  # R's header, which has no name for the row numbers or row names
    return next((position for position, row in enumerate(rows[:MAX_TITLE_ROWS]) if is_full(row)), 0)


def _is_matrix_row(row: list[str], may_be_numbered: bool) -> bool:
    return len(row) > 3 and (may_be_numbered or not is_number(row[0])) and all(map(is_number, row[1:]))


def _check_widths(sample: list[Line], rows: list[list[str]], width: int, sep: str) -> None:
    widths = Counter(map(len, rows))
    if len(widths) > 2 and widths[width] < 0.9 * len(rows) and max(widths) > 3:
        odd = next(line for line, row in zip(sample, rows) if len(row) != len(rows[0]))
        raise InputError(
            f"the rows have {min(widths)} to {max(widths)} fields (see line {odd.number}), so they look like "
            f"hyperedges, not edges; read them with {option('read_hypergraph()')}, "
            f"or by {option('format', 'adjlist')} if each line is a node and its neighbours"
        )
    if width < 2:
        raise InputError(
            f"line {sample[0].number} has one field, but an edge needs a source and a target; "
            f"if something else separates them, give it by {option('sep')}"
        )


def _is_row_number_header(comment: Line, sep: str) -> bool:
    """Whether a seeming comment is a header whose first column is called #."""
    return sep != SPACE and split(comment.text, sep)[0] == "#" and len(split(comment.text, sep)) > 2
