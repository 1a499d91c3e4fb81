"""Launchers of counting.cu."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import cupy
import numpy as np

from gpucn.backends.cuda.launch import block_size, blocks_for, launch, packed
from gpucn.backends.cuda.selection import flatnonzero, select_largest
from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import log, maximum, minimum, put, take
from gpucn.backends.selftest import tested_by
from gpucn.core import CSR, Array, Floats, Int32s, Int64s
from gpucn.core.chunks import even_cuts
from gpucn.core.passes import KEY_LEVELS, RowSample

TEAMS = {1: 16, 8: 256, 32: 2048}  # threads: the longest shorter row that they take. A block takes the rest.
BITS_PER_EDGE = 128  # the memory for bit rows
SLICES = 8  # of the edges; listing them all by team at once would set the peak memory of a weighted graph
LEAST_SLICE = 1 << 15  # edges; fewer would not repay their launches
MIN_BIT_ROW = 32  # a shorter row is one cache line, and is searched as quickly


@tested_by("count")
def count(csr: CSR, u: Int32s, v: Int32s) -> Array:
    counts = cupy.zeros(len(u), "int32")
    if len(u):
        bit_rows = _bit_rows(csr, u, v)
        for blocks, *pairs in _by_team(csr, u, v):
            launch("counting.count", blocks, *pairs, *bit_rows, counts)
    return counts


@tested_by("detours")
def detours(csr: CSR, u: Int32s, v: Int32s, w: Floats) -> Array:
    entries = _resistance(csr.edge_of, w)
    sums = cupy.zeros(len(u))
    for blocks, *pairs in _by_team(csr, u, v, SLICES):
        launch("counting.detours", blocks, *pairs, entries, sums)
    return sums


@tested_by("sampled detours")
def sampled_detours(csr: CSR, u: Int32s, v: Int32s, resistance: Floats, rank: Int32s, sample: RowSample) -> Floats:
    sums = cupy.empty(len(u))
    ends = packed(resistance, "float64"), packed(rank, "int32")
    rows = packed(sample.indptr, "int64"), packed(sample.entries, "int64"), packed(sample.factor, "float64")
    launch("counting.sampled_detours", blocks_for(32 * len(u)), *_pattern(csr, u, v), len(u), *ends, *rows, sums)
    return sums


@tested_by("partial counts")
def count_up_to(csr: CSR, u: Int32s, v: Int32s, limit: Array) -> Array:
    counts = cupy.empty(len(u), "int32")
    size = len(u)
    launch("counting.count_up_to", blocks_for(32 * size), *_pattern(csr, u, v), size, packed(limit, "int32"), counts)
    return counts


@tested_by("partial counts")
def sample_hits(csr: CSR, u: Int32s, v: Int32s, words: Array, probes: int) -> Array:
    hits = cupy.empty(len(u), "int32")
    streams = (packed(words, "uint64"), np.int32(probes))
    launch("counting.sample_hits", blocks_for(len(u)), *_pattern(csr, u, v), len(u), *streams, hits)
    return hits


@tested_by("entries")
def locate(csr: CSR, row: Array, column: Array) -> Array:
    entries = cupy.empty(len(row), "int64")
    places = (packed(row, "int32"), packed(column, "int32"))
    launch("counting.locate", blocks_for(len(row)), csr.indptr, csr.indices, *places, len(row), entries)
    return entries


@tested_by("shared sums")
def shared_sums(csr: CSR, terms: Array, a: Array, b: Array, c: Array | None = None) -> Array:
    kind = terms.dtype.name
    ends = (packed(end, "int32") for end in (a, b, b if c is None else c))
    sums = cupy.empty(len(a), kind)
    pattern = (csr.indptr, csr.indices)
    launch(f"counting.shared_{kind}", blocks_for(32 * len(a)), *pattern, *ends, len(a), packed(terms, kind), sums)
    return sums


def _pattern(csr: CSR, u: Int32s, v: Int32s) -> tuple[Array, ...]:
    return csr.indptr, csr.indices, packed(u, "int32"), packed(v, "int32")


def _bit_rows(csr: CSR, u: Int32s, v: Int32s) -> tuple[Int32s, int, Array]:
    """For the nodes of highest degree: each node's bit row or -1, the words in a row, and all the words."""
    words = -(-csr.n_rows // 32)
    length = _length_level(csr.indptr[:-1], csr.indptr[1:])
    longest = select_largest(length, min(csr.n_rows, BITS_PER_EDGE * len(u) // (32 * words)))
    hubs = flatnonzero(longest & (length != 0))
    bit_row = cupy.full(csr.n_rows, -1, "int32")
    _number(hubs, cupy.arange(len(hubs), dtype="int32"), bit_row)
    bits = cupy.zeros(len(hubs) * words, "uint32")
    entries = len(csr.indices) if len(hubs) else 0
    ends = packed(u, "int32"), packed(v, "int32")
    launch("counting.fill_bits", blocks_for(entries), *csr, *ends, entries, bit_row, words, bits)
    return bit_row, words, bits


@formula("float64")
def _resistance(edge: int, /, w: Floats) -> float:
    return 1 / take(w, edge)


@formula("uint16")
def _length_level(start: int, stop: int, /) -> float:
    """A key that rises with the length of a row, and is 0 for one that is too short for bits."""
    return KEY_LEVELS / 32 * log(maximum((stop - start) / MIN_BIT_ROW, 1.0))


@formula()
def _number(node: int, number: int, /, numbers: Int32s) -> None:
    put(numbers, node, number)


def _by_team(csr: CSR, u: Int32s, v: Int32s, slices: int = 1) -> Iterator[tuple[Any, ...]]:
    """The blocks and the leading arguments of one launch for each size of team, and each slice of the edges."""
    for start, stop in pairwise(even_cuts(len(u), max(LEAST_SLICE, len(u) // slices + 1))):
        size_class = _size_class(u[start:stop], v[start:stop], csr.indptr)
        for number, team in enumerate((*TEAMS, block_size()), 1):
            which = flatnonzero(size_class == number)
            which += start
            yield blocks_for(team * len(which)), *_pattern(csr, u, v), which, len(which), np.int32(team)


@formula("uint16")
def _size_class(u: int, v: int, /, indptr: Int64s) -> int:
    """Which size of team takes the edge, from 1. An edge to a leaf needs none, and has 0."""
    shorter = minimum(take(indptr, u + 1) - take(indptr, u), take(indptr, v + 1) - take(indptr, v))
    return sum(shorter > most for most in (1, *TEAMS.values()))
