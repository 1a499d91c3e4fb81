"""Edge lists with a syntax of their own: NetworkX's dictionaries and tuples, and separators of two characters."""

import ast
import re
from functools import lru_cache
from typing import Any

from gpucn.base.errors import InputError, option
from gpucn.io.options import ReadOptions
from gpucn.io.text.lines import SAMPLE_LINES, SPACE, START_BYTES, first_rows, lines, split
from gpucn.io.text.numbers import is_number, number_or_text

_DICTIONARY = rb"[ \t,;]\{(?:'[^\r\n]*)?\}[ \t]*(?![^\r\n])"
_ITEM = re.compile(
    r"""'([^']*)': (?:np\.\w+\(([^()]*)\)|('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\[[^]]*\]|\([^)]*\)|\{[^}]*\}|[^,}]*))"""
)
_TUPLE = rb"\((?:[^()\r\n\"]|\([^()\r\n\"]*\))*\)"
_LONG_SEPARATORS = ("::", "<->", "->", "--")


def first_line(data: bytes) -> bytes:
    return next((line.text for line in lines(data) if not line.is_comment), "").encode()


def with_plain_fields(data: bytes, options: ReadOptions) -> bytes:
    """Quote ids such as (0, 1), and put tabs for separators such as that of 1::2::5."""
    data = _without_final_semicolons(data)
    first = first_line(data)
    arrow = b"\t" if options.names_ends else b"\t->\t"  # a column of its own declares arcs
    two_tuples = rb"(?<![^\r\n])(%b)([ \t,;])(%b)" % (_TUPLE, _TUPLE)
    if re.match(two_tuples, first):
        return re.sub(two_tuples, rb'"\1"\2"\3"', data)
    if options.sep is None and b" -> " in first and b"\t" not in first and _has_spaced_names(first_rows(data)):
        return data.replace(b" -> ", arrow)
    if options.sep is None and not re.search(rb'[ \t,;|"]', first.strip()):
        for mark in map(str.encode, _LONG_SEPARATORS):
            if mark in first:
                return data.replace(mark, arrow if mark == b"->" else b"\t")
    return data


def _without_final_semicolons(data: bytes) -> bytes:
    """A spreadsheet that separates by semicolons leaves them at the ends of the lines of any other table."""
    rows = data[:START_BYTES].splitlines()[:SAMPLE_LINES] if b";" in data[:START_BYTES] else []
    ended = sum(bool(re.fullmatch(rb"[^;]*[^;\s][ \t,|][^;]*;+\s*", row)) for row in rows)
    return re.sub(rb";+[ \t]*(?![^\r\n])", b"", data) if 2 * ended > sum(map(bool, map(bytes.strip, rows))) else data


def _has_spaced_names(rows: list[list[str]]) -> bool:
    """Whether each row has an arrow, and some row is more than a word on each side of it and numbers."""
    is_plain = all(row[1:2] == ["->"] and all(map(is_number, row[3:])) for row in rows)
    return all("->" in row for row in rows) and not is_plain


def has_dictionaries(data: bytes) -> bool:
    """Whether the rows end in NetworkX's `{'weight': 2}`."""
    return re.search(_DICTIONARY, first_line(data)) is not None


def split_dictionaries(data: bytes) -> tuple[bytes, str, list[dict[str, Any]] | None]:
    """The text without its dictionaries, its separator, and the dictionary of each row, unless all are empty."""
    first = first_line(data)
    start = re.search(_DICTIONARY, first).start()  # type: ignore[union-attr]
    sep = chr(first[start])
    bare = re.sub(_DICTIONARY, b"", data)
    if sep == SPACE and len(split(first[:start].decode(), sep)) > 2:
        raise InputError(
            f"{first[:start].decode()!r} is more than two ids, so the names hold spaces, and nothing tells where the "
            f"first one ends; write the list with another delimiter, such as a tab, which {option('sep')} takes"
        )
    if b"{'" not in data:
        return bare, sep, None
    rows = (text for text in data.splitlines() if text.strip(b" \t,;") and not text.lstrip().startswith((b"#", b"%")))
    return (
        bare,
        sep,
        [_dictionary(text[found.start() :]) if (found := re.search(_DICTIONARY, text)) else {} for text in rows],
    )


def _dictionary(text: bytes) -> dict[str, Any]:
    return {key: _value(wrapped or plain) for key, wrapped, plain in _ITEM.findall(text.decode())}


@lru_cache(maxsize=1024)
def _value(text: str) -> Any:
    if re.fullmatch(r"""True|False|None|'([^'\\]|\\[\\'nrt])*'|"([^"\\]|\\[\\"nrt])*\"""", text):
        return ast.literal_eval(text)
    return number_or_text(text)
