"""Arithmetic on one edge or node, written once and compiled into a single loop for each device.

A formula's parameters before the `/` are columns, of which it sees one item; a column of None stands for all ones.
The others are numbers, or node vectors that it reads by `take`. It has no branch, and calls only the functions of
this module, by their bare names, and plain functions built from those. These work on whole arrays too, so array
code can share a helper.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from gpucn.kernels.interface import Array, kernels_of


class Formula:
    """Called on columns and constants, it gives an array for each value that the function returns."""

    def __init__(self, function: Callable[..., Any], dtypes: tuple[str, ...]) -> None:
        self.function, self.dtypes, self._columns = function, dtypes, function.__code__.co_posonlyargcount
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any) -> Any:
        results = kernels_of(args[0]).evaluate(self, args[: self._columns], args[self._columns :])
        return results if len(results) > 1 else results[0]

    def __reduce__(self) -> str:
        return self.function.__qualname__


class Scatter(Formula):
    """Its function returns (i, a, j, b). Called on n and the rest, it adds every a at i and b at j, in n zeros."""

    def __call__(self, *args: Any) -> Array:
        n, *rest = args
        return kernels_of(rest[0]).accumulate(self, n, tuple(rest[: self._columns]), tuple(rest[self._columns :]))


def formula(*dtypes: str) -> Callable[[Callable[..., Any]], Formula]:
    """Make a `Formula` whose results have these types."""
    return lambda function: Formula(function, dtypes)


def scatter(function: Callable[..., Any]) -> Scatter:
    return Scatter(function, ("int32", "float64", "int32", "float64"))


def take(values: Array | None, index: Any) -> Any:
    return _module(index).ones(len(index)) if values is None else values.take(index)


def where(condition: Any, a: Any, b: Any) -> Any:
    return _module(condition).where(condition, a, b)


def maximum(a: Any, b: Any) -> Any:
    return _module(a).maximum(a, b)


def minimum(a: Any, b: Any) -> Any:
    return _module(a).minimum(a, b)


def sqrt(x: Any) -> Any:
    return _module(x).sqrt(x)


def log(x: Any) -> Any:
    return _module(x).log(x)


def bits(x: Any) -> Any:
    """A float64 as the int64 of the same bits. For positive floats, that keeps their order."""
    return x.view("int64")


def int64(x: Any) -> Any:
    return x.astype("int64")


def uint64(x: Any) -> Any:
    return np.uint64(x) if isinstance(x, int) else x.astype("uint64")


@formula("int64")
def widened(value: Array, /) -> Array:
    return value


def _module(array: Array) -> Any:
    return getattr(array, "array_module", None) or kernels_of(array).xp  # the first while a kernel is being written
