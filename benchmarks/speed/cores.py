"""What limits the gain from more cores: building the graph, and the time outside the thread pool."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numba

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, geometric_mean, quietly, race
from gpucn.backends.cpu import pool
from gpucn.base import settings
from gpucn.core.chunks import even_cuts

JOBS: dict[str, Callable[[Any], Any]] = {
    "sparsify": partial(gpucn.sparsify, keep=0.5, rng=0),
    "common_neighbors": gpucn.common_neighbors,
}


def building(matrices: dict[str, Any]) -> Report:
    report, ratios = Report("Graph from a symmetric CSR matrix", "Graph", "Building, ms", "Counting, ms", "Ratio"), []
    for name, matrix in matrices.items():
        built, counted = race((matrix.copy, gpucn.Graph), (partial(gpucn.Graph, matrix), gpucn.common_neighbors))
        ratios.append(built / counted)
        report.row(name, 1000 * built, 1000 * counted, ratios[-1])
    report.figure("Largest ratio", max(ratios))
    return report


def outside_the_pool(matrices: dict[str, Any]) -> Report:
    columns = [f"{work}, {start}" for work in JOBS for start in ("matrix", "frame")]
    report, table = Report("Percent of one thread's time outside the thread pool", "Graph", *columns), []
    for name, matrix in matrices.items():
        starts = matrix, graphs.shuffled_frame(matrix)
        table.append([percent_outside(partial(work, data)) for work in JOBS.values() for data in starts])
        report.row(name, *table[-1])
    for column, shares in zip(columns, zip(*table)):
        report.figure(f"Geometric mean for {column}", geometric_mean(shares))
    return report


def outside_at_a_low_degree(matrices: dict[str, Any]) -> Report:
    """There the draw falls apart, and rejoining it is a large part of the work."""
    report, shares = Report("The same for sparsify(degree=5), from a matrix", "Graph", "Edges", "Percent"), []
    for name, matrix in matrices.items():
        shares.append(percent_outside(partial(gpucn.sparsify, matrix, degree=5, rng=0)))
        report.row(name, matrix.nnz // 2, shares[-1])
    report.figure("Largest", max(shares))
    return report


def percent_outside(work: Callable[[], Any]) -> float:
    """For the quickest of three runs."""
    run = pool.run
    inside, depth = 0.0, 0

    def timed_run(*args: Any, **options: Any) -> Any:
        nonlocal inside, depth
        depth += 1
        start = time.perf_counter()
        result = run(*args, **options)
        depth -= 1
        inside += (time.perf_counter() - start) * (not depth)
        return result

    runs = []
    with gpucn.options(threads=1), mock.patch.object(pool, "run", timed_run):
        for _ in range(3):
            inside, start = 0.0, time.perf_counter()
            work()
            runs.append((time.perf_counter() - start, inside))
    total, inside = min(runs)
    return 100 * (1 - inside / total)


def speed_up(matrices: dict[str, Any]) -> Report:
    title = f"Speed-up of counting on {settings.threads()} threads"
    report, shares = Report(title, "Graph", "Counting", "A trivially parallel loop", "Share"), []
    for name in ("BioGrid", "Cornell5"):
        entrants = [
            (prepare, partial(_on_threads, count, work))
            for prepare, work in ((partial(gpucn.Graph, matrices[name]), gpucn.common_neighbors), (list, _spin_on_pool))
            for count in (1, settings.threads())
        ]
        alone, together, loop_alone, loop_together = race(*entrants, repeats=15)
        shares.append(alone / together / (loop_alone / loop_together))
        report.row(name, alone / together, loop_alone / loop_together, shares[-1])
    report.figure("Least share", min(shares))
    return report


def _on_threads(count: int, work: Any, subject: Any) -> None:
    with gpucn.options(threads=count):
        work(subject)


def _spin_on_pool(_: Any) -> None:
    pool.run(_spin, even_cuts(40_000_000, 400_000))


@numba.njit(nogil=True)
def _spin(start: int, stop: int) -> int:
    """Arithmetic that touches no memory."""
    state = 1
    for step in range(start, stop):
        state = (state ^ step) * 6364136223846793005
    return state


def main() -> list[Report]:
    matrices = {name: graphs.load(name) for name in graphs.SPEED_GRAPHS}
    with_small = {name: graphs.load(name) for name in ("Enron", "AstroPh")} | matrices
    return [building(matrices), outside_the_pool(matrices), outside_at_a_low_degree(with_small), speed_up(matrices)]


if __name__ == "__main__":
    quietly(main)
