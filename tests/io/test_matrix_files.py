import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import gpucn
from gpucn import InputError
from tests.helpers import drops_loops, triples

MATRIX = np.array([[0, 2, 5, 0], [2, 0, 3, 0], [5, 3, 0, 0], [0, 0, 0, 0]])
WEIGHTED = [(0, 1, 2), (0, 2, 5), (1, 2, 3)]
BANNER = "%%MatrixMarket matrix "


@pytest.mark.parametrize(
    "content",
    [
        "coordinate real symmetric\n% note\n\n4 4 3\n2 1 2.0\n3 1 5e0\n3 2 3\n",
        "coordinate integer general\r\n4 4 4\r\n1 2 2\r\n3 1 5\r\n2 3 3\r\n4 4 7",
        "coordinate complex hermitian\n4 4 3\n2 1 2 0\n3 1 5 0\n3 2 3 0\n",
        "array integer symmetric\n4 4\n0\n2\n5\n0\n0\n3\n0\n0\n0\n0\n",
    ],
)
@pytest.mark.parametrize("merge", ["max", "sum"])
@drops_loops
def test_matrix_market(save, content, merge):
    graph = gpucn.read(save(BANNER + content, "lying.csv"), merge=merge, directed=False)
    assert (graph.n_nodes, triples(graph)) == (4, WEIGHTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("coordinate real general\n3 4 1\n1 2 1\n", "must be square"),
        ("coordinate real general\n3 3 2\n1 2 1\n", "Truncated"),
        ("coordinate real general\n3 3 1\n1 2 1\n2 3 1\n", "Too many"),
        ("coordinate real general\n%\n3 3 1\n1 4 1\n", "Line 4.*out of bounds"),
        ("coordinate real general\n3 3 1\n1 2 1,5\n", "line 3: '1 2 1,5'"),
        ("coordinate integer general\n3 3 1\n1 2 1.5\n", "line 3"),
        ("coordinate pattern general\n3 3 1\n1 2 9\n", "line 3"),
        ("coordinate real general\n3 3 1\n1 2 nan\n", "line 3"),
        ("coordinate real general\n9999999999 9999999999 1\n1 2 1\n", "more than the limit"),
        ("coordinate real general\n3 3 999999999999\n1 2 1\n", "GB of memory"),
        ("coordinate real general\n", "size of the matrix"),
        ("coordinate\n", "banner"),
    ],
)
def test_bad_matrix_market(save, content, message):
    with pytest.raises(InputError, match=message):
        gpucn.read(save(BANNER + content, "graph.mtx"))


@pytest.mark.parametrize(
    "variables",
    [
        {"A": sp.csc_array(MATRIX * 1.0), "local_info": np.ones((4, 7)), "n": 4},
        {"anything": MATRIX},
        {"Problem": {"name": "x", "A": sp.csc_array(MATRIX * 1.0)}},
    ],
)
def test_matlab(tmp_path, variables):
    scipy.io.savemat(tmp_path / "graph.mat", variables)
    graph = gpucn.read(tmp_path / "graph.mat")
    assert (graph.n_nodes, triples(graph)) == (4, WEIGHTED)


def test_matlab_files_that_need_a_choice_or_are_damaged(tmp_path, save):
    path = tmp_path / "graph.mat"
    scipy.io.savemat(path, {"first": np.eye(3), "second": MATRIX})
    with pytest.raises(InputError, match=r"several square matrices \(first, second\).*weight="):
        gpucn.read(path)
    assert triples(gpucn.read(path, weight="second")) == WEIGHTED
    with pytest.raises(InputError, match="cut short"):
        gpucn.read(save(path.read_bytes()[:-20]))
    scipy.io.savemat(path, {"A": MATRIX, "B": np.eye(3)})
    assert triples(gpucn.read(path)) == WEIGHTED
    scipy.io.savemat(path, {"x": np.ones((2, 3))})
    with pytest.raises(InputError, match="no square"):
        gpucn.read(path)


def test_a_skew_symmetric_matrix_is_minus_its_transpose_and_a_complex_one_is_refused(save):
    path = save(BANNER + "coordinate real skew-symmetric\n4 4 3\n2 1 -2\n3 1 5\n3 2 -3\n")
    assert np.array_equal(gpucn.read(path).to_scipy().toarray(), scipy.io.mmread(path, spmatrix=False).toarray())
    path = save(BANNER + "coordinate complex general\n2 2 1\n1 2 3 4\n")
    with pytest.raises(InputError, match="cannot be complex.*weight=None"):
        gpucn.read(path)
    assert triples(gpucn.read(path, weight=None)) == [(0, 1, 1)]
