"""Choose the source and the target of a table.

The caller names them, or the header does, or the table has room for nothing else. Failing that, they are the first two
columns that draw on one set of values. Any other table is refused.
"""

from itertools import combinations, islice

import pyarrow.compute as pc

from gpucn.base.errors import InputError, listed, option
from gpucn.io import column_names
from gpucn.io.plans.sources import Profile, Survey
from gpucn.model.plan import Basis, Decision

Ends = tuple[int, int]
# The share of their joint range that two columns of integers have in common, if they look like one set of ids or not
ALIKE, UNLIKE = 0.5, 0.2
# Two columns draw on one set if they share this much: of the smaller set for text, and of both for numbers
SHARED = 0.2
MOST_COMPARED = 24  # columns
LONG_COUNT = 20  # a first column that counts so many rows is more likely their numbers than a path


def choose_ends(survey: Survey) -> Decision[Ends | None]:
    names, options = survey.plan.names, survey.options
    if len(names) < 2:
        raise InputError(f"an edge table needs a source and a target column, and this has {len(names)}")
    source, target = (options.column(role, names) for role in ("source", "target"))
    if source is None and target is None:
        _refuse_other_tables(survey)
        ends, basis = _likely_ends(survey)
        if basis is not Basis.STATED and not _leave_no_room(survey, ends):
            ends = _found_ends(survey, ends)
        roles = column_names.direction_of(*(names[end] for end in ends))
        return Decision((ends[1], ends[0]) if roles and roles[0] else ends, basis)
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
    """The columns other than a saved index, marks, times and the weights, as long as two are left."""
    names = survey.plan.names
    columns = list(range(len(names)))
    if len(names) > 2 and (
        column_names.is_blank_name(names[0]) or (column_names.is_row_number_name(names[0]) and survey.counts_rows(0))
    ):
        columns.remove(0)
    weight = survey.options.column("weight", names)
    hold_none = column_names.is_weight_name, column_names.is_time_name, column_names.is_sign_name
    free = [
        c for c in columns if c not in (weight, *survey.plan.marks) and not any(test(names[c]) for test in hold_none)
    ]
    return free if len(free) >= 2 else columns


def _leave_no_room(survey: Survey, ends: Ends) -> bool:
    """Whether the other columns hold only numbers, and no ids among them."""
    names = [survey.plan.names[end] for end in ends]
    if any(column_names.is_weight_name(name) or column_names.is_relation_name(name) for name in names):
        return False
    if not all(map(survey.is_numeric, ends)) and any(_holds_fractions(survey, end) for end in ends):
        return False
    others = [c for c in _could_hold_ids(survey) if c not in ends and not survey.is_empty(c)]
    if not any(map(survey.is_numeric, ends)):
        return all(map(survey.is_numeric, others))
    if not all(map(survey.is_numeric, ends)) and any(column_names.is_id_name(survey.plan.names[c]) for c in others):
        return False  # as in employee_id, name, manager_id
    whole = list(islice((c for c in others if not (_holds_fractions(survey, c) or survey.holds_timestamps(c))), 2))
    return not whole or (len(whole) == 1 and survey.is_numeric(whole[0]) and not _rival_ends(survey, ends, whole[0]))


def _found_ends(survey: Survey, first: Ends) -> Ends:
    """Of a table with more than two columns that could hold ids."""
    plan, names = survey.plan, survey.plan.names
    filled = (c for c in _could_hold_ids(survey) if not (survey.is_empty(c) or _holds_fractions(survey, c)))
    columns = list(islice(filled, MOST_COMPARED))
    pairs = list(combinations(columns, 2))
    named = [(a, b) for a, b in pairs if column_names.direction_of(names[a], names[b])]
    named += [(a, b) for a, b in pairs if column_names.are_two_kinds([names[a], names[b]])]
    named += [(a, b) for a, b in pairs if (a, b) not in named and column_names.are_roles(names[a], names[b])]
    shares = {pair: share for pair in pairs if (share := _share(survey, *pair)) >= SHARED}
    if first in named:
        if len(named) == 1 or not column_names.is_group_name(names[first[0]]):
            return first
        shares = {}  # as in order, customer, product
    best = max(shares.values(), default=0) / 2
    shares = {pair: share for pair, share in shares.items() if share >= best or not survey.is_numeric(pair[0])}
    if ends := next((pair for pair in (*named, *shares) if pair in shares), None):
        size = max(len(survey.distinct(end)) for end in ends)
        is_plain_list = plan.headerless and survey.is_numeric(ends[0]) and not survey.counts_rows(0, LONG_COUNT)
        has_third = any(len({*pair, *ends}) == 3 for pair in shares) and not (is_plain_list or ends in named)
        has_finer = any(min(len(survey.distinct(c)) for c in pair) > 2 * size for pair in shares)
        if not (has_third or has_finer):
            return ends
    elif twins := column_names.paired_ends([names[c] for c in columns]):
        if not column_names.are_one_series([names[c] for c in columns[twins[0] :][:3]]):
            return columns[twins[0]], columns[twins[1]]
    elif len(named) == 1:
        return named[0]
    found = f"the {plan.width} columns" if plan.headerless else f"the columns {listed(map(repr, names))}"
    message = f"nothing tells which two of {found} hold the ends of the edges; "
    message += f"{option('source')} and {option('target')} name them" + ", by position from 0" * plan.headerless
    if plan.separator.value:
        message += (
            f". {option('format', 'adjlist')} reads a node and its neighbours on each line, "
            f"{option('format', 'matrix')} a matrix, and {option('read_hypergraph()')} hyperedges"
        )
    raise InputError(message)


def _share(survey: Survey, first: int, second: int) -> float:
    """How far two columns draw on one set of values. Small numbers meet by chance, and text does not."""
    a, b = survey.distinct(first), survey.distinct(second)
    shared = pc.sum(pc.is_in(a, b)).as_py() or 0
    are_numbers = survey.is_numeric(first) or survey.is_numeric(second)
    return shared / max(len(a) + len(b) - shared if are_numbers else min(len(a), len(b)), 1)


def _holds_fractions(survey: Survey, column: int) -> bool:
    return survey.is_numeric(column) and not ((found := survey.profile(column, True)).is_whole or found.fault)


def _rival_ends(survey: Survey, ends: Ends, number: int) -> Ends | None:
    """Other ends, if the number looks more like the ids of one end than the other end does."""

    def integers(column: int) -> Profile | None:
        return found if survey.is_numeric(column) and (found := survey.profile(column, roughly=True)).is_whole else None

    if (third := integers(number)) is None or third.rows < 4:
        return None
    if survey.counts_rows(ends[0], LONG_COUNT):
        return ends[1], number
    first, second = map(integers, ends)
    if (own := _overlap(first, second)) >= UNLIKE:
        return None
    alike = UNLIKE / 2 if first and second and own <= 0 else ALIKE  # numbers that never meet are hardly one set
    return next(((end, number) for end, ids in zip(ends, (first, second)) if _overlap(ids, third) >= alike), None)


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
