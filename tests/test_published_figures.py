"""Figures from the papers."""

import numpy as np
import pytest

import gpucn
from tests.helpers import random_matrix

ACCURACY = [  # Ribeiro (2025), Tables 5.2 and 5.3: n, p, and the percentages by vertices and by edges
    (1000, 0.1, 18.33, 30.73),
    (1000, 0.3, 54.58, 52.39),
    (1000, 0.5, 85.35, 66.9),
    (1000, 0.7, 98.79, 74.86),
    (1000, 0.9, 99.99, 80.77),
    (500, 0.5, 83.09, 81.15),
    (2000, 0.5, 86.79, 52.44),
    (4000, 0.5, 88.07, 40.01),
]


@pytest.mark.parametrize(("n", "p", "by_vertices", "by_edges"), ACCURACY)
def test_the_share_of_pairs_estimated_within_a_tenth(n, p, by_vertices, by_edges):
    matrix = random_matrix(np.random.default_rng(0), n, p).astype(np.float32)
    graph, exact = gpucn.Graph(matrix), np.triu(matrix @ matrix, 1)
    for sampler, threshold, published in (("vertex", 0.7, by_vertices), ("edge", 0.04, by_edges)):
        options = {"sampler": sampler, "epsilon": 0.1, "threshold": threshold, "normalized": True, "bound": "heuristic"}
        samples, shares = gpucn.pair_sample_size(graph, **options), []
        for seed in range(3 if n <= 1000 else 1):
            found = gpucn.estimate_pairs(graph, samples=samples, sampler=sampler, rng=seed)
            true = exact[found["source"], found["target"]]
            shares.append(
                100 * np.count_nonzero(np.abs(found["estimate"] - true) <= 0.1 * true) / np.count_nonzero(exact)
            )
        assert np.mean(shares) == pytest.approx(published, abs=2)


def test_the_wedges_of_gowalla(data):
    graph = gpucn.read(data / "social/gowalla.txt.gz")
    assert gpucn.summary(graph)["max_degree"] == 14_730
    assert gpucn.estimate_pairs(graph, samples=1, rng=0)["estimate"].tolist() == [290_400_040]
