"""Make a clean graph of whatever the caller has. `Graph`, `read` and every public function start here.

The commonest input, a sparse matrix whose rows are sorted, symmetric and clean already, needs no cleaning.
"""

from functools import partial
from typing import Any

from gpucn.backends import devices
from gpucn.backends.nvtx import marked
from gpucn.backends.start_up import COUNTING
from gpucn.base.errors import UsageError, log, option
from gpucn.core import Edges, backend_of
from gpucn.core.edges import MAX_EDGES
from gpucn.core.weights import are_finite
from gpucn.io.adapters import matrices
from gpucn.io.adapters.dispatch import adapt
from gpucn.io.adapters.stored_matrices import Stored
from gpucn.io.building import cleaned
from gpucn.io.options import ReadOptions
from gpucn.io.origin import Origin
from gpucn.model.cleaning.changes import Changes
from gpucn.model.graph_data import GraphData
from gpucn.model.residence import sparse_device


@marked
def load(data: Any, options: ReadOptions) -> tuple[GraphData, Origin]:
    if options.needs_arcs and (options.bipartite or options.directed is False):
        clash = option("bipartite", True) if options.bipartite else option("directed", False)
        raise UsageError(f"{option('direction')} does not go with {clash}")
    if hasattr(type(data), "_as_input"):  # a `Graph` or a `Hypergraph`
        if options.wants_arcs and not getattr(data, "directed", False):
            raise options.lacks_arcs(
                f"this {type(data).__name__} is undirected; pass the table, matrix or file that it came from"
            )
        return data._as_input(options)
    if (clean := graph_if_clean(data, options)) is not None:
        home = sparse_device(data) or "cpu"
        return clean, Origin(partial(matrices.rebuild_sparse, data, home), home=home)
    records, origin = adapt(data, options)
    if options.job_device == "gpu" and records.device == "cpu":
        log.info("the input is read on the host, and any ids are numbered there")
    # Cleaning goes to the GPU with the records, or on request. It does not repay a start by itself.
    graph = devices.run(options.cleaning(records.device), lambda records: cleaned(records, options), records, pace=0)
    home = options.device if origin.rebuild is None and records.home == "cpu" else records.home
    return graph, origin._replace(home=home)


def graph_if_clean(matrix: Any, options: ReadOptions) -> GraphData | None:
    """What cleaning would make of `matrix`, if it would only drop the mirror of each entry. Otherwise None."""
    if not (sparse_device(matrix) and matrix.format in ("csr", "csc") and _are_plain(options)):
        return None
    matrices.check_shape(matrix.shape, options)
    options.refuse_columns("a matrix")
    if matrix.dtype.kind not in "biuf" or not 0 < len(matrix.data) == len(matrix.indices) <= 2 * MAX_EDGES:
        return None
    stored = Stored(matrix.indptr, matrix.indices, matrix.data)
    if (edges := devices.run(options.cleaning(stored.device), _edges_if_clean, stored, pace=COUNTING)) is None:
        return None
    nodes = matrices.labels(edges.n, options.nodes, "rows")
    changes = Changes(rows=2 * len(edges), pairs=len(edges), two_way=len(edges))
    edges = edges.with_weights(None) if options.weight is None else edges
    return GraphData(nodes, edges, changes=changes, has_low_scores=options.signed is False)


def _are_plain(options: ReadOptions) -> bool:
    switches = options.bipartite, options.distances, options.attributes, options.as_values, options.signed
    has_extras = any(switches) or options.wants_arcs
    return options.merge in (None, "max", "min", "mean") and not has_extras


def _edges_if_clean(stored: Stored) -> Edges | None:
    backend, values = backend_of(stored.minor), stored.values
    if (upper := backend.upper_triangle(stored.major, stored.minor)) is None:
        return None
    edges = Edges(upper.csr.n_rows, upper.u, upper.v).with_rows(upper.csr)
    if values is None:
        return edges
    w = backend.blockwise(lambda at: values.take(at).astype("float64", copy=False), upper.entries)
    if not (are_finite(w) and backend.holds_for_all(lambda x: x != 0, w)):
        return None
    is_mirrored = backend.holds_for_all(lambda edge, value: w.take(edge) == value, upper.csr.edge_of, values)
    return edges.with_weights(w) if is_mirrored else None
