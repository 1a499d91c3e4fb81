import csv

import numpy as np
import pytest
import scipy.io

import gpucn
from gpucn import Graph, InputError, InputWarning
from gpucn.io import tables
from tests.helpers import DW, random_matrix, triples

AWKWARD = ["a b", "c,d", 'say "hi"', "#tag", "100%", "é漢", " pad ", "two\nlines", "007", "source", "<&>", "x;y\tz"]


def random_graph(seed, nodes=None):
    rng = np.random.default_rng(seed)
    return Graph(random_matrix(rng, 12, 0.8, lambda count: 10 ** rng.uniform(-300, 300, count)), nodes=nodes)


@pytest.mark.parametrize("extension", ["csv", "csv.gz", "tsv", "txt", "mtx", "MTX.xz"])
@pytest.mark.parametrize("seed", range(3))
def test_floats_survive_exactly(tmp_path, extension, seed):
    graph, path = random_graph(seed), tmp_path / f"graph.{extension}"
    graph.write(path)
    assert triples(gpucn.read(path)) == triples(graph)


@pytest.mark.parametrize("extension", ["csv", "tsv", "txt"])
@pytest.mark.parametrize("nodes", [sorted(AWKWARD), list("abcdefghijkl"), [10**i for i in range(15, 27)]], ids=repr)
def test_ids_survive_exactly(tmp_path, extension, nodes):
    graph, path = random_graph(0, nodes), tmp_path / f"graph.{extension}"
    graph.write(path)
    assert triples(gpucn.read(path)) == triples(graph)


def test_other_libraries_read_the_files(tmp_path):
    graph = random_graph(0, AWKWARD)
    graph.write(tmp_path / "graph.csv")
    with open(tmp_path / "graph.csv", newline="", encoding="utf-8") as file:
        assert [(row["source"], row["target"], float(row["weight"])) for row in csv.DictReader(file)] == triples(graph)
    with pytest.warns(InputWarning, match="cannot hold node ids"):
        graph.write(tmp_path / "graph.mtx")
    assert np.array_equal(scipy.io.mmread(tmp_path / "graph.mtx").toarray(), graph.to_scipy().toarray())


def test_what_a_format_cannot_hold_is_said(tmp_path):
    graph = Graph(DW, nodes=range(7))
    with pytest.warns(InputWarning, match="2 isolated nodes"):
        graph.write(tmp_path / "graph.csv")
    graph.write(tmp_path / "graph.mtx")
    assert gpucn.read(tmp_path / "graph.mtx").n_nodes == 7
    with pytest.warns(InputWarning, match="formula.*xlsx"):
        Graph([("=SUM(A1)", "b")]).write(tmp_path / "graph.csv")
    assert gpucn.read(tmp_path / "graph.csv").nodes.tolist() == ["=SUM(A1)", "b"]
    with pytest.raises(InputError, match="both be written as '1'"):
        Graph(1 - np.eye(2), nodes=[1, "1"]).write(tmp_path / "graph.csv")


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")], ids=repr)
def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch, fault):
    def fail(file, table):
        file.write(b"source,tar")
        raise fault

    path = tmp_path / "graph.csv"
    path.write_text("old")
    monkeypatch.setattr(tables, "write_csv", fail)
    with pytest.raises((KeyboardInterrupt, InputError)):
        Graph(DW).write(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_bad_targets(tmp_path):
    with pytest.raises(InputError, match=r"cannot write a graph as \.doc; use one of \.csv"):
        Graph(DW).write(tmp_path / "graph.doc")
    with pytest.raises(InputError, match="does not exist"):
        Graph(DW).write(tmp_path / "missing" / "graph.csv")
    assert not list(tmp_path.iterdir())
