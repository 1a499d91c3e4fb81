"""Parquet and Arrow files. Their columns have types, and only those that are needed are unpacked."""

import io
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet

from gpucn.base.errors import InputError, option
from gpucn.core import Array
from gpucn.core.memory import ON_A_CLUSTER, check_size, within_memory
from gpucn.io.adapters.frames import FrameTable, table_of
from gpucn.io.options import ReadOptions
from gpucn.io.plans.sources import Table
from gpucn.model import kinds
from gpucn.model.numbering import Ids

BATCH_ROWS = 1 << 20
SAMPLE_ROWS = 100

Batches = Callable[[list[str], int], Iterable[pa.RecordBatch]]  # some columns, by about so many rows at a time


class StoredTable(Table):
    """A table that unpacks a column when it is first needed, as long as that fits in memory."""

    def __init__(self, schema: pa.Schema, batches: Batches, rows: int | None = None, file: Any = None) -> None:
        """`file` is for cuDF."""
        check_size(0, rows or 0, ON_A_CLUSTER)
        if len(set(schema.names)) < len(schema.names):
            raise InputError("the table has several columns of one name; rename them")
        self.names: Sequence[Hashable] = schema.names
        self.kind = kinds.in_schema(schema)
        self._schema = schema
        self._batches = batches
        self._rows = rows
        self._file = file
        self._by_cudf = False
        self._columns: dict[Hashable, Any] = {}

    def through_cudf(self) -> "StoredTable":
        table = StoredTable(self._schema, self._batches, self._rows, self._file)
        table._by_cudf = True
        return table

    def __len__(self) -> int:
        return len(self._frame(0)) if self._rows is None else self._rows

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        return self._frame(source, target).ids(0, int(source != target))

    def text(self, column: int) -> pa.ChunkedArray | None:
        return None if self._is_numeric(column) else self._frame(column).text(0)

    def typed_numbers(self, column: int) -> Array:
        return self._frame(column).typed_numbers(0)

    def votes(self, column: int) -> tuple[int, int]:
        kind = self._type(column)
        if not (pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)):
            return self._is_numeric(column), not pa.types.is_null(kind)
        return self._sample(column).votes(0)

    def first_cells(self, column: int) -> list[str | None]:
        return self._sample(column).first_cells(0)

    def _sample(self, column: int) -> FrameTable:
        name = str(self.names[column])
        with _naming_damage():
            first = next(iter(self._batches([name], SAMPLE_ROWS)), None)
        return table_of(self._schema.empty_table().select([name]) if first is None else pa.table(first[:SAMPLE_ROWS]))

    def attribute(self, column: int) -> pa.Array:
        return self._frame(column).attribute(0)

    def blanks(self, column: int) -> Array:
        return self._frame(column).blanks(0)

    def of_rows(self, is_kept: Array) -> Table:
        return self._frame(*range(len(self.names))).of_rows(is_kept)

    def _type(self, column: int) -> pa.DataType:
        return self._schema.field(self.names[column]).type

    def _is_numeric(self, column: int) -> bool:
        kind = self._type(column)
        return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))

    def _frame(self, *columns: int) -> FrameTable:
        names = list(dict.fromkeys(str(self.names[column]) for column in columns))
        if wanted := [name for name in names if name not in self._columns]:
            loaded = self._load(wanted)
            self._columns |= {name: loaded[name] for name in wanted}
        library = import_module("cudf").DataFrame if self._by_cudf else pa.table
        return table_of(library({name: self._columns[name] for name in names}))

    def _load(self, names: list[str]) -> Any:
        if self._by_cudf:
            file = io.BytesIO(self._file) if isinstance(self._file, bytes) else self._file
            return import_module("cudf").read_parquet(file, columns=names)
        with _naming_damage():
            what = f"the cells of {' and '.join(map(repr, names))}"
            batches = list(within_memory(self._batches(names, BATCH_ROWS), lambda batch: batch.nbytes, what))
            table = pa.Table.from_batches(batches) if batches else self._schema.empty_table()
            table.validate(full=True)
        pa.default_memory_pool().release_unused()  # the buffers of unpacking
        text = [field.with_type(pa.large_string()) if _is_coded_text(field.type) else field for field in table.schema]
        return table.cast(pa.schema(text))


def open_parquet(data: bytes, options: ReadOptions) -> StoredTable:
    return parquet_table(data)


def open_parquet_folder(folder: Path) -> StoredTable:
    """The names of its subfolders, such as year=2020, are columns too."""
    with _naming_damage("Parquet"):
        dataset = pa.parquet.ParquetDataset(folder)
        files = [file for file in dataset.fragments if file.metadata.num_rows] or dataset.fragments[:1]
        rows = sum(file.metadata.num_rows for file in files)
        schemas = [file.physical_schema for file in files]
    for file, own in zip(files, schemas):
        if set(own.names) != set(schemas[0].names) or kinds.in_schema(own) != kinds.in_schema(schemas[0]):
            raise InputError(
                f"the parts hold different tables: {Path(file.path).name} has {_described(own)}, "
                f"and {Path(files[0].path).name} has {_described(schemas[0])}"
            )
    from_folders = [field for field in dataset.schema if field.name not in dataset.fragments[0].physical_schema.names]
    fields = [(name, _common_type([own.field(name).type for own in schemas])) for name in schemas[0].names]
    schema = pa.schema([*fields, *from_folders], schemas[0].metadata)

    def batches(names: list[str], size: int) -> Iterable[pa.RecordBatch]:
        return chain.from_iterable(file.to_batches(schema, names, batch_size=size) for file in files)

    return StoredTable(schema, batches, rows, str(folder))


def parquet_table(source: bytes | str, groups: Iterable[int] | None = None) -> StoredTable:
    """Some row groups of a Parquet file, by default all."""
    with _naming_damage("Parquet"):
        file = pa.parquet.ParquetFile(pa.py_buffer(source) if isinstance(source, bytes) else source)
        groups = list(range(file.num_row_groups) if groups is None else groups)
        rows = sum(file.metadata.row_group(group).num_rows for group in groups)
        schema = file.schema_arrow
    return StoredTable(schema, lambda names, size: file.iter_batches(size, groups, names) if rows else (), rows, source)


def open_arrow(data: bytes, options: ReadOptions) -> Table:
    """An Arrow file (Feather) or stream."""
    with _naming_damage("Arrow"):
        if data.startswith(b"FEA1"):  # the first Feather, which is never compressed
            return table_of(pa.feather.read_table(pa.BufferReader(data)))
        is_stream = data.startswith(b"\xff\xff\xff\xff")
        opened = pa.ipc.open_stream if is_stream else pa.ipc.open_file
        schema = opened(data).schema

    def batches(names: list[str], size: int) -> Iterable[pa.RecordBatch]:
        reader = opened(data, options=pa.ipc.IpcReadOptions(included_fields=sorted(map(schema.names.index, names))))
        return reader if is_stream else map(reader.get_batch, range(reader.num_record_batches))

    return StoredTable(schema, batches)


def write_parquet(file: BinaryIO, tables: Iterable[pa.Table]) -> None:
    _write_all(pa.parquet.ParquetWriter, file, iter(tables))


def write_arrow(file: BinaryIO, tables: Iterable[pa.Table]) -> None:
    _write_all(pa.ipc.new_file, file, iter(tables))


def _write_all(open_writer: Any, file: BinaryIO, tables: Iterator[pa.Table]) -> None:
    first = next(tables)
    with open_writer(file, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table.cast(first.schema))


@contextmanager
def _naming_damage(format: str = "Parquet or Arrow") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("its columns unpack to more than the free memory holds") from None
    except (pa.ArrowException, OSError, ValueError, LookupError) as error:
        raise InputError(f"not valid {format}, or cut short: {error}") from None


def _described(schema: pa.Schema) -> str:
    return ", ".join([*map(repr, schema.names), *(option(*item) for item in kinds.in_schema(schema).items())])


def _common_type(types: list[pa.DataType]) -> pa.DataType:
    """What a column would be in one file: the widest number, or else text."""
    try:
        return pa.unify_schemas([pa.schema([("", kind)]) for kind in types], promote_options="permissive").types[0]
    except pa.ArrowException:
        return pa.large_string()


def _is_coded_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_dictionary(kind) and str(kind.value_type) in ("string", "large_string"))
