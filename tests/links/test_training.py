"""What a training loop needs of the link scores: no leak, batches of any size, and the caller's own split."""

import io
import tracemalloc
from itertools import product

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.stats import rankdata
from sklearn.metrics import roc_auc_score

import gpucn
from gpucn import InputError, InputWarning
from gpucn.links import three_steps
from gpucn.links.checks import METRICS
from tests.commands import run
from tests.helpers import D, block_diag, random_matrix, rows
from tests.links.dense_links import dense_scores, ratings, symmetric


def with_hubs_and_leaves(seed):
    """Weighted, with a lone edge, an isolated node, and a leaf on a hub."""
    rng = np.random.default_rng(seed)
    blob = random_matrix(rng, 11, 0.35, lambda count: rng.uniform(0.5, 4, count))
    matrix = block_diag([blob, [[0, 2], [2, 0]], np.zeros((2, 2))]).toarray()
    matrix[0, [*range(1, 11), 13]] = matrix[[*range(1, 11), 13], 0] = 1.5
    return matrix


def without(matrix, *entries):
    left = matrix.copy()
    for entry in entries:
        left[entry] = 0
    return left


@pytest.fixture(params=["intersections", "rows"])
def way(request, monkeypatch):
    """Sends every pair one way to its three-step sum."""
    paths = {"intersections": np.inf, "rows": -1.0}[request.param]
    monkeypatch.setattr(three_steps, "_paths_for_each_pair", lambda edges, u, v: (paths + 0 * u, paths + 0 * v))
    monkeypatch.setattr(three_steps, "BATCH_ENTRIES", 200)


@pytest.mark.usefixtures("device", "way")
@pytest.mark.parametrize("is_two_mode", [False, True])
def test_leaving_out_equals_deleting_each_edge(is_two_mode):
    given = ratings(1) if is_two_mode else with_hubs_and_leaves(0)
    matrix, shift = (symmetric(given), len(given)) if is_two_mode else (given, 0)
    graph = gpucn.Graph(sp.csr_array(given), bipartite=is_two_mode)
    pairs = list(product(*map(range, given.shape)))
    plain, found = (gpucn.link_features(graph, pairs, leave_out=out) for out in (False, True))
    assert len(found.columns) == (2 if is_two_mode else len(METRICS))
    for metric in found.columns:
        wanted = [dense_scores(without(matrix, (i, j + shift), (j + shift, i)), metric)[i, j + shift] for i, j in pairs]
        np.testing.assert_allclose(found[metric], wanted, rtol=1e-11, err_msg=metric)  # so a zero is exact
        whole = dense_scores(matrix, metric)[: len(given), shift:].ravel()
        np.testing.assert_allclose(plain[metric], whole, rtol=1e-11, err_msg=metric)


@pytest.mark.usefixtures("device")
@pytest.mark.parametrize("direction", ["out", "in", "path"])
def test_leaving_out_an_arc_keeps_its_reverse(direction):
    rng = np.random.default_rng(3)
    arcs = (rng.random((8, 8)) < 0.45) * rng.uniform(1, 3, (8, 8)) * (1 - np.eye(8))
    pairs = list(product(range(8), repeat=2))
    found = gpucn.link_features(sp.csr_array(arcs), pairs, direction=direction, leave_out=True)
    for metric in found.columns:
        wanted = []
        for pair in pairs:
            left = without(arcs, pair)
            first, second = {"out": (left, left), "in": (left.T, left.T), "path": (left, left.T)}[direction]
            middle = (left > 0).sum(0) + (left > 0).sum(1) if direction == "path" else None
            wanted.append(dense_scores(first, metric, second, middle)[pair])
        np.testing.assert_allclose(found[metric], wanted, rtol=1e-11, err_msg=metric)


@pytest.mark.usefixtures("device")
def test_leaving_out_a_heavy_edge_keeps_the_digits_of_the_light_ones():
    edges = [(0, 1, 1e18), (0, 2, 1.0), (1, 2, 3.0), (1, 3, 1.0)]
    assert gpucn.link_features(edges, [(0, 1)], "weighted_jaccard", leave_out=True).values.item() == 1 / 4


def test_the_two_ways_mix_in_one_batch():
    matrix = gpucn.generators.girg(300, rng=0).to_scipy().toarray()
    pairs = np.concatenate([np.random.default_rng(0).integers(0, 300, (60, 2)), [(7, j) for j in range(300)]])
    found = gpucn.link_features(sp.csr_array(matrix), pairs, "three_step", leave_out=False)["three_step"]
    np.testing.assert_allclose(found, dense_scores(matrix, "three_step")[tuple(pairs.T)], rtol=1e-11)


@pytest.mark.parametrize("hubs_first", [False, True])
def test_three_steps_beside_hubs_follow_few_paths(hubs_first, monkeypatch):
    """On K(2, n) each node has 2n two-step paths, so following those of every leaf would take n²."""
    from gpucn.backends import cpu

    followed, two_hop_sums = [], cpu.two_hop_sums

    def counting(csr, nodes, paths, *rest, **named):
        followed.append(int(paths.sum()))
        return two_hop_sums(csr, nodes, paths, *rest, **named)

    monkeypatch.setattr(cpu, "two_hop_sums", counting)
    n = 2000
    hubs, leaves = ((0, 1), range(2, n + 2)) if hubs_first else ((n, n + 1), range(n))
    edges = list(product(hubs, leaves))
    found = gpucn.link_features(
        edges, [*edges, *zip(leaves, leaves[::-1])], "three_step", device="cpu", leave_out=False
    )
    assert found["three_step"].tolist() == pytest.approx([np.sqrt(2 * n)] * 2 * n + [0] * n)
    assert sum(followed) == 4 * n


@pytest.mark.parametrize("ids", ["positions", "gaps", "text", "two-mode"])
def test_a_batch_on_a_built_graph_makes_nothing_of_the_size_of_the_graph(ids):
    n = 60_000
    ends = np.stack([np.arange(n), (np.arange(n) + 1) % n], axis=1)
    table = pd.DataFrame({"gaps": 3 * ends, "text": ends.astype(str)}.get(ids, ends), columns=["source", "target"])
    graph = gpucn.Graph(table, bipartite=ids == "two-mode", directed=False)
    metrics = ["preferential_attachment"] if ids == "two-mode" else ["cn", "jaccard", "adamic_adar"]
    batch = table[:20]
    first = gpucn.link_features(graph, batch, metrics, leave_out=True, device="cpu")
    tracemalloc.start()
    again = gpucn.link_features(graph, batch, metrics, leave_out=True, device="cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert again.equals(first)
    assert peak < n  # less than a byte for each node


def test_what_a_graph_remembers_does_not_depend_on_the_order_of_the_calls():
    matrix = with_hubs_and_leaves(2)
    graph, pairs = gpucn.Graph(matrix), list(product(range(15), repeat=2))
    for metrics, weight in ((["resource_allocation", "cn"], "auto"), (METRICS, None), (METRICS[::-1], "auto")):
        found = gpucn.link_features(graph, pairs, metrics, weight=weight, leave_out=False)
        for metric in metrics:
            wanted = dense_scores(matrix if weight else (matrix > 0) * 1.0, metric)
            np.testing.assert_allclose(found[metric], wanted.ravel(), rtol=1e-11, err_msg=metric)


@pytest.mark.parametrize(
    "scores",
    [
        lambda pairs: gpucn.link_features(D, pairs, "jaccard")["jaccard"],
        lambda pairs: gpucn.pair_scores(D, pairs, metric="jaccard")["score"],
        lambda pairs: gpucn.effective_resistance(D, pairs).iloc[:, 2],
        lambda pairs: gpucn.lookup(gpucn.all_pairs(D), pairs, missing=0),
    ],
)
def test_two_pairs_in_a_square_are_ambiguous_and_a_dictionary_settles_it(scores):
    square = np.array([[0, 3], [1, 4]])
    in_rows, in_columns = (list(scores(pairs.tolist())) for pairs in (square, square.T))
    assert in_rows != in_columns
    with pytest.raises(InputError, match="2 × 2 could be its rows or its columns"):
        scores(square)
    assert list(scores({"source": square[:, 0], "target": square[:, 1]})) == in_rows
    assert list(scores({"source": square[0].tolist(), "target": square[1]})) == in_columns
    assert list(scores(np.array([[0, 3], [3, 4]]))) == list(scores([(0, 3), (3, 4)]))  # both readings agree
    for source in (0, [0]):
        with pytest.raises(InputError, match="one source for each target"):
            scores({"source": source, "target": [1, 2]})


@pytest.fixture
def split():
    """A training matrix, its held-out edges, and non-edges."""
    rng = np.random.default_rng(5)
    matrix = random_matrix(rng, 30, 0.25, np.ones)
    positives = rng.permutation(np.argwhere(np.triu(matrix)))[:12]
    negatives = rng.permutation(np.argwhere(np.triu(matrix == 0, 1)))[:72]
    return without(matrix, tuple(positives.T), tuple(positives.T[::-1])), positives, negatives


def rank_among(score, rivals):
    """From 1 for the best, with a tie as half."""
    return rankdata(-np.append(rivals, score))[-1]


@pytest.mark.usefixtures("device")
def test_own_split_against_ranks_and_scikit_learn(split):
    train, positives, negatives = split
    found = gpucn.evaluate_links(sp.csr_array(train), positives=positives, negatives=negatives, k=9)
    assert list(found.columns) == ["metric", "auc", "hits", "mrr"]
    for metric, auc, hits, mrr in rows(found):
        true, false = (dense_scores(train, metric)[tuple(pairs.T)].round(10) for pairs in (positives, negatives))
        assert auc == pytest.approx(roc_auc_score([1] * 12 + [0] * 72, [*true, *false]))
        assert hits == np.mean(true > np.sort(false)[-9])
        assert mrr == pytest.approx(np.mean([1 / rank_among(score, false) for score in true]))


@pytest.mark.usefixtures("device")
def test_each_positive_can_meet_its_own_negatives(split):
    train, positives, negatives = split
    own = negatives.reshape(12, 6, 2)
    found = gpucn.evaluate_links(sp.csr_array(train), positives=positives, negatives=own, k=2)
    for metric, auc, hits, mrr in rows(found):
        scores = dense_scores(train, metric).round(10)
        ranks = np.array([rank_among(scores[tuple(pair)], scores[tuple(row.T)]) for pair, row in zip(positives, own)])
        assert (auc, hits, mrr) == pytest.approx((np.mean((7 - ranks) / 6), np.mean(ranks <= 2), np.mean(1 / ranks)))


@pytest.mark.filterwarnings("ignore:.*negatives are edges")
def test_a_row_of_targets_shares_its_source(split):
    train, positives, negatives = split
    sources, targets = positives[:, 0], negatives[:, 1].reshape(12, 6)
    spelt_out = np.stack(np.broadcast_arrays(sources[:, None], targets), axis=2)
    tables = [
        gpucn.evaluate_links(sp.csr_array(train), positives=positives, negatives=own, k=2)
        for own in (spelt_out, {"source": sources, "target": targets}, {"source": sources[:, None], "target": targets})
    ]
    assert rows(tables[0]) == rows(tables[1]) == rows(tables[2])


def test_positives_in_the_graph_are_hidden_and_never_drawn_as_negatives(split):
    train, positives, negatives = split
    whole = train.copy()
    whole[tuple(positives.T)] = whole[tuple(positives.T[::-1])] = 1
    for given in ({"negatives": negatives}, {"rng": 0}):
        on_train, on_whole = (
            gpucn.evaluate_links(sp.csr_array(matrix), positives=positives[:, ::-1], k=3, **given)
            for matrix in (train, whole)
        )
        assert on_train.equals(on_whole)
    # A training graph stays whole when only some of its edges recur, as in the Open Graph Benchmark.
    recurring = {"positives": [(0, 1), (3, 4)], "negatives": [(0, 3)], "k": 1}
    star = [(0, 1), (0, 2), (1, 2), (1, 3), (4, 5)]
    assert gpucn.evaluate_links(star, "preferential_attachment", **recurring)["hits"].tolist() == [0.5]
    # The one non-edge that is left has no common neighbour, so only a positive could tie with a positive.
    path = [(0, 1), (1, 2), (2, 3)]
    assert rows(gpucn.evaluate_links(path, "cn", positives=[(0, 2), (1, 3)], k=1)) == [("cn", 1, 1, 1)]


def test_what_is_odd_about_a_split_is_said(caplog):
    def evaluate(**given):
        return rows(gpucn.evaluate_links(D, "cn", **{"positives": [(0, 3), (0, "new")], "k": 1} | given))

    assert evaluate(negatives=[(0, 4)]) == [("cn", 0.75, 0.5, pytest.approx(5 / 6))]
    assert evaluate(negatives=[(0, 4)], k=2)[0][2] == 1
    assert "k=2 is more than the 1 negative, so every positive is a hit" in caplog.text
    with pytest.warns(InputWarning, match="2 of the 3 negatives are edges or positives"):
        evaluate(negatives=[(0, 4), (1, 0), (3, 0)])
    for given, message in (
        ({"positives": []}, "positives= has no pair"),
        ({"holdout": 0.2}, "holdout= does not go with positives="),
        ({"negatives": np.zeros((3, 4, 2), int)}, "3 rows, one for each positive, but there are 2"),
        ({"negatives": np.zeros((3, 4, 2), int), "positives": None, "holdout": 0.5}, "positives= is not given"),
    ):
        with pytest.raises(InputError, match=message):
            evaluate(**given)


def test_commands(save):
    def table(*flags):
        result = run("predict", "-", *flags, stdin="".join(f"{u} {v}\n" for u, v in D))
        return rows(pd.read_csv(io.StringIO(result.stdout))) if result.exit_code == 0 else result.stderr

    edge, true, false = (save(f"source,target\n{pair}\n", f"{pair}.csv") for pair in ("3,4", "0,3", "0,4"))
    features = "--pairs", edge, "--features", "--metric", "preferential_attachment"
    assert (table(*features, "--no-leave-out"), table(*features)) == ([(3, 4, 3)], [(3, 4, 0)])
    assert table("--evaluate", "--metric", "cn", "--positives", true, "--negatives", false) == [("cn", 1, 1, 1)]
    assert "--leave-out needs --features" in table("--leave-out")
    assert "--positives needs --evaluate" in table("--positives", true)
