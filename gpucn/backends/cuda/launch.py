"""Compile the .cu files on first use, and launch their kernels."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import cupy
import numpy as np

BLOCK = 256  # threads; a multiple of 32
MAX_BLOCKS = 1 << 16
OPTIONS = ("--std=c++17",)
COMPILED_APART = ("triangles", "two_hops")  # their kernels are large, and a job needs few of them


def source(file: str) -> str:
    """The whole text that is compiled for `file`.cu."""
    return f"{file_text('common')}\n{file_text(file)}"


def block_size() -> int:
    return BLOCK


def blocks_for(threads: int, most: int = MAX_BLOCKS, *, block: int | None = None) -> int:
    """The blocks that give this many threads. With fewer, each thread strides over several items."""
    return min(-(-threads // (block or BLOCK)), most, MAX_BLOCKS)


def launch(name: str, blocks: int, *args: Any, block: int | None = None) -> None:
    """Run the kernel "file.function". `block` is for one that is written for so many threads."""
    file, function = name.split(".")
    launch_source(_text_for(file, function), function, blocks, *args, block=block)


def launch_source(text: str, function: str, blocks: int, *args: Any, block: int | None = None) -> None:
    """Run a kernel of `text`. No blocks means no work, where CUDA would still run one.

    CuPy checks nothing about the arguments, so scalars must have a NumPy type. A Python int goes as int64.
    """
    if blocks:
        if others := {arg.device.id for arg in args if isinstance(arg, cupy.ndarray)} - {cupy.cuda.runtime.getDevice()}:
            raise ValueError(f"{function} was given an array of card {others.pop()}, which is not the current one")
        typed = tuple([np.int64(arg) if type(arg) is int else arg for arg in args])
        kernel(text, function)((blocks,), (block or BLOCK,), typed)


def packed(array: Any, dtype: Any) -> Any:
    """`array` as a kernel takes it: contiguous, and of exactly this type."""
    return cupy.ascontiguousarray(array, dtype)


@cache
def file_text(file: str) -> str:
    return (files(__package__) / f"{file}.cu").read_text()


@cache
def _text_for(file: str, function: str) -> str:
    others = rf'extern "C" __global__ (?!void {function}\()'
    return re.sub(others, "inline __device__ ", file_text(file)) if file in COMPILED_APART else file_text(file)


@cache
def _module(text: str) -> Any:
    """CuPy compiles it once, keeps that on disk, and loads it for each device."""
    return cupy.RawModule(code=f"{file_text('common')}\n{text}", options=OPTIONS)


@cache
def kernel(text: str, function: str) -> Any:
    return _module(text).get_function(function)
