"""Parse regular delimited text on the GPU, with cuDF.

cuDF pads short rows and drops surplus fields in silence, and its casts accept junk. So it only splits
the text, and the result counts only if its cells account for every byte. All else goes to the CPU reader,
which also words the errors.
"""

import codecs
import io
from typing import NoReturn

from gpucn.backends import cards
from gpucn.core import Array
from gpucn.io.adapters.frames import coded_on_device
from gpucn.io.options import ReadOptions
from gpucn.io.plans.sources import Source, Table
from gpucn.io.text import numbers
from gpucn.io.text.layout import find_layout
from gpucn.io.text.table import repeats_header
from gpucn.model.numbering import Ids
from gpucn.model.plan import Decision, Plan, Shape

_ODD_CELL = r"^$|^\s|\s$"
_INTEGER = r"^(0|-?[1-9][0-9]*)$"
_FLOAT = r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9][0-9]?)?$"
INT64_DIGITS = 18


class Irregular(Exception):
    """The text is not plain enough for cuDF."""


class DeviceText(Source):
    """One text, which cuDF splits."""

    def __init__(self, texts: list[bytes], format: Decision[str | None], options: ReadOptions) -> None:
        super().__init__(texts, format)
        self._parts: list[Table] = []
        if (
            options.attributes
            or options.skip_incomplete
            or options.decimal == ","
            or (plan := find_layout(texts[0], options)) is None
            or plan.sizes.value
        ):
            raise Irregular

    def parts(self, plan: Plan) -> list[Table]:
        (data,) = self.content
        if plan.shape.value is not Shape.EDGES or plan.declares_sides or plan.sep == ";" or repeats_header(data, plan):
            raise Irregular
        self._parts = self._parts or [_DeviceTable(data[len(plan.preamble) :].rstrip(b"\r\n"), plan)]
        return self._parts


class _DeviceTable(Table):
    """The cells as cuDF strings."""

    def __init__(self, body: bytes, plan: Plan) -> None:
        import cudf

        self.headerless = plan.headerless
        self.names = plan.names
        foreign = [b'"', b"'", b"#", b"%", codecs.BOM_UTF8] + [b"\t"] * (plan.sep != "\t")
        if not body or any(mark in body for mark in foreign):
            raise Irregular
        columns = [str(column) for column in range(plan.width)]
        try:
            frame = cudf.read_csv(
                io.BytesIO(body), sep=plan.sep, header=None, names=columns, dtype="str", na_filter=False,
                compression=None,
            )  # fmt: skip
        except (ValueError, RuntimeError, OverflowError) as error:
            if cards.trouble_of(error):
                raise
            raise Irregular from None
        self.cells = [frame[column] for column in columns]
        if any(cells.isna().any() or cells.str.contains(_ODD_CELL).any() for cells in self.cells):
            raise Irregular
        line_end = 2 if b"\r" in body else 1
        in_cells = sum(int(cells.str.byte_count().to_cupy().sum(dtype="int64")) for cells in self.cells)
        if in_cells + len(frame) * (plan.width - 1 + line_end) - line_end != len(body):
            raise Irregular

    def __len__(self) -> int:
        return len(self.cells[0])

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        ends = self.cells[source], self.cells[target]
        if not all(cells.str.contains(_INTEGER).all() for cells in ends):
            if self.headerless:  # the CPU reader checks whether the first row could be a header
                raise Irregular
            return coded_on_device(*ends)
        if any(cells.str.byte_count().max() > INT64_DIGITS for cells in ends):
            raise Irregular
        return ends[0].astype("int64").to_cupy(), ends[1].astype("int64").to_cupy()

    def typed_numbers(self, column: int) -> Array:
        if not self.cells[column].str.contains(_FLOAT).all():
            raise Irregular
        return self.cells[column].astype("float64").to_cupy()

    def text(self, column: int) -> None:
        return None

    def votes(self, column: int) -> tuple[int, int]:
        cells = self.cells[column]
        return numbers.votes(text for part in (cells.head(1000), cells.tail(1000)) for text in part.to_pandas())

    def as_text(self, column: int) -> NoReturn:
        raise Irregular

    def where(self, row: int) -> str:
        raise Irregular
