"""A local Dask cluster beside one machine, on the same cores, from a folder of Parquet files to results in memory."""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import pandas as pd

import gpucn
from benchmarks.graphs import write_girg
from benchmarks.report import Report, finish, in_new_process, memory_status
from gpucn import settings
from gpucn.distributed import clients

NODES = (200_000, 2_000_000)  # of graphs with about 23 edges a node
WORKERS = 2
CAP = 3 * 10**9  # bytes for each worker
WORK: dict[str, Callable[[Any], Any]] = {
    "common_neighbors": gpucn.common_neighbors,
    "sparsify(keep=0.5)": partial(gpucn.sparsify, keep=0.5, rng=0),
}


def alone(name: str, folder: Path) -> tuple[float, int, int]:
    """The seconds, the peak memory, and a check sum of the result."""
    WORK[name](pd.read_parquet(min(folder.iterdir())).head(100_000))  # loads the kernels
    start = time.perf_counter()
    result = WORK[name](pd.read_parquet(folder))
    return time.perf_counter() - start, memory_status("VmHWM"), check_sum(result)


def on_cluster(name: str, folder: Path) -> tuple[float, int, int, int, int]:
    """The seconds, the peak memory of a worker and of the client, the bytes sent between workers, and a check sum."""
    with clients.local(WORKERS, max(1, settings.threads() // WORKERS), CAP) as client:
        WORK[name](dd.from_pandas(pd.read_parquet(min(folder.iterdir())).head(100_000), WORKERS))
        workers, start = client.run(os.getpid), time.perf_counter()
        result = WORK[name](dd.read_parquet(folder))
        seconds = time.perf_counter() - start
        if client.run(os.getpid) != workers:
            raise MemoryError("a worker passed the cap and was restarted")
        sent = sum(client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total).values())
        return (
            seconds,
            max(client.run(memory_status, "VmHWM").values()),
            memory_status("VmHWM"),
            sent,
            check_sum(result),
        )


def check_sum(result: Any) -> int:
    total = result["count"].sum() if "count" in result.columns else len(result)
    return int(total.compute() if hasattr(total, "compute") else total)


def compare(report: Report, nodes: int) -> list[tuple[float, int, int]]:
    """For each piece of work: the ratio of the times, and the peak memory alone and of a worker."""
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        edges = in_new_process(write_girg, nodes, Path(folder))
        for name in WORK:
            one, peak, wanted = in_new_process(alone, name, Path(folder))
            spread, worker, client, sent, found = in_new_process(on_cluster, name, Path(folder))
            if found != wanted:
                raise ArithmeticError(f"{name} gave {found} on the cluster and {wanted} on one machine")
            report.row(name, edges, one, spread, spread / one, *(size / 1e9 for size in (peak, worker, client, sent)))
            figures.append((spread / one, peak, worker))
    return figures


def main() -> list[Report]:
    columns = "One machine, s", "Cluster, s", "Ratio", "One machine, GB", "Worker, GB", "Client, GB", "Shuffled, GB"
    report = Report(f"{WORKERS} Dask workers of {CAP / 1e9:g} GB each", "Work", "Edges", *columns)
    small, large = (compare(report, nodes) for nodes in NODES)
    report.at_most("Largest ratio", max(ratio for ratio, _, _ in small + large), 5)
    report.at_least("Least that one machine needs on the large graph, over the cap", min(x[1] for x in large) / CAP, 1)
    report.at_most("Most that a worker needs, over the cap", max(x[2] for x in large) / CAP, 1)
    return [report]


if __name__ == "__main__":
    finish(main)
