"""Davidson's method on blocks, for the least non-zero eigenvalues of L x = λ M x.

It holds a few blocks of M-orthonormal vectors. A step makes a block of new directions from one of them, and keeps the
best vectors in the span of all (Rayleigh-Ritz). Blocks find the copies of an eigenvalue, which one vector would miss.

On a graph that mixes well, the directions are Chebyshev polynomials of the vectors. Where the eigenvalues are too low
for those, they are rough solves for the residuals, if need be on a hierarchy of coarser graphs.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import eigh  # NumPy's leaves its threads spinning, on the cores that the next pass needs

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import put_row, sqrt, take_row
from gpucn.core import Bools, Floats, move
from gpucn.core.edges import sum_by
from gpucn.sampling.streams import edge_bits, step_key, uniform
from gpucn.spectral.eigen.blocks import WIDTH, add_rows, flat, group_sums, row_numbers, rows_at
from gpucn.spectral.eigen.hierarchy import Level
from gpucn.spectral.eigen.polynomials import Polynomials

# No strength may be above its mass, so that the eigenvalues are at most 2.
SLOW = 0.002  # below this eigenvalue a polynomial takes about 100 passes, and coarser graphs are quicker
LEAST_SINGLE = 1e-8  # float32 cannot resolve a lower eigenvalue
LEAST_DOUBLE = 1e-9  # nor can a float64 matrix that also holds high ones, to many digits
FLOOR = 1e-21  # the same for one that holds only those below LEAST_DOUBLE
CUTOFF = 1.5  # a polynomial damps the modes from this many times the last eigenvalue that is wanted
ROUNDING = 1e-20  # a direction with less than this share of its squared size outside the vectors has nothing new
DEPENDENT = 1e-8  # the same among the directions
SOLVER_REACH = 3.0  # a solve takes this many steps over the root of the mean eigenvalue
LEAST_SOLVER_STEPS, MOST_SOLVER_STEPS = 8, 14


class Davidson:
    """`values` has the eigenvalue of each column of `count` blocks. They rise, and are infinite for an empty column.

    Of several blocks the last is a spare, which speeds up the others.
    """

    def __init__(self, level: Level, count: int, seed: int, may_coarsen: bool = True) -> None:
        self.level, self._seed, self._may_coarsen = level, seed, may_coarsen
        self.values = np.full(count * WIDTH, np.inf)
        self.blocks = level.edges.xp.zeros((count + 1, level.edges.n, WIDTH))  # and one for the directions
        self._component_count, self._component = level.laplacian.components
        self._shares = level.mass / sum_by(self._component_count, self._component, level.mass).take(self._component)
        self._draws = 0
        self._fall = 1.0  # the factor by which the last step lowered the values. The next is taken to do as much

    def step(self, block: int = 0) -> None:
        """Improve all vectors, by directions from this block."""
        x, values = self.blocks[block], self._values_of(block)
        if values[-1] == np.inf:
            self._random_directions()
            if self._draws == block + 1:  # if this leaves columns empty, a few low modes have drowned the others
                self._polynomials.filter(self._directions, 1.0, self._directions)
        elif cutoff := self._cutoff():
            self._polynomials.filter(x, cutoff, self._directions)
        elif self._may_coarsen and not self._mixes_well(block):
            self._may_coarsen = False
            vars(self).pop("_polynomials", None)
            self.level.coarsen(self.level.smoothed(self._random_directions()))
            self._start_from_coarser()
            return self.step(block)
        else:
            reach = math.ceil(SOLVER_REACH / _harmonic_mean(values) ** 0.5)
            steps = min(max(reach, LEAST_SOLVER_STEPS), MOST_SOLVER_STEPS)
            self._directions[:] = self.level.solve(self._residuals(block), steps)
        self._take_directions()
        if FLOOR < values[-1] < np.inf:
            self._fall = min(self._values_of(block)[-1] / values[-1], 1)

    def solve_exactly(self) -> None:
        """In place of any steps, for a small graph on the host. The blocks must have a column for each node."""
        edges, root = self.level.edges, np.sqrt(self.level.mass)
        matrix = (self.level.laplacian @ np.diag(1 / root)) / root[:, None]
        null = np.sqrt(self._shares)
        matrix += 3 * np.outer(null, null) * np.equal.outer(self._component, self._component)  # lifts it above the rest
        values, vectors = eigh(matrix)
        count = edges.n - self._component_count
        self.values[:count] = values[:count]
        for column, vector in enumerate(vectors.T[:count]):
            self.blocks[column // WIDTH, :, column % WIDTH] = vector / root
        self._separate_lowest()

    def with_unit_energy(self, block: int) -> Floats:
        """A copy of a block in which each column has x'Lx = 1, or is empty."""
        return self.blocks[block] * self._energy_scales(block)

    @property
    def _directions(self) -> Floats:
        return self.blocks[len(self.blocks) - 1]

    @cached_property
    def _polynomials(self) -> Polynomials:
        return Polynomials(self.level.edges, self.level.mass)

    def _values_of(self, block: int) -> Floats:
        return self.values[block * WIDTH :][:WIDTH]

    def _energy_scales(self, block: int) -> Floats:
        return move(1 / np.sqrt(np.maximum(self._values_of(block), FLOOR)), self.level.edges.device)

    def _random_directions(self) -> Floats:
        self._draws += 1
        key = np.uint64(step_key(self._seed, f"vectors {self._draws}"))
        _random_row(row_numbers(self._directions), self.level.mass, key, flat(self._directions))
        return self._directions

    def _residuals(self, block: int) -> Floats:
        """(Lx - λMx)/√λ, in the place of the directions."""
        x, values = self.blocks[block], move(self._values_of(block), self.level.edges.device)
        terms = values, self._energy_scales(block), flat(x), flat(self.level.laplacian @ x)
        _residual_row(row_numbers(x), self.level.mass, *terms, flat(self._directions))
        return self._directions

    def _cutoff(self) -> float | None:
        """Where a polynomial should start to damp, if one suits. Without a spare block it would damp what is wanted."""
        filled = self.values[self.values < np.inf]
        if len(self.values) == WIDTH or not self._may_coarsen or filled[0] < LEAST_SINGLE:
            return None
        cutoff = float(min(filled[-1], CUTOFF * filled[: len(self.values) - WIDTH][-1]))
        return cutoff if cutoff * self._fall >= SLOW else None

    def _mixes_well(self, block: int) -> bool:
        """Whether rough vectors can do without coarser graphs. With other masses the eigenvalues do not tell."""
        is_rough = len(self.values) == WIDTH and self._polynomials.has_strengths
        return is_rough and _harmonic_mean(self._values_of(block)) * self._fall >= SLOW

    def _start_from_coarser(self) -> None:
        """Add the vectors of the next level, which starts from the one after it."""
        level, count = self.level, len(self.blocks) - 1
        if level.coarser is None:
            return
        coarse = Davidson(level.coarser, count, self._seed, may_coarsen=False)
        coarse._start_from_coarser()
        for block in list(range(count)) * (1 if level.coarser.coarser else 3):
            coarse.step(block)
        for block in range(count):
            self._directions[:] = level.smoothed(rows_at(coarse.with_unit_energy(block), level.group))
            self._take_directions()

    def _take_directions(self) -> None:
        """They are first made orthogonal to the vectors, or rounding errors would grow from step to step."""
        level, blocks, directions, is_filled = self.level, self.blocks, self._directions, self.values < np.inf
        gram, mix_blocks, count = level.edges.backend.block_gram, level.edges.backend.mix_blocks, len(self.values)
        overlap = gram(blocks, directions, level.mass)
        mix_blocks(blocks, np.vstack([-overlap[:count], np.eye(WIDTH)]), blocks[len(blocks) - 1 :])
        means = group_sums(directions, self._component, self._component_count, self._shares)
        add_rows(directions, -1.0, means, self._component)
        energy = _bordered(np.where(is_filled, self.values, 0), gram(blocks, level.laplacian @ directions, None))
        size = _bordered(is_filled.astype(float), gram(blocks, directions, level.mass))
        is_usable = np.r_[is_filled, size.diagonal()[count:] > ROUNDING * overlap[count:].diagonal()]
        self.values, mix = _lowest_ritz_pairs(energy, size, is_usable, count)
        mix_blocks(blocks, mix, blocks[: len(blocks) - 1])
        self._separate_lowest()

    def _separate_lowest(self) -> None:
        """Find the lowest values afresh, among themselves. Products work on differences, so they keep their digits."""
        if not (low := np.count_nonzero(self.values < LEAST_DOUBLE)):
            return
        blocks, backend = self.blocks[: -(-low // WIDTH)], self.level.edges.backend
        products = (self.level.laplacian @ blocks[block] for block in range(len(blocks)))
        energy = np.hstack([backend.block_gram(blocks, product, None) for product in products])
        mix = np.eye(len(energy))
        self.values[:low], mix[:low, :low] = eigh(energy[:low, :low])
        backend.mix_blocks(blocks, mix, blocks)


def _harmonic_mean(values: Floats) -> float:
    return float(1 / np.mean(1 / np.maximum(values, FLOOR)))


def _bordered(diagonal: Floats, last_columns: Floats) -> Floats:
    across, new = last_columns[: len(diagonal)], last_columns[len(diagonal) :]
    return np.block([[np.diag(diagonal), across], [across.T, new]])


def _lowest_ritz_pairs(energy: Floats, size: Floats, is_usable: Bools, count: int) -> tuple[Floats, Floats]:
    """The `count` least λ of energy·c = λ size·c, and their c of unit size."""
    scale = 1 / np.sqrt(np.where(is_usable, size.diagonal(), np.inf))
    shares, axes = eigh(size * scale * scale[:, None])
    is_independent = shares > DEPENDENT
    basis = scale[:, None] * axes[:, is_independent] / np.sqrt(shares[is_independent])
    found, vectors = eigh(basis.T @ energy @ basis)
    values, mix = np.full(count, np.inf), np.zeros((len(energy), count))
    values[: len(found)], mix[:, : len(found)] = found[:count], basis @ vectors[:, :count]
    return values, mix


@formula()
def _random_row(row: int, mass: float, /, key: np.uint64, x: Floats) -> None:
    scale = 1 / sqrt(mass)
    put_row(x, row, [scale * (uniform(edge_bits(key, row, column)) - 0.5) for column in range(WIDTH)])


@formula()
def _residual_row(row: int, mass: float, /, values: Floats, scales: Floats, x: Floats, lx: Floats, out: Floats) -> None:
    terms = zip(take_row(scales, 0 * row), take_row(lx, row), take_row(values, 0 * row), take_row(x, row))
    put_row(out, row, [scale * (current - value * mass * own) for scale, current, value, own in terms])
