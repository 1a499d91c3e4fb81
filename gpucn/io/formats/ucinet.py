"""UCINET's DL: a header of sizes, a layout and labels, then one or more matrices, lists of edges or lists of nodes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gpucn.base.errors import InputError, log
from gpucn.core import Array
from gpucn.core.memory import check_size
from gpucn.io import sides
from gpucn.io.declared import Declared, text_ids, with_attributes
from gpucn.io.options import ReadOptions
from gpucn.io.text.lines import all_lines
from gpucn.model.records import Records

_WORD = re.compile(r'"([^"]*)"|([^\s,]+)')
_LABELS = re.compile(r"(?i)\b(?:(row|col(?:umn)?|matrix|level)\s+)?labels(?:\s*(embedded)\s*:?|\s*:)")
_LAYOUTS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el1": "edgelist1", "el2": "edgelist2"}
_LAYOUTS |= {"nl1": "nodelist1", "nl2": "nodelist2", "edgelist": "edgelist1", "nodelist": "nodelist1"}

Lines = list[tuple[int, list[str]]]  # the number and the words of each


class _Entry(NamedTuple):
    line: int
    row: int
    column: int
    value: str | None
    matrix: int


@dataclass
class _Side:
    """The rows or the columns."""

    size: int | None
    labels: list[str] = field(default_factory=list)
    place: dict[str, int] = field(default_factory=dict)  # by the label in lower case, as UCINET compares them

    def declare(self, labels: list[str]) -> None:
        self.labels = labels
        self.place = {label.lower(): place for place, label in enumerate(labels)}

    def find(self, line: int, word: str, by_label: bool) -> int:
        if by_label:
            if word.lower() not in self.place:
                self.place[word.lower()] = len(self.labels)
                self.labels.append(word)
            place = self.place[word.lower()]
        else:
            place = int(word) - 1 if re.fullmatch(r"[0-9]{1,10}", word) else -1
        if self.size is not None and not 0 <= place < self.size:
            raise InputError(f"line {line}: {word[:40]!r} is not one of the {self.size:,} nodes that are declared")
        return place

    def ids(self) -> Array:
        size = len(self.labels) if self.size is None else self.size
        labels = self.labels + [str(number) for number in range(len(self.labels) + 1, size + 1) if self.labels]
        if len(set(labels) - {""}) == len(labels) == size:
            return text_ids(labels)
        if labels:
            log.info("the labels are incomplete or repeat, so the nodes have their numbers")
        return np.arange(1, size + 1)


class _Header:
    def __init__(self, text: str) -> None:
        first, *sections = _LABELS.split(text)
        groups = [sections[start : start + 3] for start in range(0, len(sections), 3)]
        # A setting may also follow the labels, on a line of its own.
        setting_line = r"(?im)^\s*(?:format|type|diagonal|n[rcm]?)\s*=.*|^\s*diagonal\s+(?:absent|present)\s*$"
        later = (text if embedded else "\n".join(re.findall(setting_line, text)) for _, embedded, text in groups)
        settings = "\n".join([first, *later]).lower()
        sizes = {key: int(size) for key, size in re.findall(r"\b(n[rcm]?)[\s=]+([0-9]{1,18})\b", settings)}
        layout = re.search(r"\b(?:format|type)[\s=]+(\w+)", settings)
        self.layout = "fullmatrix" if layout is None else _LAYOUTS.get(layout[1], layout[1])
        if self.layout not in _LAYOUTS.values():
            raise InputError(f"UCINET's layout {self.layout} is not read; export a full matrix or an edge list")
        self.has_diagonal = re.search(r"\bdiagonal[\s=]+absent", settings) is None
        self.matrices = sizes.get("nm", 1)
        self.rows = _Side(sizes.get("nr", sizes.get("n")))
        self.columns = _Side(sizes.get("nc", sizes.get("n")))
        self.relations = _Side(None)
        self.embedded: set[str] = set()
        check_size((self.rows.size or 0) + (self.columns.size or 0))
        for owner, embedded, text in groups:
            owners = {"r": ["rows"], "c": ["columns"], "": ["rows", "columns"]}.get(
                (owner or "")[:1].lower(), ["relations"]
            )
            self.embedded.update(owners if embedded else ())
            for side in (getattr(self, name) for name in owners if not embedded):
                side.declare(_labels(re.sub(setting_line, "", text), side.size))
        declares_two = "nr" in sizes and "nc" in sizes and (sizes["nr"] != sizes["nc"] or not self.rows.labels)
        labels_differ = (
            bool(self.rows.place and self.columns.place) and self.rows.place.keys() != self.columns.place.keys()
        )
        self.two_mode = self.layout.endswith("2") or declares_two or labels_differ


def read_dl(data: bytes, options: ReadOptions) -> Records:
    """Several matrices are relations among the same nodes, and their entries merge as repeated rows do."""
    # DL has no comments, so "#ai" is a label. People do write them above the header, or after a sign and a space.
    lines_above = next((number for number, line in enumerate(all_lines(data)) if line.strip()[:1] not in "#%"), 0)
    text = "\n".join(
        "" if number < lines_above or re.match(r"\s*[#%]+ ", line) else line
        for number, line in enumerate(all_lines(data))
    )
    if (start := re.search(r"(?im)^[ \t]*data\s*:", text) or re.search(r"(?i)\bdata\s*:", text)) is None:
        raise InputError("a UCINET DL file needs the word DATA: before its data")
    header = _Header(text[: start.start()])
    numbered_lines = enumerate(text[start.end() :].split("\n"), 1 + text.count("\n", 0, start.end()))
    lines = [(number, words) for number, line in numbered_lines if (words := _words(line))]
    is_list = "list" in header.layout
    two_mode = header.two_mode or (options.bipartite and not is_list)
    if is_list and not two_mode:
        header.columns = header.rows = header.rows if header.rows.labels else header.columns
    if not (is_list and len(header.embedded) == 2) and None in (header.rows.size, header.columns.size):
        raise InputError("the header must give the number of nodes, as in N=5, or NR and NC")
    entries = list((_listed_entries if is_list else _matrix_entries)(header, lines))

    u, v = (np.array([entry[end] for entry in entries], np.int32) for end in (1, 2))
    rows, columns = header.rows, header.columns
    if two_mode or (rows.place and columns.place and rows.place.keys() != columns.place.keys()):
        ends = sides.two_mode(rows.ids(), columns.ids(), u, v, None)
    else:
        if len(rows.place) == len(columns.labels) == columns.size:  # the same labels, perhaps in another order
            v = np.array([rows.place[label.lower()] for label in columns.labels], np.int32)[v]
        ends = Records((rows if rows.labels else columns).ids(), u, v, None, is_matrix=not is_list)
    values = [_attributes(entry, header) for entry in entries]
    declared = Declared(directed=False if header.layout.endswith("half") else None)
    return with_attributes(ends, values, options, lambda row: f"line {entries[row].line}", declared)


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def _labels(text: str, size: int | None) -> list[str]:
    """The words, or else the lines or the texts between commas if only those are as many as the nodes."""
    readings = [
        [label.strip().strip('"') for label in re.split(mark, text) if label.strip()] for mark in ("\n", "[,\n]")
    ]
    labels = next((labels for labels in [_words(text), *readings] if len(labels) == size), _words(text))
    if size is not None and len(labels) > size:
        raise InputError(
            f"the header has {len(labels):,} labels for {size:,} nodes; put quotes around those with spaces"
        )
    return labels


def _attributes(entry: _Entry, header: _Header) -> dict[str, str]:
    attributes = {} if entry.value is None else {"weight": entry.value}
    if header.matrices > 1:
        names = header.relations.labels
        attributes["relation"] = names[entry.matrix] if entry.matrix < len(names) else f"matrix {entry.matrix + 1}"
    return attributes


def _listed_entries(header: _Header, lines: Lines) -> Iterator[_Entry]:
    matrix = 0
    for line, (first, *rest) in lines:
        if first == "!":
            matrix += 1
            continue
        row = header.rows.find(line, first, "rows" in header.embedded)
        is_edge = header.layout.startswith("edge")
        if is_edge and len(rest) > 2:
            raise InputError(f"line {line} has {1 + len(rest)} fields, but an edge is two nodes and perhaps a value")
        for word in rest[:1] if is_edge else rest:
            column = header.columns.find(line, word, "columns" in header.embedded)
            yield _Entry(line, row, column, rest[1] if is_edge and len(rest) == 2 else None, matrix)


def _matrix_entries(header: _Header, lines: Lines) -> Iterator[_Entry]:
    """The cells are a stream of words, whatever the lines."""
    height = header.rows.size or 0
    width = header.columns.size or 0
    words = ((line, word) for line, words in lines for word in words if word != "!")

    def take() -> tuple[int, str]:
        if (word := next(words, None)) is None:
            raise InputError(f"the file is cut short: it declares {header.matrices:,} × {height:,} × {width:,} entries")
        return word

    for matrix in range(header.matrices if height * width > 1 - header.has_diagonal else 0):
        has_top = "columns" in header.embedded
        columns = [header.columns.find(*take(), True) for _ in range(width)] if has_top else range(width)
        for position in range(height):
            row = header.rows.find(*take(), True) if "rows" in header.embedded else position
            first = position if header.layout == "upperhalf" else 0
            stop = min(position + 1, width) if header.layout == "lowerhalf" else width
            for place in range(first, stop):
                if header.has_diagonal or place != position:
                    line, value = take()
                    if not re.fullmatch(r"0*\.?0*|(?i:na)", value):
                        yield _Entry(line, row, columns[place], value, matrix)
    if surplus := next(words, None):
        raise InputError(f"line {surplus[0]}: there are more entries than the header declares")
