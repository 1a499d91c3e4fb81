"""Solve L x = b by preconditioned conjugate gradients, in memory linear in the edges.

The diagonal is the cheapest preconditioner and suits graphs that mix well. When it proves slow, as on
meshes, roads and widely spread weights, the solver changes to an approximate Cholesky factor for good.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from gpucn.errors import log
from gpucn.kernels import Array, Edges, move, to_host
from gpucn.kernels.forest import components, levels, priority_of

DIAGONAL_STEPS = 40  # beyond this the factor repays its cost, a few dozen products
DIAGONAL_CONDUCTANCE = 1e-7  # with a weaker cut the diagonal can stop early and wrong
LEAST_CONDUCTANCE = 1e-19  # with a weaker cut, float64 potentials cannot hold both scales
MAX_STEPS = 500


class Laplacian:
    """The Laplacian of edges with positive weights. `converged` turns false once a solve falls short."""

    def __init__(self, edges: Edges) -> None:
        self.edges = edges
        self.converged = True
        self._entries = edges.per_entry(edges.weights())
        self._diagonal_is_slow = False

    def __matmul__(self, x: Array) -> Array:
        return self.edges.kernels.laplacian_product(self.edges.rows, self._entries, x)

    @cached_property
    def components(self) -> tuple[int, Array]:
        """Their number, and that of each node."""
        return components(self.edges)

    def solve(self, b: Array, tolerance: float) -> Array:
        """An x with L x = b, to about this relative error in the energy norm. `b` sums to 0 on each component."""
        b = self._balanced(b)
        # The diagonal hides error in slow modes from the stopping rule, so it gets a stricter one.
        if not self._diagonal_is_slow and self.conductance > DIAGONAL_CONDUCTANCE:
            x, done = self._iterate(b, self._by_diagonal, tolerance * 1e-3, DIAGONAL_STEPS)
            if done:
                return x
            self._diagonal_is_slow = True
        if self._by_factor is None:
            x, done = self._iterate(b, self._by_diagonal, tolerance * 1e-3, 20 * MAX_STEPS)
        else:
            x, done = self._iterate(b, self._by_factor, tolerance, MAX_STEPS)
        self.converged &= done and self.conductance > LEAST_CONDUCTANCE
        return x

    @cached_property
    def conductance(self) -> float:
        """The least ratio of the cut around a Borůvka cluster to the strength inside it."""
        edges, volume, least = self.edges, self._strength, 1.0
        if edges.w is None:  # then no ratio is below 1/|E|
            return least
        sum_at = edges.kernels.sum_at_nodes
        for level in levels(edges.n, edges.u, edges.v, priority_of(edges.w)):
            crossing = edges.w.take(level.positions)
            cut = sum_at(level.n, level.u, level.v, crossing, crossing)
            least = min(least, float((cut[cut > 0] / volume[cut > 0]).min()))
            merged = level.merged_into
            volume = sum_at(level.n - len(level.chosen), merged, merged, volume, volume) / 2
        return least

    def _iterate(
        self, b: Array, precondition: Callable[[Array], Array], tolerance: float, steps: int
    ) -> tuple[Array, bool]:
        x, residual = self.edges.xp.zeros(len(b)), b.copy()
        direction = precondition(residual)
        size = dot(residual, direction)
        goal = tolerance**2 * size
        for _ in range(steps):
            if abs(size) <= goal:
                break
            image = self @ direction
            curvature = dot(direction, image)
            if not (size > 0 and curvature > 0):  # only rounding can do this
                break
            x += size / curvature * direction
            residual -= size / curvature * image
            smoothed = precondition(residual)
            size, previous = dot(residual, smoothed), size
            direction = smoothed + size / previous * direction
        return x, abs(size) <= goal

    @cached_property
    def _strength(self) -> Array:
        return self.edges.strengths()

    @cached_property
    def _inverse_strength(self) -> Array:
        return 1 / self.edges.xp.where(self._strength > 0, self._strength, np.inf)

    @cached_property
    def _share_of_component(self) -> Array:
        return self._strength / self.edges.xp.maximum(self._component_sums(self._strength), 1e-300)

    def _component_sums(self, values: Array) -> Array:
        count, label = self.components
        if count == 1:
            return values.sum()
        return self.edges.kernels.sum_at_nodes(count, label, label, values, values).take(label) / 2

    def _balanced(self, b: Array) -> Array:
        """`b` without the net current that rounding left in each component, taken from its strongest nodes."""
        return b - self._share_of_component * self._component_sums(b)

    def _by_diagonal(self, residual: Array) -> Array:
        return residual * self._inverse_strength

    @cached_property
    def _by_factor(self) -> Callable[[Array], Array] | None:
        from gpucn.spectral.factor import approximate_inverse

        device = self.edges.device
        if device != "cpu":
            log.info("the approximate Cholesky factor has no GPU form, so it runs on the host")
        inverse = approximate_inverse(self.edges.to("cpu"))
        return inverse and (lambda residual: move(inverse(to_host(residual)), device))


def dot(x: Array, y: Array) -> float:
    """x·y, in an order that does not depend on the threads of BLAS."""
    return float((x * y).sum())
