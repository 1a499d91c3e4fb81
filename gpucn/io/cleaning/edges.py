"""Make the edges of a simple graph of records, on the device that holds them."""

import operator
from typing import cast

import numpy as np

from gpucn.backends.cpu.grouping import sorted_by_key
from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, int64, maximum, minimum, uint64, where
from gpucn.core import Array, Edges, Int64s, array_module, backend_of, device_of
from gpucn.core.edges import MAX_EDGES, pair_keys, parallel_take, split_keys, sum_by
from gpucn.core.hashing import mix
from gpucn.core.segments import first_of_run, run_offsets
from gpucn.core.weights import are_finite, are_ones
from gpucn.errors import InputError, log, option, plural
from gpucn.io.cleaning.changes import Changes
from gpucn.io.copies import Copies
from gpucn.io.records import Records

ROUNDING = 1e-6  # weights that differ by a smaller share are the same weight, computed twice in float32 or better
SORTED_ALONE = 1 << 15  # rows; more are sorted on threads


def clean(records: Records, merge: str, *, distances: bool = False, could_be_arcs: bool = False) -> Edges:
    """Drop loops and zero weights, merge the rows of each pair, and say so. The order of the rows changes nothing.

    If the rows `could_be_arcs`, a warning says when they look it.
    """
    edges, changes = clean_quietly(records, merge, could_be_arcs)
    if records.quiet_zeros and changes.zeros:
        log.info("dropped %s of weight zero", plural(changes.zeros, "row"))
        changes.zeros = 0
    if could_be_arcs:
        changes.warn_of_lost_direction(is_declared=bool(records.plan.directed.value), is_matrix=records.is_matrix)
    changes.report(merge, distances)
    return edges


def undirected_form(edges: Edges, copies: Copies, merge: str = "sum") -> Edges:
    """The graph over the caller's own nodes, with opposite arcs merged."""
    if not copies.repeats_ids:
        return edges
    own_nodes = cast(Array, range(copies.own_count(edges.n)))
    return clean_quietly(Records(own_nodes, *copies.own_ends(edges), edges.w), merge)[0]


def clean_quietly(records: Records, merge: str, could_be_arcs: bool = False) -> tuple[Edges, Changes]:
    xp = array_module(records.u)
    changes = Changes()
    keys, w = _usable_rows(records, changes)
    if w is not None and merge in ("max", "min", "mean") and are_ones(w):
        w = None
    backend = backend_of(keys)
    if not bool(backend.blockwise(operator.ge, keys[1:], keys[:-1]).all()):
        keys, w = sorted_keys(keys, w, len(records.nodes))

    is_first = first_of_run(keys)
    changes.pairs = int(xp.count_nonzero(is_first))
    changes.repeats = len(keys) - changes.pairs
    if changes.repeats:
        keys = parallel_take(keys, backend.flatnonzero(is_first))
        w = _merged_weights(w, is_first, merge, changes, records.copies.signed)
    elif merge == "count":
        w = None
    if could_be_arcs and (changes.repeats or records.is_matrix):
        _count_directions(records, changes)
    if w is not None and merge in ("sum", "mean"):
        if not are_finite(w):
            raise InputError(f"the weights of a pair add up past the largest float under {option('merge', merge)}")
        changes.cancelled = len(w) - int(xp.count_nonzero(w))
        if changes.cancelled:
            keys = keys[w != 0]
            w = w[w != 0]
    if len(keys) > MAX_EDGES:
        raise InputError(f"{len(keys):,} edges are more than the limit of {MAX_EDGES:,}")
    return Edges(len(records.nodes), *split_keys(keys), None if w is None or are_ones(w) else w), changes


def heaviest_rows(records: Records, edges: Edges, starting_at: Array | None = None) -> Array:
    """For each of `edges`, the position of its heaviest record, or of the first among equals.

    `starting_at` gives a node for each edge. Then only records that start there count, and -1 stands for none.
    """
    xp = edges.xp
    heaviest = xp.full(len(edges), -1, "int64")
    if not len(edges):
        return heaviest
    wanted = edges.keys()
    keys = pair_keys(records.u, records.v)
    edge = xp.minimum(xp.searchsorted(wanted, keys), len(wanted) - 1)
    matches = wanted.take(edge) == keys
    if starting_at is not None:
        matches &= records.u == starting_at.take(edge)
    rows = xp.flatnonzero(matches if records.w is None else matches & (records.w != 0))
    if records.w is not None:
        w = records.w.take(rows)
        rows = rows.take(xp.argsort(-abs(w) if records.copies.signed else -w, kind="stable"))
    rows = rows.take(xp.argsort(edge.take(rows), kind="stable"))
    is_first = first_of_run(edge.take(rows))
    heaviest[edge.take(rows[is_first])] = rows[is_first]
    return heaviest


def _usable_rows(records: Records, changes: Changes) -> tuple[Array, Array | None]:
    """New arrays of the pair keys and weights of the rows that are edges."""
    xp, w = array_module(records.u), records.w
    keys, is_pair, usable = _key_of_row(records.u, records.v, w)
    pairs = int(xp.count_nonzero(is_pair))
    changes.loops = len(keys) - pairs
    changes.weight = len(keys) if w is None else _total_magnitude(w)
    if changes.loops:
        changes.loop_weight = changes.loops if w is None else _total_magnitude(w[~is_pair])
    if w is None and not changes.loops:
        return keys, None
    rows = backend_of(keys).flatnonzero(usable)
    changes.zeros = pairs - len(rows)
    return parallel_take(keys, rows), None if w is None else parallel_take(w, rows)


def _total_magnitude(w: Array) -> float:
    with np.errstate(over="ignore"):
        return float((abs(w) if len(w) and float(w.min()) < 0 else w).sum())


def _count_directions(records: Records, changes: Changes) -> None:
    """Only rows that are neither all one way nor all mirrored are sorted again."""
    rows = changes.pairs + changes.repeats
    sums = _rising_and_imbalance(2, records.u, records.v, records.w)
    changes.rising, imbalance = int(sums[0]), int(sums[1])
    if not changes.repeats or changes.rising in (0, rows):
        return
    if not imbalance and 2 * changes.rising == rows:
        changes.two_way = changes.pairs
        return
    is_edge = _key_of_row(records.u, records.v, records.w)[2]
    arcs, _ = sorted_keys(records.u[is_edge].astype("int64") << 32 | records.v[is_edge], None, records.n)
    changes.two_way = int(array_module(arcs).count_nonzero(first_of_run(arcs))) - changes.pairs


@scatter
def _rising_and_imbalance(u: int, v: int, w: float, /) -> None:
    """The imbalance is a sum of hashes, in which a row and its mirror cancel."""
    key, _, is_edge = _key_of_row.function(u, v, w)
    hashed = int64(mix(uint64(key)) >> np.uint64(34))
    add_at(0, is_edge & (u < v))
    add_at(1, where(is_edge, where(u < v, hashed, -hashed), 0))


@formula("int64", "bool", "bool")
def _key_of_row(u: int, v: int, w: float, /) -> tuple[int, bool, bool]:
    """The pair key, whether the row is no loop, and whether it is an edge."""
    return minimum(u, v) << 32 | maximum(u, v), u != v, (u != v) & (w != 0)


def sorted_keys(keys: Int64s, w: Array | None, n: int) -> tuple[Int64s, Array | None]:
    """The `pair_keys` of n nodes in rising order, with their values. It may reorder `keys` itself."""
    if device_of(keys) == "cpu" and len(keys) > SORTED_ALONE:
        return sorted_by_key(keys, w, n)
    if w is None:
        keys.sort()
        return keys, None
    order = array_module(keys).argsort(keys)
    return keys.take(order), w.take(order)


def _merged_weights(w: Array | None, is_first: Array, merge: str, changes: Changes, signed: bool) -> Array | None:
    """One weight for each run of rows that starts at `is_first`. If they are `signed`, max and min go by magnitude."""
    if w is None and merge not in ("sum", "count"):
        return None
    xp = array_module(is_first)
    bounds = run_offsets(is_first)
    starts = bounds[:-1]
    sizes = bounds[1:] - starts
    if w is None or merge == "count":
        return sizes.astype("float64")
    differs = backend_of(w).blockwise(lambda first, a, b: ~first & (a != b), is_first[1:], w[1:], w[:-1])
    if merge == "sum":
        differs = ~is_first[1:]
    if not bool(differs.any()):
        return parallel_take(w, starts)

    # Sort the weights within the pairs that need it: the extremes come to the ends, and sums get a fixed order.
    pair = xp.cumsum(is_first) - 1
    uneven = xp.zeros(len(starts), "bool")
    uneven[pair[1:][differs]] = True
    rows = xp.flatnonzero(uneven.take(pair))
    values = w.take(rows)
    columns = [values, abs(values)] if signed else [values]
    w[rows] = values.take(xp.lexsort(xp.stack([*columns, pair.take(rows).astype("float64")])))
    low = w.take(starts[uneven])
    high = w.take((starts + sizes - 1)[uneven])
    changes.uneven = int(xp.count_nonzero(abs(high / 2 - low / 2) > ROUNDING / 2 * abs(high)))  # no overflow
    if merge in ("max", "min"):
        return w.take(starts if merge == "min" else starts + sizes - 1)
    terms = w if merge == "sum" else w / sizes.take(pair)
    return xp.where(uneven, sum_by(len(starts), pair.astype("int32"), terms), w.take(starts))
