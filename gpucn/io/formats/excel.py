"""Excel workbooks, through openpyxl. A sheet is read as the delimited text that it would be saved as."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable
from itertools import islice
from typing import Any, BinaryIO

import pyarrow as pa

from gpucn.base import extras
from gpucn.base.errors import InputError, listed, option, plural
from gpucn.core.memory import within_memory
from gpucn.io import column_names
from gpucn.io.formats.xml_text import xml_texts
from gpucn.io.options import ReadOptions
from gpucn.io.text import formulas
from gpucn.io.text.layout import MAX_TITLE_ROWS
from gpucn.io.text.writer import with_kind_in_columns
from gpucn.model import arrow
from gpucn.model.attributes import plain_column

MAX_ROWS = 1_048_576
MAX_CHARACTERS = 32_767
EXACT_INTEGERS = 10**15
OUR_SHEET = "edges"


def open_xlsx(data: bytes, options: ReadOptions) -> bytes:
    """The text of the sheet that holds the graph."""
    openpyxl = extras.load("openpyxl", "excel", "reading .xlsx")
    try:
        _refuse_entities(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            texts = {sheet.title: _as_text(sheet, book.sheetnames != [OUR_SHEET]) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise InputError(f"not a valid .xlsx file, or cut short: {error}") from None
    return texts[_sheet(texts, options.sheet)].encode(errors="replace")


def _sheet(texts: dict[str, str], wanted: str | None) -> str:
    """The one that is `wanted`; else the only table, the only one called edges or links, or the only one with ends."""
    if wanted is not None:
        if wanted not in texts:
            raise InputError(f"{option('sheet', wanted)} names no sheet: there are {listed(map(repr, texts))}")
        return wanted
    if not texts:
        raise InputError("the workbook has no sheet")
    tables = [title for title, text in texts.items() if "\t" in text.strip()] or list(texts)[:1]
    named = [title for title in tables if title.lower().startswith(("edge", "link"))]
    with_ends = [title for title in named or tables if _names_ends(texts[title])]
    for titles in (tables, named, with_ends):
        if len(titles) == 1:
            return titles[0]
    raise InputError(
        f"any of the sheets {listed(map(repr, with_ends or tables))} could hold the graph; {option('sheet')} names it"
    )


def _names_ends(text: str) -> bool:
    rows = (line.replace('"', "").split("\t") for line in text.split("\n", MAX_TITLE_ROWS)[:MAX_TITLE_ROWS])
    return any(column_names.named_ends(row) for row in rows)


def write_xlsx(file: BinaryIO, tables: Iterable[pa.Table]) -> None:
    openpyxl = extras.load("openpyxl", "excel", "writing .xlsx")
    blocks = []
    for block in map(with_kind_in_columns, tables):
        blocks.append(block)
        if (rows := sum(map(len, blocks))) >= MAX_ROWS:
            raise InputError(
                f"a sheet holds {MAX_ROWS - 1:,} rows, and there are {rows:,} or more; write .csv or .parquet"
            )
    table = pa.concat_tables(blocks, promote_options="permissive")
    columns = [
        (column if pa.types.is_decimal(column.type) else plain_column(arrow.in_one_piece(column))).to_pylist()
        for column in table.columns
    ]
    texts = xml_texts(
        list({value for column in (table.column_names, *columns) for value in column if isinstance(value, str)})
    )
    ids = (value for column in columns[:2] for value in column if isinstance(value, str))
    if unfit := next((text for text in texts if "\r" in text), None) or next(filter(str.isspace, ids), None):
        raise InputError(f"a cell cannot hold {unfit!r} so that it reads back; write .csv or .parquet")
    if (longest := max(map(len, texts), default=0)) > MAX_CHARACTERS:
        raise InputError(f"a cell holds {plural(MAX_CHARACTERS, 'character')}, and an id has {longest:,}; write .csv")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(OUR_SHEET)

    def cell(value: Any) -> Any:
        """Set the type by hand: openpyxl would take =... for a formula, and round floats to 16 digits."""
        if value is None or isinstance(value, bool):
            return value
        text = re.sub(r"(?=_x[0-9A-Fa-f]{4}_)", "_x005F", str(value))  # or Excel would take _x0020_ for a space
        result = openpyxl.cell.WriteOnlyCell(sheet, text)
        exact = (
            math.isfinite(value) if isinstance(value, float) else isinstance(value, int) and abs(value) < EXACT_INTEGERS
        )
        result.data_type = "n" if exact else "s"
        return result

    for row in (table.column_names, *zip(*columns)):
        sheet.append(list(map(cell, row)))
    packed = io.BytesIO()  # a zip file is written with seeks
    book.save(packed)
    file.write(packed.getbuffer())


def _refuse_entities(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")) and b"<!ENTITY" in archive.read(name).replace(b"\0", b""):
                raise InputError("XML entities are refused, since they can expand without limit")


def _as_text(sheet: Any, is_typed: bool) -> str:
    """The cells, separated by tabs, with a line for each row so that errors name the row.

    If the sheet `is_typed` by people, its padding means nothing.
    """
    sheet.reset_dimensions()  # some writers declare a wrong range
    values = within_memory(islice(sheet.iter_rows(values_only=True), MAX_ROWS + 1), lambda row: 8 * len(row))
    if (
        len(rows := [[_cell_text(x.strip() if is_typed and isinstance(x, str) else x) for x in row] for row in values])
        > MAX_ROWS
    ):
        raise InputError(f"a sheet has a row past Excel's last, {MAX_ROWS:,}")
    used = sorted({column for row in rows for column, cell in enumerate(row) if cell})
    lines = []
    for row in rows:
        cells = [row[column] if column < len(row) else "" for column in used]
        if sum(map(bool, cells)) == 1 and cells[0].startswith(('"#', '"%')):
            cells = [cells[0][1:-1]]  # a comment, not an id
        lines.append("\t".join(cells) if any(cells) else "")
    return "\n".join(lines)


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < EXACT_INTEGERS:
        return str(int(value))
    if isinstance(value, str):
        text = formulas.guard(re.sub(r"_x005F(_x[0-9A-Fa-f]{4})(?=_)", r"\1", value))
        return '"' + text.replace('"', '""') + '"' if text.strip() else ""
    return "" if value is None else str(value)
