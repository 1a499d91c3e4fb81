"""Launchers of triangles.cu."""

import math
from typing import Any, NamedTuple

import cupy
import numpy as np

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import put
from gpucn.backends.selftest import tested_by
from gpucn.core import Array, Floats, Int32s
from gpucn.core.passes import EdgeList

BLOCK, SHORT_ROW = 256, 64  # as in triangles.cu
WIDEST_RANGE = 2**28  # of the sums that share one scale; the least term then keeps ten digits


class _Oriented(NamedTuple):
    """Each edge once, in the row of its end of lower degree. The rows are not sorted."""

    first: Array  # uint32: the first entry of each row, and then the number of entries
    ends: Int32s  # of each entry
    entry: Array  # uint32: of each edge


@tested_by("count")
def count(edges: EdgeList) -> Int32s:
    rows = _oriented(edges)
    counts = cupy.zeros(len(rows.ends), "int32")
    _over_triangles("count", rows, counts)
    return counts.take(rows.entry)


@tested_by("detours")
def detours(edges: EdgeList) -> Floats:
    rows, w = _oriented(edges), edges.weights()
    resistance, sums = cupy.empty(len(w)), cupy.zeros(len(w), "uint64")
    if not len(w):
        return resistance
    _put_resistance(rows.entry, w, resistance)
    scales = _scales(edges, rows, resistance)
    _over_triangles("detours", rows, sums, resistance, *scales)
    result = resistance  # its memory
    launch("triangles.detours_of_edges", blocks_for(len(w)), rows.entry, len(w), sums, *scales, result)
    return result


def _scales(edges: EdgeList, rows: _Oriented, resistance: Floats) -> tuple[np.float64, Int32s, int]:
    """The `Scales` of triangles.cu. No sum exceeds the largest strength, and no term is under half the least weight."""
    strongest = float(edges.strengths().max())
    if strongest * float(resistance.max()) <= WIDEST_RANGE:
        return np.float64(2.0 ** (62 - math.frexp(strongest)[1])), rows.ends, 0
    top_exponent = cupy.zeros(len(resistance), "int32")
    _over_triangles("survey", rows, top_exponent, resistance)
    return np.float64(0), top_exponent, int(edges.degrees().max())


def _oriented(edges: EdgeList) -> _Oriented:
    size = len(edges.u)
    given = packed(edges.u, "int32"), packed(edges.v, "int32"), size, packed(edges.degrees(), "int32")
    length, entry, ends = cupy.zeros(edges.n + 1, "uint32"), cupy.empty(size, "uint32"), cupy.empty(size, "int32")
    launch("triangles.rank_edges", blocks_for(size), *given, length[1:], entry)
    first = cupy.cumsum(length, dtype="uint32")
    launch("triangles.orient_edges", blocks_for(size), *given, first, entry, ends)
    return _Oriented(first, ends, entry)


def _over_triangles(tally: str, rows: _Oriented, *args: Any) -> None:
    n, size = len(rows.first) - 1, len(rows.ends)
    # A long row leads to nodes of at least its own degree, so those alone have half its square in edges.
    most_long_rows = size // SHORT_ROW if 2 * size > SHORT_ROW**2 else 0
    for kind, team, most_rows in (("long", BLOCK, most_long_rows), ("short", 32, size // 2)):
        blocks = blocks_for(team * min(n, most_rows), block=BLOCK)
        launch(f"triangles.{tally}_in_{kind}_rows", blocks, n, rows.first, rows.ends, *args, block=BLOCK)


@formula()
def _put_resistance(entry: int, w: float, /, resistance: Floats) -> None:
    put(resistance, entry, 1 / w)
