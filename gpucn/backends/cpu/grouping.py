"""Bring the items of each label together, by a counting sort on threads."""

from itertools import pairwise

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, kernel, unsigned
from gpucn.core import Array, Int64s
from gpucn.core.chunks import even_cuts

ITEMS_PER_LABEL = 64  # in a chunk, at least
SPARE = 64  # items between those of two chunks, so that they share no cache line
KEYS_PER_GROUP = 1 << 13
MAX_GROUPS = 1024  # more places to write to than this no longer fit the cache


def regroup(labels: Array, count: int, *columns: Array | None) -> list[tuple[Array, ...]]:
    step = max(pool.cuts_for(len(labels))[:2][-1], ITEMS_PER_LABEL * count, 1)
    labels = np.ascontiguousarray(labels, np.uint16)
    cuts = even_cuts(len(labels), step)
    sizes = np.zeros((len(cuts), count + 1), np.uint64)
    pool.run(_count_labels, cuts, step, labels, sizes)
    before = (np.cumsum(sizes.T).reshape(sizes.T.shape) - sizes.T).T.copy()
    kept = int(before[0, count])
    before[:, count] = kept + SPARE * np.arange(len(cuts))  # a chunk writes all that it drops to one spare item

    def sort(column: Array) -> list[Array]:
        items = np.empty(kept + SPARE * len(cuts), column.dtype)
        pool.run(_place, cuts, step, labels, before, unsigned(column), unsigned(items))
        return [items[start:stop] for start, stop in pairwise(before[0].tolist())]

    return list(zip(*([None] * count if column is None else sort(column) for column in columns)))


def sorted_by_key(keys: Int64s, values: Array | None, n: int) -> tuple[Int64s, Array | None]:
    """The `pair_keys` of n nodes in rising order, with their values. Groups of nodes are sorted side by side."""
    count = min(MAX_GROUPS, len(keys) // KEYS_PER_GROUP + 1)
    shift = 32 + (n // count).bit_length()
    groups = regroup(pool.blockwise(lambda key: (key >> shift).astype("uint16"), keys), count, keys, values)

    def sort(number: int, _: int) -> None:
        own_keys, own_values = groups[number]
        if own_values is None:
            own_keys.sort()
        else:
            order = _order(own_keys, spare_bits=64 - shift)
            own_keys[:], own_values[:] = own_keys.take(order), own_values.take(order)

    pool.run(sort, range(count + 1))
    first_keys, first_values = groups[0]  # the groups are views of whole arrays
    size = len(keys)
    return np.asarray(first_keys.base)[:size], None if values is None else np.asarray(first_values.base)[:size]


def _order(keys: Int64s, spare_bits: int) -> Int64s:
    """An argsort of keys that share their highest bits. With their positions in those, a quicker plain sort does."""
    if len(keys) >> spare_bits:
        return keys.argsort()
    packed = keys.view(np.uint64) << np.uint64(spare_bits) | np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    return packed.view(np.int64) & (1 << spare_bits) - 1


@kernel
def _count_labels(start: int, stop: int, step: int, labels: Array, sizes: Array) -> None:
    own = sizes[start // step]
    for k in range(U(start), U(stop)):
        own[labels[k]] += U(1)


@kernel
def _place(start: int, stop: int, step: int, labels: Array, cursors: Array, column: Array, items: Array) -> None:
    cursor = cursors[start // step].copy()  # a copy shares no cache line with another thread
    dropped = len(cursor) - 1
    for k in range(U(start), U(stop)):
        at = cursor[labels[k]]
        cursor[labels[k]] = at + U(labels[k] != dropped)
        items[at] = column[k]
