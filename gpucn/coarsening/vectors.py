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

FIRST_STEPS, MOST_FURTHER_STEPS = 3, 4
SETTLED = 0.2  # a step that lowers the eigenvalues by a smaller share is the last
LEAST_SOLVER_STEPS, MOST_SOLVER_STEPS = 8, 14
SOLVER_REACH = 3.0  # a solve takes this many steps over the root of the roughness
SLOW = 0.0035  # the steps above cannot get far below this roughness, so a graph that comes to it has smoother vectors
SHRINK = 5  # from one level to the next
LEAST_COARSE_NODES = 2 * WIDTH
DEPENDENT = 1e-10  # a direction with less than this share of its parts' energy is rounding


def smooth_vectors(edges: Edges, mass: Floats, seed: int, has_strengths: bool) -> Floats:
    """A block. A graph with fewer non-zero eigenvalues than columns leaves the last of those at 0."""
    start = edges.xp.empty((edges.n, WIDTH), "float64")
    _random_row(row_numbers(start), mass, np.uint64(step_key(seed, "vectors")), flat(start))
    return _from_start(edges, mass, seed, start, has_strengths)


def _from_start(edges: Edges, mass: Floats, seed: int, start: Floats, has_strengths: bool = False) -> Floats:
    """It overwrites `start`. Only if the masses are the strengths can the roughness rule out a coarse graph."""
    iteration = _Iteration(edges, mass, start)
    for _ in range(FIRST_STEPS):
        iteration.step()
    components = iteration.laplacian.components[0]
    count = components + (edges.n - components) // SHRINK
    if count - components >= LEAST_COARSE_NODES and (not has_strengths or iteration.roughness() < SLOW):
        x = iteration.x
        del iteration
        _replace_from_coarse(start, x, edges, mass, count, seed)
        del x
        iteration = _Iteration(edges, mass, start)
        iteration.step()
    for _ in range(MOST_FURTHER_STEPS):
        if iteration.gain < SETTLED:
            break
        iteration.step()
    return iteration.x


def _replace_from_coarse(out: Floats, x: Floats, edges: Edges, mass: Floats, count: int, seed: int) -> None:
    """Coarsen to `count` nodes by x. Set `out` to that graph's smooth vectors, at each node of a group."""
    group = merge(edges, mass, x, count, seed)
    summed = contract(edges, group, count)
    coarse = summed.edges.with_weights(summed.edges.weights() * fit_factors(edges, mass, x, group, summed))
    coarse_mass, y = group_means(x, mass, group, count)
    out[:] = 0
    add_rows(out, 1.0, _from_start(coarse, coarse_mass, seed, y), group)


class _Iteration:
    """It starts with the best block in the span of the `directions`, and goes on to use those as scratch."""

    def __init__(self, edges: Edges, mass: Floats, directions: Floats) -> None:
        self.laplacian = Laplacian(edges)
        self.x, self._lx = (edges.xp.zeros(directions.shape) for _ in range(2))
        self.gain = math.inf  # the mean share by which the last step lowered an eigenvalue
        self._inverses = np.zeros(WIDTH)  # 1/λ = x'Mx for each column, or 0 for one that is empty
        self._directions = directions
        self._solver = RoughSolver(edges)
        self._mass = mass
        self._strength = edges.strengths()
        self._take_directions()

    def roughness(self) -> float:
        """x'Lx / x'Sx over the block, for the strengths S."""
        return WIDTH / float(_weighted_squares(row_numbers(self.x), self._strength, flat(self.x)).sum())

    def step(self) -> None:
        before = self._inverses
        self._solve_for_residuals()
        self._take_directions()
        is_filled = self._inverses > 0
        self.gain = float(np.mean(1 - before[is_filled] / self._inverses[is_filled]))

    def _take_directions(self) -> None:
        x, directions, mass = self.x, self._directions, self._mass
        count, component = self.laplacian.components
        add_rows(directions, -1.0, group_means(directions, mass, component, count)[1], component)
        product = self.laplacian @ directions
        energy = _joint_gram(self._inverses > 0, gram(x, product), gram(directions, product))
        size = _joint_gram(self._inverses, gram(x, directions, mass), gram(directions, directions, mass))
        self._inverses, mix = _lowest_ritz_pairs(energy, size)
        mix_into(x, directions, mix)
        mix_into(self._lx, product, mix)

    def _solve_for_residuals(self) -> None:
        """Set the directions to about L⁻¹(Lx - λMx)."""
        edges, rows = self.laplacian.edges, row_numbers(self.x)
        values = move(1 / np.where(self._inverses > 0, self._inverses, np.inf), edges.device)
        currents = edges.backend.probe_block(edges.n)
        _residual_row(rows, self._mass, self._strength, values, flat(self.x), flat(self._lx), flat(currents))
        steps = min(max(math.ceil(SOLVER_REACH / self.roughness() ** 0.5), LEAST_SOLVER_STEPS), MOST_SOLVER_STEPS)
        _potential_row(rows, self._strength, flat(self._solver.solve(currents, steps)), flat(self._directions))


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
