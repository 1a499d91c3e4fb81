"""Array code for segments: runs of consecutive items, such as the rows of a CSR matrix. For either device."""

import operator
from collections.abc import Sequence
from typing import Any

from gpucn.core.arrays import Array, Bools, Floats, Int64s, array_module
from gpucn.core.passes import backend_of


def offsets(lengths: Array) -> Int64s:
    """Where each segment starts, followed by the total length."""
    xp = array_module(lengths)
    starts = xp.zeros(len(lengths) + 1, "int64")
    xp.cumsum(lengths, dtype="int64", out=starts[1:])
    return starts


def expand_segments(lengths: Array) -> tuple[Int64s, Int64s]:
    """The segment of each item and its rank within it. The lengths [2, 0, 1] give [0, 0, 2] and [0, 1, 0]."""
    xp = array_module(lengths)
    starts = offsets(lengths)
    items = xp.arange(int(starts[-1]), dtype="int64")
    segment = segment_of_items(starts, len(items), "int64")
    return segment, items - starts.take(segment)


def segment_of_items(starts: Int64s, size: int, dtype: str = "int32") -> Array:
    """The segment of each of the `size` items, from the `offsets` of the segments."""
    xp = array_module(starts)
    return xp.cumsum(histogram(starts[1:], size + 1)[:size], dtype=dtype)


def segment_sums(values: Array, starts: Array) -> Int64s:
    """The sum of each segment of integers. The running total may wrap around, and its differences stay exact."""
    totals = offsets(values).take(starts)
    return totals[1:] - totals[:-1]


def first_of_run(*columns: Array) -> Bools:
    """True for the first row, and for each row that differs from the one before it in some column."""
    first, *others = columns
    is_first = array_module(first).ones(len(first), "bool")
    is_first[1:] = backend_of(first).blockwise(operator.ne, first[1:], first[:-1])
    for column in others:
        is_first[1:] |= column[1:] != column[:-1]
    return is_first


def run_offsets(is_first: Bools) -> Int64s:
    """The `offsets` of the runs that `first_of_run` marks."""
    xp = array_module(is_first)
    return backend_of(is_first).flatnonzero(xp.concatenate([is_first, xp.ones(1, "bool")]))


def sum_by_key(keys: Array, values: Array | None = None) -> tuple[Array, Int64s]:
    """The distinct keys in rising order, and for each the sum of its integer `values`, or else its count."""
    if values is None:
        keys = keys.copy()
        keys.sort()
    else:
        order = array_module(keys).argsort(keys, kind="stable")  # quick, since keys mostly come in sorted stretches
        keys, values = keys.take(order), values.take(order)
    starts = run_offsets(first_of_run(keys))
    sums = starts[1:] - starts[:-1] if values is None else segment_sums(values, starts)
    return keys.take(starts[:-1]), sums


def histogram(values: Array, size: int) -> Int64s:
    """How often each of 0..size-1 occurs."""
    return backend_of(values).histogram(values, size)


def concatenate_optional(arrays: Sequence[Array | None]) -> Any:
    """Concatenate the pieces of a column. If the column is absent, as weights may be, all are None and so is this."""
    return None if arrays[0] is None else array_module(arrays[0]).concatenate(list(arrays))


def order_by_score(score: Floats, *tie_breakers: Array) -> Int64s:
    """The order by falling `score`, then by each tie-breaker rising."""
    xp = array_module(score)
    return xp.lexsort(xp.stack([column.astype("float64") for column in (*tie_breakers[::-1], -score)]))
