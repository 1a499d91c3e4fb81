"""Compile a `formulas.Formula` with Numba, into a loop that keeps no temporary arrays."""

import math
import os
import zlib
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from gpucn.kernels import formulas
from gpucn.kernels.cpu import pool
from gpucn.kernels.cpu.jit import U, kernel
from gpucn.kernels.cpu.nodes import over_parts
from gpucn.kernels.interface import Array

_ON_ONE_ITEM: dict[Any, Any] = {
    formulas.take: lambda values, index: _item(values, U(index)),
    formulas.where: lambda condition, a, b: a if condition else b,
    formulas.maximum: lambda a, b: a if a > b else b,
    formulas.minimum: lambda a, b: a if a < b else b,
    formulas.sqrt: lambda x: math.sqrt(x),
    formulas.log: lambda x: math.log(x),
    formulas.bits: lambda x: np.float64(x).view(np.int64),
    formulas.int64: lambda x: np.int64(x),
    formulas.uint64: lambda x: np.uint64(x),
}

_formula: Any = None  # each copy of a loop has its own


def evaluate(formula: formulas.Formula, columns: tuple[Array, ...], constants: tuple[Any, ...]) -> tuple[Array, ...]:
    size = len(columns[0])
    results = tuple(np.empty(size, dtype) for dtype in formula.dtypes)
    cuts = pool.even_cuts(size, pool.BLOCK)
    pool.run(_compiled(_evaluate, formula), cuts, _packed(columns), _packed(constants), results)
    return results


def accumulate(formula: formulas.Scatter, n: int, columns: tuple[Array, ...], constants: tuple[Any, ...]) -> Array:
    loop, args = _compiled(_accumulate, formula), (_packed(columns), _packed(constants))
    return over_parts(loop, args, len(columns[0]), lambda: np.zeros(n), np.add)


def _evaluate(start: int, stop: int, columns: Any, constants: Any, results: Any) -> None:
    for k in range(U(start), U(stop)):
        _put(results, k, _formula(*(_items(columns, k) + constants)))


def _accumulate(start: int, stop: int, columns: Any, constants: Any, sums: Array) -> None:
    for k in range(U(start), U(stop)):
        i, a, j, b = _formula(*(_items(columns, k) + constants))
        sums[U(i)] += a
        sums[U(j)] += b


def _packed(args: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(np.ascontiguousarray(arg) if isinstance(arg, np.ndarray) else arg for arg in args)


@cache
def _compiled(loop: Callable[..., None], formula: formulas.Formula) -> Any:
    """Numba files its cache under a function's name, so the name tells the formula and the state of its sources."""
    twin, files = _twin(formula.function)
    stamp = zlib.crc32(repr([(stat.st_mtime, stat.st_size) for stat in map(os.stat, sorted(files))]).encode())
    name = f"{formula.__module__.rpartition('.')[2]}_{formula.function.__name__}_{stamp:08x}"
    return kernel(_copy(loop, name, {"_formula": twin}), allocates=False)


@cache
def _twin(function: Any) -> tuple[Any, frozenset[str]]:
    """`function` for single items under Numba, and the files that it and its helpers come from."""
    own_name, function = function.__name__, _ON_ONE_ITEM.get(function, function)
    used = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    twins = {name: _twin(helper) for name, helper in used.items() if isinstance(helper, FunctionType)}
    copy = _copy(function, own_name, {name: twin for name, (twin, _) in twins.items()})
    files = frozenset([function.__code__.co_filename]).union(*(files for _, files in twins.values()))
    flags = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(forceinline=True, **flags)(copy), files


def _copy(function: Any, name: str, other_globals: dict[str, Any]) -> Any:
    copy = FunctionType(function.__code__, function.__globals__ | other_globals, name)
    copy.__qualname__ = name
    return copy


def _address(context: Any, builder: Any, kind: Any, array: Any, k: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [k])


def _item_type(kind: Any) -> Any:
    return types.float64 if kind is types.none else kind.dtype


def _load(context: Any, builder: Any, kind: Any, array: Any, k: Any) -> Any:
    if kind is types.none:
        return context.get_constant(types.float64, 1.0)
    return context.unpack_value(builder, kind.dtype, _address(context, builder, kind, array, k))


@intrinsic
def _item(_: Any, array: Any, k: Any) -> Any:
    """Item k of a contiguous array, and 1.0 for None."""
    return _item_type(array)(array, types.uint64), lambda context, builder, _, args: _load(
        context, builder, array, *args
    )


@intrinsic
def _items(_: Any, columns: Any, k: Any) -> Any:
    """The same of each column."""
    items = types.Tuple(list(map(_item_type, columns)))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays = zip(columns, cgutils.unpack_tuple(builder, args[0]))
        return context.make_tuple(builder, items, [_load(context, builder, *array, args[1]) for array in arrays])

    return items(columns, types.uint64), generate


@intrinsic
def _put(_: Any, results: Any, k: Any, values: Any) -> Any:
    """Store a value, or a tuple of them, at item k of each result."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        several = isinstance(values, types.BaseTuple)
        typed = zip(values, cgutils.unpack_tuple(builder, args[2])) if several else [(values, args[2])]
        for kind, result, (given, value) in zip(results, cgutils.unpack_tuple(builder, args[0]), typed, strict=True):
            address = _address(context, builder, kind, result, args[1])
            context.pack_value(builder, kind.dtype, context.cast(builder, value, given, kind.dtype), address)
        return context.get_dummy_value()

    return types.void(results, types.uint64, values), generate
