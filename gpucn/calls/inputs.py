"""The boundary of every public function: whatever graph the caller has, ready for work on one device."""

import os
import sys
from collections.abc import Callable, Hashable, Iterator
from collections.abc import Set as AbstractSet
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any, Protocol, TypeAlias, TypedDict, TypeVar, Unpack

from gpucn.backends import devices
from gpucn.backends.start_up import COUNTING, Pace
from gpucn.base import providers, settings
from gpucn.base.choices import Device, Merge
from gpucn.base.errors import UsageError, log, option
from gpucn.calls.results import Results
from gpucn.core import Array, Edges
from gpucn.core.footprints import NODE_VECTORS, Footprint
from gpucn.core.partitions import Partitioned
from gpucn.core.weights import require_positive, weights_differ
from gpucn.graph import Graph
from gpucn.hypergraph import Hypergraph
from gpucn.io.loading import load
from gpucn.io.options import ReadOptions
from gpucn.model.copies import PLAIN, Copies
from gpucn.model.graph_data import GraphData
from gpucn.model.residence import is_instance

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
FileOrHypergraph: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes] | Hypergraph  # these give a `Graph`
EdgeTuples: TypeAlias = list[Any] | tuple[Any, ...] | AbstractSet[Any] | Iterator[Any]  # and these a list
WeightedEdgeList: TypeAlias = list[tuple[Any, Any, float]]


# How jobs read. One that has no meaning for a directed graph takes the undirected form.
Reading: TypeAlias = ReadOptions
TAKES_ARCS = ReadOptions()
UNDIRECTED = ReadOptions(takes_arcs=False)
WITH_LOOPS = ReadOptions(uses_loops=True)
STRUCTURE = ReadOptions(takes_arcs=False, uses_weights=False)


class GraphOptions(TypedDict, total=False):
    """What every function that takes a graph also takes: the device, and the options of `Graph`."""

    device: Device
    source: Hashable
    target: Hashable
    weight: Hashable
    merge: Merge | None
    distances: bool | None
    bipartite: bool | None
    attributes: bool
    directed: bool | None
    signed: bool | None
    skip_incomplete: bool


class GraphInput:
    """The graph of one call, cleaned, and the device that its work runs on."""

    copies: Copies = PLAIN
    mean_sizes: Array | None = None  # see `Origin`

    def __init__(self, data: Any, reading: ReadOptions | None = None, /, **options: Unpack[GraphOptions]) -> None:
        """`reading` has the options that the job sets, and `options` those of its caller."""
        self.device, reading = job_options(reading, options)
        if is_on_cluster(data):
            log.warning("this function does not run on a cluster, so the whole Dask frame is brought to this process")
            data = data.compute()
        placed = replace(reading, device=devices.storage_device(self.device), job_device=self.device)
        self.data, origin = load(data, placed)
        refuse_ignored(reading, self.data)
        self.results = Results(self.data, origin, self.device, reading.merge)
        self.graph = Graph._holding(self.data)
        self.nodes = self.data.nodes
        self.edges = self.data.edges
        self.copies = self.data.copies
        self.mean_sizes = origin.mean_sizes

    def check_signs(self) -> None:
        """For a job that needs positive weights, unless the graph is signed."""
        if not self.copies.signed:
            require_positive(self.edges, self.nodes, takes_signs=True)

    def run(self, work: Callable[..., T], *others: Edges, pace: Pace = COUNTING, needs: Footprint = NODE_VECTORS) -> T:
        """`work(edges, *others)` on the chosen device. `pace` and `needs` are its time and memory on the CPU."""
        were_sent = self.results.home == "cpu" and self.edges.device == "gpu"
        return devices.run(self.device, work, self.edges, *others, pace=pace, needs=needs, were_sent=were_sent)


def job_options(reading: ReadOptions | None, options: GraphOptions) -> tuple[str, ReadOptions]:
    """The device, and the rest of the caller's options on top of `reading`."""
    if unknown := sorted(options.keys() - GraphOptions.__optional_keys__):
        hint = "; the seed goes in rng=" if unknown[0] in ("seed", "random_state") else ""
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}{hint}")
    rest: dict[str, Any] = {name: value for name, value in options.items() if name != "device"}
    reading = replace(reading or UNDIRECTED, **rest)
    check_direction(reading)
    return settings.device(options.get("device", "auto")), reading


def refuse_ignored(reading: ReadOptions, graph: GraphData) -> None:
    """Raise if the caller has said what the weights are, they differ, and the job will not look at them."""
    if reading.uses_weights or reading.attributes or graph.edges.w is None or graph.changes.zeros:
        return
    given = {"weight": reading.weight not in ("auto", None), "merge": reading.merge, "signed": reading.signed}
    names = [name for name, value in (given | {"distances": reading.distances}).items() if value]
    if names and weights_differ(graph.edges):
        raise UsageError(
            f"this ignores the weights, so {option(names[0], getattr(reading, names[0]))} would change nothing; "
            "leave it out"
        )


def check_direction(reading: ReadOptions) -> None:
    if reading.directed and not (reading.takes_arcs or reading.needs_arcs):
        raise UsageError(
            f"this works on undirected graphs only, so {option('directed', True)} has no meaning here; "
            f"leave it out, and each arc counts as an edge"
        )


def local_or_cluster_input(
    data: Any, reading: ReadOptions | None = None, /, **options: Unpack[GraphOptions]
) -> GraphInput:
    """The input of a function that also runs on a cluster, since it touches edges only through `core.partitions`."""
    if not is_on_cluster(data):
        return GraphInput(data, reading, **options)
    return data if isinstance(data, GraphInput) else providers.load("dask").PartitionedInput(data, reading, **options)


def is_on_cluster(data: Any) -> bool:
    """Whether this is a Dask frame, or a graph that a cluster has read already."""
    dask_frame = getattr(sys.modules.get("dask.dataframe"), "DataFrame", ())
    return isinstance(data, dask_frame) or (isinstance(data, GraphInput) and isinstance(data.edges, Partitioned))


def not_on_cluster(what: str, advice: str) -> UsageError:
    return UsageError(f"{what} does not work on a cluster; {advice}")


def has_relations(graph: Any) -> bool:
    """Whether this is a `HeteroData`, or a `Data` with several values of `edge_type` or with typed nodes and edges."""
    if not is_instance(graph, "torch_geometric.data.data", "BaseData"):
        return False
    from gpucn.io.adapters import pyg

    if is_instance(graph, "torch_geometric.data", "HeteroData"):
        return True
    return pyg.relation_count(graph) > (0 if "node_type" in graph else 1)
