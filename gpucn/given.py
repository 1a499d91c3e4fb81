"""The boundary of every public function: take whatever graph the caller has, and answer in kind."""

import sys
from collections.abc import Callable, Hashable
from typing import Any, TypedDict, TypeVar, Unpack

from gpucn import settings
from gpucn.errors import InputError, UsageError, log, option
from gpucn.graph import Expandable, Graph, from_records
from gpucn.io.objects import adapt
from gpucn.io.pairs import node_pairs
from gpucn.io.records import Reading
from gpucn.kernels import Array, Edges, devices
from gpucn.kernels.parts import listed

T = TypeVar("T")


class GraphOptions(TypedDict, total=False):
    """What every function that takes a graph also takes: the device, and the options of `Graph`."""

    device: str
    source: Hashable
    target: Hashable
    weight: Hashable
    merge: str


class Given:
    """The graph of one call, with the kind of object that it came as."""

    home: str  # the device that the input lived on, and that results return to
    mean_sizes: Array | None = None  # for a hypergraph: the mean size of the hyperedges behind each edge

    def __init__(self, data: Any, **options: Unpack[GraphOptions]) -> None:
        self.device = self._take_device(options)
        if _is_spread(data):
            log.warning("this function does not run on a cluster, so the whole Dask frame is brought to this process")
            data = data.compute()
        parser = devices.home(self.device)
        reading = Reading(**options | {"device": parser})
        self._rebuild, self._frame_kind = None, None
        if isinstance(data, Expandable):
            expansion = data._expansion(self.device)
            self.graph, self.home = Graph._of(data.nodes, expansion.edges)._reread(reading), parser
            self.mean_sizes = None if reading.weight is None else expansion.mean_sizes
        elif isinstance(data, Graph):
            self.graph, self.home = data._reread(reading), data.device
        else:
            records, self._rebuild, self._frame_kind = adapt(data, reading)
            self.graph = devices.run(self.device, lambda records: from_records(records, reading.merge), records)
            self.home = parser if self._rebuild is None else records.device
        self.nodes, self.edges = self.graph._nodes, self.graph._edges

    @staticmethod
    def _take_device(options: GraphOptions) -> str:
        """Check the options, and leave only those of `Reading`."""
        if unknown := sorted(options.keys() - GraphOptions.__optional_keys__):
            hint = "; the seed goes in rng=" if unknown[0] in ("seed", "random_state") else ""
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}{hint}")
        return settings.device(options.pop("device", "auto"))

    def run(self, work: Callable[..., T], *others: Edges) -> T:
        """`work(edges, *others)` on the chosen device."""
        return devices.run(self.device, work, self.edges, *others)

    def require_positive_weights(self) -> None:
        """For the functions that use the weights."""
        faults = [fault for fault in listed(_negatives, self.edges) if fault] if self.edges.weighted else []
        if not faults:
            return
        negative, (worst, *ends, _) = sum(fault[-1] for fault in faults), min(faults)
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

    def pairs(self, pairs: Any) -> tuple[Array, Array]:
        """The node positions of the caller's pairs, or of the edges for None."""
        return (self.edges.u, self.edges.v) if pairs is None else node_pairs(pairs, self.nodes)

    def frame(self, ids: dict[str, Array], **values: Array) -> Any:
        """A result in the caller's kind of frame. The columns of `ids` hold node positions."""
        from gpucn.io import frames

        kind = self._frame_kind or frames.default_kind(self.home)
        return frames.new_frame(kind, {name: (self.nodes, places) for name, places in ids.items()}, values)

    def edge_frame(self, **values: Array) -> Any:
        """A result with one row for each edge."""
        return self.frame({"source": self.edges.u, "target": self.edges.v}, **values)

    def node_frame(self, **values: Array) -> Any:
        """A result with one row for each node."""
        return self.frame({"node": self.edges.xp.arange(self.edges.n, dtype="int32")}, **values)

    def like(self, edges: Edges) -> Any:
        """Some of the graph's edges, with new weights, as the kind of object that went in."""
        if self._rebuild is not None:
            return self._rebuild(edges)
        if edges.w is not None and bool((edges.w == 1).all()):
            edges = edges.with_weights(None)
        return Graph._of(self.nodes, edges.to(self.home))


def given_anywhere(data: Any, **options: Unpack[GraphOptions]) -> Given:
    """`Given`, for a function whose work can also be spread over a cluster (see `kernels.parts`)."""
    if not _is_spread(data):
        return Given(data, **options)
    from gpucn.distributed.given import SpreadGiven

    return data if isinstance(data, SpreadGiven) else SpreadGiven(data, **options)


def refuse_spread(data: Any, what: str, advice: str) -> None:
    if _is_spread(data):
        raise UsageError(f"{what} does not work on a cluster; {advice}")


def _is_spread(data: Any) -> bool:
    kinds = ("dask.dataframe", "DataFrame"), ("gpucn.distributed.given", "SpreadGiven")
    return any(isinstance(data, getattr(sys.modules.get(module), name, ())) for module, name in kinds)


def _negatives(edges: Edges) -> tuple[float, int, int, int] | None:
    """The lowest weight with the ends of its edge, and the number of negative weights, if there are any."""
    if edges.w is None or not len(edges) or float(edges.w.min()) > 0:
        return None
    worst = int(edges.xp.argmin(edges.w))
    return float(edges.w[worst]), int(edges.u[worst]), int(edges.v[worst]), int(edges.xp.count_nonzero(edges.w < 0))
