"""Exact answers by dense linear algebra, independent of gpucn, and the textbook sparsifier."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, laplacian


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

    def resistance_coins(self, budget: int, seed: int) -> Any:
        """Independent coins by exact effective resistance, `budget` edges on average."""
        u, v, w = self.upper.row, self.upper.col, self.upper.data
        leverage = np.maximum(w * self.resistances(), 1e-200)
        log_c = scipy.optimize.brentq(lambda x: np.minimum(1, np.exp(x) * leverage).sum() - budget, -50, 470)
        p = np.minimum(1, np.exp(log_c) * leverage)
        kept = np.random.default_rng(seed).random(len(p)) < p
        upper = sp.coo_array(((w / p)[kept], (u[kept], v[kept])), shape=self.upper.shape)
        return upper + upper.T
