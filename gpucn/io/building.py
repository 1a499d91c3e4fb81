"""Make a `GraphData` of a reader's rows, or of another one: settle the direction, merge, and keep what came along."""

from dataclasses import replace

import numpy as np

from gpucn.base.errors import InputError, log, option, plural
from gpucn.core import Array, Edges, footprints, to_host
from gpucn.io import sides
from gpucn.io.options import NoSuchColumn, ReadOptions
from gpucn.model import distances
from gpucn.model.attributes import Attributes
from gpucn.model.cleaning.arcs import Merging, merged_arcs
from gpucn.model.cleaning.changes import Changes, note_direction
from gpucn.model.cleaning.edges import apart, heaviest_rows, joined
from gpucn.model.copies import PLAIN, Copies
from gpucn.model.graph_data import GraphData
from gpucn.model.plan import Plan
from gpucn.model.records import Records


def cleaned(records: Records, options: ReadOptions) -> GraphData:
    """The graph of these rows. On the CPU it builds the sorted rows too, which nearly every job needs there."""
    options = options.settled(records.plan.kind)
    records = sides.over_copies(records, options)
    if records.device == "cpu":
        footprints.CLEANING.check(records)
    if options.distances:
        distances.refuse_negative(records)
    merging = Merging(options.merge, bool(options.distances), bool(options.signed), options.uses_weights)
    arcs = merged_arcs(records, merging)
    if options.like and options.merge and not (arcs.changes.repeats or arcs.changes.unequal):
        arcs = merged_arcs(records, merging._replace(merge=None))  # a result of the first graph is merged already
    reason, keeps_arcs = settled_direction(arcs.changes, records.plan, records.copies, options, records.is_matrix)
    if keeps_arcs:
        edges, turned, (nodes, copies) = apart(arcs), None, sides.copies_for_arcs(records)
    else:
        (edges, turned), nodes, copies = joined(arcs, not arcs.changes.unequal), records.nodes, records.copies
    changes = arcs.changes
    del arcs
    changes.report(has_lengths=bool(options.distances), uses_loops=options.uses_loops)
    edges, lengths = _with_lengths(edges) if options.distances else (edges, None)
    if edges.device == "cpu":
        _ = edges.csr
    data = GraphData(
        nodes, edges, copies, lengths, left_out=records.left_out, plan=records.plan, changes=changes,
        turned=turned if copies.is_single and not records.is_matrix else None,
        has_low_scores=options.signed is False, was_directed=reason,
        loops=_loops(records, merging, changes, are_arcs=bool(reason) or copies.directed) if changes.loops else None,
        is_bare=records.plan.ends.value is not None and len(records.plan.labels or ()) == 2,
    )  # fmt: skip
    if not options.attributes:
        return data
    rows = rows_behind(records, data)
    if copies.is_single and not records.is_matrix:
        data = replace(data, turned=records.u.take(rows) != edges.u)
    return replace(data, attributes=(records.attributes or Attributes()).of_edges(rows))


def settled_direction(
    changes: Changes, plan: Plan, copies: Copies, options: ReadOptions, is_matrix: bool = False
) -> tuple[str, bool]:
    """Why the rows are arcs, if they are, and whether they now need a sending and a receiving copy of the nodes."""
    if not copies.is_single or plan.directed.value is False:
        return "", False
    reason = changes.sign_of_direction(is_declared=bool(plan.directed.value), is_matrix=is_matrix)
    if options.directed is None:
        note_direction(reason, is_kept=options.takes_arcs)
    return reason, bool(reason) and options.directed is None and options.takes_arcs


def comparable(records: Records, graph: GraphData) -> Records:
    """The rows as `heaviest_rows` needs them for the edges of `graph`: over its copies, with weights for lengths."""
    copies = graph.copies
    wanted = ReadOptions(bipartite=copies.are_sides, directed=copies.directed, signed=copies.signed)
    records = sides.over_copies(records, wanted)
    return (
        records if graph.lengths is None or records.w is None else replace(records, w=distances.as_weights(records.w))
    )


def rows_behind(records: Records, graph: GraphData) -> Array:
    """For each edge of `graph`, which was made of these records, the position of its heaviest or shortest one."""
    return heaviest_rows(comparable(records, graph), graph.edges.to(records.device))


def reread(data: GraphData, options: ReadOptions) -> GraphData:
    """A built graph with the options applied that it can still take."""
    if options.weight not in ("auto", "weight", None):
        raise NoSuchColumn(f"a Graph has one set of weights; {option('weight', None)} ignores them")
    options.refuse_columns("a Graph", attributes=True)
    given = data
    data = data.to(data.edges.device)  # a second graph may be on another card than the one in use
    if options.bipartite and not data.copies.are_sides:
        raise InputError(f"this Graph has one set of nodes; give {option('bipartite', True)} when it is built or read")
    if options.attributes and data.left_out:
        raise InputError(f"this Graph was built without {data.left_out}; give {option('attributes', True)} there")
    if options.weight is None:
        data = replace(data, edges=data.edges.with_weights(None), lengths=None)
        data = replace(data, loops=None if data.loops is None else 1.0 * (data.loops != 0))
    if options.attributes and data.attributes is None:
        data = replace(data, attributes=Attributes())
    has_lengths = data.lengths is not None
    drops_arcs = (
        data.copies.directed and not options.needs_arcs and (options.directed is False or not options.takes_arcs)
    )
    if drops_arcs and options.directed is None:
        note_direction("the graph is directed", is_kept=False)
    again = ReadOptions(
        merge=options.merge if drops_arcs else None,
        distances=options.distances,
        attributes=data.attributes is not None,
        directed=data.copies.directed and not drops_arcs,
        signed=options.signed,
        uses_weights=options.uses_weights,
    ).settled({"signed": False} if data.has_low_scores else {}).settled(data.kind)  # fmt: skip
    if options.nodes is None and has_lengths == bool(again.distances) and not drops_arcs:
        copies = replace(data.copies, signed=bool(again.signed))
        return replace(data, copies=copies, has_low_scores=again.signed is False)
    forms = given.forms if options.nodes is None and data.edges is given.edges else {}
    if again not in forms:
        form = cleaned(sides.in_given_order(data.as_records(), options.nodes), again)
        loops = None
        if data.loops is not None and has_lengths == bool(again.distances):
            loops = np.append(data.loops, 0)[data.index.find_all(form.copies.own_ids(form.nodes), PLAIN)]
        forms[again] = replace(form, plan=data.plan, loops=loops)
    return forms[again]


def _loops(records: Records, merging: Merging, changes: Changes, are_arcs: bool) -> Array | None:
    """The weight of each own node's loop, as an edge. An edge counts at both ends.

    A symmetric matrix has each edge twice and each loop once, so its diagonal is twice that. So has a table of mirrors.
    """
    n, is_loop = records.copies.own_count(records.n), records.u == records.v
    nodes, w = to_host(records.u[is_loop]), None if records.w is None else to_host(records.w[is_loop])
    arcs = merged_arcs(Records(records.nodes, nodes, nodes + np.int32(1), w), merging)  # any other end will do
    values = np.ones(len(arcs.keys)) if arcs.w is None else arcs.w
    if merging.has_lengths:  # a node's distance to itself is no loop
        values = np.where(values > 0, distances.as_weights(values), 0)
    are_entries = not are_arcs and (records.is_matrix or 0 < changes.two_way == changes.pairs)
    return np.bincount(arcs.keys >> 32, values, n) / (1 + are_entries)


def _with_lengths(edges: Edges) -> tuple[Edges, Array]:
    """From edges whose values are lengths."""
    lengths = to_host(edges.weights())
    if zeros := len(lengths) - np.count_nonzero(lengths):
        shortest = distances.length_of_zero(lengths)
        log.info("kept %s of length zero as the closest, counting each as %g", plural(int(zeros), "edge"), shortest)
    return edges if edges.w is None else edges.with_weights(distances.as_weights(edges.w)), lengths
