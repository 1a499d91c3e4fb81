"""Turn a `formulas.Formula` into one CUDA kernel, where array code would launch and store once for each operation.

The function runs once on `_Term`s, which write down what is done to them. As on the CPU, every value is
widened to a bool, a 64-bit integer or a double.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import cupy
import numpy as np

from gpucn.kernels.cuda.launch import blocks_for, launch_source, packed
from gpucn.kernels.cuda.nodes import sum_at_nodes
from gpucn.kernels.formulas import Formula, Scatter
from gpucn.kernels.interface import Array

_STORED = {
    **{"bool": "bool", "uint8": "unsigned char", "uint16": "unsigned short", "uint32": "unsigned", "uint64": "u64"},
    **{"int16": "short", "int32": "int", "int64": "i64", "float32": "float", "float64": "double"},
}
_WIDTH = ("bool", "i64", "u64", "double")  # of two operands, the later type wins


def evaluate(formula: Formula, columns: tuple[Array, ...], constants: tuple[Any, ...]) -> tuple[Array, ...]:
    size, args = len(columns[0]), [_argument(arg) for arg in (*columns, *constants)]
    results = tuple(cupy.empty(size, dtype) for dtype in formula.dtypes)
    kinds = tuple(None if arg is None else (arg.dtype.name, not isinstance(arg, np.generic)) for arg in args)
    passed = [arg for arg in args if arg is not None]
    launch_source(source(formula, len(columns), kinds), "formula", blocks_for(size), *passed, *results, size)
    return results


def accumulate(formula: Scatter, n: int, columns: tuple[Array, ...], constants: tuple[Any, ...]) -> Array:
    i, a, j, b = evaluate(formula, columns, constants)
    return sum_at_nodes(n, i, j, a, b)


@cache
def source(formula: Formula, columns: int, kinds: tuple[tuple[str, bool] | None, ...]) -> str:
    """The kernel for arguments of these kinds: each a dtype and whether it is an array, or None."""
    body, parameters, args = _Body(), [], []
    for number, kind in enumerate(kinds):
        dtype, is_array = kind or (None, True)
        if dtype:
            parameters.append(f"const {_STORED[dtype]}{'* __restrict__' * is_array} in{number}")
        if is_array:
            vector = _Vector(body, f"in{number}", dtype)
            args.append(vector.take(_Term(body, "k", "i64")) if number < columns else vector)
        else:
            args.append(_Term(body, f"in{number}", _widened(str(dtype))))
    values = formula.function(*args)
    for number, (dtype, value) in enumerate(zip(formula.dtypes, values if isinstance(values, tuple) else [values])):
        parameters.append(f"{_STORED[dtype]}* __restrict__ out{number}")
        body.lines.append(f"out{number}[k] = ({_STORED[dtype]}){body.term(value).code};")
    lines = "".join(f"    {line}\n" for line in body.lines)
    head = f'extern "C" __global__ void formula({", ".join(parameters)}, i64 size)'
    return f"{head} {{\n  for (i64 k = THREAD; k < size; k += THREADS) {{\n{lines}  }}\n}}\n"


def _argument(arg: Any) -> Any:
    if arg is None or isinstance(arg, np.generic):
        return arg
    return np.array(arg)[()] if isinstance(arg, int | float) else packed(arg, arg.dtype.name)


def _widened(dtype: str) -> str:
    return "double" if dtype.startswith("float") else _STORED[dtype] if dtype in ("bool", "uint64") else "i64"


class _Body:
    """The statements so far. It is also the array module of its terms."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def term(self, value: Any) -> "_Term":
        if isinstance(value, _Term):
            return value
        if isinstance(value, float):
            return _Term(self, value.hex(), "double")
        return _Term(self, f"{value}ull", "u64") if isinstance(value, np.uint64) else _Term(self, f"{value}ll", "i64")

    def let(self, kind: str, code: str) -> "_Term":
        self.lines.append(f"[[maybe_unused]] const {kind} t{len(self.lines)} = {code};")
        return _Term(self, f"t{len(self.lines) - 1}", kind)

    def apply(self, pattern: str, *operands: Any, least: str = "i64", result: str | None = None) -> "_Term":
        """`pattern` on the operands, all cast to the widest of their types and `least`."""
        terms = list(map(self.term, operands))
        kind = max([least, *(term.kind for term in terms)], key=_WIDTH.index)
        return self.let(result or kind, pattern.format(*(f"({kind}){term.code}" for term in terms)))

    def where(self, condition: "_Term", a: Any, b: Any) -> "_Term":
        return self.apply(f"{condition.code} ? {{}} : {{}}", a, b)

    def maximum(self, a: Any, b: Any) -> "_Term":
        return self.apply("{0} > {1} ? {0} : {1}", a, b)

    def minimum(self, a: Any, b: Any) -> "_Term":
        return self.apply("{0} < {1} ? {0} : {1}", a, b)

    def sqrt(self, x: Any) -> "_Term":
        return self.apply("sqrt({})", x, least="double")

    def log(self, x: Any) -> "_Term":
        return self.apply("log({})", x, least="double")


class _Term:
    __array_ufunc__ = None  # a NumPy scalar leaves the operation to us

    def __init__(self, body: _Body, code: str, kind: str) -> None:
        self.array_module, self.code, self.kind = body, code, kind

    def astype(self, dtype: str) -> "_Term":
        return self.array_module.let(_STORED[dtype], f"({_STORED[dtype]}){self.code}")

    def view(self, dtype: str) -> "_Term":
        assert (self.kind, dtype) == ("double", "int64")
        return self.array_module.let("i64", f"__double_as_longlong({self.code})")

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch; use `where`")


class _Vector:
    def __init__(self, body: _Body, name: str, dtype: str | None) -> None:
        self._body, self._name, self._dtype = body, name, dtype

    def take(self, index: _Term) -> _Term:
        if self._dtype is None:
            return self._body.term(1.0)
        return self._body.let(_widened(self._dtype), f"{self._name}[{index.code}]")


def _operator(pattern: str, **types: str) -> Callable[[_Term, Any], _Term]:
    return lambda own, other: own.array_module.apply(pattern, own, other, **types)


_ARITHMETIC = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "and": "&", "or": "|", "xor": "^"}
for _name, _sign in (_ARITHMETIC | {"lshift": "<<", "rshift": ">>"}).items():
    _least = "double" if _sign == "/" else "i64"
    setattr(_Term, f"__{_name}__", _operator(f"{{0}} {_sign} {{1}}", least=_least))
    setattr(_Term, f"__r{_name}__", _operator(f"{{1}} {_sign} {{0}}", least=_least))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    setattr(_Term, f"__{_name}__", _operator(f"{{}} {_sign} {{}}", result="bool"))
