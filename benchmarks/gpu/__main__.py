"""A report from a GPU: every public job beside the CPU, the longest kernels, start-up, the tests and the sanitizer.

It needs CuPy, pytest and the required libraries, but no network, data or installed gpucn. The most telling figures come
first. It goes on past a failure, and adds each line to the report as soon as it has it.
"""

import argparse
import logging
import sys
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from itertools import product
from pathlib import Path

import gpucn
from benchmarks.gpu import jobs, processes, timing
from benchmarks.gpu.jobs import Job, Subject
from benchmarks.gpu.log import Log
from benchmarks.report import machine
from gpucn.backends import devices
from gpucn.cli import diagnosis

JOBS = jobs.MAIN + jobs.OTHERS
SMALL = 20_000  # edges of the graph that compiles a job: enough for the kernels of hubs and of sparse solves
LARGE_LIMIT = 5  # times the usual cut-off, on the GIRGs


def doctor(log: Log, has_gpu: bool) -> None:
    log.say("\n## Doctor\n\n```")
    for name, value in diagnosis.environment().items():
        log.say(f"{name:28}{value}")
    checks = list(diagnosis.checks())
    for check in checks:
        log.failures += check.status == "FAILED"
        if check.status == "FAILED" or (has_gpu and check.status != "ok"):
            log.say(f"{check.name:28}{check.status:9}{check.detail}")
    log.say(f"{sum(check.status == 'ok' for check in checks)} of {len(checks)} checks passed\n```")


def run_on_small_graph(device: str, chosen: Sequence[Job], subject: Subject) -> None:
    for job in chosen:
        work = job.call(subject, device)
        assert work is not None
        work()


def timings(log: Log, given: argparse.Namespace) -> None:
    girgs, shapes = list(map(jobs.girg, sorted(given.edges, reverse=True))), jobs.shapes(min(given.edges))
    large, small = girgs[:-1] or girgs, jobs.girg(min(SMALL, *given.edges))
    chosen = [job for job in JOBS if any(part in job.name for part in given.jobs)]
    started = time.monotonic()
    with ThreadPoolExecutor(1) as pool:
        if min(given.edges) > SMALL:  # else the timings compile as quickly
            pool.submit(processes.compile_side_by_side, len(JOBS), 60 * given.minutes)
        sizes = [f"{s.name} has {s.graph.n_nodes:,} nodes and {s.graph.n_edges:,} edges" for s in large + shapes]
    log.attempt("doctor", doctor, log, True)
    log.say(f"\nCompiling, the doctor and making the graphs took {time.monotonic() - started:.0f} s.")
    deadline = time.monotonic() + 60 * given.minutes
    loaded: set[str] = set()

    def table(title: str, graphs: Sequence[str], own: Sequence[Job], subjects: Sequence[Subject], limit: float) -> None:
        log.table(title, f"{'; '.join(graphs)}.", *timing.COLUMNS)
        for job, subject in product((job for job in own if job in chosen), subjects):
            if time.monotonic() > deadline:
                return log.row(f"`{job.name}` and the rest", "out of time; raise --minutes")
            for device in ("cpu", "gpu") if job.name not in loaded else ():
                with suppress(Exception):  # the timed run reports it
                    run_on_small_graph(device, [job], small)
            loaded.add(job.name)
            with_cpu = subject in shapes or job in jobs.MAIN  # on a large graph it would only be cut off
            log.attempt(f"{job.name} on {subject.name}", timing.compare_devices, log, job, subject, limit, with_cpu)
            subject.forget()

    log.say(f"\n{timing.METHOD}")
    for number, subject in enumerate(large):
        own = jobs.LARGE if number < len(large) - 1 else jobs.MAIN
        table(
            f"{subject.graph.n_edges:,} edges", sizes[number : number + 1], own, [subject], LARGE_LIMIT * given.cut_off
        )
    table("The main jobs", sizes[len(large) :], jobs.MAIN, shapes, given.cut_off)
    method = "Milliseconds and launches, from the card. The rest is CuPy's own kernels, copies and the host."
    log.table("The longest kernels", method, "Job", "Graph", "Our kernels", "The rest", "The ten longest")
    for job in (job for job in jobs.MAIN if job in chosen and time.monotonic() < deadline):
        log.attempt(job.name, timing.longest_kernels, log, job, large[0] if job in jobs.LARGE else large[-1])
    for subject in large:
        subject.forget()
    table("The other jobs", ["The graphs are those of the main jobs"], jobs.OTHERS, shapes, given.cut_off)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = "the sizes of the GIRGs, roughly; the least is that of the three graphs which every job runs on"
    parser.add_argument("--edges", type=float, nargs="+", default=[10**6, 10**7, 10**8], help=sizes)
    parser.add_argument(
        "--jobs", nargs="+", default=[""], metavar="TEXT", help="time only jobs with this in their name"
    )
    parser.add_argument("--report", type=Path, default=Path("gpu-report.md"))
    parser.add_argument("--cut-off", type=float, default=1.5, metavar="SECONDS", help="for a run on those three graphs")
    parser.add_argument("--minutes", type=float, default=4.75, help="start no new timing after this long")
    parser.add_argument("--test-minutes", type=float, default=30, help="stop the tests after this long; 0 runs none")
    parser.add_argument("--tests", default="", metavar="PATTERN", help="run only these tests, as pytest -k")
    parser.add_argument("--only", nargs="+", help=argparse.SUPPRESS)  # a device and jobs, for `processes`
    given = parser.parse_args()
    logging.getLogger("gpucn").setLevel(logging.ERROR)
    warnings.simplefilter("ignore", gpucn.InputWarning)
    if given.only:
        device, *numbers = given.only
        return run_on_small_graph(device, [JOBS[int(number)] for number in numbers], jobs.girg(SMALL))

    log, started = Log(given.report), time.monotonic()
    log.say(f"# gpucn on a GPU\n\nHost: {machine()}")
    if log.attempt("GPU", devices.require, "gpu"):
        cupy = import_module("cupy")
        pool = cupy.get_default_memory_pool()
        # Importing cuDF takes CuPy's pool away, and every allocation would then time a `cudaMalloc`.
        with cupy.cuda.using_allocator(pool.malloc), gpucn.options(progress=False):
            log.attempt("timings", timings, log, given)
        pool.free_all_blocks()
        if limit := 60 * given.test_minutes:
            processes.start_up(log, {JOBS.index(job): job.name for job in (jobs.COUNT, jobs.SPARSIFY)}, limit)
            processes.checks(log, given.tests, range(len(jobs.MAIN) + 2), limit)
    else:
        doctor(log, False)
    log.say(f"\nFailures: {log.failures}. The run took {time.monotonic() - started:.0f} s.")
    print(f"The report is in {given.report}")
    sys.exit(log.failures > 0)


if __name__ == "__main__":
    main()
