"""Clusters, their cuts, and the estimate of detours."""

import numpy as np
import pytest
import scipy.linalg

import gpucn
from gpucn.core import to_host
from gpucn.structure import cuts, detours
from tests.helpers import clique, dense_error, random_matrix

pytestmark = pytest.mark.usefixtures("device")


def hanging_communities(rng, count=6, size=14, core=50):
    """Cliques whose only way out is through node 0, which is linked to everything."""
    matrix = scipy.linalg.block_diag(random_matrix(rng, core, 0.5), *[clique(size)] * count)
    matrix[0, 1:] = matrix[1:, 0] = 1
    return matrix, [np.arange(start, start + size) for start in range(core, len(matrix), size)]


def test_a_community_on_a_hub_keeps_its_cut_on_every_seed(device):
    matrix, communities = hanging_communities(np.random.default_rng(0))
    for seed in range(30 if device == "cpu" else 2):
        small = gpucn.sparsify(matrix, degree=7, rng=seed)
        assert [small[0, members].sum() for members in communities] == pytest.approx([14] * 6, rel=0.1)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_tree_holds_the_true_cut_of_each_cluster(device, weighted):
    rng = np.random.default_rng(0)
    matrix, communities = hanging_communities(rng)
    if weighted:
        matrix = matrix * random_matrix(rng, len(matrix), 1, lambda count: rng.uniform(1, 2, count))
    edges = gpucn.Graph(scipy.linalg.block_diag(matrix, np.zeros((2, 2)), clique(3))).to(device)._edges
    parent, cut = map(to_host, cuts.cut_tree(edges, detours.common_neighbor_bound(edges)))
    inside = np.eye(len(parent) + 1, edges.n, dtype=bool)
    for number, above in enumerate(parent):
        assert above > max(number, edges.n - 1)
        inside[above] |= inside[number]
    inside = inside[: len(parent), : len(matrix)]
    assert cut[edges.n :] == pytest.approx([matrix[members][:, ~members].sum() for members in inside[edges.n :]])
    found = {tuple(np.flatnonzero(members)) for members in inside}
    assert sum(tuple(members) in found for members in communities) >= 5


def test_sampled_detours_are_unbiased_and_exact_for_short_rows(device, monkeypatch):
    monkeypatch.setattr(detours, "EXACT_WORK_WEIGHTED", 0)
    rng = np.random.default_rng(0)
    n = 200 if device == "cpu" else 90
    matrix = random_matrix(rng, n, 0.95, lambda count: rng.lognormal(0, 1, count))
    matrix[:5, 30:] = matrix[30:, :5] = 0
    edges = gpucn.Graph(matrix).to(device)._edges
    u, v = to_host(edges.u), to_host(edges.v)
    exact = (matrix[u] * matrix[v] / np.maximum(matrix[u] + matrix[v], 1e-300)).sum(axis=1)
    bounds = np.array([to_host(detours.estimated_bound(edges, seed)) for seed in range(8 if device == "cpu" else 1)])
    ratios = matrix[u, v] * (1 / bounds - 1) / exact
    assert ratios[:, u < 5] == pytest.approx(1)
    assert ratios.mean() == pytest.approx(1, abs=0.02)
    assert 0.02 < ratios[:, u >= 5].std() < 0.2


def test_the_default_score_reads_a_bounded_sample_of_a_dense_graph(monkeypatch):
    backend, sizes = gpucn.Graph([(0, 1)])._edges.backend, []
    sampled = backend.sampled_detours
    monkeypatch.delattr(backend, "detours")
    monkeypatch.setattr(backend, "sampled_detours", lambda *a: sizes.append(np.diff(a[-1].indptr)) or sampled(*a))
    points = np.random.default_rng(0).random((400, 2))
    kernel = np.exp(-20 * ((points - points[:, None]) ** 2).sum(axis=2)) * clique(400)
    assert dense_error(kernel, gpucn.sparsify(kernel, degree=20, rng=0, device="cpu")) < 0.5
    assert sizes[0].mean() < 1.02 * detours.SAMPLE_SIZE
