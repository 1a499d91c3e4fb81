"""Run a pass in chunks on threads.

Chunks are cut by work alone and their results come back in order, so the number of threads changes
nothing. The calling thread works too, and between chunks it draws progress and takes Ctrl-C.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from gpucn import progress, settings
from gpucn.kernels.interface import Array

BLOCK = 1 << 16  # items of array code at a time: a few float64 temporaries fit the second-level cache


def even_cuts(size: int, step: int) -> list[int]:
    """Cut 0..size into pieces of `step`."""
    return [*range(0, size, step), size]


def work_cuts(done: Array, step: int) -> list[int]:
    """Cut items into pieces of about `step` work. `done[i]` is the work before item i, and has an end entry."""
    inner = np.searchsorted(done, np.arange(step, done[-1], step))
    return sorted({0, *inner.tolist(), len(done) - 1})


def run(
    task: Callable[..., Any],
    cuts: Sequence[int],
    *args: Any,
    scratch: Callable[[], tuple[Any, ...]] = tuple,
    title: str | None = None,
) -> list[Any]:
    """The results of `task(start, stop, *args, *scratch())` for each piece. `scratch` runs once a thread."""
    chunks = len(cuts) - 1
    results: list[Any] = [None] * chunks
    waiting: SimpleQueue[int] = SimpleQueue()
    for chunk in range(chunks):
        waiting.put(chunk)
    failed = False

    def work(report: Callable[[float], None]) -> None:
        nonlocal failed
        try:
            own = scratch()
            while not failed:
                chunk = waiting.get_nowait()
                results[chunk] = task(cuts[chunk], cuts[chunk + 1], *args, *own)
                report(chunk)
        except Empty:
            pass
        except BaseException:
            failed = True
            raise

    threads = settings.threads()
    with progress.task(title, chunks) as report:
        helpers = [
            _executor(threads - 1).submit(copy_context().run, work, lambda done: None)
            for _ in range(min(threads, chunks) - 1)
        ]
        try:
            work(report)
        finally:
            started = [helper for helper in helpers if not helper.cancel()]
            wait(started)
    for helper in started:
        helper.result()
    return results


def blockwise(formula: Callable[..., Any], *columns: Array) -> Any:
    size = len(columns[0])
    if size <= BLOCK:
        return formula(*columns)
    sample = formula(*(column[:0] for column in columns))
    several = isinstance(sample, tuple)
    outputs = tuple(np.empty(size, part.dtype) for part in (sample if several else [sample]))

    def fill(start: int, stop: int) -> None:
        parts = formula(*(column[start:stop] for column in columns))
        for output, part in zip(outputs, parts if several else [parts]):
            output[start:stop] = part

    run(fill, even_cuts(size, BLOCK))
    return outputs if several else outputs[0]


@cache
def _executor(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="gpucn")


if hasattr(os, "register_at_fork"):  # a forked child inherits the executors but not their threads
    os.register_at_fork(after_in_child=_executor.cache_clear)
