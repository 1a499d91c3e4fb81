"""Choose the source and the target of a table.

They are certain if the caller names them, if a header does, or if the table has room for nothing else. Otherwise one
warning names the columns that were taken and those that were not.
"""

from itertools import islice

from gpucn.errors import InputError, listed, option
from gpucn.io import column_names
from gpucn.io.plans.plan import Basis, Decision, doubtful
from gpucn.io.plans.sources import Profile, Survey

Ends = tuple[int, int]

# The share of their joint range that two columns of integers have in common, if they look like one set of ids or not
ALIKE, UNLIKE = 0.5, 0.2
LONG_COUNT = 20  # a first column that counts so many rows is more likely their numbers than a path


def choose_ends(survey: Survey) -> Decision[Ends | None]:
    names, options = survey.plan.names, survey.options
    if len(names) < 2:
        raise InputError(f"an edge table needs a source and a target column, and this has {len(names)}")
    source, target = (options.column(role, names) for role in ("source", "target"))
    if source is None and target is None:
        _refuse_other_tables(survey)
        ends, basis = _likely_ends(survey)
        return Decision(ends, basis) if basis is Basis.STATED else _checked(survey, ends)
    if source == target:
        raise InputError(f"{option('source')} and {option('target')} name the same column")
    if source is None or target is None:
        likely = [column for column in _likely_ends(survey).value if column not in (source, target)]
        source, target = likely[0] if source is None else source, likely[-1] if target is None else target
    return Decision((source, target), Basis.GIVEN)


def _likely_ends(survey: Survey) -> Decision[Ends]:
    names = survey.plan.names
    if survey.plan.headerless:
        return Decision((0, 1))
    if named := column_names.named_ends(names):
        return Decision(named, Basis.STATED)
    columns = _could_hold_ids(survey)
    if len(columns) > 2 and column_names.is_relation_name(names[columns[1]]):
        del columns[1]
    candidates = [names[column] for column in columns]
    twins = column_names.paired_ends(candidates)
    if not twins or (twins == (0, 1) and column_names.are_one_series(candidates[:3])):
        return Decision((columns[0], columns[1]))
    # After another column, as in "name, friend 1, friend 2", twins may be two targets.
    return Decision((columns[twins[0]], columns[twins[1]]), Basis.INFERRED if twins[0] else Basis.STATED)


def _could_hold_ids(survey: Survey) -> list[int]:
    """The columns other than a saved index and the weights, as long as two are left."""
    names = survey.plan.names
    columns = list(range(len(names)))
    if len(names) > 2 and (
        column_names.is_blank_name(names[0]) or (column_names.is_row_number_name(names[0]) and survey.counts_rows(0))
    ):
        columns.remove(0)
    weight = survey.options.column("weight", names)
    free = [column for column in columns if column != weight and not column_names.is_weight_name(names[column])]
    return free if len(free) >= 2 else columns


def _checked(survey: Survey, ends: Ends) -> Decision[Ends | None]:
    """Ends that nobody named are certain only beside at most one number."""
    plan = survey.plan
    candidates = _could_hold_ids(survey)
    others = [column for column in candidates if column not in ends]
    filled = list(islice((column for column in others if not survey.is_empty(column)), 3))
    has_weights = len(candidates) < plan.width - (0 not in candidates)
    if len(filled) == 2 and not has_weights and (fractions := [c for c in filled if _holds_fractions(survey, c)]):
        filled.remove(fractions[0])  # it leaves no room for ids
    rival = _rival_ends(survey, ends, filled[0]) if len(filled) == 1 else None
    is_a_number = len(filled) == 1 and not has_weights and not rival and survey.is_numeric(filled[0])
    names = [plan.names[end] for end in ends]
    are_ids = not any(column_names.is_weight_name(name) or column_names.is_relation_name(name) for name in names)
    if are_ids and (not filled or is_a_number):
        return Decision(ends)

    message = f"took {plan.label(ends[0])} and {plan.label(ends[1])} as the ends of the edges"
    if left_out := [repr(name) for column, name in enumerate(plan.names) if column not in ends]:
        message += f", and not column{'s' * (len(left_out) > 1)} {listed(left_out)}"
    message += f"; {option('source')} and {option('target')} name the right ones"
    if rival:
        source, target = (plan.names[end] for end in rival)
        message += f", such as {option('source', source)} with {option('target', target)}"
    if filled and plan.separator.value:
        message += (
            f". {option('format', 'adjlist')} reads a node and its neighbours on each line, "
            f"{option('format', 'matrix')} a matrix, and {option('read_hypergraph()')} hyperedges"
        )
    return doubtful(ends, message)


def _holds_fractions(survey: Survey, column: int) -> bool:
    return survey.is_numeric(column) and not (survey.profile(column).is_whole or survey.profile(column).fault)


def _rival_ends(survey: Survey, ends: Ends, number: int) -> Ends | None:
    """Other ends, if the number looks more like the ids of one end than the other end does."""

    def integers(column: int) -> Profile | None:
        return found if survey.is_numeric(column) and (found := survey.profile(column, roughly=True)).is_whole else None

    if (third := integers(number)) is None or third.rows < 4:
        return None
    if survey.counts_rows(ends[0], LONG_COUNT):
        return ends[1], number
    first, second = map(integers, ends)
    if _overlap(first, second) >= UNLIKE:
        return None
    return next(((end, number) for end, ids in zip(ends, (first, second)) if _overlap(ids, third) >= ALIKE), None)


def _overlap(a: Profile | None, b: Profile | None) -> float:
    if a is None or b is None:
        return 0
    return (min(a.high, b.high) - max(a.low, b.low) + 1) / (max(a.high, b.high) - min(a.low, b.low) + 1)


def _refuse_other_tables(survey: Survey) -> None:
    plan = survey.plan
    settle = f"name them by {option('source')} and {option('target')}"
    if column_names.has_composite_ends(plan.names):
        raise InputError(f"several START_ID or END_ID columns make one id; join them, or if two are the ends, {settle}")
    if plan.headerless or column_names.named_ends(plan.names) or column_names.paired_ends(plan.names):
        return
    first = _could_hold_ids(survey)[:2]
    taken = " and ".join(map(plan.label, first))
    if column_names.names_node_table(plan.names):
        raise InputError(
            f"{taken} look like a table of nodes, not of edges; give the file of edges, "
            f"or if these are the ends, {settle}"
        )
    names = [plan.names[column] for column in first]
    if any(map(column_names.is_end_name, names)) and any(column_names.weight_rank(name) == 0 for name in names):
        raise InputError(f"the table has {taken}, so the column of one end is missing; if those are the ends, {settle}")
