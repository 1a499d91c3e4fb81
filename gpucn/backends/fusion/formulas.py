"""The decorators that make formulas, and what calling one does."""

import functools
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, Generic, TypeVar, overload

import numpy as np

from gpucn.backends import selftest
from gpucn.backends.cpu import pool
from gpucn.backends.fusion.language import add_at, int64, log, maximum, sqrt, take, uint64
from gpucn.backends.fusion.tracing import Parameter, Program, trace
from gpucn.core import Array, Floats, Int64s, device_of, move, to_host
from gpucn.core.hashing import mix

R = TypeVar("R", covariant=True)

_COMPILERS = {"cpu": "gpucn.backends.fusion.to_numba", "gpu": "gpucn.backends.fusion.to_cuda"}


class Formula(Generic[R]):
    """Called on columns and other arguments, it gives an array for each value that its function returns."""

    def __init__(self, function: Callable[..., Any], dtypes: tuple[str, ...]) -> None:
        self.function = function
        self.dtypes = dtypes
        self._names = function.__code__.co_varnames[: function.__code__.co_argcount]
        self._programs: dict[tuple[Any, ...], Program] = {}
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any) -> R:
        compiler, program, values = self._prepare(args)
        results = compiler.evaluate(program, values)
        return results[0] if len(results) == 1 else results

    def __reduce__(self) -> str:
        """Pickle by name, as a function is, so that a formula can be a step on a cluster."""
        return self.function.__qualname__

    def _prepare(self, args: tuple[Any, ...]) -> tuple[ModuleType, Program, list[Any]]:
        """The compiler of the first column's device, the program for these types, and the values that it takes."""
        self._check(args)
        values = [np.array(value)[()] if type(value) in (int, float, bool) else value for value in args]
        kinds = tuple([None if value is None else (type(value), value.dtype) for value in values])  # quick to make
        if (program := self._programs.get(kinds)) is None:
            parameters = tuple(
                Parameter(None, True) if value is None else Parameter(value.dtype, not isinstance(value, np.generic))
                for value in values
            )
            program = self._programs[kinds] = trace(self.function, parameters, self.dtypes)
        if (device := device_of(values[0])) == "gpu":
            selftest.require("formulas", lambda: self_test_results("gpu"))
        return _compiler(device), program, [value for value in values if value is not None]

    def _check(self, values: tuple[Any, ...]) -> None:
        """A kernel would read past the end of a short column."""
        if len(values) != len(self._names):
            raise TypeError(f"{self.function.__name__} takes {', '.join(self._names)}, and got {len(values)} values")
        size = len(values[0])
        for name, column in zip(self._names, values[: self.function.__code__.co_posonlyargcount]):
            if column is not None and len(column) != size:
                raise ValueError(
                    f"in {self.function.__name__}, the column {name} has {len(column):,} items, "
                    f"and {self._names[0]} has {size:,}"
                )


class Scatter(Formula[Array]):
    """Its function returns nothing, and calls `add_at`. Called on n and the rest, it gives the n sums.

    In place of n, it takes integer sums to add to. It changes those, and gives them back.

    Sums of integers are int64, and are far cheaper on a GPU. Others are float64. Both repeat exactly.
    """

    def __call__(self, *args: Any) -> Array:
        compiler, program, values = self._prepare(args[1:])
        return compiler.accumulate(program, values, args[0])


@overload
def formula() -> Callable[[Callable[..., Any]], Formula[tuple[()]]]: ...
@overload
def formula(dtype: str, /) -> Callable[[Callable[..., Any]], Formula[Array]]: ...
@overload
def formula(first: str, second: str, /, *more: str) -> Callable[[Callable[..., Any]], Formula[tuple[Array, ...]]]: ...
def formula(*dtypes: str) -> Callable[[Callable[..., Any]], Formula[Any]]:
    """Make a `Formula` whose results have these dtypes."""
    return lambda function: Formula(function, dtypes)


def scatter(function: Callable[..., Any]) -> Scatter:
    """Make a `Scatter`."""
    return Scatter(function, ())


def to_int64(values: Array, device: str | None = None) -> Int64s:
    """A wide copy, on that device or else where they are. They cross while they are narrow, and all threads help."""
    if (device or device_of(values)) == "gpu":
        return move(values, "gpu").astype("int64")
    if device_of(values) == "gpu":
        return move(values, "cpu", "int64")
    wide = np.empty(len(values), "int64")
    pool.run(lambda start, stop: np.copyto(wide[start:stop], values[start:stop]), pool.cuts_for(len(values), 4))
    return wide


def self_test_results(device: str) -> list[Array]:
    """What this device makes of a formula with many kinds of operator."""
    edges = selftest.sample().to(device)
    return [to_host(_mixed(edges.n, edges.u, edges.v, edges.w, edges.w))]


@scatter
def _mixed(u: int, v: int, w: float, /, values: Floats) -> None:
    other = int64(mix(uint64(v)) >> np.uint64(60))
    add_at(other, log(maximum(w, 0.5)))
    add_at(u, sqrt(take(values, v)) / (u + 1))


@functools.cache
def _compiler(device: str) -> ModuleType:
    return import_module(_COMPILERS[device])
