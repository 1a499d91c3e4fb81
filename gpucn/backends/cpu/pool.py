"""Run a pass in chunks on threads.

Chunks are cut by work alone and their results come back in order, so the number of threads changes
nothing. The calling thread works too, and between chunks it draws progress and takes Ctrl-C.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpucn.backends.cpu import helpers
from gpucn.base import progress, settings
from gpucn.core import Array
from gpucn.core.chunks import even_cuts

BLOCK = 1 << 16  # items of array code at a time: a few float64 temporaries fit the second-level cache
STRETCH = 1 << 20  # the same for a test, whose one temporary has a byte an item
GLANCE = 1000  # items; most tests that fail do so here
OPERATIONS_PER_CHUNK = 1 << 20  # at least
CHUNKS_PER_THREAD = 3
LONGEST_CHUNK = 1 << 21  # items; Ctrl-C is noticed only between chunks


def cuts_for(size: int, operations: int = 8) -> list[int]:
    """Chunks for a loop of about this many operations an item, whose result does not depend on the chunks.

    Each is long enough to repay waking a thread, and each thread gets a few.
    """
    least = OPERATIONS_PER_CHUNK // operations
    if 0 < size <= least:  # the usual case on a small graph, where even asking for the threads shows in a profile
        return [0, size]
    return even_cuts(size, min(LONGEST_CHUNK, max(least, -(-size // (CHUNKS_PER_THREAD * settings.threads())))))


def run(
    task: Callable[..., Any],
    cuts: Sequence[int],
    *args: Any,
    scratch: Callable[[], tuple[Any, ...]] = tuple,
    title: str | None = None,
) -> list[Any]:
    """The results of `task(start, stop, *args, *scratch())` for each chunk. `scratch` runs once for each thread."""
    chunks = len(cuts) - 1
    if chunks == 1 and not (title and settings.progress()):
        return [task(cuts[0], cuts[1], *args, *scratch())]
    results: list[Any] = [None] * chunks
    waiting = deque(range(chunks))
    errors: list[BaseException] = []

    def work(report: Callable[[float], None] = lambda done: None) -> None:
        try:
            own_scratch = scratch()
            while not errors and (chunk := _next_of(waiting)) is not None:
                results[chunk] = task(cuts[chunk], cuts[chunk + 1], *args, *own_scratch)
                report(chunk)
        except BaseException as error:
            errors.append(error)

    with progress.task(title, chunks) as report, helpers.running(work, min(settings.threads(), chunks) - 1):
        work(report)
    if errors:
        raise errors.pop()
    return results


def _next_of(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def blockwise(function: Callable[..., Any], *columns: Array) -> Any:
    size = len(columns[0])
    if size <= 2 * BLOCK:
        return function(*columns)
    sample = function(*(column[:0] for column in columns))
    several = isinstance(sample, tuple)
    outputs = tuple(np.empty(size, result.dtype) for result in (sample if several else [sample]))

    def fill(start: int, stop: int) -> None:
        results = function(*(column[start:stop] for column in columns))
        for output, result in zip(outputs, results if several else [results]):
            output[start:stop] = result

    run(fill, even_cuts(size, BLOCK))
    return outputs if several else outputs[0]


def holds_for_all(test: Callable[..., Array], *columns: Array) -> bool:
    def holds(start: int, stop: int) -> bool:
        return all(
            test(*(x[at : min(at + STRETCH, stop)] for x in columns)).all() for at in range(start, stop, STRETCH)
        )

    size = len(columns[0])
    return holds(0, min(size, GLANCE)) and (size <= GLANCE or all(run(holds, cuts_for(size, 1))))


def extremes(values: Array) -> tuple[Any, Any]:
    found = np.array(
        run(lambda start, stop: (values[start:stop].min(), values[start:stop].max()), cuts_for(len(values), 1))
    )
    return found.min().item(), found.max().item()
