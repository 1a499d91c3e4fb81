"""Collect the nodes and edges that a file declares, in any order."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import count
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gpucn.base.errors import InputError, log
from gpucn.core import Array
from gpucn.io.cells import Cells, packed
from gpucn.io.declared import Declared, arcs_among, text_ids, with_attributes
from gpucn.io.options import ReadOptions
from gpucn.model import arrow
from gpucn.model.ids import id_array
from gpucn.model.records import Records

BATCH = 1 << 9  # edges, which are turned into columns while they are still in the cache


class Declarations:
    """`where` words the place `at` which an item stands."""

    def __init__(self, where: Callable[[int], str] = "line {}".format) -> None:
        self.place: dict[Any, int] = {}
        self.graph: dict[Any, Any] = {}
        self.directed: bool | None = None
        self._where = where
        self._labels: list[Any] = []
        self._node_rows: list[dict[Any, Any]] = []
        self._waiting: list[Any] = []  # the arguments of `edge`, one call after another
        self._at = array("q")
        self._ends = Cells()  # the source and then the target of each edge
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
        self._waiting += at, source, target, attributes, is_arc
        if len(self._waiting) == 5 * BATCH:
            self._take_waiting()

    def _take_waiting(self) -> None:
        at, sources, targets, rows, marks = (self._waiting[first::5] for first in range(5))
        ends = [None] * (2 * len(at))
        ends[::2], ends[1::2] = sources, targets
        self._at.extend(at)
        self._ends.add_columns(len(ends), {"end": packed(ends)})
        self._marks += marks
        self._cells.add_rows(rows)
        self._waiting.clear()

    def records(self, options: ReadOptions, *, typed: bool = False, undeclared: bool = False) -> Records:
        """Nodes take their labels if those are complete and unique.

        Unless ids are `typed`, they are text, or integers if all are written so. With `undeclared`, an
        edge may bring new nodes.
        """
        self._take_waiting()
        distinct, numbers = self._numbered_ends()
        for number, node in [item for item in enumerate(distinct) if item[1] not in self.place]:
            if node is None or not undeclared:
                edge, end = divmod(int(np.argmax(numbers == number)), 2)
                fault = f"has no usable {('source', 'target')[end]}"
                fault = fault if node is None else f"uses the node {node!r}, which is not declared"
                raise InputError(f"{self._where(self._at[edge])}: an edge {fault}")
            self.node(0, node, {})
        u, v = np.fromiter(map(self.place.__getitem__, distinct), np.int32, len(distinct))[numbers.reshape(-1, 2).T]
        del distinct, numbers
        labelled = all(self._labels) and len(set(self._labels)) == len(self._labels)
        node_rows = self._node_rows
        if not labelled and any(self._labels):
            log.info("the labels are incomplete or repeat, so the nodes have their ids")
            node_rows = [{"label": label} | row for label, row in zip(self._labels, node_rows)]
        ids = self._labels if labelled else list(self.place)
        bare = Records(
            id_array(ids) if typed else text_ids(ids), np.ascontiguousarray(u), np.ascontiguousarray(v), None
        )
        declared = Declared(node_rows, self.graph, self.directed, are_arcs=arcs_among(self._marks, self.directed))
        return with_attributes(bare, self._cells, options, lambda row: self._where(self._at[row]), declared)

    def _numbered_ends(self) -> tuple[list[Any], Array]:
        """The distinct ids in the order in which edges bring them, and each end's number. An unusable id is None."""
        ends, self._ends = self._ends, Cells()
        if (text := ends.plain_text("end")) is not None and len(text):
            chunks = pc.dictionary_encode(text).chunks
            return chunks[-1].dictionary.to_pylist(), np.concatenate([arrow.to_numpy(x.indices) for x in chunks])
        number: dict[Any, int] = defaultdict(count().__next__)
        numbers = np.array([number[end if isinstance(end, Hashable) else None] for end in ends.values("end")], np.int32)
        return list(number), numbers
