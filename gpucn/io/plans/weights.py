"""Choose the column of weights, or for `lookup` that of a result's values."""

from contextlib import nullcontext
from dataclasses import replace

from gpucn.errors import InputError, holding_warnings, listed, option, warn
from gpucn.io import column_names
from gpucn.io.attributes import ORIGINAL_WEIGHT
from gpucn.io.plans.plan import OPEN, Basis, Decision, Plan, doubtful
from gpucn.io.plans.sources import Profile, Survey

TIMESTAMP_RANGES = [(3e8 * unit, 4.2e9 * unit) for unit in (1, 1e3, 1e6, 1e9)]  # the years 1980 to 2100

Choice = Decision[int | None]


def with_weight(survey: Survey, taken: tuple[int, ...] = ()) -> Plan:
    """The plan with its weight and that column's decimal mark. The `taken` columns hold ids."""
    plan, options = survey.plan, survey.options
    with nullcontext() if options.uses_weights else holding_warnings():
        weight = _choose(survey, taken)
        if weight.value is None:
            return replace(plan, weight=weight)
        if not (options.distances or options.as_values) and column_names.is_distance_name(plan.names[weight.value]):
            warn_of_distances(plan.label(weight.value))
    return replace(plan, weight=weight, decimal=survey.decimal(weight.value))


def warn_of_distances(what: str) -> None:
    warn(
        f"took {what} as the weights, so a larger value means closer; "
        f"if they are lengths, {option('distances', True)} makes the shortest the closest"
    )


def _choose(survey: Survey, taken: tuple[int, ...]) -> Choice:
    names, options = survey.plan.names, survey.options
    if options.weight != "auto":
        if (column := options.column("weight", names)) in taken:
            raise InputError(f"{option('weight', options.weight)} is a column of node ids")
        return Decision(column, Basis.GIVEN)
    others = [c for c, name in enumerate(names) if c not in taken and not column_names.is_ignored_name(name)]
    # In our own output the old weights come first among the attributes, whatever else those hold.
    if "weight" in names and [names[c] for c in others if names[c] != "weight"][:1] == [ORIGINAL_WEIGHT]:
        return Decision(names.index("weight"), Basis.STATED)
    return _result_column(survey, others) if options.as_values else _likely_weight(survey, others)


def _result_column(survey: Survey, others: list[int]) -> Choice:
    """Our own third column, the weights, or the only one of numbers."""
    plan, names = survey.plan, survey.plan.names
    if 2 in others and names[:2] == ("source", "target") and names[2] in column_names.RESULT_NAMES:
        return Decision(2, Basis.STATED)
    numeric = [c for c in others if survey.is_numeric(c) and not column_names.is_blank_name(names[c])]
    if weights := [c for c in numeric if column_names.weight_rank(names[c]) == 0]:
        if lengths := [c for c in numeric if column_names.is_distance_name(names[c])]:
            other = option("weight", names[lengths[0]])
            return doubtful(weights[0], f"took the values from {plan.label(weights[0])}; {other} takes the lengths")
        return Decision(weights[0], Basis.STATED)
    numeric = [c for c in numeric if names[c] != ORIGINAL_WEIGHT and not _is_bookkeeping(survey, c)]
    if len(numeric) > 1:
        labels = listed(map(plan.label, numeric))
        raise InputError(f"any of {labels} could hold the values; {option('weight')} names the one")
    return Decision(numeric[0]) if numeric else OPEN


def _likely_weight(survey: Survey, others: list[int]) -> Choice:
    names = survey.plan.names
    lengths = [c for c in others if survey.options.distances and column_names.is_distance_name(names[c])]
    if lengths := list(filter(survey.is_numeric, lengths)):
        return _guess(survey, lengths, has_usual_name=True)
    if survey.plan.headerless and 2 in others and survey.is_numeric(2):
        return _unless_timestamps(survey, Decision(2))
    ranks = sorted((rank, c) for c in others if (rank := column_names.weight_rank(names[c])) is not None)
    if ranks and ranks[0][0] == 0:
        return Decision(ranks[0][1], Basis.STATED)
    if usual := [c for _, c in ranks if survey.is_numeric(c)]:
        return _guess(survey, usual, has_usual_name=True)
    numeric = [c for c in others if survey.is_numeric(c) and not _is_row_number(survey, c)]
    return _guess(survey, numeric, has_usual_name=False) if numeric else OPEN


def _guess(survey: Survey, candidates: list[int], has_usual_name: bool) -> Choice:
    """The first of the candidates, unless taking it could do harm."""
    plan, column = survey.plan, candidates[0]
    label, labels = plan.label(column), listed(map(plan.label, candidates))
    settle = f"{option('weight')} names the weights, and {option('weight', None)} takes none"
    take_it = f"{option('weight', plan.names[column])} takes it, and {option('weight', None)} silences this"
    if not has_usual_name:
        if len(candidates) > 1:
            return doubtful(None, f"read as unweighted, since any of {labels} could be the weights; {settle}")
        if _is_bookkeeping(survey, column):
            return doubtful(None, f"read as unweighted, since {label} looks like ids or dates, not weights; {take_it}")
        if fault := survey.profile(column).fault:
            return doubtful(None, f"read as unweighted, since {label} is not all numbers: {fault}; {settle}")
    if survey.profile(column).has_zero and not survey.options.distances:
        reason = f"{label} holds zeros and taking it would delete those edges"
        return doubtful(None, f"read as unweighted, since {reason}; {take_it}")
    if not has_usual_name:
        message = f"took {label}, the only other numeric column, as the weights, so new weights replace it; {settle}"
    elif len(candidates) > 1:
        message = f"took {label} as the weights, out of {labels}; {settle}"
    else:
        return _unless_timestamps(survey, Decision(column))
    return _unless_timestamps(survey, doubtful(column, message))


def _unless_timestamps(survey: Survey, choice: Choice) -> Choice:
    if choice.value is None or not _are_timestamps(survey.profile(choice.value)):
        return choice
    return doubtful(
        choice.value,
        f"took {survey.plan.label(choice.value)} as the weights, but its values look like timestamps; "
        f"{option('weight', None)} ignores it, and {option('weight')} names another",
    )


def _are_timestamps(profile: Profile) -> bool:
    return any(start <= profile.low and profile.high <= stop for start, stop in TIMESTAMP_RANGES)


def _is_bookkeeping(survey: Survey, column: int) -> bool:
    """Whether a column says which or when. Fractions say how much, whatever the name ends in."""
    name = survey.plan.names[column]
    if column_names.is_time_name(name) or not column_names.is_bookkeeping_name(name):
        return column_names.is_time_name(name)
    profile = survey.profile(column)
    return profile.is_whole or bool(profile.fault) or _are_timestamps(profile)


def _is_row_number(survey: Survey, column: int) -> bool:
    name = survey.plan.names[column]
    return column_names.is_blank_name(name) or column_names.is_row_number_name(name) or survey.counts_rows(column, 2)
