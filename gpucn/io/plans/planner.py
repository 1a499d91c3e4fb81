"""`plan_for`: look at a source once, and decide how all of it is read."""

from dataclasses import replace

from gpucn.io.options import ReadOptions
from gpucn.io.plans.ends import choose_ends
from gpucn.io.plans.plan import Basis, Decision, Plan, Shape
from gpucn.io.plans.sizes import checked_sizes
from gpucn.io.plans.sources import Source, Survey, Table
from gpucn.io.plans.weights import with_weight
from gpucn.io.records import Records
from gpucn.io.text.outline import outline


def plan_for(source: Source, options: ReadOptions) -> Plan:
    """It warns of each decision that is in doubt. How the source is cut into parts changes none of them."""
    content = source.content
    if isinstance(content, Records):  # the file has declared it all
        return replace(content.plan, format=source.format)
    if isinstance(content, Table):
        plan = Plan(shape=Decision(Shape.EDGES, Basis.STATED), names=tuple(content.names))
    else:
        plan = outline(content, options)
    plan = replace(plan, format=source.format)
    options = options.following(plan.names)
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
    ends = choose_ends(survey) if plan.ends.value is None else plan.ends
    return replace(with_weight(survey, ends.value or ()), ends=ends)
