"""The rules of docs/formats.md hold for every way in, and what we write reads back as the same graph."""

import io
import os
import pickle
import subprocess
import sys
from collections import Counter

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.sparse as sp

import gpucn
from gpucn import Graph, InputError
from gpucn.io import streams
from gpucn.model.cleaning.arcs import sorted_keys
from tests.commands import run
from tests.helpers import DW, drops_loops, rows, triples

FRAMES = [pd.DataFrame, pl.DataFrame, pa.table]
PAYMENTS = {"payer": list("zzzza"), "payee": list("aaabb"), "amount": [50, 50, 50, 80, 60], "year": range(2020, 2025)}


def frame(kind, table_rows, names=("source", "target", "weight")):
    return kind(dict(zip(names, map(list, zip(*table_rows)))))


def by_the_rules(table_rows, directed=None):
    """Whether the graph is directed, and the weight of each arc or unordered pair."""
    arcs = Counter()
    for u, v, w in table_rows:
        arcs[u, v] += w * (u != v)
    arcs = +arcs
    mirrored = [arcs[u, v] == arcs[v, u] for u, v in arcs if (v, u) in arcs]
    is_symmetric = len(mirrored) == len(arcs) and all(mirrored)
    if directed or (directed is None and mirrored and not is_symmetric):
        return True, dict(arcs)
    join = max if all(mirrored) else sum
    return False, {frozenset((u, v)): join([w, arcs[v, u]]) for (u, v), w in arcs.items()}


def found(graph):
    return graph.directed, {(u, v) if graph.directed else frozenset((u, v)): w for u, v, w in triples(graph)}


def scrambled(rng):
    """A graph whose edges are split into rows, turned, mirrored in whole or in part, and shuffled."""
    mirrored, unequal = rng.choice([0, 0.5, 1]), rng.choice([0, 0, 0.2])
    table_rows = [(0, 0, 1), (0, 1, 0)]
    for u, v in np.argwhere(np.triu(rng.random((7, 7)) < 0.5, 1)).tolist():
        total, ends = int(rng.integers(1, 6)), (u, v)[:: rng.choice([1, -1])]
        reverse = [(*ends[::-1], total + (rng.random() < unequal))] * int(rng.random() < mirrored)
        for a, b, w in [(*ends, total), *reverse]:
            table_rows += [(a, b, int(part)) for part in rng.multinomial(w, [1 / 3] * 3)]
    return [table_rows[at] for at in rng.permutation(len(table_rows))]


@drops_loops
@pytest.mark.parametrize("directed", [None, False, True])
@pytest.mark.slow
def test_split_shuffled_and_mirrored_rows_give_the_graph_of_the_rules(directed, device, tmp_path):
    kinds = Counter()
    for seed in range(40 if device == "cpu" else 10):
        table_rows = scrambled(np.random.default_rng(seed))
        wanted = by_the_rules(table_rows, directed)
        kinds[by_the_rules(table_rows)[0]] += 1
        (folder := tmp_path / str(seed)).mkdir()
        for part in range(3):
            (folder / f"{part}.csv").write_text(
                "from,to,value\n" + "".join("{},{},{}\n".format(*x) for x in table_rows[part::3])
            )
        units = [(u, v) for u, v, w in table_rows for _ in range(w)]
        for data in (table_rows, units, np.array(table_rows), folder, *(frame(kind, table_rows) for kind in FRAMES)):
            assert found(Graph(data, directed=directed)) == wanted, seed
            assert found(Graph(gpucn.backbone(data, keep=1, directed=directed), directed=directed)) == wanted, seed
        if directed is False:
            assert found(Graph(Graph(table_rows), directed=False)) == wanted
    assert min(kinds[True], kinds[False]) > 1


def test_a_matrix_is_directed_unless_it_is_symmetric_or_triangular(device):
    upper = np.triu(np.arange(1.0, 17).reshape(4, 4), 1)
    for matrix, directed in ((upper, False), (upper.T, False), (upper + upper.T, False), (upper + 2 * upper.T, True)):
        for data in (
            matrix,
            sp.csr_array(matrix),
            sp.coo_array(matrix),
            pd.DataFrame(matrix, list("abcd"), list("abcd")),
        ):
            graph = Graph(gpucn.backbone(data, keep=1))
            assert graph.directed == directed
            assert np.array_equal(graph.to_scipy().toarray(), matrix if directed else upper + upper.T)


@pytest.mark.parametrize("kind", FRAMES)
def test_rows_come_back_as_given_and_a_copy_means_the_same(kind, device):
    table = kind({name: list(column) for name, column in PAYMENTS.items()})
    assert rows(gpucn.backbone(table, edges=1, method="weight")) == [("z", "a", 150, 2020)]
    assert rows(gpucn.backbone(table, edges=1, method="weight", merge="count")) == [("z", "a", 50, 2020, 3)]
    assert gpucn.spectral_error(table, gpucn.sparsify(table, keep=1, merge="count")[:], merge="count") < 1e-9
    plain = frame(kind, [("z", "a", 2.0), ("b", "a", 1.0)])
    assert rows(gpucn.common_neighbors(plain)) == [("b", "a", 0), ("z", "a", 0)]
    for result in (gpucn.backbone(plain, keep=1, directed=True), gpucn.backbone_scores(plain, "weight", directed=True)):
        assert list(gpucn.lookup(result[:], [("z", "a"), ("a", "z")])) == [2, 0]
    unread = gpucn.sparsify(plain, keep=1, weight=None)
    assert (rows(unread), Graph(unread[:]).weighted) == ([("b", "a", 1, 1), ("z", "a", 2, 1)], False)


@pytest.mark.parametrize("kind", FRAMES)
def test_signs_marks_and_blanks_in_frames(kind):
    signs = frame(kind, [("a", "b", 3, 1), ("c", "b", 2, -1)], ("source", "target", "weight", "sign"))
    assert (Graph(signs).signed, triples(Graph(signs))) == (True, [("a", "b", 3), ("c", "b", -2)])
    assert rows(gpucn.sparsify(signs, keep=1)) == rows(signs)
    mixed = frame(kind, [("a", "b", "Directed"), ("c", "b", "Undirected")], ("Source", "Target", "Type"))
    assert rows(gpucn.backbone(mixed, keep=1)) == [(*arc, "Directed", 1) for arc in ("ab", "bc", "cb")]
    gaps = frame(kind, [("a", "b", None), (None, "b", 1.0), ("c", "", 1.0), ("d", "b", 4.0)])
    with pytest.raises(InputError, match="row 1 .*skip_incomplete=True"):
        Graph(gaps)
    assert rows(gpucn.sparsify(gaps, keep=1, skip_incomplete=True)) == [("d", "b", 4)]


def test_every_way_in_skips_incomplete_rows_and_counts_them(tmp_path, caplog):
    edges = [(0, 1, np.nan), (1, 2, 4.0)]
    frame(pd.DataFrame, edges).to_parquet(tmp_path / "gaps.parquet")
    library = nx.Graph([(u, v, {"weight": w}) for u, v, w in edges])
    for data in (
        edges,
        np.array(edges + edges[:1] * 2),
        tmp_path / "gaps.parquet",
        library,
        list(library.edges(data=True)),
    ):
        with pytest.raises(InputError, match="skip_incomplete=True"):
            Graph(data)
        caplog.clear()
        with caplog.at_level("INFO", "gpucn"):
            assert triples(Graph(data, skip_incomplete=True)) == [(1, 2, 4)]
        assert "with a blank end or weight" in caplog.text


def test_scores_land_on_the_rows_of_a_pandas_frame():
    table = frame(pd.DataFrame, DW).sample(frac=1, random_state=0).set_axis(list("uvwxyz"))
    table["score"] = gpucn.backbone_scores(table, "weight")["score"]
    assert table["score"].equals(table["weight"].rename("score"))


KINDS = {
    "plain": {},
    "arcs": {"directed": True},
    "lengths": {"distances": True},
    "signs": {"signed": True},
    "sides": {"bipartite": True},
    "all": {"directed": True, "distances": True, "bipartite": True},
}
FILES = ["csv", "tsv", "txt", "parquet", "arrow", "xlsx", "graphml", "gexf", "gml", "json", "mtx", "npz", "pickle"]


def kind_of(graph):
    return graph.directed, graph.distances, graph.signed, graph.sides is None, graph.to_scipy().toarray().tolist()


@pytest.mark.parametrize("ending", FILES)
@pytest.mark.parametrize("kind", KINDS)
def test_what_we_write_reads_back_with_no_option(kind, ending, tmp_path):
    edges = [(0, 1, 2.5), (0, 2, -3 if kind == "signs" else 3), (1, 2, 0 if "distances" in KINDS[kind] else 7)]
    graph = Graph(edges + [(2, 0, 4)] * ("bipartite" in KINDS[kind]), **KINDS[kind])
    if ending == "pickle":
        copies = [pickle.loads(pickle.dumps(graph)), Graph(graph.to_frame().copy()), Graph(graph.to_networkx())]
    else:
        graph.write(path := tmp_path / f"graph.{ending}")
        copies = [gpucn.read(path)]
    assert list(map(kind_of, copies)) == [kind_of(graph)] * len(copies)


@pytest.mark.parametrize("library", [nx.Graph, igraph.Graph.from_networkx])
def test_a_copy_of_another_librarys_graph_keeps_its_lengths(library):
    roads = nx.Graph([(0, 1, {"weight": 5, "minutes": 2}), (1, 2, {"weight": 6, "minutes": 9})])
    again = Graph(gpucn.backbone(library(roads), keep=1, weight="minutes", distances=True).copy())
    assert (again.distances, triples(again)) == (True, [(0, 1, 2), (1, 2, 9)])


@pytest.mark.parametrize("ending", ["csv", "tsv", "txt", "xlsx"])
def test_formulas_are_guarded_and_read_back(ending, tmp_path):
    ids = ["=1+1", "'=A1", "+cmd|' /C calc'!A0", "-2+3", "@ann", "@SUM(A1)", "'tis", "-x"]
    Graph([(node, "hub") for node in ids]).write(path := tmp_path / f"graph.{ending}")
    assert set(gpucn.read(path).nodes) == {*ids, "hub"}
    if ending == "csv":
        written = set(pd.read_csv(path)["source"])
        assert written - set(ids) == {"'=1+1", "''=A1", "'+cmd|' /C calc'!A0", "'@SUM(A1)"}


@pytest.mark.parametrize(
    "call",
    [
        lambda table: gpucn.predict_links(table, weight="rating"),
        lambda table: gpucn.project(table, weight="rating"),
        lambda table: gpucn.common_neighbors(table, distances=True),
        lambda table: gpucn.link_features(table, table, "cn", signed=True),
        lambda table: gpucn.all_pairs(table, merge="sum"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(call):
    table = frame(pd.DataFrame, DW, ("source", "target", "rating"))
    with pytest.raises(InputError, match="ignores the weights, so .* would change nothing"):
        call(table)
    assert len(gpucn.predict_links(table, weight="rating", metric="weighted_jaccard")) == len(
        gpucn.predict_links(table)
    )


MATRIX = pd.DataFrame([[0, 1200, 3], [1200, 0, 0], [3, 0, 0]], ["Zürich", "Oslo", "Bern"], ["Zürich", "Oslo", "Bern"])
WITH_TOTALS = (lambda x: pd.concat([x, x.sum().to_frame("Total").T]))(MATRIX.assign(Total=MATRIX.sum(axis=1)))


@pytest.mark.parametrize("matrix", [MATRIX, WITH_TOTALS, MATRIX.replace(0, np.nan), MATRIX.iloc[:, ::-1]])
def test_a_matrix_as_people_save_it(matrix, save):
    book = io.BytesIO()
    matrix.to_excel(book, startrow=2, startcol=1)
    texts = matrix.to_csv().encode("utf-8-sig"), matrix.to_csv(sep=";", decimal=",").encode("cp1252")
    for data in (matrix, *(save(content, str(at)) for at, content in enumerate((*texts, book.getvalue())))):
        assert triples(Graph(data)) == [("Zürich", "Oslo", 1200), ("Zürich", "Bern", 3)]


def test_a_workbook_with_several_tables_needs_the_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "years.xlsx") as book:
        for year in (2023, 2024):
            frame(pd.DataFrame, [("a", "b", year)]).to_excel(book, sheet_name=str(year), index=False)
    with pytest.raises(InputError, match="'2023', '2024' could hold the graph; sheet="):
        gpucn.read(path)
    assert triples(gpucn.read(path, sheet="2024")) == [("a", "b", 2024)]
    assert "--sheet 2025 names no sheet" in run("stats", path, "--sheet", 2025).stderr


def test_the_outputs_of_a_command_appear_together_or_not_at_all(tmp_path, monkeypatch):
    def fail(*arguments):
        raise OSError("the disk is full")

    monkeypatch.setattr(gpucn.Coarsening, "write", fail)
    (groups := tmp_path / "groups.csv").write_text("old")
    done = run("coarsen", "-", "--nodes", 2, "--groups", groups, "-o", tmp_path / "small.csv", stdin="a b\nb c\nc d\n")
    assert (done.exit_code, list(tmp_path.iterdir()), groups.read_text(), streams._drafts) == (
        1,
        [groups],
        "old",
        set(),
    )


@pytest.mark.slow
def test_redirected_output_holds_any_id(save):
    command = [sys.executable, "-m", "gpucn", "inspect", save("北京,上海\n上海,東京\n")]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, "'北京'" in done.stdout.decode()) == (0, True)


@pytest.mark.parametrize("ending", ["csv", "tsv", "txt", "xlsx"])
def test_our_ids_that_look_alike_read_back_and_a_typed_sheet_loses_its_padding(ending, tmp_path):
    graph = Graph([("1", "1.0"), ("\u00e9", "e\u0301")])
    graph.write(path := tmp_path / f"graph.{ending}")
    with pytest.warns(gpucn.InputWarning, match="look alike"):
        assert triples(gpucn.read(path)) == triples(graph)
    frame(pd.DataFrame, [("a", "b ", 1), (" b", "c", 2)]).to_excel(tmp_path / "typed.xlsx", index=False)
    assert gpucn.read(tmp_path / "typed.xlsx").nodes.tolist() == ["a", "b", "c"]


@pytest.mark.parametrize("n", [50, 10**5, 2**31 - 1])  # with the last, a group's positions do not fit its keys
def test_many_keys_are_sorted_with_their_values(n):
    rng = np.random.default_rng(n)
    keys = (n * rng.random(100_000) ** 8).astype(np.int64) << 32 | rng.integers(2**32, size=100_000)
    ordered, positions = sorted_keys(keys.copy(), np.arange(len(keys)), n)
    assert np.array_equal(ordered, np.sort(keys))
    assert np.array_equal(keys[positions], ordered)
