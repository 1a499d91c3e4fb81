"""The metrics beyond overlap, recommendations, `link_features` and `evaluate_links`."""

import io
from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from sklearn.metrics import roc_auc_score

import gpucn
from gpucn import InputError, InputWarning
from gpucn.backends.cpu.paths import three_steps
from gpucn.core import to_host
from gpucn.links import features, given_pairs, search
from gpucn.links.checks import METRICS
from tests.commands import run
from tests.helpers import DW, D, block_diag, drops_loops, follows_law, random_matrix, rows
from tests.links.dense_links import assert_same, dense_scores, ranked, ratings, symmetric

NEW = ["three_step", "weighted_jaccard", "preferential_attachment"]
ARCS = [(0, 1), (1, 2), (0, 3), (3, 2)]


def weighted_graph(seed, n=20):
    """With whole weights, an isolated node, and a ring whose scores tie."""
    rng = np.random.default_rng(seed)
    blob = random_matrix(rng, n - 9, 0.3, lambda count: rng.integers(1, 4, count))
    ring = np.roll(np.eye(8), 1, 0) + np.roll(np.eye(8), -1, 0)
    order = rng.permutation(n)
    return block_diag([blob, [[0]], ring]).toarray()[np.ix_(order, order)]


def assert_columns(frame, wanted):
    assert list(frame.columns) == list(wanted)
    for name, scores in wanted.items():
        np.testing.assert_allclose(frame[name].tolist(), scores.ravel(), rtol=1e-11, err_msg=name)


@pytest.mark.usefixtures("device")
@pytest.mark.parametrize(("seed", "metric"), list(enumerate(NEW)))
def test_predictions_equal_the_dense_formula(seed, metric, monkeypatch):
    monkeypatch.setattr(search, "BATCH_WEDGES", 150)
    monkeypatch.setattr(search, "LARGER_BATCH", 2)
    matrix = weighted_graph(seed)
    graph, n = gpucn.Graph(matrix), len(matrix)
    scores = dense_scores(matrix, metric)
    assert_same(
        rows(gpucn.pair_scores(graph, metric=metric)), [(u, v, scores[u, v]) for u, v, _ in rows(graph.to_frame())]
    )
    scores *= (matrix == 0) * (1 - np.eye(n))
    for k in (2, 10**12):
        each = [row for u in range(n) for row in ranked(scores, product([u], range(n)), k)]
        assert_same(rows(gpucn.predict_links(graph, k, metric=metric)), each)
    for k, nodes in ((7, None), (4, [15, 3, 4])):
        pairs = [pair for pair in combinations(range(n), 2) if nodes is None or set(pair) & set(nodes)]
        found = gpucn.predict_links(graph, k, metric=metric, nodes=nodes, per_node=False)
        assert_same(rows(found), ranked(scores, pairs, k))
    for empty in ([], np.zeros((3, 3))):
        results = [gpucn.predict_links(empty, metric=metric, per_node=choice) for choice in (True, False)]
        assert list(map(rows, [*results, gpucn.pair_scores(empty, metric=metric)])) == [[]] * 3


def test_three_step_has_the_same_bits_alone_and_in_lanes(monkeypatch):
    graph = gpucn.Graph(random_matrix(np.random.default_rng(0), 70, 0.2))
    monkeypatch.setattr(three_steps, "SHARED_FROM", 0)
    in_lanes = rows(gpucn.predict_links(graph, 5, metric="three_step", device="cpu"))
    monkeypatch.setattr(three_steps, "SHARED_FROM", np.inf)
    assert rows(gpucn.predict_links(graph, 5, metric="three_step", device="cpu")) == in_lanes


@pytest.mark.parametrize("k", [1, 10, 24, 25])
def test_the_best_counts_of_rows_that_overflow_the_buffer(k):
    matrix = random_matrix(np.random.default_rng(k), 120, 0.12)
    counts = matrix @ matrix * (matrix == 0) * (1 - np.eye(120))
    wanted = [(u, v, counts[u, v]) for u in range(120) for v in np.argsort(-counts[u], kind="stable")[:k]]
    assert rows(gpucn.predict_links(matrix, k, device="cpu")) == wanted


@pytest.mark.usefixtures("device")
def test_weighted_jaccard_takes_weights_of_any_size():
    rng = np.random.default_rng(0)
    matrix = rng.random((6, 30)) * 10.0 ** np.array([[300], [300], [0], [0], [-100], [-100]])
    matrix[1] = matrix[0]
    found = gpucn.project(sp.csr_array(matrix), metric="weighted_jaccard", min_score=1e-9).to_scipy().toarray()
    wanted = dense_scores(matrix, "weighted_jaccard")
    np.testing.assert_allclose(found, wanted * (wanted > 1e-9) * (1 - np.eye(6)), rtol=1e-12)
    assert found[0, 1] == 1


@pytest.mark.usefixtures("device")
@pytest.mark.parametrize("metric", [None, "preferential_attachment"])
def test_a_two_mode_graph_gets_recommendations_across_its_sides(metric):
    matrix = ratings(0)
    users, films = matrix.shape
    graph, chosen = gpucn.Graph(sp.csr_array(matrix), bipartite=True), {"metric": metric} if metric else {}
    scores = dense_scores(symmetric(matrix), metric or "three_step")[:users, users:] * (matrix == 0)
    each = {u: ranked(scores, product([u], range(films)), 3) for u in range(users)}
    found = gpucn.predict_links(graph, 3, **chosen)
    assert list(found.columns) == ["source", "target", "score"]
    assert_same(rows(found), [row for best in each.values() for row in best])
    assert_same(rows(gpucn.predict_links(graph, 3, nodes=[4, 1], **chosen)), each[1] + each[4])
    overall = ranked(scores, product(range(users), range(films)), 9)
    assert_same(rows(gpucn.predict_links(graph, 9, per_node=False, **chosen)), overall)


def test_what_a_two_mode_graph_says():
    seen = gpucn.Graph([("Ann", "Alien"), ("Bob", "Alien"), ("Bob", "Brazil")], bipartite=True)
    assert rows(gpucn.predict_links(seen, nodes=["Brazil"])) == [("Ann", "Brazil", pytest.approx(0.5))]
    with pytest.warns(InputWarning, match="cn can only be 0 between them, and these are similar nodes"):
        assert rows(gpucn.predict_links(seen, metric="cn", nodes=["Ann"])) == [("Ann", "Bob", 1, 0)]
    with pytest.warns(InputWarning, match='jaccard can only be 0 between them; metric="three_step"'):
        assert rows(gpucn.pair_scores(seen, [("Ann", "Brazil")], metric="jaccard")) == [("Ann", "Brazil", 0)]
    with pytest.warns(InputWarning, match="cn can only be 0"):
        assert rows(gpucn.link_features(seen, [("Ann", "Brazil")], ["cn", "preferential_attachment"])) == [(0, 1)]
    with pytest.raises(InputError, match=r"lacks a node of every pair.*\(first side, second side\)"):
        gpucn.link_features(seen, [("Brazil", "Ann")] * 10)
    with pytest.raises(InputError, match="no node 2 on its first side"):
        gpucn.predict_links([(1, 1), (1, 2)], nodes=[2], bipartite=True)


@pytest.mark.usefixtures("device")
def test_features_equal_the_dense_formulas(monkeypatch):
    monkeypatch.setattr(given_pairs, "BATCH_ENTRIES", 90)
    monkeypatch.setattr("gpucn.links.three_steps.BATCH_ENTRIES", 90)
    matrix = weighted_graph(5, 17)
    padded = np.pad(matrix, (0, 1))  # the last node is unknown
    found = gpucn.link_features(matrix, list(product(range(18), repeat=2)), leave_out=False)
    assert_columns(found, {metric: dense_scores(padded, metric) for metric in METRICS})
    assert found["cn"].dtype == found["preferential_attachment"].dtype == np.int64

    matrix = ratings(1)
    found = gpucn.link_features(sp.csr_array(matrix), np.argwhere(matrix >= 0), bipartite=True, leave_out=False)
    assert_columns(found, {metric: dense_scores(symmetric(matrix), metric)[:14, 14:] for metric in NEW[::2]})


@pytest.mark.usefixtures("device")
@pytest.mark.parametrize("direction", ["out", "in", "path"])
@drops_loops
def test_directed_features_equal_the_dense_formulas(direction):
    rng = np.random.default_rng(0)
    with_loops = (rng.random((11, 11)) < 0.35) * rng.random((11, 11))
    arcs = with_loops * (1 - np.eye(11))
    out_degree, in_degree = (arcs > 0).sum(1), (arcs > 0).sum(0)
    first, second, middle_degree = {
        "out": (arcs, arcs, in_degree),
        "in": (arcs.T, arcs.T, out_degree),
        "path": (arcs, arcs.T, in_degree + out_degree),
    }[direction]
    found = gpucn.link_features(with_loops, list(product(range(11), repeat=2)), direction=direction, leave_out=False)
    assert_columns(found, {m: dense_scores(first, m, second, middle_degree) for m in METRICS if m != "three_step"})


def test_directions_come_from_any_input_that_has_them(save):
    def paths(graph):
        return gpucn.link_features(graph, [(0, 2), (2, 0)], "cn", direction="path")["cn"].tolist()

    directed, undirected = ("\n".join(nx.generate_graphml(kind(ARCS))) for kind in (nx.DiGraph, nx.Graph))
    text = "".join(f"{u} {v}\n" for u, v in ARCS)
    for graph in (ARCS, np.array(ARCS), nx.DiGraph(ARCS), pd.DataFrame(ARCS), save(text), io.StringIO(directed)):
        assert paths(graph) == [2, 0]
    assert paths(sp.csr_array(nx.to_numpy_array(nx.Graph(ARCS), range(4)))) == [2, 2]
    mtx = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"
    for graph in (gpucn.Graph(ARCS), nx.Graph(ARCS), *map(io.StringIO, (undirected, mtx, f"% sym unweighted\n{text}"))):
        with pytest.raises(InputError, match="direction= needs arcs"):
            paths(graph)


def test_pairs_with_their_columns_in_another_order_are_read_by_name():
    seen = pd.DataFrame({"user": [1, 2, 2], "film": [1, 1, 2]})
    pairs = pd.DataFrame({"film": [2], "user": [1]})
    named = gpucn.link_features(seen, pairs, "three_step", bipartite=True)
    in_order = gpucn.link_features(seen, pairs[["user", "film"]], "three_step", bipartite=True)
    assert rows(named) == rows(in_order) == [(pytest.approx(0.5),)]


def test_features_stay_on_the_callers_rows():
    table = pd.DataFrame([("x", v, u) for u, v in D], columns=["note", "b", "a"])
    pairs = pd.DataFrame({"label": [1, 0, 1], "note": "x", "a": [3, 0, 9], "b": [0, 4, 1]}, index=[7, 2, 7])
    found = gpucn.link_features(table, pairs, ["jaccard", "cn", "cn"], source="a", target="b")
    assert (found.index.tolist(), list(found.columns)) == ([7, 2, 7], ["jaccard", "cn"])
    assert rows(found) == [(2 / 3, 2), (0, 0), (0, 0)]
    assert isinstance(gpucn.link_features(D, pl.DataFrame({"source": [0], "target": [3]})), pl.DataFrame)
    assert "weighted_jaccard" not in gpucn.link_features([(0, 1, -1.0), (1, 2, 2.0)], [(0, 2)])
    assert gpucn.link_features(D, []).shape == (0, 9)
    assert rows(gpucn.link_features([], [(0, 1)], NEW)) == [(0, 0, 0)]
    assert rows(gpucn.link_features(D, io.StringIO("source,target\n0,3\nguest,3\n"), "cn")) == [(2,), (0,)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gpucn.link_features(D, D, ["cn", "katz"]), '"katz" is not known'),
        (lambda: gpucn.link_features(D, D, []), "at least one metric"),
        (lambda: gpucn.link_features(D, D, direction="both"), "choose from out, in, path"),
        (lambda: gpucn.link_features(D, D, "three_step", direction="in"), "does not go with direction="),
        (lambda: gpucn.link_features(D, D, direction="in", bipartite=True), "does not go with bipartite=True"),
        (lambda: gpucn.predict_links([(0, 1, -1.0), (1, 2, 2.0)], metric="weighted_jaccard"), "negative weights"),
        (lambda: gpucn.estimate_pairs(D, samples=3, bound="tight"), "choose from proven, heuristic"),
        (lambda: gpucn.evaluate_links(D, holdout=1), "between 0 and 1"),
        (lambda: gpucn.evaluate_links(D, holdout=0.01), "hides 0 of the 6 edges"),
        (lambda: gpucn.evaluate_links(list(combinations(range(6), 2))), "no non-edge"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.fixture
def scored_pairs(monkeypatch):
    """The pairs that each evaluation scores: the hidden edges, then the non-edges."""
    calls = []

    def recording(edges, names, u, v):
        calls.append((to_host(u), to_host(v)))
        return given_pairs.scores_of_pairs(edges, names, u, v)

    monkeypatch.setattr(features, "scores_of_pairs", recording)
    return calls


@pytest.mark.usefixtures("device")
@pytest.mark.parametrize("is_two_mode", [False, True])
def test_evaluation_equals_scikit_learn_on_the_graph_that_is_left(is_two_mode, scored_pairs):
    given = ratings(2) if is_two_mode else weighted_graph(2, 25)
    matrix = symmetric(given) if is_two_mode else given
    found = gpucn.evaluate_links(sp.csr_array(given), holdout=0.3, k=3, rng=0, bipartite=is_two_mode)
    assert found["metric"].tolist() == (NEW[::2] if is_two_mode else list(METRICS))
    ((u, v),) = scored_pairs
    is_edge = matrix[u, v] > 0
    count = round(0.3 * np.count_nonzero(matrix) / 2)
    assert is_edge.tolist() == [True] * count + [False] * count
    assert len(set(zip(u, v))) == len(u)
    assert ((u < 14) & (v >= 14) if is_two_mode else u < v).all()
    left = matrix.copy()
    left[u, v] = left[v, u] = 0
    for metric, auc, hits, mrr in rows(found):
        scores = dense_scores(left, metric)[u, v].round(10)
        assert auc == pytest.approx(roc_auc_score(is_edge, scores), abs=1e-12), metric
        assert hits == np.mean(scores[is_edge] > np.sort(scores[~is_edge])[-3]), metric
        gaps = scores[~is_edge] - scores[is_edge, None]
        assert mrr == pytest.approx(np.mean(1 / (1 + (gaps > 0).sum(1) + (gaps == 0).sum(1) / 2))), metric


@pytest.mark.parametrize("bipartite", [False, True])
def test_hidden_edges_and_non_edges_are_uniform(bipartite, scored_pairs):
    graph = gpucn.Graph(D, bipartite=bipartite)
    for seed in range(100):
        gpucn.evaluate_links(graph, "preferential_attachment", holdout=0.5, k=1, rng=seed, device="cpu")
    u, v = np.array(scored_pairs).transpose(1, 0, 2)
    for part, choices in ((slice(3), 6), (slice(3, 6), 10 if bipartite else 4)):
        counts = np.unique(8 * u[:, part] + v[:, part], return_counts=True)[1]
        assert len(counts) == choices
        assert follows_law(counts, np.full(choices, 1 / choices))


def test_a_graph_with_few_non_edges_gives_them_all(caplog):
    almost_a_clique = list(combinations(range(7), 2))[1:]
    assert rows(gpucn.evaluate_links(almost_a_clique, "cn", rng=0))[0][0] == "cn"
    assert "only 1 non-edge, so all were taken" in caplog.text
    assert "k=100 is more than the 1 non-edge drawn" in caplog.text


def test_commands(save):
    def table(*flags, graph=DW):
        result = run("predict", "-", *flags, stdin="".join(" ".join(map(str, edge)) + "\n" for edge in graph))
        return rows(pd.read_csv(io.StringIO(result.stdout))) if result.exit_code == 0 else result.stderr

    karate = list(nx.karate_club_graph().edges)
    wanted = gpucn.evaluate_links(karate, ["cosine", "three_step"], holdout=0.25, k=4, rng=3)
    flags = "--evaluate", "--metric", "cosine,three_step", "--holdout", 0.25, "-k", 4, "--seed", 3
    assert table(*flags, graph=karate) == [(metric, *map(pytest.approx, figures)) for metric, *figures in rows(wanted)]
    pairs = save("source,target\n0,3\n3,0\n8,0\n")
    flags = "--pairs", pairs, "--features", "--metric", "cn,preferential_attachment"
    assert table(*flags) == [(0, 3, 2, 6), (3, 0, 2, 6), (8, 0, 0, 0)]
    assert table(*flags, "--direction", "path") == [(0, 3, 2, 4), (3, 0, 0, 0), (8, 0, 0, 0)]
    seen = [(1, 1), (2, 1), (2, 2)]
    assert table("--bipartite", graph=seen) == [(1, 2, pytest.approx(0.5))]
    assert table("--bipartite", "--pairs", save("source,target\n1,2\n"), graph=seen) == [(1, 2, pytest.approx(0.5))]
    assert "-k does not go with --features" in table(*flags, "-k", 2)
    assert "--holdout needs --evaluate" in table("--holdout", 0.2)
    assert "--direction needs --features" in table("--direction", "in")
    assert "--evaluate goes with none of" in table("--evaluate", "--overall")
