"""Arrays of either device, and how to move them."""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from gpucn.base import providers

# CuPy mirrors NumPy's interface and ships no types, so NumPy's types stand for the arrays of both devices.
Array: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[np.bool_]
Int32s: TypeAlias = NDArray[np.int32]  # nodes, counts and priorities
Int64s: TypeAlias = NDArray[np.int64]  # offsets, positions and keys
Floats: TypeAlias = NDArray[np.float64]  # weights, scores and vectors

A = TypeVar("A", bound=Array)


def device_of(array: Array) -> str:
    """Where `array` lives: "cpu" or "gpu"."""
    return "cpu" if isinstance(array, np.ndarray | np.generic) else "gpu"


def card_of(array: Array) -> int | None:
    """The number of the card that holds `array`, or None on the host."""
    return None if device_of(array) == "cpu" else int(array.device.id)  # type: ignore[attr-defined]


def array_module(array: Array) -> ModuleType:
    """NumPy or CuPy, whichever holds `array`. By convention it is called `xp`."""
    return np if isinstance(array, np.ndarray | np.generic) else import_module("cupy")


def to_host(array: A) -> A:
    """`array` as a NumPy array, copied only if it is on the GPU."""
    return move(array, "cpu")


def move(array: A, device: str, dtype: Any = None) -> A:
    """`array` on `device`, copied only if it is elsewhere or not of `dtype`. "gpu" is the current card.

    A cast is made on the host, as part of the copy.
    """
    if device != device_of(array):
        gpu = providers.load("gpu")
        return gpu.download(array, dtype) if device == "cpu" else gpu.upload(array, dtype)
    array = array if device == "cpu" else import_module("cupy").asarray(array)  # it may be on another card
    return array if dtype is None else cast(A, array.astype(dtype, copy=False))


def moved(value: Any, device: str) -> Any:
    """`value` with its arrays of numbers on `device`."""
    return map_arrays(value, lambda array: move(array, device))


def map_arrays(value: Any, change: Callable[[Any], Any]) -> Any:
    """`value` with `change` applied to its arrays of numbers, also within tuples and lists."""
    if isinstance(value, tuple | list):
        return getattr(type(value), "_make", type(value))(map_arrays(item, change) for item in value)
    is_array = isinstance(value, (np.ndarray, getattr(sys.modules.get("cupy"), "ndarray", ())))
    return change(value) if is_array and value.dtype.kind in "biuf" else value
