"""`shared_neighbor_graph`: the projection of points by their nearest neighbours (Jarvis and Patrick, 1973)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gpucn.backends import devices
from gpucn.base import arguments
from gpucn.base.choices import Device
from gpucn.base.errors import InputError, UsageError, option
from gpucn.calls.inputs import TAKES_ARCS, GraphInput
from gpucn.core import Array, Edges, array_module, backend_for, device_of, move, segments, to_host
from gpucn.core.csr import index_type
from gpucn.core.edges import split_keys
from gpucn.core.memory import check_size
from gpucn.graph import Graph
from gpucn.links.blocks import collected, pair_blocks
from gpucn.model.copies import Copies
from gpucn.model.graph_data import GraphData
from gpucn.model.residence import on_its_card, sparse_device
from gpucn.model.tensors import is_tensor

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NOT_FOUND = -1  # what PyNNDescent and Faiss give where a point has too few neighbours


@on_its_card
def shared_neighbor_graph(neighbors: Any, *, min_score: float = 1 / 15, device: Device = "auto") -> "csr_array":
    """Join the points whose sets of nearest neighbours meet, weighted by the Jaccard index of the sets.

    This is the graph that single-cell analysis clusters. A point's set is its neighbours and itself,
    whether or not it is listed among them.

    Parameters
    ----------
    neighbors
        An n × k array of indices from 0, where -1 is no neighbour, or that array paired with its distances,
        as scikit-learn's ``kneighbors`` and PyNNDescent's ``neighbor_graph`` give. Or a sparse matrix with
        each point's neighbours in its row, as ``kneighbors_graph`` and Scanpy's ``obsp["distances"]`` are.
        Every stored entry counts, since a zero is the distance to an identical point.
    min_score
        Leave out the pairs that score less.
    device
        Where to compute.

    Returns
    -------
    csr_array
        Symmetric, n × n and with an empty diagonal. It is CuPy's if the neighbours lived on the GPU.

    Examples
    --------
    >>> shared_neighbor_graph([[1], [0], [1]]).toarray().round(2).tolist()
    [[0.0, 1.0, 0.33], [1.0, 0.0, 0.33], [0.33, 0.33, 0.0]]
    """
    if not 0 <= arguments.number("min_score", min_score) <= 1:
        raise UsageError(f"{option('min_score', min_score)} must lie between 0 and 1, as a Jaccard index does")
    given = _listed(neighbors)
    is_matrix = hasattr(given, "tocsr")
    home = sparse_device(given) or ("cpu" if is_matrix else device_of(given))
    edges = (_from_sparse if is_matrix else _from_indices)(
        given, "gpu" if home == "gpu" else devices.storage_device(device)
    )
    n = edges.n // 2
    graph_input = GraphInput(
        Graph._holding(GraphData(np.arange(edges.n), edges, Copies.of_arcs(n))), TAKES_ARCS, device=device
    )
    row_lengths = np.zeros(n, np.int64)

    def entries() -> Iterator[tuple[Array, Array]]:
        for row, column, scores in pair_blocks(graph_input, "jaccard", min_score, slice(n), later_only=False):
            starts = segments.run_offsets(segments.first_of_run(row))
            row_lengths[to_host(row.take(starts[:-1]))] = to_host(starts[1:] - starts[:-1])
            yield scores, column

    holders = to_host(edges.degrees()[n:])
    most = min(int(holders @ (holders - 1)), n * n)
    advice = f"raise {option('min_score')}, or find fewer neighbours"
    scores, columns = collected(entries(), home, most, advice)
    dtype = index_type(len(columns))
    indptr = move(segments.offsets(row_lengths).astype(dtype), home)
    arrays = scores, columns.astype(dtype, copy=False), indptr
    return backend_for(home).sparse_module().csr_array(arrays, shape=(n, n))


def _listed(neighbors: Any) -> Any:
    """A sparse matrix, or an array of indices."""
    if hasattr(neighbors, "obsp"):
        raise InputError(
            'an AnnData object holds its neighbours in obsp["distances"], once scanpy.pp.neighbors has run'
        )
    if hasattr(neighbors, "tocsr"):
        return neighbors
    if isinstance(neighbors, tuple) and [len(getattr(part, "shape", ())) for part in neighbors] == [2, 2]:
        first, second = map(_as_array, neighbors)
        return second if first.dtype.kind == "f" else first
    return _as_array(neighbors)


def _as_array(neighbors: Any) -> Array:
    if is_tensor(neighbors):
        return neighbors.detach().cpu().numpy()
    if hasattr(neighbors, "__cuda_array_interface__"):
        return move(neighbors, "gpu")
    try:
        return np.asarray(neighbors)
    except ValueError:
        raise InputError("the points have different numbers of neighbours; fill the short rows with -1") from None


def _from_sparse(matrix: Any, device: str) -> Edges:
    """On `device`, the two-mode graph in which node i is joined to node n + j if j is in the set of point i."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"a matrix of neighbours has a row and a column for each point, and this has shape {matrix.shape}; "
            f"{option('project()')} takes any other"
        )
    if getattr(matrix, "format", None) in ("bsr", "dia"):  # these store zeros to fill their blocks and diagonals
        matrix = matrix.tocsr()
        matrix.eliminate_zeros()
    entries = matrix.tocoo()
    return _from_entries(matrix.shape[0], move(entries.row, device), move(entries.col, device))


def _from_indices(indices: Array, device: str) -> Edges:
    """The same."""
    if len(indices.shape) != 2:
        raise InputError(
            f"the neighbours must be n × k indices or a sparse matrix, and these have shape {indices.shape}"
        )
    n, k = indices.shape
    if indices.dtype.kind not in "iu" and indices.size:
        raise InputError(
            f"the neighbours must be integer indices, and these are {indices.dtype}; pass neither the points nor "
            "their distances, but what a search such as scikit-learn's NearestNeighbors finds"
        )
    low, high = (int(indices.min()), int(indices.max())) if indices.size else (0, -1)
    if low < NOT_FOUND or high >= n:
        hint = "; if they count from 1, subtract 1" if high == n and low > 0 else ""
        raise InputError(
            f"the indices of {n:,} points run from 0 to {n - 1:,}, and these from {low:,} to {high:,}{hint}"
        )
    if n == k > 2 and (low, high) == (0, 1):
        raise InputError("this looks like a dense matrix of 0 and 1, not like indices; make it a sparse matrix")
    if device == "cpu":
        return _from_rows(indices)
    indices = move(indices, "gpu", "int32")
    xp = array_module(indices)
    point = xp.zeros((n, k), "int32") + xp.arange(n, dtype="int32")[:, None]
    is_found = indices != NOT_FOUND
    return _from_entries(n, point[is_found], indices[is_found])


def _from_entries(n: int, point: Array, neighbor: Array) -> Edges:
    """From each point with one of its neighbours, in any order."""
    check_size(2 * n, len(point))
    xp = array_module(point)
    own = xp.arange(n, dtype="int64")
    keys = xp.concatenate([point.astype("int64") << 32 | neighbor, own << 32 | own])
    keys += n
    keys.sort()
    return Edges(2 * n, *split_keys(keys[segments.first_of_run(keys)]))


def _from_rows(indices: Array) -> Edges:
    """On the host, sorting each row is several times as fast as sorting all the entries."""
    n, k = indices.shape
    check_size(2 * n, indices.size)
    own = np.arange(n, dtype=np.int32)
    sets = np.empty((n, k + 1), np.int32)
    sets[:, :k] = indices
    sets[:, k] = own
    sets.sort(axis=1)
    is_member = sets != NOT_FOUND
    is_member[:, 1:] &= sets[:, 1:] != sets[:, :-1]
    sets += n
    return Edges(2 * n, own.repeat(is_member.sum(axis=1)), sets[is_member])
