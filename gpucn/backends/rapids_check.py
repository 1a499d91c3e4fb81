"""Whether the cuDF and the cuGraph that are installed work on this card.

Cloud images bring their own versions, also on cards that RAPIDS no longer supports. Each library is therefore tried
once on the calls that we make. If it fails, the host's readers, pandas and our own kernel do its work.
"""

import io
import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

import pyarrow as pa

from gpucn.backends import cards
from gpucn.backends.device_memory import is_out_of_memory
from gpucn.base.errors import DeviceWarning, log, warn

T = TypeVar("T")

NOT_INSTALLED = "it is not installed"

_faults: dict[str, tuple[ModuleType | None, str | None]] = {}  # by library: the module that was tried, and its fault


def works(library: str) -> bool:
    """Whether "cudf" or "cugraph" is installed, and gives the right answers here."""
    return fault_of(library) is None


def fault_of(library: str) -> str | None:
    """Running out of memory says nothing about the library, so that is raised and not remembered."""
    if library in _faults and _faults[library][0] is sys.modules.get(library):
        return _faults[library][1]
    fault = None
    try:
        found, wanted = _TRIALS[library](import_module(library))
        if found != wanted:
            raise ArithmeticError(f"it gave {found} for {wanted}")
    except Exception as error:  # an unsupported card or version can raise anything, even on import
        if is_out_of_memory(error):
            raise
        if isinstance(error, ImportError) and error.name == library:
            return NOT_INSTALLED
        fault = f"{type(error).__name__}: {error}"
        log.warning("%s is installed but fails a short test (%s), so gpucn does without it", library, fault)
    _faults[library] = sys.modules.get(library), fault
    return fault


def read_by_cudf(read: Callable[[], T]) -> T | None:
    """`read()`, or None if the host must read instead: cuDF does not work, or the card fails it."""
    try:
        return read() if works("cudf") else None
    except (MemoryError, RuntimeError) as error:
        if (trouble := cards.trouble_of(error)) is None:
            raise
    warn(f"{trouble} in cuDF's reader; reading on the CPU instead", DeviceWarning)
    return None


def _try_cudf(cudf: Any) -> tuple[Any, Any]:
    import narwhals as nw
    import pyarrow.parquet as pq

    text = io.BytesIO(b"7,b\n10,a")
    cells = cudf.read_csv(text, sep=",", header=None, names=["0", "1"], dtype="str", na_filter=False, compression=None)
    pq.write_table(pa.table({"x": [3, 4]}), file := io.BytesIO())
    made = nw.from_native(cudf.DataFrame({"x": import_module("cupy").arange(2)}), eager_only=True)
    columns = [
        cells["0"].str.contains("^1"),
        cells["0"].str.byte_count(),
        cells["0"].astype("int64"),
        cudf.read_parquet(io.BytesIO(file.getvalue()), columns=["x"])["x"],
        made.get_column("x").cast(nw.Float64).to_native(),
    ]
    codes, _ = cudf.concat([cells["1"]] * 2, ignore_index=True).factorize(sort=True)
    found = [array.tolist() for array in (*(column.to_cupy() for column in columns), codes)]
    return found, [[False, True], [1, 2], [7, 10], [3, 4], [0, 1], [1, 0, 1, 0]]


def _try_cugraph(cugraph: Any) -> tuple[Any, Any]:
    ends = import_module("cupy").arange(3, dtype="int32")
    graph = cugraph.Graph(directed=False)
    triangle = import_module("cudf").DataFrame({"u": ends, "v": (ends + 1) % 3})
    graph.from_cudf_edgelist(triangle, source="u", destination="v")
    return cugraph.triangle_count(graph)["counts"].to_cupy().tolist(), [1, 1, 1]


_TRIALS = {"cudf": _try_cudf, "cugraph": _try_cugraph}
