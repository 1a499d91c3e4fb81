"""Small graphs, and answers that owe nothing to gpucn."""

import os
import pkgutil
from importlib import import_module

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.stats
from scipy.sparse.csgraph import connected_components, laplacian

import gpucn

# The running example of docs/methods.md, without and with weights.
D = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4)]
DW = [(u, v, float(w)) for w, (u, v) in enumerate(D, 1)]

# For tests of other things, whose input has many loops. test_directed.py tests this warning.
drops_loops = pytest.mark.filterwarnings("ignore:dropped .* self-loop:gpucn.InputWarning")


def clique(n):
    return 1 - np.eye(n)


def random_matrix(rng, n, density, weights=None):
    """A dense symmetric matrix. `weights(count)` gives the weights."""
    upper = np.triu(rng.random((n, n)) < density, 1).astype(float)
    if weights is not None:
        upper[upper > 0] = weights(int(upper.sum()))
    return upper + upper.T


def arc_matrix(seed, n, density):
    """A dense matrix of random arcs, with weights that all differ."""
    rng = np.random.default_rng(seed)
    return (rng.random((n, n)) < density) * rng.lognormal(size=(n, n)) * clique(n)


def two_copies(arcs):
    """The symmetric matrix that joins the sending copy of each node to the receiving copies of its targets."""
    return np.block([[0 * arcs, arcs], [arcs.T, 0 * arcs]])


def block_diag(blocks, format="coo"):
    """A sparse array. SciPy's own function gives a matrix for dense blocks, and deprecates that."""
    return sp.block_diag(list(map(sp.coo_array, blocks)), format=format)


def grid(rows, columns):
    paths = [sp.diags_array([np.ones(k - 1)] * 2, offsets=[1, -1]) for k in (rows, columns)]
    return sp.csr_array(sp.kronsum(*paths))


def triples(graph):
    """The edges of a Graph as a list of (source, target, weight)."""
    return [(*row, 1)[: max(len(row), 3)] for row in rows(graph.to_frame())]


def either_way(edges):
    """Rows of undirected edges, with the two ends of each as a set."""
    return [({u, v}, *values) for u, v, *values in edges]


def rows(frame):
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    return list(zip(*(frame[name].tolist() for name in frame.columns)))


def labels(matrix):
    return connected_components(sp.csr_array(matrix != 0))[1].tolist()


def dense_laplacian(matrix):
    return laplacian(sp.csr_array(matrix, dtype=float)).toarray()


def dense_range(matrix, other):
    """The extreme generalised eigenvalues, with one node of each component grounded."""
    free = np.setdiff1d(np.arange(matrix.shape[0]), np.unique(labels(matrix), return_index=True)[1])
    top, bottom = (dense_laplacian(m)[np.ix_(free, free)] for m in (other, matrix))
    values = scipy.linalg.eigvalsh(top, bottom)
    return values[0], values[-1]


def dense_error(matrix, other):
    low, high = dense_range(matrix, other)
    return max(1 - low, high - 1)


def dense_resistances(matrix):
    """The effective resistance of every pair within a component."""
    inverse = np.linalg.pinv(dense_laplacian(matrix), hermitian=True, rcond=1e-13)
    return np.add.outer(np.diag(inverse), np.diag(inverse)) - 2 * inverse


def follows_law(observed, probabilities):
    """A chi-square test at the level 1e-4, with the cells that expect fewer than 5 pooled."""
    observed = np.asarray(observed, float)
    expected = np.asarray(probabilities, float) * observed.sum()
    small = expected < 5
    if expected[small].sum() > 0:
        observed, expected = (np.append(x[~small], x[small].sum()) for x in (observed, expected))
    elif observed[small].any():
        return False
    else:
        observed, expected = observed[~small], expected[~small]
    return scipy.stats.chisquare(observed, expected).pvalue > 1e-4


def unavailable(reason):
    """Skip a test for want of a tool, except in CI, which must have them all."""
    (pytest.fail if os.environ.get("GPUCN_NO_SKIPS") else pytest.skip)(reason)


def defined(kind, but=()):
    """The package's module-level objects of this type, by name. Modules that start with one of `but` are left out."""
    skipped = ("gpucn.__main__", "gpucn.integrations", "gpucn.io.adapters", "gpucn.plot", *but)
    skipped += ("gpucn.calls.pyg_relations",)  # it imports PyTorch
    names = [module.name for module in pkgutil.walk_packages(gpucn.__path__, "gpucn.")]
    modules = [import_module(name) for name in names if not name.startswith(skipped)]
    return {
        f"{module.__name__}.{name}": value
        for module in modules
        for name, value in vars(module).items()
        if isinstance(value, kind) and value.__module__ == module.__name__
    }
