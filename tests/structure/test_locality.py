"""Renumbering a large graph for the cache. The limits are lowered, so that a small graph takes that path."""

import numpy as np
import pytest
import scipy.sparse as sp

import gpucn
from gpucn.structure import locality
from tests.helpers import dense_error, labels


@pytest.fixture(autouse=True)
def small_cache(monkeypatch):
    monkeypatch.setattr(locality, "LEAST_NODES", 0)
    monkeypatch.setattr(locality, "LEAST_NODES_FOR_COUNTING", 0)
    monkeypatch.setattr(locality, "NEAR", 30)


def communities(seed, shuffled=True):
    """Twelve weighted groups of 30, and some isolated nodes."""
    rng = np.random.default_rng(seed)
    upper = sp.triu(gpucn.generators.planted_partition([30] * 12, 0.8, 0.002, rng=seed).to_scipy(), format="csr")
    upper.data = rng.lognormal(size=upper.nnz)
    upper.resize(370, 370)
    order = rng.permutation(370) if shuffled else np.arange(370)
    return sp.csr_array(upper + upper.T)[order][:, order]


@pytest.mark.parametrize("seed", range(3))
def test_the_new_numbers_bring_neighbours_close_and_keep_the_graph(seed):
    matrix = communities(seed)
    edges = gpucn.Graph(matrix)._edges
    numbers = locality.local_numbers(edges)
    assert sorted(numbers) == list(range(370))
    moved = locality.renumbered(edges, numbers)
    assert np.mean(moved.v - moved.u < 30) > 2 * np.mean(edges.v - edges.u < 30)
    assert (moved.matrix(moved.per_entry(moved.w))[numbers][:, numbers] != matrix).nnz == 0
    pattern = (matrix.toarray() > 0) * 1
    source, target, count = gpucn.common_neighbors(matrix).to_numpy().T
    assert np.array_equal(count, (pattern @ pattern)[source, target])


def test_a_graph_that_is_in_order_or_has_no_clusters_is_left_alone():
    for graph in (gpucn.Graph(communities(0, shuffled=False)), gpucn.generators.inhomogeneous(0.05, 1000, rng=0)):
        assert locality.local_numbers(graph._edges) is None


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("size", [{"edges": 2500}, {"max_error": 0.5}])
def test_the_result_is_about_the_callers_graph(size, weighted):
    matrix = communities(4) if weighted else (communities(4) > 0) * 1.0
    assert locality.local_numbers(gpucn.Graph(matrix)._edges) is not None
    small = gpucn.sparsify(matrix, rng=0, **size)
    assert small.nnz == 2 * size.get("edges", small.nnz / 2) < matrix.nnz
    assert matrix[small.nonzero()].all()
    assert np.array_equal(labels(small), labels(matrix))
    assert dense_error(matrix, small) <= 0.5


def test_no_edges_and_the_callers_own_scores():
    graph = gpucn.Graph(communities(5))
    assert gpucn.sparsify(graph, edges=0, connected=False).n_edges == 0
    scores = np.where(np.arange(graph.n_edges) < 500, np.inf, 1.0)
    small = gpucn.sparsify(graph, edges=1000, score=scores, rng=0)
    assert gpucn.lookup(small, graph.to_frame()[:500]).all()
