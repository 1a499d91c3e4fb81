"""`spectral_embedding` of 16 vectors, beside SciPy's `eigsh` and scikit-learn's AMG. All are held to 1%."""

import time
import warnings
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh
from sklearn.datasets import make_swiss_roll
from sklearn.manifold import spectral_embedding

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, geometric_mean, quietly, race

K, TOLERANCE = 16, 0.01
EMBED = partial(gpucn.spectral_embedding, k=K, rng=0)


def by_lanczos(matrix: Any, tolerance: float) -> Any:
    root = sp.diags_array(matrix.sum(axis=1) ** -0.5)
    return root @ eigsh(root @ matrix @ root, K + 1, which="LA", tol=tolerance, v0=_start(matrix))[1]


def by_shift_invert(matrix: Any, tolerance: float) -> Any:
    strength = sp.diags_array(matrix.sum(axis=1))
    return eigsh(sp.csc_array(strength - matrix), K + 1, strength, sigma=-1e-7, tol=tolerance, v0=_start(matrix))[1]


def by_amg(matrix: Any, tolerance: float) -> Any:
    options = {"eigen_solver": "amg", "eigen_tol": tolerance, "drop_first": False, "random_state": 0}
    return spectral_embedding(sp.csr_matrix(matrix), n_components=K + 1, **options)


def _start(matrix: Any) -> Any:
    return np.random.default_rng(0).normal(size=matrix.shape[0])


def error_of(matrix: Any, x: Any, wanted: Any) -> float:
    """The largest of the eigenvalues that the vectors have, as Rayleigh quotients."""
    mass = (x * x * matrix.sum(axis=1)[:, None]).sum(axis=0)
    return float(abs(np.sort(1 - (x * (matrix @ x)).sum(axis=0) / mass)[-K:] / wanted - 1).max())


def peer_seconds(peer: Any, matrix: Any, wanted: Any) -> float:
    """At the loosest tolerance, by tens, with which it is within 1%."""
    for tolerance in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        started = time.perf_counter()
        vectors = peer(matrix, tolerance)
        seconds = time.perf_counter() - started
        if error_of(matrix, vectors, wanted) <= TOLERANCE:
            return seconds
    return np.inf


def against_peers() -> Report:
    """AMG or a factorisation takes over a minute on a large social graph, and so does Lanczos on a large mesh."""
    roll = 1.0 * (graphs.nearest_neighbors(make_swiss_roll(100_000, random_state=0)[0], 10) > 0)
    cases = {"Gowalla": [by_lanczos], "Cornell5": [by_lanczos], "100,000 points on a roll": [by_amg]}
    cases |= {name: [by_lanczos, by_amg] for name in ("Facebook", "ukroad", "grid 200")}
    columns = "Graph", "gpucn, s", "The faster peer", "Its s", "Times as fast", "Times as fast as shift-invert"
    report, ratios, errors = Report(f"{K} vectors", *columns), [], []
    for name, peers in cases.items():
        matrix = _largest_component(roll if name.endswith("roll") else graphs.load(name))
        wanted = np.array(EMBED(matrix, tolerance=1e-6).attrs["eigenvalues"])
        (ours,) = race((matrix.copy, EMBED), repeats=3)
        theirs, best = min((peer_seconds(peer, matrix, wanted), peer.__name__) for peer in peers)
        factored = peer_seconds(by_shift_invert, matrix, wanted) / ours if by_amg in peers else ""
        errors.append(error_of(matrix, EMBED(matrix).drop(columns="node").to_numpy(), wanted))
        ratios.append(theirs / ours)
        report.row(name, ours, best, theirs, ratios[-1], factored)
    report.figure("Geometric mean", geometric_mean(ratios))
    report.promise("The largest error", max(errors), TOLERANCE)
    return report


def _largest_component(matrix: Any) -> Any:
    label = connected_components(matrix)[1]
    is_in = label == np.bincount(label).argmax()
    return sp.csr_array(matrix, dtype=float)[is_in][:, is_in]


def main() -> list[Report]:
    warnings.simplefilter("ignore")  # of the peers' loose tolerances
    return [against_peers()]


if __name__ == "__main__":
    quietly(main)
