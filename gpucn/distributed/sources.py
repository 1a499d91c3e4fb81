"""The pieces of a table of edges, each of which one task reads: the partitions of a Dask frame, or files."""

import io
import os
import re
import uuid
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import dask
import pyarrow as pa
import pyarrow.parquet
from dask.optimization import cull
from fsspec.utils import read_block

from gpucn.base.errors import InputError, UsageError, option
from gpucn.io import compression, opening, streams
from gpucn.io.adapters import frames
from gpucn.io.formats.catalog import FORMATS, recognised
from gpucn.io.formats.columnar import parquet_table
from gpucn.io.options import ReadOptions
from gpucn.io.plans.sources import Table
from gpucn.io.text import parts
from gpucn.io.text.reader import open_part
from gpucn.model.plan import Decision, Plan

PIECE_ROWS = 1 << 21  # of a Parquet file, in whole row groups
PIECE_BYTES = 1 << 25  # of plain text
HEAD = 1 << 21  # the bytes that tell the layout of a text
TABLES = ("parquet", "csv", "tsv", "text")


class FrameSource:
    """The partitions of a Dask frame."""

    def __init__(self, frame: Any) -> None:
        self.sample = frames.table_of(frame._meta)  # the columns, without rows
        self._partitions = frame.to_delayed()

    def __len__(self) -> int:
        return len(self._partitions)

    def task(self, function: Callable[[Any], Any], piece: int) -> Any:
        return dask.delayed(function)(self._partitions[piece], dask_key_name=_new_key())

    def describe(self, piece: int, fault: str) -> str:
        paths = _paths_behind(self._partitions[piece])
        return (
            f"{' or '.join(paths)} (partition {piece}): {fault}"
            if 0 < len(paths) <= 20
            else f"partition {piece}: {fault}"
        )


class Files:
    """A folder of Parquet or text files, or one such file. Every worker must see it under the same path."""

    def __init__(self, path: str, options: ReadOptions) -> None:
        if streams.is_stream(path):
            raise UsageError("a cluster cannot read standard input; give a file or a folder")
        if options.format not in (None, *TABLES):
            raise UsageError(
                f"{option('format', options.format)} does not work on a cluster; choose from {', '.join(TABLES)}"
            )
        files = _files_in(path)
        self._pieces = [piece for file in files for piece in _pieces_of(file, options, is_alone=len(files) == 1)]
        self.format = Decision(options.format or ("text" if isinstance(self._pieces[0], _Lines) else "parquet"))
        self.options = options

    def __len__(self) -> int:
        return len(self._pieces)

    def task(self, function: Callable[[Any], Any], piece: int) -> Any:
        return dask.delayed(partial(function, self._pieces[piece]))(dask_key_name=_new_key())

    def describe(self, piece: int, fault: str) -> str:
        return self._pieces[piece].describe(fault)

    def parquet_table(self) -> Table | None:
        """The first piece, if that is Parquet. Nothing of it is read but its columns' names."""
        with streams.naming((first := self._pieces[0]).path):
            return parquet_table(first.path, first.groups) if isinstance(first, _RowGroups) else None

    def first_of_each_file(self) -> list[int]:
        """The pieces with which a text starts."""
        return [at for at, piece in enumerate(self._pieces) if isinstance(piece, _Lines) and not piece.offset]


def open_table(piece: Any, plan: Plan, is_first: bool) -> Table:
    """What a task has got, as a table with the columns of the plan."""
    return piece.read(plan, is_first) if isinstance(piece, _RowGroups | _Lines) else frames.table_of(piece)


def start_of(piece: "_Lines", is_first: bool) -> bytes:
    """The first whole lines of a text."""
    text = piece.text(is_part=not piece.is_alone)
    return text if len(text) <= HEAD else text[: max(text.rfind(mark, 0, HEAD) for mark in (b"\n", b"\r")) + 1]


class _RowGroups(NamedTuple):
    path: str
    groups: range
    rows_before: int

    def read(self, plan: Plan, is_first: bool) -> Table:
        table = parquet_table(self.path, self.groups)
        if set(table.names) == set(plan.names):
            table.names = plan.names  # it finds its columns by name
        elif not (plan.headerless and len(table.names) == plan.width):
            raise InputError(f"its columns are {list(table.names)}, but the first file has {list(plan.names)}")
        return table

    def describe(self, fault: str) -> str:
        return f"{self.path}: {_counted_on('row', self.rows_before, fault)}"


class _Lines(NamedTuple):
    """The lines of a text that start within `length` bytes of `offset`; for None, all of a perhaps packed file."""

    path: str
    options: ReadOptions
    is_alone: bool  # the only file
    offset: int = 0
    length: int | None = None

    def read(self, plan: Plan, is_first: bool) -> Table:
        head = self._replace(offset=0, length=HEAD).text() if self.offset else None
        table = parts.part_table(self.text(), plan, is_first=is_first, head=head)
        return parts.below_sizes(table, plan)

    def text(self, is_part: bool = True) -> bytes:
        data = streams.read_bytes(self.path) if self.length is None else self._block(self.offset, self.length)
        options = replace(self.options, format="text") if self.offset else self.options
        format, data = recognised(data, self.path, options, is_part)
        if format.value not in TABLES[1:]:
            raise InputError(f"a cluster reads only Parquet and delimited text, and this is {format.value}")
        return open_part(data, self.options)

    def describe(self, fault: str) -> str:
        starts = range(0, self.offset, self.length or 1)
        before = sum(self._block(start, self.length or 1).count(b"\n") for start in starts)
        return f"{self.path}: {_counted_on('line', before, fault)}"

    def _block(self, offset: int, length: int) -> bytes:
        with open(self.path, "rb") as file:
            return bytes(read_block(file, offset, length, b"\n"))


def _new_key() -> str:
    return f"gpucn_read-{uuid.uuid4().hex}"


def _files_in(path: str) -> list[Path]:
    root = Path(path).expanduser().absolute()
    if not root.exists():
        raise InputError(f"{path}: No such file or directory")
    if not root.is_dir():
        return [root]
    with streams.naming(path):
        return opening.files_in(root)


def _pieces_of(file: Path, options: ReadOptions, is_alone: bool) -> list[_RowGroups] | list[_Lines]:
    if opening.is_parquet(file, options):
        try:
            return _row_groups(str(file))
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{file}: not valid Parquet, or cut short: {error}") from None
    whole = _Lines(str(file), options, is_alone)
    if (size := file.stat().st_size) <= PIECE_BYTES or not compression.is_plain(streams.start_of(file)):
        return [whole]  # a packed text cannot be entered in the middle
    return [whole._replace(offset=offset, length=PIECE_BYTES) for offset in range(0, size, PIECE_BYTES)]


def _row_groups(path: str) -> list[_RowGroups]:
    metadata = pa.parquet.read_metadata(path)
    pieces = [_RowGroups(path, range(0), 0)]
    rows = 0
    for group in range(metadata.num_row_groups):
        if rows - pieces[-1].rows_before >= PIECE_ROWS:
            pieces.append(_RowGroups(path, range(group, group), rows))
        pieces[-1] = pieces[-1]._replace(groups=range(pieces[-1].groups.start, group + 1))
        rows += metadata.row_group(group).num_rows
    return pieces


def _counted_on(unit: str, before: int, fault: str) -> str:
    """A piece numbers its rows or lines from its own start."""
    return re.sub(rf"^{unit} (\d+)", lambda match: f"{unit} {int(match[1]) + before}", fault)


def _paths_behind(partition: Any) -> list[str]:
    """The files that the tasks of a partition mention. Dask keeps no record of where a partition comes from."""
    endings = {ending for spec in FORMATS.values() for ending in spec.extensions}
    paths = set[str]()

    class Finder(cloudpickle.Pickler):
        def persistent_id(self, item: Any) -> Any:
            if isinstance(item, str) and re.search(r"[/\\]", item):
                paths.update([item] if streams.extension(item) in endings or os.path.isfile(item) else [])
            return 0 if hasattr(item, "columns") else None  # the cells of a frame name no source

    Finder(io.BytesIO()).dump(cull(dict(partition.dask), [partition.key])[0])
    return sorted(paths)
