"""Data frames of any library that narwhals adapts: their columns as a `Table`, and new frames."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpucn.backends import rapids_check
from gpucn.backends.cpu.pool import blockwise
from gpucn.backends.fusion import to_int64
from gpucn.base.errors import InputError
from gpucn.core import Array, array_module, move, to_host
from gpucn.core.edges import parallel_take
from gpucn.core.weights import are_finite
from gpucn.io.plans.sources import ENOUGH_ROWS, Table
from gpucn.io.text import numbers
from gpucn.model import arrow, kinds
from gpucn.model.attributes import column_of, free_name
from gpucn.model.ids import id_array
from gpucn.model.numbering import Coded, Ids
from gpucn.model.residence import is_instance


def as_frame(data: Any) -> "nw.DataFrame[Any] | None":
    """`data` as a narwhals frame, if it is a frame."""
    if isinstance(data, pa.Table):
        data = arrow.without_views(data)
    try:
        frame = nw.from_native(data, pass_through=True)
    except nw.exceptions.DuplicateError:
        raise InputError("the frame has several columns of one name; rename them") from None
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    return frame if isinstance(frame, nw.DataFrame) else None


class FrameTable(Table):
    """A frame's columns. They are read one at a time, so integer ids never pass through float."""

    def __init__(self, frame: "nw.DataFrame[Any]") -> None:
        self.frame = frame
        self.names = list(frame.columns)
        self.kind = kind_of(frame.to_native())

    def __len__(self) -> int:
        return len(self.frame)

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        texts = _filled_text(self.column(source)), _filled_text(self.column(target))
        if all(text is not None for text in texts):
            return texts
        ends = self._complete(source, "source"), self._complete(target, "target")
        if self.frame.implementation is nw.Implementation.CUDF and not all(end.dtype.is_numeric() for end in ends):
            return coded_on_device(*(end.to_native() for end in ends))
        return _ids(ends[0]), _ids(ends[1])

    def text(self, column: int) -> pa.ChunkedArray | None:
        series = self.column(column)
        if series.dtype.is_numeric() or series.dtype == nw.Boolean:
            return None
        missing = series.is_null().to_list()
        return pa.chunked_array(
            [["" if gap else str(cell) for cell, gap in zip(series.to_list(), missing)]], pa.string()
        )

    def typed_numbers(self, column: int) -> Array:
        series = self.column(column)
        if _is_in_numpy(series) and are_finite(values := series.to_numpy()):  # on all threads
            return values if values.dtype == "float64" else blockwise(lambda block: block.astype("float64"), values)
        series = series.cast(nw.Float64)
        return _values(series.fill_null(float("nan")) if series.null_count() else series)

    def votes(self, column: int) -> tuple[int, int]:
        series = self.column(column)
        if series.dtype in (nw.Object, nw.String):
            return numbers.votes(map(str, series.head(ENOUGH_ROWS).to_list()))
        return series.dtype.is_numeric(), 1

    def attribute(self, column: int) -> pa.Array:
        series = self.column(column)
        if self.frame.implementation is nw.Implementation.CUDF:
            series = nw.from_native(series.to_native().to_pandas(), series_only=True)
        try:
            return arrow.in_one_piece(series.to_arrow())
        except (pa.ArrowException, OverflowError):  # objects of several types
            return column_of(series.to_list())

    def blanks(self, column: int) -> Array:
        series = self.column(column)
        if series.dtype.is_float():
            return _values(series.is_null() | series.is_nan().fill_null(True))
        return _values(
            series.is_null() | (series == "").fill_null(True) if series.dtype == nw.String else series.is_null()
        )

    def of_rows(self, is_kept: Array) -> "FrameTable":
        native, rows = self.frame.to_native(), array_module(is_kept).flatnonzero(is_kept)
        is_indexed = self.frame.implementation is nw.Implementation.PANDAS
        return table_of(native.take(rows)) if is_indexed else FrameTable(rows_at(self.frame, rows))

    def column(self, position: int) -> "nw.Series[Any]":
        return self.frame.get_column(self.names[position])  # type: ignore[arg-type]

    def _complete(self, position: int, role: str) -> "nw.Series[Any]":
        series = self.column(position)
        if series.dtype.is_integer() and _is_in_numpy(series):  # it can have no gaps
            return series
        self.require_filled(position, role)
        return series


def table_of(native: Any) -> FrameTable:
    """For what is known to be a frame."""
    frame = as_frame(native)
    assert frame is not None
    return FrameTable(frame)


def kind_of(native: Any) -> kinds.Kind:
    """The kind that `marked` has left in a frame's metadata."""
    if isinstance(native, pa.Table):
        return kinds.in_schema(native.schema)
    return kinds.of(native.attrs.get(kinds.MARK)) if _has_attrs(native) else {}


def marked(native: Any, kind: kinds.Kind, *, shows_arcs: bool = False) -> Any:
    """A frame of ours that carries its `kind`, so that a copy means the same.

    Polars has no metadata. There arcs get Gephi's column, unless the frame `shows_arcs` by its header or its rows.
    """
    if not kind:
        return native
    if isinstance(native, pa.Table):
        return native.replace_schema_metadata({**(native.schema.metadata or {}), **kinds.as_mark(kind)})
    if _has_attrs(native):
        native.attrs = native.attrs | {kinds.MARK: dict(kind)}
    elif kind.get("directed") and not shows_arcs:
        frame = nw.from_native(native, eager_only=True)
        return frame.with_columns(nw.lit("Directed").alias(free_name("Type", frame.columns))).to_native()
    return native


def _has_attrs(native: Any) -> bool:
    return any(is_instance(native, library, "DataFrame") for library in ("pandas", "cudf")) and hasattr(native, "attrs")


def coded_on_device(source: Any, target: Any) -> tuple[Coded, Coded]:
    """Number two cuDF columns of text or categories on the GPU. Only the distinct ids come to the host."""
    import cudf

    ends = [end.astype(end.dtype.categories.dtype) if end.dtype == "category" else end for end in (source, target)]
    if ends[0].dtype != ends[1].dtype:
        raise InputError(f"the source ids are {ends[0].dtype} and the target ids {ends[1].dtype}; give both one type")
    codes, distinct = cudf.concat(ends, ignore_index=True).factorize(sort=True)
    codes = codes.astype("int32")
    labels = id_array(distinct.to_pandas())
    return Coded(codes[: len(source)], labels), Coded(codes[len(source) :], labels)


def _is_in_numpy(series: "nw.Series[Any]") -> bool:
    return series.implementation is nw.Implementation.PANDAS and isinstance(series.to_native().dtype, np.dtype)


def _ids(series: "nw.Series[Any]") -> Ids:
    if series.dtype in (nw.Int128, nw.UInt128):  # NumPy has no such type
        return id_array(series.to_list())
    if series.dtype.is_integer() or series.dtype.is_float():
        return _values(series)
    if isinstance(series.dtype, nw.Decimal) and all(node == int(node) for node in series.to_list()):
        return id_array(map(int, series.to_list()))
    return id_array(series.to_list()) if (text := _filled_text(series)) is None else text


def _filled_text(series: "nw.Series[Any]") -> pa.ChunkedArray | None:
    """A column on the host as Arrow strings, if every cell has text. Arrow tells that far sooner than pandas."""
    if series.dtype != nw.String or series.implementation is nw.Implementation.CUDF:
        return None
    try:
        text = series.to_arrow().cast(pa.large_string())
    except pa.ArrowException:  # a column of objects that only starts with strings
        return None
    return None if text.null_count or pc.min(pc.binary_length(text)).as_py() == 0 else pa.chunked_array([text])


def default_kind(device: str) -> str:
    """The library for the results of input that was not a frame."""
    return "cudf" if device == "gpu" and rapids_check.works("cudf") else "pandas"


def device_of_kind(kind: Any) -> str:
    return "gpu" if nw.Implementation.from_backend(kind) is nw.Implementation.CUDF else "cpu"


def new_frame(kind: Any, ids: Mapping[str, tuple[Array, Array]], values: Mapping[str, Array | pa.Array]) -> Any:
    """A frame of the library `kind`. Each column of `ids` is given as all ids and the positions to take."""
    kind = nw.Implementation.from_backend(kind)
    device = device_of_kind(kind)
    library = kind.to_native_namespace()
    columns = {name: _id_column(kind, nodes, places) for name, (nodes, places) in ids.items()}
    columns |= {
        name: _from_arrow(kind, column) if isinstance(column, pa.Array) else move(column, device)
        for name, column in values.items()
    }
    if kind is nw.Implementation.PYARROW:
        return pa.table(columns)
    if kind is not nw.Implementation.PANDAS:
        return library.DataFrame(columns)
    frame = library.DataFrame(dict(enumerate(columns.values())), copy=False)
    frame.columns = _column_index(library, *columns).copy(deep=True)
    return frame


@lru_cache
def _column_index(pandas: Any, *names: str) -> Any:
    """pandas takes as long to index a few names as we take to count ten thousand edges."""
    return pandas.Index(names)


def _from_arrow(kind: nw.Implementation, column: pa.Array) -> Any:
    if kind is nw.Implementation.PYARROW:
        return column
    library = kind.to_native_namespace()
    if not kind.is_pandas_like():
        return library.Series(column)
    series = column.to_pandas()
    if pa.types.is_integer(column.type) and series.dtype.kind == "f" and series.abs().max() >= 2**53:
        return library.Series(column.to_pylist(), dtype="UInt64" if column.type == pa.uint64() else "Int64")  # exact
    return library.Series(series.copy())


def _are_positions(nodes: Array) -> bool:
    """Whether these integers are 0, 1, 2, ..."""
    return bool(len(nodes) and nodes[0] == 0 and nodes[-1] == len(nodes) - 1 and (nodes[1:] > nodes[:-1]).all())


def _id_column(kind: nw.Implementation, nodes: Array, places: Array) -> Any:
    device = device_of_kind(kind)
    if nodes.dtype == np.int64 and _are_positions(nodes):
        return to_int64(places, device)
    places = move(places, device)
    if nodes.dtype.kind in "iuf":
        return parallel_take(move(nodes, device), places)
    if kind.is_pandas_like():
        labels = _of_one_type(nodes) if kind is nw.Implementation.CUDF else nodes
        return kind.to_native_namespace().Series(labels).take(places).reset_index(drop=True)
    labels = _of_one_type(nodes)
    if any(isinstance(node, int) and not -(2**63) <= node < 2**63 for node in labels):
        return _from_arrow(kind, arrow.from_long_integers(labels).take(places))
    return nw.new_series("id", labels, backend=kind)[places].to_native()  # type: ignore[arg-type]


def _of_one_type(nodes: Array) -> list[Any]:
    """A column has one type in every library but pandas."""
    labels = nodes.tolist()
    common = next((kind for kind in (str, float) if any(isinstance(node, kind) for node in labels)), None)
    return labels if common is None else list(map(common, labels))


def _values(series: "nw.Series[Any]") -> Array:
    if series.implementation is not nw.Implementation.CUDF:
        return series.to_numpy()
    dtype = series.to_native().dtype  # CuPy knows no nullable or Arrow type, and cuDF would pass it on
    return series.to_native().to_cupy(dtype=getattr(dtype, "numpy_dtype", dtype))


def rows_at(data: Any, rows: Array) -> Any:
    """The given rows of a frame or a series, without a trip to the host for cuDF."""
    if data.implementation.is_pandas_like():
        taken = data.to_native().take(rows)
        taken.index = data.implementation.to_native_namespace().RangeIndex(len(rows))  # resetting it would copy all
        return nw.from_native(taken, allow_series=True)
    return data[to_host(rows)]
