"""The compiled plan, draw and fit equal their plain NumPy versions, and the scores their definitions."""

import numpy as np
import pytest
import scipy.linalg

import gpucn
from gpucn.core import move, to_host
from gpucn.sampling.inclusion import probabilities
from gpucn.sparsification.fit import fit_weights
from gpucn.sparsification.leverage import cut_score
from gpucn.sparsification.plan import make_plan
from gpucn.sparsification.rounds import balanced_draw
from tests.helpers import random_matrix
from tests.sparsification import plain_sparsifier as plain


def communities(seed, between=0.03):
    """Dense groups of several sizes with a few edges between them, and an isolated node. Odd seeds have weights."""
    rng = np.random.default_rng(seed)
    weights = (lambda count: rng.lognormal(0, 1.5, count)) if seed % 2 else None
    inside = scipy.linalg.block_diag(*(random_matrix(rng, n, 0.7, weights) for n in rng.integers(8, 30, 5)))
    return np.pad(np.maximum(inside, random_matrix(rng, len(inside), between, weights)), (0, 1))


def on_host(edges):
    edges = edges.to("cpu")
    return edges.u, edges.v, edges.weights()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("keep", [0.2, 0.6])
def test_the_plan_the_draw_and_the_fit(seed, keep, device):
    edges = gpucn.Graph(communities(seed))._edges.to(device)
    budget = round(keep * len(edges))
    scores, tree = cut_score(edges, seed)
    p = probabilities(scores, budget)
    real = make_plan(edges, p, tree)
    planned = plain.make_plan(*on_host(edges), to_host(p), plain.members_of_sets(edges.n, to_host(tree.parent)))
    assert keep > 0.5 or real.n_sets > edges.n  # some clusters are balanced
    assert 1 / to_host(real.cuts.inverse) == pytest.approx(planned.cut)
    assert to_host(real.cuts.mean_share) == pytest.approx(planned.mean_share, abs=1e-7)

    kept = plain.draw(planned, budget, seed)
    assert to_host(balanced_draw(real, budget, seed)).tolist() == kept.tolist()

    factors = to_host(fit_weights(real, move(kept, device)).factors)
    assert factors * planned.w[kept] == pytest.approx(plain.fit_weights(planned, kept), rel=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_the_scores_by_cuts_and_by_degree(seed, device):
    matrix = communities(seed, between=0.004)
    edges = gpucn.Graph(matrix)._edges
    u, v, w = on_host(edges)
    strength = matrix.sum(axis=1)
    by_degree = w / strength[u] + w / strength[v]
    assert gpucn.sampling_scores(matrix, "degree")["score"].to_numpy() == pytest.approx(by_degree)

    detours = matrix[u] * matrix[v] / np.maximum(matrix[u] + matrix[v], 1e-300)
    upper = w / (w + detours.sum(axis=1))
    members = plain.members_of_sets(edges.n, cut_score(edges, 0)[1].parent)
    leaves = members[u] != members[v]
    by_cuts = np.maximum(by_degree, w / np.where(leaves, w @ leaves, np.inf).min(axis=1))
    assert (by_cuts > by_degree).any()
    wanted = upper**0.25 * np.minimum(by_cuts, upper) ** 0.75
    assert gpucn.sampling_scores(matrix, "cuts", rng=0)["score"].to_numpy() == pytest.approx(wanted)
