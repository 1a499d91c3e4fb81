"""What the columns of a table say of its kind: Gephi's "Type", arrows between the ends, and our own "bipartite"."""

import re
from dataclasses import replace

from gpucn.base.errors import InputError, option
from gpucn.io import column_names
from gpucn.io.plans.sources import Survey
from gpucn.model.plan import Basis, Decision, Plan

_DIRECTION_COLUMN = r"type(_\d+)?|edge_?type|direction|relation"


def with_marks(survey: Survey) -> Plan:
    """The plan with what such columns state. They are neither ids, weights nor attributes."""
    plan = survey.plan
    for column, name in enumerate(plan.names[: column_names.MOST_NAMES]):
        if name == "bipartite" and survey.words(column) == {"true"}:
            plan = replace(plan, kind={"bipartite": True, **plan.kind}, marks=(*plan.marks, column))
        elif re.fullmatch(_DIRECTION_COLUMN, str(name).strip().lower()) and not survey.is_numeric(column):
            plan = _with_directions(plan, column, survey)
    return plan


def with_declared_arcs(plan: Plan) -> Plan:
    """The plan with the direction that the names of its ends declare, such as sender and receiver."""
    roles = column_names.direction_of(*(plan.names[end] for end in plan.columns[:2]))
    is_declared = roles is not None and roles[1] and plan.directed.value is None
    return replace(plan, directed=Decision(True, Basis.STATED)) if is_declared else plan


def _with_directions(plan: Plan, column: int, survey: Survey) -> Plan:
    words = survey.words(column)
    if not words or not words <= {*column_names.ARC_WORDS, *column_names.EDGE_WORDS, "<-"} or words == {"-"}:
        return plan
    if words == {"<-"} and plan.ends.value == (2, 0):
        words = {"->"}
    if "<-" in words:
        if survey.options.directed is not False and not survey.options.names_ends:
            raise InputError(f"some arrows point left; turn those rows round, or give {option('directed', False)}")
        return plan
    if words.isdisjoint(column_names.ARC_WORDS):
        return replace(plan, directed=Decision(False, Basis.STATED))
    is_mixed = not words.isdisjoint(column_names.EDGE_WORDS) and survey.options.directed is not False
    plan = replace(plan, directed=Decision(True, Basis.STATED), marks=(*plan.marks, column))
    return replace(plan, directions=column) if is_mixed else plan
