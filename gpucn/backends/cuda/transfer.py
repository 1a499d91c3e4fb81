"""Copies between the host and the current card.

The driver copies ordinary memory on one thread, through a buffer of its own, and that thread also takes the page
faults of a new array. So a large array crosses in pieces, on several threads, each with a pinned buffer and a stream.
"""

from collections.abc import Callable
from typing import Any

import cupy
import cupyx
import numpy as np

from gpucn.backends.cpu import pool
from gpucn.base import settings
from gpucn.core import Array
from gpucn.core.chunks import even_cuts

SMALL = 1 << 19  # bytes; the driver copies less than this more quickly by itself
PIECE = 1 << 23  # bytes; a smaller one does not repay handing the interpreter from thread to thread
MOST_THREADS = 16  # these fill the bus


def upload(array: Array, dtype: Any = None) -> Array:
    """A copy on the card. It is cast to `dtype` first, and crosses in that type."""
    if not _is_large(array):
        return cupy.asarray(array if dtype is None else array.astype(dtype, copy=False))
    if array.ndim > 1 and array.flags.f_contiguous and not array.flags.c_contiguous:
        return upload(array.T, dtype).T
    result = cupy.empty(array.shape, dtype or array.dtype.name)

    def send(on_host: Array, on_card: Any, buffer: Array) -> None:
        np.copyto(buffer, on_host, casting="unsafe")
        on_card.set(buffer, stream=cupy.cuda.Stream.ptds)
        cupy.cuda.Stream.ptds.synchronize()

    _in_pieces(send, array.reshape(-1), result.reshape(-1))
    return result


def download(array: Any, dtype: Any = None) -> Array:
    """A copy on the host. It crosses in its own type, and is cast to `dtype` there."""
    if not _is_large(array):
        return array.get().astype(dtype or array.dtype, copy=False)
    result = np.empty(array.shape, dtype or array.dtype)
    download_into(result.reshape(-1), array)
    return result


def download_into(result: Array, array: Any) -> None:
    """Copy the items of `array` to a vector of as many."""

    def fetch(on_host: Array, on_card: Any, buffer: Array) -> None:
        np.copyto(on_host, on_card.get(stream=cupy.cuda.Stream.ptds, out=buffer), casting="unsafe")

    with cupy.cuda.Device(array.device.id):
        _in_pieces(fetch, result, cupy.ascontiguousarray(array).reshape(-1))


def _is_large(array: Array) -> bool:
    return array.size * array.dtype.itemsize >= SMALL


def _in_pieces(copy: Callable[[Array, Any, Array], None], on_host: Array, on_card: Any) -> None:
    """All is copied when this returns."""
    cupy.cuda.get_current_stream().synchronize()  # its work may still use this memory
    step = PIECE // max(on_host.itemsize, on_card.dtype.itemsize)

    def piece(start: int, stop: int, buffer: Array) -> None:
        with cupy.cuda.Device(on_card.device.id):  # each thread has a current card of its own
            copy(on_host[start:stop], on_card[start:stop], buffer[: stop - start])

    def pinned() -> tuple[Array]:
        with cupy.cuda.Device(on_card.device.id):
            return (cupyx.empty_pinned(PIECE // on_card.dtype.itemsize, on_card.dtype),)  # from CuPy's pool

    with settings.options(threads=min(settings.threads(), MOST_THREADS)):
        pool.run(piece, even_cuts(len(on_host), step), scratch=pinned)
