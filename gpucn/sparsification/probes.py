"""Find bottlenecks, which counts cannot tell from other edges without triangles.

Random currents ±√w are sent along all edges, and a few steps of Jacobi-preconditioned conjugate
gradients find the potentials. The mean square of the drop across an edge, times w, is a rough
leverage. The steps run on I - S^(-1/2) A S^(-1/2), with S the strengths. That is the same iteration,
and all of its numbers are near 1, so float32 serves whatever the range of the weights.
"""

import numpy as np

from gpucn import progress
from gpucn.kernels import Array, Edges
from gpucn.kernels.interface import PROBES
from gpucn.sampling.streams import edge_bits

STEPS = 12
SHIFT = 1e-6  # keeps the matrix positive definite after rounding to float32
SOLVED = 1e-12  # below this share of its first squared residual a probe holds only rounding, and stops
NEGLIGIBLE = 1e-24  # smaller shares of a node's strength would only make slow subnormal numbers


def probe_leverage(edges: Edges, strength: Array, key: int) -> Array:
    """A rough leverage of each edge, as float32."""
    kernels, xp = edges.kernels, edges.xp

    def root_shares(u: Array, v: Array, w: Array) -> tuple[Array, ...]:
        shares = (w / strength.take(end) for end in (u, v))
        return tuple(xp.sqrt((share * (share > NEGLIGIBLE)).astype("float32")) for share in shares)

    def random_signs(u: Array, v: Array) -> Array:
        return edge_bits(key, u, v).astype("uint32")

    at_u, at_v = kernels.blockwise(root_shares, edges.u, edges.v, edges.weights())
    currents = kernels.probe_currents(edges.rows, kernels.blockwise(random_signs, edges.u, edges.v), at_u, at_v)
    potentials = _solve_roughly(edges, edges.per_entry(at_u * at_v), currents)
    return kernels.probe_gaps(edges.u, edges.v, at_u, at_v, potentials)


def _solve_roughly(edges: Edges, coupling: Array, residual: Array) -> Array:
    kernels, xp = edges.kernels, edges.xp
    x, direction, image = (kernels.probe_block(edges.n) for _ in range(3))
    zeros = xp.zeros(PROBES)
    size = kernels.probe_descend(residual, image, zeros)
    kernels.probe_turn(x, direction, residual, zeros, zeros)
    solved = SOLVED * size
    for _ in progress.track("Probing for bottlenecks", range(STEPS)):
        curvature = kernels.probe_product(edges.rows, coupling, 1 + SHIFT, direction, image)
        # In exact arithmetic the curvature is at least SHIFT times the size.
        active = (size > solved) & (curvature > 0.1 * SHIFT * size)
        step = active * size / xp.where(active, curvature, np.inf)
        size, previous = kernels.probe_descend(residual, image, step), size
        kernels.probe_turn(x, direction, residual, step, size / xp.where(active, previous, np.inf))
    return x
