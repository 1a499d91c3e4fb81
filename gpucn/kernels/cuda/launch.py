"""Compile the .cu files on first use, and launch their kernels."""

from functools import cache
from importlib.resources import files
from typing import Any

import cupy
import numpy as np

BLOCK = 256  # threads; a multiple of 32
MAX_BLOCKS = 1 << 16
OPTIONS = ("--std=c++17",)


def source(file: str) -> str:
    """The whole text that is compiled for `file`.cu."""
    return "\n".join((files(__package__) / f"{name}.cu").read_text() for name in ("common", file))


def block_size() -> int:
    return BLOCK


def blocks_for(threads: int, most: int = MAX_BLOCKS) -> int:
    """The blocks that give this many threads. With fewer, each thread strides over several items."""
    return min(-(-threads // BLOCK), most, MAX_BLOCKS)


def launch(name: str, blocks: int, *args: Any) -> None:
    """Run the kernel "file.function". No blocks means no work, where CUDA would still run one.

    CuPy checks nothing about the arguments, so scalars must have a NumPy type. A Python int goes as int64.
    """
    if blocks:
        typed = tuple(np.int64(arg) if type(arg) is int else arg for arg in args)
        _kernel(name)((blocks,), (BLOCK,), typed)


def packed(array: Any, dtype: str) -> Any:
    """`array` as a kernel takes it: contiguous, and of exactly this type."""
    return cupy.ascontiguousarray(array, dtype)


@cache
def _module(file: str) -> Any:
    return cupy.RawModule(code=source(file), options=OPTIONS)


def _kernel(name: str) -> Any:
    file, function = name.split(".")
    return _module(file).get_function(function)  # CuPy loads it for the current device
