"""Make a clean graph of whatever the caller has. `Graph`, `read` and every public function start here."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from gpucn.backends import devices
from gpucn.backends.nvtx import marked
from gpucn.core import Array
from gpucn.core.incidence import Expansion
from gpucn.errors import UsageError, log, option
from gpucn.io.adapters import matrices
from gpucn.io.adapters.dispatch import adapt
from gpucn.io.adapters.residence import Resident, sparse_device
from gpucn.io.adapters.stored_matrices import graph_if_clean
from gpucn.io.cleaning.graphs import cleaned, reread
from gpucn.io.graph_data import GraphData
from gpucn.io.options import ReadOptions
from gpucn.io.records import Records


class Built(Resident):
    """The part of `Graph` that this module needs."""

    _data: GraphData


class Expandable(ABC):
    """The part of `Hypergraph` that this module needs: its clique expansion stands for it as a graph."""

    @property
    @abstractmethod
    def nodes(self) -> Array: ...

    @abstractmethod
    def _expansion(self, device: str) -> Expansion: ...

    @abstractmethod
    def _memberships(self) -> Records:
        """The two-mode graph of the nodes and the hyperedges."""


class Loaded(NamedTuple):
    data: GraphData
    home: str  # the device that the input lived on, and that results return to
    rebuild: Callable[[GraphData], Any] | None = None  # these three as in `AdaptedInput`
    frame_kind: Any = None
    row_labels: Callable[[GraphData], Any] | None = None
    mean_sizes: Array | None = None  # for a hypergraph: the mean size of the hyperedges behind each edge


@marked
def load(data: Any, options: ReadOptions) -> Loaded:
    if options.needs_arcs and (options.bipartite or options.directed is False):
        clash = option("bipartite", True) if options.bipartite else option("directed", False)
        raise UsageError(f"{option('direction')} does not go with {clash}")
    if isinstance(data, Built | Expandable):
        if options.wants_arcs and not (isinstance(data, Built) and data._data.copies.directed):
            raise options.lacks_arcs(
                f"this {type(data).__name__} is undirected; pass the table, matrix or file that it came from"
            )
        if isinstance(data, Expandable):
            return _load_hypergraph(data, options)
        return Loaded(reread(data._data, options), data._data.edges.device)
    if (clean := graph_if_clean(data, options)) is not None:
        home = sparse_device(data) or "cpu"
        return Loaded(clean, home, partial(matrices.rebuild_sparse, data, home))
    records, rebuild, frame_kind, row_labels = adapt(data, options)
    if options.job_device == "gpu" and records.device == "cpu":
        log.info("the input is read on the host, and any ids are numbered there")
    # Cleaning goes to the GPU with the records, or on request. It does not repay a start by itself.
    graph = devices.run(options.cleaning(records.device), lambda records: cleaned(records, options), records, pace=0)
    home = options.device if rebuild is None and records.home == "cpu" else records.home
    return Loaded(graph, home, rebuild, frame_kind, row_labels)


def _load_hypergraph(hypergraph: Expandable, options: ReadOptions) -> Loaded:
    if options.bipartite:
        memberships = cleaned(hypergraph._memberships(), ReadOptions()).to(options.device)
        return Loaded(reread(memberships, options), options.device)
    expansion = hypergraph._expansion(options.numbering)
    data = reread(GraphData(hypergraph.nodes, expansion.edges), options)
    is_reweighted = options.weight is None or options.distances
    return Loaded(data, options.device, mean_sizes=None if is_reweighted else expansion.mean_sizes)
