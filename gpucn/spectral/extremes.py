"""The extreme values of x'Ax / x'Bx for two Laplacians, where A vanishes wherever B does: exactly, or slowly.

`ends` has the quick method.
"""

import math

import numpy as np
import scipy.linalg

from gpucn.base import progress
from gpucn.base.errors import log
from gpucn.core import Array, Edges
from gpucn.spectral.solver import LEAST_CONDUCTANCE, Laplacian
from gpucn.structure.forest import by_weight, spanning_forest

DENSE_NODES = 300  # up to here the dense answer is quicker, and it is exact for any range of weights
DENSE_WORK = 2e11  # the multiplications that it may take where no iteration would converge
ACCURACY = 0.004  # of each end, as a share of the distance between the ends
FAILURE = 0.01  # a bound on the chance of missing that accuracy
SOLVE_TOLERANCE = 1e-4


def suits_dense(a: Laplacian, b: Laplacian) -> bool:
    n, m = b.edges.n, len(a.edges) + len(b.edges)
    return n <= DENSE_NODES or (n**2 * max(m, 20 * n) <= DENSE_WORK and b.conductance <= LEAST_CONDUCTANCE)


def lanczos_steps(n: int) -> int:
    """Enough steps from a random start for any spectrum, by Kuczyński and Woźniakowski (1992)."""
    return math.ceil((math.log(1.648 * math.sqrt(n) / FAILURE) / math.sqrt(ACCURACY) + 1) / 2)


def lanczos_extremes(a: Laplacian, b: Laplacian) -> tuple[float, float]:
    """Lanczos on B⁺(A - B), with a full solve in each step. The answer lies inside the true range; see `b.converged`.

    Working on the difference keeps the errors of the solves small beside it when the graphs are close.
    """
    edges = b.edges
    residual = b.random_currents()[:, None]
    previous = edges.xp.zeros((edges.n, 1))

    def dot(x: Array, y: Array) -> float:
        return float(edges.backend.column_dots(x, y)[0])

    diagonal: list[float] = []
    norms: list[float] = []
    for _ in progress.track("Measuring the spectrum", range(lanczos_steps(edges.n))):
        x = b.solve(residual, SOLVE_TOLERANCE)
        bx = b @ x
        norm = math.sqrt(max(dot(x, bx), 0))
        b.converged &= math.isfinite(norm)
        if not b.converged and diagonal:
            break
        if not norm > 1e-9 * max(map(abs, diagonal + norms[1:]), default=0):
            break  # the vectors so far span an invariant subspace
        residual = (a @ x - bx) / norm - norm * previous
        x, bx = x / norm, bx / norm
        diagonal.append(dot(x, residual))
        norms.append(norm)
        residual = residual - diagonal[-1] * bx
        previous = bx
    if not diagonal or not np.isfinite(diagonal + norms).all():
        b.converged = False
        return math.nan, math.nan
    values = scipy.linalg.eigvalsh_tridiagonal(np.array(diagonal), np.array(norms[1:]), lapack_driver="sterf")
    return 1 + float(values[0]), 1 + float(values[-1])


def dense_extremes(a: Edges, b: Edges) -> tuple[float, float]:
    """Solve in the basis of B's heaviest spanning forest, where B is well conditioned whatever its weights."""
    if b.device != "cpu":
        log.info("the dense eigenproblem of a small graph runs on the host")
    a, b = a.to("cpu"), b.to("cpu")
    tree, _ = spanning_forest(b, b.n, by_weight(b))
    sides = _sides(b.n, b.u[tree], b.v[tree]) / np.sqrt(b.weights()[tree])

    def form(edges: Edges) -> Array:
        gram = np.zeros((len(tree), len(tree)))
        roots = np.sqrt(edges.weights())
        for start in range(0, len(edges), 4096):
            block = slice(start, start + 4096)
            drops = (sides[edges.u[block]] - sides[edges.v[block]]) * roots[block, None]
            gram += drops.T @ drops
        return gram

    with np.errstate(over="ignore", invalid="ignore"):
        top, bottom = form(a), form(b)
    if not np.isfinite(top).all():
        return 0.0, math.inf
    values = scipy.linalg.eigvalsh(top - bottom, bottom)
    return 1 + float(values[0]), 1 + float(values[-1])


def _sides(n: int, u: Array, v: Array) -> Array:
    """Column e is 1 on one side of the forest's edge e, and 0 on the other."""
    sides = np.zeros((n, len(u)))
    piece = np.arange(n)
    for e, (a, b) in enumerate(zip(u, v)):
        joining = piece == piece[b]
        sides[joining] += sides[a] - sides[b]  # so that no earlier column changes across the new edge
        sides[joining, e] = 1
        piece[joining] = piece[a]
    return sides
