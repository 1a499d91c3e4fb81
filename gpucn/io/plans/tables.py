"""Apply a plan to a table of edges."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from gpucn.base.errors import InputError, log, option, plural
from gpucn.core import Array, array_module, device_of, move
from gpucn.io import column_names, sides
from gpucn.io.options import ReadOptions
from gpucn.io.plans.planner import plan_for
from gpucn.io.plans.sources import Source, Table, noted_complete, weights_of
from gpucn.io.text.numbers import is_number
from gpucn.model.attributes import Attributes, beside, describe
from gpucn.model.numbering import numbered
from gpucn.model.plan import Plan
from gpucn.model.records import Records, weights_on


def read_table(table: Table, options: ReadOptions, device: str = "cpu") -> Records:
    """Plan and read a table that is in memory."""
    return table_records(table, plan_for(Source(table), options), options, device)


def table_records(table: Table, plan: Plan, options: ReadOptions, device: str = "cpu") -> Records:
    """`device` is that of `numbered`."""
    table, options = complete_rows(table, plan, options), options.settled(plan.kind)
    source, target, weight = plan.columns
    sizes = plan.sizes.value
    two_mode = options.bipartite or bool(sizes and sizes.two_mode)
    nodes = sizes.nodes if sizes and options.nodes is None and sizes.two_mode == two_mode else options.nodes
    ids = table.ids(source, target)
    w = None if weight is None else weights_of(table, plan, finite=not options.as_values)
    table.forget()
    if (
        options.bipartite is None
        and not two_mode
        and declares_sides(plan)
        and len(sides.shared_ends(numbered(*ids, None)))
    ):
        log.info("the input declares two sides, and they share ids, so it is read as a two-mode graph")
        two_mode = True
    if two_mode:
        first, second = (numbered(*table.ids(end, end), None, device=device) for end in (source, target))
        columns = first.u, move(second.u, first.device), weights_on(first.device, w)
        records = replace(sides.two_mode(first.nodes, second.nodes, *columns), was_uploaded=first.was_uploaded)
        records = sides.in_given_order(records, nodes)
    else:
        records = numbered(*ids, w, nodes, device)
        names = [plan.names[source], plan.names[target]]
        if may_be_sides(names, options):
            refuse_shared_ids(names, sides.shared_ends(records))
    records = _with_other_columns(replace(records, plan=plan), table, options)
    if plan.directions is None or options.directed is False:
        return records
    return records.with_mirrors(np.flatnonzero(table.undirected_rows(plan.directions)))


def complete_rows(table: Table, plan: Plan, options: ReadOptions) -> Table:
    """Without the rows that have a blank end or weight, if the caller has asked for that."""
    if not options.skip_incomplete or not len(table):
        return table
    is_blank = table.blanks(plan.columns.source) | table.blanks(plan.columns.target)
    if plan.weight.value is not None:
        is_blank |= move(array_module(w := weights_of(table, plan, finite=False)).isnan(w), device_of(is_blank))
    return table.of_rows(noted_complete(~is_blank)) if bool(is_blank.any()) else table


def declares_sides(plan: Plan) -> bool:
    return plan.declares_sides or column_names.declares_id_spaces(*(plan.names[end] for end in plan.columns[:2]))


def may_be_sides(names: Sequence[Hashable], options: ReadOptions) -> bool:
    """Whether these are two differently named columns, and the caller has not said what they are."""
    return options.bipartite is None and column_names.name_two_things(names)


def refuse_shared_ids(names: Sequence[Hashable], shared: Array) -> None:
    """Two sides that are each numbered share ids by chance. Names in both columns are one node, as a rule."""
    if len(shared) and (column_names.are_two_kinds(names) or all(is_number(str(node)) for node in shared[:100])):
        raise InputError(
            f"{names[0]!r} and {names[1]!r} share {plural(len(shared), 'id')}, such as {shared[:1].tolist()[0]!r}, "
            f"which could be one node or two; {option('bipartite', True)} keeps the two columns apart, "
            f"and {option('bipartite', False)} takes them as one set of nodes"
        )


def _with_other_columns(records: Records, table: Table, options: ReadOptions) -> Records:
    plan = records.plan
    prefix = "column_" * plan.headerless
    others = {
        column: f"{prefix}{name}"
        for column, name in enumerate(plan.names)
        if column not in (*plan.columns, *plan.marks) and not column_names.is_blank_name(name)
    }
    if not options.attributes:
        return replace(records, left_out=describe(edges=others.values()))
    fields = beside({}, ((name, table.attribute(column)) for column, name in others.items()))
    return replace(records, attributes=Attributes(edges=fields))
