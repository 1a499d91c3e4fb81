"""Timing, peak memory, and tables with targets."""

import gc
import logging
import os
import platform
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import gpucn
from gpucn import settings


class Report:
    """Prints a Markdown table row by row, then the targets."""

    def __init__(self, title: str, *columns: str) -> None:
        print(f"\n### {title}\n\n{machine()}\n")
        self.missed = 0
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: object) -> None:
        print("| " + " | ".join(map(show, cells)) + " |", flush=True)

    def at_least(self, what: str, value: float, target: float) -> None:
        self._target(f"{what}: {show(value)}, at least {show(target)} wanted", value >= target)

    def at_most(self, what: str, value: float, target: float) -> None:
        self._target(f"{what}: {show(value)}, at most {show(target)} wanted", value <= target)

    def _target(self, text: str, met: bool) -> None:
        self.missed += not met
        print(f"\n{'Met' if met else 'MISSED'}. {text}", flush=True)


def finish(benchmark: Callable[[], list[Report]]) -> None:
    """Run a benchmark on the CPU with no advice or bars, and exit with 1 if it missed a target."""
    logging.getLogger("gpucn").setLevel(logging.ERROR)
    with gpucn.options(device="cpu", progress=False):
        sys.exit(any(report.missed for report in benchmark()))


def show(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    models = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    name = models[0].split(":")[1].strip() if models else platform.processor()
    return f"{name}, {settings.threads()} of {os.cpu_count()} threads, Python {platform.python_version()}"


def race(*entrants: tuple[Callable[[], Any], Callable[[Any], Any]], repeats: int = 5) -> list[float]:
    """The best seconds of each (prepare, work) pair. Only `work(prepare())` is timed.

    The entrants take turns, so that a slow spell of the machine hits them all, and each run gets a fresh input.
    """
    best = [float("inf")] * len(entrants)
    for _ in range(repeats):
        for position, (prepare, work) in enumerate(entrants):
            subject = prepare()
            gc.collect()
            time.sleep(0.05)  # lets the last entrant's OpenMP threads stop spinning
            start = time.perf_counter()
            work(subject)
            best[position] = min(best[position], time.perf_counter() - start)
    return best


def added_memory(work: Callable[[], Any]) -> int:
    """The bytes by which `work` raises the resident memory at its peak. Needs Linux with glibc."""
    import ctypes

    def status(field: str) -> int:
        lines = Path("/proc/self/status").read_text().splitlines()
        return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))

    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or `work` could hide in memory that was freed but not returned
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = status("VmRSS")
    work()
    return status("VmHWM") - before


def geometric_mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)
