"""Run the steps of `kernels.parts` as Dask tasks."""

import ctypes
import sys
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import groupby
from typing import Any

import dask
import numpy as np
import pyarrow as pa
from dask.sizeof import sizeof
from distributed import Future, get_client

from gpucn import settings
from gpucn.errors import UsageError, spelling
from gpucn.io.records import Records
from gpucn.kernels import Edges, move
from gpucn.kernels.parts import Spread, Step, added, each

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
        self.device = "cpu"  # where the parts are
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        self._addresses = sorted(workers)
        self.threads: int = sum(worker["nthreads"] for worker in workers.values())
        self.memory_per_task: float = min((w["memory_limit"] or np.inf) / w["nthreads"] for w in workers.values())

    def homes(self, count: int) -> list[str]:
        """A worker for each part. Neighbouring parts share one, since their results are combined first."""
        return [self._addresses[part * len(self._addresses) // count] for part in range(count)]

    def homes_of(self, done: list[Future]) -> list[str]:
        """Where these results are."""
        holders = self.client.who_has(done)
        return [(*holders.get(future.key, ()), other)[0] for future, other in zip(done, self.homes(len(done)))]

    def run(
        self, task: Callable[..., Any], homes: Sequence[str], *columns: Sequence[Any], priority: int = 0
    ) -> list[Future]:
        """`task` on each row of the columns. It runs at its home if that worker is alive, so the edges stay put."""
        name, token, futures = _name(task), uuid.uuid4().hex, []
        # Node vectors go within the graph. Scattered ones could not be recomputed after the loss of a worker.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": 2**62}):
            for home, group in groupby(range(len(homes)), homes.__getitem__):
                rows = list(group)
                futures += self.client.map(
                    task,
                    *([column[row] for row in rows] for column in columns),
                    key=[f"{name}-{token}-{row}" for row in rows],
                    workers=[home],
                    allow_other_workers=True,
                    priority=priority,
                )
        return futures

    def send(self, value: Any) -> Future:
        """Put node vectors on the cluster, on the device of the parts."""
        return self.run(Call(moved, (value, self.device)), self._addresses[:1], [None])[0]

    def fetch(self, futures: list[Future], homes: Sequence[str]) -> list[Any]:
        """The results, on the host of the client."""
        if self.device == "gpu":
            futures = self.run(partial(moved, device="cpu"), homes, futures)
        return list(self.client.gather(futures))


class Parts(Spread):
    """A future, or a small value, for each part."""

    def __init__(self, cluster: Cluster, items: Sequence[Any], homes: Sequence[str]) -> None:
        self.cluster, self.items, self.homes = cluster, items, homes

    @property
    def count(self) -> int:
        return len(self.items)

    def each(self, step: Step, args: Sequence[Any]) -> "Parts":
        args = [self.shared(arg) if _is_large(arg) else arg for arg in args]
        slots = tuple(slot for slot, arg in enumerate(args) if isinstance(arg, Parts))
        call = Call(step, tuple(None if isinstance(arg, Parts) else arg for arg in args), slots, self.cluster.device)
        return Parts(
            self.cluster, self.cluster.run(call, self.homes, *(args[slot].items for slot in slots)), self.homes
        )

    def total(self, step: Step, args: Sequence[Any], by: Step) -> Any:
        return reduce(by, self.cluster.fetch(*self._combined(step, args, by)))

    def pooled(self, start: "Parts", step: Step, args: Sequence[Any]) -> "Parts":
        terms = [start.items[0], *self._combined(step, args, added)[0]]
        return Parts(self.cluster, self.cluster.run(_sum_by(added), self.homes[:1], [terms]) * self.count, self.homes)

    def _combined(self, step: Step, args: Sequence[Any], by: Step) -> tuple[list[Future], Sequence[str]]:
        """The results of a step, combined by a fixed tree until few are left, and their homes."""
        futures, homes = list(self.each(step, args).items), self.homes
        while len(futures) > FAN_IN:
            groups, homes = [futures[at : at + FAN_IN] for at in range(0, len(futures), FAN_IN)], homes[::FAN_IN]
            futures = self.cluster.run(_sum_by(by), homes, groups, priority=1)
        return futures, homes

    def listed(self, step: Step, args: Sequence[Any]) -> list[Any]:
        return self.cluster.fetch(list(self.each(step, args).items), self.homes)

    def item(self, index: int) -> "Parts":
        return self.each(_item, [self, index])

    def dealt(self, values: Sequence[Any]) -> "Parts":
        return Parts(self.cluster, [_Sealed(value) for value in values], self.homes)

    def shared(self, value: Any) -> "Parts":
        return Parts(self.cluster, [self.cluster.send(value)] * self.count, self.homes)

    def subset(self, parts: Sequence[int]) -> "Parts":
        return Parts(self.cluster, [self.items[part] for part in parts], [self.homes[part] for part in parts])

    def regrouped(self, wanted: Sequence[Sequence[tuple[int, int]]], homes: Sequence[str]) -> "Parts":
        """Each part holds a sequence. For each list of (part, index) in `wanted`, gather those items at its home."""
        picks = sorted({pick for group in wanted for pick in group})
        sources = self.subset([part for part, _ in picks])
        pieces = dict(zip(picks, each(_item, sources, sources.dealt([index for _, index in picks])).items))
        return Parts(self.cluster, [[pieces[pick] for pick in group] for group in wanted], homes)

    def shuffled(self, homes: Sequence[str]) -> "Parts":
        """Each part holds a piece for each of `homes`. Give each home its pieces, in the order of the parts."""
        return self.regrouped([[(part, to) for part in range(self.count)] for to in range(len(homes))], homes)


def moved(value: Any, device: str) -> Any:
    """`value` with its arrays of numbers on `device`."""
    return _for_arrays(value, lambda array: move(array, device))


def _item(sequence: Sequence[Any], index: int) -> Any:
    """Views are copied, or they would keep memory alive that Dask cannot see or spill."""
    return _for_arrays(sequence[index], lambda array: array if getattr(array, "base", None) is None else array.copy())


def _for_arrays(value: Any, change: Callable[[Any], Any]) -> Any:
    """Also within tuples and lists."""
    if isinstance(value, tuple | list):
        return getattr(type(value), "_make", type(value))(_for_arrays(item, change) for item in value)
    is_array = isinstance(value, (np.ndarray, getattr(sys.modules.get("cupy"), "ndarray", ())))
    return change(value) if is_array and value.dtype.kind in "biuf" else value


@dataclass(frozen=True)
class _Sealed:
    """Hides a value from Dask, which would search a tuple or a list for tasks."""

    value: Any


class Call:
    """A step with its common arguments. The task brings those of its own part, for the `slots`."""

    def __init__(self, step: Step, args: tuple[Any, ...], slots: tuple[int, ...] = (), device: str = "cpu") -> None:
        self.step, self.args, self.slots, self.device, self.spelling = step, args, slots, device, spelling.get()

    def __call__(self, *own: Any) -> Any:
        args = [moved(arg, "gpu") for arg in self.args] if self.device == "gpu" else list(self.args)
        for slot, value in zip(self.slots, own):
            if isinstance(value, Edges):  # a copy, or the rows that a step builds would stay, unknown to Dask
                value = replace(value)
            args[slot] = value.value if isinstance(value, _Sealed) else value
        token, started = spelling.set(self.spelling), time.monotonic()
        try:
            with settings.options(threads=1, progress=False):  # the worker's threads run other tasks
                return self.step(*args)
        finally:
            spelling.reset(token)
            if time.monotonic() - started > LONG_TASK:
                _return_free_memory()


def _sum_by(by: Step) -> Call:
    return Call(reduce, (by, None), (1,))


def _return_free_memory() -> None:
    """Dask counts what the allocators keep against the worker's limit, cannot spill it, and would pause for good."""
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
