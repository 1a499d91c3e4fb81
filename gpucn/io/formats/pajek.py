"""Pajek networks (.net), with their relations and two modes, also within a project (.paj) or as Infomap writes them."""

import re
from typing import Any, NamedTuple

import numpy as np

from gpucn.base.errors import InputError, log
from gpucn.core import Array
from gpucn.core.memory import check_size
from gpucn.io import sides
from gpucn.io.declared import Declared, text_ids, with_attributes
from gpucn.io.options import ReadOptions
from gpucn.io.text.lines import all_lines
from gpucn.io.text.numbers import is_number, number_or_text
from gpucn.model.copies import PLAIN, Copies
from gpucn.model.records import Records

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix", "*links", "*bipartite")  # the last two are Infomap's
_NODE_VALUES = ("*partition", "*vector")
_OTHER_OBJECTS = ("*permutation", "*cluster", "*hierarchy", "*description")
_SHAPES = {"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"}


class _Section(NamedTuple):
    line: int
    words: list[str]  # of its heading, which starts with a star
    rows: list[tuple[int, list[str]]]  # the number and the words of each line

    @property
    def kind(self) -> str:
        return self.words[0].lower().partition(":")[0]


class _Link(NamedTuple):
    line: int
    source: int
    target: int
    attributes: dict[str, Any]


def read_pajek(data: bytes, options: ReadOptions) -> Records:
    """Relations merge as repeated rows do. A project's partitions and vectors are attributes of the nodes."""
    network = _Network(options.attributes)
    current = "*network"  # the object that the sections belong to
    name = ""
    networks = 0
    values: list[tuple[str, _Section]] = []  # which may come before their network
    for section in _sections(data):
        kind = section.kind
        if kind in ("*network", *_NODE_VALUES, *_OTHER_OBJECTS):
            current = kind
            name = " ".join(section.words[1:])
        elif kind not in ("*vertices", *_LINKS):
            raise InputError(f"line {section.line}: {section.words[0][:40]} is not a section of a Pajek network")
        elif current in _NODE_VALUES and networks <= 1:
            values.append((name or current[1:], section))
        elif current == "*network":
            networks += kind == "*vertices"
            if kind == "*vertices" and networks == 1:
                network.add_vertices(section, name)
            elif networks <= 1:
                network.add_links(section)
    if not networks:
        raise InputError("a Pajek file needs a *Vertices line")
    if networks > 1:
        raise InputError(f"this Pajek project has {networks} networks; save the one to read alone, as a .net file")
    for name, section in values:
        network.add_values(name, section)
    return network.records(options)


def _sections(data: bytes) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(all_lines(data), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if not words or line.lstrip().startswith(("%", "#")):
            continue
        if line.lstrip().startswith("*"):
            sections.append(_Section(number, words, []))
        elif sections and sections[-1].kind == "*network":
            raise InputError(f"line {number}: expected *Vertices")
        elif sections:  # what stands above the first is a title
            sections[-1].rows.append((number, words))
    return sections


class _Network:
    def __init__(self, typed: bool) -> None:
        self._typed = typed  # whether attributes are kept, and so are worth converting
        self._n = 0
        self._first_side = 0  # 0 unless it is two-mode
        self._labels: dict[int, str] = {}
        self._node_rows: dict[int, dict[str, Any]] = {}
        self._links: list[_Link] = []
        self._are_arcs: list[bool] = []  # for each link
        self._kinds: set[str] = set()
        self._name = ""

    def add_vertices(self, section: _Section, name: str) -> None:
        sizes = [int(word) for word in section.words[1:3] if re.fullmatch(r"[0-9]{1,18}", word)]
        if not sizes:
            raise InputError(f"line {section.line}: *Vertices must give their number")
        check_size(sizes[0])
        self._n = sizes[0]
        self._first_side = sizes[1] if len(sizes) > 1 and sizes[1] < sizes[0] else 0
        self._name = name
        for line, words in section.rows:
            vertex = self._vertex(line, words[0])
            self._labels[vertex] = words[1] if len(words) > 1 else ""
            rest = words[2:]
            attributes: dict[str, Any] = {}
            for axis in "xyz":
                if rest and is_number(rest[0]):
                    attributes[axis] = self._value(rest.pop(0))
            if rest and rest[0].lower() in _SHAPES:
                attributes["shape"] = rest.pop(0)
            self._node_rows[vertex] = attributes | self._pairs(rest)

    def add_values(self, name: str, section: _Section) -> None:
        if len(section.rows) == self._n:
            for vertex, (_, words) in enumerate(section.rows):
                self._node_rows.setdefault(vertex, {})[name] = self._value(words[0])

    def add_links(self, section: _Section) -> None:
        self._read_links(section)
        self._are_arcs += [section.kind.startswith(("*arcs", "*matrix"))] * (len(self._links) - len(self._are_arcs))

    def _read_links(self, section: _Section) -> None:
        self._kinds.update([section.kind] if section.rows else [])
        if section.kind == "*bipartite":
            self._first_side = self._vertex(section.line, "".join(section.words[1:2]))
        heading = re.fullmatch(r"\S+?\s*:\s*(\d+)\s*(.*)", " ".join(section.words))
        relation = {} if heading is None else {"relation": heading[2] or heading[1]}
        if section.kind == "*matrix":
            return self._add_matrix(section, relation)
        for line, words in section.rows:
            attributes: dict[str, Any] = dict(relation)
            if prefix := re.fullmatch(r"(\d+):(\d*)", words[0]):
                attributes["relation"] = prefix[1]
                words = [prefix[2], *words[1:]] if prefix[2] else words[1:]
            if len(words) < (1 if section.kind.endswith("list") else 2):
                raise InputError(f"line {line}: expected two vertices")
            source = self._vertex(line, words[0])
            if section.kind.endswith("list"):
                self._links += [_Link(line, source, self._vertex(line, word), attributes) for word in words[1:]]
                continue
            # Drawing options may follow the weight, in pairs that start with a word, and times in brackets.
            rest = [word for word in words[2:] if not word.startswith("[")]
            if rest and (is_number(rest[0]) or len(rest) % 2):
                attributes["weight"] = rest.pop(0)
            style = self._pairs(rest)  # nested, so that the width of a line is never taken for a weight
            attributes |= {"style": style} if style else {}
            self._links.append(_Link(line, source, self._vertex(line, words[1]), attributes))

    def records(self, options: ReadOptions) -> Records:
        links = self._links
        u, v = (np.array([link[end] for link in links], np.int32) for end in (1, 2))
        # All vertices have numbers of their own, so only a matrix of one side by the other needs the sides.
        is_two_mode = self._first_side and (options.bipartite or self._kinds & {"*matrix", "*bipartite"})
        if is_two_mode:
            nodes = sides.joined_ids(self._ids(0, self._first_side), self._ids(self._first_side, self._n))
        else:
            nodes = self._ids(0, self._n)
        declared = Declared(
            [self._node_rows.get(vertex, {}) for vertex in range(self._n)] if any(self._node_rows.values()) else (),
            {"name": self._name} if self._name else {},
            directed=None if "*links" in self._kinds else False,
            copies=Copies.of_sides(self._first_side) if is_two_mode else PLAIN,
            are_arcs=() if self._kinds & {"*links", "*matrix"} else self._are_arcs,
        )
        rows = [link.attributes for link in links]
        return with_attributes(
            Records(nodes, u, v, None), rows, options, lambda row: f"line {links[row].line}", declared
        )

    def _add_matrix(self, section: _Section, relation: dict[str, str]) -> None:
        cells = [(line, word) for line, words in section.rows for word in words]
        is_square = len(cells) == self._n**2 or not self._first_side
        offset = 0 if is_square else self._first_side
        height = self._n if is_square else self._first_side
        width = self._n - offset
        if len(cells) != height * width:
            raise InputError(
                f"line {section.line}: the *Matrix has {len(cells):,} entries, "
                f"where {height:,} rows of {width:,} need {height * width:,}"
            )
        if is_square:
            self._kinds = self._kinds - {"*matrix"} | {"*arcs"}
        for position, (line, word) in enumerate(cells):
            if not re.fullmatch(r"0*[.,]?0*", word):
                self._links.append(
                    _Link(line, position // width, offset + position % width, {"weight": word} | relation)
                )

    def _vertex(self, line: int, word: str) -> int:
        if not re.fullmatch(r"[0-9]{1,10}", word) or not 1 <= int(word) <= self._n:
            raise InputError(f"line {line}: {word[:40]!r} is not a vertex from 1 to {self._n}")
        return int(word) - 1

    def _ids(self, start: int, stop: int) -> Array:
        labels = {vertex: label for vertex, label in self._labels.items() if start <= vertex < stop and label}
        if len(set(labels.values())) == stop - start:
            return text_ids(labels[vertex] for vertex in range(start, stop))
        if labels:
            log.info("the labels are incomplete or repeat, so the nodes have their numbers")
        for vertex, label in labels.items():
            self._node_rows[vertex]["label"] = label
        return np.arange(start + 1, stop + 1)

    def _pairs(self, words: list[str]) -> dict[str, Any]:
        return {key: self._value(value) for key, value in zip(words[::2], words[1::2])}

    def _value(self, word: str) -> Any:
        return number_or_text(word) if self._typed else word
