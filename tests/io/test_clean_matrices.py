"""The shortcut for symmetric matrices, and the threaded sort, against plain dense algebra."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gpucn
from gpucn.calls.inputs import GraphInput
from gpucn.io.loading import graph_if_clean
from gpucn.io.options import ReadOptions
from tests.helpers import drops_loops, random_matrix


def spoiled(matrix, fault, rng):
    """One entry changed behind SciPy's back, so that its flags still call the matrix canonical."""
    assert matrix.has_canonical_format
    row = rng.choice(np.flatnonzero(np.diff(matrix.indptr) > 1))
    k = matrix.indptr[row]
    if fault == "one side differs":
        matrix.data[k] += 1
    elif fault == "unsorted":
        matrix.indices[[k, k + 1]], matrix.data[[k, k + 1]] = matrix.indices[[k + 1, k]], matrix.data[[k + 1, k]]
    elif fault == "moved":
        matrix.indices[k] = next(j for j in range(30) if j not in matrix.indices[k : matrix.indptr[row + 1]])
    elif fault == "zeros":
        matrix[row, matrix.indices[k]] = matrix[matrix.indices[k], row] = 0
    return matrix


@pytest.mark.parametrize("fault", [None, "one side differs", "unsorted", "moved", "zeros"])
@pytest.mark.parametrize("dtype", ["float64", "float32", "int64"])
def test_only_a_clean_matrix_takes_the_shortcut_and_all_give_the_right_graph(fault, dtype, device):
    rng = np.random.default_rng(0)
    for weights in [None, lambda count: rng.integers(1, 9, count)] * 5:
        matrix = spoiled(sp.csr_array(random_matrix(rng, 30, 0.15, weights).astype(dtype)), fault, rng)
        wanted = np.maximum(matrix.toarray(), matrix.toarray().T) * (1 - np.eye(30))
        assert (graph_if_clean(matrix, ReadOptions(device=device)) is None) == (fault is not None)
        with warnings.catch_warnings(action="ignore"):
            graph = GraphInput(matrix, merge="max").graph
        assert graph.device == device
        matrix.indices[:], matrix.data[:] = 0, 7  # the graph shares nothing with it
        assert np.array_equal(graph.to_scipy().toarray(), wanted)
        assert graph.weighted == (wanted.max() > 1)


def test_the_options_hold_on_a_clean_matrix():
    matrix = sp.csc_matrix([[0, 2.0, 0], [2, 0, 3], [0, 3, 0]])
    assert gpucn.Graph(matrix, merge="sum").to_frame()["weight"].tolist() == [4, 6]
    assert not gpucn.Graph(matrix, weight=None).weighted
    assert gpucn.Graph(matrix, nodes=list("cab")).to_frame()["source"].tolist() == ["c", "a"]
    assert type(gpucn.sparsify(matrix, keep=1)) is sp.csc_matrix
    with pytest.raises(gpucn.InputError, match="finite"):
        gpucn.Graph(matrix * np.inf)


@pytest.mark.parametrize(("n", "weighted"), [(3, True), (255, False), (4096, True), (10**6, False)])
@drops_loops
def test_many_rows_are_sorted_and_merged_on_threads(n, weighted):
    rng = np.random.default_rng(0)
    u, v, w = *(n * rng.random((2, 70_000)) ** 2).astype(int), rng.integers(1, 9, 70_000) ** weighted
    frame = pd.DataFrame({"source": np.minimum(u, v), "target": np.maximum(u, v), "weight": w * 1.0})[u != v]
    wanted = frame.groupby(["source", "target"], as_index=False).sum()
    rows = pd.DataFrame({"source": u, "target": v, "weight": w})
    options = {"merge": "sum", "weight": "weight" if weighted else None}
    found = gpucn.Graph(rows, directed=False, **options).to_frame().to_numpy(copy=True)
    found[:, :2].sort(axis=1)
    assert np.array_equal(found, wanted)
    arcs = rows[u != v].groupby(["source", "target"], as_index=False).sum()
    assert np.array_equal(gpucn.Graph(rows, directed=n == 10**6 or None, **options).to_frame(), arcs)
