"""Read a folder of files as one table: the parts that Spark, Dask or a split leave."""

import re
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from gpucn.core import Array
from gpucn.errors import InputError, listed
from gpucn.io import streams
from gpucn.io.columns import read_table
from gpucn.io.formats import catalog
from gpucn.io.numbering import Ids
from gpucn.io.options import ReadOptions
from gpucn.io.records import Records
from gpucn.io.text import numbers
from gpucn.io.text.reader import read_part
from gpucn.io.text.table import TextTable

_NOTES = r"(readme|licen[cs]e|copying)(\.txt)?|citation(\.cff)?|.*\.(html?|md|pdf|png|bib)"  # that lie beside data


def files_in(folder: Path) -> list[Path]:
    """The parts in a folder and below it. Names that start with a dot or an underscore are markers and drafts."""
    names = sorted(file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    names = [name for name in names if not any(part[0] in "._" for part in name.parts)]
    is_konect = any(name.name.startswith("out.") for name in names)
    notes = _NOTES + r"|(meta|ent|readme)\..*" * is_konect
    if files := [folder / name for name in names if not re.fullmatch(notes, name.name, re.IGNORECASE)]:
        return files
    raise InputError("the folder holds no file of edges")


def read_folder(folder: Path, options: ReadOptions) -> Records:
    files = files_in(folder)
    parts: dict[str, TextTable] = {}
    for file in files:
        name = str(file.relative_to(folder))
        with streams.naming(name):
            kind, data = _format_and_content(file, options)
            if len(files) == 1 and kind != "parquet":
                return catalog.load(catalog.FORMATS[kind].reader)(data, options)
            if kind == "parquet" and file == files[0]:
                break
            if not catalog.is_text_table(kind):
                raise InputError(f"a folder must hold parts of one table, as Parquet or as text, and this is {kind}")
            if (part := read_part(data, options)) is not None:
                parts[name] = part
    else:
        if not parts:
            raise InputError("the files in the folder are empty")
        return read_table(
            _JoinedTable(parts), options, declares_sides=any(part.declares_sides for part in parts.values())
        )[0]
    return catalog.load("formats.columnar.read_parquet_folder")(folder, options)


def _format_and_content(file: Path, options: ReadOptions) -> tuple[str, bytes]:
    """A Parquet file is not read yet."""
    try:
        with open(file, "rb") as stream:
            if options.format == "parquet" or (options.format is None and stream.read(4) == b"PAR1"):
                return "parquet", b""
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    data, name = streams.read_named(file)
    return catalog.detect(data, name, options), data


class _JoinedTable:
    """Text files with the same columns, one below the other, as a `columns.Table`."""

    def __init__(self, parts: dict[str, TextTable]) -> None:
        self._parts = parts
        first_name, first = next((item for item in parts.items() if not item[1].headerless), next(iter(parts.items())))
        self.names: Sequence[Hashable] = first.names
        self.headerless = first.headerless
        self._places: dict[str, Sequence[int]] = {}  # where each part has the columns of the first
        for name, part in parts.items():
            if len(part.names) == len(first.names) and (part.headerless or list(part.names) == list(first.names)):
                self._places[name] = range(len(first.names))
            elif set(part.names) == set(first.names):
                self._places[name] = [part.names.index(column) for column in first.names]
            else:
                own, usual = (listed(map(repr, table.names)) for table in (part, first))
                raise InputError(f"{name} has the columns {own}, but {first_name} has {usual}; give only the edges")

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        for name, part in self._parts.items():
            with streams.naming(name):
                part.require_ends(self._places[name][source], self._places[name][target])
        first, second = numbers.to_ids(self._cells(source), self._cells(target))
        return first, second

    def numbers(self, column: int) -> Array:
        pieces: list[Array] = []
        for name, part in self._parts.items():
            try:
                pieces.append(part.numbers(self._places[name][column]))
            except numbers.NotANumber as error:
                raise numbers.NotANumber(sum(map(len, pieces)) + error.row, str(error)) from None
        return np.concatenate(pieces)

    def is_numeric(self, column: int) -> bool:
        return numbers.mostly_numbers(self._cells(column)[:1000].to_pylist())

    def attribute(self, column: int) -> pa.Array:
        return numbers.typed(self._cells(column))

    def where(self, row: int) -> str:
        for name, part in self._parts.items():
            if row < len(part):
                return f"{name}: {part.where(row)}"
            row -= len(part)
        raise IndexError(row)

    def _cells(self, column: int) -> pa.ChunkedArray:
        columns = (part.cells[self._places[name][column]] for name, part in self._parts.items())
        return pa.chunked_array([chunk for cells in columns for chunk in cells.chunks], pa.string())
