"""A report from a GPU: the doctor, the GPU tests, and the time of each step. Run `python -m benchmarks.gpu`.

It needs CuPy, pytest and the required libraries other than approx-chol, but no network, data or installed gpucn.
It goes on past a failure, and adds each line to the report as soon as it has it.
"""

import argparse
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import gpucn
from benchmarks.report import machine, show
from gpucn import diagnosis
from gpucn.backends import devices
from gpucn.core import Array, Edges, to_host
from gpucn.io.adapters import rapids_check
from gpucn.io.adapters.rapids import triangles_by_cugraph
from gpucn.sampling.inclusion import probabilities
from gpucn.sparsification import fit, leverage, plan, reconnect, rounds
from gpucn.structure import cuts, detours, sparse_product

SIZES = [10**6, 10**7, 10**8]
EDGES_PER_NODE = 24  # of a large GIRG with the default parameters
MOST_SPARSE_WORK = 10**11  # multiplications; A∘A² is left out beyond this
MOST_CPU_EDGES = 2 * 10**7  # for sparsify; the CPU counts at every size
JOBS: dict[str, Callable[..., Any]] = {
    "common_neighbors": gpucn.common_neighbors,
    "sparsify": partial(gpucn.sparsify, keep=0.5, rng=0),
}
ROOT = Path(__file__).parent.parent


class Log:
    """Prints lines, and appends them to the report."""

    def __init__(self, path: Path) -> None:
        self.path, self.failures = path, 0
        path.write_text("")

    def say(self, text: str = "") -> None:
        print(text, flush=True)
        with self.path.open("a", encoding="utf-8") as file:
            file.write(text + "\n")

    def attempt(self, what: str, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except Exception as error:
            self.failures += 1
            self.say(f"| {what} | FAILED: {type(error).__name__}: {' '.join(str(error).split())[:400]} |")
            return None


def doctor(log: Log) -> None:
    log.say("## Doctor\n\n```")
    for name, value in diagnosis.environment().items():
        log.say(f"{name:28}{value}")
    for check in diagnosis.checks():
        log.failures += check.status == "FAILED"
        log.say(f"{check.name:28}{check.status:9}{check.detail}")
    log.say("```")


def tests(log: Log, selection: str, seconds: float) -> None:
    """In a process of their own, so that a fault in a kernel does not spoil the timings."""
    log.say("\n## GPU tests\n")
    command = [sys.executable, "-m", "pytest", "tests", "-q", "--tb=short", "-m", "gpu", "-k", selection]
    command += ["--continue-on-collection-errors", "-W", "default", "--ignore", "tests/distributed", "-rfE"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as pytest:
        try:
            output = pytest.communicate(timeout=seconds)[0]
        except subprocess.TimeoutExpired:
            pytest.kill()
            output = f"{pytest.communicate()[0]}\nStopped after {seconds:.0f} s; raise --test-minutes."
    log.path.with_suffix(".tests.txt").write_text(output, encoding="utf-8")
    lines = output.splitlines()
    failures = [line for line in lines if line.startswith(("FAILED", "ERROR"))]
    log.say("```\n" + "\n".join(failures + lines[-1:]) + "\n```")
    log.say(f"\nThe whole output is in {log.path.with_suffix('.tests.txt').name}.")
    if pytest.returncode:
        raise RuntimeError(f"pytest ended with status {pytest.returncode}")


def cold_start(log: Log) -> None:
    """A new process for each job: with no compiled kernels, and then with those that it left."""
    log.say("\n## Start-up\n\n| Job | First run, s | Second run, s |\n| --- | --- | --- |")
    for job in JOBS:
        with tempfile.TemporaryDirectory() as cache:
            seconds = [_seconds_in_new_process(job, cache) for _ in range(2)]
        log.say(f"| {job} | {show(seconds[0])} | {show(seconds[1])} |")


def _seconds_in_new_process(job: str, cache: str) -> float:
    launcher = sys.orig_argv[1 : sys.orig_argv.index("benchmarks.gpu")]  # "-m", and any module that this runs under
    command = [sys.executable, *launcher, "benchmarks.gpu", "--only", job]
    started = time.perf_counter()
    done = subprocess.run(command, cwd=ROOT, env=os.environ | {"CUPY_CACHE_DIR": cache}, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr[-400:])
    return time.perf_counter() - started


def peak_bytes(work: Callable[[], Any]) -> int:
    """The most device memory that is held at once during `work`, with what was held before it."""
    cupy = import_module("cupy")
    pool = cupy.get_default_memory_pool()
    peak = pool.used_bytes()

    def watched(size: int) -> Any:
        nonlocal peak
        memory = pool.malloc(size)
        peak = max(peak, pool.used_bytes())
        return memory

    with cupy.cuda.using_allocator(watched):
        work()
    return int(peak)


def seconds_of(work: Callable[[], Any]) -> float:
    """The best of up to three runs, with the device idle before and after. A slow run is not repeated."""
    wait, best = import_module("cupy").cuda.runtime.deviceSynchronize, float("inf")
    for _ in range(3):
        wait()
        started = time.perf_counter()
        work()
        wait()
        best = min(best, time.perf_counter() - started)
        if best > 3:
            break
    return best


def with_weights(graph: gpucn.Graph, w: Array | None) -> gpucn.Graph:
    """A graph on the same arrays of ends, which has no rows yet."""
    return gpucn.Graph._of(graph.nodes, Edges(graph.n_nodes, graph._edges.u, graph._edges.v, w))


def on_new_graph(job: Callable[..., Any], resident: gpucn.Graph, *others: Any) -> Any:
    """Each run builds the rows, as a user's first call does."""
    return job(with_weights(resident, resident._edges.w), *others, device="gpu")


def whole_jobs(resident: gpucn.Graph) -> Iterator[tuple[str, Callable[[], Any]]]:
    yield "common_neighbors", partial(on_new_graph, JOBS["common_neighbors"], resident)
    yield "sparsify(keep=0.5)", partial(on_new_graph, JOBS["sparsify"], resident)
    yield "sample_edges(keep=0.5)", partial(on_new_graph, partial(gpucn.sample_edges, keep=0.5, rng=0), resident)
    small = on_new_graph(JOBS["sparsify"], resident)
    yield "spectral_error", partial(on_new_graph, gpucn.spectral_error, resident, small)
    yield "coarsen(keep=0.1)", partial(on_new_graph, partial(gpucn.coarsen, keep=0.1, rng=0), resident)


def steps_of_sparsify(edges: Edges) -> Iterator[tuple[str, Callable[[], Any]]]:
    budget = len(edges) // 2
    yield "step: clusters", partial(cuts.cut_tree, edges, detours.estimated_bound(edges, 0))
    scores, tree = leverage.cut_score(edges, 0)
    yield "step: probabilities", lambda: plan.make_plan(edges, probabilities(scores, budget), tree)
    planned = plan.make_plan(edges, probabilities(scores, budget), tree)
    yield "step: rounds", lambda: rounds.balanced_draw(planned, budget, 0)
    kept = rounds.balanced_draw(planned, budget, 0)
    yield "step: reconnect", lambda: reconnect.reconnect(edges, planned.p, kept, None)
    yield "step: fit", lambda: fit.fit_weights(planned, kept)


def steps(graph: gpucn.Graph) -> Iterator[tuple[str, Callable[[], Any]]]:
    """What to time. The headline figures come first, since a later step may fail or run out of time.

    The card holds only a step's own input, so the peak is what that step needs.
    """
    host = graph._edges
    yield "copy to the GPU", lambda: host.to("gpu")
    rows = np.column_stack([host.v, host.u])[np.random.default_rng(0).permutation(len(host))]
    yield "sparsify, from unsorted edges on the host", partial(JOBS["sparsify"], rows, device="gpu")
    del rows
    yield from whole_jobs(graph.to("gpu"))
    weights = np.random.default_rng(0).lognormal(size=len(host))
    yield (
        "sparsify, weighted",
        partial(on_new_graph, JOBS["sparsify"], with_weights(graph, weights).to("gpu")),
    )
    edges = host.to("gpu")
    yield "build the rows", lambda: Edges(edges.n, edges.u, edges.v).csr
    yield "count, kernel alone", partial(edges.backend.count, edges.csr, edges.u, edges.v)
    yield "weighted score", partial(edges.backend.detours, edges.csr, edges.u, edges.v, edges.weights())
    yield from steps_of_sparsify(edges)

    yield "count, CPU", lambda: host.counts()
    if not (to_host(edges.counts()) == host.counts()).all():
        raise ArithmeticError("the GPU's counts differ from the CPU's")
    if len(edges) <= MOST_CPU_EDGES:
        yield "sparsify(keep=0.5), CPU", lambda: gpucn.sparsify(graph, keep=0.5, rng=0, device="cpu")
    if rapids_check.works("cugraph"):
        yield "triangles, cuGraph with its graph build", lambda: triangles_by_cugraph(edges)
    if (host.degrees().astype(float) ** 2).sum() <= MOST_SPARSE_WORK:
        yield "count, A∘A² on CuPy", lambda: sparse_product.count(edges)


def timings(log: Log, size: int, deadline: float) -> None:
    graph = gpucn.generators.girg(max(size // EDGES_PER_NODE, 60), rng=0)
    log.say(f"\n### GIRG, {graph.n_nodes:,} nodes, {graph.n_edges:,} edges\n")
    log.say("| Step | Seconds | Million edges a second | Peak device bytes an edge |\n| --- | --- | --- | --- |")
    cupy = import_module("cupy")
    # Importing cuDF takes CuPy's pool away, and every allocation would then time a `cudaMalloc`.
    with cupy.cuda.using_allocator(cupy.get_default_memory_pool().malloc):
        for name, work in steps(graph):
            if time.monotonic() > deadline:
                log.say(f"| {name} and the rest | out of time |")
                return
            log.attempt(name, partial(_report_step, log, name, work, graph.n_edges))
            del work  # frees its input before the next is made


def _report_step(log: Log, name: str, work: Callable[[], Any], edges: int) -> None:
    peak = 0 if name.endswith("CPU") else peak_bytes(work)  # this run also compiles
    seconds = seconds_of(work)
    log.say(f"| {name} | {show(seconds)} | {show(edges / seconds / 1e6)} | {show(peak / edges)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, nargs="+", default=SIZES, help="the sizes to time, roughly")
    parser.add_argument("--report", type=Path, default=Path("gpu-report.md"))
    parser.add_argument("--minutes", type=float, default=6, help="start no new timing after this long")
    parser.add_argument("--test-minutes", type=float, default=30, help="stop the tests after this long")
    parser.add_argument("--tests", default="", metavar="PATTERN", help="run only these tests, as pytest -k")
    parser.add_argument("--only", choices=JOBS, help="run just this job on a small graph, to time the start-up")
    given = parser.parse_args()
    if given.only:
        JOBS[given.only](1 - np.eye(100), device="gpu")
        return
    logging.getLogger("gpucn").setLevel(logging.ERROR)

    log = Log(given.report)
    log.say(f"# gpucn on a GPU\n\nHost: {machine()}\n")
    log.attempt("doctor", partial(doctor, log))
    if log.attempt("GPU", partial(devices.require, "gpu")):
        log.attempt("tests", partial(tests, log, given.tests, seconds=60 * given.test_minutes))
        log.attempt("start-up", partial(cold_start, log))
        log.say("\n## Timings\n\nThe aim on an H100: count 1,000 and sparsify 100 million edges a second.")
        log.say("A whole job includes building the rows, and a peak includes the graph on the card.")
        deadline = time.monotonic() + 60 * given.minutes
        for size in given.edges:
            if time.monotonic() < deadline:
                log.attempt(f"{size:,.0f} edges", partial(timings, log, int(size), deadline))
    log.say(f"\nFailures: {log.failures}")
    print(f"The report is in {given.report}")
    sys.exit(log.failures > 0)


if __name__ == "__main__":
    main()
