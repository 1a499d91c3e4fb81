"""`signed=True`, alone and with `directed=True`."""

import pickle
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.sparse.csgraph import connected_components
from scipy.stats import spearmanr

import gpucn
from gpucn import Graph, InputError
from tests.helpers import arc_matrix, dense_error, rows, triples, two_copies

CORRELATIONS = [("a", "b", -0.9), ("a", "c", 0.1), ("b", "c", 0.2)]
either = pytest.mark.parametrize("directed", [False, True])


def signed_matrix(n, density, directed):
    matrix = arc_matrix(0, n, density) * np.random.default_rng(1).choice([1, 1, -1], (n, n))
    return matrix if directed else np.triu(matrix) + np.triu(matrix).T


def layer(matrix, sign, directed):
    part = np.maximum(sign * matrix, 0)
    return two_copies(part) if directed else part


def worse_error(matrix, small, directed):
    return max(dense_error(layer(matrix, sign, directed), layer(small, sign, directed)) for sign in (1, -1))


@either
def test_each_sign_keeps_its_strengths_under_one_budget(directed):
    matrix = signed_matrix(120, 0.6, directed)
    small = gpucn.sparsify(matrix, edges=2000, signed=True, directed=directed, rng=0)
    assert np.count_nonzero(small) == (2000 if directed else 4000)
    assert (np.sign(small) == np.sign(matrix))[small != 0].all()
    for sign in (1, -1):
        before, after = (layer(x, sign, directed).sum(1) for x in (matrix, small))
        assert np.median(abs(after / before - 1)) < 0.015


@either
def test_the_error_is_that_of_the_worse_layer(device, directed):
    matrix, options = signed_matrix(24, 0.9, directed), {"signed": True, "directed": directed}
    small = gpucn.sparsify(matrix, max_error=0.7, rng=0, **options)
    wanted = worse_error(matrix, small, directed)
    assert 0.2 < wanted <= 0.7
    assert gpucn.spectral_error(matrix, small, **options) == pytest.approx(wanted)
    table = gpucn.compare(matrix, small, rng=0, **options)["small"]
    assert table["spectral_error"] == pytest.approx(wanted)
    for name, sign in (("positive_strengths", 1), ("negative_strengths", -1)):
        totals = (np.maximum(sign * x, 0).sum(0) + np.maximum(sign * x, 0).sum(1) for x in (matrix, small))
        assert table[name] == pytest.approx(spearmanr(*totals).statistic)
    assert gpucn.spectral_error(matrix, abs(matrix), **options) >= 1


def test_a_cycle_through_both_signs_stays_whole():
    matrix = np.kron([[1, 0.5], [-1e-6, 1]], np.ones((15, 15))) * (1 - np.eye(30))
    small = gpucn.sparsify(matrix, keep=0.3, directed=True, signed=True, rng=0)
    assert connected_components(small, connection="strong")[0] == 1


@either
def test_samples_and_own_scores_keep_their_edges(device, directed):
    matrix = signed_matrix(16, 0.8, directed)
    graph = Graph(matrix, signed=True, directed=directed)
    scores = gpucn.sampling_scores(graph, "degree")
    for u, v, score in rows(scores):
        own = np.maximum(np.sign(matrix[u, v]) * matrix, 0)
        assert score == pytest.approx(own[u, v] / own[u].sum() + own[u, v] / own[:, v].sum())
    is_first = np.arange(graph.n_edges) < 20
    small = gpucn.sample_edges(graph, edges=20, score=np.where(is_first, np.inf, 0), scheme="coins", rng=0)
    assert (small.signed, triples(small)) == (True, triples(graph)[:20])


@either
@pytest.mark.parametrize("method", ["weight", "disparity", "nearest", "local_degree"])
def test_backbones_rank_by_magnitude(device, directed, method):
    matrix = signed_matrix(20, 0.5, directed)
    for thin in (partial(gpucn.backbone, keep=0.5, method=method, connected=True), partial(gpucn.prune, k=2)):
        wanted = np.sign(matrix) * thin(abs(matrix), directed=directed)
        assert np.array_equal(thin(matrix, signed=True, directed=directed), wanted)


@pytest.mark.parametrize(("merge", "wanted"), [("max", -5), ("min", 1), ("sum", -1)])
def test_rows_merge_by_magnitude(device, merge, wanted):
    repeated = [(0, 1, 3), (0, 1, -5), (0, 1, 1)]
    assert gpucn.backbone(repeated, keep=1, signed=True, merge=merge) == [(0, 1, wanted)]
    assert gpucn.lookup(repeated, [(1, 0)], signed=True).tolist() == [-1]


def test_negative_weights_are_refused_until_signed_says_what_they_are():
    assert gpucn.backbone(CORRELATIONS, edges=1, method="weight", signed=True) == CORRELATIONS[:1]
    for method in ("weight", "nearest"):
        with pytest.raises(InputError, match="1 negative weight.*signed=True.*signed=False"):
            gpucn.backbone(CORRELATIONS, edges=1, method=method)
        assert CORRELATIONS[0] not in gpucn.backbone(CORRELATIONS, edges=1, method=method, signed=False)
    with pytest.raises(InputError, match="signed=True"):
        gpucn.prune(CORRELATIONS, 1)
    assert triples(gpucn.prune(Graph(CORRELATIONS, signed=False), 1)) == CORRELATIONS[1:]
    for refuses in (gpucn.sparsify, gpucn.compare, partial(gpucn.backbone, method="disparity")):
        with pytest.raises(InputError, match="^negative weights need signed=True"):
            refuses(CORRELATIONS, keep=1)
    with pytest.raises(InputError, match="negative weights are not allowed"):
        gpucn.effective_resistance(CORRELATIONS, signed=True)
    with pytest.raises(InputError, match="does not go with distances=True"):
        Graph(CORRELATIONS, signed=True, distances=True)


def test_a_signed_graph_stays_so():
    graph = pickle.loads(pickle.dumps(Graph(CORRELATIONS, signed=True)))
    assert repr(graph) == "Graph(3 nodes, 3 edges, signed, on the CPU)"
    assert triples(gpucn.sparsify(graph, keep=1)) == CORRELATIONS
    assert triples(gpucn.backbone(Graph(CORRELATIONS), edges=1, method="weight", signed=True)) == CORRELATIONS[:1]


def test_drawings_colour_by_sign():
    places = {"a": (0, 0), "b": (1, 0), "c": (0, 1)}
    ax = gpucn.plot.draw(CORRELATIONS, signed=True, pos=places, ax=Figure().subplots())
    lines = ax.collections[0]
    is_red = {
        tuple(line.ravel()): red > blue for line, (red, _, blue, _) in zip(lines.get_segments(), lines.get_colors())
    }
    assert is_red == {(*places[u], *places[v]): w < 0 for u, v, w in CORRELATIONS}
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["positive", "negative"]
