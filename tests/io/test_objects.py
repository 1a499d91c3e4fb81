"""Other libraries' frames and graphs, in and out as the same kind."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse as sp

import gpucn
from gpucn import Graph
from tests.helpers import DW, clique, drops_loops, rows, triples

nx, igraph, nk, pl = (pytest.importorskip(name) for name in ("networkx", "igraph", "networkit", "polars"))
SMALL = gpucn.sparsify(DW, edges=5, rng=0)


@pytest.mark.parametrize("format", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("family", ["array", "matrix"])
@pytest.mark.parametrize("dtype", ["bool", "int8", "uint64", "float32", "longdouble"])
def test_every_scipy_format_and_dtype(format, family, dtype):
    matrix = getattr(sp, f"{format}_{family}")(clique(9).astype(dtype))
    small = gpucn.sparsify(matrix, edges=20, rng=0)
    assert (type(small), small.dtype) == (type(matrix), np.float64)
    assert np.array_equal(small.toarray(), gpucn.sparsify(clique(9), edges=20, rng=0))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table, pl.LazyFrame])
@pytest.mark.parametrize("ids", [np.int16, np.uint64, str])
def test_frames_keep_their_kind_columns_and_types(kind, ids):
    u, v, w = (np.array(column) for column in zip(*DW[::-1]))
    frame = kind({"note": w * 10, "to": u.astype(ids), "from": v.astype(ids), "count": w.astype(int)})
    eager = frame.collect() if kind is pl.LazyFrame else frame
    small, counts = gpucn.sparsify(frame, edges=5, rng=0), gpucn.common_neighbors(frame)
    assert type(small) is type(counts) is type(eager)
    old = {edge[:2]: edge[2] for edge in DW}
    assert rows(small) == [(10 * old[a, b], ids(a), ids(b), weight) for a, b, weight in SMALL]
    assert rows(counts) == [(ids(b), ids(a), t) for (a, b), t in zip(old, [1, 1, 2, 1, 1, 0])]
    for result, column in ((small, "from"), (counts, "source")):
        assert pa.table(result).schema.field(column).type == pa.table(eager).schema.field("from").type


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas, pa.table])
def test_categorical_ids_and_empty_results(kind):
    frame = kind(pd.DataFrame({"a": list("zyx"), "b": list("yxw")}, dtype="category"))
    small = gpucn.sparsify(frame, keep=1)
    assert rows(small) == [("x", "w", 1), ("y", "x", 1), ("z", "y", 1)]
    assert pa.types.is_dictionary(pa.table(small).schema.field("a").type)
    assert rows(gpucn.sample_edges(frame, draws=0)) == rows(gpucn.effective_resistance(frame, [])) == []


def test_a_column_called_read_and_an_adjacency_frame():
    assert Graph(pd.DataFrame({"source": [0], "target": [1], "read": ["yes"]})).n_edges == 1
    adjacency = nx.to_pandas_adjacency(Graph(clique(5), nodes=list("edcba")).to_networkx())
    small = gpucn.sparsify(adjacency, edges=7, rng=0)
    assert (list(small.index), list(small.columns)) == (list("edcba"),) * 2
    assert np.array_equal(small, gpucn.sparsify(clique(5), edges=7, rng=0))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@drops_loops
def test_networkx_keeps_its_attributes(kind):
    graph = kind(title="t")
    graph.add_nodes_from((node, {"colour": -node}) for node in range(6))
    graph.add_edges_from((v, u, {"score": w, "note": f"{u}{v}"}) for u, v, w in DW)
    graph.add_edge(2, 2, score=1)
    before, small = graph.copy(), gpucn.sparsify(graph, edges=5, rng=0, directed=False)
    assert (type(small), small.graph, dict(small.nodes(data=True))) == (
        kind,
        {"title": "t"},
        dict(graph.nodes(data=True)),
    )
    wanted = [(u, v, {"score": w, "note": f"{u}{v}"}) for u, v, w in SMALL]
    wanted += [(v, u, data) for u, v, data in wanted] * graph.is_directed()
    assert sorted(small.edges(data=True), key=lambda edge: edge[:2]) == sorted(wanted, key=lambda edge: edge[:2])
    small.nodes[0]["colour"] = small.graph["title"] = "changed"
    assert nx.utils.graphs_equal(graph, before)


@drops_loops
def test_arcs_and_parallel_edges_keep_the_attributes_of_their_heaviest():
    graph = nx.MultiDiGraph(
        [("a", "b", "x", {"weight": 1}), ("a", "b", "y", {"weight": 4}), ("b", "a", "z", {"weight": 2})]
    )
    assert list(gpucn.sparsify(graph, keep=1).edges(keys=True, data="weight")) == [
        ("a", "b", "y", 5),
        ("b", "a", "z", 2),
    ]
    small = gpucn.sparsify(graph, keep=1, directed=False)
    assert list(small.edges(keys=True, data="weight")) == [("a", "b", "y", 7), ("b", "a", "z", 7)]
    unread = gpucn.sparsify(graph, keep=1, weight=None)
    assert [data for *_, data in unread.edges(data=True)] == [
        {"weight": 1, "new_weight": 2},
        {"weight": 2, "new_weight": 1},
    ]


def test_any_hashable_is_an_id_and_a_missing_weight_is_one():
    nodes = [frozenset({1}), (1, "a"), 10**30, "s", 2.5, object(), b"x"]
    graph = nx.path_graph(nodes)
    graph.edges[nodes[:2]]["weight"] = 3
    assert (
        Graph(graph).nodes.tolist()
        == list(gpucn.sparsify(graph, keep=1))
        == gpucn.triangle_counts(graph)["node"].tolist()
        == nodes
    )
    assert [w for _, _, w in triples(Graph(graph))] == [3, 1, 1, 1, 1, 1]
    assert nx.utils.edges_equal(Graph(graph).to_networkx().edges, graph.edges)


@pytest.mark.parametrize("directed", [False, True])
@drops_loops
def test_igraph(directed):
    graph = igraph.Graph(
        6, [edge[:2] for edge in DW], directed, {"title": "t"}, {"name": list("uvwxyz"), "age": range(6)}
    )
    graph.es["weight"], graph.es["note"] = [w for _, _, w in DW], [f"{u}{v}" for u, v, _ in DW]
    assert Graph(graph).nodes.tolist() == list("uvwxyz")
    small = gpucn.sparsify(graph, edges=5, rng=0, directed=False)
    assert (small["title"], small.vs["age"], small.is_directed(), graph.ecount()) == ("t", list(range(6)), directed, 6)
    wanted = [(u, v, w, f"{u}{v}") for u, v, w in SMALL] + [(v, u, w, f"{u}{v}") for u, v, w in SMALL] * directed
    assert [(*edge.tuple, edge["weight"], edge["note"]) for edge in small.es] == wanted
    assert gpucn.sparsify(igraph.Graph.Full(6), edges=9, rng=0).is_weighted()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@drops_loops
def test_networkit(directed, weighted):
    graph = nk.Graph(7, weighted=weighted, directed=directed, edgesIndexed=True)
    ages, notes = graph.attachNodeAttribute("age", int), graph.attachEdgeAttribute("note", str)
    for u, v, w in DW:
        graph.addEdge(u, v, w)
        ages[u], notes[u, v] = 10 + u, f"{u}{v}"
    graph.removeNode(5)
    assert Graph(graph).nodes.tolist() == [0, 1, 2, 3, 4, 6]
    small = gpucn.sparsify(graph, edges=5, rng=0, directed=False)
    wanted = SMALL if weighted else gpucn.sparsify([edge[:2] for edge in DW], edges=5, rng=0)
    assert (small.isDirected(), small.numberOfEdges(), graph.numberOfEdges()) == (directed, 5 + 5 * directed, 6)
    assert triples(Graph(small)) == wanted
    assert (small.getNodeAttribute("age", int)[3], small.getEdgeAttribute("note", str)[3, 4]) == (13, "34")


@pytest.mark.parametrize("names", [["to", "from"], ["Weight", "from", "to"], [0, 1, 2]])
@pytest.mark.parametrize("dtype", ["int16", "uint64"])
def test_a_frame_of_bare_ids_comes_back_as_one_with_more_columns_does(names, dtype):
    rng = np.random.default_rng(0)
    ends = rng.permutation(np.column_stack(np.triu_indices(12, 1)) * 3).astype(dtype)
    ends[::2] = ends[::2, ::-1]
    columns = iter(ends.T)
    frame = pd.DataFrame({name: rng.random(66) if name in ("Weight", 2) else next(columns) for name in names})
    ends = {"source": 0, "target": 1} if 0 in names else {}
    noted = gpucn.sparsify(frame.join(pd.Series("x", frame.index, name=3)), keep=0.8, rng=0, **ends)
    pd.testing.assert_frame_equal(
        gpucn.sparsify(frame, keep=0.8, rng=0), noted.drop(columns=3), check_column_type=False
    )
