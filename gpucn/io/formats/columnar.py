"""Parquet and Arrow files. Their columns have types, and only those that are needed are unpacked."""

import io
import struct
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.feather
import pyarrow.parquet

from gpucn.core import Array
from gpucn.core.memory import ON_A_CLUSTER, check_room, check_size
from gpucn.errors import InputError
from gpucn.io import arrow
from gpucn.io.adapters import rapids_check
from gpucn.io.adapters.frames import FrameTable, table_of
from gpucn.io.columns import read_table
from gpucn.io.formats.arrow_sizes import unpacked_sizes
from gpucn.io.numbering import Ids
from gpucn.io.options import ReadOptions
from gpucn.io.records import Records

COPIES = 3  # of a column while it is read: unpacked, decoded, and converted
SHORT_CELL = 64  # bytes; longer text is no number


class StoredTable:
    """A `columns.Table` that unpacks a column when it is first needed, if it then fits in memory."""

    headerless = False

    def __init__(
        self, schema: pa.Schema, rows: int, sizes: Sequence[int], load: Callable[[list[int]], pa.Table]
    ) -> None:
        """`sizes` has the unpacked bytes of each column, and `load` gives the columns at some rising positions."""
        check_size(0, rows, ON_A_CLUSTER)
        self.names: Sequence[Hashable] = schema.names
        if len(set(self.names)) < len(self.names):
            raise InputError("the table has several columns of one name; rename them")
        self._types = schema.types
        self._rows = rows
        self._sizes = sizes
        self._load = load
        self._columns: dict[int, pa.ChunkedArray] = {}

    def __len__(self) -> int:
        return self._rows

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        return self._frame(source, target).ids(0, 1)

    def numbers(self, column: int) -> Array:
        return self._frame(column).numbers(0)

    def is_numeric(self, column: int) -> bool:
        kind = self._types[column]
        if not _is_text(kind):
            return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
        if not self.is_small(column):
            return False
        (start,) = (cells[:100] for cells in self._stored(column))
        return _decoded_size(start) <= SHORT_CELL * len(start) and self._as_frame([start]).is_numeric(0)

    def is_small(self, column: int) -> bool:
        return self._sizes[column] <= SHORT_CELL * self._rows + 1024

    def attribute(self, column: int) -> pa.Array:
        return self._frame(column).attribute(0)

    def where(self, row: int) -> str:
        return f"row {row} (from 0)"

    def _frame(self, *columns: int) -> FrameTable:
        stored = self._stored(*columns)
        self._check_room(columns, sum(map(_decoded_size, stored)), held=sum(cells.nbytes for cells in stored))
        return self._as_frame(stored)

    def _as_frame(self, stored: list[pa.ChunkedArray]) -> FrameTable:
        is_coded = [pa.types.is_dictionary(cells.type) and _is_text(cells.type.value_type) for cells in stored]
        decoded = [cells.cast(pa.large_string()) if coded else cells for cells, coded in zip(stored, is_coded)]
        return table_of(pa.Table.from_arrays(decoded, list(map(str, range(len(decoded))))))

    def _stored(self, *columns: int) -> list[pa.ChunkedArray]:
        if wanted := sorted(set(columns) - self._columns.keys()):
            self._check_room(wanted, sum(self._sizes[column] for column in wanted))
            with _naming_damage():
                table = self._load(wanted)
                table.validate(full=True)
            self._columns.update(zip(wanted, table.columns))
            pa.default_memory_pool().release_unused()  # the buffers of unpacking
        return [self._columns[column] for column in columns]

    def _check_room(self, columns: Sequence[int], size: int, held: int = 0) -> None:
        names = " and ".join(repr(self.names[column]) for column in dict.fromkeys(columns))
        check_room(COPIES * size - held, f"the cells of {names}, which unpack to {size / 1e9:,.1f} GB,", ON_A_CLUSTER)


def read_parquet(data: bytes, options: ReadOptions) -> Records:
    table = parquet_table(pa.py_buffer(data))
    return _records(table, io.BytesIO(data), options)


def read_parquet_folder(folder: Path, options: ReadOptions) -> Records:
    """The names of its subfolders, such as year=2020, are columns too."""
    with _naming_damage("Parquet"):
        schema = pa.parquet.ParquetDataset(folder).schema
        dataset = pa.parquet.ParquetDataset(folder, read_dictionary=_text_columns(schema))
        footers = [fragment.metadata for fragment in dataset.fragments]
    groups = [footer.row_group(group) for footer in footers for group in range(footer.num_row_groups)]
    table = StoredTable(
        schema,
        sum(group.num_rows for group in groups),
        _parquet_sizes(schema, groups),
        lambda columns: dataset.read([schema.names[column] for column in columns]),
    )
    return _records(table, str(folder), options)


def parquet_table(source: Any, groups: Iterable[int] | None = None) -> StoredTable:
    """Some row groups of a Parquet file, by default all. Text stays coded until its full size is known."""
    with _naming_damage("Parquet"):
        schema = pa.parquet.read_schema(source)
        file = pa.parquet.ParquetFile(source, read_dictionary=_text_columns(schema))
        groups = list(range(file.num_row_groups) if groups is None else groups)
        footers = [file.metadata.row_group(group) for group in groups]
        sizes = _parquet_sizes(schema, footers)

    def load(columns: list[int]) -> pa.Table:
        names = [schema.names[column] for column in columns]
        return file.read_row_groups(groups, names).select(names)

    return StoredTable(schema, sum(footer.num_rows for footer in footers), sizes, load)


def read_arrow(data: bytes, options: ReadOptions) -> Records:
    """An Arrow file (Feather) or stream."""
    with _naming_damage("Arrow"):
        if data.startswith(b"FEA1"):  # the first Feather, which is never compressed
            return read_table(table_of(pa.feather.read_table(pa.BufferReader(data))), options)[0]
        opened = pa.ipc.open_stream if data.startswith(b"\xff\xff\xff\xff") else pa.ipc.open_file
        schema = opened(data).schema
        rows, sizes, shared = unpacked_sizes(data, schema)
    check_room(COPIES * shared, f"the categories of its columns, which unpack to {shared / 1e9:,.1f} GB,")

    def load(columns: list[int]) -> pa.Table:
        return opened(data, options=pa.ipc.IpcReadOptions(included_fields=columns)).read_all()

    return read_table(StoredTable(schema, rows, sizes, load), options)[0]


def write_parquet(file: BinaryIO, tables: Iterable[pa.Table]) -> None:
    _write_all(pa.parquet.ParquetWriter, file, iter(tables))


def write_arrow(file: BinaryIO, tables: Iterable[pa.Table]) -> None:
    _write_all(pa.ipc.new_file, file, iter(tables))


def _write_all(open_writer: Any, file: BinaryIO, tables: Iterator[pa.Table]) -> None:
    first = next(tables)
    with open_writer(file, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table.cast(first.schema))


def _records(table: StoredTable, source: Any, options: ReadOptions) -> Records:
    """cuDF reads all columns, so it gets only a file without bulky ones."""

    def read_by_cudf() -> Records:
        import cudf

        return read_table(table_of(cudf.read_parquet(source)), options)[0]

    suits_cudf = options.device == "gpu" and all(map(table.is_small, range(len(table.names))))
    if suits_cudf and (records := rapids_check.read_by_cudf(read_by_cudf)) is not None:
        return records
    return read_table(table, options, device=options.numbering)[0]


@contextmanager
def _naming_damage(format: str = "Parquet or Arrow") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("its columns unpack to more than the free memory holds") from None
    except (pa.ArrowException, OSError, ValueError, LookupError, struct.error) as error:
        raise InputError(f"not valid {format}, or cut short: {error}") from None


def _is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)


def _has_any_length(kind: pa.DataType) -> bool:
    return _is_text(kind) or pa.types.is_binary(kind) or pa.types.is_large_binary(kind)


def _text_columns(schema: pa.Schema) -> list[str]:
    return [field.name for field in schema if _has_any_length(field.type)]


def _parquet_sizes(schema: pa.Schema, groups: list[Any]) -> list[int]:
    """The bytes of each column once unpacked, with at least 8 for each value, which run lengths may hide."""
    sizes = dict.fromkeys(schema.names, 0)
    for group in groups:
        for chunk in map(group.column, range(group.num_columns)):
            path = chunk.path_in_schema
            name = path if path in sizes else next((name for name in sizes if path.startswith(f"{name}.")), None)
            if name is not None:
                sizes[name] += max(chunk.total_uncompressed_size, 8 * chunk.num_values)
    return [sizes[name] for name in schema.names]


def _decoded_size(cells: pa.ChunkedArray) -> int:
    """The bytes of a column once each code is replaced by its text."""
    if not (pa.types.is_dictionary(cells.type) and _has_any_length(cells.type.value_type)):
        return int(cells.nbytes)
    lengths = (pc.binary_length(arrow.in_one_piece(chunk.dictionary)).take(chunk.indices) for chunk in cells.chunks)
    return sum(pc.sum(chunk).as_py() or 0 for chunk in lengths)
