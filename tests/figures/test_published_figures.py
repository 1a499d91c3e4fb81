"""Figures from the papers."""

import numpy as np
import pandas as pd
import pytest

import gpucn
from tests.helpers import drops_loops, labels, random_matrix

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


def giant_component(graph):
    matrix = graph.to_scipy()
    label = np.array(labels(matrix))
    giant = np.flatnonzero(label == np.bincount(label).argmax())
    return gpucn.Graph(matrix[giant][:, giant])


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("name", "n", "degree", "clustering", "alpha"),
    [  # Le (2021), Table 2, with the values of alpha that Le (2017) has right
        ("karate", 34, 4.59, 0.57, 1.4028),
        ("dolphins", 62, 5.13, 0.26, 1.5835),
        ("blogs", 1222, 27.36, 0.32, 3.0368),
        ("Facebook", 4039, 43.69, 0.61, 1.9621),
        ("AstroPh", 18_772, 21.10, 0.63, 1.9411),
        ("Enron", 36_692, 10.02, 0.50, 1.5627),
        ("DBLP", 317_080, 6.62, 0.63, 1.3973),
    ],
)
@drops_loops
def test_real_graphs(name, n, degree, clustering, alpha):
    graph = pytest.importorskip("networkx").karate_club_graph() if name == "karate" else gpucn.datasets.path(name)
    facts = gpucn.summary(giant_component(gpucn.read(graph)) if name == "blogs" else graph)
    assert (facts["nodes"], facts["alpha"]) == (n, pytest.approx(alpha, abs=0.001))
    assert (facts["mean_degree"], facts["clustering"]) == pytest.approx((degree, clustering), abs=0.01)


@pytest.mark.parametrize(
    ("n", "alpha", "clustering", "degree"),
    [
        (100, 1.84, 0.59, 27.64),
        (500, 2.34, 0.53, 36.42),
        (1000, 2.49, 0.52, 38.89),
        (2000, 2.59, 0.52, 40.89),
        (4000, 2.65, 0.52, 42.57),
    ],
)
def test_girgs(n, alpha, clustering, degree):
    facts = pd.DataFrame(gpucn.summary(gpucn.generators.girg(n, rng=seed)) for seed in range(20)).mean()
    assert facts["alpha"] == pytest.approx(alpha, abs=0.04)
    assert facts["clustering"] == pytest.approx(clustering, abs=0.015)
    assert facts["mean_degree"] == pytest.approx(degree, rel=0.03)


@pytest.mark.parametrize(
    ("name", "most", "by_counts", "by_uniform"),
    [
        ("blogs", 50, (1.8, 0.76), (4.6, 1.7)),
        ("unequal", 210, (1.2, 0.24), (2.5, 0.38)),
        ("thirds", 210, (1.2, 0.25), (0.9, 0.19)),
    ],
)
@drops_loops
def test_error_curves(name, most, by_counts, by_uniform, request):
    if name == "blogs":
        graph = giant_component(
            gpucn.read(request.getfixturevalue("data") / "social/polblogs.gml.gz", directed=False, merge="max")
        )
    else:
        unequal = {"shares": (1 / 20, 9 / 20, 1 / 2), "ratio": 0.01}
        graph = gpucn.generators.block_model(rng=0, **unequal if name == "unequal" else {})
    found = {}
    for score, wanted in (("cn", by_counts), ("uniform", by_uniform)):
        for tau, reference in zip((10, most), wanted):
            results = (
                gpucn.sample_edges(graph, draws=tau * graph.n_nodes, score=score, rng=seed) for seed in range(10)
            )
            found[score, tau] = np.mean([gpucn.spectral_error(graph, small) for small in results])
            assert found[score, tau] == pytest.approx(reference, rel=0.4 if (score, tau) == ("uniform", 10) else 0.25)
    assert [found["cn", tau] < found["uniform", tau] for tau in (10, most)] == [name != "thirds"] * 2
