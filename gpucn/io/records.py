"""Edges as a reader found them, and the options that steer the reader."""

import os
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gpucn import arguments
from gpucn.errors import InputError, UsageError, option
from gpucn.kernels import Array, Edges, move
from gpucn.kernels.edges import MAX_NODES
from gpucn.kernels.interface import device_of

MERGES = ("max", "sum", "mean", "min", "count")
MAX_NESTING = 100
BYTES_PER_ROW = 64  # of a result, while it is being made
BYTES_PER_NODE = 64  # what a graph and a few node vectors need


class NoSuchColumn(InputError):
    """`source`, `target` or `weight` names something that the input lacks."""


class _Unstated(str):
    """A default that can be told from the same word given on purpose."""


DEFAULT_MERGE: str = _Unstated("max")


@dataclass(frozen=True)
class Reading:
    """The options of `read` and `Graph`."""

    source: Hashable = None
    target: Hashable = None
    weight: Hashable = "auto"
    merge: str = DEFAULT_MERGE
    nodes: Any = None
    format: str | None = None
    sep: str | None = None
    header: bool | str = "auto"
    device: str = "cpu"  # where a file may be parsed

    def __post_init__(self) -> None:
        arguments.choice("merge", self.merge, MERGES)
        if self.header not in ("auto", True, False):
            raise UsageError(f'{option("header", self.header)} must be True, False or "auto"')
        for name in ("source", "target", "weight"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Hashable):
                raise UsageError(f"{option(name)} takes the name or the position of a column")

    def refuse_columns(self, what: str, *, attributes: bool = False) -> None:
        """Raise if a column was named for `what`, which has none. With `attributes` a weight may be named."""
        named = [name for name in ("source", "target") if getattr(self, name) is not None]
        if not attributes and self.weight not in ("auto", None):
            named.append("weight")
        if named:
            raise NoSuchColumn(f"{option(named[0])} names a column of a table, but this is {what}")


@dataclass(frozen=True)
class Records:
    """Rows in any order and direction, loops and repeats included. The weights are finite."""

    nodes: Array  # the ids in node order, on the host
    u: Array  # int32 positions in `nodes`
    v: Array
    w: Array | None
    stored_zeros: bool = False  # a zero is the absence of an edge, as in a matrix, and deserves no warning

    def __len__(self) -> int:
        return len(self.u)

    @property
    def device(self) -> str:
        return device_of(self.u)

    def to(self, device: str) -> "Records":
        w = None if self.w is None else move(self.w, device)
        return replace(self, u=move(self.u, device), v=move(self.v, device), w=w)


class Adapted(NamedTuple):
    """What the caller passed, and how to answer in kind."""

    records: Records
    rebuild: Callable[[Edges], Any] | None = None  # some of these edges, reweighted, as the caller's kind
    frame_kind: Any = None  # the library of the frame that went in


def available_memory() -> int:
    """The bytes that this process could still allocate, as far as the system tells."""
    limits = []
    try:
        with open("/proc/meminfo") as meminfo:
            limits += [1024 * int(line.split()[1]) for line in meminfo if line.startswith("MemAvailable")]
    except OSError:
        if hasattr(os, "sysconf"):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    try:
        with open("/sys/fs/cgroup/memory.max") as container:
            limits.append(int(container.read()))
    except (OSError, ValueError):  # no container, or no limit
        pass
    if os.name == "posix":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        with suppress(OSError), open("/proc/self/statm") as sizes:  # the cap covers what is mapped already
            cap = cap if cap < 0 else max(1, cap - int(sizes.read().split()[0]) * resource.getpagesize())
        limits.append(cap)
    return min((limit for limit in limits if limit > 0), default=2**63)


def check_size(nodes: int, entries: int = 0) -> None:
    """Refuse a declared size before memory is spent on it."""
    if nodes > MAX_NODES:
        raise InputError(f"{nodes:,} nodes are more than the limit of {MAX_NODES:,}")
    needed = BYTES_PER_NODE * nodes + 24 * entries
    if needed > 2**26 and needed > (available := available_memory()):
        size = f"{nodes:,} nodes" + (f" and {entries:,} entries" if entries else "")
        raise InputError(f"{size} need about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:.1f} GB is free")


def check_rows(rows: int, advice: str, free: int = 0) -> None:
    """Refuse a result that would not fit. `advice` names what shrinks it."""
    needed = BYTES_PER_ROW * rows
    if needed > 2**26 and needed > (free := free or available_memory()):
        raise InputError(
            f"the result may have {rows:,} rows or more, which need {needed / 1e9:,.1f} GB, "
            f"and {free / 1e9:.1f} GB is free; {advice}"
        )
