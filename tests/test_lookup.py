"""Results go back on the caller's own rows."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp

import gpucn
from gpucn import Graph, InputError, InputWarning
from tests.helpers import DW, rows


def test_lookup_equals_a_dictionary():
    rng = np.random.default_rng(0)
    ends = np.column_stack(np.triu_indices(15, 1))
    frame = pd.DataFrame(rng.permuted(ends, axis=1), columns=["from", "to"]).sample(frac=1, random_state=0)
    small = gpucn.sparsify(frame, edges=60, rng=0)
    known = {frozenset((u, v)): w for u, v, w in rows(small)}
    wanted = [known.get(frozenset(pair), 0) for pair in rows(frame)]
    matrix = Graph(small).to_scipy()
    for result in (
        small,
        Graph(small),
        matrix,
        sp.triu(matrix),
        rows(small),
        Graph(small).to_networkx(),
        pl.from_pandas(small),
    ):
        found = gpucn.lookup(result, frame)
        assert (found.index.equals(frame.index), found.tolist()) == (True, wanted)
    for pairs in (frame.to_numpy(), frame.to_numpy().T, rows(frame), pl.from_pandas(frame)):
        found = gpucn.lookup(small, pairs)
        assert (type(found), found.tolist()) == (np.ndarray, wanted)


def test_lookup_of_any_result(save):
    graph = [(0, 1), (0, 2), (1, 2), (2, 3), (7, 8)]
    pairs = [(3, 2), (1, 0), (0, 3), (0, 99), (99, 99)]
    counts = gpucn.common_neighbors(graph)
    for result in (counts, save(counts.to_csv(index=False))):
        assert gpucn.lookup(result, pairs, missing=-1).tolist() == [0, 1, -1, -1, -1]
    assert gpucn.lookup(gpucn.effective_resistance(graph, [(0, 7)]), [(7, 0)]).tolist() == [np.inf]
    assert gpucn.lookup(gpucn.triangle_counts(graph), [3, 0, 99], missing=-1).tolist() == [0, 1, -1]
    assert gpucn.lookup(gpucn.curvature_bounds(graph), pairs[1:2], weight="upper").tolist() == [0.5]
    with pytest.raises(InputError, match="'lower'.*'upper'.*weight="):
        gpucn.lookup(gpucn.curvature_bounds(graph), pairs)
    assert gpucn.lookup([], pairs).tolist() == [0] * 5
    assert gpucn.lookup(Graph([(0, 1, 49.0)], distances=True), [(1, 0)]).tolist() == [49]
    assert gpucn.lookup(graph, [("0", "1")]).tolist() == [1]
    with pytest.warns(InputWarning, match="none of the nodes.*'n0'.* 0"):
        gpucn.lookup(graph, [("n0", "n1")])


def test_lookup_in_a_two_mode_result():
    edges = [(1, 1, 4.0), (1, 2, 3.0)]
    pairs = pd.DataFrame({"note": [0, 0, 0], "u": [1, 2, 1], "i": [1, 1, 2]})
    assert gpucn.lookup(Graph(edges, bipartite=True), pairs, source="u", target="i").tolist() == [4, 0, 3]
    assert gpucn.lookup(edges, pairs[["u", "i"]], bipartite=True).tolist() == [4, 0, 3]


def test_pair_scores_keeps_the_index_and_counts_unknown_pairs():
    pairs = pd.DataFrame({"source": [0, 1], "target": [3, 4]})
    for scores in (
        gpucn.pair_scores(DW, pairs[::-1]),
        gpucn.pair_scores(pairs[::-1]),
        gpucn.effective_resistance(DW, pairs[::-1]),
    ):
        assert scores[["source", "target"]].sort_index().equals(pairs)
    with pytest.raises(InputError, match="no node 9, and 2 of the 3 pairs.*nodes="):
        gpucn.pair_scores(DW, [(0, 1), (0, 9), (8, 9)])
