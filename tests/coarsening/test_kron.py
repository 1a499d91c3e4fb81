"""`kron_reduce`, against the Schur complement and the effective resistances by dense algebra."""

import numpy as np
import pandas as pd
import pytest

import gpucn
from gpucn.coarsening import kron
from gpucn.core import memory
from tests.commands import run
from tests.helpers import block_diag, clique, dense_laplacian, dense_resistances, grid, random_matrix, triples

PATH = [("New York", "b", 1.0), ("b", "#c", 1.0), ("#c", "d", 0.5)]


@pytest.fixture(params=["elimination", "solves"])
def method(request, monkeypatch):
    if request.param == "solves":
        monkeypatch.setattr(kron, "_by_elimination", lambda *_: None)
    return request.param


@pytest.mark.parametrize(("seed", "count"), [(0, 2), (1, 7), (2, 19), (3, 59), (4, 60)])
def test_it_is_the_schur_complement_and_keeps_the_resistances(seed, count, method, device):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(rng, 60, 0.04, lambda size: rng.lognormal(0, 2, size)) + grid(6, 10).toarray()
    kept = rng.permutation(60)[:count]
    reduced = gpucn.kron_reduce(matrix, kept)
    assert reduced.nodes.tolist() == kept.tolist()
    laplacian, rest = dense_laplacian(matrix), np.setdiff1d(range(60), kept)
    border = laplacian[np.ix_(rest, kept)]
    schur = laplacian[np.ix_(kept, kept)] - border.T @ np.linalg.solve(laplacian[np.ix_(rest, rest)], border)
    assert dense_laplacian(reduced.to_scipy()) == pytest.approx(schur, abs=1e-6)
    assert dense_resistances(reduced.to_scipy()) == pytest.approx(dense_resistances(matrix)[np.ix_(kept, kept)])


def test_only_terminals_that_a_path_of_other_nodes_connects_are_joined(method):
    matrix = block_diag([grid(1, 7), clique(4), clique(3), np.zeros((2, 2))]).toarray()
    reduced = gpucn.kron_reduce(matrix, [6, 0, 2, 8, 14])
    assert reduced.nodes.tolist() == [6, 0, 2, 8, 14]
    assert triples(reduced) == [(6, 2, pytest.approx(0.25)), (0, 2, pytest.approx(0.5))]
    assert gpucn.kron_reduce(matrix, [14]).n_edges == 0


@pytest.mark.parametrize("scale", [1e-250, 1, 1e250])
def test_a_weak_tie_keeps_its_digits(scale, method):
    matrix = block_diag([clique(10)] * 2, format="lil")
    matrix[9, 10] = matrix[10, 9] = 1e-9
    ((*_, weight),) = triples(gpucn.kron_reduce(scale * matrix.tocsr(), [0, 19]))
    assert weight / scale == pytest.approx(1 / (1e9 + 0.4), rel=1e-4 if method == "solves" else 1e-12, abs=0)


def test_lengths_in_series_add_up():
    reduced = gpucn.kron_reduce(PATH, pd.Series(["d", "New York"]), distances=True)
    assert (reduced.distances, triples(reduced)) == (True, [("d", "New York", pytest.approx(2.5))])


def test_bad_input_names_its_cause(monkeypatch):
    for terminals, keywords, message in [
        (["b", "z"], {}, "lacks 1 of the nodes in terminals=, such as 'z'"),
        ([], {}, "names no node"),
        (3, {}, "takes a list of node ids"),
        (["b"], {"directed": True}, "undirected graphs only"),
    ]:
        with pytest.raises(gpucn.InputError, match=message):
            gpucn.kron_reduce(PATH, terminals, **keywords)
    with pytest.warns(gpucn.InputWarning, match="such as 'b'; each counts once"):
        assert gpucn.kron_reduce(PATH, ["b", "d", "b"]).nodes.tolist() == ["b", "d"]
    star = gpucn.Graph([(0, leaf) for leaf in range(1, 20_001)])
    monkeypatch.setattr(memory, "available_memory", lambda: 10**9)
    with pytest.raises(gpucn.InputError, match="200,000,000 edges.*give fewer terminals"):
        gpucn.kron_reduce(star, range(1, 20_001))
    assert gpucn.kron_reduce(star, range(19_000)).n_edges == 18_999  # the hub stays, so nothing fills in


@pytest.mark.parametrize(
    "content",
    [
        "#c\nNew York\n",
        "# the ends\n#c\n\nNew York",
        '\ufeffnode\r\n"#c"\r\n"New York"\r\n',
        "#c\r\nNew York\r\n".encode("utf-16"),
        'rank;Node\n1;#c\n2;"New York"\n',
        '"#c","New York"\n',
    ],
)
def test_the_command_reads_terminals_as_users_save_them(content, save):
    text = "source,target,weight\n" + "".join(f'"{u}","{v}",{w}\n' for u, v, w in PATH)
    result = run("reduce", "-", "--terminals", save(content), stdin=text)
    assert result.stdout == 'source,target,weight\n"#c","New York",0.5\n', result.stderr
    assert "warning" not in result.stderr


def test_doubtful_files_of_terminals_are_spoken_of(save):
    path = [(0, 1), (1, 2), (2, 3)]
    assert gpucn.kron_reduce(path, save("3 0 1\n")).nodes.tolist() == [3, 0, 1]
    assert gpucn.kron_reduce(path, save("towns\n3\n0\n")).nodes.tolist() == [3, 0]
    with pytest.raises(gpucn.InputError, match="'towns', is no node of the graph; if it is a header"):
        gpucn.kron_reduce([("a", "b"), ("b", "c")], save("towns\na\nc\n"))
    for content, message in [("9\n0\n", "such as '9'"), ("0,1\n2,3\n", "it has 2 columns"), ("", "names no node")]:
        with pytest.raises(gpucn.InputError, match=message):
            gpucn.kron_reduce(path, save(content))
