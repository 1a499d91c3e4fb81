"""Parse regular delimited text on the GPU, with cuDF.

cuDF pads short rows and drops surplus fields in silence, and its casts accept junk. So it only splits
the text, and the result counts only if its cells account for every byte. All else goes to the CPU reader,
which also words the errors.
"""

import codecs
import io
import re
from collections.abc import Hashable, Sequence
from typing import Any

from gpucn.backends import cards
from gpucn.core import Array
from gpucn.io.adapters.frames import coded_on_device
from gpucn.io.columns import read_table
from gpucn.io.numbering import Ids
from gpucn.io.options import ReadOptions
from gpucn.io.records import Records
from gpucn.io.text import numbers
from gpucn.io.text.layout import Layout, split
from gpucn.io.text.sizes import could_be_sizes

_ODD_CELL = r"^$|^\s|\s$"
_INTEGER = r"^(0|-?[1-9][0-9]*)$"
_FLOAT = r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9][0-9]?)?$"
INT64_DIGITS = 18


class _Irregular(Exception):
    pass


def read_on_device(data: bytes, layout: Layout, options: ReadOptions) -> Records | None:
    """The records on the GPU, or None if the text is not plain enough for cuDF."""
    try:
        return read_table(_DeviceTable(data[layout.start :].rstrip(b"\r\n"), layout), options)[0]
    except _Irregular:
        return None


class _DeviceTable:
    """The cells as cuDF strings, as a `columns.Table`."""

    def __init__(self, body: bytes, layout: Layout) -> None:
        import cudf

        self.headerless = layout.header is None
        self.names: Sequence[Hashable] = layout.header or range(layout.width)
        foreign = [b'"', b"#", b"%", codecs.BOM_UTF8] + [b"\t"] * (layout.sep != "\t")
        first_row = split(re.match(rb"[^\r\n]*", body)[0].decode(), layout.sep)  # type: ignore[index]
        has_sizes = self.headerless and could_be_sizes(first_row, body.count(b"\n"))
        if not body or has_sizes or any(mark in body for mark in foreign):
            raise _Irregular
        columns = [str(column) for column in range(layout.width)]
        try:
            frame = cudf.read_csv(
                io.BytesIO(body), sep=layout.sep, header=None, names=columns, dtype="str", na_filter=False,
                compression=None,
            )  # fmt: skip
        except (ValueError, RuntimeError, OverflowError) as error:
            if cards.trouble_of(error):
                raise
            raise _Irregular from None
        self.cells = [frame[column] for column in columns]
        if any(cells.isna().any() or cells.str.contains(_ODD_CELL).any() for cells in self.cells):
            raise _Irregular
        line_end = 2 if b"\r" in body else 1
        in_cells = sum(int(cells.str.byte_count().to_cupy().sum(dtype="int64")) for cells in self.cells)
        if in_cells + len(frame) * (layout.width - 1 + line_end) - line_end != len(body):
            raise _Irregular

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        ends = self.cells[source], self.cells[target]
        if not all(cells.str.contains(_INTEGER).all() for cells in ends):
            if self.headerless:  # the CPU reader checks whether the first row could be a header
                raise _Irregular
            return coded_on_device(*ends)
        if any(cells.str.byte_count().max() > INT64_DIGITS for cells in ends):
            raise _Irregular
        return ends[0].astype("int64").to_cupy(), ends[1].astype("int64").to_cupy()

    def numbers(self, column: int) -> Array:
        if not self.cells[column].str.contains(_FLOAT).all():
            raise _Irregular
        return self.cells[column].astype("float64").to_cupy()

    def is_numeric(self, column: int) -> bool:
        cells = self.cells[column]
        return numbers.mostly_numbers(
            text for part in (cells.head(1000), cells.tail(1000)) for text in part.to_pandas()
        )

    def attribute(self, column: int) -> Any:
        raise _Irregular

    def where(self, row: int) -> str:
        raise _Irregular
