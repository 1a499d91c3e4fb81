"""A local Dask cluster beside one machine, on the same cores, from a folder of Parquet files to results in memory."""

import os
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import dask.dataframe as dd
import pandas as pd

import gpucn
from benchmarks.graphs import write_girg
from benchmarks.report import Report, added_memory, in_new_process, memory_status, quietly
from gpucn.base import settings
from gpucn.distributed import clients

NODES = (200_000, 2_000_000)  # of graphs with about 23 edges a node
CLIENT_NODES = 400_000
WORKERS = 2
CAP = 3 * 10**9  # bytes for each worker
WORK: dict[str, Callable[[Any], Any]] = {
    "common_neighbors": gpucn.common_neighbors,
    "sparsify(keep=0.5)": partial(gpucn.sparsify, keep=0.5, rng=0),
}


def warm_up() -> pd.DataFrame:
    """A small table, to load the kernels with."""
    return gpucn.generators.girg(2000, rng=1).to_frame()[["source", "target"]]


def alone(name: str, folder: Path) -> tuple[float, int, int]:
    """The seconds, the peak memory, and a check sum of the result."""
    WORK[name](warm_up())
    start = time.perf_counter()
    result = WORK[name](pd.read_parquet(folder))
    return time.perf_counter() - start, memory_status("VmHWM"), check_sum(result)


def fits_alone(name: str, folder: Path) -> bool:
    """Whether one machine gets through when it is stopped at the cap, as Dask stops a worker."""
    try:
        return bool(in_new_process(_held_to_cap, name, folder))
    except BrokenProcessPool:
        return False


def _held_to_cap(name: str, folder: Path) -> Any:
    def watch() -> None:
        while memory_status("VmRSS") < CAP:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    return alone(name, folder)


def on_cluster(name: str, folder: Path) -> tuple[float, int, int, int, int]:
    """The seconds, the peak memory of a worker and of the client, the bytes sent between workers, and a check sum."""
    with clients.local(WORKERS, max(1, settings.threads() // WORKERS), CAP) as client:
        WORK[name](dd.from_pandas(warm_up(), WORKERS))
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


def client_costs(folder: Path) -> tuple[int, float]:
    """How often the client waits for the cluster in a small `sparsify`, and the bytes that a large one adds to it."""
    work = WORK["sparsify(keep=0.5)"]
    with clients.local(WORKERS, max(1, settings.threads() // WORKERS), CAP) as client:
        with mock.patch.object(client, "sync", wraps=client.sync) as waits:
            work(dd.from_pandas(warm_up(), WORKERS))
        return waits.call_count, added_memory(partial(work, dd.read_parquet(folder)))


def check_sum(result: Any) -> int:
    total = result["count"].sum() if "count" in result.columns else len(result)
    return int(total.compute() if hasattr(total, "compute") else total)


def compare(report: Report, nodes: int) -> list[tuple[float, bool, int]]:
    """For each piece of work: the ratio of the times, whether one machine fits the cap, and a worker's peak."""
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        edges = in_new_process(write_girg, nodes, Path(folder))
        for name in WORK:
            one, peak, wanted = in_new_process(alone, name, Path(folder))
            spread, worker, client, sent, found = in_new_process(on_cluster, name, Path(folder))
            if found != wanted:
                raise ArithmeticError(f"{name} gave {found} on the cluster and {wanted} on one machine")
            report.row(name, edges, one, spread, spread / one, *(size / 1e9 for size in (peak, worker, client, sent)))
            figures.append((spread / one, fits_alone(name, Path(folder)), worker))
    return figures


def main() -> list[Report]:
    columns = "One machine, s", "Cluster, s", "Ratio", "One machine, GB", "Worker, GB", "Client, GB", "Shuffled, GB"
    report = Report(f"{WORKERS} Dask workers of {CAP / 1e9:g} GB each", "Work", "Edges", *columns)
    small, large = (compare(report, nodes) for nodes in NODES)
    report.figure("Largest ratio", max(ratio for ratio, _, _ in small + large))
    report.figure("Jobs on the large graph that one machine ends under the cap", sum(x[1] for x in large))
    report.figure("Most that a worker needs, over the cap", max(x[2] for x in large) / CAP)
    with tempfile.TemporaryDirectory() as folder:
        in_new_process(write_girg, CLIENT_NODES, Path(folder))
        waits, added = in_new_process(client_costs, Path(folder))
    report.figure("Blocking round trips in a small sparsify", waits)
    report.figure("Bytes a node that sparsify adds to the client and its scheduler", added / CLIENT_NODES)
    return [report]


if __name__ == "__main__":
    quietly(main)
