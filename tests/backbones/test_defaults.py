"""What a backbone keeps unasked, how it breaks ties, and what it says that it kept."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gpucn
from gpucn.backbones.scores import METHODS
from tests.commands import run
from tests.helpers import arc_matrix, random_matrix, rows, triples

TAILED = [("a", "b", 5.0), ("b", "c", 4.0), ("a", "c", 3.0), ("c", "d", 1.0), ("d", "e", 2.0)]
TWO_HEAVIEST = {"edges": 2, "method": "weight"}


def test_auto_follows_the_kind_of_values(device):
    matrix = random_matrix(rng := np.random.default_rng(0), 40, 0.4, rng.random)
    signs = np.where(np.add.outer(range(40), range(40)) % 3, 1, -1)
    for method, graph, options in [
        ("disparity", matrix, {}),
        ("disparity", matrix * signs, {"signed": True}),
        ("spanner", matrix, {"distances": True}),
        ("nearest", matrix, {"weight": None}),
        ("nearest", matrix * signs, {"signed": False}),
    ]:
        wanted = gpucn.backbone(graph, keep=0.3, method=method, **options)
        assert np.array_equal(gpucn.backbone(graph, keep=0.3, **options), wanted)
    assert np.array_equal(gpucn.backbone(2.0 * (matrix > 0), keep=0.3), 2 * gpucn.backbone(matrix > 0, keep=0.3))
    assert rows(gpucn.backbone_scores(matrix)) == rows(gpucn.backbone_scores(matrix, "disparity"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("directed", [False, True])
def test_ties_go_to_the_heavier_edge(method, directed, device):
    rng = np.random.default_rng(1)
    matrix = arc_matrix(1, 30, 0.3) if directed else random_matrix(rng, 30, 0.3, rng.random)
    matrix *= np.where(np.add.outer(range(30), range(30)) % 3, 1, -1)
    scores = rows(gpucn.backbone_scores(matrix, method, signed=True))
    best_first = [(u, v) for u, v, score in sorted(scores, key=lambda row: (-row[2], -abs(matrix[row[:2]])))]
    for size in (1, 9, 40):
        small = gpucn.backbone(gpucn.Graph(matrix, signed=True), edges=size, method=method)
        assert {edge[:2] for edge in triples(small)} == set(best_first[:size])


def test_the_forest_breaks_ties_by_weight_too():
    graph = nx.complete_graph(12)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, np.random.default_rng(0).random(66))), "weight")
    forest = gpucn.backbone(graph, edges=11, method="truss", connected=True)
    assert set(forest.edges) == set(nx.maximum_spanning_tree(graph).edges)


@pytest.mark.parametrize("kind", [{}, {"directed": True}, {"distances": True}, {"bipartite": True}], ids=str)
def test_drop_isolated_keeps_the_edges_and_the_attributes(kind, device):
    source = nx.DiGraph() if "directed" in kind else nx.Graph()
    source.add_nodes_from((node, {"name": node.upper(), "bipartite": int(node in "bd")}) for node in "edcba")
    source.add_weighted_edges_from(edge for edge in TAILED if edge[:2] != ("a", "c"))
    graph = gpucn.Graph(source, attributes=True, **kind)
    whole = gpucn.backbone(graph, **TWO_HEAVIEST).to_networkx()
    whole.remove_nodes_from(list(nx.isolates(whole)))
    small = gpucn.backbone(graph, drop_isolated=True, **TWO_HEAVIEST)
    assert small.n_nodes == 3
    assert nx.utils.graphs_equal(small.to_networkx(), whole)


def test_drop_isolated_in_each_kind_of_input():
    igraph, networkit = map(pytest.importorskip, ("igraph", "networkit"))

    def small(graph):
        return gpucn.backbone(graph, drop_isolated=True, **TWO_HEAVIEST)

    source = nx.Graph([(u, v, {"weight": w}) for u, v, w in TAILED])
    assert small(TAILED) == TAILED[:2]
    assert len(small(pd.DataFrame(TAILED, columns=["source", "target", "weight"]))) == 2
    assert list(small(source)) == small(igraph.Graph.TupleList(TAILED, weights=True)).vs["name"] == list("abc")
    assert list(small(networkit.nxadapter.nx2nk(source, "weight")).iterNodes()) == [0, 1, 2]
    table = nx.to_pandas_adjacency(source)
    assert small(table[list("edcba")]).to_dict() == table.loc[list("abc"), list("abc")].replace(3, 0).to_dict()
    for by_position in (table.to_numpy(), sp.csr_array(table), igraph.Graph.Ring(4)):
        with pytest.raises(gpucn.InputError, match="known by their positions"):
            small(by_position)


def test_the_shares_kept(tmp_path):
    graph = gpucn.Graph(TAILED, nodes=list("abcdez"))
    table = gpucn.compare(graph, {"top": TAILED[:2], "doubled": [(u, v, 2 * w) for u, v, w in TAILED[:2]]})
    assert table.loc[["weight_kept", "nodes_kept"], ["top", "doubled"]].to_numpy() == pytest.approx(
        np.full((2, 2), 0.6)
    )
    graph.write(path := tmp_path / "graph.graphml")
    result = run("backbone", path, "--edges", 2, "--method", "weight", "--drop-isolated")
    assert "kept            60% of the weight and 60% of the nodes" in result.stderr
    assert "warning" not in result.stderr
    assert triples(gpucn.read(io.StringIO(result.stdout))) == TAILED[:2]


def test_the_picture_shows_the_backbone_clearly():
    pytest.importorskip("matplotlib")
    flights = gpucn.read(gpucn.datasets.path("flights"))
    figure = gpucn.plot.backbone(flights, gpucn.backbone(flights, keep=0.1), name="disparity")
    assert figure.get_suptitle() == "disparity keeps 10% of the edges, 32% of the weight and 64% of the nodes"
    lines, dots = figure.axes[1].collections
    assert len(lines.get_segments()) == 268
    assert np.median(lines.get_alpha()) > 0.5
    assert (dots.get_alpha() == 1).sum() == 178
