"""The steps of conjugate gradients on a block of probes."""

import numpy as np

from gpucn.kernels.cpu import pool
from gpucn.kernels.cpu.jit import U, kernel, prefetch, unsigned
from gpucn.kernels.cpu.lanes import aligned_zeros, load, repeat, store, total, with_signs
from gpucn.kernels.interface import PROBES, Array, Rows

CHUNK_ENTRIES = 1 << 16
CHUNK_ROWS = 1 << 13
AHEAD = 12  # entries between the prefetch of a block's row and its use
HALF_ROW = PROBES // 2  # a row spans two cache lines


def probe_block(n: int) -> Array:
    return aligned_zeros(n * PROBES, np.float32).reshape(n, PROBES)


def probe_currents(rows: Rows, first: int, signs: Array, at_u: Array, at_v: Array) -> Array:
    out = probe_block(len(rows.indptr) - 1)
    pattern = unsigned(rows.indptr), unsigned(rows.indices), rows.edge_of, first
    pool.run(_currents, pool.work_cuts(rows.indptr, CHUNK_ENTRIES), *pattern, signs, at_u, at_v, out)
    return out


def probe_product(rows: Rows, first: int, coupling: Array, diagonal: float, x: Array, out: Array) -> Array:
    pattern = unsigned(rows.indptr), unsigned(rows.indices), first
    return _column_sums(_product, pool.work_cuts(rows.indptr, CHUNK_ENTRIES), *pattern, coupling, diagonal, x, out)


def probe_descend(residual: Array, image: Array, step: Array) -> Array:
    cuts = pool.even_cuts(len(residual), CHUNK_ROWS)
    return _column_sums(_descend, cuts, residual, image, step.astype(np.float32))


def probe_turn(x: Array, direction: Array, residual: Array, step: Array, carry: Array) -> None:
    factors = np.array([step, carry], np.float32)
    pool.run(_turn, pool.even_cuts(len(x), CHUNK_ROWS), x, direction, residual, factors)


def probe_gaps(u: Array, v: Array, at_u: Array, at_v: Array, x: Array) -> Array:
    out = np.empty(len(u), np.float32)
    pool.run(_gaps, pool.even_cuts(len(u), CHUNK_ENTRIES), unsigned(u), unsigned(v), at_u, at_v, x, out)
    return out


def _column_sums(task: Array, cuts: list[int], *args: Array) -> Array:
    """Run a kernel whose last argument takes its chunk's column sums, and add those in order."""

    def chunk(start: int, stop: int) -> Array:
        sums = np.empty(PROBES, np.float32)
        task(start, stop, *args, sums)
        return sums

    return np.sum(np.reshape(pool.run(chunk, cuts), (-1, PROBES)), axis=0, dtype=np.float64)


@kernel
def _currents(
    start: int, stop: int, indptr: Array, indices: Array, edge_of: Array, first: int,
    signs: Array, at_u: Array, at_v: Array, out: Array,
) -> None:  # fmt: skip
    for i in range(U(start), U(stop)):
        current = repeat(0.0)
        for k in range(indptr[i], indptr[i + U(1)]):
            e = edge_of[k]
            current = current + with_signs(at_u[e] if U(first) + i < indices[k] else -at_v[e], signs[e])
        store(out, i, current)


@kernel
def _product(
    start: int, stop: int, indptr: Array, indices: Array, first: int, coupling: Array, diagonal: float,
    x: Array, out: Array, sums: Array,
) -> None:  # fmt: skip
    dots = repeat(0.0)
    for i in range(U(start), U(stop)):
        pull = repeat(0.0)
        for k in range(indptr[i], indptr[i + U(1)]):
            if k + U(AHEAD) < U(len(indices)):
                soon = U(indices[k + U(AHEAD)]) * U(PROBES)
                prefetch(x, soon)
                prefetch(x, soon + U(HALF_ROW))
            pull = pull + repeat(coupling[k]) * load(x, indices[k])
        own = load(x, U(first) + i)
        image = repeat(diagonal) * own - pull
        store(out, i, image)
        dots = dots + image * own
    store(sums, 0, dots)


@kernel
def _descend(start: int, stop: int, residual: Array, image: Array, step: Array, sums: Array) -> None:
    squares = repeat(0.0)
    for i in range(U(start), U(stop)):
        left = load(residual, i) - load(step, 0) * load(image, i)
        store(residual, i, left)
        squares = squares + left * left
    store(sums, 0, squares)


@kernel
def _turn(start: int, stop: int, x: Array, direction: Array, residual: Array, factors: Array) -> None:
    step, carry = load(factors, 0), load(factors, 1)
    for i in range(U(start), U(stop)):
        old = load(direction, i)
        store(x, i, load(x, i) + step * old)
        store(direction, i, load(residual, i) + carry * old)


@kernel
def _gaps(start: int, stop: int, u: Array, v: Array, at_u: Array, at_v: Array, x: Array, out: Array) -> None:
    for e in range(U(start), U(stop)):
        if e + U(AHEAD) < U(len(v)):
            soon = U(v[e + U(AHEAD)]) * U(PROBES)
            prefetch(x, soon)
            prefetch(x, soon + U(HALF_ROW))
        gap = repeat(at_u[e]) * load(x, u[e]) - repeat(at_v[e]) * load(x, v[e])
        out[e] = total(gap * gap) / PROBES
