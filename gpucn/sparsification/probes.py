"""Find bottlenecks, which counts cannot tell from other edges without triangles.

Random currents ±√w are sent along all edges, and a few steps of Jacobi-preconditioned conjugate
gradients find the potentials. The mean square of the drop across an edge, times w, is a rough
leverage. The steps run on I - S^(-1/2) A S^(-1/2), with S the strengths. That is the same iteration,
and all of its numbers are near 1, so float32 serves whatever the range of the weights.
"""

from typing import NamedTuple

import numpy as np

from gpucn import progress
from gpucn.kernels import AnyEdges, Array, Edges, kernels_of
from gpucn.kernels.edges import Band
from gpucn.kernels.formulas import formula, sqrt, take
from gpucn.kernels.interface import PROBES, Rows
from gpucn.kernels.parts import Parted, each, gathered, item, listed
from gpucn.sampling.streams import edge_bits

STEPS = 12
SHIFT = 1e-6  # keeps the matrix positive definite after rounding to float32
SOLVED = 1e-12  # below this share of its first squared residual a probe holds only rounding, and stops
NEGLIGIBLE = 1e-24  # smaller shares of a node's strength would only make slow subnormal numbers


class _Matrix(NamedTuple):
    """The rows of S^(-1/2) A S^(-1/2) for a band of nodes."""

    first: int
    indptr: Array
    indices: Array
    coupling: Array


def probe_leverage(edges: AnyEdges, strength: Array, key: int) -> Parted:
    """A rough leverage of each edge, as float32."""
    system = each(_system, edges.bands(), strength, np.uint64(key))
    matrix, currents = item(system, 0), gathered(item(system, 1))
    del system
    residual = currents.pop() if len(currents) == 1 else _stacked(currents, edges.kernels.probe_block(edges.n))
    return each(_gaps, edges, strength, _solve_roughly(edges, matrix, residual))


def _solve_roughly(edges: AnyEdges, matrix: Parted, residual: Array) -> Array:
    kernels, xp = edges.kernels, edges.xp
    x, direction, image = (kernels.probe_block(edges.n) for _ in range(3))
    zeros = xp.zeros(PROBES)
    size = kernels.probe_descend(residual, image, zeros)
    kernels.probe_turn(x, direction, residual, zeros, zeros)
    solved, room = SOLVED * size, image if isinstance(edges, Edges) else None
    for _ in progress.track("Probing for bottlenecks", range(STEPS)):
        dots, bands = map(list, zip(*listed(_product, matrix, direction, room)))
        curvature, image = sum(dots[1:], dots[0]), _stacked(bands, image) if room is None else image
        # In exact arithmetic the curvature is at least SHIFT times the size.
        active = (size > solved) & (curvature > 0.1 * SHIFT * size)
        step = active * size / xp.where(active, curvature, np.inf)
        size, previous = kernels.probe_descend(residual, image, step), size
        kernels.probe_turn(x, direction, residual, step, size / xp.where(active, previous, np.inf))
    return x


def _stacked(bands: list[Array], block: Array) -> Array:
    """Move the bands into `block`."""
    stop = len(block)
    while bands:
        band = bands.pop()
        block[stop - len(band) : stop], stop = band, stop - len(band)
    return block


def _system(band: Band, strength: Array, key: np.uint64) -> tuple[_Matrix, Array]:
    """The band's rows of the matrix and of the currents."""
    edges, rows = band.edges, band.rows()
    at_u, at_v = _root_shares(edges.u, edges.v, edges.w, strength)
    currents = edges.kernels.probe_currents(rows, band.first, _signs(edges.u, edges.v, key), at_u, at_v)
    return _Matrix(
        band.first, rows.indptr, rows.indices, edges.kernels.blockwise((at_u * at_v).take, rows.edge_of)
    ), currents


@formula("float32", "float32")
def _root_shares(u: Array, v: Array, w: Array, /, strength: Array) -> tuple[Array, Array]:
    of_u, of_v = w / take(strength, u), w / take(strength, v)
    return sqrt(of_u * (of_u > NEGLIGIBLE)), sqrt(of_v * (of_v > NEGLIGIBLE))


@formula("uint32")
def _signs(u: Array, v: Array, /, key: np.uint64) -> Array:
    return edge_bits(key, u, v)


def _product(matrix: _Matrix, x: Array, room: Array | None) -> tuple[Array, Array]:
    """The band's share of x·Mx, and its rows of Mx."""
    kernels = kernels_of(x)
    image = kernels.probe_block(len(matrix.indptr) - 1) if room is None else room
    rows = Rows(matrix.indptr, matrix.indices, None)
    return kernels.probe_product(rows, matrix.first, matrix.coupling, 1 + SHIFT, x, image), image


def _gaps(edges: Edges, strength: Array, potentials: Array) -> Array:
    at_u, at_v = _root_shares(edges.u, edges.v, edges.w, strength)
    return edges.kernels.probe_gaps(edges.u, edges.v, at_u, at_v, potentials)
