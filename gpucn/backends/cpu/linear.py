"""Passes over float64 blocks of vectors."""

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, kernel, prefetch, unsigned
from gpucn.backends.cpu.simd import load, repeat64, store
from gpucn.core import CSR, Array
from gpucn.core.chunks import even_cuts, work_cuts
from gpucn.core.passes import PROBES

CHUNK_WORK = 1 << 18
AHEAD = 16  # entries between the prefetch of a row and its use


def laplacian_product(csr: CSR, weights: Array, x: Array) -> Array:
    out = np.empty(x.shape)
    cuts = work_cuts(csr.indptr, CHUNK_WORK // min(x.shape[1], 4))
    task = _block_product if x.shape[1] == PROBES else _product
    pool.run(task, cuts, unsigned(csr.indptr), unsigned(csr.indices), weights, np.ascontiguousarray(x), out)
    return out


def column_dots(x: Array, y: Array) -> Array:
    return np.einsum("ij,ij->j", x, y)  # not BLAS, whose order depends on its threads


def signed_currents(csr: CSR, signs: Array, sizes: Array, k: int) -> Array:
    out = np.zeros((len(csr.indptr) - 1, k))
    pattern = (unsigned(csr.indptr), unsigned(csr.indices), csr.edge_of)
    pool.run(_currents, work_cuts(csr.indptr, CHUNK_WORK // 4), *pattern, signs, sizes, out)
    return out


def squared_gaps(u: Array, v: Array, x: Array) -> Array:
    out = np.empty(len(u))
    pool.run(_gaps, even_cuts(len(u), CHUNK_WORK // 4), unsigned(u), unsigned(v), x, out)
    return out


@kernel
def _product(start: int, stop: int, indptr: Array, indices: Array, weights: Array, x: Array, out: Array) -> None:
    width = U(x.shape[1])
    for i in range(U(start), U(stop)):
        if width == 1:
            a = 0.0
            for k in range(indptr[i], indptr[i + U(1)]):
                a += weights[k] * (x[i, 0] - x[indices[k], 0])
            out[i, 0] = a
            continue
        for column in range(width):
            out[i, column] = 0.0
        for k in range(indptr[i], indptr[i + U(1)]):
            j = indices[k]
            w = weights[k]
            for column in range(width):
                out[i, column] += w * (x[i, column] - x[j, column])


@kernel
def _block_product(start: int, stop: int, indptr: Array, indices: Array, weights: Array, x: Array, out: Array) -> None:
    for i in range(U(start), U(stop)):
        own, total = load(x, i), repeat64(0.0)
        for k in range(indptr[i], indptr[i + U(1)]):
            upcoming = U(indices[min(k + U(AHEAD), U(len(indices) - 1))]) * U(PROBES)
            prefetch(x, upcoming)
            prefetch(x, upcoming + U(PROBES // 2))
            total = total + repeat64(weights[k]) * (own - load(x, indices[k]))
        store(out, i, total)


@kernel
def _currents(
    start: int, stop: int, indptr: Array, indices: Array, edge_of: Array, signs: Array, sizes: Array, out: Array
) -> None:
    for i in range(U(start), U(stop)):
        for k in range(indptr[i], indptr[i + U(1)]):
            bits = U(signs[edge_of[k]])
            size = sizes[k] if i < indices[k] else -sizes[k]
            for column in range(U(out.shape[1])):
                out[i, column] += -size if bits >> column & U(1) else size


@kernel
def _gaps(start: int, stop: int, u: Array, v: Array, x: Array, out: Array) -> None:
    for e in range(U(start), U(stop)):
        squares = 0.0
        for column in range(U(x.shape[1])):
            squares += (x[u[e], column] - x[v[e], column]) ** 2
        out[e] = squares
