"""The first half of cleaning: sort the rows, and merge those that run the same way between the same two nodes.

An arc's key is low << 32 | high << 1 | falls, for its lower and its higher end. So one sort brings the rows of each
arc together, with its reverse beside it. That shows whether the source is directed, and `edges` then finishes.
"""

import operator
from typing import NamedTuple

import numpy as np

from gpucn.backends.cpu.grouping import sorted_by_key
from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import int64, maximum, minimum
from gpucn.base.errors import InputError, option
from gpucn.core import Array, Bools, Int64s, array_module, backend_of, device_of
from gpucn.core.edges import parallel_take, sum_by
from gpucn.core.segments import first_of_run, run_offsets
from gpucn.core.weights import are_finite, are_ones
from gpucn.model.cleaning.changes import Changes
from gpucn.model.records import Records

ROUNDING = 1e-6  # weights that differ by a smaller share are the same weight, computed twice in float32 or better
SORTED_ALONE = 1 << 15  # rows; more are sorted on threads


class Merging(NamedTuple):
    """How the rows of a pair become one value."""

    merge: str | None = None  # the caller's option
    has_lengths: bool = False  # so a zero is an edge
    signed: bool = False  # so "max" and "min" go by magnitude
    uses_weights: bool = True  # if not, opposite arcs that cancel are still an edge

    @property
    def rule(self) -> str:
        """For rows that run the same way."""
        return self.merge or ("min" if self.has_lengths else "sum")


class Arcs(NamedTuple):
    """Distinct arcs in the order of their keys."""

    n: int
    keys: Int64s
    w: Array | None
    rows: Array | None  # behind each arc, for a mean
    first_of_pair: Bools
    merging: Merging
    changes: Changes


def merged_arcs(records: Records, merging: Merging) -> Arcs:
    """Loops and zero weights are dropped. The order of the rows changes nothing."""
    xp, changes, rule = array_module(records.u), Changes(rows=len(records)), merging.rule
    keys, w = _usable_rows(records, merging.has_lengths, changes)
    if w is not None and (rule == "count" or are_ones(w)):
        w = None
    backend = backend_of(keys)
    if not are_rising(keys):
        keys, w = sorted_keys(keys, w, records.n)
    first_of_pair, rows = _first_of_pair(keys), None
    changes.pairs = int(xp.count_nonzero(first_of_pair))
    if changes.pairs < len(keys) and len(bounds := run_offsets(first_of_run(keys))) <= len(keys):
        changes.repeats = len(keys) + 1 - len(bounds)
        keys, w = parallel_take(keys, bounds[:-1]), _merged(w, bounds, merging)
        rows = bounds[1:] - bounds[:-1] if rule == "mean" else None
        if w is not None and not merging.has_lengths and (cancelled := len(w) - int(xp.count_nonzero(w))):
            changes.cancelled, is_left = cancelled, w != 0
            keys, w, rows = keys[is_left], w[is_left], None if rows is None else rows[is_left]
        first_of_pair = _first_of_pair(keys)
        changes.pairs = int(xp.count_nonzero(first_of_pair))
    changes.two_way = len(keys) - changes.pairs
    if changes.two_way and w is not None:
        changes.unequal = int(xp.count_nonzero(backend.blockwise(_differs, first_of_pair[1:], w[1:], w[:-1])))
    if records.is_matrix:
        changes.falling = int(xp.count_nonzero(backend.blockwise(lambda key: (key & 1).astype("bool"), keys)))
    return Arcs(records.n, keys, w, rows, first_of_pair, merging, changes)


def are_rising(keys: Int64s) -> bool:
    return bool(backend_of(keys).blockwise(operator.ge, keys[1:], keys[:-1]).all())


def sorted_keys(keys: Int64s, w: Array | None, n: int) -> tuple[Int64s, Array | None]:
    """Keys that start with one of n nodes in rising order, with their values. It may reorder `keys` itself."""
    if device_of(keys) == "cpu" and len(keys) > SORTED_ALONE:
        return sorted_by_key(keys, w, n)
    if w is None:
        keys.sort()
        return keys, None
    order = array_module(keys).argsort(keys)
    return keys.take(order), w.take(order)


def checked_sums(w: Array) -> Array:
    if not are_finite(w):
        raise InputError(f"the weights of a pair add up past the largest float; {option('merge', 'max')} keeps one")
    return w


def _usable_rows(records: Records, keeps_zeros: bool, changes: Changes) -> tuple[Array, Array | None]:
    """New arrays of the keys and the values of the rows that are edges."""
    xp, w = array_module(records.u), records.w
    keys, is_pair, is_edge = _key_of_row(records.u, records.v, w)
    pairs = int(xp.count_nonzero(is_pair))
    if pairs < len(keys):
        loops = None if w is None else w[~is_pair]
        changes.loops = len(keys) - pairs if loops is None else int(xp.count_nonzero(loops))
        changes.loop_weight = changes.loops if loops is None else _total_magnitude(loops)
    changes.weight = len(keys) if w is None else _total_magnitude(w)
    if w is None and pairs == len(keys):
        return keys, None
    rows = backend_of(keys).flatnonzero(is_pair if keeps_zeros else is_edge)
    changes.zeros = pairs - len(rows)
    return parallel_take(keys, rows), None if w is None else parallel_take(w, rows)


def _total_magnitude(w: Array) -> float:
    with np.errstate(over="ignore"):
        return float((abs(w) if len(w) and float(w.min()) < 0 else w).sum())


@formula("int64", "bool", "bool")
def _key_of_row(u: int, v: int, w: float, /) -> tuple[int, bool, bool]:
    """The key, whether the row is no loop, and whether it is an edge."""
    return minimum(u, v) << 32 | maximum(u, v) << 1 | int64(u > v), u != v, (u != v) & (w != 0)


def _first_of_pair(keys: Int64s) -> Bools:
    is_first = array_module(keys).ones(len(keys), "bool")
    is_first[1:] = backend_of(keys).blockwise(lambda key, before: key ^ before > 1, keys[1:], keys[:-1])
    return is_first


def _differs(is_first: Bools, w: Array, before: Array) -> Bools:
    return ~is_first & (abs(w / 2 - before / 2) > ROUNDING / 2 * abs(w))  # the halves do not overflow


def _merged(w: Array | None, bounds: Int64s, merging: Merging) -> Array | None:
    """One value for each run of rows between the `bounds`."""
    rule, xp = merging.rule, array_module(bounds)
    starts, sizes = bounds[:-1], bounds[1:] - bounds[:-1]
    if w is None:
        return sizes.astype("float64") if rule in ("sum", "count") else None
    is_first = xp.zeros(len(w), "bool")
    is_first[starts] = True
    run = xp.cumsum(is_first, dtype="int32") - 1
    # Sort the values within the runs that need it: the extremes come to the ends, and sums get a fixed order.
    uneven = xp.zeros(len(starts), "bool")
    uneven[run[1:][~is_first[1:] & (w[1:] != w[:-1])]] = True
    if len(rows := xp.flatnonzero(uneven.take(run))):
        values = w.take(rows)
        columns = [values, abs(values)] if merging.signed else [values]
        w[rows] = values.take(xp.lexsort(xp.stack([*columns, run.take(rows).astype("float64")])))
    if rule in ("max", "min"):
        return w.take(starts if rule == "min" else bounds[1:] - 1)
    if rule == "sum":
        return checked_sums(sum_by(len(starts), run, w))
    return xp.where(uneven, sum_by(len(starts), run, w / sizes.take(run)), w.take(starts))
