"""A plan in words."""

from typing import Any, NamedTuple

from gpucn.base.errors import listed, option, plural
from gpucn.io.options import ReadOptions
from gpucn.model.cleaning.changes import Changes
from gpucn.model.copies import Copies
from gpucn.model.graph_data import GraphData
from gpucn.model.plan import Basis, Decision, Plan, Shape
from gpucn.model.records import Records

SHOWN_ROWS = 5
_SEPARATORS = {" ": "spaces", "\t": "tab"}


class Entry(NamedTuple):
    decision: str
    value: str
    basis: str
    changed_by: str  # the option


def columns_taken(plan: Plan) -> str:
    """For a line of a command's summary."""
    taken = ", ".join(f"{role} {name!r}" for role, name in plan.roles.items())
    if plan.ends.value is not None:
        return taken + ", no weight" * (plan.weight.value is None) + " (by position from 0)" * plan.headerless
    if plan.shape.value is not None:
        return f"none: this is {plan.shape.value.value}" + f"; {taken}" * bool(taken)
    return f"the ends as this {plan.format.value} file declares them" + f", {taken}" * bool(taken)


def rows_to_edges(changes: Changes, copies: Copies, edges: int) -> str:
    """What reading did, in one line."""
    steps = [plural(changes.rows, "row")]
    counts = changes.loops, changes.zeros, changes.repeats, 0 if copies.directed else changes.two_way
    fates = ("loop", "dropped"), ("zero", "dropped"), ("repeat", "merged"), ("reverse", "merged")
    steps += [f"{plural(count, noun)} {fate}" for count, (noun, fate) in zip(counts, fates) if count]
    return f"{', '.join(steps)}: {plural(edges, 'directed arc' if copies.directed else 'undirected edge')}"


def entries(plan: Plan) -> list[Entry]:
    """The decisions that the source has."""
    found = []

    def add(name: str, decision: Decision[Any], value: object, *options: str) -> None:
        found.append(Entry(name, str(value), decision.basis.value, ", ".join(options)))

    add("format", plan.format, plan.format.value, option("format"))
    if plan.separator.value and plan.shape.value and plan.format.value != "xlsx":
        add("separator", plan.separator, _SEPARATORS.get(plan.sep, repr(plan.sep)), option("sep"))
    if plan.header.value is not None:
        names = "none" if plan.labels is None else listed(map(repr, plan.labels), 4)
        add("header", plan.header, names, option("header", not plan.header.value))
    if plan.sizes.value:
        sizes = plan.sizes.value
        add("sizes", plan.sizes, " ".join(map(str, sizes.numbers)), option("header", False) * sizes.is_row)
    if plan.separator.value and plan.shape.value:
        other = option("format", "matrix") if plan.shape.value is Shape.EDGES else option("source", 0)
        add("shape", plan.shape, plan.shape.value.value, other)
    for role, column in zip(("source", "target"), plan.ends.value or ()):
        add(role, plan.ends, plan.label(column), option(role))
    if plan.ends.value or (plan.names and not plan.separator.value):
        weight = "none" if plan.weight.value is None else plan.label(plan.weight.value)
        add("weight", plan.weight, weight, option("weight"), option("weight", None))
    if plan.separator.value and (plan.decimal.value or plan.weight.value is not None):
        marks = {".": "decimal point", ",": "decimal comma", None: "unclear"}
        add("numbers", plan.decimal, marks[plan.decimal.value], option("decimal"))
    return found


def kind_entries(graph: GraphData, options: ReadOptions) -> list[Entry]:
    """The decisions that show only once the rows are read."""
    plan, copies, found = graph.plan, graph.copies, []

    def add(decision: str, name: str, value: str, is_stated: bool = False) -> None:
        basis = Basis.STATED if is_stated or name in plan.kind else Basis.INFERRED
        basis = basis if getattr(options, name) is None else Basis.GIVEN
        found.append(Entry(decision, value, basis.value, option(name, name not in graph.kind)))

    if plan.weight.value is not None or graph.edges.weighted:
        add("values", "distances", "weights" if graph.lengths is None else "lengths")
    if graph.edges.w is not None and float(graph.edges.w.min()) < 0:
        add("negatives", "signed", "signs" if copies.signed else "low scores" if graph.has_low_scores else "unsettled")
    add(
        "direction", "directed", "directed" if copies.directed else "undirected", plan.directed.value == copies.directed
    )
    sizes = "{:,} and {:,} nodes".format(*copies.shape(graph.edges.n)) if copies.are_sides else "one set of nodes"
    add("sides", "bipartite", sizes, copies.are_sides)
    rule = options.merge or ("sum" if graph.lengths is None else "min")
    return [*found, Entry("repeats", rule, (Basis.GIVEN if options.merge else Basis.INFERRED).value, option("merge"))]


def first_rows(records: Records) -> list[tuple[Any, Any, float]]:
    """As they were understood, before any are merged or dropped."""
    records = records.to("cpu")
    u, v = (records.nodes[end[:SHOWN_ROWS]].tolist() for end in (records.u, records.v))
    return list(zip(u, v, [1.0] * len(u) if records.w is None else records.w[:SHOWN_ROWS].tolist()))
