"""Exact answers by SciPy's linear algebra, and the textbook sparsifier."""

from typing import Any
from unittest.mock import patch

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import LinearOperator, eigsh, splu

import gpucn
from gpucn.spectral import exact

DENSE_NODES = 6000


class Exact:
    """A graph of a few thousand nodes, with the W that makes W'LW the identity on the range of L."""

    def __init__(self, matrix: Any) -> None:
        self.upper = sp.triu(matrix, 1, format="coo")
        values, vectors = scipy.linalg.eigh(laplacian(sp.csr_array(matrix)).toarray(), driver="evd")
        nullity = connected_components(sp.csr_array(matrix))[0]
        self.whitener = vectors[:, nullity:] / np.sqrt(values[nullity:])

    def range(self, other: Any) -> tuple[float, float]:
        values = scipy.linalg.eigvalsh(self.whitener.T @ (laplacian(sp.csr_array(other)) @ self.whitener))
        return float(values[0]), float(values[-1])

    def error(self, other: Any) -> float:
        low, high = self.range(other)
        return max(1 - low, high - 1)

    def resistances(self) -> Any:
        """The effective resistance of each edge, in node order."""
        inverse, u, v = self.whitener @ self.whitener.T, self.upper.row, self.upper.col
        return inverse[u, u] + inverse[v, v] - 2 * inverse[u, v]


class LargeExact:
    """The same for tens of thousands of nodes. Errors come from ARPACK and SuperLU.

    Resistances come from gpucn's own exact elimination, checked by Foster's theorem.
    """

    def __init__(self, matrix: Any) -> None:
        self.matrix = sp.csr_array(matrix)
        self.upper = sp.triu(matrix, 1, format="coo")
        grounded = np.unique(connected_components(self.matrix)[1], return_index=True)[1]
        self.free = np.setdiff1d(np.arange(matrix.shape[0]), grounded)
        self.laplacian = self._grounded(matrix)
        factor = splu(self.laplacian, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        self.inverse = LinearOperator(self.laplacian.shape, factor.solve, dtype=float)

    def error(self, other: Any) -> float:
        gap = self._grounded(other) - self.laplacian
        return float(abs(eigsh(gap, 2, self.laplacian, which="BE", Minv=self.inverse, tol=1e-4, ncv=40)[0]).max())

    def resistances(self) -> Any:
        edges = gpucn.Graph(self.matrix)._edges
        with patch.multiple(exact, SMALL_NODES=20_000, TRIED_NODES=edges.n):
            found = exact.exact_resistances(edges, edges.u, edges.v, np.inf)
        if found is None or abs(found @ self.upper.data / len(self.free) - 1) > 1e-9:
            raise ArithmeticError("the leverages do not add up to the rank")
        return found

    def _grounded(self, matrix: Any) -> Any:
        return sp.csc_array(sp.csr_array(laplacian(sp.csr_array(matrix)))[self.free][:, self.free])


def reference(matrix: Any) -> Exact | LargeExact:
    return Exact(matrix) if matrix.shape[0] <= DENSE_NODES else LargeExact(matrix)


def leverage_coins(upper: Any, leverage: Any, budget: int, rng: int) -> Any:
    """Independent coins on the edges of an upper triangle, `budget` on average."""
    leverage = np.maximum(leverage, 1e-200)
    log_c = scipy.optimize.brentq(lambda x: np.minimum(1, np.exp(x) * leverage).sum() - budget, -50, 470)
    p = np.minimum(1, np.exp(log_c) * leverage)
    kept = np.random.default_rng(rng).random(len(p)) < p
    small = sp.coo_array(((upper.data / p)[kept], (upper.row[kept], upper.col[kept])), shape=upper.shape)
    return small + small.T
