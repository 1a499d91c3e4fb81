"""Picking and grouping items, and the launchers of selection.cu."""

from itertools import pairwise
from typing import Any

import cupy

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.selftest import tested_by
from gpucn.core import Array, Bools, Int64s
from gpucn.core.passes import KEY_LEVELS

MAX_CHUNKS = 4096  # each warp adds up the ties of the chunks before its own
MIN_STEP = 256  # keys in a chunk
KEYS_PER_THREAD = 64  # so that a block has more keys than its histogram has levels


def flatnonzero(mask: Bools) -> Int64s:
    return packed(cupy.flatnonzero(mask), "int64")


@tested_by("selection")
def select_largest(keys: Array, count: int) -> Bools:
    size = len(keys)
    if not count:
        return cupy.zeros(size, "bool")
    keys = packed(keys, "uint16")
    step = max(MIN_STEP, -(-size // (32 * MAX_CHUNKS)) * 32)
    chunks = -(-size // step)
    histogram = cupy.zeros(KEY_LEVELS, "uint32")
    cutoff, ties, mask = cupy.empty(2, "int64"), cupy.empty(chunks, "int64"), cupy.empty(size, "bool")
    launch("selection.count_keys", blocks_for(-(-size // KEYS_PER_THREAD)), keys, size, histogram)
    launch("selection.find_cutoff", 1, histogram, int(count), cutoff)
    launch("selection.count_ties", blocks_for(32 * chunks), keys, size, step, cutoff, ties)
    launch("selection.mark_largest", blocks_for(32 * chunks), keys, size, step, cutoff, ties, mask)
    return mask


@tested_by("regrouping")
def regroup(labels: Array, count: int, *columns: Array | None) -> list[tuple[Any, ...]]:
    order = cupy.argsort(labels, kind="stable")
    starts = cupy.searchsorted(labels.take(order), cupy.arange(count + 1, dtype=labels.dtype)).tolist()
    order = order[: starts[count]].astype("uint32")  # half the memory, while the columns are copied
    ordered = [None if column is None else column.take(order) for column in columns]
    return [tuple(None if x is None else x[a:b] for x in ordered) for a, b in pairwise(starts)]
