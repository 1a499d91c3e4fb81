"""A plan in words."""

from typing import Any, NamedTuple

from gpucn.errors import listed, option
from gpucn.io.plans.plan import Basis, Decision, Plan, Shape
from gpucn.io.records import Records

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


def entries(plan: Plan, directed: bool | None = None) -> list[Entry]:
    """The decisions that the source has. `directed` is the caller's option."""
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
    stated = {True: "directed, and read as undirected", False: "undirected", None: "not stated, so undirected"}
    if directed is None:
        add("direction", plan.directed, stated[plan.directed.value], option("directed", True))
    else:
        add(
            "direction",
            Decision(directed, Basis.GIVEN),
            "un" * (not directed) + "directed",
            option("directed", not directed),
        )
    return found


def sides_entry(records: Records, is_given: bool) -> Entry:
    """Whether the sides share ids shows only once they are read."""
    if not records.copies.are_sides:
        return Entry(
            "sides", "one set of nodes", (Basis.GIVEN if is_given else Basis.INFERRED).value, option("bipartite", True)
        )
    sizes = "{:,} and {:,} nodes".format(*records.copies.shape(records.n))
    return Entry("sides", sizes, (Basis.GIVEN if is_given else Basis.STATED).value, "")


def first_rows(records: Records) -> list[tuple[Any, Any, float]]:
    """As they were understood, before any are merged or dropped."""
    records = records.to("cpu")
    u, v = (records.nodes[end[:SHOWN_ROWS]].tolist() for end in (records.u, records.v))
    return list(zip(u, v, [1.0] * len(u) if records.w is None else records.w[:SHOWN_ROWS].tolist()))
