"""PyTorch's sparse tensors as matrices, in and out. A result has the layout and the device of the input."""

from typing import Any

from gpucn.base.errors import InputError
from gpucn.core.segments import segment_of_items
from gpucn.io.adapters import matrices
from gpucn.io.options import ReadOptions
from gpucn.io.origin import Origin
from gpucn.model.copies import TARGET
from gpucn.model.graph_data import GraphData
from gpucn.model.records import Records
from gpucn.model.tensors import from_array, is_tensor, new_weights, to_array


def is_sparse_tensor(value: Any) -> bool:
    return is_tensor(value) and "sparse" in str(value.layout)


def adapt_sparse_tensor(tensor: Any, options: ReadOptions) -> tuple[Records, Origin]:
    """Repeated entries add up, as they do in PyTorch."""
    import torch

    matrices.check_shape(tuple(tensor.shape), options)
    if tensor.dense_dim():
        raise InputError("a sparse tensor needs two sparse dimensions to be a matrix; to_sparse(2) gives it those")
    in_blocks = tensor.layout in (torch.sparse_bsr, torch.sparse_bsc)
    entries = tensor.detach().to_sparse_coo().coalesce()
    index, values = entries.indices(), entries.values()
    if in_blocks:  # zeros fill those
        index, values = index[:, values != 0], values[values != 0]
    ends, w = to_array(index), to_array(values.double() if values.is_floating_point() else values)
    records = matrices.from_entries(tuple(tensor.shape), ends[0], ends[1], w, options)

    def rebuild(kept: GraphData) -> Any:
        edges, copies = kept.as_given(), kept.copies
        row, column, w = edges.u, edges.v - copies.starts[TARGET], edges.weights()
        if copies.is_single:
            row, column, w = segment_of_items(edges.csr.indptr, 2 * len(edges)), edges.csr.indices, edges.per_entry(w)
        index = from_array(edges.xp.stack([row, column]).astype("int64"), values)
        weights = new_weights(from_array(w.copy(), values), values)
        result = torch.sparse_coo_tensor(index, weights, tensor.shape, is_coalesced=True, check_invariants=False)
        return result.to_sparse(layout=tensor.layout, blocksize=tensor.values().shape[1:] if in_blocks else None)

    return records, Origin(rebuild, "pandas")
