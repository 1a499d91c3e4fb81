"""A hundred million edges from Parquet, beside a tenth of that."""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpucn
from benchmarks.graphs import write_girg
from benchmarks.report import Report, added_memory, in_new_process, memory_status, quietly

NODES = (440_000, 4_300_000)


class Run(NamedTuple):
    edges: int
    wedges: int  # the entries of each edge's shorter row
    read: float
    counted: float
    sparsified: float
    added: float  # bytes an edge, by `sparsify`
    peak: float  # GB, over all three steps


def run(folder: Path) -> Run:
    gpucn.sparsify(gpucn.generators.girg(20_000, rng=1), keep=0.5, rng=0)  # loads the kernels
    seconds, results = [], []

    def timed(work: Callable[..., Any], *args: Any, **options: Any) -> None:
        start = time.perf_counter()
        results.append(work(*args, **options))
        seconds.append(time.perf_counter() - start)

    timed(gpucn.read, folder)
    timed(gpucn.common_neighbors, graph := results.pop())
    results.clear()
    peak = memory_status("VmHWM")
    added = added_memory(lambda: timed(gpucn.sparsify, graph, keep=0.5, rng=0))
    if results[0].n_edges != round(graph.n_edges / 2):
        raise ArithmeticError("the budget was not met")
    peak, edges = max(peak, memory_status("VmHWM")), graph._edges
    wedges = int(np.minimum(*map(edges.degrees().take, (edges.u, edges.v))).sum())
    return Run(len(edges), wedges, seconds[0], seconds[1], seconds[2], added / len(edges), peak / 1e9)


def peak_of_command(folder: Path) -> int:
    """The bytes of the whole process, with Python and the libraries, that sparsifies from Parquet to Parquet."""
    flags = "--keep", "0.5", "--seed", "0", "--device", "cpu", "--no-check", "-q", "-o", folder / "_small.parquet"
    subprocess.run([sys.executable, "-m", "gpucn", "sparsify", str(folder), *map(str, flags)], check=True)
    return 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss


def main() -> list[Report]:
    columns = "Edges", "Wedges", "read, s", "common_neighbors, s", "sparsify, s", "Added bytes an edge", "Peak, GB"
    report, runs, peaks = Report("Scale", *columns, "The command, peak bytes an edge"), [], []
    for nodes in NODES:
        with tempfile.TemporaryDirectory() as folder:
            in_new_process(write_girg, nodes, Path(folder))
            runs.append(in_new_process(run, Path(folder)))
            peaks.append(in_new_process(peak_of_command, Path(folder)) / runs[-1].edges)
        report.row(*runs[-1], peaks[-1])
    small, large = runs
    report.figure("Edges", large.edges)
    report.figure("Peak, GB", large.peak)
    report.figure("Peak bytes an edge from Parquet to a sparsified graph", max(peaks))
    report.figure("Bytes an edge that sparsify adds", max(small.added, large.added))
    report.figure("Growth of what it adds", large.added * large.edges / (small.added * small.edges))
    report.figure("Growth of the peak", large.peak / small.peak)
    growth = [after / before / (large.wedges / small.wedges) for before, after in zip(small[2:5], large[2:5])]
    report.figure("Growth of the time of any step, over that of the wedges", max(growth))
    per_edge = large.sparsified / large.edges / (small.sparsified / small.edges)
    report.figure("Growth of sparsify's time for an edge", per_edge)
    return [report]


if __name__ == "__main__":
    quietly(main)
