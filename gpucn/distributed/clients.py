"""Start a cluster on this machine, or join one."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import dask
from distributed import Client, LocalCluster

from gpucn.base.errors import InputError

LOOPBACK = "127.0.0.1"
WAIT_SECONDS = 10  # for a scheduler, and then for its first worker
# Under Dask's default, glibc hands every temporary array back to the system, and the next must fault it in again.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": 1 << 25, "MALLOC_MMAP_THRESHOLD_": 1 << 22}


@contextmanager
def local(workers: int, threads: int = 1, memory: int | str = "auto") -> Iterator[Client]:
    """Worker processes with `threads` and `memory` each. Nothing listens beyond loopback."""
    with (
        dask.config.set({f"distributed.nanny.pre-spawn-environ.{name}": size for name, size in ALLOCATOR.items()}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            memory_limit=memory,
            host=LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            worker_dashboard_address=f"{LOOPBACK}:0",
            silence_logs=logging.CRITICAL,  # a task's error reaches the client anyway, and closing logs false ones
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@contextmanager
def joined(address: str) -> Iterator[Client]:
    """A client of a scheduler that runs already."""
    try:
        client = Client(address, timeout=WAIT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"found no Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {address} has no workers; start one by: dask worker {address}"
            ) from None
        yield client
