"""Number the ids of a partitioned table, send each pair's rows to one partition, and clean them there."""

import math
from dataclasses import replace
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
import pyarrow as pa
from distributed import Future

from gpucn.backends import devices, selftest
from gpucn.base.errors import DeviceError, option
from gpucn.calls.inputs import not_on_cluster
from gpucn.core import Array, Edges, array_module, backend_of, to_host
from gpucn.core.partitions import collect, reduce_partitions
from gpucn.core.segments import concatenate_optional, histogram
from gpucn.distributed.cluster import DaskPartitions, map_tasks
from gpucn.distributed.edges import PartitionedEdges
from gpucn.distributed.numbering import Numbering
from gpucn.distributed.tables import PartitionedTable
from gpucn.io import sides
from gpucn.io.building import settled_direction
from gpucn.io.options import ReadOptions
from gpucn.io.plans.sources import Table, weights_of
from gpucn.io.plans.tables import declares_sides, may_be_sides, refuse_shared_ids
from gpucn.io.text.table import TextTable
from gpucn.model.cleaning.arcs import Arcs, Merging, merged_arcs
from gpucn.model.cleaning.changes import Changes
from gpucn.model.cleaning.edges import joined
from gpucn.model.copies import Copies
from gpucn.model.ids import positions
from gpucn.model.numbering import Ids, numbered
from gpucn.model.plan import Plan
from gpucn.model.records import Records

# The partitions depend on the table alone, never on the cluster. That fixes the order of every sum, and so the result.
FEWEST_PARTITIONS, MOST_PARTITIONS = 4, 1000
PARTITION_ROWS = 1 << 21
ROWS_PER_NODE = 2  # in a partition, at least: each pass makes a node vector for every partition
RANGE_BITS = 18  # the partitions are cut between 2^18 ranges of nodes

_Joined = tuple[Edges, Array | None, int]  # as `joined` gives them, and the pairs that cancelled


class Routing(NamedTuple):
    """Which partition the rows of each pair go to, by the pair's lower node."""

    shift: int
    partition_of: Array  # for each range of 2^shift nodes
    partitions: int

    def split(self, records: Records, *columns: Array) -> list[tuple[Array, ...]]:
        """For each partition, its rows of the records and of these further columns."""
        partition = self.partition_of.take(_ranges(records, self.shift))
        return backend_of(partition).regroup(partition, self.partitions, records.u, records.v, records.w, *columns)


class Cleaned(NamedTuple):
    nodes: Array  # the ids in node order, on the client
    copies: Copies
    numbering: Future  # both as a `Numbering` on the workers
    edges: PartitionedEdges
    routing: Routing
    partitions: list[int]  # those of the routing's partitions that got edges
    turned: DaskPartitions  # as `GraphData.turned`, for each of them
    changes: Changes


def cleaned(table: PartitionedTable, options: ReadOptions, device: str) -> Cleaned:
    """The graph of a table, as `io.building` would make it of all the rows."""
    if options.directed:
        sides.refuse_undirected(table.plan, options)
    records, ids = _read(table, device, bool(options.bipartite))
    if not options.bipartite:
        _check_sides(table.plan, options, records)
    is_declared = options.directed is None and options.takes_arcs and table.plan.directed.value
    graph = _over_copies(
        table, records, Numbering.of(ids, bool(options.directed or (is_declared and options.bipartite))), options
    )
    if graph is None:  # each arc goes to the partition of its source, so the rows are sent again
        graph = _over_copies(table, records, Numbering.of(ids, True), replace(options, directed=True))
    assert graph is not None
    return graph


def _over_copies(
    table: PartitionedTable, records: DaskPartitions, numbering: Numbering, options: ReadOptions
) -> Cleaned | None:
    """None if the rows turn out to be arcs, and the `numbering` has no copies for those."""
    nodes, copies, on_workers = numbering.nodes(), numbering.copies, records.broadcast(numbering)
    records = map_tasks(Numbering.renumbered, on_workers, records)
    routing = _routing(records, len(nodes))
    rows = map_tasks(Routing.split, routing, records).shuffled(table.cluster.workers(routing.partitions))
    del records
    arcs = map_tasks(_merged, rows, len(nodes), Merging(options.merge, uses_weights=options.uses_weights))
    del rows
    changes = sum(collect(attrgetter("changes"), arcs), Changes())
    if settled_direction(changes, table.plan, copies, options)[1]:
        return None
    results = map_tasks(_joined, arcs, not changes.unequal)
    del arcs
    sizes, weighted, cancelled = zip(*collect(_facts, results))
    changes.cancelled = sum(cancelled)
    changes.report()
    kept = [partition for partition, size in enumerate(sizes) if size] or [0]
    partitions = map_tasks(_edges, results := results.subset(kept), any(weighted))
    edges = PartitionedEdges(partitions, len(nodes), sum(sizes), any(weighted))
    return Cleaned(nodes, copies, on_workers.items[0], edges, routing, kept, map_tasks(itemgetter(1), results), changes)


def records_of(
    table: Table, plan: Plan, device: str, two_mode: bool = False, as_text: tuple[bool, ...] = (False, False)
) -> Records:
    """The rows of one piece, over its own ids. With "auto" they stay on the device that they are on.

    `as_text` says for the sources and for the targets whether integers in a text stay text.
    """
    source, target, weight = plan.columns
    w = None if weight is None else weights_of(table, plan)

    def ids(first: int, second: int, is_text: bool) -> tuple[Ids, Ids]:
        if is_text and isinstance(table, TextTable):
            return table.cells[first], table.cells[second]
        return table.ids(first, second)

    if two_mode:
        table.ids(source, target)  # raises for a missing id, under the name of its role
        first, second = (numbered(*ids(end, end, is_text), None) for end, is_text in zip((source, target), as_text))
        records = sides.two_mode(first.nodes, second.nodes, first.u, second.u, w)
    else:
        records = numbered(*ids(source, target, as_text[0]), w)
    if plan.directions is not None:
        records = records.with_mirrors(np.flatnonzero(table.undirected_rows(plan.directions)))
    device = records.device if device == "auto" else device
    if devices.require(device) == "gpu" and (failure := selftest.first_failure()):
        raise DeviceError(f"the GPU of a worker failed its self-test ({failure}); `gpucn doctor` gives a report")
    return records.to(device)


def _read(table: PartitionedTable, device: str, two_mode: bool) -> tuple[DaskPartitions, list[Array]]:
    """The records of each piece, and all ids of each side."""
    records = table.map_partitions(records_of, table.plan, device, two_mode)
    used_devices, *texts = (set(facts) - {None} for facts in zip(*collect(_kind, records)))
    as_text = tuple(len(kinds) > 1 for kinds in texts)  # a text file's ids are integers only if those of all files are
    if any(as_text) or len(used_devices) > 1:
        records = table.map_partitions(records_of, table.plan, max(used_devices), two_mode, as_text)
    table.cluster.device = max(used_devices)
    return records, [reduce_partitions(_ids, records, side, by=_union) for side in range(1 + two_mode)]


def _check_sides(plan: Plan, options: ReadOptions, records: DaskPartitions) -> None:
    """A cluster keeps one set of ids, which misreads a two-mode table whose sides share some."""
    names = [plan.names[end] for end in plan.columns[:2]]
    has_sizes = bool(plan.sizes.value and plan.sizes.value.two_mode)
    is_declared = options.bipartite is None and (declares_sides(plan) or has_sizes or "bipartite" in plan.kind)
    if not (is_declared or may_be_sides(names, options)):
        return
    sources, targets = (reduce_partitions(_ids_at, records, end, by=_union) for end in ("u", "v"))
    shared = sources[positions(targets, sources) >= 0]
    if is_declared and len(shared):
        raise not_on_cluster(
            "a two-mode file whose sides share ids",
            f"read it on one machine, or sparsify it with {option('bipartite', True)}",
        )
    refuse_shared_ids(names, shared)


def _ids_at(records: Records, end: str) -> Array:
    return records.nodes[np.unique(to_host(getattr(records, end)))]


def _kind(records: Records) -> tuple[Any, ...]:
    """The device, and for each side whether its ids are text."""
    firsts = (records.nodes[start] if len(records) else None for start in records.copies.starts)
    return records.device, *(None if node is None else isinstance(node, str) for node in firsts)


def _ids(records: Records, side: int) -> Array:
    return records.copies.ids(records.nodes)[side]


def _union(a: Array, b: Array) -> Array:
    if not len(a) or not len(b):
        return a if len(a) else b
    if all(ids.dtype == object and pd.api.types.infer_dtype(ids) == "string" for ids in (a, b)):
        a, b = (pa.chunked_array([pa.array(ids, pa.large_string())]) for ids in (a, b))
    return numbered(a, b, None).nodes


def _routing(records: DaskPartitions, n: int) -> Routing:
    """Partitions of about equal size, each a range of the nodes that edges start at."""
    shift = max(0, n.bit_length() - RANGE_BITS)
    in_range = to_host(reduce_partitions(_rows_in_ranges, records, shift, (n >> shift) + 1))
    rows = int(in_range.sum())
    count = min(max(FEWEST_PARTITIONS, math.ceil(rows / max(PARTITION_ROWS, ROWS_PER_NODE * n))), MOST_PARTITIONS)
    partition_of = ((np.cumsum(in_range) - in_range) * count // max(rows, 1)).clip(max=count - 1)
    return Routing(shift, partition_of.astype("uint16"), count)


def _ranges(records: Records, shift: int) -> Array:
    return array_module(records.u).minimum(records.u, records.v) >> shift


def _rows_in_ranges(records: Records, shift: int, size: int) -> Array:
    return histogram(_ranges(records, shift), size)


def joined_records(pieces: list[tuple[Array, ...]], n: int) -> Records:
    """The rows that `Routing.split` sent to one partition. An empty file has no weights."""
    u, v, w, *_ = map(concatenate_optional, zip(*([piece for piece in pieces if len(piece[0])] or pieces[:1])))
    return Records(cast(Array, range(n)), u, v, w)


def _merged(pieces: list[tuple[Array, ...]], n: int, merging: Merging) -> Arcs:
    return merged_arcs(joined_records(pieces, n), merging)


def _joined(arcs: Arcs, mirrors_count_once: bool) -> _Joined:
    arcs = arcs._replace(changes=replace(arcs.changes))  # a task may run again
    return *joined(arcs, mirrors_count_once), arcs.changes.cancelled


def _facts(result: _Joined) -> tuple[int, bool, int]:
    return len(result[0]), result[0].weighted, result[2]


def _edges(result: _Joined, weighted: bool) -> Edges:
    """If any partition has weights, all do."""
    edges = result[0]
    return edges.with_weights(edges.weights()) if weighted else edges
