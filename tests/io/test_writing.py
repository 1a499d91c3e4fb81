import csv
import io
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import gpucn
from gpucn import Graph, InputError, InputWarning
from gpucn.io.text import writer
from tests.helpers import DW, random_matrix, triples

LABELLED = ["csv", "tsv", "txt", "parquet", "arrow", "xlsx", "graphml", "gml", "json"]
AWKWARD = ["a b", "c,d", 'say "hi"', "#tag", "100%", "é漢", " pad ", "two\nlines", "007", "source", "<&>", "x;y\tz"]


def random_graph(seed, nodes=None):
    rng = np.random.default_rng(seed)
    return Graph(random_matrix(rng, 12, 0.8, lambda count: 10 ** rng.uniform(-300, 300, count)), nodes=nodes)


@pytest.mark.parametrize("extension", [*LABELLED, "csv.gz", "csv.zst", "gml.bz2", "mtx", "MTX.xz", "npz"])
@pytest.mark.parametrize("seed", range(3))
def test_floats_survive_exactly(tmp_path, extension, seed):
    graph, path = random_graph(seed), tmp_path / f"graph.{extension}"
    graph.write(path)
    assert triples(gpucn.read(path)) == triples(graph)


@pytest.mark.parametrize("extension", LABELLED)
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
    assert np.array_equal(scipy.io.mmread(tmp_path / "graph.mtx", spmatrix=False).toarray(), graph.to_scipy().toarray())


def test_what_a_format_cannot_hold_is_said(tmp_path):
    graph = Graph(DW, nodes=range(7))
    with pytest.warns(InputWarning, match="2 isolated nodes"):
        graph.write(tmp_path / "graph.csv")
    graph.write(tmp_path / "graph.mtx")
    assert gpucn.read(tmp_path / "graph.mtx").n_nodes == 7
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
    monkeypatch.setattr(writer, "write_csv", fail)
    with pytest.raises((KeyboardInterrupt, InputError)):
        Graph(DW).write(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_bad_targets(tmp_path):
    with pytest.raises(InputError, match=r"cannot write a graph as \.doc; use one of \.csv"):
        Graph(DW).write(tmp_path / "graph.doc")
    with pytest.raises(InputError, match="does not exist"):
        Graph(DW).write(tmp_path / "missing" / "graph.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("extension", LABELLED)
@pytest.mark.slow
def test_random_text_ids_survive(tmp_path, extension):
    rng = np.random.default_rng(0)
    alphabet = list("ab01 ,;|\t\"'#%&<>[]{}.\\/é漢😀")
    for seed in range(25):
        ids = sorted({"".join(rng.choice(alphabet, rng.integers(0, 5))) + "x" * rng.integers(1, 3) for _ in range(40)})
        ids = sorted(
            node.replace("\t", "", node.startswith("\t")) + str(i)
            for i, node in enumerate(rng.choice(ids, 12, replace=False))
        )
        graph, path = random_graph(seed, ids), tmp_path / f"graph.{extension}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*formula")
            graph.write(path)
        assert triples(gpucn.read(path)) == triples(graph)


def test_graph_libraries_read_the_same_ids_and_weights(tmp_path):
    nx, igraph, xgi = (pytest.importorskip(name) for name in ("networkx", "igraph", "xgi"))
    graph = Graph(random_graph(0, AWKWARD), nodes=[*AWKWARD, "alone"])
    wanted = {frozenset((u, v)): w for u, v, w in triples(graph)}
    for extension, read in (("graphml", nx.read_graphml), ("gml", nx.read_gml)):
        graph.write(tmp_path / f"graph.{extension}")
        found = read(tmp_path / f"graph.{extension}")
        assert (list(found), {frozenset((u, v)): w for u, v, w in found.edges(data="weight")}) == (
            graph.nodes.tolist(),
            wanted,
        )

    graph.write(tmp_path / "graph.json")
    found = xgi.read_hif(tmp_path / "graph.json")
    assert {frozenset(found.edges.members(e)): found.edges[e]["weight"] for e in found.edges} == wanted
    assert set(found.nodes) == set(graph.nodes)

    plain = random_graph(1, [f'n "{i}" <{i}>' for i in range(12)])  # igraph leaves numbered entities as they are
    for extension, key in (("graphml", "id"), ("gml", "label")):
        plain.write(tmp_path / f"plain.{extension}")
        found = igraph.load(tmp_path / f"plain.{extension}")
        assert [(*found.vs[edge.tuple][key], edge["weight"]) for edge in found.es] == triples(plain)


def test_xlsx_holds_text_as_text(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    Graph([("=1+1", "007", 0.1 + 0.2)]).write(tmp_path / "graph.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "graph.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("007", "s"), (0.1 + 0.2, "n")]


def test_scipy_reads_npz(tmp_path):
    graph = random_graph(0, AWKWARD)
    with pytest.warns(InputWarning, match="cannot hold node ids"):
        graph.write(tmp_path / "graph.npz")
    assert (scipy.sparse.load_npz(tmp_path / "graph.npz") != graph.to_scipy()).nnz == 0


def test_open_files_take_a_format():
    text, binary = io.StringIO(), io.BytesIO()
    Graph(DW).write(text)
    Graph(DW).write(binary, format="parquet")
    assert triples(gpucn.read(io.StringIO(text.getvalue()))) == triples(gpucn.read(io.BytesIO(binary.getvalue()))) == DW
