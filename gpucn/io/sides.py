"""Turn rows into records over two copies of the nodes: the sides of a two-mode graph, or the ends of arcs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, option
from gpucn.core import Array, array_module, to_host
from gpucn.core.memory import check_size
from gpucn.io.options import ReadOptions
from gpucn.model.copies import PLAIN, Copies, NodeIndex
from gpucn.model.ids import declared_nodes, refuse_twins
from gpucn.model.plan import Plan
from gpucn.model.records import Records

SIDE_ATTRIBUTES = ("bipartite", "type")  # where NetworkX and igraph keep a node's side
_SIDE_OF_MARK = {"0": 0, "0.0": 0, "false": 0, "1": 1, "1.0": 1, "true": 1}


def two_mode(first: Array, second: Array, row: Array, column: Array, w: Array | None) -> Records:
    """Records from positions among the `first` ids to positions among the `second`."""
    check_size(len(first) + len(second))
    return Records(joined_ids(first, second), row, column + np.int32(len(first)), w, Copies.of_sides(len(first)))


def joined_ids(first: Array, second: Array) -> Array:
    same_kind = first.dtype.kind == second.dtype.kind
    return np.concatenate([ids if same_kind else ids.astype(object) for ids in (first, second)])


def over_copies(records: Records, options: ReadOptions) -> Records:
    """The rows over the copies that the options call for. A second call changes nothing."""
    if options.bipartite and records.copies.is_single:
        records = separated(records)
    if (options.wants_arcs and not records.copies.directed) or (
        options.directed is None and options.takes_arcs and records.is_declared and _runs_across(records)
    ):
        records = _as_arcs(records, options)
    return replace(records, copies=replace(records.copies, signed=True)) if options.signed else records


def arc_targets(u: Array, v: Array, n: int) -> Array:
    """The arc from i to j is the edge (i, n + j). A loop stays one, so that cleaning drops it."""
    return array_module(u).where(u == v, v, v + np.int32(n))


def refuse_undirected(plan: Plan, options: ReadOptions) -> None:
    if plan.directed.value is False:
        raise options.lacks_arcs(
            f"this {'file holds an undirected graph' if plan.format.value else 'graph is undirected'}"
        )


def _as_arcs(records: Records, options: ReadOptions) -> Records:
    refuse_undirected(records.plan, options)
    if _runs_across(records):
        return replace(records, copies=replace(records.copies, directed=True))
    nodes, copies = copies_for_arcs(records)
    return replace(records, nodes=nodes, v=arc_targets(records.u, records.v, records.n), copies=copies)


def _runs_across(records: Records) -> bool:
    """Whether each row leads from the first of two sides to the second."""
    return records.copies.are_sides and bool((records.u < records.v).all())


def copies_for_arcs(records: Records) -> tuple[Array, Copies]:
    """The ids of a sending and a receiving copy of each node."""
    check_size(2 * records.n)
    copies = replace(Copies.of_arcs(records.n), signed=records.copies.signed)
    return np.tile(records.copies.distinct_ids(records.nodes), 2), copies


def shared_ends(records: Records) -> Array:
    """The ids of one-mode records that occur both as a source and as a target."""
    is_source, is_target = (_occurs(end, len(records.nodes)) for end in (records.u, records.v))
    return records.nodes[is_source & is_target]


def declared_sides(nodes: Any) -> tuple[Array, Array]:
    """The `nodes` argument of a two-mode graph."""
    halves = list(nodes) if isinstance(nodes, Iterable) else []
    if len(halves) != 2 or not all(isinstance(half, Iterable) and not isinstance(half, str) for half in halves):
        raise InputError(f"for a two-mode graph, {option('nodes')} takes a pair: the ids of each side")
    return declared_nodes(halves[0]), declared_nodes(halves[1])


def in_given_order(records: Records, nodes: Any, *, all_needed: bool = False) -> Records:
    """The records over the caller's `nodes`, which may leave out nodes without rows unless they are `all_needed`."""
    if nodes is None:
        return records
    if records.copies.are_sides:
        halves = declared_sides(nodes)
        order, copies = joined_ids(*halves), Copies.of_sides(len(halves[0]))
    else:
        order, copies = declared_nodes(nodes), PLAIN
    places = NodeIndex(order, copies).find_all(records.nodes, records.copies)
    refuse_twins(records.nodes, places)
    needed = all_needed | _occurs(records.u, len(places)) | _occurs(records.v, len(places))
    if lacking := records.nodes[needed & (places < 0)].tolist():
        raise InputError(f"the graph has the node {lacking[0]!r}, which is not in {option('nodes')}")
    return replace(records.reordered(order, places), copies=copies)


def marked_sides(node_rows: Sequence[Mapping[Any, Any]], records: Records) -> Array | None:
    """Whether each node is on the second side, if an attribute says so for all."""
    for name in SIDE_ATTRIBUTES:
        marks = [str(row.get(name)).strip().lower() for row in node_rows]
        if marks and _SIDE_OF_MARK.keys() >= set(marks):
            return np.array([_SIDE_OF_MARK[mark] for mark in marks], bool)
        if len(set(marks)) == 2 and "none" not in marks:  # such as person and club, or 1 and 2
            differs = np.array(marks) != (min(marks) if marks[0].isdecimal() else marks[0])
            sources, targets = differs[to_host(records.u)], differs[to_host(records.v)]
            if (sources != targets).all():
                return ~differs if len(sources) and sources.all() else differs
    return None


def separated(records: Records, on_second: Array | None = None) -> Records:
    """Records of distinct nodes as two-mode ones. By default the targets are the second side."""
    if on_second is None:
        if shared := shared_ends(records).tolist():
            raise InputError(
                f"the node {shared[0]!r} is both a source and a target, so {option('bipartite', True)} cannot tell "
                "its side; give every node the attribute 'bipartite', 0 or 1"
            )
        on_second = _occurs(records.v, len(records.nodes))
    u, v = to_host(records.u), to_host(records.v)
    if (within := np.flatnonzero(on_second[u] == on_second[v])).size:
        ends = records.nodes[[u[within[0]], v[within[0]]]].tolist()
        raise InputError(f"the graph is not two-mode: the edge between {ends[0]!r} and {ends[1]!r} lies within a side")
    order = np.argsort(on_second, kind="stable")
    copies = Copies.of_sides(int((~on_second).sum()))
    return replace(records.reordered(records.nodes[order], np.argsort(order)), copies=copies)


def has_side_prefixes(nodes: Array, on_second: Array) -> bool:
    """Whether `Copies.distinct_ids` made these ids."""
    return all(str(node).startswith(f"{side:d}:") for node, side in zip(nodes.tolist(), on_second.tolist()))


def _occurs(end: Array, n: int) -> Array:
    occurs = array_module(end).zeros(n, "bool")
    occurs[end] = True
    return to_host(occurs)
