"""Graphs from objects in memory."""

import logging

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gpucn
from gpucn import Graph, InputError, InputWarning
from tests.helpers import drops_arcs_or_loops, rows, triples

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
    assert triples(graph) == WEIGHTED
    assert (graph.n_nodes, graph.n_edges, graph.weighted, graph.device) == (3, 3, True, "cpu")
    matrix = graph.to_scipy()
    assert np.array_equal(matrix.toarray(), UPPER + UPPER.T)
    assert (type(matrix), matrix.indices.dtype, matrix.indptr.dtype) == (sp.csr_array, np.int32, np.int32)


@drops_arcs_or_loops
def test_repeats_and_loops_go_and_are_logged(caplog):
    with caplog.at_level(logging.INFO, "gpucn"):
        counts = gpucn.common_neighbors([(0, 1), (1, 0), (0, 1), (1, 2), (0, 2), (1, 1), (5, 5)])
        Graph([(0, 1, 1000), (1, 1, 1), (5, 5, 1)])  # heavier loops get a warning instead
    assert rows(counts) == [(0, 1, 1), (0, 2, 1), (1, 2, 1)]
    assert "2 self-loops" in caplog.text
    assert "merged 2 rows" in caplog.text
    assert Graph([(0, 1), (5, 5)]).nodes.tolist() == [0, 1, 5]


@pytest.mark.parametrize("merge", ["max", "min", "sum", "mean", "count"])
@drops_arcs_or_loops
def test_merging_equals_a_group_by(merge):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"u": rng.integers(0, 9, 150), "v": rng.integers(0, 9, 150), "weight": rng.integers(1, 4, 150)}
    )
    pairs = frame[frame.u != frame.v]
    wanted = pairs.groupby([np.minimum(pairs.u, pairs.v), np.maximum(pairs.u, pairs.v)]).weight.agg(merge)
    assert {(u, v): w for u, v, w in triples(Graph(frame, merge=merge))} == pytest.approx(wanted.to_dict())


@drops_arcs_or_loops
def test_different_weights_for_a_pair_warn():
    with pytest.warns(InputWarning, match='merge="sum"') as caught:
        assert triples(Graph([(0, 1, 2), (1, 0, 3)])) == [(0, 1, 3)]
    assert caught[0].filename == __file__
    with pytest.warns(InputWarning, match="add up to zero"):
        assert Graph([(0, 1, 2), (1, 0, -2)], merge="sum").n_edges == 0
    assert triples(Graph([(0, 1), (1, 0), (1, 2)], merge="sum")) == [(0, 1, 2), (1, 2, 1)]


def test_zeros():
    stored = sp.csr_array(([1.0, 0.0], ([0, 1], [1, 2])), shape=(3, 3))
    for weight in ("auto", None):
        with pytest.warns(InputWarning, match="1 stored zero.*distances=True"):
            assert triples(Graph(stored, weight=weight)) == [(0, 1, 1)]
    with pytest.warns(InputWarning, match="1 row of weight zero"):
        assert Graph([(0, 1, 1), (1, 2, 0)]).n_edges == 1
    with pytest.warns(InputWarning, match='holds zeros.*weight="count"'):
        assert Graph(gpucn.common_neighbors([(0, 1), (0, 2), (1, 2), (2, 3)])).n_edges == 4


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
        assert rows(gpucn.common_neighbors(data)) == [(a, b, 1), (a, c, 1), (b, c, 1)]


def test_large_integer_ids_never_pass_through_float():
    frame = pd.DataFrame({"source": np.array([2**63 + 1], "uint64"), "target": [2**53 + 1], "weight": [0.5]})
    assert triples(Graph(frame)) == [(2**53 + 1, 2**63 + 1, 0.5)]
    assert rows(gpucn.sparsify(frame, keep=1)) == [(2**53 + 1, 2**63 + 1, 0.5)]


def test_declared_nodes_keep_their_order():
    graph = Graph([(0, 1), (1, 2)], nodes=[4, 2, 1, 0, 3])
    assert gpucn.triangle_counts(graph)["node"].tolist() == [4, 2, 1, 0, 3]
    assert triples(graph) == [(2, 1, 1), (1, 0, 1)]
    assert gpucn.sparsify(graph, keep=1).nodes.tolist() == [4, 2, 1, 0, 3]
    assert triples(Graph(UPPER, nodes=list("xyz"))) == [("x", "y", 2), ("x", "z", 5), ("y", "z", 3)]
    assert triples(Graph(graph, nodes=range(3))) == [(0, 1, 1), (1, 2, 1)]


@pytest.mark.parametrize(
    ("columns", "weights", "warning"),
    [
        ({"Value": [2, 5]}, [2, 5], None),
        ({"edge_weight": [2, 5], "year": [1990, 1991]}, [2, 5], None),
        ({"score": [7, 8], "weight": [2, 5]}, [2, 5], None),
        ({"label": ["x", "y"], "row": [0, 1]}, [1, 1], None),
        ({"calls": [2, 5]}, [2, 5], "only other numeric column"),
        ({"calls": [2, 5], "texts": [3, 9]}, [1, 1], "could be the weights"),
        ({"label": [3, 0]}, [1, 1], "holds zeros"),
        ({"value": [1.6e9, 1.7e9]}, [1.6e9, 1.7e9], "timestamps"),
    ],
)
def test_guessing_the_weights(columns, weights, warning, recwarn):
    graph = Graph(pd.DataFrame({"source": [0, 1], "target": [1, 2], **columns}))
    assert [w for _, _, w in triples(graph)] == weights
    assert [warning in str(caught.message) for caught in recwarn] == [True] * bool(warning)


@drops_arcs_or_loops
def test_a_sparsified_frame_keeps_its_columns():
    frame = pd.DataFrame(
        {"note": list("abcd"), "to": [1, 2, 2, 1], "from": [2, 1, 3, 1], "score": [1, 4, 2, 9]}, index=[9, 8, 7, 6]
    ).astype({"to": "int16", "from": "int16"})
    before = frame.copy()
    small = gpucn.sparsify(frame, keep=1, merge="sum")
    assert rows(small) == [("b", 2, 1, 5), ("c", 3, 2, 2)]
    assert small.dtypes.to_dict() == frame.dtypes.to_dict() | {"score": np.float64}
    assert frame.equals(before)
    with pytest.warns(InputWarning, match="replace the column 'weight'"):
        assert gpucn.sparsify(frame.rename(columns={"score": "weight"}), keep=1, weight=None).weight.tolist() == [1, 1]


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
