"""Compile a formula's program into one CUDA kernel, and launch it."""

from functools import cache
from typing import Any

import cupy
import numpy as np

from gpucn.backends.cuda.launch import blocks_for, file_text, launch_source, packed
from gpucn.backends.cuda.scatter import PARAMETERS, float_sums, integer_sums, totals
from gpucn.backends.fusion.tracing import Program
from gpucn.core import Array

ITEMS_PER_TOTAL = 4  # for each thread, which repays its share in adding up the block

_C_TYPES = {
    "bool": "bool",
    "uint8": "unsigned char",
    "uint16": "unsigned short",
    "uint32": "unsigned",
    "uint64": "u64",
    "int8": "signed char",
    "int16": "short",
    "int32": "int",
    "int64": "i64",
    "float32": "float",
    "float64": "double",
}


def evaluate(program: Program, values: list[Any]) -> tuple[Array, ...]:
    """An array for each output of the program."""
    size = len(values[0])
    results = tuple(cupy.empty(size, dtype) for _, dtype in program.outputs)
    launch_source(source(program), program.name, blocks_for(size), *_packed(values), size, *results)
    return results


def accumulate(program: Program, values: list[Any], start: int | Array) -> Array:
    """The sums of a program that calls `add_at`, from that many zeros or added to those given."""
    size, arguments = len(values[0]), _packed(values)

    def launch(blocks: int, *last: Any) -> None:
        launch_source(source(program), program.name, blocks, *arguments, size, *last)

    if (method := _method(program)) == "add_integers":
        return integer_sums(launch, start, size)
    assert isinstance(start, int)
    if method == "add_floats":
        return float_sums(launch, start, size)
    assert start == len(program.added_at)
    blocks, room = totals(start, size // ITEMS_PER_TOTAL)
    launch(blocks, *room)
    return room.sums


@cache
def _method(program: Program) -> str:
    """The function of scatter.cu that adds up this program's terms."""
    if program.sum_type == "int64":
        return "add_integers"
    return "add_totals" if program.added_at == list(range(len(program.added_at))) else "add_floats"


@cache
def source(program: Program) -> str:
    """The text of the kernel, which has the name of the program."""
    parameters = [
        f"{'const ' * (name not in program.written)}{_C_TYPES[str(dtype)]}{'* __restrict__' * is_array} {name}"
        for name, (dtype, is_array) in program.inputs.items()
    ]
    parameters.append("i64 size")
    lines = []
    for name, type, operator, operands in program.statements:
        text = (operator.cuda or operator.python).format(*map(_text, operands))
        lines.append(f"[[maybe_unused]] {_C_TYPES[type]} {name} = {text};" if name else text)
    for number, (value, dtype) in enumerate(program.outputs):
        parameters.append(f"{_C_TYPES[dtype]}* __restrict__ out{number}")
        lines.append(f"out{number}[k] = ({_C_TYPES[dtype]}){_text(value)};")
    body = "".join(f"    {line}\n" for line in lines)
    if not program.added_types:
        return _kernel(program.name, parameters, f"for (i64 k = THREAD; k < size; k += THREADS) {{\n{body}  }}")
    last = PARAMETERS[method := _method(program)]
    names = ", ".join(parameter.split()[-1] for parameter in last)
    call = f"{method}<{len(program.added_types)}>(size, {names}, [&](i64 k, auto* adder) {{\n{body}  }});"
    return file_text("scatter") + _kernel(program.name, parameters + last, call)


def _kernel(name: str, parameters: list[str], statement: str) -> str:
    return f'extern "C" __global__ void {name}({", ".join(parameters)}) {{\n  {statement}\n}}\n'


def _packed(values: list[Any]) -> list[Any]:
    return [value if isinstance(value, np.generic) else packed(value, value.dtype) for value in values]


def _text(operand: str | np.generic) -> str:
    if isinstance(operand, str):
        return operand
    if isinstance(operand, np.bool_):
        return "true" if operand else "false"
    if isinstance(operand, np.float64):  # hexadecimal is exact, and infinity has no literal
        return f"({operand.hex()})" if np.isfinite(operand) else f"__longlong_as_double({_text(operand.view('int64'))})"
    return f"{operand}ull" if isinstance(operand, np.uint64) else f"({operand}ll)"
