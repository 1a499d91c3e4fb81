"""The functions that a formula may call, besides Python's arithmetic, bitwise and comparison operators.

All but `while_loop`, `add_at` and the puts also work on arrays, so array code can share a helper with a formula.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from gpucn.backends.fusion.tracing import ArrayName, Term
from gpucn.core import Array, array_module
from gpucn.core.passes import PROBES

Value: TypeAlias = Any  # in a formula one number, and in array code a whole array


def take(values: Array | None, index: Value) -> Value:
    """`values[index]`, and 1 if `values` is None."""
    if isinstance(values, ArrayName):
        return values.program.load(values, values.program.as_term(index))
    if isinstance(index, Term):
        return index.program.load(values, index)
    return array_module(index).ones(len(index)) if values is None else values.take(index)


def where(condition: Value, a: Value, b: Value) -> Value:
    return _call("where", condition, a, b)


def maximum(a: Value, b: Value) -> Value:
    return _call("maximum", a, b)


def minimum(a: Value, b: Value) -> Value:
    return _call("minimum", a, b)


def clip(x: Value, low: Value, high: Value) -> Value:
    return minimum(maximum(x, low), high)


def sqrt(x: Value) -> Value:
    return _call("sqrt", x)


def log(x: Value) -> Value:
    return _call("log", x)


def exp(x: Value) -> Value:
    return _call("exp", x)


def bits(x: Value) -> Value:
    """A float64 as the int64 of the same bits. For positive floats, that keeps their order."""
    return x.program.apply("bits", x) if isinstance(x, Term) else x.view("int64")


def int64(x: Value) -> Value:
    return _cast(x, "int64")


def uint64(x: Value) -> Value:
    return _cast(x, "uint64")


def float64(x: Value) -> Value:
    return _cast(x, "float64")


def while_loop(condition: Callable[..., Value], body: Callable[..., Any], *state: Value) -> tuple[Value, ...]:
    """`while condition(*state): state = body(*state)`, and then the state. Each item keeps the type it starts with."""
    return next(x for x in state if isinstance(x, Term)).program.while_loop(condition, body, state)


def add_at(index: Value, value: Value) -> None:
    """In a `scatter`: add `value` to the sum at `index`."""
    next(x for x in (index, value) if isinstance(x, Term)).program.add_at(index, value)


def put(array: Array, index: Value, value: Value) -> None:
    """`array[index] = value`, for a contiguous array. Items run in any order, so two that write one place race."""
    index.program.store(array, index, value)


def take_row(x: Array, row: Value) -> list[Value]:
    """A row of a flat block."""
    start = PROBES * int64(row)
    return [take(x, start + column) for column in range(PROBES)]


def put_row(x: Array, row: Value, values: list[Value]) -> None:
    start = PROBES * int64(row)
    for column, value in enumerate(values):
        put(x, start + column, value)


def _call(name: str, *operands: Value) -> Value:
    """Record the operator if an operand is a `Term`. Otherwise call the NumPy or CuPy function of that name."""
    if (term := next((x for x in operands if isinstance(x, Term)), None)) is not None:
        return term.program.apply(name, *operands)
    return getattr(array_module(next((x for x in operands if hasattr(x, "shape")), np.empty(0))), name)(*operands)


def _cast(x: Value, dtype: str) -> Value:
    if isinstance(x, Term):
        return x.program.cast(x, dtype)
    return np.dtype(dtype).type(x) if isinstance(x, int | float) else x.astype(dtype)
