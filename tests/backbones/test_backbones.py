"""Each backbone score against its definition and a peer, and what `backbone` keeps by it."""

import io
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpucn
from gpucn.backbones.scores import METHODS
from tests.commands import SMALL, run
from tests.helpers import DW, clique, random_matrix, rows, triples

each_method = pytest.mark.parametrize("method", METHODS)


def tangle(seed, n=36):
    """Dense groups, a hub, leaves and an isolated node, with weights that often tie."""
    rng = np.random.default_rng(seed)
    matrix = random_matrix(rng, n, 0.12, lambda count: rng.integers(1, 6, count))
    for size in (6, 12):
        members = rng.choice(n - 4, size, replace=False)
        matrix[np.ix_(members, members)] += random_matrix(rng, size, 0.8)
    matrix[-4:] = matrix[:, -4:] = 0
    matrix[5, 8:-1] = matrix[8:-1, 5] = 2
    return nx.from_numpy_array(matrix)


def by_definition(graph, method):
    def jaccard(a, b):
        return Fraction(len(set(a) & set(b)), len(set(a) | set(b)) or 1)

    key = {
        "nearest": lambda a, b: graph[a][b].get("weight") or jaccard(graph[a], graph[b]),
        "local_similarity": lambda a, b: jaccard(graph[a], graph[b]),
        "local_degree": lambda a, b: graph.degree[b],
    }.get(method, lambda a, b: len(graph[a].keys() & graph[b].keys()))
    keys = {a: {b: key(a, b) for b in graph[a]} for a in graph}
    rank = {a: {b: 1 + sum(other > own for other in row.values()) for b, own in row.items()} for a, row in keys.items()}

    def at_end(a, b):
        d, w = graph.degree[a], graph[a][b].get("weight")
        if method == "weight":
            return w
        if method == "disparity":
            return 1 - (1 - w / graph.degree(a, "weight")) ** (d - 1)
        if method == "nearest":
            return 1 / rank[a][b]
        if method == "simmelian":
            sets = (
                [[x for x, r in rank[i].items() if r <= q and x != j] for i, j in ((a, b), (b, a))]
                for q in rank[a].values()
            )
            return float(max(jaccard(*pair) for pair in sets))
        return 1 - math.log(rank[a][b]) / math.log(d) if d > 1 else 1

    if method == "truss":
        return truss_by_networkx(graph)
    return {(a, b): max(at_end(a, b), at_end(b, a)) for a, b in graph.edges}


def truss_by_networkx(graph):
    numbers, k = {}, 2
    while (graph := nx.k_truss(graph, k)).number_of_edges():
        numbers |= dict.fromkeys(graph.edges, k)
        k += 1
    return numbers


def scores(graph, method, **options):
    return {(u, v): score for u, v, score in rows(gpucn.backbone_scores(graph, method, **options))}


@each_method
def test_scores_equal_their_definitions(method, device):
    for seed in range(4 if device == "cpu" else 1):
        graph = tangle(seed)
        assert scores(graph, method) == pytest.approx(by_definition(graph, method), abs=1e-11)
    plain = nx.Graph(graph.edges)
    if method == "nearest":
        assert scores(plain, "auto") == pytest.approx(by_definition(plain, method))
    assert gpucn.backbone(gpucn.Graph(np.zeros((3, 3))), keep=0.5, method=method).n_nodes == 3
    assert scores([], method) == {}


def test_scores_equal_networkits_around_large_hubs():
    """The rows are long enough to be sorted, and the largest has ranks beyond 4,096."""
    networkit = pytest.importorskip("networkit")
    rng = np.random.default_rng(0)
    pairs = np.r_[(rng.random((14_000, 2)) ** 4 * 4500).astype(int), np.c_[np.zeros(4500, int), np.arange(4500)]]
    u, v = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0).T
    w = rng.lognormal(0, 2, len(u))
    peer = networkit.GraphFromCoo((u.astype(np.uint64), v.astype(np.uint64)), n=4500)
    peer.indexEdges()
    ids = np.array([peer.edgeId(a, b) for a, b in zip(u.tolist(), v.tolist())])
    theirs = networkit.sparsification
    counts = theirs.TriangleEdgeScore(peer).run().scores()
    ours = gpucn.Graph(pd.DataFrame({"source": u, "target": v, "weight": w}))
    shared, degree = np.array(counts)[ids], np.bincount(np.r_[u, v])
    keys = {
        "local_similarity": np.tile(shared / (degree[u] + degree[v] - shared), 2),
        "local_degree": degree[np.r_[v, u]],
    }
    for method, score in {
        "disparity": theirs.MultiscaleScore(peer, w[np.argsort(ids)].tolist()),
        "local_similarity": theirs.LocalSimilarityScore(peer, counts),
        "local_degree": theirs.LocalDegreeScore(peer),
        "simmelian": theirs.PrefixJaccardScore(peer, counts),
    }.items():
        wanted = np.array(score.run().scores())[ids]
        found = gpucn.backbone_scores(ours, method)["score"].to_numpy()
        # In the local scores NetworKit gives equal edges different ranks, where each gets the best of those here.
        entries = pd.DataFrame({"node": np.r_[u, v], "key": keys.get(method, np.arange(2 * len(u)))})
        is_exact = ~entries.duplicated(keep=False).to_numpy().reshape(2, -1).any(axis=0)
        assert is_exact.sum() > 100
        np.testing.assert_allclose(found[is_exact], wanted[is_exact], atol=1e-10, err_msg=method)
        assert (found >= wanted - 1e-10).all()


def test_trusses_beside_hubs():
    graph = nx.powerlaw_cluster_graph(300, 4, 0.9, seed=0)
    graph.add_edges_from((hub, node) for hub in (7, 299) for node in range(8, 299))
    assert scores(graph, "truss") == truss_by_networkx(graph)


@pytest.mark.gpu
def test_the_gpu_gives_the_same_in_small_batches(gpu, monkeypatch):
    monkeypatch.setattr("gpucn.backends.cuda.backbones.BATCH_ENTRIES", 150)
    graph = gpucn.Graph(tangle(5))
    for method in ("simmelian", "truss"):
        assert scores(graph, method, device="gpu") == scores(graph, method, device="cpu")
        on_each = (gpucn.backbone(graph, keep=0.4, method=method, connected=True, device=d) for d in ("cpu", "gpu"))
        assert triples(next(on_each)) == triples(next(on_each))


def test_prune_is_nearest_at_a_threshold_and_breaks_ties_by_node_order():
    rng = np.random.default_rng(0)
    matrix = random_matrix(rng, 300, 0.95, rng.random)
    for k in (1, 7):
        assert np.array_equal(gpucn.backbone(matrix, threshold=1 / k, method="nearest"), gpucn.prune(matrix, k))
    assert gpucn.prune(clique(300), 1, metric="weight").sum(axis=1).tolist() == [299] + [1] * 299


@each_method
def test_a_size_is_exact_and_keeps_the_best_unchanged(method):
    graph = tangle(1)
    score = scores(graph, method)
    m = len(score)
    linked = len(graph) - nx.number_of_isolates(graph)
    smaller = set()
    for size, count in [
        ({"edges": 0}, 0),
        ({"degree": 2}, linked),
        ({"keep": 0.5}, round(m / 2)),
        ({"edges": 10**9}, m),
    ]:
        small = gpucn.backbone(graph, method=method, **size)
        kept = set(small.edges)
        assert (len(kept), list(small)) == (count, list(graph))
        assert all(small.edges[edge] == graph.edges[edge] for edge in kept)
        assert min(map(score.get, kept), default=math.inf) >= max(map(score.get, score.keys() - kept), default=0)
        assert smaller <= kept
        smaller = kept
    threshold = sorted(score.values())[m // 2]
    kept = gpucn.backbone(graph, threshold=threshold, method=method).edges
    assert set(kept) == {edge for edge in score if score[edge] >= threshold}


@each_method
def test_connected_starts_from_the_best_forest(method):
    graph = nx.disjoint_union(tangle(2), tangle(3))
    nx.set_edge_attributes(graph, score := scores(graph, method), "score")
    best = nx.maximum_spanning_tree(graph, "score")
    forest = gpucn.backbone(graph, edges=len(best.edges), method=method, connected=True)
    assert nx.is_forest(forest)
    assert forest.size("score") == pytest.approx(best.size("score"))
    kept = gpucn.backbone(graph, edges=120, method=method, connected=True).edges
    assert (len(kept), set(forest.edges) <= set(kept)) == (120, True)
    assert min(map(score.get, kept - forest.edges)) >= max(map(score.get, graph.edges - kept))
    assert gpucn.backbone(graph, threshold=1e9, method=method, connected=True).edges == forest.edges
    with pytest.raises(gpucn.InputError, match=f"staying connected needs {len(best.edges)} edges"):
        gpucn.backbone(graph, edges=len(best.edges) - 1, method=method, connected=True)


def test_ties_favour_no_part_of_the_node_order():
    with pytest.warns(gpucn.InputWarning, match="every edge of this graph the same score"):
        degrees = gpucn.backbone(clique(100), keep=0.3, method="truss").sum(axis=1)
    assert degrees.sum() == 2 * 1485
    assert degrees.min() > 10  # of 30 on average
    assert abs(degrees[:50].mean() - degrees[50:].mean()) < 3


def test_equal_local_scores_tie_exactly():
    """In floats, ln 5/ln 125 is not ln 2/ln 8, and both are a third."""
    found = set()
    for rank, degree in ((2, 8), (5, 125), (6, 216)):
        graph = nx.star_graph(degree)
        graph.add_edges_from((node, (node, leaf)) for node in range(1, rank) for leaf in range(2))
        graph.add_edge(rank, "larger")  # so that this node ranks the hub last
        graph.add_edges_from(("larger", ("larger", leaf)) for leaf in range(degree))
        found.add(scores(graph, "local_degree")[0, rank])
    assert found == {0.666666666667}


def test_disparity_orders_edges_whose_scores_round_to_one_and_takes_any_scale():
    stars = [
        ((hub, "hub"), (hub, leaf), heavy if leaf == 0 else 1.0)
        for hub, heavy in enumerate([1e4, 1e6, 1e5])
        for leaf in range(30)
    ]
    assert sorted(scores(stars, "disparity").values())[-3:] == [1, 1, 1]
    assert [w for *_, w in gpucn.backbone(stars, edges=2, method="disparity")] == [1e6, 1e5]
    for scale in (1e-300, 2e307):
        assert scores([(u, v, w * scale) for u, v, w in DW], "disparity") == pytest.approx(scores(DW, "disparity"))


def test_lengths_and_sides():
    assert gpucn.backbone(DW, edges=2, method="weight", distances=True) == DW[:2]
    table = np.array([[5.0, 1, 2], [1, 3, 4]])
    assert gpucn.backbone(table, edges=3, method="weight", bipartite=True).tolist() == [[5, 0, 0], [0, 3, 4]]


@pytest.mark.parametrize(
    ("graph", "keywords", "message"),
    [
        (DW, {}, "exactly one of keep=, edges=, degree=, threshold="),
        (DW, {"keep": 0.5, "threshold": 1}, "not keep= and threshold= together"),
        (DW, {"threshold": math.nan}, "finite number"),
        (DW, {"keep": 20}, "keep=0.2"),
        (DW, {"keep": 0.5, "method": "best"}, "choose from auto, weight"),
        ([(0, 1, -1.0), (1, 2, 2.0)], {"keep": 0.5, "method": "disparity"}, "negative weights"),
    ],
)
def test_bad_input(graph, keywords, message):
    with pytest.raises(gpucn.InputError, match=message):
        gpucn.backbone(graph, **keywords)


@pytest.mark.parametrize("method", ["weight", "disparity"])
def test_missing_weights_are_said(method):
    with pytest.warns(gpucn.InputWarning, match="this graph has none"):
        gpucn.backbone(DW, edges=2, method=method, weight=None)


def test_the_command(tmp_path):
    path = tmp_path / "graph.csv"
    gpucn.Graph(list(tangle(0).edges(data="weight"))).write(path)
    result = run("backbone", path, "--method", "local-degree", "--edges", 40, "--connected")
    wanted = gpucn.backbone(path, method="local_degree", edges=40, connected=True)
    assert triples(gpucn.read(io.StringIO(result.stdout))) == triples(wanted)
    assert "output          40 edges" in result.stderr
    assert run("backbone", "-", "--scores", "--method", "truss", stdin=SMALL).stdout.split()[-2:] == [
        '"b","c",3',
        '"c","d",2',
    ]
    said = run("backbone", "-", "--threshold", 4, "--method", "truss", stdin=SMALL).stderr
    assert "no edge reaches the --threshold; the highest score is 3" in said
    for arguments, status, message in [
        ("--scores --keep 1", 2, "does not go with --keep"),
        ("", 2, "exactly one of --keep, --edges, --degree, --threshold"),
        ("--edges 1 --connected", 1, "--edges 3, or do without --connected"),
    ]:
        result = run("backbone", "-", *arguments.split(), stdin=SMALL)
        assert (result.exit_code, result.stdout, message in result.stderr) == (status, "", True)
