"""Collect the nodes and edges that a file declares, in any order."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import count
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, log
from gpucn.io.declared import Cells, Declared, arcs_among, text_ids, with_attributes
from gpucn.io.options import ReadOptions
from gpucn.model.ids import id_array
from gpucn.model.records import Records


class Declarations:
    """An edge leaves no Python object behind but its values. `where` words the place `at` which an item stands."""

    def __init__(self, where: Callable[[int], str] = "line {}".format) -> None:
        self.place: dict[Any, int] = {}
        self.graph: dict[Any, Any] = {}
        self.directed: bool | None = None
        self._where = where
        self._labels: list[Any] = []
        self._node_rows: list[dict[Any, Any]] = []
        self._end_number: dict[Any, int] = defaultdict(count().__next__)  # in the order in which edges bring them
        self._edges = array("q")  # of each: its place, and the numbers of its ends
        self._marks: list[bool | None] = []  # whether each is an arc, if it says so itself
        self._cells = Cells()

    def node(self, at: int, node: Any, attributes: dict[Any, Any], label: Any = None) -> None:
        """The `label` may serve as the id."""
        if node is None or not isinstance(node, Hashable):
            raise InputError(f"{self._where(at)}: a node has no usable id")
        if node in self.place:
            raise InputError(f"{self._where(at)}: the node {node!r} is declared twice")
        self.place[node] = len(self._labels)
        self._labels.append(label)
        self._node_rows.append(attributes)

    def label_by(self, name: str) -> None:
        """Let an attribute of the nodes be their ids, if it is complete and unique."""
        labels = [row.get(name) for row in self._node_rows]
        if all(labels) and len(set(labels)) == len(labels):
            self._labels = [row.pop(name) for row in self._node_rows]

    def edge(self, at: int, source: Any, target: Any, attributes: dict[Any, Any], is_arc: bool | None = None) -> None:
        try:
            if source is None or target is None:
                raise TypeError
            self._edges.extend((at, self._end_number[source], self._end_number[target]))
        except TypeError:
            role = "target" if source is not None and isinstance(source, Hashable) else "source"
            raise InputError(f"{self._where(at)}: an edge has no usable {role}") from None
        self._marks.append(is_arc)
        self._cells.append(attributes)

    def records(self, options: ReadOptions, *, typed: bool = False, undeclared: bool = False) -> Records:
        """Nodes take their labels if those are complete and unique.

        Unless ids are `typed`, they are text, or integers if all are written so. With `undeclared`, an
        edge may bring new nodes.
        """
        at, *ends = np.array(self._edges, np.int64).reshape(-1, 3).T
        for node, number in [item for item in self._end_number.items() if item[0] not in self.place]:
            if not undeclared:
                first = at[np.argmax((ends[0] == number) | (ends[1] == number))]
                raise InputError(f"{self._where(first)}: an edge uses the node {node!r}, which is not declared")
            self.node(0, node, {})
        place = np.fromiter(map(self.place.__getitem__, self._end_number), np.int32, len(self._end_number))
        labelled = all(self._labels) and len(set(self._labels)) == len(self._labels)
        node_rows = self._node_rows
        if not labelled and any(self._labels):
            log.info("the labels are incomplete or repeat, so the nodes have their ids")
            node_rows = [{"label": label} | row for label, row in zip(self._labels, node_rows)]
        ids = self._labels if labelled else list(self.place)
        bare = Records(id_array(ids) if typed else text_ids(ids), place[ends[0]], place[ends[1]], None)
        declared = Declared(node_rows, self.graph, self.directed, are_arcs=arcs_among(self._marks, self.directed))
        return with_attributes(bare, self._cells, options, lambda row: self._where(int(at[row])), declared)
