"""`directed=True`, against dense algebra, NetworkX and the formulas."""

import io
import json
import pickle
import re
from functools import partial

import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from matplotlib.figure import Figure
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.stats import spearmanr
from typer.testing import CliRunner

import gpucn
from gpucn import Graph, InputError, InputWarning
from gpucn.cli import app
from tests.helpers import D, arc_matrix, dense_error, either_way, random_matrix, rows, triples, two_copies

FLOWS = [("USA", "MEX", 30.0), ("MEX", "USA", 5.0), ("USA", "CAN", 20.0), ("MEX", "CAN", 1.0)]
A = arc_matrix(0, 24, 0.4)
ARCS = [(int(u), int(v), A[u, v]) for u, v in zip(*A.nonzero())]
TABLE = pd.DataFrame(ARCS, columns=["source", "target", "weight"]).sample(frac=1, random_state=0)


def strong_labels(matrix):
    return pd.factorize(connected_components(sp.csr_array(matrix), connection="strong")[1])[0].tolist()


def assert_stays_connected(matrix, small):
    assert not small[matrix == 0].any()
    assert strong_labels(small) == strong_labels(matrix)
    assert [small.any(axis).tolist() for axis in (0, 1)] == [matrix.any(axis).tolist() for axis in (0, 1)]


def to_networkit(arcs):
    graph = networkit.Graph(len(A), weighted=True, directed=True)
    for arc in arcs:
        graph.addEdge(*arc)
    return graph


def networkx_arcs(graph):
    assert graph.is_directed()
    return list(graph.edges(data="weight"))


def matrix_arcs(matrix):
    entries = sp.coo_array(matrix)
    return list(zip(entries.row, entries.col, entries.data))


# How to make each kind of input, and how to list a result's arcs without gpucn.
KINDS = {
    "list": (lambda: ARCS[::-1], list),
    "array": (lambda: np.array(ARCS), triples),
    "dense": (lambda: A, matrix_arcs),
    "csr": (lambda: sp.csr_array(A), matrix_arcs),
    "csc": (lambda: sp.csc_matrix(A), matrix_arcs),
    "labelled": (lambda: pd.DataFrame(A)[list(range(len(A)))[::-1]], lambda x: matrix_arcs(x.sort_index(axis=1))),
    "pandas": (lambda: TABLE, rows),
    "pandas with more": (lambda: TABLE.assign(note="x"), lambda x: rows(x.iloc[:, :3])),
    "polars": (lambda: pl.from_pandas(TABLE), rows),
    "arrow": (lambda: pa.table(TABLE.to_dict("list")), rows),
    "DiGraph": (lambda: nx.DiGraph(A), networkx_arcs),
    "MultiDiGraph": (lambda: nx.MultiDiGraph(nx.DiGraph(A)), networkx_arcs),
    "igraph": (lambda: igraph.Graph.Weighted_Adjacency(A), lambda x: [(*e.tuple, e["weight"]) for e in x.es]),
    "networkit": (lambda: to_networkit(ARCS), lambda x: list(x.iterEdgesWeights())),
    "file": (lambda: io.StringIO(TABLE.to_csv(index=False)), triples),
}


@pytest.mark.parametrize("kind", KINDS)
def test_no_arc_is_invented_or_turned(kind):
    make, arcs_of = KINDS[kind]
    for thin in (partial(gpucn.sparsify, rng=0), partial(gpucn.backbone, method="weight")):
        assert sorted(arcs_of(thin(make(), keep=1, directed=True))) == ARCS
        small = sorted(arcs_of(thin(make(), edges=90, directed=True)))
        assert len(small) == 90
        assert small == matrix_arcs(thin(A, edges=90, directed=True))
        assert all(A[u, v] for u, v, _ in small)


@pytest.mark.gpu
def test_inputs_on_the_card_keep_their_arcs(gpu, rapids):
    cudf, cugraph = rapids
    wanted = {arc[:2] for arc in matrix_arcs(gpucn.backbone(A, edges=90, directed=True))}
    thin = partial(gpucn.backbone, edges=90, directed=True)
    assert {arc[:2] for arc in matrix_arcs(thin(gpu.asarray(A)).get())} == wanted
    assert {arc[:2] for arc in rows(thin(cudf.DataFrame(TABLE)))} == wanted
    small = thin(Graph(A, directed=True).to_cugraph())
    assert isinstance(small, cugraph.Graph)
    assert small.is_directed()
    assert {arc[:2] for arc in rows(small.view_edge_list())} == wanted


@pytest.mark.parametrize("ending", ["csv", "tsv", "txt", "parquet", "npz", "mtx", "graphml", "gexf", "gml", "json"])
def test_every_file_keeps_the_directions(tmp_path, ending):
    Graph(ARCS, directed=True).write(path := tmp_path / f"arcs.{ending}")
    assert triples(gpucn.read(path)) == ARCS
    assert gpucn.spectral_error(A, path, directed=True) == pytest.approx(0, abs=1e-9)
    if read := getattr(nx, f"read_{ending}", None):
        assert sorted((int(u), int(v), w) for u, v, w in networkx_arcs(read(path))) == ARCS


def test_a_directed_graph(device):
    graph = Graph(FLOWS, directed=True, nodes=["USA", "MEX", "CAN", "CUB"]).to(device)
    assert repr(graph) == f"Graph(4 nodes, 4 arcs, weighted, on the {device.upper()})"
    assert (graph.directed, graph.signed, graph.sides, graph.nodes.tolist()[2:]) == (True, False, None, ["CAN", "CUB"])
    assert graph.to_scipy().toarray().tolist() == [[0, 30, 20, 0], [5, 0, 1, 0], [0] * 4, [0] * 4]
    assert sorted(networkx_arcs(graph.to_networkx())) == sorted(FLOWS)
    for same in (pickle.loads(pickle.dumps(graph)), Graph(graph), Graph(graph, nodes=["CAN", "MEX", "USA", "CUB"])):
        assert (same.directed, same.n_nodes, sorted(triples(same))) == (True, 4, sorted(FLOWS))
    undirected = Graph(graph, directed=False, merge="sum")
    assert (undirected.directed, triples(undirected)[0]) == (False, ("USA", "MEX", 35))


def test_repeats_merge_only_within_a_direction_and_attributes_follow():
    table = pd.DataFrame({"from": list("abaa"), "to": list("babc"), "weight": [1.0, 2, 4, 8], "note": list("wxyz")})
    wanted = [("a", "b", 5, "y", 4), ("a", "c", 8, "z", 8), ("b", "a", 2, "x", 2)]
    assert rows(gpucn.sparsify(table, keep=1, directed=True, merge="sum", attributes=True)) == wanted
    graph = Graph(table, directed=True, merge="sum", attributes=True)
    assert rows(graph.to_frame()) == [arc[:4] for arc in wanted]


def test_lengths_keep_their_directions():
    assert gpucn.backbone(FLOWS, edges=2, method="weight", directed=True, distances=True) == [FLOWS[3], FLOWS[1]]


def test_arcs_between_two_sides():
    ratings = [(0, 0, 1.0), (0, 1, 2.0), (1, 0, 3.0)]
    graph = Graph(ratings, directed=True, bipartite=True)
    assert (graph.n_nodes, graph.directed, triples(pickle.loads(pickle.dumps(graph)))) == (4, True, ratings)
    assert list(graph.to_networkx().edges) == [("0:0", "1:0"), ("0:0", "1:1"), ("0:1", "1:0")]
    assert gpucn.compare(graph, graph, rng=0).loc[["edges", "strong_components"], "small"].tolist() == [3, 4]
    both_ways = nx.DiGraph([("u", "x"), ("x", "u"), ("y", "u")])
    nx.set_node_attributes(both_ways, {"u": 0, "x": 1, "y": 1}, "bipartite")
    assert set(gpucn.sparsify(both_ways, keep=1, directed=True, bipartite=True).edges) == set(both_ways.edges)


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 3\n*Arcs\n2 1\n*Edges\n2 3\n",
        "Source,Target,Type\n2,1,Directed\n2,3,Undirected\n",
        "2 -> 1\n2 -- 3\n",
        "graph [ directed 1 node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 2 target 1 ] "
        "edge [ source 2 target 3 directed 0 ] ]",
        '{"options": {"type": "mixed"}, "nodes": [{"key": 1}, {"key": 2}, {"key": 3}], '
        '"edges": [{"source": 2, "target": 1}, {"source": 2, "target": 3, "undirected": true}]}',
        '<gexf><graph defaultedgetype="directed"><nodes><node id="1"/><node id="2"/><node id="3"/></nodes><edges>'
        '<edge source="2" target="1"/><edge source="2" target="3" type="mutual"/></edges></graph></gexf>',
        '<graphml><graph edgedefault="directed"><node id="1"/><node id="2"/><node id="3"/>'
        '<edge source="2" target="1"/><edge source="2" target="3" directed="false"/></graph></graphml>',
    ],
)
def test_an_edge_among_arcs_runs_both_ways(save, text):
    assert triples(gpucn.read(save(text), directed=True)) == [(2, 1, 1), (2, 3, 1), (3, 2, 1)]
    assert triples(gpucn.read(save(text))) == [(2, 1, 1), (2, 3, 1), (3, 2, 1)]
    assert triples(gpucn.read(save(text), directed=False)) == [(2, 1, 1), (2, 3, 1)]


@pytest.mark.parametrize(("n", "density"), [(20, 0.5), (200, 0.1)])
def test_the_error_equals_dense_algebra(n, density):
    matrix = arc_matrix(1, n, density)
    small = gpucn.sparsify(matrix, keep=0.5, directed=True, rng=0)
    wanted = dense_error(two_copies(matrix), two_copies(small))
    assert gpucn.spectral_error(matrix, small, directed=True) == pytest.approx(wanted, rel=0.01)
    assert gpucn.spectral_error(matrix, matrix.T, directed=True) > 1


def test_max_error_holds(device):
    small = gpucn.sparsify(A, max_error=0.7, directed=True, rng=0)
    assert dense_error(two_copies(A), two_copies(small)) <= 0.7
    assert np.count_nonzero(small) < 0.7 * len(ARCS)
    assert_stays_connected(A, small)
    assert_stays_connected(A, gpucn.sparsify(A, max_error=50, directed=True, rng=0))


def test_strengths_in_and_out_are_restored():
    matrix = arc_matrix(2, 200, 0.3)
    small = gpucn.sparsify(matrix, degree=18, directed=True, rng=0)
    assert np.count_nonzero(small) == 18 * 200
    for axis in (0, 1):
        assert np.median(abs(small.sum(axis) / matrix.sum(axis) - 1)) < 0.01


@pytest.mark.parametrize("thin", [partial(gpucn.sparsify, rng=0), gpucn.backbone], ids=["sparsify", "backbone"])
def test_strong_components_stay_whole_at_every_size_from_the_least_that_is_named(device, thin):
    for seed in range(12 if device == "cpu" else 1):
        rng = np.random.default_rng(seed)
        group = rng.integers(4, size=40)
        matrix = arc_matrix(seed, 40, rng.uniform(0.1, 0.6)) * (group[:, None] <= group)
        matrix[tuple(rng.integers(40, size=(2, seed % 3)))] = 1e-3  # weak arcs that may close long cycles
        np.fill_diagonal(matrix, 0)
        with pytest.raises(InputError, match=r"staying connected needs \d+ arcs") as raised:
            thin(matrix, edges=5, directed=True, connected=True)
        least = int(str(raised.value).split()[3])
        assert least < 2.25 * 40
        for budget in (least, least + 1, least + 10):
            small = thin(matrix, edges=budget, directed=True, connected=True)
            assert np.count_nonzero(small) == min(budget, np.count_nonzero(matrix))
            assert_stays_connected(matrix, small)


def test_one_arc_is_added_where_one_is_needed():
    matrix = np.kron([[1, 0.5], [1e-6, 1]], np.ones((15, 15))) * (1 - np.eye(30))
    for small in (
        gpucn.sparsify(matrix, keep=0.3, directed=True, rng=0),
        gpucn.backbone(matrix, threshold=0.1, method="weight", connected=True, directed=True),
    ):
        assert np.count_nonzero(small[15:, :15]) == 1


def test_own_scores_are_matched_by_direction():
    scores = gpucn.sampling_scores(TABLE, "degree", directed=True)
    u, v = A.nonzero()
    assert scores["score"].to_numpy() == pytest.approx(A[u, v] / A.sum(1)[u] + A[u, v] / A.sum(0)[v])
    scores["score"] = np.where(u > v + 10, np.inf, 1)
    small = gpucn.sparsify(A, edges=100, score=scores[::-1], directed=True, rng=0)
    assert np.array_equal(np.tril(small, -11), np.tril(A, -11))


@pytest.mark.parametrize("scheme", ["draws", "coins"])
def test_samples_are_unbiased(scheme):
    graph = Graph(A, directed=True)
    mean = sum(gpucn.sample_edges(graph, keep=0.7, scheme=scheme, rng=seed).to_scipy() for seed in range(200)) / 200
    assert not mean.toarray()[A == 0].any()
    assert abs(mean.toarray() - A).sum() < 0.06 * A.sum()
    assert gpucn.spectral_error(graph, gpucn.sample_edges(graph, epsilon=0.5, scheme=scheme, rng=0)) < 0.5


def test_disparity_equals_its_formula(device):
    u, v = A.nonzero()
    p_out = (1 - A[u, v] / A.sum(1)[u]) ** ((A > 0).sum(1)[u] - 1)
    p_in = (1 - A[u, v] / A.sum(0)[v]) ** ((A > 0).sum(0)[v] - 1)
    found = gpucn.backbone_scores(A, "disparity", directed=True)
    assert rows(found) == [(i, j, pytest.approx(1 - p)) for i, j, p in zip(u, v, np.minimum(p_out, p_in))]


@pytest.mark.parametrize("method", ["nearest", "local_similarity", "local_degree"])
def test_ranks_are_among_the_arcs_out_or_in(device, method):
    links = A > 0
    near = links | links.T
    shared = near.astype(int) @ near
    jaccard = shared / (np.add.outer(near.sum(0), near.sum(0)) - shared)
    by_degree = np.broadcast_to(links.sum(0), A.shape), np.broadcast_to(links.sum(1)[:, None], A.shape)
    out_keys, in_keys = {"nearest": (A, A), "local_similarity": (jaccard, jaccard), "local_degree": by_degree}[method]
    for u, v, score in rows(gpucn.backbone_scores(A, method, directed=True)):
        rivals = out_keys[u, links[u]] > out_keys[u, v], in_keys[links[:, v], v] > in_keys[u, v]
        ranks = [(1 + better.sum(), len(better)) for better in rivals]
        assert score == pytest.approx(
            max(1 / r if method == "nearest" else 1 - np.log(r) / np.log(d) for r, d in ranks)
        )


def test_prune_keeps_the_best_arcs_out_and_in(device):
    best = (np.sort(A, 1)[:, [-2]] <= A) | (np.sort(A, 0)[[-2]] <= A)
    assert np.array_equal(gpucn.prune(A, 2, directed=True), A * best)


def test_compare_measures_the_directed_graph(device):
    small = gpucn.backbone(A, edges=40, method="weight", directed=True)
    table = gpucn.compare(A, small, directed=True, rng=0)
    before, after = nx.DiGraph(A), nx.DiGraph(small)
    tops = [set(sorted(rank, key=rank.get)[-12:]) for rank in map(partial(nx.pagerank, tol=1e-12), (before, after))]
    hops, longer = (shortest_path(x, unweighted=True) for x in (A, small))
    reached = (longer > 0) & np.isfinite(longer)
    wanted = {
        "edges": 40,
        "components": nx.number_weakly_connected_components(after),
        "strong_components": nx.number_strongly_connected_components(after),
        "isolated_nodes": nx.number_of_isolates(after),
        "spectral_error": dense_error(two_copies(A), two_copies(small)),
        "out_strengths": spearmanr(A.sum(1), small.sum(1)).statistic,
        "in_strengths": spearmanr(A.sum(0), small.sum(0)).statistic,
        "out_degrees": spearmanr((A > 0).sum(1), (small > 0).sum(1)).statistic,
        "in_degrees": spearmanr((A > 0).sum(0), (small > 0).sum(0)).statistic,
        "reciprocity": nx.reciprocity(after),
        "pagerank": len(tops[0] & tops[1]) / 12,
        "hop_stretch": (longer[reached] / hops[reached]).mean(),
    }
    assert table["small"][list(wanted)].to_dict() == pytest.approx(wanted)
    assert table["perfect"]["reciprocity"] == pytest.approx(nx.reciprocity(before))


def test_compare_sees_turned_arcs_in_the_cuts_and_tries_the_methods_that_take_arcs():
    flow = np.kron([[1, 0.2], [0.05, 1]], np.ones((8, 8))) * (1 - np.eye(16))
    assert gpucn.compare(flow, flow.T, directed=True, rng=0)["small"]["cuts"] == pytest.approx((0.75 + 3) / 2)
    methods = ["sparsify", "weight", "disparity", "nearest", "local_similarity", "local_degree", "uniform"]
    assert list(gpucn.compare(A, keep=0.1, directed=True, rng=0).columns[:-2]) == methods


def test_lookup_matches_arcs():
    pairs = [("CAN", "USA"), ("USA", "CAN"), ("MEX", "USA")]
    made = gpucn.backbone(pd.DataFrame(FLOWS), keep=1, directed=True)
    for result, options in ((FLOWS, {"directed": True}), (Graph(FLOWS, directed=True), {}), (made, {})):
        assert gpucn.lookup(result, pairs, **options).tolist() == [0, 20, 5]
    assert gpucn.lookup(FLOWS, pairs[:2]).tolist() == [0, 20]
    assert gpucn.lookup(FLOWS, pairs[:2], directed=False).tolist() == [20, 20]


def test_link_features_take_a_directed_graph():
    features = partial(gpucn.link_features, pairs=[(0, 1), (2, 5)], metrics=["cn"], direction="out")
    assert features(Graph(A, directed=True))["cn"].tolist() == [
        np.count_nonzero(A[u] * A[v]) for u, v in [(0, 1), (2, 5)]
    ]


def test_small_drawings_have_arrows():
    places = {"USA": (0, 0), "MEX": (1, 0), "CAN": (0, 1)}
    ax = gpucn.plot.draw(FLOWS, directed=True, pos=places, ax=Figure().subplots())
    assert ax.get_title() == "4 arcs"
    arrows = sorted(tuple(map(tuple, patch._posA_posB)) for patch in ax.patches)
    assert arrows == sorted((places[u], places[v]) for u, v, _ in FLOWS)
    figure = gpucn.plot.overview(A, gpucn.sparsify(A, edges=70, directed=True, rng=0), directed=True)
    assert len(figure.axes[0].patches) == len(ARCS) + 70


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gpucn.common_neighbors(A, directed=True), "undirected graphs only.*leave it out"),
        (lambda: gpucn.spectral_error(A + A.T, A), "only the second graph is directed"),
        (lambda: gpucn.sample_edges(A, keep=0.5, score="cn", directed=True), "no meaning for arcs"),
        (lambda: gpucn.sparsify(nx.Graph(D), keep=1, directed=True), "needs arcs, but this graph is undirected"),
        (lambda: gpucn.sparsify(Graph(D), keep=1, directed=True), "needs arcs, but this Graph is undirected"),
        (lambda: gpucn.lookup(Graph(D), D, directed=True), "needs arcs"),
        (lambda: gpucn.spectral_error(Graph(D, directed=True), Graph(D)), "only the first graph is directed"),
        (lambda: gpucn.compare(D, Graph(D, directed=True)), "only the second graph is directed"),
        (lambda: Graph(D, directed="yes"), "True, False or None"),
    ],
)
def test_what_has_no_directed_meaning_says_so(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.DiGraph(D), "declares arcs"),
        (np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]]), "not symmetric"),
        (sp.csr_array([[0, 1], [2, 0]]), "not symmetric"),
        ([(0, 1), (1, 0), (1, 2)], "1 of the 2 pairs"),
        ([(0, 1, 2), (1, 0, 3)], "differ in weight"),
    ],
)
def test_a_function_of_undirected_graphs_takes_that_form_and_notes_it(device, graph, cause, caplog):
    wanted = rows(gpucn.common_neighbors(graph, directed=False))
    with caplog.at_level("INFO", "gpucn"):
        assert rows(gpucn.common_neighbors(graph)) == wanted
    assert re.search(f"{cause}.*takes the undirected form", caplog.text)
    assert Graph(graph).directed
    assert either_way(rows(gpucn.common_neighbors(Graph(graph)))) == either_way(wanted)


@pytest.mark.parametrize("method", ["truss", "simmelian"])
def test_an_arc_gets_the_triangle_score_of_its_edge(device, method):
    of_edges = gpucn.backbone_scores(A + A.T, method)
    assert gpucn.backbone_scores(A, method)["score"].tolist() == gpucn.lookup(of_edges, np.argwhere(A)).tolist()


def test_a_symmetric_graph_stays_quiet_and_keeps_its_results():
    matrix = random_matrix(np.random.default_rng(0), 20, 0.5, np.random.default_rng(1).random)
    rounded = matrix + 1e-9 * np.triu(matrix)
    wanted = gpucn.sparsify(matrix, keep=0.5, rng=0, directed=False)
    for same in (matrix, np.triu(matrix), np.tril(matrix), rounded, nx.DiGraph(matrix), matrix_arcs(matrix)):
        small = gpucn.sparsify(Graph(same), keep=0.5, rng=0)
        assert not small.directed
        assert small.to_scipy().toarray() == pytest.approx(wanted)


def test_loops_warn_above_a_hundredth_of_the_weight():
    for directed in (True, False):
        assert triples(Graph([(0, 1, 100), (1, 1, 1)], directed=directed)) == [(0, 1, 100)]
        with pytest.warns(InputWarning, match="dropped 1 self-loop with 2.0% of the weight"):
            assert triples(Graph([(0, 1, 98), (1, 1, 2)], directed=directed)) == [(0, 1, 98)]


def test_the_command_line(save, tmp_path):
    path = str(save("source,target,weight\n" + "".join(f"{u},{v},{w:g}\n" for u, v, w in FLOWS), "flows.csv"))
    run, small = partial(CliRunner().invoke, app), str(tmp_path / "small.csv")
    done = run(["backbone", path, "--keep", "1", "--directed"])
    assert '"USA","MEX",30' in done.stdout
    assert "3 nodes, 4 arcs" in done.stderr
    assert "--no-directed takes its undirected form" in run(["backbone", path, "--keep", "1"]).stderr
    assert run(["prune", path, "-k", "1", "--directed", "-o", small]).exit_code == 0
    assert json.loads(run(["compare", path, small, "--directed", "--json"]).stdout)["small.csv"]["edges"] == 3
    assert '"USA","MEX",30' in run(["backbone", path, "--scores", "--method", "weight", "--directed"]).stdout
    assert json.loads(run(["inspect", path, "--directed", "--json"]).stdout)["plan"]["direction"]["value"] == "directed"
    refused = run(["count", path, "--directed"])
    assert (refused.exit_code, "undirected graphs only" in refused.stderr) == (2, True)
