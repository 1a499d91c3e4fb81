"""The spectral error of `sparsify` at equal size, beside coins by exact effective resistance and other scores."""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import gpucn
from benchmarks import graphs
from benchmarks.quality.dense import leverage_coins, reference
from benchmarks.report import Report, geometric_mean, quietly
from gpucn.base.choices import Score

SEEDS = (0, 1, 2)
DSPAR = partial(gpucn.sample_edges, score="degree", scheme="coins")
# The graph, and the share kept.
SCORE_CASES = [
    ("Cornell5", 0.2),
    ("yeast", 0.25),
    ("Gowalla", 0.6),
    ("digits-two-mode", 0.022),
    ("nearest-two-mode", 0.16),
    ("two-mode-chain", 0.35),
    ("airports", 0.4),
    ("R-MAT 17", 0.3),
]


def beside_exact_resistances() -> Report:
    report = Report(
        "Spectral error, median of three seeds",
        *("Graph", "Nodes", "Edges", "Keep", "Common-neighbour draws", "DSpar", "Exact-resistance coins"),
        *("Exact resistances, balanced", "sparsify", "Ratio"),
    )
    ratios, misses = [], []
    for name, keep in graphs.ACCURACY_CASES:
        matrix = graphs.load(name)
        exact, m = reference(matrix), matrix.nnz // 2
        leverage = np.maximum(exact.upper.data * exact.resistances(), 0)
        rivals: list[Callable[..., Any]] = [
            partial(gpucn.sample_edges, matrix, keep=keep),
            partial(DSPAR, matrix, keep=keep),
            partial(gpucn.sparsify, matrix, keep=keep, score=leverage),
        ]
        # The two sides of the ratio are measured by SciPy. That is slow, and it vouches for `spectral_error`.
        draws, dspar, balanced = (
            median(gpucn.spectral_error(matrix, rival(rng=seed)) for seed in SEEDS) for rival in rivals
        )
        coins = median(exact.error(leverage_coins(exact.upper, leverage, round(keep * m), seed)) for seed in SEEDS)
        results = [gpucn.sparsify(matrix, keep=keep, rng=seed) for seed in SEEDS]
        errors = [exact.error(small) for small in results]
        misses += [abs(gpucn.spectral_error(matrix, small) / error - 1) for small, error in zip(results, errors)]
        ours = median(errors)
        ratios.append(ours / coins)
        report.row(name, matrix.shape[0], m, f"{100 * keep:g}%", draws, dspar, coins, balanced, ours, ratios[-1])
    report.figure("Largest ratio", max(ratios))
    report.figure("Geometric mean of the ratios", geometric_mean(ratios))
    report.promise("Largest relative miss of spectral_error", max(misses), 0.01)
    return report


def by_score() -> Report:
    scores: tuple[Score, ...] = ("degree", "probed", "cuts")
    columns = "Graph", "Keep", "DSpar", *(f"sparsify, {score}" for score in scores)
    report = Report("The scores, by spectral_error, median of three seeds", *columns)
    methods: list[Callable[..., Any]] = [DSPAR, *(partial(gpucn.sparsify, score=score) for score in scores)]
    for name, keep in SCORE_CASES:
        graph = gpucn.Graph(graphs.load(name))
        errors = [
            median(gpucn.spectral_error(graph, method(graph, keep=keep, rng=seed)) for seed in SEEDS)
            for method in methods
        ]
        report.row(name, f"{100 * keep:g}%", *errors)
    return report


def main() -> list[Report]:
    return [beside_exact_resistances(), by_score()]


if __name__ == "__main__":
    quietly(main)
