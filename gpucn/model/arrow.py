"""Pass arrays between Arrow and NumPy. PyArrow's own conversions import pandas, which outlasts a small job."""

import numpy as np
import pyarrow as pa

from gpucn.core import Array


def to_numpy(array: pa.Array) -> Array:
    """Numbers without nulls as a read-only view, and anything else as objects."""
    if len(array) and not array.null_count and (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
        return np.from_dlpack(array)
    return np.fromiter(array.to_pylist(), object, len(array))


def from_numpy(numbers: Array) -> pa.Array:
    numbers = np.ascontiguousarray(numbers, numbers.dtype.newbyteorder("="))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, pa.py_buffer(numbers)])


def from_texts(texts: list[str]) -> pa.Array:
    whole = "".join(texts)
    starts = np.zeros(len(texts) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, texts if whole.isascii() else map(str.encode, texts)), np.int64), out=starts[1:])
    buffers = [None, pa.py_buffer(starts), pa.py_buffer(whole.encode())]
    return pa.Array.from_buffers(pa.large_string(), len(texts), buffers)


def text_bytes(chunk: pa.Array) -> tuple[Array, Array]:
    """The bytes of a string array, and the offset of each cell in them, with an end entry."""
    _, offsets, data = chunk.buffers()
    width = np.int64 if pa.types.is_large_string(chunk.type) else np.int32
    starts = np.frombuffer(offsets, width, len(chunk) + 1, chunk.offset * width().itemsize)
    return np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]], starts - starts[0]


def from_long_integers(integers: list[int]) -> pa.Array:
    """Integers past 64 bits, as decimals, or past their 38 digits as text."""
    if all(abs(number) < 10**38 for number in integers):
        return pa.array(integers, pa.decimal128(38, 0))
    return from_texts(list(map(str, integers)))


def in_one_piece(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array that `take` works on. Text gets 64-bit offsets, so that it may pass 2 GB."""
    if pa.types.is_dictionary(column.type) and pa.types.is_string_view(column.type.value_type):
        column = column.cast(pa.dictionary(column.type.index_type, pa.large_string()))
    if pa.types.is_string(column.type) or pa.types.is_string_view(column.type):
        column = column.cast(pa.large_string())
    elif pa.types.is_binary_view(column.type):
        column = column.cast(pa.large_binary())
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def without_views(table: pa.Table) -> pa.Table:
    """Few of Arrow's functions take the view types that Polars and DuckDB give."""
    for position, field in enumerate(table.schema):
        if str(field.type).count("_view"):
            table = table.set_column(position, field.name, in_one_piece(table.column(position)))
    return table
