"""Spectral clustering and a diffusion, solved on a tenth of the nodes and lifted, beside the full answers."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh, expm_multiply
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import gpucn
from benchmarks.quality.coarsening import TENTH, largest_component, load
from benchmarks.report import Report, quietly

GRAPHS = ["Facebook", "ukroad", "Enron", "Cornell5", "Gowalla", "DBLP", "triangles"]
CLUSTERS = 8
SOURCES = 8  # of heat, each on a hundredth of the nodes


def timed(work: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(*args), time.perf_counter() - start


def spectral_clusters(matrix: Any, seed: int = 0) -> tuple[Any, float]:
    """k-means on the lowest eigenvectors of the walk, with the strengths as weights. Also the least non-zero λ."""
    strength = matrix.sum(axis=1)
    scale = sp.diags_array(strength**-0.5)
    start = np.random.default_rng(0).normal(size=len(strength))
    values, vectors = eigsh(scale @ matrix @ scale, CLUSTERS, which="LA", v0=start, ncv=40, tol=1e-6)
    means = KMeans(CLUSTERS, n_init=5, random_state=seed)
    return means.fit_predict(scale @ vectors, sample_weight=strength), 1 - values[-2]


def diffused(matrix: Any, heat: Any, duration: float) -> Any:
    """exp(-t S⁻¹L) heat."""
    walk = sp.diags_array(1 / matrix.sum(axis=1)) @ matrix
    return expm_multiply(duration * (walk - sp.eye_array(len(heat))), heat)


def hot_spots(matrix: Any) -> Any:
    """For each of some random nodes, a 1 on those that lie nearest to it."""
    n = matrix.shape[0]
    heat = np.zeros((n, SOURCES))
    for column, node in enumerate(np.random.default_rng(0).integers(n, size=SOURCES)):
        heat[sp.csgraph.breadth_first_order(matrix, node)[0][: n // 100], column] = 1
    return heat


def main() -> list[Report]:
    seconds = "Full, s", "Coarse, s", "With coarsen, s"
    clustering, diffusion = [], []
    TENTH(load("ukroad"))  # loads the kernels
    for name in GRAPHS:
        matrix = largest_component(load(name))
        coarse, coarsening = timed(TENTH, gpucn.Graph(matrix))
        small = coarse.to_scipy()

        (labels, gap), full = timed(spectral_clusters, matrix)
        (found, _), quick = timed(spectral_clusters, small)
        agreement = adjusted_rand_score(labels, coarse.lift(found))
        noise = adjusted_rand_score(labels, spectral_clusters(matrix, seed=1)[0])
        clustering.append((name, agreement, noise, full, quick, quick + coarsening))

        heat, strength, duration = hot_spots(matrix), matrix.sum(axis=1), min(0.3 / gap, 500)
        wanted, full = timed(diffused, matrix, heat, duration)
        found, quick = timed(diffused, small, coarse.pool(heat), duration)
        variation = wanted - strength @ wanted / strength.sum()
        error = float(np.median(np.sqrt(strength @ (coarse.lift(found) - wanted) ** 2 / (strength @ variation**2))))
        diffusion.append((name, duration, error, full, quick, quick + coarsening))

    first = Report("Spectral clustering", "Graph", "Adjusted Rand index", "That of another seed", *seconds)
    for row in clustering:
        first.row(*row)
    second = Report("Diffusion", "Graph", "Duration", "Relative error", *seconds)
    for row in diffusion:
        second.row(*row)
    return [first, second]


if __name__ == "__main__":
    quietly(main)
