"""`plan_for`: look at a source once, and decide how all of it is read."""

from dataclasses import replace
from typing import Any

from gpucn.io.options import ReadOptions
from gpucn.io.plans.directions import with_declared_arcs, with_marks
from gpucn.io.plans.ends import choose_ends
from gpucn.io.plans.sizes import checked_sizes
from gpucn.io.plans.sources import Source, Survey, Table
from gpucn.io.plans.weights import with_weight
from gpucn.io.text.outline import outline
from gpucn.model import kinds
from gpucn.model.plan import Basis, Decision, Plan, Shape
from gpucn.model.records import Records


def plan_for(source: Source, options: ReadOptions) -> Plan:
    """It refuses a source that has two readings. How the source is cut into parts changes no decision."""
    content = source.content
    if isinstance(content, Records):  # the file has declared it all
        return replace(content.plan, format=source.format)
    if isinstance(content, Table):
        plan = Plan(shape=Decision(Shape.EDGES, Basis.STATED), names=tuple(content.names), kind=content.kind)
    else:
        plan = outline(content, options)
    plan = replace(plan, format=source.format)
    if (columns := _stated_columns(plan, options)) is None:
        plan, columns = replace(plan, kind={}), {}
    elif options.weight != "auto" and str(options.weight) != plan.kind.get("weight", "weight"):
        plan = replace(plan, kind={name: plan.kind[name] for name in ("directed", "bipartite") if name in plan.kind})
    options = replace(options, **columns).settled(plan.kind).following(plan.names)
    if plan.shape.value is None:  # there are no rows
        return plan
    if plan.shape.value is not Shape.EDGES:
        if plan.shape.value in (Shape.EDGE_INDEX, Shape.NODES_AND_EDGES):
            return plan
        entries = range(plan.shape.value is Shape.LABELLED_MATRIX, plan.width)
        return replace(plan, decimal=Survey(source, plan, options).decimal(*entries))
    if plan.sizes.value is not None:
        plan = replace(plan, sizes=checked_sizes(source, plan, options))
    survey = Survey(source, plan, options)
    survey.plan = plan = with_marks(survey)
    ends = choose_ends(survey) if plan.ends.value is None else plan.ends
    assert ends.value is not None
    return with_declared_arcs(replace(with_weight(survey, (*ends.value, *plan.marks)), ends=ends))


def _stated_columns(plan: Plan, options: ReadOptions) -> dict[str, Any] | None:
    """The columns that a result of ours names, where the caller names none. None if it no longer has them all."""
    stated = {role: plan.kind[role] for role in kinds.COLUMNS if role in plan.kind}
    if not set(stated.values()) <= set(map(str, plan.names)):
        return None
    is_open = dict.fromkeys(kinds.COLUMNS, not options.names_ends) | {"weight": options.weight == "auto"}
    return {role: name for role, name in stated.items() if is_open[role]}
