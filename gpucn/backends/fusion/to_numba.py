"""Compile a formula's program with Numba, and run it on the thread pool."""

import hashlib
import math
from functools import cache
from typing import Any

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import kernel, prefetch
from gpucn.backends.cpu.nodes import reduce_at_nodes
from gpucn.backends.fusion.operators import ADD, END_LOOP, LOAD, LOOP, OPERATORS, STORE
from gpucn.backends.fusion.tracing import Program
from gpucn.core import Array

AHEAD = 16  # items between a prefetch and its use
CACHED_BYTES = 1 << 19  # an array up to this size stays in the cache, and needs no prefetch


def evaluate(program: Program, values: list[Any]) -> tuple[Array, ...]:
    """An array for each output of the program."""
    size = len(values[0])
    results = tuple(np.empty(size, dtype) for _, dtype in program.outputs)
    pool.run(_compiled(program), pool.cuts_for(size, len(program.statements)), *_arguments(program, values), *results)
    return results


def accumulate(program: Program, values: list[Any], start: int | Array) -> Array:
    """The sums of a program that calls `add_at`, from that many zeros or added to those given."""
    sums = np.zeros(start, program.sum_type) if isinstance(start, int) else start
    args = _arguments(program, values, sums)
    return reduce_at_nodes(_compiled(program), args, len(values[0]), sums, np.add, len(program.statements))


def source(program: Program) -> str:
    """The Python text of the function `loop`, which runs the program on the items start..stop-1."""
    outputs = [f"out{number}" for number in range(len(program.outputs))] + ["sums"] * bool(program.added_types)
    lines = [
        f"def loop(start, stop, prefetches, {', '.join([*program.inputs, *outputs])}):",
        "    for k in range(np.uint64(start), np.uint64(stop)):",
    ]
    if gathers := _gathers(program):
        lines += ["        if prefetches:", f"            ahead = min(k + np.uint64({AHEAD}), np.uint64(stop - 1))"]
        lines += [f"            prefetch({array}, np.uint64({index}))" for array, index in gathers]
    depth = 2
    for name, _, operator, operands in program.statements:
        lines.append("    " * depth + f"{name} = " * bool(name) + operator.python.format(*map(_text, operands)))
        depth += (operator is LOOP) - (operator is END_LOOP)
    lines += [f"        {output}[k] = {_text(value)}" for output, (value, _) in zip(outputs, program.outputs)]
    return "\n".join(lines)


@cache
def _gathers(program: Program) -> list[tuple[str, str]]:
    """Each array that is indexed by a column's items, or a multiple of them, with that index for a later item."""
    later: dict[Any, str] = {}
    gathers = []
    for name, _, operator, operands in program.statements:
        if operator is LOAD and operands[1] == "k":
            later[name] = f"{operands[0]}[ahead]"
        elif operator is OPERATORS["int64"] and operands[0] in later:
            later[name] = later[operands[0]]
        elif operator is OPERATORS["mul"] and isinstance(operands[0], np.integer) and operands[1] in later:
            later[name] = f"{operands[0]} * {later[operands[1]]}"
        elif operator in (LOAD, STORE, ADD) and operands[1] in later:
            gathers.append(("sums" if operator is ADD else str(operands[0]), later[operands[1]]))
    return list(dict.fromkeys(gathers))


def _arguments(program: Program, values: list[Any], sums: Any = None) -> tuple[Any, ...]:
    """Whether to prefetch, and then the values as the loop takes them."""
    arrays = [*values, sums]
    prefetches = max([arrays[position].nbytes for position in _gathered(program)], default=0) > CACHED_BYTES
    return prefetches, *[np.ascontiguousarray(value) if value.ndim else value for value in values]


@cache
def _gathered(program: Program) -> set[int]:
    """The positions of the `_gathers` among the inputs. The sums come last."""
    return {[*program.inputs, "sums"].index(name) for name, _ in _gathers(program)}


@cache
def _compiled(program: Program) -> Any:
    """Numba files its cache under a function's name, so the name ends in a hash of the text."""
    text = source(program)
    namespace: dict[str, Any] = {"__name__": __name__, "math": math, "np": np, "prefetch": prefetch}
    exec(compile(text, __file__, "exec"), namespace)  # Numba caches only a function that names a real file
    loop = namespace["loop"]
    loop.__name__ = loop.__qualname__ = f"{program.name}_{hashlib.sha256(text.encode()).hexdigest()[:12]}"
    return kernel(loop, allocates=False)


def _text(operand: str | np.generic) -> str:
    if isinstance(operand, str):
        return operand
    if isinstance(operand, np.uint64):
        return f"np.uint64({operand})"
    literal = repr(operand.item())
    return (
        f"({literal})" if np.isfinite(operand) else f"({literal.replace('inf', 'math.inf').replace('nan', 'math.nan')})"
    )
