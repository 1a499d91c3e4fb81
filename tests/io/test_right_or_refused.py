"""With default settings a call gives what the data plainly means, or is refused. Each check returns True if so."""

import contextlib
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpucn
from tests.commands import run


def table(rows, columns="source target weight"):
    return pd.DataFrame(rows, columns=columns.split())


def weights(graph):
    """By arc, or by an edge's ends in order."""
    frame, key = graph.to_frame(), tuple if graph.directed else lambda ends: tuple(sorted(ends))
    values = frame.get("weight", np.ones(len(frame)))
    return {key(ends): round(float(w), 9) for *ends, w in zip(frame["source"], frame["target"], values)}


def right_or_refused(call, want):
    try:
        return bool(call() == want)
    except gpucn.InputError:
        return True


def refused(call):
    return right_or_refused(call, object())


def folder(files):
    """Texts are written as they are, and dicts as Parquet."""
    root = Path(tempfile.mkdtemp(dir=".")).resolve()
    for name, content in files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(content) if isinstance(content, str) else pd.DataFrame(content).to_parquet(root / name)
    return root


def leaves_alone(files, *words):
    """The command fails, and the folder is as it was."""
    with contextlib.chdir(root := folder(files)):
        done = run(*words)
    left = {str(p.relative_to(root)): p.read_text() for p in root.rglob("*") if p.is_file()}
    return done.exit_code != 0 and left == files


def written_and_read(graph, name):
    graph.write(path := folder({}) / name)
    return gpucn.read(path)


PAYMENTS = table([("a", "b", 50)] * 3 + [("a", "c", 80), ("b", "c", 60)])
ROADS = table([("a", "b", 1.0), ("b", "c", 9.0), ("a", "c", 20.0)], "source target distance")
CLIQUE = "source,target\n" + "".join(f"{u},{v}\n" for u in range(9) for v in range(u))
PATH = [("a", "b"), ("b", "c"), ("c", "d")]

CHECKS = {
    # Merging and direction
    "repeats add": lambda: gpucn.backbone(PAYMENTS, edges=1, method="weight").values.tolist() == [["a", "b", 150]],
    "parallel edges add": lambda: (
        weights(gpucn.kron_reduce(nx.MultiGraph([(0, 1), (0, 1), (1, 2), (1, 2)]), [0, 2])) == {(0, 2): 1}
    ),
    "mirrors count once": lambda: (
        weights(gpucn.Graph([(0, 1, 3), (1, 0, 3), (1, 2, 4), (2, 1, 4)])) == {(0, 1): 3, (1, 2): 4}
    ),
    "opposite flows add": lambda: weights(gpucn.Graph([(0, 1, 3), (1, 0, 5)], directed=False)) == {(0, 1): 8},
    "both graphs merge alike": lambda: gpucn.spectral_error(PAYMENTS, PAYMENTS, merge="count") < 1e-9,
    "the min of lengths": lambda: (
        gpucn.backbone(table([(0, 1, 1.0), (0, 1, 9.0)]), keep=1, distances=True, merge="min")["weight"].tolist() == [1]
    ),
    "a threshold on lengths": lambda: len(gpucn.backbone(ROADS, threshold=10, method="weight", distances=True)) == 2,
    "a DiGraph gains no arc": lambda: (
        set(gpucn.backbone(nx.DiGraph([(0, 1), (1, 2), (2, 0)]), keep=1).edges) == {(0, 1), (1, 2), (2, 0)}
    ),
    "counts of a DiGraph": lambda: (
        gpucn.common_neighbors(nx.DiGraph([(0, 1), (1, 2), (2, 0)]))["count"].tolist() == [1, 1, 1]
    ),
    "directed scores by default": lambda: len(gpucn.sampling_scores([(0, 1), (1, 2), (2, 0)], directed=True)) == 3,
    "the target first": lambda: (
        weights(gpucn.Graph(table([("x", "z", 1), ("y", "z", 2)], "importer exporter weight")))
        == {("z", "x"): 1, ("z", "y"): 2}
    ),
    # Rows as given
    "rows as given": lambda: (
        gpucn.backbone(table([("z", "a", 2.0, 2020)], "source target weight source_year"), keep=1).values.tolist()
        == [["z", "a", 2, 2020]]
    ),
    "rows of a file as given": lambda: (
        gpucn.read(folder({"e.csv": "source,target\nUSA,MEX\n"}) / "e.csv").to_frame().values.tolist()
        == [["USA", "MEX"]]
    ),
    "an unread column stays": lambda: (
        sorted(gpucn.backbone(PAYMENTS[2:], keep=1, weight=None)["weight"]) == [50, 60, 80]
    ),
    "scores keep the index": lambda: (
        gpucn.pair_scores(PATH, table([("a", "c"), ("a", "d")], "source target").set_axis([7, 3])).index.tolist()
        == [7, 3]
    ),
    "a copy keeps its direction": lambda: (
        list(gpucn.lookup(gpucn.backbone(PAYMENTS[2:], keep=1, directed=True).copy(), [("c", "a")])) == [0]
    ),
    "scores keep their direction": lambda: (
        list(gpucn.lookup(gpucn.backbone_scores([(0, 1, 2.0), (2, 1, 1.0)], "weight", directed=True), [(1, 0)])) == [0]
    ),
    # Values and ends
    "negative weights": lambda: refused(lambda: gpucn.backbone([(0, 1, -0.9), (1, 2, 0.1)], edges=1, method="weight")),
    "distance is a length": lambda: gpucn.backbone(ROADS, edges=1, method="weight")["distance"].tolist() == [1],
    "zeros are no members": lambda: (
        weights(
            gpucn.project(
                table([("p", "x", 1), ("p", "y", 0), ("q", "x", 1), ("r", "x", 0), ("r", "y", 1)], "person club member")
            )
        )
        == {("p", "q"): 1}
    ),
    "opposite votes": lambda: right_or_refused(
        lambda: (
            weights(gpucn.project(np.array([[1, 1, -1, 1], [1, 1, -1, 1], [-1, -1, 1, -1]]), signed=True)).get(
                (0, 2), 0
            )
            <= 0
        ),
        True,
    ),
    "a column of signs": lambda: right_or_refused(
        lambda: weights(gpucn.Graph(table([(0, 1, 3, 1), (1, 2, 2, -1)], "source target weight sign"), signed=True)),
        {(0, 1): 3, (1, 2): -2},
    ),
    "a matrix with gaps": lambda: (
        weights(
            gpucn.Graph(
                table([("a", "b", 5), ("b", "c", 7), ("c", "a", 1)]).pivot(
                    index="source", columns="target", values="weight"
                )
            )
        )
        == {("a", "b"): 5, ("b", "c"): 7, ("c", "a"): 1}
    ),
    "a matrix with numbers above": lambda: (
        sorted(
            weights(
                gpucn.Graph(pd.DataFrame([[0, 2, 1], [2, 0, 3], [1, 3, 0]], [11, 12, 13], ["11", "12", "13"]))
            ).values()
        )
        == [1, 2, 3]
    ),
    "a flow matrix that lacks a column": lambda: (
        gpucn.Graph(pd.DataFrame([[0, 5], [2, 0], [1, 4]], list("abc"), list("ab")), bipartite=False).n_nodes == 3
    ),
    "labelled positives": lambda: right_or_refused(
        lambda: gpucn.evaluate_links(
            nx.path_graph(7),
            "cn",
            positives=table([(0, 2, 1), (0, 4, 0)], "source target label"),
            negatives=[(0, 6)],
            k=1,
        )["auc"][0],
        1,
    ),
    "a split of unknown ids": lambda: refused(
        lambda: gpucn.evaluate_links(PATH, "cn", positives=[("a", "c")], negatives=[(1, 2)], k=1).size
    ),
    "a mask of terminals": lambda: right_or_refused(
        lambda: gpucn.kron_reduce(nx.path_graph(4), np.array([True, False, False, True])).nodes.tolist(), [0, 3]
    ),
    "labels in another order": lambda: right_or_refused(
        lambda: (
            gpucn.coarsen(PATH, groups=table(zip("dacb", "yxyx"), "name team")["team"])
            .groups["group"]
            .duplicated()
            .tolist()
        ),
        [False, True, False, True],
    ),
    # Folders
    "ids across parts": lambda: right_or_refused(
        lambda: (
            gpucn.read(
                folder({"0.parquet": {"source": [7], "target": [8]}, "1.parquet": {"source": ["007"], "target": ["9"]}})
            ).n_nodes
        ),
        4,
    ),
    "an empty first part": lambda: (
        gpucn.read(
            folder({"0.parquet": {"source": [], "target": []}, "1.parquet": {"source": ["007"], "target": ["1e5"]}})
        ).nodes.tolist()
        == ["007", "1e5"]
    ),
    "weights across parts": lambda: (
        weights(
            gpucn.read(
                folder(
                    {
                        "0.parquet": {"source": [1], "target": [2], "weight": [1]},
                        "1.parquet": {"source": [3], "target": [4], "weight": [2.5]},
                    }
                )
            )
        )
        == {(1, 2): 1, (3, 4): 2.5}
    ),
    "a part without weights": lambda: refused(
        lambda: gpucn.read(
            folder(
                {
                    "0.parquet": {"source": [1], "target": [2]},
                    "1.parquet": {"source": [3], "target": [4], "weight": [2.5]},
                }
            )
        )
    ),
    "decimal marks across parts": lambda: right_or_refused(
        lambda: weights(
            gpucn.read(
                folder({"0.csv": "source;target;weight\na;b;1,5\n", "1.csv": "source,target,weight\nc,d,2.125\n"})
            )
        ),
        {("a", "b"): 1.5, ("c", "d"): 2.125},
    ),
    # Writing
    "lengths read back": lambda: all(
        written_and_read(gpucn.Graph(ROADS, distances=True), name).distances
        for name in ("r.csv", "r.parquet", "r.graphml")
    ),
    "arcs read back": lambda: all(
        written_and_read(gpucn.Graph(PATH, directed=True), name).directed for name in ("r.csv", "r.parquet", "r.xlsx")
    ),
    "a formula stays text": lambda: (
        (g := gpucn.Graph([("=1+1", "@ann")])).write(p := folder({}) / "f.csv") is None
        and "'=1+1" in p.read_text()
        and set(gpucn.read(p).nodes) == set(g.nodes)
    ),
    "the input stays": lambda: leaves_alone({"in.csv": CLIQUE}, "sparsify", "in.csv", "--keep", "0.8", "-o", "in.csv"),
    "a side input stays": lambda: leaves_alone(
        {"in.csv": CLIQUE, "t.csv": "node\n1\n2\n"}, "reduce", "in.csv", "--terminals", "t.csv", "-o", "t.csv"
    ),
    "an input folder stays": lambda: leaves_alone(
        {"in/a.csv": CLIQUE}, "sparsify", "in", "--keep", "0.8", "-o", "in/b.csv"
    ),
}


@pytest.mark.filterwarnings("ignore:.*(isolated node|every edge):gpucn.InputWarning")
@pytest.mark.parametrize("name", CHECKS)
def test_each_check(name, device, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CHECKS[name]()
