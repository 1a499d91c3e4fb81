"""Whether a job on the host's data repays starting the GPU.

The first run of a job compiles its kernels, which CuPy then keeps on disk. A marker file beside them records that.
"""

import hashlib
import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from gpucn.base import settings

# The CPU's seconds for an edge on one thread, by the kind of job, and for a two-step path. They are the least that
# `benchmarks.gpu` has measured on any graph, so that a doubt goes to the CPU.
COUNTING, SAMPLING, SOLVING, PATH = 3e-8, 1.8e-7, 8e-7, 8e-10
MOST_THREADS = 16  # beyond this the CPU waits for memory
# Seconds on an H100's host: to load CuPy and a job's kernels, and to compile those first.
WARM_START, COLD_START = 2.5, 20.0
SAVED_SHARE = 2 / 3  # of the CPU's time, by a card that is three times as fast

Pace: TypeAlias = float | Callable[[], float]  # a function, if finding it takes work


def cpu_seconds(edges: int, pace: Pace) -> float:
    """These jobs mostly wait for memory, so four times the threads at best halve their time."""
    return edges * (pace() if callable(pace) else pace) / math.sqrt(min(settings.threads(), MOST_THREADS))


def is_compiled(work: Callable[..., Any]) -> bool:
    """Whether this kind of work has run on the GPU before."""
    return (marker := _marker(work)) in _marked or os.path.exists(marker)


def mark_compiled(work: Callable[..., Any]) -> None:
    _marked.add(marker := _marker(work))
    with suppress(OSError):  # then CuPy cannot keep its kernels either
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()


_marked: set[Path] = set()


def _marker(work: Callable[..., Any]) -> Path:
    function = getattr(work, "func", work)
    folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    name = f"{function.__module__}.{function.__qualname__.split('.<')[0]}"
    return Path(folder, f"gpucn-{_kernel_version()}", name)


@cache
def _kernel_version() -> str:
    """Changes with the CUDA sources."""
    sources = sorted(Path(__file__).parent.glob("cuda/*.cu"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
