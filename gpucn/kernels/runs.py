"""Array code for runs of items laid end to end, on either device."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpucn.kernels.interface import Array, kernels_of, to_host


class Growing:
    """An array of up to `most` items that arrives in one or more parts.

    On the host it is never held twice: room for all is reserved, and pages cost memory only once written.
    """

    def __init__(self, most: int) -> None:
        self._most, self._size = most, 0
        self._parts: list[Array] = []

    def append(self, part: Array) -> None:
        if isinstance(part, np.ndarray):
            self._parts = self._parts or [np.empty(self._most, part.dtype)]
            self._parts[0][self._size : self._size + len(part)] = part
        else:
            self._parts.append(part)
        self._size += len(part)

    def whole(self) -> Array:
        if not isinstance(self._parts[0], np.ndarray):
            return kernels_of(self._parts[0]).xp.concatenate(self._parts)
        self._parts[0].resize(self._size, refcheck=False)
        return self._parts[0]


def offsets(counts: Array) -> Array:
    """Where each run starts, with an end entry."""
    xp = kernels_of(counts).xp
    starts = xp.zeros(len(counts) + 1, "int64")
    xp.cumsum(counts, dtype="int64", out=starts[1:])
    return starts


def spread(counts: Array) -> tuple[Array, Array]:
    """For runs of these lengths: the run of each item, and its rank within that run."""
    xp, starts = kernels_of(counts).xp, offsets(counts)
    items = xp.arange(int(starts[-1]), dtype="int64")
    run = xp.cumsum(xp.bincount(starts[1:], minlength=1))[: len(items)]
    return run, items - starts.take(run)


def run_sums(values: Array, starts: Array) -> Array:
    """The sum of each run of integers. The running total may wrap around, and its differences stay exact."""
    totals = offsets(values).take(starts)
    return totals[1:] - totals[:-1]


def batches(work: Array, limit: int) -> Iterator[slice]:
    """Slices of consecutive items with about `limit` work each. One heavy item can make its slice heavier."""
    done = offsets(work)
    marks = kernels_of(work).xp.arange(1, int(done[-1]) // limit + 1, dtype="int64") * limit
    cuts = np.unique([0, *to_host(kernels_of(work).xp.searchsorted(done, marks)).tolist(), len(work)]).tolist()
    return map(slice, cuts, cuts[1:])


def totals_by_key(keys: Array, values: Array | None = None) -> tuple[Array, Array]:
    """The distinct keys in rising order, and the sum of the integer `values` of each, or its count."""
    xp = kernels_of(keys).xp
    if values is None:
        keys = keys.copy()
        keys.sort()
    else:
        order = xp.argsort(keys, kind="stable")  # quick on the sorted stretches that keys mostly come in
        keys, values = keys.take(order), values.take(order)
    is_start = xp.ones(len(keys) + 1, "bool")
    is_start[1:-1] = keys[1:] != keys[:-1]
    starts = xp.flatnonzero(is_start)
    return keys.take(starts[:-1]), starts[1:] - starts[:-1] if values is None else run_sums(values, starts)


def histogram(values: Array, size: int) -> Array:
    """How often each of 0..size-1 occurs. CuPy's `bincount` cannot take an empty array."""
    xp = kernels_of(values).xp
    return xp.bincount(values, minlength=size) if len(values) else xp.zeros(size, "int64")


def joined(arrays: Sequence[Array]) -> Array:
    """The arrays end to end, or None if they are."""
    return None if arrays[0] is None else kernels_of(arrays[0]).xp.concatenate(list(arrays))


def best_first(key: Array, *ties: Array) -> Array:
    """The order by falling `key`, then by each of `ties` rising."""
    xp = kernels_of(key).xp
    return xp.lexsort(xp.stack([column.astype("float64") for column in (*ties[::-1], -key)]))
