"""The backend gives what NetworkX gives: values, types, order and errors."""

import inspect
import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from itertools import islice, product
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

from gpucn.integrations.networkx import LIMITS, backend

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*conversions to backend graphs are saved to cache")

SCORES = [nx.jaccard_coefficient, nx.adamic_adar_index, nx.resource_allocation_index]


def tangle(seed, n=24):
    """Self-loops, leaves, isolated nodes, odd weights, and ids of several types in no order."""
    rng = np.random.default_rng(seed)
    ids = [[i, f"n{i}", (i, "x"), i + 0.5, frozenset([i])][i % 5] for i in rng.permutation(n).tolist()]
    graph = nx.Graph()
    graph.add_nodes_from(ids)
    for u, v in rng.integers(n - 2, size=(int(rng.integers(10, 120)), 2)):
        graph.add_edge(ids[u], ids[v], weight=[0, -1, "heavy", np.nan][u % 4])
    graph.add_edges_from((node, node) for node in ids[1::4])
    return graph


GRAPHS = {
    "null": nx.Graph(),
    "no edges": nx.empty_graph(3),
    "one loop": nx.Graph([(0, 0)]),
    "star": nx.star_graph(4),
    "karate": nx.karate_club_graph(),
    "view": nx.les_miserables_graph().subgraph(list(nx.les_miserables_graph())[::-2]),
    "undirected view": nx.gnp_random_graph(15, 0.3, seed=0, directed=True).to_undirected(as_view=True),
    **{f"tangle {seed}": tangle(seed) for seed in range(6)},
}
each_graph = pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)


def outcome(function, *args, **kwargs):
    """A result with its types and order, or the error, with whatever an iterator gave before it."""
    found = []
    try:
        result = function(*args, **kwargs)
        found.append("iterator" if isinstance(result, Iterator) else type(result))
        if isinstance(result, Iterator):
            for u, v, score in result:
                found.append((repr(u), repr(v), type(score), score))
        else:
            found.append(repr(result))  # which tells 0 from 0.0, and holds every bit
    except Exception as error:
        found.append(repr(error))
    return found


def check(function, *args, **kwargs):
    ours, theirs = (outcome(function, *args, **kwargs, backend=name) for name in ("gpucn", "networkx"))
    if function in SCORES[1:]:  # NetworkX adds in the order of a set
        theirs = [(*row[:3], pytest.approx(row[3], rel=1e-14)) if type(row) is tuple else row for row in theirs]
    assert ours == theirs


@each_graph
def test_triangles_and_clustering(graph, device):
    graph.__networkx_cache__.clear()
    some = list(graph)[::-3]
    check(nx.transitivity, graph)
    for nodes in [None, *some[:3], some, [*some, "absent", *some], set(some), [], "absent", 999, [[1]], [1.0]]:
        check(nx.triangles, graph, nodes)
        check(nx.clustering, graph, nodes=nodes)
        for count_zeros in (True, False):
            check(nx.average_clustering, G=graph, nodes=nodes, count_zeros=count_zeros)
    assert nx.clustering(graph, iter(some), backend="gpucn") == nx.clustering(graph, iter(some))


@each_graph
@pytest.mark.parametrize("function", SCORES, ids=lambda function: function.__name__)
def test_link_scores(graph, function):
    distinct = [[u, v] for u, v in product(graph, repeat=2) if u != v]
    for pairs in [None, [], distinct, graph.edges, [*distinct[:3], (1, 2, 3)], [("absent", 0)], [(0, [])], 5]:
        check(function, graph, pairs)
    for node in graph:  # apart, since Adamic-Adar divides by zero for the neighbour of a leaf
        check(function, graph, ebunch=[*distinct[:2], (node, node)])


def truss_in_full(graph, k, backend):
    truss = nx.k_truss(graph, k, backend=backend)
    assert not any(data is graph.nodes[node] for node, data in truss.nodes(data=True))
    assert not any(data is graph.edges[u, v] for u, v, data in truss.edges(data=True))
    return type(truss), truss.graph, list(truss.nodes(data=True)), list(truss.adjacency())


@each_graph
def test_k_truss(graph):
    loopless = nx.restricted_view(graph, [], list(nx.selfloop_edges(graph)))
    for subject, k in product((graph, loopless, nx.Graph(loopless)), (0, 3, 3.5, 4, 6, 99, "three")):
        check(truss_in_full, subject, k)


def test_pairs_may_be_an_array():
    check(nx.jaccard_coefficient, GRAPHS["karate"], np.array([[0, 1], [33, 2]]))


def test_an_iterator_of_pairs_is_scored_as_their_list_is():
    graph = nx.path_graph(3)
    assert list(nx.jaccard_coefficient(graph, iter([(0, 2)]), backend="gpucn")) == [(0, 2, 1.0)]


def test_scores_are_lazy():
    graph = nx.path_graph(50_000)  # over a billion pairs
    ours, theirs = (list(islice(nx.jaccard_coefficient(graph, backend=name), 1000)) for name in ("gpucn", "networkx"))
    assert ours == theirs


def test_changes_reach_the_results_through_the_cache_and_through_views():
    graph = nx.path_graph(4)
    view = graph.subgraph([0, 1, 2])
    assert [nx.triangles(g, 0, backend="gpucn") for g in (graph, view)] == [0, 0]
    graph.add_edge(0, 2)
    assert [nx.triangles(g, 0, backend="gpucn") for g in (graph, view)] == [1, 1]
    assert nx.triangles(pickle.loads(pickle.dumps(graph)), backend="gpucn") == {0: 1, 1: 1, 2: 1, 3: 0}


def test_a_converted_graph_dispatches_by_itself():
    graph = GRAPHS["karate"]
    converted = backend.convert_from_nx(graph)
    assert nx.triangles(converted) == nx.triangles(graph)
    assert backend.convert_to_nx(converted) is graph


@pytest.mark.parametrize(
    ("kind", "weight", "reason"),
    [(nx.DiGraph, None, "directed"), (nx.MultiGraph, None, "multigraphs"), (nx.Graph, "weight", "weighted")],
)
@pytest.mark.parametrize("function", [nx.clustering, nx.average_clustering], ids=lambda function: function.__name__)
def test_it_declines_with_a_reason(function, kind, weight, reason, caplog):
    graph = kind(GRAPHS["karate"])
    with caplog.at_level(logging.DEBUG, "networkx"), pytest.raises(NotImplementedError):
        function(graph, None, weight, backend="gpucn")
    assert reason in caplog.text.partition("because: gpucn")[2]
    theirs = outcome(function, graph, weight=weight)
    with nx.config(backend_priority=["gpucn"]):
        assert outcome(function, graph, weight=weight) == theirs


def test_by_priority_it_takes_only_the_calls_that_repay_it():
    def is_taken(function, graph, *args):
        graph.__networkx_cache__.clear()
        with nx.config(backend_priority=["gpucn"]):
            function(graph, *args)
        return "gpucn" in graph.__networkx_cache__.get("backends", {})

    large, small, sparse = nx.gnm_random_graph(1000, 12_000, seed=0), nx.karate_club_graph(), nx.path_graph(500)
    assert is_taken(nx.triangles, large)
    assert backend.should_run("k_truss", (large, 3), {}) is True
    assert "too small" in backend.should_run("k_truss", (sparse, 3), {})
    assert is_taken(nx.jaccard_coefficient, large, large.edges)
    assert is_taken(nx.jaccard_coefficient, sparse)
    assert not is_taken(nx.triangles, small)
    assert not is_taken(nx.triangles, sparse)
    assert not is_taken(nx.clustering, large, 7)
    assert not is_taken(nx.jaccard_coefficient, large, [(1, 2)])


@pytest.mark.parametrize("name", LIMITS)
def test_signatures_match_and_networkx_documents_the_limits(name):
    ours, theirs = (
        [(p.name, p.default) for p in inspect.signature(getattr(home, name)).parameters.values()]
        for home in (backend, nx)
    )
    assert ours == [parameter for parameter in theirs if not parameter[0].startswith("backend")]
    assert LIMITS[name] in getattr(nx, name).__doc__


def test_importing_networkx_loads_only_the_names_of_the_backend():
    script = "import sys, networkx; print(*(m for m in sys.modules if m.startswith(('gpucn', 'numpy', 'numba'))))"
    loaded = subprocess.run([sys.executable, "-W", "error", "-c", script], capture_output=True, text=True, check=True)
    assert sorted(loaded.stdout.split()) == ["gpucn", "gpucn.integrations", "gpucn.integrations.networkx"]


@pytest.mark.slow
def test_the_tests_of_networkx_itself(tmp_path):
    """With no fallback, NetworkX marks a declined call as an expected failure, so a pass is the backend's own."""
    modules = [f"networkx.algorithms.tests.test_{name}" for name in ("cluster", "link_prediction")]
    command = [sys.executable, "-m", "pytest", "-q", "--junitxml=report.xml", "--pyargs", *modules]
    environment = os.environ | {"NETWORKX_TEST_BACKEND": "gpucn", "NETWORKX_FALLBACK_TO_NX": ""}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr

    passed, declined = set(), []
    wanted = {"Triangles", "Clustering", "AverageClustering", "Transitivity"}
    wanted |= {"JaccardCoefficient", "AdamicAdarIndex", "ResourceAllocationIndex"}
    for case in ElementTree.parse(tmp_path / "report.xml").iter("testcase"):
        if (group := case.get("classname").rpartition(".Test")[2]) in wanted:
            passed.add(group) if case.find("skipped") is None else declined.append(case.get("name"))
    assert passed == wanted
    assert [name for name in declined if "signed" not in name] == []  # those have weights
