"""The common neighbours of given pairs: the launchers of intersections.cu."""

import cupy
import numpy as np

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.selftest import tested_by
from gpucn.core import CSR, Array, Floats, Int32s, segments
from gpucn.core.passes import RowSample


@tested_by("sampled detours")
def sampled_detours(csr: CSR, u: Int32s, v: Int32s, resistance: Floats, rank: Int32s, sample: RowSample) -> Floats:
    sums = cupy.empty(len(u))
    ends = packed(resistance, "float64"), packed(rank, "int32")
    rows = packed(sample.indptr, "int64"), packed(sample.entries, "int64"), packed(sample.factor, "float64")
    launch("intersections.sampled_detours", blocks_for(32 * len(u)), *_pattern(csr, u, v), len(u), *ends, *rows, sums)
    return sums


@tested_by("partial counts")
def count_up_to(csr: CSR, u: Int32s, v: Int32s, limit: Array) -> Array:
    counts = cupy.empty(len(u), "int32")
    size = len(u)
    launch(
        "intersections.count_up_to", blocks_for(32 * size), *_pattern(csr, u, v), size, packed(limit, "int32"), counts
    )
    return counts


@tested_by("partial counts")
def sample_hits(csr: CSR, u: Int32s, v: Int32s, words: Array, probes: int) -> Array:
    hits = cupy.empty(len(u), "int32")
    streams = (packed(words, "uint64"), np.int32(probes))
    launch("intersections.sample_hits", blocks_for(len(u)), *_pattern(csr, u, v), len(u), *streams, hits)
    return hits


@tested_by("entries")
def locate(csr: CSR, row: Array, column: Array) -> Array:
    entries = cupy.empty(len(row), "int64")
    places = (packed(row, "int32"), packed(column, "int32"))
    launch("intersections.locate", blocks_for(len(row)), csr.indptr, csr.indices, *places, len(row), entries)
    return entries


@tested_by("shared sums")
def shared_sums(csr: CSR, terms: Array, a: Array, b: Array, c: Array | None = None) -> Array:
    kind = terms.dtype.name
    ends = (packed(end, "int32") for end in (a, b, b if c is None else c))
    sums = cupy.empty(len(a), kind)
    pattern = (csr.indptr, csr.indices)
    launch(f"intersections.shared_{kind}", blocks_for(32 * len(a)), *pattern, *ends, len(a), packed(terms, kind), sums)
    return sums


@tested_by("intersections")
def intersect_rows(first: CSR, second: CSR, a: Array, b: Array) -> tuple[Array, Array, Array]:
    first_is_shorter = first.lengths_of(a) <= second.lengths_of(b)

    def scan(scanned: CSR, x: Array, searched: CSR, y: Array, chosen: Array) -> tuple[Array, Array, Array]:
        which, entry = _entries(scanned, x[chosen])
        found = locate(searched, y[chosen].take(which), scanned.indices.take(entry))
        return cupy.flatnonzero(chosen).take(which[found >= 0]), entry[found >= 0], found[found >= 0]

    one, other = scan(first, a, second, b, first_is_shorter), scan(second, b, first, a, ~first_is_shorter)
    which, in_first, in_second = map(cupy.concatenate, zip(one, (other[0], other[2], other[1])))
    order = cupy.argsort(which, kind="stable")
    return which.take(order), in_first.take(order), in_second.take(order)


def _entries(csr: CSR, nodes: Array) -> tuple[Array, Array]:
    """All entries of these rows: the position of each one's node, and its own."""
    starts = csr.indptr.take(nodes)
    which, rank = segments.expand_segments(csr.indptr.take(nodes + 1) - starts)
    return which, starts.take(which) + rank


def _pattern(csr: CSR, u: Int32s, v: Int32s) -> tuple[Array, ...]:
    return csr.indptr, csr.indices, packed(u, "int32"), packed(v, "int32")
