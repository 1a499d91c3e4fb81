"""Launchers of linear.cu."""

from typing import Any

import cupy
import numpy as np

from gpucn.kernels.cuda.launch import block_size, blocks_for, launch, packed
from gpucn.kernels.interface import PROBES, Array, Rows

SUMMING_BLOCKS = 4096  # enough for any card, and few enough that their partial sums stay small


def laplacian_product(rows: Rows, weights: Array, x: Array) -> Array:
    out, vectors = cupy.empty(len(x)), (packed(weights, "float64"), packed(x, "float64"))
    launch("linear.laplacian_product", blocks_for(32 * len(x)), rows.indptr, rows.indices, *vectors, len(x), out)
    return out


def probe_block(n: int) -> Array:
    return cupy.zeros((n, PROBES), "float32")


def probe_currents(rows: Rows, signs: Array, at_u: Array, at_v: Array) -> Array:
    n = len(rows.indptr) - 1
    out, sizes = probe_block(n), (packed(at_u, "float32"), packed(at_v, "float32"))
    launch("linear.probe_currents", blocks_for(PROBES * n), *rows, packed(signs, "uint32"), *sizes, n, out)
    return out


def probe_product(rows: Rows, coupling: Array, diagonal: float, x: Array, out: Array) -> Array:
    matrix = rows.indptr, rows.indices, packed(coupling, "float32"), np.float32(diagonal)
    return _column_sums("linear.probe_product", len(x), *matrix, x, len(x), out)


def probe_descend(residual: Array, image: Array, step: Array) -> Array:
    n = len(residual)
    return _column_sums("linear.probe_descend", n, residual, image, packed(step, "float64"), n)


def probe_turn(x: Array, direction: Array, residual: Array, step: Array, carry: Array) -> None:
    factors = packed(step, "float64"), packed(carry, "float64")
    launch("linear.probe_turn", blocks_for(PROBES * len(x)), x, direction, residual, *factors, len(x))


def probe_gaps(u: Array, v: Array, at_u: Array, at_v: Array, x: Array) -> Array:
    out = cupy.empty(len(u), "float32")
    ends = packed(u, "int32"), packed(v, "int32"), packed(at_u, "float32"), packed(at_v, "float32")
    launch("linear.probe_gaps", blocks_for(len(u)), *ends, x, len(u), out)
    return out


def _column_sums(name: str, n: int, *args: Any) -> Array:
    """Launch a kernel whose last argument takes one partial sum for each thread, and add those by column."""
    blocks = blocks_for(PROBES * n, SUMMING_BLOCKS)
    sums = cupy.empty((blocks, block_size() // PROBES, PROBES))
    launch(name, blocks, *args, sums)
    return sums.sum(axis=1).sum(axis=0)
