import io
import math
import tracemalloc
from fractions import Fraction
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gpucn
from gpucn.links import blocks, search
from gpucn.links.metrics import FORMS
from tests.commands import SMALL, run
from tests.helpers import D, drops_loops, follows_law, random_matrix, rows, triples

nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.usefixtures("device")
GRAPHS = {
    "hubs and leaves": lambda: nx.disjoint_union(
        nx.dual_barabasi_albert_graph(45, 1, 4, 0.5, seed=0), nx.path_graph(2)
    ),
    "bipartite": lambda: nx.bipartite.random_graph(14, 18, 0.2, seed=1),
    "ties": lambda: nx.disjoint_union(nx.circular_ladder_graph(8), nx.star_graph(6)),
}


def defined(graph, u, v, metric):
    """The score by its definition, rounded so that equal sums are equal."""
    degrees, a, b = [graph.degree(w) for w in set(graph[u]) & set(graph[v])], graph.degree(u), graph.degree(v)
    t = len(degrees)
    formulas = {
        "cn": lambda: t,
        "jaccard": lambda: t / (a + b - t),
        "sorensen": lambda: 2 * t / (a + b),
        "overlap": lambda: t / min(a, b),
        "cosine": lambda: math.sqrt(Fraction(t * t, a * b)),
        "adamic_adar": lambda: math.fsum(1 / math.log(d) for d in degrees),
        "resource_allocation": lambda: float(sum(Fraction(1, d) for d in degrees)),
    }
    return round(formulas[metric](), 11) if t else 0


def best(graph, pairs, metric, k):
    scored = [(u, v, defined(graph, u, v, metric)) for u, v in pairs if u != v and not graph.has_edge(u, v)]
    ranked = sorted((row for row in scored if row[2] > 0), key=lambda row: (-row[2], *row[:2]))
    return [(u, v, pytest.approx(score, abs=1e-10)) for u, v, score in ranked[:k]]


def pruned(graph, metric, k):
    picks = {u: sorted(graph[u], key=lambda v: (-defined(graph, u, v, metric), v))[:k] for u in graph}
    return sorted({(min(u, v), max(u, v), 1) for u in graph for v in picks[u]})


@pytest.mark.parametrize("metric", FORMS)
@pytest.mark.parametrize("name", GRAPHS)
def test_scores_predictions_and_pruning_equal_brute_force(name, metric, monkeypatch):
    monkeypatch.setattr(search, "BATCH_WEDGES", 200)
    monkeypatch.setattr(search, "ROW_COST", 0 if len(metric) % 2 else 16)  # with and without shared lists
    graph = GRAPHS[name]()
    ours, pairs = gpucn.Graph(graph), [(v, u) for u, v in combinations(graph, 2)]
    wanted = [(u, v, pytest.approx(defined(graph, u, v, metric), abs=1e-10)) for u, v in pairs]
    assert rows(gpucn.pair_scores(ours, pairs, metric=metric)) == wanted
    assert rows(gpucn.pair_scores(ours, metric=metric)) == [
        (u, v, score) for v, u, score in wanted if graph.has_edge(u, v)
    ]

    for k in (1, 4, 26, 10**12):
        each = {u: best(graph, [(u, v) for v in graph], metric, k) for u in graph}
        assert rows(gpucn.predict_links(ours, k, metric=metric)) == [row for u in graph for row in each[u]]
        assert rows(gpucn.predict_links(ours, k, metric=metric, nodes=[20, 3, 20])) == each[3] + each[20]
        assert rows(gpucn.predict_links(ours, k, metric=metric, per_node=False)) == best(
            graph, combinations(graph, 2), metric, k
        )
        touching = [pair for pair in combinations(graph, 2) if {3, 5, 20} & set(pair)]
        assert rows(gpucn.predict_links(ours, k, metric=metric, nodes=[3, 5, 20], per_node=False)) == best(
            graph, touching, metric, k
        )

    assert triples(gpucn.prune(ours, 2, metric=metric)) == pruned(graph, metric, 2)


def test_scores_equal_networkx():
    graph = nx.karate_club_graph()
    for metric, function in [
        ("jaccard", nx.jaccard_coefficient),
        ("adamic_adar", nx.adamic_adar_index),
        ("resource_allocation", nx.resource_allocation_index),
    ]:
        wanted = list(function(graph))
        found = gpucn.pair_scores(graph, [row[:2] for row in wanted], metric=metric)["score"].tolist()
        assert found == pytest.approx([row[2] for row in wanted], rel=1e-12)


@drops_loops
def test_small_cases():
    looped = [(0, 1), (1, 2), (1, 1)]
    assert rows(gpucn.pair_scores(looped, [(0, 1), (0, 2)])) == [(0, 1, 0), (0, 2, 1)]
    assert gpucn.pair_scores(looped, [(0, 2)], metric="adamic_adar")["score"].tolist() == pytest.approx(
        [1 / math.log(2)]
    )
    pruned = gpucn.prune([(0, 1, 2), (0, 2, 2), (1, 2, 2.5), (2, 3, -1)], 1, signed=False)
    assert pruned == [(0, 1, 2), (1, 2, 2.5), (2, 3, -1)]
    for call in (lambda: gpucn.pair_scores(D, [(0, "x")]), lambda: gpucn.predict_links(D, nodes=["x"])):
        with pytest.raises(gpucn.InputError, match="no node 'x'"):
            call()
    for empty in ([], np.zeros((3, 3))):
        results = [gpucn.pair_scores(empty), gpucn.predict_links(empty), gpucn.predict_links(empty, per_node=False)]
        results += [gpucn.all_pairs(empty), gpucn.estimate_pairs(empty, epsilon=1), gpucn.predict_links(D, 0)]
        assert list(map(rows, results)) == [[]] * 6
        assert gpucn.prune(gpucn.Graph(empty), 3).n_edges == 0


def test_a_real_graph_equals_brute_force(data):
    ours = gpucn.read(data / "social/dolphins.gml").to_scipy()
    graph = nx.from_scipy_sparse_array(ours)
    for metric in FORMS:
        wanted = [row for u in graph for row in best(graph, [(u, v) for v in graph], metric, 5)]
        assert rows(gpucn.predict_links(ours, 5, metric=metric)) == wanted
        assert triples(gpucn.prune(gpucn.Graph(ours), 2, metric=metric)) == pruned(graph, metric, 2)


def test_a_star_takes_linear_memory():
    gpucn.predict_links(D, device="cpu")
    star = gpucn.Graph(sp.coo_array((np.ones(70_000), ([0] * 70_000, range(1, 70_001))), shape=(70_001,) * 2))
    tracemalloc.start()
    each, overall = (gpucn.predict_links(star, 3, per_node=choice, device="cpu") for choice in (True, False))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows(each) == [(u, v, 1) for u in range(1, 70_001) for v in [v for v in (1, 2, 3, 4) if v != u][:3]]
    assert rows(overall) == [(1, 2, 1), (1, 3, 1), (1, 4, 1)]
    assert peak < 600 * 70_000
    with pytest.raises(gpucn.InputError, match="raise min_count="):
        gpucn.all_pairs([(0, leaf) for leaf in range(1, 300_000)], device="cpu")
    assert len(gpucn.estimate_pairs(star, samples=1000, rng=0, device="cpu")) == 1000


@pytest.mark.parametrize("min_count", [1, 3, 99])
@pytest.mark.parametrize(("n", "density"), [(40, 0.4), (400, 0.006)])
def test_all_pairs_is_the_square(n, density, min_count, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_WEDGES", {"cpu": 100, "gpu": 500})
    monkeypatch.setattr(blocks, "WEDGES_PER_NODE", 0)
    matrix = random_matrix(np.random.default_rng(0), n, density)
    square = np.triu(matrix @ matrix, 1)
    wanted = [(u, v, square[u, v]) for u, v in zip(*np.nonzero(square >= min_count))]
    assert rows(gpucn.all_pairs(matrix, min_count=min_count)) == wanted
    frames = list(gpucn.iter_pairs(matrix, min_count=min_count))
    assert [row for block in frames for row in rows(block)] == wanted
    assert len(frames) > (min_count == 1)


@pytest.mark.parametrize(("sampler", "scale"), [("vertex", 5), ("edge", 3), ("wedge", 10)])
def test_each_counter_is_binomial(sampler, scale):
    exact = {(u, v): t for u, v, t in rows(gpucn.all_pairs(D))}
    found = rows(gpucn.estimate_pairs(D, samples=40_000, sampler=sampler, rng=0))
    assert [row[:2] for row in found] == list(exact)
    for u, v, estimate in found:
        hits, p = estimate / scale * 40_000, exact[u, v] / scale
        assert hits == pytest.approx(round(hits))
        assert follows_law([hits, 40_000 - hits], [p, 1 - p])
    shares = gpucn.estimate_pairs(D, samples=40_000, sampler=sampler, normalized=True, rng=0)["estimate"]
    assert shares.tolist() == pytest.approx([estimate / scale for _, _, estimate in found])


def test_sample_sizes(caplog):
    def sizes(**options):
        return [
            gpucn.pair_sample_size(D, epsilon=0.1, sampler=s, normalized=True, **options)
            for s in ("vertex", "edge", "wedge")
        ]

    assert sizes(bound="heuristic") == [266, 266, 166]
    assert sizes(bound="heuristic", threshold=0.1) == [4606, 4606, 2303]
    assert (sizes(), sizes(threshold=0.1)) == ([265] * 3, [15_895] * 3)
    assert gpucn.pair_sample_size(D, epsilon=1) == 265  # a count of 1 is a tenth of the 10 wedges
    hub = gpucn.Graph([(0, leaf) for leaf in range(1, 801)], nodes=range(1000))  # its VC bound is 19
    assert gpucn.min_threshold(hub, epsilon=0.1, sampler="vertex", bound="heuristic") == pytest.approx(600.2, abs=0.1)
    gpucn.estimate_pairs(D, samples=9)
    assert not caplog.text
    gpucn.estimate_pairs(D, epsilon=1)
    assert "265 samples of 10 wedges cost more than counting" in caplog.text
    gpucn.estimate_pairs(D, samples=99, sampler="vertex")
    assert "99 samples of 5 vertices cost more" in caplog.text


@pytest.mark.parametrize("sampler", ["vertex", "edge", "wedge"])
@pytest.mark.parametrize("threshold", [None, 6])
def test_the_proven_sizes_meet_their_guarantee(sampler, threshold):
    matrix = random_matrix(np.random.default_rng(0), 16, 0.6)
    exact, epsilon = np.triu(matrix @ matrix, 1), 0.25 if threshold else 1.5
    for seed in range(2):
        found = gpucn.estimate_pairs(matrix, epsilon=epsilon, threshold=threshold, sampler=sampler, rng=seed)
        estimates = sp.coo_array((found["estimate"], (found["source"], found["target"])), shape=exact.shape).toarray()
        assert (np.abs(estimates - exact) <= epsilon * (np.maximum(exact, threshold) if threshold else 1)).all()


@pytest.mark.parametrize("extension", ["csv", "parquet"])
def test_commands(tmp_path, extension, monkeypatch):
    assert run("predict", "-", "-k", 1, "--node", "d", stdin=SMALL).stdout.split()[1:] == ['"d","a",1']
    assert run("predict", "-", "-k", 1, "--overall", "--node", 2, stdin="0 1\n1 2\n").stdout.split()[1:] == ["0,2,1"]
    assert len(run("prune", "-", "-k", 1, stdin=SMALL).stdout.split()) == 4
    assert run("pairs", "-", "--samples", 1, stdin="0 1\n1 2\n").stdout.split() == ["source,target,estimate", "0,2,1"]
    flags = "--epsilon", 0.1, "--normalized", "--bound", "heuristic", "--seed", 0
    shares = gpucn.estimate_pairs(io.StringIO(SMALL), epsilon=0.1, normalized=True, bound="heuristic", rng=0)
    written = pd.read_csv(io.StringIO(run("pairs", "-", *flags, stdin=SMALL).stdout))
    assert rows(written) == [(u, v, pytest.approx(share)) for u, v, share in rows(shares)]
    monkeypatch.setattr(blocks, "BLOCK_WEDGES", {"cpu": 1, "gpu": 2})
    monkeypatch.setattr(blocks, "WEDGES_PER_NODE", 0)
    run("pairs", "-", "-o", tmp_path / f"pairs.{extension}", stdin=SMALL)
    assert rows(getattr(pd, f"read_{extension}")(tmp_path / f"pairs.{extension}")) == rows(
        gpucn.all_pairs(io.StringIO(SMALL))
    )


def test_an_unknown_node_among_those_asked_says_how_to_skip_it():
    with pytest.raises(gpucn.InputError, match=r"no node 'zoe'.*1 of the 2 in nodes=.*so skip them"):
        gpucn.predict_links([("ann", "bo"), ("bo", "cy")], nodes=["ann", "zoe"])
