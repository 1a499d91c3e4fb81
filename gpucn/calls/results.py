"""Give a result in the caller's own terms: the same ids, and the same kind of frame or graph."""

import weakref
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpucn.backends import devices
from gpucn.base.errors import UsageError, option
from gpucn.core import AnyEdges, Array, Edges
from gpucn.core.partitions import PerPartition, local
from gpucn.graph import Graph
from gpucn.hypergraph import Hypergraph
from gpucn.io import files
from gpucn.io.origin import Origin, weight_name
from gpucn.io.streams import File
from gpucn.model import kinds
from gpucn.model.attributes import beside
from gpucn.model.copies import IdColumn
from gpucn.model.graph_data import GraphData
from gpucn.model.residence import is_instance


class Made(NamedTuple):
    """What a result has no place for, as a triangular matrix has none for its direction."""

    weight_column: Hashable = None
    directed: bool = False


_made: dict[int, Made] = {}  # by the id of each result that is alive


def how_made(result: Any) -> Made:
    """If this very object is a result of ours. Otherwise nothing is known."""
    return _made.get(id(result), Made())


class Results:
    """Builds the results of one call."""

    def __init__(self, data: GraphData, origin: Origin, device: str, merge: str | None) -> None:
        self._merge = merge
        self._data, self._origin = data, origin
        self._device = device  # of the job
        self.home = origin.home

    @property
    def frame_device(self) -> str:
        """Where the columns of a frame live."""
        from gpucn.io.adapters import frames

        return frames.device_of_kind(self.frame_kind)

    def frame(self, ids: dict[str, Array], **values: Array) -> Any:
        """The columns of `ids` hold node positions."""
        return self._new_frame({name: self._data.id_column(at) for name, at in ids.items()}, values)

    def pair_frame(self, u: Array, v: Array, **values: Array) -> Any:
        return self.frame({"source": u, "target": v}, **values)

    def given_pair_frame(self, pairs: Any, u: Array, v: Array, **values: Array) -> Any:
        """For the caller's own `pairs`. Those in a pandas frame keep its index."""
        frame = self.pair_frame(u, v, **values)
        if is_instance(pairs, "pandas", "DataFrame") and is_instance(frame, "pandas", "DataFrame"):
            frame.index = pairs.index
        return frame

    def frame_like(self, pairs: Any, /, **values: Array) -> Any:
        """Values alone, for the caller's own `pairs`. If those are a frame, this has its library and its index."""
        from gpucn.io.adapters import frames

        frame = None if isinstance(pairs, list | tuple | set | str | dict | np.ndarray) else frames.as_frame(pairs)
        if frame is None:
            return self.frame({}, **values)
        result = frames.new_frame(frame.implementation, {}, values)
        if frame.implementation.is_pandas_like():
            result.index = pairs.index
        return result

    def same_side_frame(self, u: Array, v: Array, **values: Array) -> Any:
        """For pairs that share a neighbour. In a two-mode graph those lie on one side, which it names."""
        return self.pair_frame(u, v, **values, **self._side_column(u))

    def edge_frame(self, **values: PerPartition[Array]) -> Any:
        """One row for each edge as it was given: the same way round, on its own index, and with any attributes."""
        from gpucn.io.adapters import frames

        data = replace(self._data, results={name: local(x) for name, x in values.items()})
        frame = self._new_frame(data.end_columns(), data.edge_fields() if data.attributes else data.results)
        if (labels := self.row_labels()) is not None:
            frame.index = labels
        return frames.marked(frame, kinds.only(data.kind, "directed", "bipartite"))

    def row_labels(self) -> Any:
        """If a pandas frame went in, the index of the row behind each edge."""
        return self._origin.row_labels and self._origin.row_labels(self._data)

    def node_frame(self, **values: Array) -> Any:
        """One row for each node, with its side and its attributes if the graph has them."""
        data = self._data
        nodes = data.edges.xp.arange(data.edges.n, dtype="int32")
        own = values | self._side_column(nodes)
        attributes = data.attributes.nodes.items() if data.attributes else ()
        return self._new_frame({"node": data.id_column(nodes)}, beside(own, attributes, reserved=["node"]))

    def check_can_drop_nodes(self) -> None:
        if self._origin.rebuild and not self._origin.drop_isolated:
            raise UsageError(
                f"the nodes of this input are known by their positions, which {option('drop_isolated', True)} would "
                "change; pass gpucn.Graph(graph), whose result keeps the old positions as its ids"
            )

    def graph(self, edges: AnyEdges | PerPartition[Edges], *, drop_isolated: bool = False) -> Any:
        """Some of the graph's edges, with new weights, as the kind of object that went in; lengths as lengths."""
        assert isinstance(edges, Edges)
        build = partial(self._in_input_type, drop_isolated=drop_isolated)
        if (edges.device, self.home) == ("gpu", "cpu"):  # the host takes over if the card has no room for this
            return devices.run(self._device, build, edges)
        return build(edges)

    def _in_input_type(self, edges: Edges, drop_isolated: bool) -> Any:
        data, origin = self._data, self._origin
        data = data.to("cpu") if edges.device == self.home == "cpu" else data
        if origin.rebuild is None:
            if edges.w is not None and bool((edges.w == 1).all()):
                edges = edges.with_weights(None)
            kept = data.with_result(edges.to(self.home))
            return Graph._holding(kept.without_isolated() if drop_isolated else kept)
        kept = replace(data, attributes=None).with_result(edges)  # `rebuild` finds those by itself
        result = origin.rebuild(kept)
        if drop_isolated and origin.drop_isolated:
            result = origin.drop_isolated(result, kept)
        with suppress(TypeError):  # a list takes no weak reference, and has no columns
            weakref.finalize(result, _made.pop, id(result), None)
            _made[id(result)] = Made(weight_name(data.plan, self._merge, data.plan.names), data.copies.directed)
        return result

    @property
    def frame_kind(self) -> Any:
        """The library of the frames."""
        from gpucn.io.adapters import frames

        return self._origin.frame_kind or frames.default_kind(self.home)

    def _side_column(self, places: Array) -> dict[str, Array]:
        copies = self._data.copies
        return {"side": copies.copy_at(places)} if copies.are_sides else {}

    def _new_frame(self, ids: dict[str, IdColumn], values: dict[str, Any]) -> Any:
        from gpucn.io.adapters import frames

        return frames.new_frame(self.frame_kind, ids, values)


def write_edge_values(file: File, graph: Graph | Hypergraph, compute: Callable[[Graph], Any]) -> None:
    """Write the frame that `compute` gives: as it is, or as attributes of the graph's edges."""
    data = (graph if isinstance(graph, Graph) else Graph(graph))._data
    frame = compute(Graph._holding(replace(data, attributes=None)))
    if files.edge_values_format(file).table_writer and data.attributes is None:
        files.note_left_out(data)
        return files.write_frames(file, [frame])
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    files.write_graph(
        file, replace(data, results={name: frame[name].to_numpy() for name in frame.columns[2:] if name != "Type"})
    )
