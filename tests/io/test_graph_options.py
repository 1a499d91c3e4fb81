"""Two-mode graphs and distances, as options of every function."""

import io
import json
import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp

import gpucn
from gpucn import Graph, InputError
from tests.commands import run
from tests.helpers import dense_error, dense_resistances, random_matrix, rows, triples

RATINGS = [(1, 1, 4.0), (1, 2, 3.0), (2, 1, 5.0), (3, 2, 2.0)]
COLUMNS = ["user", "item", "weight"]


def biadjacency(seed=0, shape=(12, 20)):
    rng = np.random.default_rng(seed)
    return rng.uniform(1, 3, shape) * (rng.random(shape) < 0.8)


def square(matrix):
    return sp.block_array([[None, sp.csr_array(matrix)], [sp.csr_array(matrix.T), None]]).toarray()


@pytest.mark.parametrize("kind", [list, pd.DataFrame, pl.DataFrame, pa.table])
def test_the_sides_stay_apart(kind):
    data = kind(RATINGS) if kind is list else kind(dict(zip(COLUMNS, map(list, zip(*RATINGS)))))
    graph, small = Graph(data, bipartite=True), gpucn.sparsify(data, keep=1, bipartite=True)
    with pytest.raises(InputError, match="rows of source, target and weight, or the matrix"):
        Graph(np.array(RATINGS), bipartite=True)
    assert (graph.nodes.tolist(), graph.sides.tolist(), triples(graph)) == ([1, 2, 3, 1, 2], [0, 0, 0, 1, 1], RATINGS)
    assert (small if kind is list else rows(small)) == RATINGS


def test_results_name_the_side(device):
    graph = Graph(RATINGS, bipartite=True)
    assert rows(gpucn.triangle_counts(graph)) == [(1, 0, 0), (2, 0, 0), (3, 0, 0), (1, 0, 1), (2, 0, 1)]
    assert rows(gpucn.all_pairs(graph)) == [(1, 2, 1, 0), (1, 3, 1, 0), (1, 2, 1, 1)]
    with pytest.warns(gpucn.InputWarning, match="side"):
        assert rows(gpucn.predict_links(graph, nodes=[2], metric="cn")) == [(2, 1, 1, 0)]
    assert rows(gpucn.effective_resistance(graph, [(2, 1), (1, 2)])) == [
        (2, 1, pytest.approx(1 / 5)),
        (1, 2, pytest.approx(1 / 3)),
    ]
    with pytest.raises(InputError, match="no node 3 on its second side, and 1 of the 2 pairs"):
        gpucn.pair_scores(graph, [(3, 1), (1, 3)])


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_each_side_has_its_own_type_of_id(kind):
    frame = kind({"user": [10, 9], "item": ["9", "x"]})
    assert rows(gpucn.common_neighbors(frame, bipartite=True)) == [(9, "x", 0), (10, "9", 0)]
    assert len(gpucn.clustering(frame, bipartite=True)) == 4
    assert triples(gpucn.read(io.StringIO("10,9\n9,x\n"), bipartite=True, header=False)) == [(9, "x", 1), (10, "9", 1)]


@pytest.mark.parametrize("kind", [np.array, sp.csr_array, sp.coo_matrix, pd.DataFrame])
@pytest.mark.parametrize("shape", [(12, 20), (15, 15)])
def test_a_matrix_keeps_its_shape(kind, shape):
    matrix = biadjacency(shape=shape)
    small = gpucn.sparsify(kind(matrix), edges=120, rng=0, bipartite=True)
    dense = small.toarray() if sp.issparse(small) else np.array(small)
    assert (type(small), dense.shape) == (type(kind(matrix)), shape)
    assert np.array_equal(square(dense), gpucn.sparsify(square(matrix), edges=120, rng=0))
    error = gpucn.spectral_error(kind(matrix), small, bipartite=True)
    assert error == pytest.approx(dense_error(square(matrix), square(dense)))


def test_graphs_that_declare_their_nodes():
    graph = nx.Graph([("x", "a"), ("a", "y"), ("y", "b")])
    with pytest.raises(InputError, match="both a source and a target.*'bipartite'"):
        Graph(graph, bipartite=True)
    nx.set_node_attributes(graph, {"a": 0, "b": 0, "x": 1, "y": 1}, "bipartite")
    assert triples(Graph(graph, bipartite=True)) == [("a", "x", 1), ("a", "y", 1), ("b", "y", 1)]
    assert nx.utils.edges_equal(gpucn.prune(graph, 2, bipartite=True).edges, graph.edges)
    assert Graph(igraph.Graph.Bipartite([1, 0, 0], [(0, 1)]), bipartite=True).nodes.tolist() == [1, 2, 0]
    graph.add_edge("a", "b")
    with pytest.raises(InputError, match="'a' and 'b' lies within a side"):
        Graph(graph, bipartite=True)


def test_other_two_mode_inputs():
    assert triples(Graph(gpucn.Hypergraph([{0, 1}, {1}]), bipartite=True)) == [(0, 0, 1), (1, 0, 1), (1, 1, 1)]
    graph = Graph(RATINGS, bipartite=True, nodes=([3, 2, 1, 0], [1, 2]))
    assert (graph.sides.tolist(), sorted(triples(graph))) == ([0, 0, 0, 0, 1, 1], RATINGS)
    table = pd.DataFrame(RATINGS, columns=COLUMNS).pivot(index="user", columns="item", values="weight")
    assert gpucn.prune(table, 5, bipartite=True).equals(table.fillna(0))
    with pytest.raises(InputError, match="one set of nodes"):
        gpucn.alpha(Graph([(0, 1)]), bipartite=True)


@pytest.mark.parametrize(
    "content", ["% bip\n1 3\n2 3\n", "*Vertices 3 2\n*Edges\n1 3\n2 3\n", ":START_ID(A),:END_ID(B)\n1,3\n2,3\n"]
)
def test_declared_sides_that_share_no_id_are_one_set_unless_asked(save, content):
    assert gpucn.read(save(content)).sides is None
    assert gpucn.read(save(content), bipartite=True).sides.tolist() == [0, 0, 1]


@pytest.mark.parametrize("extension", ["graphml", "gexf", "gml", "json", "csv", "parquet"])
def test_a_two_mode_graph_survives_a_file(tmp_path, extension):
    graph = Graph(RATINGS, bipartite=True)
    path = tmp_path / f"graph.{extension}"
    graph.write(path)
    again = gpucn.read(path)
    assert (again.sides.tolist(), triples(again)) == (graph.sides.tolist(), RATINGS)


@pytest.mark.parametrize("extension", ["mtx", "npz"])
def test_a_two_mode_matrix_survives_a_file(tmp_path, extension):
    graph = Graph(biadjacency(), bipartite=True)
    graph.write(tmp_path / f"graph.{extension}")
    assert triples(gpucn.read(tmp_path / f"graph.{extension}")) == triples(graph)


def lengths(seed=0, n=25):
    return random_matrix(
        np.random.default_rng(seed), n, 0.7, lambda count: np.random.default_rng(1).uniform(1, 9, count)
    )


def inverted(matrix):
    return np.divide(1, matrix, out=np.zeros_like(matrix), where=matrix != 0)


def test_prune_keeps_the_nearest_with_their_exact_lengths(device):
    matrix = lengths()
    nearest = np.zeros_like(matrix, bool)
    np.put_along_axis(nearest, np.argsort(-inverted(matrix), axis=1)[:, :3], True, axis=1)
    wanted = matrix * (nearest | nearest.T)
    assert np.array_equal(gpucn.prune(sp.csr_array(matrix), 3, distances=True).toarray(), wanted)
    assert np.array_equal(gpucn.prune(Graph(matrix, distances=True), 3).to_scipy().toarray(), wanted)
    assert np.array_equal(gpucn.prune(Graph(matrix), 3, distances=True).to_scipy().toarray(), wanted)


def test_functions_work_on_the_reciprocals():
    matrix = lengths()
    small = gpucn.sparsify(matrix, edges=120, rng=0, distances=True)
    assert inverted(small) == pytest.approx(gpucn.sparsify(inverted(matrix), edges=120, rng=0))
    error = dense_error(inverted(matrix), inverted(small))
    assert gpucn.spectral_error(matrix, small, distances=True) == pytest.approx(error)
    assert gpucn.spectral_error(Graph(matrix, distances=True), Graph(small, distances=True)) == pytest.approx(error)
    found = gpucn.effective_resistance(matrix, [(0, 1)], distances=True)["resistance"][0]
    assert found == pytest.approx(dense_resistances(inverted(matrix))[0, 1])


def test_a_zero_distance_is_the_closest_edge():
    edges = [(0, 1, 0.0), (0, 2, 4.0), (1, 2, 6.0)]
    u, v, w = zip(*edges)
    stored = sp.csr_array((w, (u, v)), shape=(3, 3))
    assert gpucn.prune(edges, 1, distances=True) == edges[:2]
    assert gpucn.prune(stored, 1, distances=True).data.tolist() == [0, 4, 0, 4]
    assert Graph(stored.toarray(), distances=True).n_edges == 2
    assert gpucn.effective_resistance(edges[:2], distances=True)["resistance"].tolist() == pytest.approx([2, 4])
    assert gpucn.spectral_range(edges, [edges[0], edges[2]], distances=True)[1] == pytest.approx(1)
    with pytest.raises(InputError, match="cannot be negative"):
        Graph([(0, 1, -1)], distances=True)


def test_the_shortest_row_of_a_pair_stays():
    frame = pd.DataFrame({"from": [0, 1], "to": [1, 0], "lanes": [2, 4], "distance": [7.0, 3.0]})
    assert rows(gpucn.prune(frame, 1, distances=True, directed=False)) == [(1, 0, 4, 3)]


def test_triangles_that_differ_by_rounding_are_quiet():
    matrix = lengths()
    assert Graph(np.triu(matrix) + np.tril(matrix.astype("float32"))).n_edges == np.count_nonzero(matrix) // 2


def test_anndata_is_pointed_to_its_graph():
    class AnnData:
        obsp = property(dict)

    with pytest.raises(InputError, match=r'obsp\["connectivities"\]'):
        gpucn.sparsify(AnnData(), keep=0.5)


def test_a_pickle_holds_sides_lengths_and_attributes():
    frame = pd.DataFrame(RATINGS, columns=COLUMNS).assign(note=list("wxyz"))
    graph = Graph(frame, source="user", target="item", bipartite=True, distances=True, attributes=True)
    stored = pickle.dumps(graph)
    again = pickle.loads(stored)
    assert (repr(again), again.sides.tolist(), rows(again.to_frame())) == (repr(graph), [0, 0, 0, 1, 1], rows(frame))
    assert b"pyarrow" not in stored
    state = {key: graph.__getstate__()[key] for key in ("device", "nodes", "u", "v", "w")}
    again.__setstate__(state | {"version": 2})
    assert (again.sides, again.distances, again.n_edges) == (None, False, 4)


def test_the_flags(save, tmp_path):
    path = save("".join(f"{u} {v} {w}\n" for u, v, w in RATINGS))
    assert json.loads(run("stats", path, "--bipartite", "--json").stdout)["nodes"] == 5
    result = run("prune", "-", "-k", 1, "--distances", stdin="a b 1\na c 4\nb c 6\n")
    assert result.stdout.split() == ["source,target,distance", '"a","b",1', '"a","c",4']
    flags = ("--bipartite", "--distances")
    run("sparsify", path, "--keep", 1, *flags, "-o", tmp_path / "small.csv")
    assert json.loads(run("error", path, tmp_path / "small.csv", *flags, "--json").stdout)["error"] == pytest.approx(0)
    for flag in (*flags, "--attributes"):
        assert f"{flag} does not work on a cluster" in run("count", path, flag, "--workers", 2).stderr


@pytest.mark.gpu
@pytest.mark.usefixtures("rapids")
def test_all_three_options_on_the_gpu(gpu, save):
    path = save("user,item,weight,note\n1,1,0,a\n1,2,3,b\n2,1,5,c\n2,2,7,d\n")
    for bipartite in (False, True):
        options = {"distances": True, "attributes": True, "bipartite": bipartite, "merge": "max", "source": 0}
        graphs = [gpucn.read(path, device=device, **options) for device in ("cpu", "gpu")]
        for function in (gpucn.common_neighbors, gpucn.clustering, lambda graph: gpucn.prune(graph, 1).to_frame()):
            assert rows(function(graphs[1])) == rows(function(graphs[0]))
    matrix = biadjacency()
    small = gpucn.prune(gpu.asarray(matrix), 30, bipartite=True, distances=True)
    assert np.array_equal(small.get(), matrix)
    ends = gpu.asarray([[0, 1, 2, 5], [1, 2, 5, 0]])
    kept = gpucn.prune(ends, 1)
    assert (kept.device, gpucn.lookup(kept, ends).get().tolist()) == ("gpu", [1, 1, 0, 1])


def test_own_scores_match_the_edges_of_a_two_mode_graph():
    graph = Graph(biadjacency(), bipartite=True)
    scores = gpucn.sampling_scores(graph, "resistance")
    by_order, by_ids = (
        gpucn.sparsify(graph, edges=130, rng=0, score=score) for score in (scores["score"].to_numpy(), scores[::-1])
    )
    assert triples(by_ids) == triples(by_order)


def test_a_frame_of_edges_with_named_rows_is_no_matrix():
    frame = pd.DataFrame({"p": [0, 1], "q": [1, 2], "weight": [2, 3]}, index=["e1", "e2"])
    assert triples(Graph(frame)) == triples(Graph(frame.set_axis([0, 1, 2], axis=1))) == [(0, 1, 2), (1, 2, 3)]
