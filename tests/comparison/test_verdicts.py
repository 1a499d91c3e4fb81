"""What makes `compare` fair: steady rows, a baseline, marks that nothing flatters, and its plain sentences."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

import gpucn
from gpucn.comparison import candidates, communities, spreading, tables
from gpucn.comparison.verdicts import verdicts
from tests.commands import run
from tests.helpers import block_diag, clique, dense_error, grid, random_matrix


def table_of(rows, noise=None):
    """Each row has a value for the graphs a, b and c, and then a perfect copy's."""
    table = pd.DataFrame.from_dict(rows, "index", float, ["a", "b", "c", "perfect"]).assign(meaning="what it is")
    table.attrs = {tables.NOISE: noise or {}, tables.NODES: 100}
    return table


@pytest.mark.parametrize(
    "graph",
    [nx.les_miserables_graph(), nx.grid_2d_graph(25, 25), nx.powerlaw_cluster_graph(1000, 3, 0.5, seed=0)],
    ids=["weighted", "mesh", "hubs"],
)
def test_our_leiden_is_as_good_as_igraphs_and_its_communities_are_connected(graph):
    matrix = gpucn.Graph(graph).to_scipy()
    edges, peer = gpucn.Graph(matrix)._edges, igraph.Graph.Weighted_Adjacency(matrix.toarray(), "undirected")
    labels = communities.leiden(edges, 0, 10)
    ours = communities.modularities(edges, labels)
    assert ours == pytest.approx([peer.modularity(label, "weight") for label in labels])
    theirs = [peer.modularity(peer.community_leiden("modularity", "weight"), "weight") for _ in range(20)]
    assert ours.mean() > np.mean(theirs) - 0.005
    assert all(connected_components(matrix.toarray() * (x == x[:, None]))[0] == len(set(x)) for x in labels)


def test_outbreaks_equal_a_plain_simulation():
    rng = np.random.default_rng(0)
    matrix = random_matrix(rng, 120, 0.1, lambda size: rng.lognormal(size=size))
    small = gpucn.sparsify(matrix, keep=0.3, rng=0)
    edges = gpucn.Graph(matrix)._edges
    rate = spreading.rate_near_threshold(edges, 0, 200)

    def simulated(weights):
        draws = (np.triu(rng.random(weights.shape) < -np.expm1(-rate * weights)) for _ in range(600))
        return np.mean([np.bincount(connected_components(sp.csr_array(is_open))[1]).max() for is_open in draws])

    before = simulated(matrix)
    assert before == pytest.approx(1 + 0.1 * 119, rel=0.2)
    assert spreading.outbreak_sizes(edges, rate, 1, 2000).mean() == pytest.approx(before, rel=0.08)
    assert gpucn.compare(matrix, small, rng=0).loc["spreading", "small"] == pytest.approx(
        simulated(small) / before, rel=0.2
    )


@pytest.mark.slow
def test_random_rows_are_steady_and_know_their_noise():
    graph = gpucn.generators.girg(400, rng=0)
    small = gpucn.sparsify(graph, keep=0.2, rng=0)
    found = [gpucn.compare(graph, small, rng=seed) for seed in range(10)]
    for row in ("communities", "community_agreement", "hop_stretch", "spreading"):
        spread = np.std([table.loc[row, "small"] for table in found], ddof=1)
        stated = np.mean([table.attrs[tables.NOISE]["small"][row] for table in found])
        assert stated / 3 < spread < 3 * stated, row
        assert spread < 0.05, row


def test_cuts_by_size_goes_by_the_clusters_that_hold_most_nodes():
    matrix = block_diag([clique(12)] * 2 + [clique(5)] * 3, format="lil")
    for u, v, w in [(0, 12, 4), (1, 24, 0.1), (2, 29, 0.1), (13, 34, 0.2)]:
        matrix[u, v] = matrix[v, u] = w
    matrix = matrix.toarray()
    found = gpucn.compare(matrix, matrix * (matrix >= 1), rng=0)["small"]
    assert found[["cuts", "cuts_by_size"]].tolist() == pytest.approx([1, 0.2 / 4.2])


def test_a_nearly_vanished_cut_needs_no_solve_for_its_error():
    matrix = grid(5, 5).toarray()
    matrix[0, 1] = matrix[1, 0] = 1000
    small = matrix * (matrix == 1)
    assert gpucn.compare(matrix, small).loc["spectral_error", "small"] == pytest.approx(
        dense_error(matrix, small), 1e-3
    )


def test_the_baseline_is_uniform_and_reweighted_with_its_signs(device):
    rng = np.random.default_rng(0)
    edges = gpucn.Graph(random_matrix(rng, 12, 0.5, lambda size: rng.normal(size=size)), signed=True)._edges
    draws = [candidates._uniform(edges.to(device), 10, seed).to("cpu") for seed in range(400)]
    assert {len(draw) for draw in draws} == {10}
    mean = sum(gpucn.Graph._of(np.arange(12), draw).to_scipy().toarray() for draw in draws) / 400
    assert mean[edges.u, edges.v] == pytest.approx(edges.w, rel=0.3)


def test_a_graph_that_fell_apart_wins_no_row_that_this_flatters():
    rows = {"components": [1, 40, 1, 1], "isolated_nodes": [0, 39, 0, 0], "heavy_edges": [0.3, 1, 0.9, 1]}
    table = table_of(rows | {"communities": [0.6, 0.99, 0.9, 1], "low_eigenvalues": [0.3, 0.01, 0.5, 0]})
    best = {row: tables.best_names(table, row) for row in table.index[2:]}
    assert best == {"heavy_edges": ["b"], "communities": ["c"], "low_eigenvalues": ["a"]}
    assert "0.60  0.99~ 0.90*" in tables.as_text(table, 100)
    assert verdicts(table, False) == [
        "For communities, take c (communities 0.90).",
        "For the heaviest edges, take b (heavy_edges 1.00). It falls apart, though.",
    ]
    table.loc["components", ["a", "c"]] = 2
    assert verdicts(table, False)[0] == "For communities, none is good enough at this size: each fell apart."


def test_ties_within_the_noise_are_marked():
    rows = {"communities": [0.93, 0.9, 0.7, 1], "spectral_error": [0.9, 25, np.inf, 0]}
    assert tables.best_names(table_of(rows), "communities") == ["a"]
    table = table_of(rows, {name: {"communities": 0.012} for name in "abc"})
    assert tables.best_names(table, "communities") == ["a", "b"]
    assert verdicts(table, False) == [
        "For cuts, eigenvalues and flows, none is good enough at this size; the nearest is a (spectral_error 0.90).",
        "For communities, take a or b (communities 0.93).",
    ]
    blocks = tables.as_text(table, 30).split("\n\n")
    assert [block.splitlines()[0].split() for block in blocks[:2]] == [["a", "b"], ["c", "perfect"]]


def test_every_panel_shows_the_distance_from_perfect_on_one_capped_scale():
    pytest.importorskip("matplotlib")
    rows = {"components": [1, 41, 1, 1], "spectral_error": [0.9, 25, np.inf, 0], "pagerank": [0.9, 0.2, np.nan, 1]}
    figure = gpucn.plot.comparison(table_of(rows | {"hop_stretch": [1.25, 1.1, 3, 1]}))
    widths = [[bar.get_width() for bar in ax.patches] for ax in figure.axes]
    assert np.array(widths) == pytest.approx(np.array([[0, 0.4, 0], [0.9, 1, 1], [0.1, 0.8, 0], [0.25, 0.1, 1]]))
    assert len({ax.get_xlim() for ax in figure.axes}) == 1
    assert [bool(bar.get_hatch()) for bar in figure.axes[3].patches] == [False, True, False]


def test_the_airports_and_amherst_get_fair_verdicts(data, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    flags = "--keep", 0.2, "--seed", 0, "--no-directed", "--full"
    airports = run("compare", data / "weighted/out.opsahl-usairport", "--merge", "sum", *flags).stdout
    rows = {line.split()[0]: line.split()[1:] for line in airports.split("\n\n")[1].splitlines()[1:]}
    weight = {row: cells[1] for row, cells in rows.items()}
    assert (weight["isolated_nodes"], weight["cuts"], weight["cuts_by_size"]) == ("1,004", "1.00", "0.02*")
    assert weight["communities"].endswith("~")
    assert "disparity --connected" in " ".join(airports.split()).partition("For communities")[2].partition("(")[0]
    methods = "--method", "sparsify", "--method", "uniform"
    amherst = run("compare", data / "dense/Amherst41.mat", *flags, *methods).stdout
    assert "as well as sparsify, or better, on cuts, communities" in " ".join(amherst.split())
