"""Recognise what the caller passed, and remember how to give a result of the same type."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, option
from gpucn.core import to_host
from gpucn.io import opening
from gpucn.io.adapters import arrays, libraries, lists, matrices
from gpucn.io.adapters.labelled_matrices import matrix_in_frame
from gpucn.io.adapters.sparse_tensors import adapt_sparse_tensor, is_sparse_tensor
from gpucn.io.adapters.stored_matrices import dense_records, sparse_records
from gpucn.io.options import ReadOptions
from gpucn.io.origin import Origin, has_only_edges
from gpucn.model.matrices import to_dense
from gpucn.model.records import Records
from gpucn.model.residence import is_instance, sparse_device
from gpucn.model.tensors import is_tensor, to_array


def adapt(data: Any, options: ReadOptions) -> tuple[Records, Origin]:
    """The records of a file or of any supported object. No library is imported just to rule it out."""
    if isinstance(data, str | os.PathLike) or callable(getattr(data, "read", None)):
        return opening.read_records(data, options), Origin()
    if device := sparse_device(data):
        records = sparse_records(data, options)
        return records, Origin(partial(matrices.rebuild_sparse, data, device))
    if isinstance(data, np.ndarray) or is_instance(data, "cupy", "ndarray"):
        return _adapt_array(data, options)
    if is_sparse_tensor(data):
        return adapt_sparse_tensor(data, options)
    if is_tensor(data) and (rows := arrays.edge_rows(to_array(data), options, is_tensor=True)) is not None:
        return arrays.from_edge_rows(rows, options), Origin(frame_kind="pandas")
    if is_instance(data, "cugraph", "Graph"):
        from gpucn.io.adapters import rapids

        rebuild = partial(rapids.to_cugraph, like=data)
        origin = Origin(rebuild, drop_isolated=lambda _, kept: rebuild(kept.without_isolated()))
        return rapids.from_cugraph(data, options), origin
    if type(data).__name__ == "AnnData" or hasattr(type(data), "obsp"):
        raise InputError(
            'an AnnData object holds its graph in obsp["connectivities"], once scanpy.pp.neighbors has run; '
            f'pass that matrix, or obsp["distances"] with {option("distances", True)}'
        )
    if type(data).__name__ == "Coarsening":
        raise InputError(
            "a Coarsening has other nodes than its original; its .error() measures it, "
            "and its .graph is the graph of its groups"
        )
    for library, adapter in libraries.ADAPTERS.items():
        if is_instance(data, library, "Graph"):
            return adapter(data, options)
    if is_instance(data, "torch_geometric.data.data", "BaseData"):
        from gpucn.io.adapters import pyg

        return pyg.adapt_data(data, options)
    if is_instance(data, "pandas", "DataFrame") and (adapted := matrix_in_frame(data, options)):
        return adapted
    if not isinstance(data, list | tuple | set) and (adapted := _adapt_frame(data, options)):
        return adapted
    if isinstance(data, Iterable) and not isinstance(data, bytes | bytearray) and not isinstance(data, dict):
        records = lists.from_list(data.keys() if isinstance(data, Mapping) else data, options)
        return records, Origin(lists.to_list, drop_isolated=has_only_edges)
    raise InputError(
        f"cannot make a graph from {type(data).__name__}; pass a path, a matrix, an array of edges, "
        "a data frame, a NetworkX, igraph, NetworKit, cuGraph or PyG graph, or a list of (u, v) or (u, v, weight)"
    )


def _adapt_array(array: Any, options: ReadOptions) -> tuple[Records, Origin]:
    """A matrix comes back as one. An array of edges has no place for weights and ids of two types, so it does not."""
    if (rows := arrays.edge_rows(array, options)) is not None:
        return arrays.from_edge_rows(rows, options), Origin()
    records = dense_records(array, options)
    if not isinstance(array, np.ndarray):
        return records, Origin(lambda kept: to_dense(kept.as_given().to("gpu"), kept.copies))
    kind = np.matrix if isinstance(array, np.matrix) else np.ndarray
    return records, Origin(lambda kept: to_host(to_dense(kept.as_given(), kept.copies)).view(kind))


def _adapt_frame(data: Any, options: ReadOptions) -> tuple[Records, Origin] | None:
    from gpucn.io.adapters import frame_rows, frames

    frame = frames.as_frame(data)
    return None if frame is None else frame_rows.adapt_frame(frames.FrameTable(frame), options)
