"""Split text into lines, and lines into fields."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from gpucn.base.errors import InputError, UsageError, option, plural
from gpucn.io import column_names
from gpucn.io.text.numbers import is_number

SPACE = " "  # as a separator: any run of spaces and tabs
SEPARATORS = ("\t", ";", ",", "|", SPACE)  # the earlier one wins a tie
SEPARATOR_WORDS = {"tab": "\t", r"\t": "\t", "space": SPACE, "whitespace": SPACE, r"\s+": SPACE}
SAMPLE_LINES = 200
START_BYTES = 1 << 16  # that tell the format of a file

_LINE = re.compile(rb"([^\r\n]*)(?:\r\n|\r|\n|\Z)")

Row = list[str]


class Line(NamedTuple):
    number: int  # from 1
    start: int  # the offset of its first byte
    end: int  # that of the next line
    text: str

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip(" \t").startswith(("#", "%"))


def lines(data: bytes) -> Iterator[Line]:
    """The lines that are not blank. A quoted field that holds line breaks keeps its lines together."""
    open_line: Line | None = None
    for number, match in enumerate(_LINE.finditer(data), 1):
        line = Line(number, match.start(), match.end(), match[1].decode())
        if open_line is not None:
            line = open_line._replace(end=line.end, text=f"{open_line.text}\n{line.text}")
        unclosed = line.text.count('"') % 2 and not line.is_comment and _opens_quote(line.text)
        open_line = line if unclosed else None
        if unclosed and len(line.text) > 1 << 16:
            break
        if not unclosed and line.text.strip():
            yield line
    if open_line is not None:
        raise InputError(f"line {open_line.number}: a quote opens here and never closes")


def split(text: str, sep: str, *, strip: bool = True) -> list[str]:
    """The fields of one line, without quotes or padding. Unless `strip`, spaces inside quotes stay."""
    if sep == SPACE and '"' not in text:
        return re.split(r"[ \t]+", text.strip(" \t"))
    if '"' not in text:
        return [field.strip() for field in text.split(sep)]
    marks = " \t" if sep == SPACE else re.escape(sep)
    pad = "[ \t]*" if sep != "\t" else " *"
    field = rf'{pad}(?:"((?:[^"]|"")*+)"{pad * (sep != SPACE)}(?![^{marks}])|([^{marks}]*))(?:[{marks}]|$)'
    text = text.strip(" \t") if sep == SPACE else text
    fields = []
    for match in re.finditer(field, text):
        quoted = match[1] is not None
        cell = match[1].replace('""', '"') if quoted else match[2]
        fields.append(cell if quoted and not strip else cell.strip())
        if match.end() == len(text) and not (sep != SPACE and match[0].endswith(sep)):
            break
    return fields


def all_lines(data: bytes) -> list[str]:
    """For a reader that goes through them one by one."""
    return re.split(r"\r\n?|\n", data.decode())


def first_rows(data: bytes, most: int = SAMPLE_LINES) -> list[Row]:
    """The words of the first lines that are no comments."""
    texts = data[:START_BYTES].splitlines()[: -1 if len(data) > START_BYTES else None]
    rows = (text.decode().split() for text in texts)
    return list(islice((words for words in rows if words and words[0][0] not in "#%"), most))


def uneven_row(number: int, found: int, width: int, sep: str) -> InputError:
    """The error for a line with another number of fields than the rest."""
    by = {SPACE: "spaces", "\t": "tabs"}.get(sep, repr(sep))
    return InputError(
        f"line {number} has {plural(found, 'field')} where the other rows have {width}, when split by {by}; "
        f"mend that line, or give the separator by {option('sep')}"
    )


def _opens_quote(text: str) -> bool:
    """Whether a field starts with a quote and does not end on this line. A stray quote inside a field is text."""
    return re.search(r'(?:^|[ \t,;|])"', re.sub(r'(?<![^ \t,;|])"(?:[^"]|"")*+"', "", text)) is not None


def given_separator(sep: str | None) -> str | None:
    sep = SEPARATOR_WORDS.get(sep, sep) if isinstance(sep, str) else sep
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or not sep.isascii() or sep in '"\r\n'):
        raise UsageError(f"{option('sep', sep)} must be one ASCII character, or the word tab or space")
    return sep


def find_separator(texts: list[str]) -> str:
    """The separator that splits the most lines into the same number of fields."""
    splits = {sep: [split(text, sep) for text in texts] for sep in SEPARATORS}

    def fit(sep: str) -> tuple[float, bool]:
        rows = splits[sep]
        width = usual_width(rows)
        regular = [row for row in rows if len(row) == width]
        if width < 2:
            return 0, False
        # "0 1\t2.5" and "a b 0,5" split evenly at the tab and the comma, but leave fields stuck together.
        stuck = sep != SPACE and all(re.fullmatch(r"-?\d+( +-?\d+)+", row[0]) for row in regular[-10:])
        if sep == ",":
            stuck = stuck or any(_has_decimal_commas(splits[other]) for other in ("|", SPACE))
        split_at_all = sum(len(row) > 1 for row in rows)
        return (len(regular) + split_at_all) / len(rows), not stuck

    # Under the right separator, quotes wrap whole fields.
    quoted = [text for text in texts if '"' in text]
    wrapping = [sep for sep in SEPARATORS if fit(sep)[0] and all(_quotes_wrap(text, sep) for text in quoted)]
    fits = {sep: fit(sep) if sep in (wrapping or SEPARATORS) else (0, False) for sep in SEPARATORS}
    best = max(SEPARATORS, key=lambda sep: fits[sep])
    # Spaces also turn up inside fields, so a mark that splits most lines evenly wins over them.
    marks = [sep for sep in SEPARATORS[:-1] if fits[sep][0] > 1.2 and fits[sep][1]]
    if best == SPACE and marks and marks[0] != "\t" and all(marks[0] in text for text in texts[-1:]):
        return marks[0]
    return best if fits[best][0] else SPACE


def _quotes_wrap(text: str, sep: str) -> bool:
    edge = r"[^ \t]" if sep == SPACE else f"[^{re.escape(sep)}]"
    return '"' not in re.sub(rf'(?<!{edge}) *"(?:[^"]|"")*+" *?(?!{edge})', "", text)


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    """Whether, split like this, every comma lies inside a number after the first two fields."""
    return all(
        len(row) > 2 and all(column > 1 and is_number(cell) for column, cell in enumerate(row) if "," in cell)
        for row in rows
    )


def usual_width(rows: list[list[str]]) -> int:
    widths = Counter(map(len, rows))
    if len(rows) > 1 and max(widths.values()) == 1 and column_names.named_ends(rows[0]):
        return max(len(rows[0]), len(rows[1]))
    return max(widths, key=lambda width: (widths[width], width > 1))
