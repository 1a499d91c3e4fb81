"""Smooth vectors: rough low eigenvectors of L x = λ M x, each with x'Lx = 1.

A step solves roughly for the residuals, and takes the best block in the span of the old one and those solutions. The
solves are a few steps of conjugate gradients, so they reach only so far. On a mesh or a road map that is not enough.
There the vectors so far give a coarse graph, whose own smooth vectors are a better start.
"""

import math

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import Value, sqrt, where
from gpucn.coarsening.blocks import WIDTH, add_rows, flat, gram, group_means, mix_into, put_row, row_numbers, take_row
from gpucn.coarsening.contraction import contract
from gpucn.coarsening.fit import fit_factors
from gpucn.coarsening.merging import merge
from gpucn.core import Array, Edges, Floats, move
from gpucn.sampling.streams import edge_bits, normal, step_key
from gpucn.spectral.probes import RoughSolver
from gpucn.spectral.solver import Laplacian

STEPS, STEPS_AFTER_COARSE = 3, 2
LEAST_SOLVER_STEPS, MOST_SOLVER_STEPS = 8, 14
SOLVER_REACH = 3.0  # a solve takes this many steps over the root of the roughness
SLOW = 0.0035  # the steps above cannot get far below this roughness, so a graph that comes to it has smoother vectors
SHRINK = 8  # from one level to the next
LEAST_COARSE_NODES = 2 * WIDTH
DEPENDENT = 1e-10  # a direction with less than this share of its parts' energy is rounding


def smooth_vectors(edges: Edges, mass: Floats, seed: int, start: Floats | None = None) -> Floats:
    """A block, from random vectors or from `start`, which it overwrites. A small graph leaves some columns at 0."""
    iteration = _Iteration(edges, mass)
    if start is None:
        start = edges.xp.empty((edges.n, WIDTH), "float64")
        _random_row(row_numbers(start), mass, np.uint64(step_key(seed, "vectors")), flat(start))
    x = iteration.improved(start, STEPS)
    components = iteration.laplacian.components[0]
    count = components + (edges.n - components) // SHRINK
    if count - components < LEAST_COARSE_NODES or iteration.roughness(x) > SLOW:
        return x
    group = merge(edges, mass, x, count, seed)
    summed = contract(edges, group, count)
    coarse = summed.edges.with_weights(summed.edges.weights() * fit_factors(edges, mass, x, group, summed))
    coarse_mass, y = group_means(x, mass, group, count)
    del summed, x
    start[:] = 0
    add_rows(start, 1.0, smooth_vectors(coarse, coarse_mass, seed, y), group)
    return iteration.improved(start, STEPS_AFTER_COARSE)


class _Iteration:
    def __init__(self, edges: Edges, mass: Floats) -> None:
        self.laplacian = Laplacian(edges)
        self._solver = RoughSolver(edges)
        self._mass = mass
        self._strength = edges.strengths()

    def roughness(self, x: Floats) -> float:
        """x'Lx / x'Sx over the block, for the strengths S."""
        return WIDTH / float(_weighted_squares(row_numbers(x), self._strength, flat(x)).sum())

    def improved(self, directions: Floats, steps: int) -> Floats:
        """The best block in the span of the `directions`, which it overwrites, and then so many steps on."""
        xp, mass = self.laplacian.edges.xp, self._mass
        x, lx = xp.zeros(directions.shape), xp.zeros(directions.shape)
        inverses = np.zeros(WIDTH)  # 1/λ = x'Mx for each column, or 0 for one that is empty
        for step in range(steps + 1):
            if step:
                self._solve_for_residuals(x, lx, inverses, directions)
            self._centre(directions)
            product = self.laplacian @ directions
            energy = _joint_gram(inverses > 0, gram(x, product), gram(directions, product))
            size = _joint_gram(inverses, gram(x, directions, mass), gram(directions, directions, mass))
            inverses, mix = _lowest_ritz_pairs(energy, size)
            mix_into(x, directions, mix)
            mix_into(lx, product, mix)
            del product
        return x

    def _centre(self, x: Floats) -> None:
        count, component = self.laplacian.components
        add_rows(x, -1.0, group_means(x, self._mass, component, count)[1], component)

    def _solve_for_residuals(self, x: Floats, lx: Floats, inverses: Floats, out: Floats) -> None:
        """Set `out` to about L⁻¹(Lx - λMx)."""
        edges, rows = self.laplacian.edges, row_numbers(x)
        values = move(1 / np.where(inverses > 0, inverses, np.inf), edges.device)
        currents = edges.backend.probe_block(edges.n)
        _residual_row(rows, self._mass, self._strength, values, flat(x), flat(lx), flat(currents))
        steps = min(max(math.ceil(SOLVER_REACH / self.roughness(x) ** 0.5), LEAST_SOLVER_STEPS), MOST_SOLVER_STEPS)
        _potential_row(rows, self._strength, flat(self._solver.solve(currents, steps)), flat(out))


def _joint_gram(diagonal: Array, across: Floats, new: Floats) -> Floats:
    return np.block([[np.diag(diagonal), across], [across.T, new]])


def _lowest_ritz_pairs(energy: Floats, size: Floats) -> tuple[Floats, Floats]:
    """For the `WIDTH` least λ of energy·c = λ size·c: 1/λ, and the c of unit energy. Those that are lacking are 0."""
    own = energy.diagonal()
    scale = 1 / np.sqrt(np.where(own > 0, own, np.inf))
    shares, axes = np.linalg.eigh(energy * scale * scale[:, None])
    is_independent = shares > DEPENDENT
    basis = scale[:, None] * axes[:, is_independent] / np.sqrt(shares[is_independent])
    found, vectors = np.linalg.eigh(basis.T @ size @ basis)
    count = min(WIDTH, len(found))
    inverses, mix = np.zeros(WIDTH), np.zeros((len(energy), WIDTH))
    # Beside a far lower eigenvalue, rounding may leave any value here.
    inverses[:count] = np.maximum(found[::-1][:count], np.finfo(float).eps * found.max(initial=0))
    mix[:, :count] = basis @ vectors[:, ::-1][:, :count]
    return inverses, mix


def _inverse_root(strength: Value) -> Value:
    return where(strength > 0, 1 / sqrt(strength), 0.0)


@formula()
def _random_row(row: int, mass: float, /, key: np.uint64, x: Floats) -> None:
    scale = 1 / sqrt(mass)
    put_row(x, row, [scale * normal(edge_bits(key, row, column)) for column in range(WIDTH)])


@formula("float64")
def _weighted_squares(row: int, strength: float, /, x: Floats) -> float:
    return strength * sum(value * value for value in take_row(x, row))


@formula()
def _residual_row(row: int, mass: float, strength: float, /, values: Floats, x: Floats, lx: Floats, out: Array) -> None:
    terms = zip(take_row(lx, row), take_row(values, 0 * row), take_row(x, row))
    scale = _inverse_root(strength)
    put_row(out, row, [scale * (current - value * mass * own) for current, value, own in terms])


@formula()
def _potential_row(row: int, strength: float, /, y: Array, out: Floats) -> None:
    scale = _inverse_root(strength)
    put_row(out, row, [scale * value for value in take_row(y, row)])
