"""Test each GPU pass on a small job before its first use in a process, against stored answers."""

from collections.abc import Callable
from functools import partial, wraps
from threading import RLock
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from gpucn.backends.device_memory import is_out_of_memory
from gpucn.backends.nvtx import marked
from gpucn.backends.selftest.answers import ANSWERS
from gpucn.backends.selftest.cases import CASES, sample, words
from gpucn.base.errors import DeviceError
from gpucn.core import Array, Edges, backend_for, to_host
from gpucn.core.arrays import moved
from gpucn.core.passes import Backend

__all__ = ["ANSWERS", "CASES", "SelfTestError", "compare", "first_failure", "require", "sample", "tested_by"]

P = ParamSpec("P")
R = TypeVar("R")

_faults: dict[str, str | None] = {}  # of the cases that have run; None for one that passed
_lock = RLock()


class SelfTestError(DeviceError):
    """A pass failed its case on this GPU."""


def tested_by(case: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a pass run this case before its first use. It also gets its NVTX range."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @marked
        @wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> R:
            require(case, partial(results, case, "gpu"))
            return function(*args, **kwargs)

        return checked

    return decorate


def require(case: str, compute: Callable[[], list[Array]]) -> None:
    """Raise unless `compute` gives the case's stored answers. It runs once in a process.

    A full or busy card says nothing about the kernels, so that error is raised and not remembered.
    """
    with _lock:
        if case not in _faults:
            _faults[case] = None  # lets the case call its own passes
            try:
                if not matches(compute(), ANSWERS[case]):
                    raise ArithmeticError("the GPU's result differs from the CPU's")
            except BaseException as error:  # a compiler, driver or library fault can be of any kind
                if not isinstance(error, Exception) or is_out_of_memory(error) or "DevicesUnavailable" in str(error):
                    del _faults[case]
                    raise
                _faults[case] = f"{type(error).__name__}: {error}"
        if fault := _faults[case]:
            raise SelfTestError(f"the GPU failed its self-test ({case}: {fault}); `gpucn doctor` gives a report")


def first_failure() -> str | None:
    """Run every case now. Returns what went wrong in the first that failed."""
    for case in CASES:
        try:
            require(case, partial(results, case, "gpu"))
        except SelfTestError:
            return f"{case}: {_faults[case]}"
    return None


def results(case: str, device: str) -> list[Array]:
    """What this device's passes give for a case, on the host."""
    return CASES[case](backend_for("cpu") if device == "cpu" else cast(Backend, _GpuOnHostArrays()), sample())


def checksum(array: Array) -> float:
    """A sum of the items, each times a random factor."""
    return float(array.ravel() @ (1.0 + (words(array.size) >> np.uint64(54))))


def matches(found: list[Array], answers: list[float]) -> bool:
    """Whether the results have these checksums: exactly for integers, and within rounding for floats."""
    rounding = 1e-4 if any(array.dtype == "float32" for array in found) else 1e-11
    return len(found) == len(answers) and all(
        abs(checksum(array) - answer) <= (rounding * checksum(abs(array)) if array.dtype.kind == "f" else 0)
        for array, answer in zip(found, answers)
    )


def compare(compute: Callable[[Edges], list[Array]]) -> None:
    """Raise unless `compute` gives the same for the sample on both devices."""
    if not matches(list(map(to_host, compute(sample().to("gpu")))), list(map(checksum, compute(sample())))):
        raise ArithmeticError("the GPU's result differs from the CPU's")


class _GpuOnHostArrays:
    """The GPU's passes, with arguments and results on the host."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*args: Any, **kwargs: Any) -> Any:
            on_gpu: list[Any] = [arg.to("gpu") if isinstance(arg, Edges) else moved(arg, "gpu") for arg in args]
            result = getattr(backend_for("gpu"), name)(*on_gpu, **kwargs)
            for position in _UPDATED.get(name, ()):
                args[position][...] = to_host(on_gpu[position])
            return moved(result, "cpu")

        return call


_UPDATED = {"probe_product": [5], "cg_update_residual": [0], "cg_update_direction": [0, 1]}  # arguments, in place
