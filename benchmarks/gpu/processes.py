"""The parts of the report that run in processes of their own: compiling, start-up, the tests and the sanitizer."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from benchmarks.gpu.log import Log
from gpucn.base import settings

ROOT = Path(__file__).parents[2]
PYG_TESTS = "tests/environments/pyg"


class Done(NamedTuple):
    status: int | None  # None if it ran out of time
    output: str
    seconds: float


def run(command: Sequence[str], limit: float, **variables: str) -> Done:
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as output:
        try:
            done = subprocess.run(
                command, cwd=ROOT, env=os.environ | variables, stdout=output, stderr=output, timeout=limit
            )
            status = done.returncode
        except subprocess.TimeoutExpired:
            status = None
        output.seek(0)
        return Done(status, output.read(), time.perf_counter() - started)


def on_small_graphs(device: str, jobs: Sequence[int]) -> list[str]:
    """The command that runs these jobs, by their numbers."""
    launcher = sys.orig_argv[1 : sys.orig_argv.index("benchmarks.gpu")]  # "-m", and any module that this runs under
    return [sys.executable, *launcher, "benchmarks.gpu", "--only", device, *map(str, jobs)]


def compile_side_by_side(jobs: int, limit: float) -> None:
    """Fill the caches of both devices on all cores. Whatever fails here shows when its job is timed."""
    shares = max(1, settings.threads() // 2)
    commands = [on_small_graphs(device, range(k, jobs, shares)) for device in ("gpu", "cpu") for k in range(shares)]
    with ThreadPoolExecutor(len(commands)) as pool:
        list(pool.map(lambda command: run(command, limit, GPUCN_THREADS="1", OPENBLAS_NUM_THREADS="1"), commands))


def start_up(log: Log, jobs: dict[int, str], limit: float) -> None:
    """A new process for each job: with no compiled GPU kernels, and then with those that it left."""

    def twice(job: int) -> list[Done]:
        with tempfile.TemporaryDirectory() as cache:
            return [
                run(on_small_graphs("gpu", [job]), limit, CUPY_CACHE_DIR=cache, CUDA_CACHE_DISABLE="1")
                for _ in range(2)
            ]

    log.table("Start-up", "Seconds for a new process, on a small graph.", "Job", "First", "Second")
    with ThreadPoolExecutor(len(jobs)) as pool:
        for name, runs in zip(jobs.values(), pool.map(twice, jobs)):
            if failed := [done for done in runs if done.status != 0]:
                log.fail(name, failed[0].output[-400:] or "out of time")
            else:
                log.row(f"`{name}`", *(done.seconds for done in runs))


def checks(log: Log, selection: str, sanitized_jobs: Sequence[int], limit: float) -> None:
    """The tests and the sanitizer, side by side. What is not installed is left out."""
    pytest = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-rfE", "-W", "default", "-k", selection]
    pytest += ["--continue-on-collection-errors", "-p", "no:cacheprovider"]

    def workers(share: float) -> list[str]:
        return ["-n", str(max(1, int(share * settings.threads())))] if find_spec("xdist") else []

    commands = {"GPU tests": [*pytest, *workers(0.75), "-m", "gpu", "--ignore", "tests/distributed", "tests"]}
    if find_spec("torch_geometric"):
        commands["PyG tests"] = [*pytest, *workers(0.2), PYG_TESTS]
    if sanitizer := shutil.which("compute-sanitizer"):
        for tool in ("memcheck", "racecheck"):
            options = ["--tool", tool, "--error-exitcode", "1", "--report-api-errors", "no"]
            commands[tool] = [sanitizer, *options, *on_small_graphs("gpu", sanitized_jobs)]

    whole = log.path.with_suffix(".tests.txt")
    log.table("Checks", f"Their whole output is in {whole.name}.", "Check", "Result", "Seconds")
    with ThreadPoolExecutor(len(commands)) as pool, whole.open("w", encoding="utf-8") as text:
        names = {pool.submit(run, command, limit, OPENBLAS_NUM_THREADS="1"): name for name, command in commands.items()}
        for finished in as_completed(names):  # so that a slow check holds back no other's result
            name, done = names[finished], finished.result()
            print(f"# {name}\n\n{done.output}", file=text, flush=True)
            _log_check(log, name, done, limit)
    for name in {"PyG tests", "memcheck", "racecheck"} - commands.keys():
        log.row(name, "not installed")


def _log_check(log: Log, name: str, done: Done, limit: float) -> None:
    lines = done.output.splitlines() or [""]
    if done.status == 0:
        log.row(name, lines[-1].strip("= "), done.seconds)
    else:
        log.fail(name, f"stopped after {limit:.0f} s; raise --test-minutes" if done.status is None else lines[-1])
    for line in (line for line in lines if line.startswith(("FAILED", "ERROR"))):
        log.row("", line[:200])
