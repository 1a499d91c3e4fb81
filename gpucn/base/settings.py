"""The device, thread count, free memory and progress bars in force, from `options` or the environment."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import get_args

from gpucn.base import arguments
from gpucn.base.choices import Device
from gpucn.base.errors import UsageError

DEVICES = get_args(Device)


@dataclass(frozen=True)
class _Settings:
    device: str | None = None
    threads: int | None = None
    progress: bool | None = None


_UNSET = _Settings()
_current: ContextVar[_Settings] = ContextVar("settings", default=_UNSET)


@contextmanager
def options(
    *, device: Device | None = None, threads: int | None = None, progress: bool | None = None
) -> Iterator[None]:
    """Set defaults for the calls inside a `with` block, in this thread.

    Parameters
    ----------
    device
        What ``device="auto"`` stands for. The default is ``GPUCN_DEVICE``, else ``"auto"``.
    threads
        CPU threads. The default is ``GPUCN_THREADS``, else every core that the process may use.
        Results do not depend on it.
    progress
        Whether long steps draw a bar on standard error. By default they do on a terminal.

    Examples
    --------
    >>> import gpucn
    >>> with gpucn.options(threads=1, progress=False):
    ...     gpucn.alpha([(0, 1)])
    0.5
    """
    outer = _current.get()
    token = _current.set(
        _Settings(
            outer.device if device is None else arguments.choice("device", device, DEVICES),
            outer.threads if threads is None else arguments.whole("threads", threads, least=1),
            outer.progress if progress is None else bool(progress),
        )
    )
    try:
        yield
    finally:
        _current.reset(token)


def device(requested: str = "auto") -> str:
    """The device that a call asked for, with "auto" resolved as far as the settings do."""
    if arguments.choice("device", requested, DEVICES) != "auto":
        return requested
    name = _current.get().device or os.environ.get("GPUCN_DEVICE", "").strip().lower() or "auto"
    if name not in DEVICES:
        raise UsageError(f"GPUCN_DEVICE is {name!r}; choose from {', '.join(DEVICES)}")
    return name


def threads() -> int:
    """The number of CPU threads to use."""
    if count := _current.get().threads:
        return count
    if text := os.environ.get("GPUCN_THREADS", "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise UsageError(f"GPUCN_THREADS is {text!r}; it must be a whole number, at least 1")
        return int(text)
    return _usable_cores(os.getpid())


@cache
def _usable_cores(process: int) -> int:
    """Within the process's affinity and its control group's quota, as `docker --cpus` sets it. A child asks again."""
    from loky import cpu_count

    return int(cpu_count())


def free_memory() -> int | None:
    """The bytes to count as free in place of what the system tells, if the user has stated them."""
    if not (text := os.environ.get("GPUCN_FREE_GB", "").strip()):
        return None
    if not text.replace(".", "", 1).isdecimal() or not float(text):
        raise UsageError(f"GPUCN_FREE_GB is {text!r}; it must be a number of gigabytes above 0, such as 16")
    return max(1, round(float(text) * 1e9))


def progress() -> bool:
    """Whether to draw progress bars."""
    wanted = _current.get().progress
    return (sys.stderr is not None and sys.stderr.isatty()) if wanted is None else wanted
