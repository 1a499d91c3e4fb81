"""Graphs from objects in memory."""

import logging

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gpucn
from gpucn import Graph, InputError
from tests.helpers import drops_loops, either_way, rows, triples

WEIGHTED = [(0, 1, 2.0), (0, 2, 5.0), (1, 2, 3.0)]
UPPER = np.array([[0, 2, 5], [0, 0, 3], [0, 0, 0]])


@pytest.mark.parametrize(
    "data",
    [
        WEIGHTED[::-1],
        iter(WEIGHTED),
        [(v, u, {"weight": w}) for u, v, w in WEIGHTED],
        UPPER,
        UPPER.T.astype("float32"),
        *(sp.coo_array(UPPER + UPPER.T).asformat(name) for name in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")),
        sp.csr_matrix(UPPER.astype("uint8")),
        pd.DataFrame(WEIGHTED),
        pd.DataFrame(WEIGHTED, columns=["a", "b", "Combined_Score"]),
        pd.DataFrame(WEIGHTED, columns=["from", "to", "weight"])[["weight", "to", "from"]],
        pd.DataFrame(WEIGHTED, columns=["src", "dst", "weight"]).convert_dtypes(),
        Graph(WEIGHTED),
    ],
    ids=lambda data: type(data).__name__,
)
def test_weights_come_back_from_every_kind_of_input(data):
    graph = Graph(data)
    assert either_way(triples(graph)) == either_way(WEIGHTED)
    assert (graph.n_nodes, graph.n_edges, graph.weighted, graph.device) == (3, 3, True, "cpu")
    matrix = graph.to_scipy()
    assert np.array_equal(matrix.toarray(), UPPER + UPPER.T)
    assert (type(matrix), matrix.indices.dtype, matrix.indptr.dtype) == (sp.csr_array, np.int32, np.int32)


@drops_loops
def test_repeats_and_loops_go_and_are_logged(caplog):
    with caplog.at_level(logging.INFO, "gpucn"):
        counts = gpucn.common_neighbors([(0, 1), (1, 0), (0, 1), (1, 2), (0, 2), (1, 1), (5, 5)])
        Graph([(0, 1, 1000), (1, 1, 1), (5, 5, 1)])  # heavier loops get a warning instead
    assert rows(counts) == [(0, 1, 1), (0, 2, 1), (1, 2, 1)]
    assert "2 self-loops" in caplog.text
    assert "merged 1 row" in caplog.text
    assert Graph([(0, 1), (5, 5)]).nodes.tolist() == [0, 1, 5]


@pytest.mark.parametrize("merge", ["max", "min", "sum", "mean", "count"])
@drops_loops
def test_merging_equals_a_group_by(merge):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"u": rng.integers(0, 9, 150), "v": rng.integers(0, 9, 150), "weight": rng.integers(1, 4, 150)}
    )
    pairs = frame[frame.u != frame.v]
    wanted = pairs.groupby([np.minimum(pairs.u, pairs.v), np.maximum(pairs.u, pairs.v)]).weight.agg(merge)
    found = triples(Graph(frame, merge=merge, directed=False))
    assert {(min(u, v), max(u, v)): w for u, v, w in found} == pytest.approx(wanted.to_dict())
    arcs = pairs.groupby(["u", "v"]).weight.agg(merge)
    assert {(u, v): w for u, v, w in triples(Graph(frame, merge=merge))} == pytest.approx(arcs.to_dict())


def test_opposite_rows_that_cancel_are_no_edge_unless_only_the_structure_counts():
    assert Graph([(0, 1, 2), (1, 0, -2)], directed=False).n_edges == 0
    assert len(gpucn.common_neighbors([(0, 1, 2), (1, 0, -2)])) == 1
    assert triples(Graph([(0, 1), (1, 0), (1, 2)], merge="sum", directed=False)) == [(0, 1, 2), (1, 2, 1)]


def test_zeros():
    stored = sp.csr_array(([1.0, 0.0], ([0, 1], [1, 2])), shape=(3, 3))
    for weight in ("auto", None):
        assert triples(Graph(stored, weight=weight)) == [(0, 1, 1)]
    assert Graph([(0, 1, 1), (1, 2, 0)]).n_edges == 1
    assert Graph(gpucn.common_neighbors([(0, 1), (0, 2), (1, 2), (2, 3)])).n_edges == 3


@pytest.mark.parametrize(
    "ids",
    [
        [10, 20, 3_000_000],
        [-(2**63), 0, 2**63 - 1],
        [-1, 2**64, 10**30],
        ["007", "7", "é"],
        [(0, 1), (0, 2), (1, 0)],
        [2, "a", (1, 2)],
        [0.5, 1.5, 2.5],
    ],
    ids=repr,
)
def test_ids_come_back_as_given_and_in_order(ids):
    a, b, c = ids
    edges = [(c, b), (a, c), (b, a)]
    for data in (edges, pd.DataFrame(edges, dtype=object if len(set(map(type, ids))) > 1 or c == 10**30 else None)):
        assert Graph(data).nodes.tolist() == ids
        assert rows(gpucn.common_neighbors(data)) == [(b, a, 1), (a, c, 1), (c, b, 1)]


def test_large_integer_ids_never_pass_through_float():
    frame = pd.DataFrame({"source": np.array([2**63 + 1], "uint64"), "target": [2**53 + 1], "weight": [0.5]})
    assert triples(Graph(frame)) == [(2**63 + 1, 2**53 + 1, 0.5)]
    assert rows(gpucn.sparsify(frame, keep=1)) == [(2**63 + 1, 2**53 + 1, 0.5)]


def test_declared_nodes_keep_their_order():
    graph = Graph([(0, 1), (1, 2)], nodes=[4, 2, 1, 0, 3])
    assert gpucn.triangle_counts(graph)["node"].tolist() == [4, 2, 1, 0, 3]
    assert triples(graph) == [(1, 2, 1), (0, 1, 1)]
    assert gpucn.sparsify(graph, keep=1).nodes.tolist() == [4, 2, 1, 0, 3]
    assert triples(Graph(UPPER, nodes=list("xyz"))) == [("x", "y", 2), ("x", "z", 5), ("y", "z", 3)]
    assert triples(Graph(graph, nodes=range(3))) == [(0, 1, 1), (1, 2, 1)]


@pytest.mark.parametrize(
    ("columns", "outcome"),
    [
        ({"Value": [2, 5]}, [2, 5]),
        ({"edge_weight": [2, 5], "year": [1990, 1991]}, [2, 5]),
        ({"score": [7, 8], "weight": [2, 5]}, [2, 5]),
        ({"label": ["x", "y"], "row": [0, 1]}, [1, 1]),
        ({"calls": [2, 5], "month": [1, 2], "call_id": [7, 9]}, [2, 5]),
        ({"calls": [1, 2]}, [1, 2]),
        ({"sent": [1.6e9, 1.7e9]}, [1, 1]),
        ({"value": [1.6e9, 1.7e9]}, [1.6e9, 1.7e9]),
        ({"label": [1, 0]}, [1]),
        ({"calls": [2, 5], "texts": [3, 9]}, "could hold the weights"),
        ({"passengers": [2, 5], "distance": [3, 9]}, "could hold the weights"),
        ({"label": [3, 0]}, "or classes"),
        ({"calls": [2, None]}, "row 1.*skip_incomplete"),
    ],
)
def test_finding_the_weights(columns, outcome):
    frame = pd.DataFrame({"source": [0, 1], "target": [1, 2], **columns})
    if isinstance(outcome, list):
        assert [w for _, _, w in triples(Graph(frame))] == outcome
        return
    with pytest.raises(InputError, match=outcome):
        Graph(frame)
    assert len(gpucn.common_neighbors(frame)) == 2  # it need not know


@drops_loops
def test_a_sparsified_frame_keeps_its_columns():
    frame = pd.DataFrame(
        {"note": list("abcd"), "to": [1, 2, 2, 1], "from": [2, 1, 3, 1], "score": [1, 4, 2, 9]}, index=[9, 8, 7, 6]
    ).astype({"to": "int16", "from": "int16"})
    before = frame.copy()
    small = gpucn.sparsify(frame, keep=1, directed=False)
    assert rows(small) == [("b", 2, 1, 5), ("c", 2, 3, 2)]
    assert small.dtypes.to_dict() == frame.dtypes.to_dict() | {"score": np.float64}
    assert frame.equals(before)
    unread = gpucn.sparsify(frame.rename(columns={"score": "weight"}), keep=1, weight=None, directed=False)
    assert (unread["weight"].tolist(), unread["new_weight"].tolist()) == ([1, 2], [1, 1])


def test_the_callers_objects_are_never_changed_or_shared():
    matrix = sp.csr_array(([1.0, 2.0, 3.0], [2, 1, 1], [0, 3, 3, 3]), shape=(3, 3))  # unsorted, with a repeat
    graph = Graph(matrix)
    assert (matrix.indices.tolist(), matrix.data.tolist()) == ([2, 1, 1], [1, 2, 3])
    matrix.data[:] = 9
    copy, frame = graph.to_scipy(), graph.to_frame()
    copy.data[:], copy.indices[:], frame.iloc[0] = 7, 0, 7
    assert triples(graph) == [(0, 1, 5), (0, 2, 1)]
    with pytest.raises(ValueError, match="read-only"):
        graph.nodes[0] = 5


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (5, {}, "cannot make a graph from int"),
        (np.ones((5, 2)), {}, "must be square.*list or a frame"),
        (np.ones((2, 2), complex), {}, "real numbers"),
        (np.array([[0, np.nan], [1, 0]]), {}, r"entry \(0, 1\) is nan"),
        (sp.coo_array((2**31, 2**31)), {}, "more than the limit"),
        (UPPER, {"nodes": "abc"}, "ids of all nodes"),
        (UPPER, {"nodes": [1, 2]}, "2 ids for a matrix of 3 rows"),
        (UPPER, {"source": "a"}, "source= names a column"),
        ([(0, 1), (1,)], {}, "item 1"),
        ([(0, 1), (1, 2, 3.0)], {}, "give every edge a weight"),
        ([(0, 1, np.inf)], {}, "item 0: the weight inf"),
        ([(0, 1, "heavy")], {}, "item 0: the weight 'heavy'"),
        ([(0, None)], {}, "missing"),
        ([([0], 1)], {}, "hashable"),
        ([(0, 1)], {"nodes": [0]}, "the node 1, which is not in nodes="),
        ([(0, 1)], {"nodes": [0, 1, 0]}, "declared twice"),
        ([(0, 1, 1e308), (1, 0, 1e308)], {"merge": "sum"}, "largest float"),
        (pd.DataFrame({"a": [1]}), {}, "needs a source and a target"),
        (pd.DataFrame({"a": [1, None], "b": [2, 3]}), {}, r"row 1 \(from 0\): the source is missing"),
        (pd.DataFrame({"a": [1], "b": [2], "weight": [None]}), {}, "missing or NaN"),
        (pd.DataFrame({"a": [1], "b": [2]}), {"weight": "w"}, "names no column: there are 'a', 'b'"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), {}, "several columns of one name"),
    ],
)
def test_bad_input_names_the_cause(data, options, message):
    with pytest.raises(InputError, match=message):
        Graph(data, **options)


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="'seed'.*rng="):
        gpucn.sparsify(WEIGHTED, keep=1, seed=0)
