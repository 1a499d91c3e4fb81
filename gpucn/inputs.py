"""The boundary of every public function: take whatever graph the caller has, and give results of the same type."""

import os
import sys
from collections.abc import Callable, Hashable, Iterator
from collections.abc import Set as AbstractSet
from dataclasses import replace
from functools import partial
from typing import IO, TYPE_CHECKING, Any, Protocol, TypeAlias, TypedDict, TypeVar, Unpack

from gpucn import providers, settings
from gpucn.backends import devices
from gpucn.backends.start_up import SAMPLING
from gpucn.choices import Device, Merge
from gpucn.core import AnyEdges, Array, Edges, move
from gpucn.core.footprints import NODE_VECTORS, Footprint
from gpucn.core.partitions import Partitioned, PerPartition, collect, local
from gpucn.errors import InputError, UsageError, log, option
from gpucn.graph import Expandable, Graph
from gpucn.io.adapters import matrices
from gpucn.io.adapters.dispatch import adapt
from gpucn.io.adapters.symmetric import graph_if_clean
from gpucn.io.attributes import beside
from gpucn.io.copies import PLAIN, Copies, IdColumn
from gpucn.io.graph_data import GraphData, cleaned, reread
from gpucn.io.options import ReadOptions

if TYPE_CHECKING:
    import pandas


class FrameLike(Protocol):
    """A data frame of pandas, Polars, PyArrow, cuDF or Dask."""

    @property
    def columns(self) -> Any: ...


T = TypeVar("T")

# The types in the overloads of the public functions.
FrameT = TypeVar("FrameT", bound=FrameLike)  # a frame in gives a frame of the same library out
Frame: TypeAlias = "pandas.DataFrame"  # for other input; cuDF's if that lived on the GPU
GraphT = TypeVar("GraphT")  # a matrix, a frame or a library's graph comes back as the same type
FileOrHypergraph: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes] | Expandable  # these give a `Graph`
EdgeTuples: TypeAlias = list[Any] | tuple[Any, ...] | AbstractSet[Any] | Iterator[Any]  # and these a list
WeightedEdgeList: TypeAlias = list[tuple[Any, Any, float]]


class GraphOptions(TypedDict, total=False):
    """What every function that takes a graph also takes: the device, and the options of `Graph`."""

    device: Device
    source: Hashable
    target: Hashable
    weight: Hashable
    merge: Merge
    distances: bool
    bipartite: bool
    attributes: bool


class GraphInput:
    """The graph of one call, cleaned. It remembers the type of the caller's object, to give results of that type."""

    input_device: str  # the device that the input lived on, and that results return to
    mean_sizes: Array | None = None  # for a hypergraph: the mean size of the hyperedges behind each edge
    copies: Copies = PLAIN

    def __init__(self, data: Any, **options: Unpack[GraphOptions]) -> None:
        self.device = self._take_device(options)
        if is_on_cluster(data):
            log.warning("this function does not run on a cluster, so the whole Dask frame is brought to this process")
            data = data.compute()
        storage_device = devices.storage_device(self.device)
        read_options = replace(ReadOptions(**options), device=storage_device, job_device=self.device)
        self._rebuild: Callable[[Edges], Any] | None = None
        self._frame_kind = None
        if isinstance(data, Expandable) and read_options.bipartite:
            data = Graph._of_hypergraph(data, bipartite=True).to("gpu" if storage_device == "gpu" else "cpu")
        if isinstance(data, Expandable):
            expansion = data._expansion(self.device)
            self.data = reread(GraphData(data.nodes, expansion.edges), read_options)
            self.input_device = storage_device
            is_reweighted = read_options.weight is None or read_options.distances
            self.mean_sizes = None if is_reweighted else expansion.mean_sizes
        elif isinstance(data, Graph):
            self.data = reread(data._data, read_options)
            self.input_device = data.device
        elif (clean := graph_if_clean(data, read_options)) is not None:
            self.data = clean
            self._rebuild = partial(matrices.rebuild_sparse, data, "cpu", PLAIN)
            self.input_device = "cpu"
        else:
            records, self._rebuild, self._frame_kind = adapt(data, read_options)
            if storage_device == "gpu" and records.device == "cpu":
                log.info("the input is read on the host, and any ids are numbered there")
            # Cleaning goes to the GPU with the records, or on request. It does not repay a start by itself.
            self.data = devices.run(self.device, lambda records: cleaned(records, read_options), records, pace=0)
            self.input_device = storage_device if self._rebuild is None and records.home == "cpu" else records.home
        self.graph = Graph._holding(self.data)
        self.nodes = self.data.nodes
        self.edges = self.data.edges
        self.copies = self.data.copies

    @staticmethod
    def _take_device(options: GraphOptions) -> str:
        """Check the options, and leave only those of `ReadOptions`."""
        if unknown := sorted(options.keys() - GraphOptions.__optional_keys__):
            hint = "; the seed goes in rng=" if unknown[0] in ("seed", "random_state") else ""
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}{hint}")
        return settings.device(options.pop("device", "auto"))

    def run(self, work: Callable[..., T], *others: Edges, pace: float = SAMPLING, needs: Footprint = NODE_VECTORS) -> T:
        """`work(edges, *others)` on the chosen device. `pace` and `needs` are its time and memory on the CPU."""
        return devices.run(self.device, work, self.edges, *others, pace=pace, needs=needs)

    def require_positive_weights(self) -> None:
        """For the functions that use the weights."""
        faults = [fault for fault in collect(_negatives, self.edges) if fault] if self.edges.weighted else []
        if not faults:
            return
        negative = sum(fault[-1] for fault in faults)
        worst, *ends, _ = min(faults)
        if negative == len(self.edges):
            raise InputError(
                "negative weights are not allowed, and all of these are negative, "
                "which looks like a Laplacian; pass the adjacency matrix"
            )
        u, v = self.nodes[ends].tolist()
        raise InputError(
            f"negative weights are not allowed, and there are {negative:,}, such as {worst:g} "
            f"between {u!r} and {v!r}; make them positive, or ignore the weights by {option('weight', None)}"
        )

    def frame(self, ids: dict[str, Array], **values: Array) -> Any:
        """A result in the caller's kind of frame. The columns of `ids` hold node positions.

        If they are the graph's own edges, those have the directions and the attributes that the graph holds.
        """
        data = self.data
        if data.attributes is not None and ids.get("source") is self.edges.u and ids.get("target") is self.edges.v:
            return self._new_frame(data.end_columns(), replace(data, results=values).edge_fields())
        device = self.frame_device
        at_home = {name: move(places, device) for name, places in ids.items()}
        return self._new_frame({name: data.id_column(places) for name, places in at_home.items()}, values)

    @property
    def frame_device(self) -> str:
        """Where the columns of a result's frame live."""
        from gpucn.io.adapters import frames

        return frames.device_of_kind(self._frame_kind or frames.default_kind(self.input_device))

    def same_side_frame(self, u: Array, v: Array, **values: Array) -> Any:
        """A result about pairs that share a neighbour. In a two-mode graph those lie on one side, which it names."""
        return self.frame({"source": u, "target": v}, **values, **self._side_column(u))

    def edge_frame(self, **values: PerPartition[Array]) -> Any:
        """A result with one row for each edge."""
        return self.frame(
            {"source": self.edges.u, "target": self.edges.v}, **{name: local(x) for name, x in values.items()}
        )

    def node_frame(self, **values: Array) -> Any:
        """A result with one row for each node, with its side and its attributes if the graph has them."""
        nodes = self.edges.xp.arange(self.edges.n, dtype="int32")
        own = values | self._side_column(nodes)
        attributes = self.data.attributes.nodes.items() if self.data.attributes else ()
        return self._new_frame({"node": self.data.id_column(nodes)}, beside(own, attributes, reserved=["node"]))

    def to_input_type(self, edges: AnyEdges | PerPartition[Edges]) -> Any:
        """Some of the graph's edges, with new weights, as the kind of object that went in; lengths as lengths."""
        assert isinstance(edges, Edges)
        if (edges.device, self.input_device) == ("gpu", "cpu"):  # the host takes over if the card has no room for this
            return devices.run(self.device, self._in_input_type, edges)
        return self._in_input_type(edges)

    def _in_input_type(self, edges: Edges) -> Any:
        data = self.data.to("cpu") if edges.device == self.input_device == "cpu" else self.data
        if self._rebuild is not None:  # it finds the attributes in the caller's object
            return self._rebuild(replace(data, attributes=None).with_result(edges).as_given())
        if edges.w is not None and bool((edges.w == 1).all()):
            edges = edges.with_weights(None)
        return Graph._holding(data.with_result(edges.to(self.input_device)))

    def _side_column(self, places: Array) -> dict[str, Array]:
        return {"side": self.copies.copy_at(places)} if self.copies.are_sides else {}

    def _new_frame(self, ids: dict[str, IdColumn], values: dict[str, Any]) -> Any:
        from gpucn.io.adapters import frames

        return frames.new_frame(self._frame_kind or frames.default_kind(self.input_device), ids, values)


def local_or_cluster_input(data: Any, **options: Unpack[GraphOptions]) -> GraphInput:
    """The input of a function that also runs on a cluster, since it touches edges only through `core.partitions`."""
    if not is_on_cluster(data):
        return GraphInput(data, **options)
    return data if isinstance(data, GraphInput) else providers.load("dask").PartitionedInput(data, **options)


def is_on_cluster(data: Any) -> bool:
    """Whether this is a Dask frame, or a graph that a cluster has read already."""
    dask_frame = getattr(sys.modules.get("dask.dataframe"), "DataFrame", ())
    return isinstance(data, dask_frame) or (isinstance(data, GraphInput) and isinstance(data.edges, Partitioned))


def not_on_cluster(what: str, advice: str) -> UsageError:
    return UsageError(f"{what} does not work on a cluster; {advice}")


def _negatives(edges: Edges) -> tuple[float, int, int, int] | None:
    """The lowest weight with the ends of its edge, and the number of negative weights, if there are any."""
    if edges.w is None or not len(edges) or float(edges.w.min()) > 0:
        return None
    worst = int(edges.xp.argmin(edges.w))
    return float(edges.w[worst]), int(edges.u[worst]), int(edges.v[worst]), int(edges.xp.count_nonzero(edges.w < 0))
