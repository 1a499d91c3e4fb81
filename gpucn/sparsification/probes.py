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
from gpucn.kernels.formulas import formula, sqrt, take
from gpucn.kernels.interface import PROBES, Rows
from gpucn.kernels.parts import Parted, each, part_numbers, total
from gpucn.sampling.streams import edge_bits

STEPS = 12
SHIFT = 1e-6  # keeps the matrix positive definite after rounding to float32
SOLVED = 1e-12  # below this share of its first squared residual a probe holds only rounding, and stops
NEGLIGIBLE = 1e-24  # smaller shares of a node's strength would only make slow subnormal numbers


class _Matrix(NamedTuple):
    """The entries that some of the edges give to S^(-1/2) A S^(-1/2)."""

    rows: Rows
    coupling: Array  # per entry
    at_u: Array  # per edge: the root of its share of the strength at each end
    at_v: Array


def probe_leverage(edges: AnyEdges, strength: Array, key: int) -> Parted:
    """A rough leverage of each edge, as float32."""
    matrix = each(_matrix, edges, strength)
    return each(_gaps, edges, matrix, _solve_roughly(edges, matrix, total(_currents, edges, matrix, key)))


def _solve_roughly(edges: AnyEdges, matrix: Parted, residual: Array) -> Array:
    kernels, xp = edges.kernels, edges.xp
    x, direction, image = (kernels.probe_block(edges.n) for _ in range(3))
    zeros = xp.zeros(PROBES)
    size = kernels.probe_descend(residual, image, zeros)
    kernels.probe_turn(x, direction, residual, zeros, zeros)
    solved, room = SOLVED * size, image if isinstance(edges, Edges) else None
    for _ in progress.track("Probing for bottlenecks", range(STEPS)):
        curvature, image = total(_product, matrix, direction, part_numbers(edges), room)
        # In exact arithmetic the curvature is at least SHIFT times the size.
        active = (size > solved) & (curvature > 0.1 * SHIFT * size)
        step = active * size / xp.where(active, curvature, np.inf)
        size, previous = kernels.probe_descend(residual, image, step), size
        kernels.probe_turn(x, direction, residual, step, size / xp.where(active, previous, np.inf))
    return x


def _matrix(edges: Edges, strength: Array) -> _Matrix:
    at_u, at_v, coupling = _root_shares(edges.u, edges.v, edges.w, strength)
    return _Matrix(edges.rows, edges.per_entry(coupling), at_u, at_v)


@formula("float32", "float32", "float32")
def _root_shares(u: Array, v: Array, w: Array, /, strength: Array) -> tuple[Array, ...]:
    of_u, of_v = w / take(strength, u), w / take(strength, v)
    at_u, at_v = sqrt(of_u * (of_u > NEGLIGIBLE)), sqrt(of_v * (of_v > NEGLIGIBLE))
    return at_u, at_v, at_u * at_v


def _currents(edges: Edges, matrix: _Matrix, key: int) -> Array:
    return edges.kernels.probe_currents(matrix.rows, _signs(edges.u, edges.v, np.uint64(key)), matrix.at_u, matrix.at_v)


@formula("uint32")
def _signs(u: Array, v: Array, /, key: np.uint64) -> Array:
    return edge_bits(key, u, v)


def _product(matrix: _Matrix, x: Array, part: int, room: Array | None) -> tuple[Array, Array]:
    """This part's share of x·Mx and of Mx. The first part brings the diagonal."""
    kernels = kernels_of(x)
    image = kernels.probe_block(len(x)) if room is None else room
    return kernels.probe_product(matrix.rows, matrix.coupling, 0.0 if part else 1 + SHIFT, x, image), image


def _gaps(edges: Edges, matrix: _Matrix, potentials: Array) -> Array:
    return edges.kernels.probe_gaps(edges.u, edges.v, matrix.at_u, matrix.at_v, potentials)
