"""Refuse work that would not fit in memory, before any is spent on it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from gpucn.base import providers
from gpucn.base.errors import InputError
from gpucn.core.arrays import Array, array_module, device_of, move
from gpucn.core.free_memory import available_memory
from gpucn.core.passes import backend_for

T = TypeVar("T")

COPIES_OF_CONTENT = 4
MAX_NODES = 2**31 - 1
SMALL_NEED = 2**26  # bytes; this much passes without a look at the system
BYTES_PER_ROW = 64  # of a result, while it is being made
PLENTY = 8  # times the bytes of one column of a result: room for the others, and for the work
BYTES_PER_NODE = 64  # what a graph and a few node vectors need
ON_A_CLUSTER = "a Dask cluster works in parts that fit: give --workers on the command line, or a Dask frame in Python"


def has_room(needed: int) -> bool:
    """Whether this many bytes are free."""
    return needed <= SMALL_NEED or needed <= available_memory()


def check_room(needed: int, what: str, advice: str = "") -> None:
    """Refuse to spend `needed` bytes on `what`, a plural such as "9,000 rows", unless they are free."""
    if not has_room(needed):
        free = f"{available_memory() / 1e9:.2f} GB is free"
        raise InputError(f"{what} need about {needed / 1e9:,.2f} GB of memory, and {free}{advice and '; '}{advice}")


@contextmanager
def naming_exhaustion() -> Iterator[None]:
    """For a job that passed its checks and still ran out, as under a limit on address space."""
    try:
        yield
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        raise InputError(
            f"the job ran out of memory{detail}; it needs a smaller input, or more memory for this process"
        ) from error


def check_content(size: int, what: str = "its contents") -> None:
    """Refuse input that unpacks to so many bytes. Reading holds them, their cells and their numbers."""
    if not has_room(COPIES_OF_CONTENT * size):
        free = f"{available_memory() / 1e9:.2f} GB is free"
        raise InputError(f"{what}, which unpack to {size / 1e9:.2f} GB or more, are too much to read when {free}")


def within_memory(pieces: Iterable[T], size_of: Callable[[T], int], what: str = "its contents") -> Iterator[T]:
    """The pieces of some input as they unpack, until they are too many for the free memory."""
    total = 0
    for piece in pieces:
        total += size_of(piece)
        if not has_room((COPIES_OF_CONTENT - 1) * total):  # one copy is held already
            check_content(total, what)
        yield piece


def check_size(nodes: int, entries: int = 0, advice: str = "") -> None:
    """Refuse a declared size before memory is spent on it."""
    if nodes > MAX_NODES:
        raise InputError(f"{nodes:,} nodes are more than the limit of {MAX_NODES:,}")
    size = " and ".join(f"{count:,} {what}" for count, what in ((nodes, "nodes"), (entries, "entries")) if count)
    check_room(BYTES_PER_NODE * nodes + 24 * entries, size, advice)


def check_result_size(rows: int, advice: str, free: int = 0) -> None:
    """Refuse a result that would not fit. `advice` names what shrinks it."""
    needed = BYTES_PER_ROW * rows
    if needed > SMALL_NEED and needed > (free := free or available_memory()):
        raise InputError(
            f"the result may have {rows:,} rows or more, which need {needed / 1e9:,.1f} GB, "
            f"and {free / 1e9:.1f} GB is free; {advice}"
        )


def check_result_size_on(device: str, rows: int, advice: str) -> None:
    """`check_result_size` for a result on that device. Where a GPU lacks the room, the CPU may still have it."""
    needed = BYTES_PER_ROW * rows
    if device == "cpu":
        check_result_size(rows, advice)
    elif needed > SMALL_NEED and backend_for(device).available_memory(needed) < needed:
        raise MemoryError(f"the result may have {rows:,} rows or more, which need {needed / 1e9:,.1f} GB; {advice}")


class GrowingArray:
    """An array that arrives in pieces, and ends on `device`. On the host it grows in place, so it is not held twice."""

    def __init__(self, device: str) -> None:
        self._device = device
        self._on_host: Array | None = None
        self._size = 0  # of what is on the host
        self._on_card: list[Array] = []

    def append(self, piece: Array) -> None:
        if self._device == "cpu" and device_of(piece) == "cpu":
            self._fetch()
            self._room_for(len(piece), piece.dtype)[:] = piece
            return
        # Growing an array on the host takes one thread, so pieces gather on the card while it has plenty of room.
        self._on_card.append(move(piece, "gpu"))
        held = piece.dtype.itemsize * sum(map(len, self._on_card))
        room = PLENTY * held
        if self._device == "cpu" and held > SMALL_NEED and backend_for("gpu").available_memory(room) < room:
            self._fetch()

    def finish(self) -> Array:
        """All the items, after at least one piece."""
        if self._device == "gpu":
            return array_module(self._on_card[0]).concatenate(self._on_card)
        self._fetch()
        assert self._on_host is not None
        self._on_host.resize(self._size, refcheck=False)
        return self._on_host

    def _fetch(self) -> None:
        pieces, self._on_card = self._on_card, []
        if pieces:
            room = self._room_for(sum(map(len, pieces)), pieces[0].dtype)
            for piece, own in zip(pieces, np.split(room, np.cumsum(list(map(len, pieces))))):
                providers.load("gpu").download_into(own, piece)

    def _room_for(self, items: int, dtype: np.dtype) -> Array:
        start, self._size = self._size, self._size + items
        if self._on_host is None:
            self._on_host = np.empty(self._size, dtype)
        if self._size > len(self._on_host):  # the slack bounds what a system may copy
            self._on_host.resize(self._size + self._size // 8, refcheck=False)
        return self._on_host[start : self._size]
