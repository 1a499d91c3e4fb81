"""Building rows, and the launchers of nodes.cu."""

import cupy

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.fusion import scatter
from gpucn.backends.fusion.language import add_at, float64
from gpucn.backends.selftest import tested_by
from gpucn.core import CSR, Array, Int64s
from gpucn.core.passes import EdgeList, UpperTriangle
from gpucn.core.segments import offsets


@tested_by("rows")
def build_csr(n: int, u: Array, v: Array) -> CSR:
    """A row holds the edges that end at its node, then those that start there. Only the first need a sort."""
    by_end = cupy.argsort(v, kind="stable")
    bounds = cupy.arange(n + 1, dtype="int32")
    before = [packed(cupy.searchsorted(ends, bounds), "int64") for ends in (u, v.take(by_end))]
    csr = CSR(cupy.empty(n + 1, "int64"), cupy.empty(2 * len(u), "int32"), cupy.empty(2 * len(u), "uint32"))
    edges = packed(u, "int32"), packed(v, "int32"), packed(by_end, "int64"), len(u)
    launch("nodes.fill_rows", blocks_for(max(len(u), n + 1)), *edges, *before, n, *csr)
    return csr


@tested_by("upper triangle")
def upper_triangle(indptr: Array, indices: Array) -> UpperTriangle | None:
    n, size = len(indptr) - 1, len(indices)
    if indices.dtype != "int32" and size and not 0 <= int(indices.min()) <= int(indices.max()) < n:
        return None
    csr = CSR(indptr.astype("int64"), indices.astype("int32"), cupy.empty(size, "uint32"))
    above, is_faulty = cupy.empty(n, "int32"), cupy.zeros(1, "int32")
    launch("nodes.count_upper", blocks_for(n), csr.indptr, csr.indices, n, size, above, is_faulty)
    first_edge = offsets(above)
    if int(is_faulty[0]) or 2 * int(first_edge[n]) != size:
        return None
    edges = cupy.empty(size // 2, "int32"), cupy.empty(size // 2, "int32"), cupy.empty(size // 2, "int64")
    launch("nodes.list_upper", blocks_for(size), *csr, n, size, first_edge, *edges, is_faulty)
    return None if int(is_faulty[0]) else UpperTriangle(*edges, csr)


@tested_by("sums at nodes")
def sum_at_nodes(n: int, u: Array, v: Array, at_u: Array, at_v: Array) -> Array:
    return _sum_at_ends(n, u, v, at_u, at_v)


@scatter
def _sum_at_ends(u: int, v: int, at_u: float, at_v: float, /) -> None:
    add_at(u, float64(at_u))
    add_at(v, float64(at_v))


@tested_by("degrees")
def degrees(edges: EdgeList) -> Int64s:
    return edges.csr.lengths() if edges.has_rows else _count_ends(edges.n, edges.u, edges.v)


@scatter
def _count_ends(u: int, v: int, /) -> None:
    add_at(u, 1)
    add_at(v, 1)


@tested_by("best edges")
def best_edges(n: int, u: Array, v: Array, priority: Array, cluster: Array) -> Array:
    best = cupy.zeros(n, "uint64")
    arrays = (packed(x, "int32") for x in (u, v, priority, cluster))
    launch("nodes.best_edges", blocks_for(len(u)), *arrays, len(u), best)
    key = best.view("int64") - 1
    return cupy.where(key < 0, key, key & 0xFFFFFFFF)
