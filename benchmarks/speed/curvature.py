"""Exact curvature beside a loop over POT's `emd2`, which is timed on a sample of the edges."""

import time
from functools import partial
from typing import Any

import numpy as np
import ot

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, added_memory, quietly, race
from gpucn.base import settings

SAMPLE = 1000


def by_pot(matrix: Any, ends: Any) -> tuple[list[float], float]:
    """The curvatures, and the seconds inside `emd2` alone: building the costs is left out of the peer's time."""
    found, seconds = [], 0.0
    for u, v in ends:
        here, there = (matrix.indices[matrix.indptr[node] : matrix.indptr[node + 1]] for node in (u, v))
        costs = np.where((matrix[here] @ matrix[there].T).toarray() > 0, 2.0, 3.0)
        costs[matrix[here][:, there].toarray() > 0], costs[here[:, None] == there] = 1, 0
        started = time.perf_counter()
        found.append(1 - ot.emd2(ot.unif(len(here)), ot.unif(len(there)), costs))
        seconds += time.perf_counter() - started
    return found, seconds


def main() -> list[Report]:
    report = Report(
        f"Exact curvature on one thread, as the loop has; the peer's time is scaled up from {SAMPLE:,} edges",
        *(
            "Graph",
            "gpucn, s",
            "emd2, s",
            "Times as fast",
            f"gpucn on {settings.threads()} threads, s",
            "Bytes an edge",
        ),
    )
    ratios = []
    for name in ("Facebook", "AstroPh"):
        matrix = graphs.load(name)
        entrant, sample = (
            (partial(gpucn.Graph, matrix), gpucn.curvature),
            gpucn.curvature(matrix).sample(SAMPLE, random_state=0),
        )
        with gpucn.options(threads=1):
            (alone,) = race(entrant, repeats=2)
        found, seconds = by_pot(matrix, sample[["source", "target"]].to_numpy())
        np.testing.assert_allclose(sample["curvature"], found, atol=1e-9)
        m, (threaded,) = matrix.nnz // 2, race(entrant, repeats=2)
        ratios.append(seconds * m / SAMPLE / alone)
        memory = added_memory(partial(gpucn.curvature, gpucn.Graph(matrix))) / m
        report.row(name, alone, seconds * m / SAMPLE, ratios[-1], threaded, memory)
    report.figure("Least ratio", min(ratios))
    return [report, hubs()]


def hubs() -> Report:
    report, costs = Report("Exact curvature around hubs", "Graph", "Edges", "Seconds", "µs an edge"), []
    for name in ("Facebook", "Gowalla", "wheel 100,000", "wheel 1,000,000"):
        matrix = graphs.load(name)
        (seconds,) = race((partial(gpucn.Graph, matrix), gpucn.curvature), repeats=1 if name == "Gowalla" else 2)
        costs.append(2e6 * seconds / matrix.nnz)
        report.row(name, matrix.nnz // 2, seconds, costs[-1])
    report.figure("Gowalla's time for an edge, over Facebook's", costs[1] / costs[0])
    report.figure("The larger wheel's time for an edge, over the smaller's", costs[3] / costs[2])
    return report


if __name__ == "__main__":
    quietly(main)
