"""Data frames of any library that narwhals adapts, in and out."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa

from gpucn.backends import devices
from gpucn.backends.cpu.pool import blockwise
from gpucn.backends.fusion import to_int64
from gpucn.core import Array, Edges, array_module, move, to_host
from gpucn.core.arrays import moved
from gpucn.core.edges import parallel_take
from gpucn.core.weights import are_finite
from gpucn.errors import InputError, warn
from gpucn.io import arrow
from gpucn.io.adapters import rapids_check
from gpucn.io.attributes import ORIGINAL_WEIGHT, column_of, free_name
from gpucn.io.cleaning.edges import heaviest_rows
from gpucn.io.distances import as_weights
from gpucn.io.ids import id_array
from gpucn.io.numbering import Coded, Ids
from gpucn.io.options import ReadOptions
from gpucn.io.plans.plan import Columns
from gpucn.io.plans.sources import ENOUGH_ROWS, Table, whole_column_is_empty
from gpucn.io.records import Records
from gpucn.io.text import numbers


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

    def __len__(self) -> int:
        return len(self.frame)

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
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
        if (missing := series.is_null()).any():
            fault = "is missing or NaN" + ", and the whole column is empty" * bool(len(series) > 1 and missing.all())
            raise numbers.NotANumber(missing.arg_true().item(0), fault)
        return _values(series.cast(nw.Float64))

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

    def column(self, position: int) -> "nw.Series[Any]":
        return self.frame.get_column(self.names[position])  # type: ignore[arg-type]

    def _complete(self, position: int, role: str) -> "nw.Series[Any]":
        series = self.column(position)
        if series.dtype.is_integer() and _is_in_numpy(series):  # it can have no gaps
            return series
        missing = series.is_null() | series.is_nan().fill_null(True) if series.dtype.is_float() else series.is_null()
        if missing.any():
            remark = whole_column_is_empty() * bool(len(series) > 1 and missing.all())
            raise InputError(f"{self.where(missing.arg_true().item(0))}: the {role} is missing{remark}")
        return series


def table_of(native: Any) -> FrameTable:
    """For what is known to be a frame."""
    frame = as_frame(native)
    assert frame is not None
    return FrameTable(frame)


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
    if series.dtype == nw.String:
        try:
            return pa.chunked_array([series.to_arrow().cast(pa.large_string())])
        except pa.ArrowException:  # a column of objects that only starts with strings
            pass
    return id_array(series.to_list())


def rebuilder(table: FrameTable, records: Records, options: ReadOptions) -> Callable[[Edges], Any]:
    """What turns some of the edges into the caller's frame. It keeps the records in memory only if it needs them."""
    columns = records.plan.columns
    if is_bare(table, columns) and not options.attributes:
        return partial(_rebuild_bare, table, columns, records.nodes)
    return partial(rebuild_frame, table, columns, records, options=options)


def _rebuild_bare(table: FrameTable, columns: Columns, nodes: Array, edges: Edges) -> Any:
    note_replaced_weights(table.frame.columns, columns)
    return rebuild_bare_frame(table, columns, nodes, edges)


def rebuild_frame(table: FrameTable, columns: Columns, records: Records, edges: Edges, options: ReadOptions) -> Any:
    """The caller's frame with one row for each of `edges`: that pair's heaviest, with the new weight.

    The ends are put in node order. With `options.attributes` they stay as they were, and so does the old weight.
    """
    frame = table.frame
    if not options.attributes:
        note_replaced_weights(frame.columns, columns)
    found = devices.run("auto" if edges.device == "gpu" else "cpu", partial(_rows_of_edges, options), records, edges)
    rows, turned, weights = moved(found, records.home)
    xp = array_module(rows)
    result = nw.maybe_reset_index(rows_at(frame, rows))
    name = "weight" if columns.weight is None else frame.columns[columns.weight]
    if options.attributes:
        old = result.get_column(name) if name in frame.columns else _series(frame, xp.ones(len(rows)))
        result = _with_column(result, free_name(ORIGINAL_WEIGHT, frame.columns), old)
    elif bool(turned.any()):
        both = _stacked(*(result.get_column(frame.columns[end]) for end in columns[:2]))
        first = xp.arange(len(rows))
        for end, from_target in zip(columns[:2], (turned, ~turned)):
            result = _with_column(result, frame.columns[end], rows_at(both, first + len(rows) * from_target))
    return _with_column(result, name, _series(frame, weights)).to_native()


def _rows_of_edges(options: ReadOptions, records: Records, edges: Edges) -> tuple[Array, Array, Array]:
    """For each edge: its heaviest row, whether that row has its ends the other way round, and its weight."""
    rows = heaviest_rows(as_weights(records, options.distances), edges)
    return rows, records.u.take(rows) != edges.u, edges.weights()


def _series(like: "nw.DataFrame[Any]", values: Array) -> "nw.Series[Any]":
    return nw.from_native(new_frame(like.implementation, {}, {"values": values}), eager_only=True).get_column("values")


def is_bare(table: FrameTable, columns: Columns) -> bool:
    """Whether this is a pandas frame of plain integer ids and perhaps weights, whose rows need not be looked up."""
    if table.frame.implementation is not nw.Implementation.PANDAS or len(table.names) > 3 - (columns.weight is None):
        return False
    source, target = (table.column(end).to_native().dtype for end in columns[:2])
    return isinstance(source, np.dtype) and source.kind in "iu" and source == target


def rebuild_bare_frame(table: FrameTable, columns: Columns, nodes: Array, edges: Edges) -> Any:
    native = table.frame.to_native()
    nodes = nodes.astype(native.dtypes.iloc[columns.source], copy=False)
    ids = {"source": (nodes, edges.u), "target": (nodes, edges.v)}
    made = new_frame("pandas", ids, {"weight": edges.weights().copy()})
    role_at = dict(zip(columns, made))
    roles = {name: role_at[position] for position, name in enumerate(table.names)}
    roles["weight" if columns.weight is None else table.names[columns.weight]] = "weight"
    return type(native)({name: made[role] for name, role in roles.items()}, copy=False)


def note_replaced_weights(names: Sequence[Hashable], columns: Columns) -> None:
    if columns.weight is None and "weight" in names:
        warn("the new weights replace the column 'weight', which was not read as the weights")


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
        labels = nodes.tolist() if kind is nw.Implementation.CUDF else nodes
        return kind.to_native_namespace().Series(labels).take(places).reset_index(drop=True)
    labels = nodes.tolist()
    if any(isinstance(node, str) for node in labels):  # a column of these libraries has one type
        labels = list(map(str, labels))
    elif any(isinstance(node, float) for node in labels):
        labels = list(map(float, labels))
    elif any(isinstance(node, int) and not -(2**63) <= node < 2**63 for node in labels):
        return _from_arrow(kind, arrow.from_long_integers(labels).take(places))
    return nw.new_series("id", labels, backend=kind)[places].to_native()  # type: ignore[arg-type]


def _values(series: "nw.Series[Any]") -> Array:
    if series.implementation is not nw.Implementation.CUDF:
        return series.to_numpy()
    dtype = series.to_native().dtype  # CuPy knows no nullable or Arrow type, and cuDF would pass it on
    return series.to_native().to_cupy(dtype=getattr(dtype, "numpy_dtype", dtype))


def rows_at(data: Any, rows: Array) -> Any:
    """The given rows of a frame or a series, without a trip to the host for cuDF."""
    if data.implementation.is_pandas_like():
        return nw.from_native(data.to_native().take(rows).reset_index(drop=True), allow_series=True)
    return data[to_host(rows)]


def _stacked(source: "nw.Series[Any]", target: "nw.Series[Any]") -> "nw.Series[Any]":
    """Two id columns end to end, in a type that holds both."""
    if source.implementation.is_pandas_like():
        first, second = source.to_native(), target.to_native()
        if source.dtype != target.dtype and nw.UInt64 in (source.dtype, target.dtype):  # they would meet in float
            first, second = first.astype(object), second.astype(object)
        both = source.implementation.to_native_namespace().concat([first, second], ignore_index=True)
        return nw.from_native(both.astype("category") if source.dtype == nw.Categorical else both, series_only=True)
    if source.dtype != target.dtype:
        common: Any = nw.String
        if source.dtype.is_integer() and target.dtype.is_integer():
            common = nw.Int128 if nw.Int128 in (source.dtype, target.dtype) else nw.Int64
        elif source.dtype.is_numeric() and target.dtype.is_numeric():
            common = nw.Float64
        source, target = source.cast(common), target.cast(common)
    return nw.concat([end.alias("id").to_frame() for end in (source, target)]).get_column("id")


def _with_column(frame: "nw.DataFrame[Any]", name: Any, series: "nw.Series[Any]") -> "nw.DataFrame[Any]":
    return frame.with_columns(series.alias(name))
