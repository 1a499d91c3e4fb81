"""An approximate Cholesky factor of a Laplacian, on the host.

Gao, Kyng and Spielman (2023), "Robust and practical solution of Laplacian equations by approximate
elimination", as the approx-chol package implements it.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from gpucn.base.errors import log
from gpucn.core import Array, Edges
from gpucn.model.matrices import to_sparse
from gpucn.structure.forest import by_weight, spanning_forest

NEARLY_A_FOREST = 1.2  # edges a node


def approximate_inverse(edges: Edges) -> Callable[[Array], Array] | None:
    """A function that roughly solves L x = b, or None if there is no factor to be had."""
    try:
        import approx_chol

        matrix = sp.csr_array(sp.diags_array(edges.strengths()) - to_sparse(edges))
        return approx_chol.factorize(matrix, approx_chol.Config(backend=approx_chol.Backend.Approximate())).solve
    except (ImportError, ValueError) as error:
        if isinstance(error, ImportError) and len(edges) <= NEARLY_A_FOREST * edges.n:
            with suppress(RuntimeError):  # singular in floats
                return _forest_inverse(edges)
        log.warning("no approximate Cholesky factor, so solves may be slow: %s", error)
        return None


def _forest_inverse(edges: Edges) -> Callable[[Array], Array]:
    """The inverse for the heaviest spanning forest, which factors without fill. One node of each tree is grounded."""
    positions, component = spanning_forest(edges, edges.n, by_weight(edges))
    positions.sort()
    forest = edges.subset(positions, edges.weights()[positions])
    free = np.delete(np.arange(edges.n), np.unique(component, return_index=True)[1])
    grounded = sp.csc_array(sp.diags_array(forest.strengths()) - to_sparse(forest))[free][:, free]
    factor = splu(sp.csc_matrix(grounded), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(b: Array) -> Array:
        x = np.zeros(edges.n)
        x[free] = factor.solve(b[free])
        return x

    return solve
