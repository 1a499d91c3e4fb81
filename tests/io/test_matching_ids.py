"""A caller's ids find a graph's nodes by one rule, in every function that takes some."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import gpucn
from gpucn import Graph, InputError
from tests.commands import run
from tests.helpers import rows

SEEN = {"source": [1, 1, 2, 2, 3, 3], "target": list("XYXZYZ"), "weight": [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]}


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("from_csv", [False, True])
def test_integer_users_and_text_films(kind, from_csv, save):
    frame = kind(SEEN)
    graph = save(pd.DataFrame(SEEN).to_csv(index=False)) if from_csv else frame
    scores = gpucn.backbone_scores(graph, method="weight")
    assert list(gpucn.lookup(scores, frame)) == SEEN["weight"]
    assert list(gpucn.lookup(gpucn.triangle_counts(graph), [1, "1", "X", 9], missing=-1)) == [0, 0, 0, -1]
    assert (
        np.array(
            gpucn.link_features(graph, frame, "preferential_attachment", leave_out=False)["preferential_attachment"]
        ).tolist()
        == [4] * 6
    )
    for pair in ((1, 2), ("1", "2")):
        assert np.array(gpucn.pair_scores(graph, [pair])["score"]).tolist() == [1]
    assert len(gpucn.predict_links(graph, nodes=[1])) == len(gpucn.predict_links(graph, nodes=["1"])) == 2
    assert len(gpucn.sparsify(frame, keep=1, score=gpucn.sampling_scores(graph))) == 6


def test_a_graph_and_its_own_file(tmp_path):
    graph = Graph(pd.DataFrame(SEEN))
    graph.write(tmp_path / "graph.csv")
    assert gpucn.spectral_error(graph, tmp_path / "graph.csv") < 1e-9
    assert gpucn.spectral_error(tmp_path / "graph.csv", graph) < 1e-9
    nx.write_graphml(numbered := nx.petersen_graph(), tmp_path / "graph.graphml")
    as_text = nx.read_graphml(tmp_path / "graph.graphml")
    assert max(gpucn.spectral_error(numbered, as_text), gpucn.spectral_error(as_text, numbered)) < 1e-9


def test_an_equal_id_comes_first_and_only_plain_integers_change_type():
    edges = [(7, "a", 2.0), ("7", "a", 3.0), ("08", "a", 4.0)]
    with pytest.raises(InputError, match="differ only in type"):
        Graph(edges)
    both = Graph(nx.Graph([(u, v, {"weight": w}) for u, v, w in edges]))
    assert gpucn.lookup(both, [(7, "a"), (8, "a")]).tolist() == [2, 0]
    assert gpucn.lookup(both, [("7", "a"), ("8", "a")]).tolist() == [3, 0]
    with pytest.raises(InputError, match="7 and '7' match one node"):
        gpucn.spectral_error([(7, "a"), ("08", "a")], both)


def test_a_failure_shows_an_id_of_each_side():
    graph = [(0, 1), (1, 2)]
    for call in (
        lambda: gpucn.spectral_error(graph, [("n0", "n1")]),
        lambda: gpucn.pair_scores(graph, [("n0", "n1")]),
        lambda: gpucn.predict_links(graph, nodes=["n0"]),
    ):
        with pytest.raises(InputError, match="'n0'.*its ids are such as 0"):
            call()
    with pytest.raises(InputError, match="'n0'.*its ids are such as 0"):
        gpucn.link_features(graph, [("n0", "n1")] * 10)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_lookup_gives_the_column_that_got_the_new_values(kind):
    u, v = np.triu_indices(10, 1)
    frame = kind({"source": u, "target": v, "weight": u + 1.0, "distance": v * 3.0})
    for column, options in (("distance", {"distances": True}), ("distance", {"weight": 3}), ("weight", {})):
        small = gpucn.sparsify(frame, keep=0.8, rng=0, **options)
        assert list(gpucn.lookup(small, small)) == np.array(small[column]).tolist()
    with pytest.raises(InputError, match="'weight', column 'distance' could hold the values"):
        gpucn.lookup(frame, frame)


def test_the_command_and_the_function_score_two_mode_pairs_alike(save):
    path = save("source,target\n1,1\n2,1\n2,2\n")
    scored = run("predict", path, "--bipartite", "--pairs", save("1 2\n", "pairs.txt")).stdout
    assert float(scored.split(",")[-1]) == pytest.approx(0.5)
    assert rows(gpucn.pair_scores(path, [(1, 2)], bipartite=True)) == [(1, 2, pytest.approx(0.5))]
