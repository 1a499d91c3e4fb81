"""Launchers of linear.cu."""

from itertools import pairwise
from typing import Any

import cupy
import numpy as np

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.cuda.scatter import totals
from gpucn.backends.selftest import tested_by
from gpucn.core import CSR, Array
from gpucn.core.passes import PROBES

CHUNK, GROUP = 256, 64  # as in linear.cu


@tested_by("blocks of vectors")
def laplacian_product(csr: CSR, weights: Array, x: Array) -> Array:
    out = cupy.empty(x.shape)
    _sum_rows("linear.laplacian_product", csr, x.shape[1], packed(weights, "float64"), packed(x, "float64"), out)
    return out


@tested_by("blocks of vectors")
def column_dots(x: Array, y: Array) -> Array:
    blocks, room = totals(x.shape[1], x.size)
    launch(
        "linear.column_dots", blocks, packed(x, "float64"), packed(y, "float64"), x.size, np.int32(x.shape[1]), *room
    )
    return room.sums


@tested_by("blocks of vectors")
def signed_currents(csr: CSR, signs: Array, sizes: Array, k: int) -> Array:
    out = cupy.empty((csr.n_rows, k))
    _sum_rows("linear.signed_currents", csr, k, csr.edge_of, packed(signs, "uint32"), packed(sizes, "float64"), out)
    return out


@tested_by("blocks of vectors")
def squared_gaps(u: Array, v: Array, x: Array) -> Array:
    out = cupy.empty(len(u))
    pairs = (packed(u, "int32"), packed(v, "int32"))
    launch("linear.squared_gaps", blocks_for(len(u)), *pairs, packed(x, "float64"), len(u), np.int32(x.shape[1]), out)
    return out


def probe_block(n: int) -> Array:
    return cupy.zeros((n, PROBES), "float32")


@tested_by("probes")
def probe_currents(csr: CSR, first: int, signs: Array, at_u: Array, at_v: Array) -> Array:
    out = cupy.empty((csr.n_rows, PROBES), "float32")
    sizes = (packed(at_u, "float32"), packed(at_v, "float32"))
    _sum_rows("linear.probe_currents", csr, PROBES, csr.edge_of, packed(signs, "uint32"), *sizes, first, out)
    return out


@tested_by("probes")
def probe_product(csr: CSR, first: int, coupling: Array, diagonal: float, x: Array, out: Array) -> Array:
    blocks, room = totals(PROBES, 32 * len(out))
    matrix = packed(coupling, "float32"), np.float32(diagonal)
    _sum_rows("linear.probe_product", csr, PROBES, *matrix, x, first, out, *room, blocks=blocks)
    return room.sums


@tested_by("probes")
def cg_update_residual(residual: Array, product: Array, alpha: Array) -> Array:
    blocks, room = totals(PROBES, residual.size)
    launch("linear.cg_update_residual", blocks, residual, product, packed(alpha, "float64"), len(residual), *room)
    return room.sums


@tested_by("probes")
def cg_update_direction(x: Array, direction: Array, residual: Array, alpha: Array, beta: Array) -> None:
    factors = packed(alpha, "float64"), packed(beta, "float64")
    launch("linear.cg_update_direction", blocks_for(PROBES * len(x)), x, direction, residual, *factors, len(x))


@tested_by("probes")
def probe_gaps(u: Array, v: Array, at_u: Array, at_v: Array, x: Array) -> Array:
    out = cupy.empty(len(u), "float32")
    ends = packed(u, "int32"), packed(v, "int32"), packed(at_u, "float32"), packed(at_v, "float32")
    launch("linear.probe_gaps", blocks_for(len(u)), *ends, x, len(u), out)
    return out


def _sum_rows(name: str, csr: CSR, width: int, *args: Any, blocks: int | None = None) -> None:
    """Launch a row pass on the chunks, add up their levels, and launch it on the rows."""
    sizes = [len(csr.indices) // CHUNK]
    while sizes[-1] >= GROUP:
        sizes.append(sizes[-1] // GROUP)
    partial = cupy.empty(sum(sizes) * width)
    rows = csr.indptr, csr.n_rows, np.int32(width), partial
    launch(name, blocks_for(32 * sizes[0]), *rows, np.int32(True), csr.indices, *args)
    level = partial
    for size, groups in pairwise(sizes):
        next_level = level[size * width :]
        launch("linear.add_groups", blocks_for(groups * width), level, groups, np.int32(width), next_level)
        level = next_level
    launch(name, blocks or blocks_for(32 * csr.n_rows), *rows, np.int32(False), csr.indices, *args)
