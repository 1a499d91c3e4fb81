"""Recognise what the caller passed, and remember how to answer in kind."""

import os
import sys
from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from typing import Any, cast

import numpy as np

from gpucn.errors import InputError
from gpucn.io import files, lists, matrices
from gpucn.io.columns import read_table
from gpucn.io.labelled_matrices import matrix_in_frame
from gpucn.io.records import Adapted, Reading


def adapt(data: Any, reading: Reading) -> Adapted:
    """The records of a file or of any supported object. No library is imported just to rule it out."""
    if isinstance(data, str | os.PathLike) or callable(getattr(data, "read", None)):
        return Adapted(files.read_records(data, reading))
    for library, device in (("scipy.sparse", "cpu"), ("cupyx.scipy.sparse", "gpu")):
        # Another thread may be halfway through importing it.
        if (is_sparse := getattr(sys.modules.get(library), "issparse", None)) and is_sparse(data):
            return Adapted(matrices.from_sparse(data, reading), partial(matrices.like_sparse, data, device))
    if _is_instance(data, "cupy", "ndarray"):
        return Adapted(matrices.from_dense(data, reading), lambda edges: matrices.to_dense(edges.to("gpu")))
    if _is_instance(data, "cugraph", "Graph"):
        from gpucn.io import rapids

        records = rapids.from_cugraph(data, reading)
        return Adapted(records, lambda edges: rapids.to_cugraph(records.nodes, edges, like=data))
    if isinstance(data, np.ndarray):
        kind = np.matrix if isinstance(data, np.matrix) else np.ndarray
        return Adapted(matrices.from_dense(data, reading), lambda edges: matrices.to_dense(edges.to("cpu")).view(kind))
    for library in ("networkx", "igraph", "networkit"):
        if _is_instance(data, library, "Graph"):
            return cast(Adapted, getattr(import_module("gpucn.io.libraries"), f"adapt_{library}")(data, reading))
    if _is_instance(data, "torch_geometric.data.data", "BaseData"):
        from gpucn.io import pyg

        return pyg.adapt_data(data, reading)
    if _is_instance(data, "pandas", "DataFrame") and (adapted := matrix_in_frame(data, reading)):
        return adapted
    if not isinstance(data, list | tuple | set) and (adapted := _adapt_frame(data, reading)):
        return adapted
    if isinstance(data, Iterable) and not isinstance(data, bytes | bytearray) and not isinstance(data, dict):
        records = lists.from_list(data.keys() if isinstance(data, Mapping) else data, reading)
        return Adapted(records, lambda edges: lists.to_list(records.nodes, edges.to("cpu")))
    raise InputError(
        f"cannot make a graph from {type(data).__name__}; pass a path, a square sparse or dense array, "
        "a data frame, a NetworkX, igraph, NetworKit, cuGraph or PyG graph, or a list of (u, v) or (u, v, weight)"
    )


def _is_instance(data: Any, library: str, name: str) -> bool:
    return isinstance(data, getattr(sys.modules.get(library), name, ()))


def _adapt_frame(data: Any, reading: Reading) -> Adapted | None:
    from gpucn.io import frames

    frame = frames.as_frame(data)
    if frame is None:
        return None
    table = frames.FrameTable(frame)
    records, columns = read_table(table, reading)
    return Adapted(records, lambda edges: frames.like_frame(table, columns, records, edges), frame.implementation)
