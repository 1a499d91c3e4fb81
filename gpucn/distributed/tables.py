"""The pieces of a table on a cluster, as one `Source` with one plan."""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any, TypeVar

import pyarrow as pa

from gpucn.base.errors import InputError, holding_warnings, warn
from gpucn.core.partitions import collect, gather
from gpucn.distributed.cluster import Call, Cluster, DaskPartitions, map_tasks
from gpucn.distributed.sources import Files, FrameSource, open_table, start_of
from gpucn.io.opening import refuse_in_parts
from gpucn.io.options import ReadOptions
from gpucn.io.plans.planner import plan_for
from gpucn.io.plans.sources import Source, Table
from gpucn.io.plans.tables import complete_rows
from gpucn.io.text.lines import START_BYTES
from gpucn.io.text.parts import has_rows
from gpucn.model.plan import Plan

T = TypeVar("T")


class PartitionedTable(Source):
    """The pieces are not stored: each pass reads them anew."""

    def __init__(self, cluster: Cluster, pieces: Files | FrameSource, options: ReadOptions) -> None:
        self.cluster = cluster
        self.pieces = pieces
        self._warned = set[str]()
        self._first = 0  # the first piece that has rows
        if isinstance(pieces, FrameSource):
            super().__init__(pieces.sample)
        elif (table := pieces.parquet_table()) is not None:
            super().__init__(table, pieces.format)
        else:
            super().__init__(self._starts(pieces), pieces.format)
        self.plan = plan_for(self, options)
        self._skips_incomplete = options.skip_incomplete
        refuse_in_parts(self.plan)

    def ask(self, plan: Plan, question: Callable[..., T], *args: Any, lazily: bool = False) -> Iterator[T]:
        refuse_in_parts(plan)
        for only in range(len(self.pieces)) if lazily else [None]:
            yield from gather(self._run(_on_table, plan, question, *args, only=only))

    def describe(self, part: int, fault: str) -> str:
        return self.pieces.describe(part, fault)

    def map_partitions(self, step: Callable[..., Any], *args: Any) -> DaskPartitions:
        """`step(table, *args)` on each piece."""
        return self._run(_on_table, self.plan, _on_complete_rows, self.plan, self._skips_incomplete, step, *args)

    def _starts(self, files: Files) -> list[bytes]:
        """The start of each of the first texts, until they are enough to plan by."""
        starts: list[bytes] = []
        for piece in files.first_of_each_file():
            if (start := gather(self._run(start_of, only=piece))[0]).strip():
                self._first = self._first if any(map(has_rows, starts)) else piece
                starts.append(start)
            if sum(map(len, starts)) > START_BYTES:
                break
        return starts or [b""]

    def _run(self, step: Callable[..., Any], *args: Any, only: int | None = None) -> DaskPartitions:
        """`step(piece, is_first, *args)` on each piece. It waits, to name the piece in an error or a warning."""
        pieces = range(len(self.pieces)) if only is None else [only]
        calls = [Call(_holding_warnings, (None, step, is_first, *args), {0: ""}) for is_first in (False, True)]
        futures = self.cluster.client.compute([self.pieces.task(calls[at == self._first], at) for at in pieces])
        for piece, future in zip(pieces, futures):
            if isinstance(error := future.exception(), ValueError | OSError | pa.ArrowException):
                raise InputError(self.describe(piece, str(error))) from None
        results: DaskPartitions[Any] = DaskPartitions(self.cluster, futures, self.cluster.workers_of(futures))
        for piece, messages in zip(pieces, collect(itemgetter(1), results)):
            for message in sorted(set(messages) - self._warned):
                self._warned.add(message)
                warn(self.describe(piece, message))
        return map_tasks(itemgetter(0), results)


def _holding_warnings(piece: Any, step: Callable[..., Any], *args: Any) -> tuple[Any, list[str]]:
    with holding_warnings() as messages:
        return step(piece, *args), messages


def _on_table(piece: Any, is_first: bool, plan: Plan, step: Callable[..., Any], *args: Any) -> Any:
    return step(open_table(piece, plan, is_first), *args)


def _on_complete_rows(table: Table, plan: Plan, skip_incomplete: bool, step: Callable[..., Any], *args: Any) -> Any:
    return step(complete_rows(table, plan, ReadOptions(skip_incomplete=skip_incomplete)), *args)
