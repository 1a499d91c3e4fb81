"""cuDF, as wrappers of pandas objects that take and give device arrays.

narwhals drives these as it would the real ones. The package's own code may use only the members in
MEMBERS, which test_real_libraries.py holds against cuDF's source.
"""

import csv
import inspect
import io
import operator
import re
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from tests.standin import cupy

__version__ = "26.10.0"
Index, RangeIndex, CategoricalDtype = pd.Index, pd.RangeIndex, pd.CategoricalDtype  # for narwhals

MEMBERS = {
    "DataFrame": {"attrs", "take", "reset_index", "to_pandas"},
    "Series": {
        *("all", "any", "astype", "dtype", "factorize", "head", "isna", "max"),
        *("reset_index", "str", "tail", "take", "to_cupy", "to_pandas"),
    },
    "StringMethods": {"byte_count", "contains"},
}


HOST_COPIES = {"to_numpy", "to_list", "tolist", "to_arrow", "values_host"}


class MixedTypeError(TypeError):
    pass


def inside(value):
    if isinstance(value, list | tuple):
        return type(value)(map(inside, value))
    if isinstance(value, dict):
        return {key: inside(item) for key, item in value.items()}
    if not isinstance(value, cupy.ndarray):
        return getattr(value, "_pandas", value)
    _check_order()
    return cupy.unwrap(value).copy()


def _check_order():
    """cuDF works on the default stream, and heeds no other when an array is handed over."""
    if (cupy.machine.unfinished | {cupy.machine.stream}) - {cupy.Stream.null}:
        raise AssertionError("an array passes between cuDF and another stream, so it may be read before it is written")


def _outside(value):
    if isinstance(value, pd.Series | pd.DataFrame):
        return (Series if value.ndim == 1 else DataFrame)(value)
    return _Wrapper(value) if type(value).__name__.endswith("Indexer") else value


def _forward(function):
    return lambda *args, **kwargs: _outside(function(*inside(args), **inside(kwargs)))


class _Wrapper:
    __array_ufunc__ = None

    def __init__(self, pandas):
        vars(self)["_pandas"] = pandas

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        value, caller = getattr(self._pandas, name), sys._getframe(1).f_globals.get("__name__", "")
        if name in HOST_COPIES or (caller.startswith("gpucn.") and name not in MEMBERS[type(self).__name__]):
            raise NotImplementedError(f"cuDF's {name} copies to the host, or has not been checked against its source")
        return _forward(value) if inspect.ismethod(value) else _outside(value)

    def __setattr__(self, name, value):
        setattr(self._pandas, name, inside(value))

    def __iter__(self):
        raise TypeError("cuDF objects are not iterable")

    def to_pandas(self):
        cupy.machine.to_host.append(len(self))
        return self._pandas.copy()


for _name in ("len", "getitem", "setitem", "or", "and", "invert", "eq", "ne"):
    setattr(_Wrapper, f"__{_name}__", _forward(len if _name == "len" else getattr(operator, f"__{_name}__")))


class Series(_Wrapper):
    def __init__(self, data=None, **options):
        if isinstance(data, list) and len({isinstance(item, str) for item in data}) > 1:
            raise MixedTypeError("Cannot create column with mixed types")
        super().__init__(pd.Series(inside(data), **inside(options)))

    def to_cupy(self, dtype=None, na_value=None):
        _check_order()
        values = self._pandas if na_value is None else self._pandas.astype(dtype).fillna(na_value)
        if values.dtype.kind not in "biuf" or (values.dtype.kind != "f" and values.isna().any()):
            raise TypeError(f"a column of {self.dtype}, or with nulls, has no CuPy form")
        return cupy.ndarray(np.array(values, np.dtype(dtype or values.dtype)))  # raises for a nullable or Arrow type

    def factorize(self, sort=False):
        codes, distinct = self._pandas.factorize(sort=sort)
        return cupy.ndarray(codes.astype(np.min_scalar_type(-len(distinct) - 1))), Series(distinct)

    @property
    def str(self):
        return StringMethods(self._pandas)


class StringMethods:
    def __init__(self, texts):
        self._texts = texts

    def byte_count(self):
        return Series([len(text.encode()) for text in self._texts], dtype="int32")

    def contains(self, pat):
        return Series([re.search(pat, text) is not None for text in self._texts], dtype=bool)


class DataFrame(_Wrapper):
    def __init__(self, data=None, **options):
        super().__init__(pd.DataFrame(inside(data), **inside(options)))


def concat(objs, axis=0, ignore_index=False):
    return _forward(pd.concat)(objs, axis=axis, ignore_index=ignore_index)


def read_csv(filepath_or_buffer, sep=",", header="infer", names=None, dtype=None, na_filter=True, compression="infer"):
    """As lax as cuDF's: it skips blank lines, pads short rows and drops surplus fields."""
    assert (len(sep), header, dtype, na_filter, compression) == (1, None, "str", False, None)
    rows = csv.reader(io.StringIO(filepath_or_buffer.read().decode(), newline=""), delimiter=sep)
    return DataFrame([(row + [None] * len(names))[: len(names)] for row in rows if row], columns=names, dtype="str")


def read_parquet(filepath_or_buffer, *, columns=None):
    """Like cuDF's, it applies pandas' metadata: columns become the index, and a stale RangeIndex is an error."""
    file = pq.ParquetFile(filepath_or_buffer) if not isinstance(filepath_or_buffer, str) else None
    for index in ((file and file.schema_arrow.pandas_metadata) or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["stop"] - index["start"] != file.metadata.num_rows:
            raise ValueError("Length mismatch")
    return DataFrame(pd.read_parquet(filepath_or_buffer, columns=columns))
