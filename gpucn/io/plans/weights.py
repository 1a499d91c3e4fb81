"""Choose the column of weights, or for `lookup` that of a result's values, and say what kind of values they are."""

import re
from collections.abc import Iterator
from dataclasses import replace

from gpucn.base.errors import InputError, listed, log, option
from gpucn.io import column_names
from gpucn.io.plans.sources import Survey
from gpucn.model.attributes import ORIGINAL_WEIGHT
from gpucn.model.plan import OPEN, Basis, Decision, Plan

SIGN_WORDS = {"+", "-", "−", "positive", "negative", "pos", "neg"}
BOTH_LABELS = [{"0", "1"}, {"-1", "1"}, {"0.0", "1.0"}, {"false", "true"}]
_WITH_UNIT = r"-?([$€£¥]|[A-Z]{3} ) ?-?[\d.,]+|-?[\d.,]+(\s?[%$€£¥]|\s[A-Za-z]{1,4})"
SURE_RANK = 2  # up to this `weight_rank`, a name outranks other numbers

Choice = Decision[int | None]


class Unclear(InputError):
    """The weights could be read in several ways. A job that ignores them does without."""


def with_weight(survey: Survey, taken: tuple[int, ...] = ()) -> Plan:
    """The plan with its weights, their decimal mark and their kind. The `taken` columns hold ids or marks."""
    plan, options = survey.plan, survey.options
    others = [c for c, name in enumerate(plan.names) if c not in taken and not column_names.is_ignored_name(name)]
    if options.weight is None:
        return replace(plan, weight=Decision(None, Basis.GIVEN), mixed_labels=_mixed_labels(survey, others))
    if (named := options.column("weight", plan.names)) in taken:
        raise InputError(f"{option('weight', options.weight)} is a column of node ids")
    try:
        signs = _sign_column(survey, others)
        rest = [column for column in others if column != signs]
        weight = _choose(survey, rest, taken) if named is None else Decision(named, Basis.GIVEN)
        weight = Decision(signs, Basis.STATED) if weight.value is None and signs is not None else weight
        if weight.value is None:
            return plan
        plan = replace(plan, weight=weight, decimal=survey.decimal(weight.value))
        return _with_signs(survey, plan, signs) if signs is not None else _with_lengths(survey, plan)
    except Unclear:
        if options.uses_weights and options.merge != "count":
            raise
        return replace(
            survey.plan, weight=OPEN if named is None else Decision(named, Basis.GIVEN), decimal=Decision(".")
        )


def _choose(survey: Survey, others: list[int], taken: tuple[int, ...]) -> Choice:
    names = survey.plan.names
    if new := [c for c in others if names[c] == column_names.NEW_WEIGHT]:
        return Decision(new[0], Basis.STATED)
    # In our own output the old weights come first among the attributes, whatever else those hold.
    for column in (c for c in others if names[c] in ("weight", "distance")):
        if next((names[c] for c in others if c != column), None) == ORIGINAL_WEIGHT:
            return Decision(column, Basis.STATED)
    others = [column for column in others if names[column] != ORIGINAL_WEIGHT]
    return _result_column(survey, others) if survey.options.as_values else _likely_weight(survey, others, taken)


def _result_column(survey: Survey, others: list[int]) -> Choice:
    """Our own third column, the weights, or the only one of numbers."""
    plan, names = survey.plan, survey.plan.names
    if 2 in others and names[:2] == ("source", "target") and names[2] in column_names.RESULT_NAMES:
        return Decision(2, Basis.STATED)
    numeric = [c for c in others if survey.is_numeric(c) and not column_names.is_blank_name(names[c])]
    if weights := [c for c in numeric if column_names.weight_rank(names[c]) == 0]:
        numeric = weights[:1] + [c for c in numeric if column_names.is_distance_name(names[c])]
    numeric = [c for c in numeric if not _is_bookkeeping(survey, c)]
    if len(numeric) > 1:
        labels = listed(map(plan.label, numeric))
        raise InputError(f"any of {labels} could hold the values; {option('weight')} names the one")
    return Decision(numeric[0]) if numeric else OPEN


def _likely_weight(survey: Survey, others: list[int], taken: tuple[int, ...]) -> Choice:
    """The column whose name is surest, or else the only number that says how much."""
    plan, names = survey.plan, survey.plan.names
    ranks = {c: rank for c in others if (rank := column_names.weight_rank(names[c])) is not None}
    lengths = [c for c in others if column_names.is_distance_name(names[c]) and survey.is_numeric(c)]
    if survey.options.distances and lengths:
        return _the_only(survey, lengths, Basis.STATED)
    if (ranks or lengths) and (labels := _mixed_labels(survey, others)) is not None:
        raise InputError(f"{plan.label(labels)} may say that some rows are no edges; {_settle()}")
    if named := [c for c, rank in ranks.items() if rank == 0]:
        return Decision(named[0], Basis.STATED)
    usual = [c for c in ranks if survey.is_numeric(c)]
    if sure := [c for c in usual if ranks[c] <= SURE_RANK]:
        return _the_only(survey, sure, Basis.STATED)
    if usual:
        return _the_only(survey, usual + lengths, Basis.STATED)
    if plan.headerless and taken[:2] in ((0, 1), (1, 0)):  # the first number after the ends
        column = next(_amounts(survey, others), None)
        if (column == 2 or (column and plan.width == 4)) and not _may_be_dates(survey, column):
            return Decision(column)
    amounts = list(_amounts(survey, others))
    if plan.headerless and amounts:
        ends = " and ".join(map(str, taken[:2]))
        raise Unclear(
            f"there is no header, and {listed(map(plan.label, amounts))} may or may not hold the weights; {_settle()}. "
            f"The ends seem to be columns {ends}; {option('source')} and {option('target')} name others"
        )
    if amounts:
        return _the_only(survey, amounts, Basis.INFERRED)
    _refuse_units(survey, others)
    return OPEN


def _amounts(survey: Survey, others: list[int]) -> Iterator[int]:
    """The columns of numbers that say how much. A column is looked at only once it is asked for."""
    return (c for c in others if survey.is_numeric(c) and not (_is_row_number(survey, c) or _is_bookkeeping(survey, c)))


def _may_be_dates(survey: Survey, column: int) -> bool:
    """Years, or days such as 20200315."""
    found = survey.profile(column, roughly=True)
    return found.is_whole and any(1900 * unit <= found.low < found.high < 2100 * unit for unit in (1, 10**4))


def _refuse_units(survey: Survey, others: list[int]) -> None:
    """Cells such as "$12" or "3 km" say how much, although they are text."""
    for column in others if survey.options.uses_weights else ():
        cells = [] if survey.is_numeric(column) else survey.first_cells(column)
        units = {(found[1] or found[2]) if (found := re.fullmatch(_WITH_UNIT, cell)) else None for cell in cells}
        if len(units) == 1 and None not in units:
            raise Unclear(
                f"{survey.plan.label(column)} holds amounts with a unit, such as {cells[0]!r}; "
                f"remove the unit to make them the weights, or give {option('weight', None)}"
            )


def _the_only(survey: Survey, candidates: list[int], basis: Basis) -> Choice:
    plan, column = survey.plan, candidates[0]
    if len(candidates) > 1:
        raise Unclear(f"any of {listed(map(plan.label, candidates))} could hold the weights; {_settle()}")
    if basis is Basis.INFERRED:
        if not survey.options.uses_weights and survey.profile(column).fault:
            raise Unclear
        if column_names.is_label_name(plan.names[column]) and not survey.words(column) <= {
            "0",
            "1",
            "-1",
            "0.0",
            "1.0",
        }:
            raise Unclear(f"{plan.label(column)} could hold the weights, or classes of the edges; {_settle()}")
        if column_names.is_flag_name(plan.names[column]) and survey.profile(column).has_zero:
            raise InputError(f"{plan.label(column)} could say which rows are edges, or describe them all; {_settle()}")
        log.info("took %s as the weights, since no other number says how much", plan.label(column))
    return Decision(column, basis)


def _mixed_labels(survey: Survey, others: list[int]) -> int | None:
    named = (column for column in others if column_names.is_label_name(survey.plan.names[column]))
    return next((column for column in named if survey.words(column) in BOTH_LABELS), None)


def _with_lengths(survey: Survey, plan: Plan) -> Plan:
    options, column = survey.options, plan.weight.value
    assert column is not None
    if options.distances is not None or options.merge == "count" or options.signed:
        return plan
    if column_names.is_distance_name(plan.names[column]):
        return replace(plan, kind={**plan.kind, "distances": True})
    if column_names.may_be_distance_name(plan.names[column]) and not options.as_values:
        raise Unclear(
            f"{plan.label(column)} could hold weights, where more is closer, or lengths, where less is; "
            f"{option('distances', False)} or {option('distances', True)} says which, "
            f"and {option('weight', None)} takes none"
        )
    return plan


def _sign_column(survey: Survey, others: list[int]) -> int | None:
    plan = survey.plan
    if survey.options.signed is False or survey.options.distances:
        return None
    for column in (c for c in others if column_names.is_sign_name(plan.names[c])):
        words = survey.words(column)
        if words and words <= {"1", "+1", "-1", "0", "1.0", "-1.0", "0.0", "nan", "na"}:
            return column
        if words and words <= SIGN_WORDS:
            raise Unclear(
                f"{plan.label(column)} holds signs as words; write them as 1 and -1, "
                f"or leave them out by {option('signed', False)}"
            )
    return None


def _with_signs(survey: Survey, plan: Plan, signs: int) -> Plan:
    column = plan.weight.value
    assert column is not None
    if survey.options.as_values and plan.names[column] in column_names.RESULT_NAMES:
        return plan
    plan = replace(plan, kind={"signed": True, **plan.kind})
    if column == signs:
        return plan
    has_magnitudes = survey.profile(column).low >= 0
    return replace(plan, signs=signs, has_magnitudes=has_magnitudes, marks=(*plan.marks, signs))


def _settle() -> str:
    return f"{option('weight')} names the weights, and {option('weight', None)} takes none"


def _is_bookkeeping(survey: Survey, column: int) -> bool:
    """Whether a column says which, when or where. Fractions say how much, whatever the name ends in."""
    name = survey.plan.names[column]
    if (
        column_names.is_time_name(name)
        or column_names.describes_a_node(name, survey.plan.names)
        or survey.holds_timestamps(column)
    ):
        return not column_names.is_weight_name(name)
    if not (column_names.is_bookkeeping_name(name) or column_names.is_relation_name(name)):
        return False
    profile = survey.profile(column)
    return profile.is_whole or bool(profile.fault)


def _is_row_number(survey: Survey, column: int) -> bool:
    name = survey.plan.names[column]
    if survey.plan.headerless:
        return column == 0 and survey.counts_rows(column, 2)
    return column_names.is_blank_name(name) or (column_names.is_row_number_name(name) and survey.counts_rows(column))
