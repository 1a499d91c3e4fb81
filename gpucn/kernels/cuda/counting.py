"""Launchers of counting.cu."""

from collections.abc import Iterator
from typing import Any

import cupy
import numpy as np

from gpucn.kernels.cuda.launch import block_size, blocks_for, launch, packed
from gpucn.kernels.edges import Edges
from gpucn.kernels.interface import Array, Rows

THREAD_ROW = 16  # one thread takes an edge whose shorter row has at most this many entries
WARP_ROW = 1024  # a warp takes one up to this, and a block takes the rest


def count(edges: Edges) -> Array:
    counts = cupy.zeros(len(edges), "int32")
    for blocks, *pairs in _by_team(edges):
        launch("counting.count", blocks, *pairs, counts)
    return counts


def detours(edges: Edges, resistance: Array) -> Array:
    sums, entries = cupy.zeros(len(edges)), packed(edges.per_entry(resistance), "float64")
    for blocks, *pairs in _by_team(edges):
        launch("counting.detours", blocks, *pairs, entries, sums)
    return sums


def count_up_to(edges: Edges, limit: Array) -> Array:
    counts, size = cupy.empty(len(edges), "int32"), len(edges)
    launch("counting.count_up_to", blocks_for(32 * size), *_pattern(edges), size, packed(limit, "int32"), counts)
    return counts


def sample_hits(edges: Edges, words: Array, probes: int) -> Array:
    hits, streams = cupy.empty(len(edges), "int32"), (packed(words, "uint64"), np.int32(probes))
    launch("counting.sample_hits", blocks_for(len(edges)), *_pattern(edges), len(edges), *streams, hits)
    return hits


def locate(rows: Rows, row: Array, column: Array) -> Array:
    entries, places = cupy.empty(len(row), "int64"), (packed(row, "int32"), packed(column, "int32"))
    launch("counting.locate", blocks_for(len(row)), rows.indptr, rows.indices, *places, len(row), entries)
    return entries


def shared_sums(rows: Rows, terms: Array, a: Array, b: Array, c: Array | None = None) -> Array:
    kind, ends = terms.dtype.name, (packed(end, "int32") for end in (a, b, b if c is None else c))
    sums, pattern = cupy.empty(len(a), kind), (rows.indptr, rows.indices)
    launch(f"counting.shared_{kind}", blocks_for(32 * len(a)), *pattern, *ends, len(a), packed(terms, kind), sums)
    return sums


def _pattern(edges: Edges) -> tuple[Array, ...]:
    return edges.rows.indptr, edges.rows.indices, packed(edges.u, "int32"), packed(edges.v, "int32")


def _by_team(edges: Edges) -> Iterator[tuple[Any, ...]]:
    """The blocks and the leading arguments of one launch for each size of team. An edge to a leaf needs none."""
    degree = edges.degrees().astype("int32")
    shorter = cupy.minimum(degree.take(edges.u), degree.take(edges.v))
    for team, above, most in ((block_size(), WARP_ROW, 2**31 - 1), (32, THREAD_ROW, WARP_ROW), (1, 1, THREAD_ROW)):
        which = packed(cupy.flatnonzero((shorter > above) & (shorter <= most)), "int64")
        yield blocks_for(team * len(which)), *_pattern(edges), which, len(which), np.int32(team)
