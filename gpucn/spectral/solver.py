"""Solve L x = b by preconditioned conjugate gradients, in memory linear in the edges.

The diagonal is the cheapest preconditioner and suits graphs that mix well. When it proves slow, as on
meshes, roads and widely spread weights, the solver changes to an approximate Cholesky factor for good.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from gpucn.backends.fusion import scatter
from gpucn.backends.fusion.language import add_at, sqrt
from gpucn.base.errors import ConvergenceWarning, log, warn
from gpucn.base.extras import is_installed
from gpucn.core import Array, Edges, Floats, array_module, move, to_host
from gpucn.core.edges import sum_by
from gpucn.core.memory import check_room
from gpucn.sampling.streams import edge_bits, normal, step_key
from gpucn.structure.forest import by_weight, components, levels

DIAGONAL_STEPS = 60  # beyond this the factor repays its cost, a few dozen products
DIAGONAL_CONDUCTANCE = 1e-7  # with a weaker cut the diagonal can stop early and wrong
LEAST_CONDUCTANCE = 1e-19  # with a weaker cut, float64 potentials cannot hold both scales
MAX_STEPS = 500
BLOCKS_OF_A_SOLVE = 14  # the size of its right-hand side, at the peak


class Laplacian:
    """The Laplacian of edges with positive weights. `converged` turns false once a solve falls short."""

    def __init__(self, edges: Edges) -> None:
        self.edges = edges
        self.converged = True
        self._diagonal_is_slow = False

    @cached_property
    def entries(self) -> Floats:
        """The weight of each entry of the rows."""
        return (
            self.edges.per_entry(self.edges.w) if self.edges.w is not None else self.edges.xp.ones(2 * len(self.edges))
        )

    def random_currents(self) -> Floats:
        """Normal noise whose covariance is this Laplacian, so that no direction is favoured in its own geometry."""
        return _random_currents(
            self.edges.n, self.edges.u, self.edges.v, self.edges.w, np.uint64(step_key(0, "lanczos"))
        )

    def __matmul__(self, x: Array) -> Array:
        return self.edges.backend.laplacian_product(self.edges.csr, self.entries, x)

    @cached_property
    def components(self) -> tuple[int, Array]:
        """The number of components, and the component of each node."""
        return components(self.edges)

    def solve(self, b: Array, tolerance: float) -> Array:
        """A block x with L x = b, to about this relative error in energy norm. `b` sums to 0 on each component."""
        if self.edges.device == "cpu":
            check_room(BLOCKS_OF_A_SOLVE * b.nbytes, f"the solves on {len(self.edges):,} edges")
        b = self.without_net_current(b)
        # The diagonal hides error in slow modes from the stopping rule, so it gets a stricter one.
        if not self._diagonal_is_slow and self.conductance > DIAGONAL_CONDUCTANCE:
            x, done = self._iterate(b, self._by_diagonal, tolerance * 1e-3, DIAGONAL_STEPS)
            if done:
                return x
            self._diagonal_is_slow = True
        if self.factor is None:
            x, done = self._iterate(b, self._by_diagonal, tolerance * 1e-3, 20 * MAX_STEPS)
        else:
            x, done = self._iterate(b, self.factor, tolerance, MAX_STEPS)
        self.converged &= done and self.conductance > LEAST_CONDUCTANCE
        return x

    @cached_property
    def conductance(self) -> float:
        """The least ratio of the cut around a Borůvka cluster to the strength inside it."""
        edges = self.edges
        volume = self._strength
        least = 1.0
        if edges.w is None:  # then no ratio is below 1/|E|
            return least
        for level in levels(edges.n, by_weight(edges), cuts_in=edges):
            cut = volume if level.cut is None else level.cut
            least = min(least, float((cut[cut > 0] / volume[cut > 0]).min()))
            volume = sum_by(level.n - len(level.chosen), level.merged_into, volume)
        return least

    def _iterate(
        self, b: Array, precondition: Callable[[Array], Array], tolerance: float, steps: int
    ) -> tuple[Array, bool]:
        """Preconditioned conjugate gradients from zero. Each column has its own steps, and stops once it is done."""
        xp = self.edges.xp
        dots = self.edges.backend.column_dots
        x = xp.zeros(b.shape)
        residual = b.copy()
        direction = precondition(residual)
        residual_norm = dots(residual, direction)
        goal = tolerance**2 * residual_norm
        active = residual_norm > goal
        for _ in range(steps):
            if not bool(active.any()):
                break
            product = self @ direction
            energy = dots(direction, product)
            active &= energy > 0  # only rounding can break this
            alpha = residual_norm / xp.where(active, energy, np.inf)
            x += alpha * direction
            product *= alpha
            residual -= product
            preconditioned = precondition(residual)
            previous = residual_norm
            residual_norm = dots(residual, preconditioned)
            direction *= residual_norm / xp.where(active, previous, np.inf)
            direction += preconditioned
            active &= residual_norm > goal
        return x, bool((abs(residual_norm) <= goal).all())

    @cached_property
    def _strength(self) -> Array:
        return self.edges.strengths()

    @cached_property
    def _inverse_strength(self) -> Array:
        return 1 / self.edges.xp.where(self._strength > 0, self._strength, np.inf)

    def without_net_current(self, b: Array) -> Array:
        """`b` without the net current that rounding left in each component, taken from its strongest nodes."""
        xp = self.edges.xp
        count, label = self.components

        def component_sums(values: Array) -> Array:
            return values.sum() if count == 1 else sum_by(count, label, values).take(label)

        share = self._strength / xp.maximum(component_sums(self._strength), 1e-300)
        return _by_column(lambda column: column - share * component_sums(column), b)

    def _by_diagonal(self, residual: Array) -> Array:
        return residual * self._inverse_strength[:, None]

    @cached_property
    def factor(self) -> Callable[[Array], Array] | None:
        """A rough inverse for blocks, by an approximate Cholesky factor, if there is one to be had."""
        from gpucn.spectral.factor import approximate_inverse

        device = self.edges.device
        if device != "cpu":
            log.info("the approximate Cholesky factor has no GPU form, so it runs on the host")
        inverse = approximate_inverse(self.edges.to("cpu"))
        return inverse and (lambda residual: move(_by_column(inverse, to_host(residual)), device))


@scatter
def _random_currents(u: int, v: int, w: float, /, key: np.uint64) -> None:
    flow = normal(edge_bits(key, u, v)) * sqrt(w)
    add_at(u, flow)
    add_at(v, -flow)


def warn_unless_converged(what: str, *laplacians: Laplacian) -> None:
    if short := [laplacian for laplacian in laplacians if not laplacian.converged]:
        if short[0].conductance > LEAST_CONDUCTANCE and not is_installed("approx_chol"):
            cause = "they need the package approx-chol, which does not load"
        else:
            cause = "the weights probably span too many orders of magnitude for float64"
        warn(f"the solves behind {what} did not converge, so the result may be far off; {cause}", ConvergenceWarning)


def _by_column(function: Callable[[Array], Array], block: Array) -> Array:
    xp = array_module(block)
    columns = xp.ascontiguousarray(block.T)
    return xp.ascontiguousarray(xp.stack([function(columns[c]) for c in range(len(columns))]).T)
