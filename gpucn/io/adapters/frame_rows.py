"""A frame of edges in, and some of its rows out: the same way round, with their own columns and new weights."""

from dataclasses import replace
from functools import partial
from typing import Any

import narwhals as nw
import numpy as np

from gpucn.backends import devices
from gpucn.core import Array, Edges, array_module, to_host
from gpucn.core.arrays import moved
from gpucn.io.adapters.frames import FrameTable, marked, new_frame, rows_at
from gpucn.io.building import comparable
from gpucn.io.options import ReadOptions
from gpucn.io.origin import Origin, has_only_edges, new_values, weight_name
from gpucn.io.plans.planner import plan_for
from gpucn.io.plans.sources import Source
from gpucn.io.plans.tables import complete_rows, table_records
from gpucn.model.attributes import ORIGINAL_WEIGHT, free_name
from gpucn.model.cleaning.arcs import Merging, merged_arcs
from gpucn.model.cleaning.edges import heaviest_rows
from gpucn.model.graph_data import GraphData
from gpucn.model.kinds import Kind, in_full
from gpucn.model.plan import Plan
from gpucn.model.records import Records


def adapt_frame(given: FrameTable, options: ReadOptions) -> tuple[Records, Origin]:
    plan = plan_for(Source(given), options)
    table = complete_rows(given, plan, options)
    assert isinstance(table, FrameTable)
    read = partial(table_records, table, plan, replace(options, skip_incomplete=False), options.numbering)
    records = read()
    bare = is_bare(table, plan, options)
    # A bare frame needs no rows to be rebuilt, so its records are not held during a job that thins it.
    held = None if bare and options.takes_arcs else records

    def rebuild(kept: GraphData) -> Any:
        if bare:
            result = bare_frame(table, plan, kept.end_columns(), kept.as_given().weights())
        else:
            assert held is not None
            result = rows_with_weights(
                table, plan, options, *moved((_rows(held, kept), kept.as_given().weights()), held.home)
            )
        is_plain = table.frame.implementation is not nw.Implementation.POLARS or not kept.copies.directed
        return with_kind(result, plan, options, kept.kind, shows_arcs=is_plain or _shows_arcs(kept))

    def row_labels(graph: GraphData) -> Any:
        rows = to_host(_rows(read() if held is None else held, graph))
        return _with_mirrors(table, plan).to_native().index.take(rows)

    kind = table.frame.implementation
    return records, Origin(rebuild, kind, row_labels if kind is nw.Implementation.PANDAS else None, has_only_edges)


def is_bare(table: FrameTable, plan: Plan, options: ReadOptions) -> bool:
    """Whether this is a pandas frame of plain integer ids and perhaps weights, whose rows need not be looked up."""
    has_weights = plan.weight.value is not None and options.merge != "count"
    if table.frame.implementation is not nw.Implementation.PANDAS or plan.width > 2 + has_weights or options.attributes:
        return False
    source, target = (table.column(end).to_native().dtype for end in plan.columns[:2])
    return isinstance(source, np.dtype) and source.kind in "iu" and source == target


def bare_frame(table: FrameTable, plan: Plan, ends: dict[str, tuple[Array, Array]], w: Array) -> Any:
    native = table.frame.to_native()
    dtype = native.dtypes.iloc[plan.columns.source]
    ids = {role: (nodes.astype(dtype, copy=False), places) for role, (nodes, places) in ends.items()}
    made = new_frame("pandas", ids, {"weight": w.copy()})
    role_at = dict(zip(plan.columns, made))
    roles = {name: role_at[position] for position, name in enumerate(table.names)}
    roles[weight_name(plan, None, table.names)] = "weight"
    return type(native)({name: made[role] for name, role in roles.items()}, copy=False)


def rows_with_weights(table: FrameTable, plan: Plan, options: ReadOptions, rows: Array, w: Array) -> Any:
    """Those rows of the frame, with the new weights. With `options.attributes` the old ones get a column too."""
    frame = _with_mirrors(table, plan)
    result = nw.maybe_reset_index(rows_at(frame, rows))
    columns = {name: _series(frame, values) for name, values in new_values(plan, options.merge, table.names, w).items()}
    if options.attributes:
        name = next(iter(columns))
        old = result.get_column(name) if name in table.names else _series(frame, array_module(w).ones(len(w)))
        columns = {free_name(ORIGINAL_WEIGHT, table.names): old} | columns
    for name, series in columns.items():
        result = result.with_columns(series.alias(name))  # type: ignore[arg-type]
    return result.to_native()


def with_kind(result: Any, plan: Plan, options: ReadOptions, kind: Kind, shows_arcs: bool = True) -> Any:
    """The rebuilt frame, with the options that read it back."""
    roles = plan.roles | {"weight": weight_name(plan, options.merge, plan.names)}
    stated = {**in_full(kind, options.signed is False), **{role: str(name) for role, name in roles.items()}}
    return marked(result, stated, shows_arcs=shows_arcs or bool(plan.directed.value))


def _shows_arcs(graph: GraphData) -> bool:
    """Whether a table of these arcs would be read as directed."""
    return bool(merged_arcs(graph.as_records(), Merging()).changes.sign_of_direction(is_declared=False))


def _rows(records: Records, graph: GraphData) -> Array:
    """The row behind each edge. They are found where the edges are."""

    def find(records: Records, edges: Edges) -> Array:
        rows = heaviest_rows(comparable(records, graph), edges)
        return rows.astype("int32") if len(records) < 2**31 else rows

    return devices.run("auto" if graph.edges.device == "gpu" else "cpu", find, records, graph.edges)


def _with_mirrors(table: FrameTable, plan: Plan) -> "nw.DataFrame[Any]":
    """The frame with a row for each record. Among arcs, an undirected row has gained its reverse."""
    frame = table.frame
    if plan.directions is None:
        return frame
    source, target, marks = (frame.columns[column] for column in (*plan.columns[:2], plan.directions))
    edges = table.of_rows(table.undirected_rows(plan.directions)).frame
    frame = nw.concat([frame, edges.rename({source: target, target: source}).select(frame.columns)])
    return frame.with_columns(nw.lit("Directed").alias(marks))


def _series(like: "nw.DataFrame[Any]", values: Array) -> "nw.Series[Any]":
    return nw.from_native(new_frame(like.implementation, {}, {"values": values}), eager_only=True).get_column("values")
