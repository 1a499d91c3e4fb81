"""The boundary of a public function for a graph on a cluster. Tables come back as Dask frames."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar, Unpack

import dask
import dask.dataframe as dd
import narwhals as nw
import numpy as np

from gpucn.base.errors import option
from gpucn.calls.inputs import GraphInput, GraphOptions, check_direction, job_options, not_on_cluster
from gpucn.calls.results import Results
from gpucn.core import Array, Edges, array_module
from gpucn.core.partitions import collect
from gpucn.distributed.cleaning import Cleaned, Routing, cleaned, joined_records, records_of
from gpucn.distributed.cluster import Cluster, DaskPartitions, map_tasks
from gpucn.distributed.numbering import Numbering
from gpucn.distributed.sources import Files, FrameSource
from gpucn.distributed.tables import PartitionedTable
from gpucn.io.adapters import frame_rows, frames
from gpucn.io.options import ReadOptions
from gpucn.model.cleaning.edges import heaviest_rows
from gpucn.model.kinds import Kind, switched_on
from gpucn.model.plan import OPEN, Plan

T = TypeVar("T")


def check_options(reading: ReadOptions) -> None:
    """Two copies of the nodes, for arcs or for sides, are for the jobs that thin a graph."""
    check_direction(reading)
    for name in ("distances", "bipartite", "attributes", "signed"):
        if getattr(reading, name) and not (name == "bipartite" and reading.takes_arcs):
            raise not_on_cluster(option(name, True), "run it on one machine, after .compute() if it is a Dask frame")


class PartitionedInput(GraphInput):
    """The input from a Dask frame or `Files`. Its edges are `PartitionedEdges`."""

    edges: Any

    def __init__(self, data: Any, reading: ReadOptions | None = None, /, **options: Unpack[GraphOptions]) -> None:
        self.device, reading = job_options(reading, options)
        reading = data.options if isinstance(data, Files) else reading
        check_options(reading)
        table = PartitionedTable(Cluster(), data if isinstance(data, Files) else FrameSource(data), reading)
        # A job that ignores the weights can do without their kind, and one without sides checks for shared ids.
        needless = ("distances", "signed") * (not reading.uses_weights) + ("bipartite",) * (not reading.takes_arcs)
        reading = reading.settled({name: value for name, value in table.plan.kind.items() if name not in needless})
        check_options(reading)
        if table.plan.kind.get("distances") and not reading.uses_weights:  # a length of zero is an edge
            table.plan = replace(table.plan, weight=OPEN)
        graph = cleaned(table, reading, self.device)
        self.changes = graph.changes
        self.plan = table.plan
        self.nodes = graph.nodes
        self.copies = graph.copies
        self.edges = graph.edges
        self.results = PartitionedResults(table, graph, reading)

    def run(self, work: Callable[..., T], *others: Edges, pace: object = 0, needs: object = None) -> T:
        return work(self.edges, *others)


class PartitionedResults(Results):
    """Tables come back as Dask frames."""

    def __init__(self, table: PartitionedTable, graph: Cleaned, options: ReadOptions) -> None:
        self._options = options
        self._table = table
        self._cleaned = graph
        self._sample = table.pieces.sample if isinstance(table.pieces, FrameSource) else None
        self._kind = nw.Implementation.PANDAS if self._sample is None else self._sample.frame.implementation
        self._graph_kind = switched_on(directed=graph.copies.directed, bipartite=graph.copies.are_sides)
        self.home = table.cluster.device

    def edge_frame(self, **values: Any) -> Any:
        return self._edge_frame(self._cleaned.edges, self._cleaned.turned, **values)

    def node_frame(self, **values: Array) -> Any:
        nodes, edges = self._cleaned.nodes, self._cleaned.edges
        cuts = pairwise(np.linspace(0, len(nodes), edges.count + 1).astype(int).tolist())
        own = [(nodes[a:b], {name: column[a:b] for name, column in values.items()}) for a, b in cuts]
        return _dask_frame(map_tasks(_node_frame, edges.distribute(own), self._kind))

    def graph(self, edges: Any, *, drop_isolated: bool = False) -> Any:
        """A frame's other columns come from each pair's heaviest row, so the rows are shuffled once more."""
        plan, own = self._table.plan, self._cleaned
        turned = map_tasks(_turned_among, edges, own.edges, own.turned)
        if (sample := self._sample) is None:
            return self._edge_frame(edges, turned, weight=map_tasks(Edges.weights, edges))
        if plan.directions is not None:
            raise not_on_cluster("a frame of both arcs and undirected edges", "give each edge a row in both directions")
        if frame_rows.is_bare(sample, plan, self._options):
            arguments = self._numbering(edges), sample.frame.to_native(), plan, self._options, self._graph_kind
            return _dask_frame(map_tasks(_rebuild_bare_frame, edges, turned, *arguments))
        rows = self._table.map_partitions(_with_records, self._table.plan, self.home, self._cleaned.copies.are_sides)
        pieces = map_tasks(_split_rows, rows, self._numbering(rows), self._cleaned.routing)
        pieces = pieces.regrouped(
            [[(piece, partition) for piece in range(rows.count)] for partition in self._cleaned.partitions],
            edges.workers,
        )
        return _dask_frame(map_tasks(_rebuild_frame, edges, pieces, plan, self._options, self._graph_kind))

    def _edge_frame(self, edges: DaskPartitions, turned: DaskPartitions, **values: DaskPartitions) -> Any:
        return _dask_frame(
            map_tasks(
                _edge_frame,
                edges,
                turned,
                self._numbering(edges),
                self._kind,
                self._graph_kind,
                list(values),
                *values.values(),
            )
        )

    def _numbering(self, like: DaskPartitions) -> DaskPartitions:
        return DaskPartitions(like.cluster, [self._cleaned.numbering] * like.count, like.workers)


def _dask_frame(partitions: DaskPartitions) -> Any:
    """The frames as one. They are all made by now, so a failure is raised here and not at some later use."""
    meta = collect(_no_rows, partitions)[0]
    with dask.config.set({"dataframe.convert-string": False}):  # else Dask turns ids that are objects into text
        return dd.from_delayed(list(partitions.items), meta=meta, verify_meta=False)


def _no_rows(frame: Any) -> Any:
    return nw.from_native(frame, eager_only=True).head(0).to_native()


def _turned_among(kept: Edges, edges: Edges, turned: Array | None) -> Array | None:
    return None if turned is None else turned.take(edges.xp.searchsorted(edges.keys(), kept.keys()))


def _edge_frame(
    edges: Edges, turned: Array | None, numbering: Numbering, library: Any, kind: Kind, names: list[str], *values: Array
) -> Any:
    return frames.marked(
        frames.new_frame(library, numbering.end_columns(edges, turned), dict(zip(names, values))), kind
    )


def _node_frame(own: tuple[Array, dict[str, Array]], kind: Any) -> Any:
    return frames.new_frame(kind, {"node": (own[0], np.arange(len(own[0])))}, own[1])


def _rebuild_bare_frame(
    edges: Edges, turned: Array | None, numbering: Numbering, sample: Any, plan: Plan, options: ReadOptions, kind: Kind
) -> Any:
    frame = frame_rows.bare_frame(frames.table_of(sample), plan, numbering.end_columns(edges, turned), edges.weights())
    return frame_rows.with_kind(frame, plan, options, kind)


def _with_records(table: frames.FrameTable, plan: Plan, device: str, two_mode: bool) -> tuple[Any, Any]:
    return table.frame.to_native(), records_of(table, plan, device, two_mode)


def _split_rows(rows: tuple[Any, Any], numbering: Numbering, routing: Routing) -> list[tuple[Any, tuple[Array, ...]]]:
    frame = frames.table_of(rows[0]).frame
    records = numbering.renumbered(rows[1])
    pieces = routing.split(records, array_module(records.u).arange(len(records), dtype="int64"))
    return [(frames.rows_at(frame, piece[3]).to_native(), piece[:3]) for piece in pieces]


def _rebuild_frame(
    edges: Edges, pieces: list[tuple[Any, tuple[Array, ...]]], plan: Plan, options: ReadOptions, kind: Kind
) -> Any:
    natives = [native for native, _ in pieces if len(native)] or [pieces[0][0]]
    library = nw.get_native_namespace(nw.from_native(natives[0]))
    table = frames.table_of(library.concat(natives, ignore_index=True))
    rows = heaviest_rows(joined_records([records for _, records in pieces], edges.n), edges)
    return frame_rows.with_kind(
        frame_rows.rows_with_weights(table, plan, options, rows, edges.weights()), plan, options, kind
    )
