"""Run the steps of `core.partitions` as Dask tasks."""

import ctypes
import sys
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import groupby
from typing import Any, TypeVar

import dask
import numpy as np
import pyarrow as pa
from dask.sizeof import sizeof
from distributed import Future, get_client

from gpucn.base import settings
from gpucn.base.errors import UsageError, spelling
from gpucn.core import Edges
from gpucn.core.arrays import map_arrays, moved
from gpucn.core.partitions import Partitioned
from gpucn.model.records import Records

FAN_IN = 4  # results that one task combines
SMALL = 1 << 14  # bytes of an argument that travel within each task
LONG_TASK = 0.05  # seconds


class Cluster:
    """The current client and its workers."""

    def __init__(self) -> None:
        try:
            self.client = get_client()
        except ValueError:
            raise UsageError("a Dask frame needs a client; start one with dask.distributed.Client()") from None
        self.client.wait_for_workers(1)
        self.device = "cpu"  # where the partitions are
        running = self.client.scheduler_info(n_workers=-1)["workers"]
        self._addresses = sorted(running)
        self.threads: int = sum(worker["nthreads"] for worker in running.values())
        self.memory_per_task: float = min((w["memory_limit"] or np.inf) / w["nthreads"] for w in running.values())

    def workers(self, count: int) -> list[str]:
        """A worker for each partition. Neighbouring partitions share one, since their results are combined first."""
        return [self._addresses[partition * len(self._addresses) // count] for partition in range(count)]

    def workers_of(self, done: list[Future]) -> list[str]:
        """Where these results are."""
        holders = self.client.who_has(done)
        return [(*holders.get(future.key, ()), other)[0] for future, other in zip(done, self.workers(len(done)))]

    def run(
        self, task: Callable[..., Any], workers: Sequence[str], *columns: Sequence[Any], priority: int = 0
    ) -> list[Future]:
        """`task` on each row of the columns. It runs on its worker if that is alive, so the edges stay put."""
        name = _name(task)
        token = uuid.uuid4().hex
        futures = []
        # Node vectors travel inside the task graph. Dask could not recompute scattered data after losing a worker.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": 2**62}):
            for worker, group in groupby(range(len(workers)), workers.__getitem__):
                rows = list(group)
                futures += self.client.map(
                    task,
                    *([column[row] for row in rows] for column in columns),
                    key=[f"{name}-{token}-{row}" for row in rows],
                    workers=[worker],
                    allow_other_workers=True,
                    priority=priority,
                )
        return futures

    def send(self, value: Any) -> Future:
        """Put node vectors on the cluster, on the device of the partitions."""
        return self.run(Call(moved, (value, self.device)), self._addresses[:1], [None])[0]

    def fetch(self, futures: list[Future], workers: Sequence[str]) -> list[Any]:
        """The results, on the host of the client."""
        if self.device == "gpu":
            futures = self.run(partial(moved, device="cpu"), workers, futures)
        return list(self.client.gather(futures))


T = TypeVar("T")
R = TypeVar("R")


class DaskPartitions(Partitioned[T]):
    """A future, or a small value, for each partition."""

    attribute = ""  # see `Column`

    def __init__(self, cluster: Cluster, items: Sequence[Any], workers: Sequence[str]) -> None:
        self.cluster = cluster
        self.items = items
        self.workers = workers

    @property
    def count(self) -> int:
        return len(self.items)

    def map_partitions(self, step: Callable[..., Any], args: Sequence[Any]) -> "DaskPartitions[Any]":
        args = [self.broadcast(arg) if _is_large(arg) else arg for arg in args]
        slots = {slot: arg.attribute for slot, arg in enumerate(args) if isinstance(arg, DaskPartitions)}
        call = Call(
            step, tuple(None if isinstance(arg, DaskPartitions) else arg for arg in args), slots, self.cluster.device
        )
        return DaskPartitions(
            self.cluster, self.cluster.run(call, self.workers, *(args[slot].items for slot in slots)), self.workers
        )

    def reduce_partitions(self, step: Callable[..., Any], args: Sequence[Any], by: Callable[..., Any]) -> Any:
        return reduce(by, self.cluster.fetch(*self._combined(step, args, by)))

    def all_reduce(self, step: Callable[..., R], args: Sequence[Any], by: Callable[[R, R], R]) -> "DaskPartitions[R]":
        terms = self._combined(step, args, by)[0]
        return self._same_on_all(self.cluster.run(_sum_by(by), self.workers[:1], [terms])[0])

    def map_once(self, function: Callable[..., R], args: Sequence[Any]) -> "DaskPartitions[R]":
        args = [arg.subset([0]) if isinstance(arg, DaskPartitions) else arg for arg in args]
        return self._same_on_all(map_tasks(function, *args).items[0])

    def _same_on_all(self, future: Future) -> "DaskPartitions[Any]":
        return DaskPartitions(self.cluster, [future] * self.count, self.workers)

    def _combined(
        self, step: Callable[..., Any], args: Sequence[Any], by: Callable[..., Any]
    ) -> tuple[list[Future], Sequence[str]]:
        """The results of a step, combined by a fixed tree until few are left, and their workers."""
        futures = list(self.map_partitions(step, args).items)
        workers = self.workers
        while len(futures) > FAN_IN:
            groups = [futures[at : at + FAN_IN] for at in range(0, len(futures), FAN_IN)]
            workers = workers[::FAN_IN]
            futures = self.cluster.run(_sum_by(by), workers, groups, priority=1)
        return futures, workers

    def collect(self, step: Callable[..., Any], args: Sequence[Any]) -> list[Any]:
        return self.cluster.fetch(list(self.map_partitions(step, args).items), self.workers)

    def select_item(self, index: int) -> "DaskPartitions[Any]":
        return self.map_partitions(_item, [self, index])

    def distribute(self, values: Sequence[Any]) -> "DaskPartitions[Any]":
        return DaskPartitions(self.cluster, [_Sealed(value) for value in values], self.workers)

    def broadcast(self, value: Any) -> "DaskPartitions[Any]":
        return self._same_on_all(self.cluster.send(value))

    def subset(self, partitions: Sequence[int]) -> "DaskPartitions[Any]":
        return DaskPartitions(
            self.cluster,
            [self.items[partition] for partition in partitions],
            [self.workers[partition] for partition in partitions],
        )

    def regrouped(self, wanted: Sequence[Sequence[tuple[int, int]]], workers: Sequence[str]) -> "DaskPartitions[Any]":
        """Gather items of the sequences that the partitions hold: on each worker, its list of (partition, index)."""
        picks = sorted({pick for group in wanted for pick in group})
        sources = self.subset([partition for partition, _ in picks])
        pieces = dict(zip(picks, map_tasks(_item, sources, sources.distribute([index for _, index in picks])).items))
        return DaskPartitions(self.cluster, [[pieces[pick] for pick in group] for group in wanted], workers)

    def shuffled(self, workers: Sequence[str]) -> "DaskPartitions[Any]":
        """Each partition holds a piece for each of `workers`. Give each worker its pieces, in partition order."""
        return self.regrouped(
            [[(partition, to) for partition in range(self.count)] for to in range(len(workers))], workers
        )


class Column(DaskPartitions[Any]):
    """One attribute of each partition, as an argument of a step. The task looks it up, so Dask holds no second copy."""

    def __init__(self, partitions: DaskPartitions[Any], attribute: str) -> None:
        super().__init__(partitions.cluster, partitions.items, partitions.workers)
        self.attribute = attribute


def map_tasks(step: Callable[..., R], *args: Any) -> DaskPartitions[R]:
    """`core.partitions.map_partitions`, where some argument is known to be on a cluster."""
    return next(arg for arg in args if isinstance(arg, DaskPartitions)).map_partitions(step, args)


def _item(sequence: Sequence[Any], index: int) -> Any:
    """That item, with views copied: they would keep memory alive that Dask cannot see or spill."""
    return map_arrays(sequence[index], lambda array: array if getattr(array, "base", None) is None else array.copy())


@dataclass(frozen=True)
class _Sealed:
    """Hides a value from Dask, which would search a tuple or a list for tasks."""

    value: Any


class Call:
    """A step with the arguments that all partitions share. A task passes its own, which fill the `slots`."""

    def __init__(
        self, step: Callable[..., Any], args: tuple[Any, ...], slots: dict[int, str] | None = None, device: str = "cpu"
    ) -> None:
        self.step = step
        self.args = args
        self.slots = slots or {}  # with the attribute that each takes, if any
        self.device = device
        self.spelling = spelling.get()

    def __call__(self, *own: Any) -> Any:
        args = [moved(arg, "gpu") for arg in self.args] if self.device == "gpu" else list(self.args)
        for (slot, attribute), value in zip(self.slots.items(), own):
            if attribute:
                value = getattr(value, attribute)
            elif isinstance(value, Edges):  # a copy, or a CSR that the step builds would stay in memory unseen by Dask
                value = replace(value)
            args[slot] = value.value if isinstance(value, _Sealed) else value
        token = spelling.set(self.spelling)
        started = time.monotonic()
        try:
            with settings.options(threads=1, progress=False):  # the worker's threads run other tasks
                return self.step(*args)
        finally:
            spelling.reset(token)
            if time.monotonic() - started > LONG_TASK:
                _return_free_memory()


def _sum_by(by: Callable[..., Any]) -> Call:
    return Call(reduce, (by, None), {1: ""})


def _return_free_memory() -> None:
    """Hand freed memory back to the system.

    Dask counts what the allocators keep against a worker's limit. It cannot spill that,
    so the worker would pause for good.
    """
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _name(task: Any) -> str:
    step = getattr(task, "step", task)
    return "gpucn_" + getattr(getattr(step, "func", step), "__name__", "step").strip("_<>")


def _is_large(arg: Any) -> bool:
    return isinstance(arg, np.ndarray | tuple) and sizeof(arg) > SMALL


@sizeof.register(Edges)
@sizeof.register(Records)
def _size_of_arrays(holder: Any) -> int:
    return sum(map(sizeof, vars(holder).values()))
