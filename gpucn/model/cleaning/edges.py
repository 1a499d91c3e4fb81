"""The second half of cleaning: make `Edges` of merged arcs, by joining the two directions or by keeping them apart."""

from typing import cast

import numpy as np

from gpucn.base.errors import InputError
from gpucn.core import Array, Bools, Edges, Int64s, array_module, backend_of
from gpucn.core.edges import MAX_EDGES, pair_keys, parallel_take, split_keys
from gpucn.core.segments import first_of_run, run_offsets
from gpucn.core.weights import are_ones
from gpucn.model.cleaning.arcs import Arcs, Merging, checked_sums, merged_arcs, sorted_keys
from gpucn.model.copies import Copies
from gpucn.model.records import Records


def clean(records: Records, merge: str) -> Edges:
    """The undirected graph of rows that we made, so nothing is said of them."""
    return joined(merged_arcs(records, Merging(merge)), mirrors_count_once=False)[0]


def undirected_form(edges: Edges, copies: Copies, merge: str = "sum") -> Edges:
    """The graph over the caller's own nodes, with opposite arcs merged."""
    if not copies.repeats_ids:
        return edges
    own_nodes = cast(Array, range(copies.own_count(edges.n)))
    return clean(Records(own_nodes, *copies.own_ends(edges), edges.w), merge)


def joined(arcs: Arcs, mirrors_count_once: bool) -> tuple[Edges, Bools | None]:
    """An edge for each pair, and whether its rows ran only from v to u, unless none did.

    `mirrors_count_once` holds for the whole source, if no two opposite arcs differ. Lengths may be zero here.
    """
    keys, w, xp = arcs.keys, arcs.w, array_module(arcs.keys)
    if arcs.changes.two_way:
        bounds = run_offsets(arcs.first_of_pair)
        keys, w = parallel_take(keys, bounds[:-1]), _of_both_directions(arcs, bounds, mirrors_count_once)
        if w is not None and not arcs.merging.has_lengths and (cancelled := len(w) - int(xp.count_nonzero(w))):
            arcs.changes.cancelled += cancelled
            keys, w = keys[w != 0], w[w != 0]
    u, v, turned = _ends(keys)
    return _edges(arcs.n, u, v, w), turned if bool(turned.any()) else None


def apart(arcs: Arcs) -> Edges:
    """The arc from i to j as the edge (i, n + j)."""

    def key_of(low: Array, high: Array, falls: Bools) -> Int64s:
        where = array_module(low).where
        return where(falls, high, low).astype("int64") << 32 | where(falls, low, high) + np.int32(arcs.n)

    keys, w = sorted_keys(backend_of(arcs.keys).blockwise(key_of, *_ends(arcs.keys)), arcs.w, arcs.n)
    return _edges(2 * arcs.n, *split_keys(keys), w)


def heaviest_rows(records: Records, edges: Edges, starting_at: Array | None = None) -> Array:
    """For each of `edges`, the position of its heaviest record, or of the first among equals.

    `starting_at` gives a node for each edge. Then only records that start there count, and -1 stands for none.
    """
    xp = edges.xp
    if not len(edges):
        return xp.zeros(0, "int64")
    if len(records) == len(edges) and starting_at is None:  # each edge has one row, so they need only be sorted
        rows = xp.arange(len(edges), dtype="int64")
        if bool((records.u == edges.u).all()) and bool((records.v == edges.v).all()):
            return rows
        return cast(Array, sorted_keys(pair_keys(records.u, records.v), rows, edges.n)[1])
    entry = edges.backend.locate(edges.csr, records.u, records.v)
    rows = edges.backend.flatnonzero(entry >= 0 if records.w is None else (entry >= 0) & (records.w != 0))
    edge = parallel_take(edges.csr.edge_of, parallel_take(entry, rows)).astype("int64")
    if starting_at is not None:
        starts_there = records.u.take(rows) == starting_at.take(edge)
        rows, edge = rows[starts_there], edge[starts_there]
    if starting_at is not None or len(rows) > len(edges):
        if records.w is not None:
            w = records.w.take(rows)
            order = xp.argsort(-abs(w) if records.copies.signed else -w, kind="stable")
            rows, edge = rows.take(order), edge.take(order)
        keys, _ = sorted_keys(edge << 32 | xp.arange(len(rows), dtype="int64"), None, len(edges))
        firsts = keys[first_of_run(keys >> 32)]
        rows, edge = rows.take(firsts & 0xFFFFFFFF), firsts >> 32
    heaviest = xp.full(len(edges), -1, "int64")
    heaviest[edge] = rows
    return heaviest


def _ends(keys: Int64s) -> tuple[Array, Array, Bools]:
    return backend_of(keys).blockwise(
        lambda key: ((key >> 32).astype("int32"), (key >> 1).astype("int32") & 0x7FFFFFFF, (key & 1).astype("bool")),
        keys,
    )


def _edges(n: int, u: Array, v: Array, w: Array | None) -> Edges:
    if len(u) > MAX_EDGES:
        raise InputError(f"{len(u):,} edges are more than the limit of {MAX_EDGES:,}")
    return Edges(n, u, v, None if w is None or are_ones(w) else w)


def _of_both_directions(arcs: Arcs, bounds: Int64s, mirrors_count_once: bool) -> Array | None:
    """The value of each pair, from those of its one or two arcs."""
    merging, xp, first = arcs.merging, array_module(bounds), bounds[:-1]
    rule = merging.rule
    if (merging.merge is None and mirrors_count_once) or (arcs.w is None and rule not in ("sum", "count")):
        return None if arcs.w is None else parallel_take(arcs.w, first)
    last = bounds[1:] - 1
    if arcs.w is None:
        return (last - first + 1).astype("float64")
    a, b = parallel_take(arcs.w, first), parallel_take(arcs.w, last)
    if rule in ("max", "min"):
        is_larger = (abs(a) > abs(b)) | ((abs(a) == abs(b)) & (a > b)) if merging.signed else a > b
        return xp.where(is_larger == (rule == "max"), a, b)
    if rule == "mean":
        share = 0.5 if arcs.rows is None else arcs.rows.take(first) / (arcs.rows.take(first) + arcs.rows.take(last))
        return xp.where(a == b, a, share * a + (1 - share) * b)
    with np.errstate(over="ignore"):
        total = checked_sums(xp.where(first == last, a, a + b))
    return total if merging.uses_weights or merging.merge else xp.where(total == 0, abs(a), total)
