"""The spanner's guarantee against SciPy's Dijkstra, and its edges against the greedy method in NetworkX."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

import gpucn
from gpucn.backbones import routes, spanner
from tests.commands import run
from tests.helpers import arc_matrix, clique, grid, random_matrix, triples


def lengths(seed, directed, n=50, density=0.3):
    rng = np.random.default_rng(seed)
    return arc_matrix(seed, n, density) if directed else random_matrix(rng, n, density, lambda m: rng.lognormal(size=m))


def largest_stretch(before, after):
    before, after = dijkstra(before), dijkstra(after)
    assert np.array_equal(np.isfinite(before), np.isfinite(after))
    has_route = np.isfinite(before) & (before > 0)
    return (after[has_route] / before[has_route]).max(initial=1)


def greedy(matrix, stretch, directed):
    whole = nx.from_numpy_array(matrix, create_using=nx.DiGraph if directed else nx.Graph)
    kept = nx.create_empty_copy(whole)
    for u, v, length in sorted(whole.edges(data="weight"), key=lambda edge: edge[2]):
        if v not in nx.single_source_dijkstra_path_length(kept, u, stretch * length):
            kept.add_edge(u, v, weight=length)
    return nx.to_numpy_array(kept)


@pytest.fixture(params=["plain", "with shortcuts"])
def shortcuts(request, monkeypatch):
    """Makes a small graph take the steps that spare searches."""
    if request.param != "plain":
        for name, value in {"LEAST_BATCH": 16, "HUB_COST": 0, "MOSTLY_DROPPED": 0.9}.items():
            monkeypatch.setattr(spanner, name, value)
        monkeypatch.setattr(routes, "CHUNK", 4)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("stretch", [1, 1.3, 3, 20])
def test_it_is_the_greedy_spanner(directed, stretch, shortcuts):
    for seed, density in enumerate((0.03, 0.1, 0.5)):
        matrix = lengths(seed, directed, density=density)
        small = gpucn.backbone(matrix, stretch=stretch, distances=True)
        assert np.array_equal(small, greedy(matrix, stretch, directed))
        assert largest_stretch(matrix, small) <= stretch * (1 + 1e-12)


@pytest.mark.parametrize("directed", [False, True])
def test_hops_ties_and_weights(directed, shortcuts, device):
    matrix = np.ceil(lengths(0, directed, 120, 0.2))
    for stretch in (1, 2, 2.9, 5):
        hops = gpucn.backbone(matrix, stretch=stretch, weight=None)
        assert largest_stretch(1.0 * (matrix > 0), hops) == int(stretch)
        assert largest_stretch(matrix, gpucn.backbone(matrix, stretch=stretch, distances=True)) <= stretch
        by_weight = sp.csr_array(gpucn.backbone(matrix, stretch=stretch, method="spanner"))
        assert largest_stretch(sp.csr_array(matrix).power(-1), by_weight.power(-1)) <= stretch * (1 + 1e-12)
    assert gpucn.backbone(clique(30), stretch=2).sum() == 2 * 29


def test_a_stretch_of_one_is_the_metric_backbone():
    matrix = lengths(1, False)
    assert np.array_equal(gpucn.backbone(matrix, stretch=1, distances=True), matrix * (dijkstra(matrix) == matrix))


def test_lengths_of_zero_extremes_signs_and_sides():
    twins = [("a", "b", 0.0), ("b", "c", 0.0), ("a", "c", 1e-9), ("c", "d", 1.0), ("a", "d", 1.0)]
    assert sorted(length for *_, length in gpucn.backbone(twins, stretch=1, distances=True)) == [0, 0, 1]
    huge = [(0, 1, 1.6e308), (1, 2, 1.6e308), (0, 2, 1.7e308)]
    assert gpucn.backbone(huge, stretch=1.5, distances=True) == sorted(huge)
    signed = [(0, 1, -4.0), (0, 2, 1.0), (1, 2, 4.0)]
    assert gpucn.backbone(signed, stretch=1, signed=True) == signed[::2]
    assert gpucn.backbone(np.ones((4, 5)), stretch=3, bipartite=True).sum() == 8
    assert gpucn.backbone(np.ones((4, 5)), stretch=3, bipartite=True, directed=True).sum() == 20
    assert gpucn.backbone([], stretch=2) == gpucn.backbone([], keep=0.5, method="spanner") == []


@pytest.mark.parametrize("directed", [False, True])
def test_a_size_is_exact_and_takes_the_least_stretch(directed, caplog):
    graph = gpucn.Graph(lengths(2, directed, 80), distances=True)
    for size in (180, 250, graph.n_edges):
        caplog.clear()
        with caplog.at_level("INFO", "gpucn"):
            small = gpucn.backbone(graph, edges=size)
        stretch = caplog.records[-1].args[0]
        assert small.n_edges == size
        assert largest_stretch(graph.to_scipy(), small.to_scipy()) <= stretch * (1 + 1e-12)
        assert stretch == 1 or gpucn.backbone(graph, stretch=stretch / 1.01).n_edges > size
    least = gpucn.backbone(graph, stretch=1e9).n_edges
    assert gpucn.backbone(graph, edges=least).n_edges == least
    with pytest.raises(gpucn.InputError, match=f"at least edges={least}, for a stretch=, or for method=.nearest."):
        gpucn.backbone(graph, edges=least - 1)


def test_a_size_in_hops():
    small = gpucn.backbone(grid(12, 12), keep=0.8, method="spanner")
    assert small.nnz == 2 * round(0.8 * 264)
    assert largest_stretch(grid(12, 12), small) == 3


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"stretch": 0.5}, "at least 1"),
        ({"stretch": 2, "keep": 0.5}, "exactly one"),
        ({"stretch": 2, "method": "nearest"}, "only method=.spanner."),
        ({"threshold": 2, "method": "spanner"}, "no scores"),
        ({"stretch": 2}, "negative weights"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(gpucn.InputError, match=message):
        gpucn.backbone([(0, 1, -1.0), (1, 2, 2.0)], **keywords)


@pytest.mark.parametrize("directed", [False, True])
def test_compare_measures_the_stretch_of_lengths(directed):
    matrix = lengths(3, directed, 40)
    small = gpucn.backbone(matrix, stretch=3, distances=True)
    others = ~np.eye(40, dtype=bool)
    wanted = (dijkstra(small)[others] / dijkstra(matrix)[others]).mean()
    assert gpucn.compare(matrix, small, distances=True).loc["length_stretch", "small"] == pytest.approx(wanted)
    assert "length_stretch" not in gpucn.compare(matrix, small).index


def test_the_commands(tmp_path):
    u, v = np.triu(matrix := lengths(4, False)).nonzero()
    pd.DataFrame({"from": u, "to": v, "length": matrix[u, v]}).to_csv(path := tmp_path / "roads.csv", index=False)
    result = run("backbone", path, "--stretch", 1.5)
    assert triples(gpucn.read(io.StringIO(result.stdout))) == triples(gpucn.backbone(path, stretch=1.5))
    assert "spanner: no route is over 1.5 times as long" in result.stderr
    assert "of the total length and 100% of the nodes" in result.stderr
    assert "For the lengths of routes, take spanner" in run("compare", path, "--edges", 110, "--seed", 0).stdout
