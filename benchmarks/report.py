"""Timing, peak memory, and tables."""

import gc
import logging
import multiprocessing
import os
import platform
import statistics
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import gpucn
from gpucn.base import settings


class Report:
    """Prints a Markdown table row by row, then the figures that sum it up."""

    def __init__(self, title: str, *columns: str) -> None:
        print(f"\n### {title}\n\n{machine()}\n")
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: object) -> None:
        print("| " + " | ".join(map(show, cells)) + " |", flush=True)

    def figure(self, what: str, value: float) -> None:
        print(f"\n{what}: {show(value)}", flush=True)

    def promise(self, what: str, value: float, most: float) -> None:
        """A figure that the manual promises of every result, so that more is a wrong result."""
        self.figure(what, value)
        if not value <= most:
            raise ArithmeticError(f"{what} is {value}, and at most {most} is promised")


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
    before = settled_memory()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    work()
    return memory_status("VmHWM") - before


def settled_memory() -> int:
    """The resident bytes, without memory that was freed but not returned. Work could hide in that."""
    import ctypes

    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return memory_status("VmRSS")


def memory_status(field: str) -> int:
    """The bytes that Linux gives for this process, such as "VmHWM" for its peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


def in_new_process(function: Callable[..., Any], *args: Any) -> Any:
    """`function(*args)` in a process of its own, whose peak memory is then its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(quietly, function, *args).result()


def quietly(function: Callable[..., Any], *args: Any) -> Any:
    """On the CPU, with no advice or bars."""
    logging.getLogger("gpucn").setLevel(logging.ERROR)
    with gpucn.options(device="cpu", progress=False):
        return function(*args)


def geometric_mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)
