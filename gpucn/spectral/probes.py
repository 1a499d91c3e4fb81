"""Probes: the potentials under random currents, 16 at a time in float32.

The effective resistance between i and j is the mean of (x_i - x_j)², where the potentials x solve

    L x = Bᵀ W^½ q,     q a random sign for each edge

(Spielman and Srivastava, 2011). A probe is one such q. A few steps of Jacobi-preconditioned conjugate gradients show
the bottlenecks, which counts cannot tell from other edges without triangles. More steps give the resistances.
With S the strengths, the steps run on

    (I - S^-½ A S^-½) y = S^-½ Bᵀ W^½ q,     x = S^-½ y.

That is the same iteration, and all of its numbers are near 1, so float32 serves whatever the range of the weights.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import minimum, sqrt, take, where
from gpucn.base import progress
from gpucn.core import CSR, AnyEdges, Array, Edges, Floats, Int32s, Int64s, array_module, backend_of, to_host
from gpucn.core.edges import RowBlock
from gpucn.core.partitions import (
    Partitioned,
    PerPartition,
    all_reduce,
    broadcast,
    local,
    map_once,
    map_partitions,
    select_item,
)
from gpucn.core.passes import PROBES
from gpucn.sampling.streams import edge_bits

STEPS = 12  # for a rough leverage
MAX_STEPS = 300  # for resistances; a graph that needs more is quicker with a Cholesky factor
CHECK_EVERY = 25
SHIFT = 1e-6  # added to the diagonal, to keep the matrix positive definite after rounding to float32
SOLVED = 1e-14  # below this share of its first squared residual a probe holds only rounding, and stops
NEGLIGIBLE = 1e-24  # smaller shares of a node's strength would only make slow subnormal numbers


class _MatrixRows(NamedTuple):
    """The rows of S^-½ A S^-½ from node `first` on."""

    first: int
    indptr: Int64s
    indices: Int32s
    values: Array


class _State(NamedTuple):
    """The rows of each vector for one block of nodes."""

    y: Array
    residual: Array
    direction: Array


class _Step(NamedTuple):
    """The state after a step, and for each probe the step's coefficients and the squared norm of the residual."""

    state: PerPartition[_State]
    alpha: PerPartition[Floats]
    beta: PerPartition[Floats]
    residual_norm: PerPartition[Floats]


def probe_leverage(edges: AnyEdges, strength: Floats, key: int) -> PerPartition[Array]:
    """A rough leverage of each edge, as float32."""
    on_nodes = broadcast(edges, strength)
    system = map_partitions(_linear_system, edges.row_blocks(), on_nodes, np.uint64(key))
    steps = _conjugate_gradients(select_item(system, 0), select_item(system, 1))
    del system
    for _ in progress.track("Probing for bottlenecks", range(STEPS)):
        state = next(steps).state
    y = all_reduce(itemgetter(0), state, by=_stack_rows)
    del steps, state
    return map_partitions(_mean_squared_drops, edges, on_nodes, y)


def probe_resistances(edges: Edges, u: Int32s, v: Int32s, keys: Sequence[int], slack: float) -> Floats | None:
    """The mean squared drop between the pairs, over a block of probes for each key.

    The solves change each result by at most a share `slack`. None if they cannot, as on a graph that mixes slowly.
    """
    strength = edges.strengths()
    at_u, at_v = _root_shares(edges.u, edges.v, edges.w, strength)
    matrix = _matrix_rows(edges.row_blocks(), at_u, at_v)
    unit, scale_u, scale_v = _pair_scales(u, v, strength)
    total = edges.xp.zeros(len(u))
    for key in progress.track("Projecting", keys):
        currents = edges.backend.probe_currents(edges.csr, 0, _signs(edges.u, edges.v, np.uint64(key)), at_u, at_v)
        if (y := _solve(matrix, currents, slack)) is None:
            return None
        total += edges.backend.probe_gaps(u, v, scale_u, scale_v, y)
    return total / (len(keys) * unit)


class RoughSolver:
    """A fixed number of steps toward the y of (I - S^-½ A S^-½) y = b, for probe blocks."""

    def __init__(self, edges: Edges) -> None:
        self._matrix = _matrix_rows(edges.row_blocks(), *_root_shares(edges.u, edges.v, edges.w, edges.strengths()))

    def solve(self, right_side: Array, steps: int) -> Array:
        """It overwrites `right_side`."""
        return local(next(islice(_conjugate_gradients(self._matrix, right_side), steps - 1, None)).state).y


def _solve(matrix: _MatrixRows, currents: Array, slack: float) -> Array | None:
    """Step until the error's energy, at most the squared residual over the least eigenvalue, is below (slack/4)².

    An error of energy e changes a mean squared drop by a share of about 2√e at most. The shift changes it by
    SHIFT over the least eigenvalue. That eigenvalue is estimated from the coefficients, as in Lanczos's method.
    """
    coefficients: list[Floats] = []
    least_eigenvalue = 1.0
    for number, step in enumerate(islice(_conjugate_gradients(matrix, currents), MAX_STEPS), 1):
        coefficients += [local(step.alpha), local(step.beta)]
        residual_norm = float(local(step.residual_norm).sum()) / PROBES
        if residual_norm <= (slack / 4) ** 2 * least_eigenvalue or not number % CHECK_EVERY:
            alpha, beta = to_host(array_module(currents).stack(coefficients))[:, 0].reshape(-1, 2).T
            least_eigenvalue = _least_ritz_value(alpha[alpha > 0], beta[alpha > 0])
            if least_eigenvalue * slack / 2 < SHIFT:
                return None
            if residual_norm <= (slack / 4) ** 2 * least_eigenvalue:
                return local(step.state).y
    return None


def _least_ritz_value(alpha: Floats, beta: Floats) -> float:
    if not len(alpha):
        return 1.0
    diagonal = 1 / alpha + np.append(0, beta[:-1] / alpha[:-1])
    return float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(np.sqrt(beta[:-1]) / alpha[:-1], -1))[0])


def _conjugate_gradients(matrix: PerPartition[_MatrixRows], right_side: PerPartition[Array]) -> Iterator[_Step]:
    """Steps from zero, for all probes at once.

    One machine updates the blocks in place, `right_side` too. On a cluster they stay on the workers, and each step
    makes copies, since a task may run twice.
    """
    in_place = not isinstance(matrix, Partitioned)
    started = map_partitions(_start, right_side, in_place)
    state = select_item(started, 0)
    residual_norm = first_norm = all_reduce(itemgetter(1), started)  # squared, as all norms here
    del right_side, started
    product: PerPartition[Array | None] = None
    while True:
        direction = all_reduce(itemgetter(2), state, by=_stack_rows)
        multiplied = map_partitions(_multiply, matrix, direction, product if in_place else None)
        product = select_item(multiplied, 0)
        alpha = map_once(_alpha, residual_norm, all_reduce(itemgetter(1), multiplied), first_norm)
        updated = map_partitions(_update_residual, state, product, alpha, in_place)
        previous_norm = residual_norm
        residual_norm = all_reduce(itemgetter(1), updated)
        beta = map_once(_beta, residual_norm, previous_norm, alpha)
        state = map_partitions(_update_direction, updated, alpha, beta, in_place)
        del direction, multiplied, updated
        yield _Step(state, alpha, beta, residual_norm)


def _start(right_side: Array, in_place: bool) -> tuple[_State, Floats]:
    backend, zeros = backend_of(right_side), array_module(right_side).zeros(PROBES)
    y, direction = (backend.probe_block(len(right_side)) for _ in range(2))
    state = _State(y, right_side if in_place else right_side.copy(), direction)
    backend.cg_update_direction(y, direction, state.residual, zeros, zeros)
    return state, backend.cg_update_residual(state.residual, direction, zeros)


def _update_residual(state: _State, product: Array, alpha: Floats, in_place: bool) -> tuple[_State, Floats]:
    state = state if in_place else state._replace(residual=state.residual.copy())
    return state, backend_of(product).cg_update_residual(state.residual, product, alpha)


def _update_direction(updated: tuple[_State, Floats], alpha: Floats, beta: Floats, in_place: bool) -> _State:
    y, residual, direction = updated[0]
    if not in_place:
        y, direction = y.copy(), direction.copy()
    backend_of(y).cg_update_direction(y, direction, residual, alpha, beta)
    return _State(y, residual, direction)


@formula("float64")
def _alpha(residual_norm: float, energy: float, first_norm: float, /) -> float:
    """0 for a probe that is done. In exact arithmetic the energy is at least SHIFT times the residual's norm."""
    is_active = (residual_norm > SOLVED * first_norm) & (energy > 0.1 * SHIFT * residual_norm)
    return where(is_active, residual_norm / energy, 0.0)


@formula("float64")
def _beta(residual_norm: float, previous_norm: float, alpha: float, /) -> float:
    return where(alpha > 0, residual_norm / previous_norm, 0.0)


def _stack_rows(earlier: Array, later: Array) -> Array:
    return array_module(earlier).concatenate([earlier, later])


def _linear_system(block: RowBlock, strength: Floats, key: np.uint64) -> tuple[_MatrixRows, Array]:
    """This block's rows of the matrix and of the right side."""
    edges = block.edges
    at_u, at_v = _root_shares(edges.u, edges.v, edges.w, strength)
    currents = edges.backend.probe_currents(block.csr(), block.first, _signs(edges.u, edges.v, key), at_u, at_v)
    return _matrix_rows(block, at_u, at_v), currents


def _matrix_rows(block: RowBlock, at_u: Array, at_v: Array) -> _MatrixRows:
    csr = block.csr()
    return _MatrixRows(
        block.first, csr.indptr, csr.indices, block.edges.backend.blockwise((at_u * at_v).take, csr.edge_of)
    )


@formula("float64", "float32", "float32")
def _pair_scales(u: int, v: int, /, strength: Floats) -> tuple[float, float, float]:
    """The lesser strength of a pair, and √(that/s) for each end. In that unit a drop is near 1."""
    unit = minimum(take(strength, u), take(strength, v))
    return unit, sqrt(unit / take(strength, u)), sqrt(unit / take(strength, v))


@formula("float32", "float32")
def _root_shares(u: int, v: int, w: float, /, strength: Floats) -> tuple[float, float]:
    """√(w/s) for each end."""
    of_u, of_v = w / take(strength, u), w / take(strength, v)
    return sqrt(of_u * (of_u > NEGLIGIBLE)), sqrt(of_v * (of_v > NEGLIGIBLE))


@formula("uint32")
def _signs(u: int, v: int, /, key: np.uint64) -> int:
    return edge_bits(key, u, v)


def _multiply(matrix: _MatrixRows, x: Array, out: Array | None) -> tuple[Array, Floats]:
    """With M the matrix of the system: these rows of Mx, and their share of x·Mx."""
    backend = backend_of(x)
    if out is None:
        out = backend.probe_block(len(matrix.indptr) - 1)
    csr = CSR(matrix.indptr, matrix.indices, edge_of=matrix.indices[:0])  # the product needs no edge numbers
    return out, backend.probe_product(csr, matrix.first, matrix.values, 1 + SHIFT, x, out)


def _mean_squared_drops(edges: Edges, strength: Floats, y: Array) -> Array:
    at_u, at_v = _root_shares(edges.u, edges.v, edges.w, strength)
    return edges.backend.probe_gaps(edges.u, edges.v, at_u, at_v, y)
