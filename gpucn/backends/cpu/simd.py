"""SIMD vectors as single values, for Numba: a row of a block, or 512 bits.

A loop over the columns would keep its sums in memory. As one LLVM vector they stay in SIMD
registers, whatever their width on this machine.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from gpucn.core import Array
from gpucn.core.passes import PROBES

_INT32 = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        self.vector = ir.VectorType(ir.FloatType() if item == types.float32 else ir.DoubleType(), PROBES)
        super().__init__(name=f"Lanes of {item}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


_LANES = _Lanes(types.float32)


def aligned_zeros(size: int, dtype: type[np.generic]) -> Array:
    """Zeros that start on a pair of cache lines."""
    item = np.dtype(dtype).itemsize
    zeros = np.zeros(size + 128 // item, dtype)
    skip = -zeros.ctypes.data % 128 // item
    return zeros[skip : skip + size]


@intrinsic
def shared_bits(_: Any, words: Any, a: Any, b: Any) -> Any:
    """How many bits are set in both of the cache lines that start at words[a] and words[b]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        line = ir.VectorType(ir.IntType(64), 8)
        data = context.make_array(words)(context, builder, args[0]).data
        both = [builder.load(builder.bitcast(builder.gep(data, [at]), line.as_pointer()), align=8) for at in args[1:]]
        count, total = (
            cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, [line]), f"llvm.{name}.v8i64")
            for name, result in (("ctpop", line), ("vector.reduce.add", line.element))
        )
        return builder.call(total, [builder.call(count, [builder.and_(*both)])])

    return types.uint64(words, types.uint64, types.uint64), generate


def _row_address(context: Any, builder: Any, kind: Any, block: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, block).data
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(PROBES))]), _Lanes(kind.dtype).vector.as_pointer()
    )


def _repeat(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, PROBES)(ir.Undefined)
    first = builder.insert_element(empty, value, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT32, PROBES)(None))


@intrinsic
def load(_: Any, block: Any, row: Any) -> Any:
    """A row of a contiguous block, of float32 or float64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_address(context, builder, block, *args), align=4)

    return _Lanes(block.dtype)(block, types.uint64), generate


@intrinsic
def store(_: Any, block: Any, row: Any, lanes: Any) -> Any:
    """Overwrite a row of a contiguous block."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_address(context, builder, block, args[0], args[1]), align=4)
        return context.get_dummy_value()

    return types.void(block, types.uint64, _Lanes(block.dtype)), generate


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """`value` in every lane."""
    return _LANES(types.float32), lambda context, builder, signature, args: _repeat(builder, args[0])


@intrinsic
def repeat64(_: Any, value: Any) -> Any:
    """The same as float64."""
    return _Lanes(types.float64)(types.float64), lambda context, builder, signature, args: _repeat(builder, args[0])


@intrinsic
def with_signs(_: Any, value: Any, bits: Any) -> Any:
    """`value` in every lane, negated in lane c if bit c of `bits` is set."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = ir.VectorType(_INT32, PROBES)
        on_top = builder.shl(_repeat(builder, args[1]), words([31 - lane for lane in range(PROBES)]))
        signs = builder.and_(on_top, words([-(2**31)] * PROBES))
        return builder.bitcast(builder.xor(builder.bitcast(_repeat(builder, args[0]), words), signs), _LANES.vector)

    return _LANES(types.float32, types.uint32), generate


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes, by halves."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        width = PROBES // 2
        while width:
            pick = ir.VectorType(_INT32, width)
            low, high = (
                builder.shuffle_vector(vector, vector, pick(list(range(start, start + width)))) for start in (0, width)
            )
            vector = builder.fadd(low, high)
            width = width // 2
        return builder.extract_element(vector, _INT32(0))

    return types.float32(_LANES), generate


def _define(python_operator: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=["contract"])  # allows fused multiply-add

        return left(left, left), generate

    @overload(python_operator, inline="always", strict=False)
    def _(left: Any, right: Any) -> Any:
        return (lambda left, right: apply(left, right)) if isinstance(left, _Lanes) and left == right else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
