"""Time a job on both devices, compare its results, and find its longest kernels."""

import signal
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numba.core import event

import gpucn
from benchmarks.gpu.jobs import Job, Subject
from benchmarks.gpu.log import Log
from benchmarks.report import show

RUNS = 3
REPEAT_BELOW = 0.8  # seconds
COLUMNS = "Job", "Graph", "CPU", "Card, from the host", "Card, from the card", "Ratio", "Peak", "Same"
METHOD = """\
Seconds, as the best of up to three runs. The CPU and the card from the host start and end with the caller's SciPy
matrix or frame, and the ratio is theirs. From the card, a job starts with a `Graph` there that has no rows yet.
Its peak is the card's bytes an edge, with that graph. Same says that the devices agree on an exact result."""


class _CutOff(BaseException):
    """It stops a job as Ctrl-C does."""


class Timed(NamedTuple):
    seconds: float | None = None  # None if it was cut off
    result: Any = None


def compare_devices(log: Log, job: Job, subject: Subject, limit: float, with_cpu: bool) -> None:
    """One row of the table. A run is cut off after `limit` seconds."""
    subject.forget()
    on_cpu = _best(partial(job.call, subject, "cpu"), limit) if with_cpu else None
    from_host, from_card, peak = _best(partial(job.call, subject, "gpu"), limit), None, ""
    if from_host.seconds and job.call(subject, "gpu", from_card=True):
        with _watching_memory() as peaks:
            from_card = _best(partial(job.call, subject, "gpu", from_card=True), limit)
        peak = show(max(peaks) / subject.graph.n_edges)
    cells = ["" if run is None else run.seconds or f"over {limit:g}" for run in (on_cpu, from_host, from_card)]
    ratio = same = ""
    if on_cpu and (on_cpu.seconds or from_host.seconds):
        bound = "over " if not on_cpu.seconds else "under " if not from_host.seconds else ""
        ratio = bound + show((on_cpu.seconds or limit) / (from_host.seconds or limit))
    if on_cpu and on_cpu.seconds and from_host.seconds and job.tolerance is not None:
        results = [run.result for run in (from_host, from_card) if run and run.seconds]
        if not all(agree(on_cpu.result, result, job.tolerance, job.unsure) for result in results):
            return log.fail(f"{job.name} on {subject.name}", "the devices disagree")
        same = "yes"
    log.row(f"`{job.name}`", subject.name, *cells, ratio, peak, same)


def _best(prepare: Callable[[], Any], limit: float) -> Timed:
    """A slow run is repeated only if it compiled something."""
    best = Timed()
    for _ in range(RUNS):
        work, programs = prepare(), _gpu_programs()
        with event.install_recorder("numba:compile") as compiled, suppress(_CutOff):
            _wait()
            started = time.perf_counter()
            with _cut_off_after(limit):
                result = work()
                _wait()
            best = Timed(min(time.perf_counter() - started, best.seconds or limit), result)
        if (best.seconds or limit) > REPEAT_BELOW and not compiled.buffer and programs == _gpu_programs():
            break
    return best


def _gpu_programs() -> int:
    return import_module("gpucn.backends.cuda.launch").kernel.cache_info().misses


def _wait() -> None:
    import_module("cupy").cuda.runtime.deviceSynchronize()


@contextmanager
def _cut_off_after(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _CutOff

    signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@contextmanager
def _watching_memory() -> Iterator[list[int]]:
    """Its one item becomes the most device memory that is held at once, with what was held before."""
    cupy = import_module("cupy")
    pool = cupy.get_default_memory_pool()
    peak = [pool.used_bytes()]

    def watched(size: int) -> Any:
        memory = pool.malloc(size)
        peak[0] = max(peak[0], pool.used_bytes())
        return memory

    with cupy.cuda.using_allocator(watched):
        yield peak


def agree(wanted: Any, found: Any, tolerance: float, unsure: Collection[str] = ()) -> bool:
    """Integers exactly, and floats within a relative `tolerance`."""
    return all(
        a.shape == b.shape and (np.allclose(b, a, tolerance, 0) if a.dtype.kind == "f" else np.array_equal(a, b))
        for a, b in zip(_arrays(wanted, unsure), _arrays(found, unsure), strict=True)
    )


def _arrays(result: Any, unsure: Collection[str]) -> list[Any]:
    if isinstance(result, gpucn.Graph):
        result = result.to_scipy()
    if hasattr(result, "to_pandas"):
        result = result.to_pandas()
    if hasattr(result, "columns"):
        return [result[name].to_numpy() for name in result.columns if name not in unsure]
    if hasattr(result, "tocoo"):
        matrix = result if sp.issparse(result) else result.get()
        return [matrix.indptr, matrix.indices, matrix.data]
    return list(map(np.asarray, result.values() if isinstance(result, dict) else [result]))


def longest_kernels(log: Log, job: Job, subject: Subject) -> None:
    """Each launch of ours is timed alone, between two waits."""
    launching = import_module("gpucn.backends.cuda.launch")
    seconds: Counter[str] = Counter()
    launches: Counter[str] = Counter()

    def timed_kernel(text: str, name: str) -> Callable[..., None]:
        def launch(*args: Any) -> None:
            _wait()
            started = time.perf_counter()
            kernel(text, name)(*args)
            _wait()
            seconds[name] += time.perf_counter() - started  # type: ignore[assignment]
            launches[name] += 1

        return launch

    subject.forget()
    work, kernel = job.call(subject, "gpu", from_card=True), launching.kernel
    assert work is not None
    vars(launching)["kernel"] = timed_kernel
    try:
        started = time.perf_counter()
        work()
        _wait()
        total = time.perf_counter() - started
    finally:
        vars(launching)["kernel"] = kernel
    listed = [f"`{name}` {show(1000.0 * own)} ({launches[name]})" for name, own in seconds.most_common(10)]
    graph = f"{subject.name}, {subject.graph.n_edges:,} edges"
    log.row(f"`{job.name}`", graph, 1000.0 * seconds.total(), 1000 * (total - seconds.total()), ", ".join(listed))
