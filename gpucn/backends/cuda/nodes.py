"""Building rows, and the launchers of nodes.cu."""

import cupy

from gpucn.backends.cuda.launch import blocks_for, file_text, launch, packed
from gpucn.backends.cuda.scatter import float_sums
from gpucn.backends.selftest import tested_by
from gpucn.core import CSR, Array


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


@tested_by("sums at nodes")
def sum_at_nodes(n: int, u: Array, v: Array, at_u: Array, at_v: Array) -> Array:
    columns = [packed(u, "int32"), packed(v, "int32"), packed(at_u, "float64"), packed(at_v, "float64")]
    return float_sums(file_text("nodes"), n, len(u), columns)


@tested_by("best edges")
def best_edges(n: int, u: Array, v: Array, priority: Array, cluster: Array) -> Array:
    best = cupy.zeros(n, "uint64")
    arrays = (packed(x, "int32") for x in (u, v, priority, cluster))
    launch("nodes.best_edges", blocks_for(len(u)), *arrays, len(u), best)
    key = best.view("int64") - 1
    return cupy.where(key < 0, key, key & 0xFFFFFFFF)
