"""Each row of `compare` against NetworkX or dense algebra, and the report as a whole."""

import json
import math
import random
import re

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.stats import spearmanr
from sklearn.metrics import adjusted_rand_score

import gpucn
from gpucn.comparison import hops, tables
from gpucn.comparison.clusters import clusters
from gpucn.spectral import eigenvalues
from tests.commands import SMALL, run
from tests.helpers import DW, D, clique, dense_error, grid, random_matrix


def groups(count, size, inside, across):
    graph = nx.planted_partition_graph(count, size, inside, across, seed=0)
    weights = np.random.default_rng(0).uniform(1, 3, len(graph.edges)).tolist()
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights)), "weight")
    return graph


def lowest(matrix):
    matrix = sp.csr_array(matrix)
    values = np.linalg.eigvalsh(sp.csgraph.laplacian(matrix, normed=True).toarray())
    return values[sp.csgraph.connected_components(matrix)[0] :][:16]


def independent_rows(graph, small):
    """The planted groups are so clear that any method finds them."""
    blocks = graph.graph["partition"]
    pair = graph, small
    before, after = map(nx.to_numpy_array, pair)
    count = min(100, len(graph) // 2)
    tops = [
        set(sorted(rank, key=rank.get)[-count:]) for rank in (nx.pagerank(g, tol=1e-12, max_iter=999) for g in pair)
    ]
    near, far = (dict(nx.shortest_path_length(g)) for g in pair)
    cuts = np.array([[nx.cut_size(g, block, weight="weight") for block in blocks] for g in pair])
    heavy = sorted(graph.edges(data="weight"), key=lambda edge: -edge[2])[: math.ceil(len(graph.edges) / 100)]
    found = nx.community.louvain_communities(small, seed=0)
    return {
        "edges": len(small.edges),
        "components": nx.number_connected_components(small),
        "isolated_nodes": nx.number_of_isolates(small),
        "nodes_kept": 1 - nx.number_of_isolates(small) / len(graph),
        "weight_kept": before[after > 0].sum() / before.sum(),
        "spectral_error": dense_error(before, after),
        "low_eigenvalues": np.median(abs(lowest(after) / lowest(before) - 1)),
        "cuts": np.median(abs(cuts[1] / cuts[0] - 1)),
        "strengths": spearmanr(before.sum(axis=1), after.sum(axis=1))[0],
        "degrees": spearmanr((before > 0).sum(axis=1), (after > 0).sum(axis=1))[0],
        "pagerank": len(tops[0] & tops[1]) / count,
        "hop_stretch": np.mean([hops / near[a][b] for a in far for b, hops in far[a].items() if hops]),
        "clustering": nx.average_clustering(small) / nx.average_clustering(graph),
        "heavy_edges": np.mean([small.has_edge(u, v) for u, v, _ in heavy]),
        "communities": nx.community.modularity(graph, found) / nx.community.modularity(graph, blocks),
        "community_agreement": adjusted_rand_score(label_of(graph, blocks), label_of(graph, found)),
        "cuts_by_size": np.quantile(abs(cuts[1] / cuts[0] - 1), 0.5, method="lower"),  # the blocks are equally large
    }


def label_of(graph, communities):
    return [next(number for number, members in enumerate(communities) if node in members) for node in graph]


def test_each_row_equals_an_independent_answer(device):
    graph = groups(4, 15, 0.9, 0.03)
    with gpucn.options(device="cpu"):
        others = {"sparse": gpucn.sparsify(graph, keep=0.7, rng=0), "split": gpucn.backbone(graph, keep=0.7)}
    others["split"].remove_edges_from(list(others["split"].edges([3, 20])))
    others["heavier"] = others["split"].copy()
    nx.set_edge_attributes(others["heavier"], 7.0, "weight")
    table = gpucn.compare(graph, others, rng=0)
    assert list(table) == [*others, "perfect", "meaning"]
    for name, small in others.items():
        assert table[name].drop("spreading").to_dict() == pytest.approx(independent_rows(graph, small)), name


@pytest.mark.parametrize("sources", [1, hops.MOST_SOURCES])
def test_the_hops_from_all_sources_equal_scipys(sources, monkeypatch):
    monkeypatch.setattr(hops, "WORK_PER_CALL", 50)
    matrix = nx.to_scipy_sparse_array(nx.disjoint_union(nx.gnm_random_graph(80, 90, seed=0), nx.lollipop_graph(9, 40)))
    chosen = np.random.default_rng(0).permutation(matrix.shape[0])[:sources]
    expected = sp.csgraph.shortest_path(matrix.toarray(), indices=chosen).T
    assert np.array_equal(hops.hop_counts(gpucn.Graph(matrix).to_scipy(), chosen), np.nan_to_num(expected, posinf=0))


def test_a_larger_graph_has_a_top_100_and_sampled_sources():
    graph = groups(4, 55, 0.3, 0.01)
    small = gpucn.sparsify(graph, keep=0.7, rng=0)
    found, wanted = (
        gpucn.compare(graph, small, rng=0)["small"].drop("spreading").to_dict(),
        independent_rows(graph, small),
    )
    assert found.pop("hop_stretch") == pytest.approx(wanted.pop("hop_stretch"), rel=0.02)
    assert found == pytest.approx(wanted)


def wide_weights():
    upper = sp.triu(grid(21, 21), format="csr")
    upper.data = np.random.default_rng(0).lognormal(0, 5, upper.nnz)
    return upper + upper.T


@pytest.mark.parametrize(
    "matrix",
    [
        random_matrix(np.random.default_rng(0), 500, 0.006),
        grid(21, 21),
        wide_weights(),
        clique(410),
        grid(2, 400),
        sp.kron(sp.eye_array(150), clique(3)),
        nx.to_scipy_sparse_array(nx.balanced_tree(3, 6))[:500, :500],
    ],
    ids=["pieces", "grid", "wide weights", "clique", "ladder", "triangles", "tree"],
)
def test_the_iterations_find_the_low_eigenvalues_with_their_copies(matrix):
    edges = gpucn.Graph(matrix)._edges
    assert np.count_nonzero(edges.degrees()) > eigenvalues.DENSE_NODES
    assert eigenvalues.low_eigenvalues(edges) == pytest.approx(lowest(matrix), rel=1e-3)


def test_eigenvalues_that_do_not_settle_are_said(monkeypatch):
    monkeypatch.setattr(eigenvalues, "MOST_SWEEPS", 2)
    with pytest.warns(gpucn.ConvergenceWarning, match="lowest eigenvalues are unknown"):
        assert np.isnan(eigenvalues.low_eigenvalues(gpucn.Graph(wide_weights())._edges)).any()


def test_the_clusters_are_as_good_as_networkxs():
    graph = nx.les_miserables_graph()
    found = nx.utils.groups(dict(zip(graph, clusters(gpucn.Graph(graph)._edges)))).values()
    theirs = nx.community.louvain_communities(graph, seed=0)
    assert nx.community.modularity(graph, found) > nx.community.modularity(graph, theirs) - 0.01


@pytest.mark.parametrize(
    "graph",
    [
        [],
        np.zeros((3, 3)),
        [(0, 1)],
        DW,
        clique(6),
        grid(21, 21),
        wide_weights(),
        [(u, v, w * 2e307) for u, v, w in DW],
    ],
    ids=["null", "no edges", "edge", "small", "clique", "grid", "wide weights", "huge weights"],
)
def test_an_equal_copy_is_perfect(graph):
    shuffled = gpucn.Graph(graph).to_frame().sample(frac=1, random_state=0)
    table = gpucn.compare(graph, shuffled)
    assert table["small"].to_dict() == pytest.approx(table["perfect"].to_dict(), abs=1e-12)


def test_the_report_fails_a_rewired_graph_that_has_the_same_degrees():
    graph = nx.planted_partition_graph(20, 15, 0.9, 0.005, seed=0)
    rewired = nx.double_edge_swap(graph.copy(), 3000, 10**6, seed=0)
    table = gpucn.compare(graph, {"rewired": rewired, "ours": gpucn.sparsify(graph, keep=0.7, rng=0)}, rng=0)
    bad, good = table["rewired"], table["ours"]
    assert bad["degrees"] == bad["strengths"] == 1
    assert min(bad[["spectral_error", "low_eigenvalues", "cuts"]]) > 2
    assert max(bad[["clustering", "communities"]]) < 0.2
    assert max(good[["low_eigenvalues", "cuts"]]) < 0.1 < 0.95 < good["communities"]
    assert "heavy_edges" not in table.index


def test_an_empty_result_gets_no_credit():
    graph = nx.barabasi_albert_graph(40, 3, seed=0)  # its hubs come first in node order
    found = gpucn.compare(graph, [], rng=0)["small"]
    assert found[["spectral_error", "low_eigenvalues", "cuts", "pagerank"]].tolist() == [1, 1, 1, 0.5]
    assert found[["degrees", "hop_stretch"]].isna().all()


def test_a_size_runs_each_method_as_its_own_function_does():
    graph = gpucn.Graph(groups(3, 12, 0.8, 0.1))
    state = random.getstate()
    table = gpucn.compare(graph, keep=0.4, rng=3)
    names = ["weight", "disparity", "nearest", "local_similarity", "local_degree", "simmelian", "truss"]
    others = {"sparsify": gpucn.sparsify(graph, keep=0.4, rng=3)}
    others |= {name: gpucn.backbone(graph, keep=0.4, method=name) for name in names}
    split = [name for name in names if not nx.is_connected(others[name].to_networkx())]
    others |= {f"{name}_connected": gpucn.backbone(graph, keep=0.4, method=name, connected=True) for name in split}
    assert 0 < len(split) < len(names)
    assert table.drop(columns="uniform").equals(gpucn.compare(graph, others, rng=3))
    named = ["uniform", f"{split[0]}_connected"]
    assert gpucn.compare(graph, keep=0.4, methods=named, rng=3).iloc[:, :-2].equals(table[named])
    assert random.getstate() == state
    assert list(gpucn.compare(grid(4, 4), edges=8))[:-2] == ["sparsify", "local_degree", "uniform"]


def test_lengths_sides_and_column_names_hold_for_the_small_graphs():
    as_weights = gpucn.compare([(u, v, 1 / w) for u, v, w in DW], [(u, v, 1 / w) for u, v, w in DW[1:]], rng=0)
    assert gpucn.compare(DW, DW[1:], distances=True, rng=0).drop("length_stretch").equals(as_weights)
    table = gpucn.Graph(DW).to_frame().set_axis(["a", "b", "c"], axis=1)[["c", "b", "a"]]
    found = gpucn.compare(table, {1: table, 2: table[1:]}, source="a", target="b", weight="c", bipartite=True)
    assert found.loc[["edges", "components"], [1, 2]].to_numpy().tolist() == [[6, 5], [2, 3]]


@pytest.mark.parametrize(
    ("others", "keywords", "message"),
    [
        (None, {}, "or a size such as keep=0.2"),
        (None, {"edges": 2, "methods": ["truss_connected"]}, "cannot keep the components with 2 edges"),
        (D, {"keep": 0.5}, "either small graphs or keep=, not both"),
        (None, {"keep": 0.5, "methods": ["best"]}, "choose from sparsify, weight"),
        (None, {"keep": 0.5, "methods": []}, "at least one"),
        ({}, {}, "no small graph"),
        ({"perfect": D}, {}, "another name"),
        ({"good": D, "bad": [(0, 9)]}, {}, "^bad: .*the node 9"),
        ([(0, 1, -1)], {}, "negative weights"),
    ],
)
def test_bad_input(others, keywords, message):
    with pytest.raises(gpucn.InputError, match=message):
        gpucn.compare(D, others, **keywords)


@pytest.mark.parametrize("small", ["small.csv", gpucn.Graph(D), nx.Graph(D), clique(3)])
def test_a_list_of_graphs_is_told_to_be_a_dict(small):
    with pytest.raises(gpucn.InputError, match="several small graphs as a dict"):
        gpucn.compare(D, [small, small])


def test_a_graph_that_fell_apart_does_not_win_on_distances():
    table = gpucn.compare(clique(4), {"edge": [(0, 1)], "path": [(0, 1), (1, 2), (2, 3)]})
    assert table.loc["hop_stretch", "edge"] == 1
    assert tables.best_names(table, "hop_stretch") == ["path"]


def test_the_command(save, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")  # the meanings then stand beside the values
    (tmp_path / "other").mkdir()
    original = save(SMALL)
    files = save("a b\nb c\nc d\n", "path.txt"), save("a b 2\n", "x.txt"), save(SMALL, "other/x.txt")
    facts = json.loads(run("compare", original, *files, "--json", "--seed", 0).stdout)
    assert list(facts) == ["path.txt", str(files[1]), str(files[2]), "perfect", "meaning"]
    assert facts["path.txt"] == gpucn.compare(original, files[0], rng=0)["small"].to_dict()
    assert json.loads(run("compare", original, "-", "--json", stdin="").stdout)["-"]["hop_stretch"] is None

    brief = run("compare", gpucn.datasets.path("flights"), "--keep", "20%", "--seed", 0).stdout.splitlines()
    assert brief[0].startswith("For cuts")
    assert len(brief) < 28
    assert "sparsify" in (header := brief[brief.index("") + 1].split())
    assert "truss" not in header
    result = run("compare", "-", "--keep", "75%", "--method", "sparsify", "--method", "truss", "--full", stdin=SMALL)
    assert re.search(
        r"\n +sparsify +truss +perfect\nedges +3 +3 +4 +number of edges\ncomponents +1\* +2 +1 ", result.stdout
    )
    assert re.fullmatch(
        r"columns +source 0, target 1, no weight .*\nreading .*\nseed +\d+\n",
        re.sub("note: compiling.*\n", "", result.stderr),
    )
    narrow = tables.as_text(gpucn.compare(D, D[1:]), 80).splitlines()
    assert (max(map(len, narrow)) <= 80, narrow[-1].split()[:2]) == (True, ["spreading", "size"])
    for arguments, message in [
        (["missing.csv"], "a size such as --keep 0.2"),
        (["missing.csv", "small.csv", "--keep", 1], "either small graphs or --keep"),
        (["missing.csv", "--keep", 1, "--method", "best"], "--method best is not known"),
        (["-", "-"], "only one of the graphs"),
    ]:
        result = run("compare", *arguments)
        assert (result.exit_code, message in result.stderr) == (2, True)


def test_it_does_not_forecast_what_it_measures(caplog):
    gpucn.compare(D, edges=4, methods=["sparsify"], rng=0)
    assert "may be near 1" not in caplog.text
    gpucn.sparsify(D, edges=4, rng=0)
    assert "may be near 1" in caplog.text
