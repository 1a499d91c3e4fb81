"""A first line of sizes: "nodes edges", "rows columns entries", or one number. It counts only if it fits the rest."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpucn.base.errors import InputError, log, option, plural
from gpucn.core import Array
from gpucn.io.options import ReadOptions
from gpucn.io.plans.ends import choose_ends
from gpucn.io.plans.sources import Source, Survey
from gpucn.io.text import numbers
from gpucn.io.text.lines import uneven_row
from gpucn.io.text.table import TextTable
from gpucn.model.numbering import numbered
from gpucn.model.plan import OPEN, Decision, Plan, Sizes


class _Rows(NamedTuple):
    """What sizes must fit in one part."""

    size: int
    sources: pa.Array  # the distinct ids
    targets: pa.Array
    skew: int  # a checksum that a row and its reverse cancel in
    never_rises: bool  # in the first column


def checked_sizes(source: Source, plan: Plan, options: ReadOptions) -> Decision[Sizes | None]:
    """The sizes that `outline` has seen, if they count the whole table, or if each part has its own."""
    seen = plan.sizes.value
    assert seen is not None
    plan = replace(plan, sizes=OPEN) if seen.is_row else plan
    tops = [top for top in source.ask(plan, _top, seen.is_row) if top[1]]
    in_each_part = len(tops) > 1 and all(sizes and _counts(sizes, rows - seen.is_row) for sizes, rows in tops)
    total = sum(rows for _, rows in tops) - seen.is_row
    if seen.is_row and not (in_each_part or (total > 1 and _counts(seen.numbers, total))):
        return OPEN
    ends = plan.ends.value or choose_ends(Survey(source, plan, options)).value
    parts = [rows for rows in source.ask(plan, _rows_of, ends, seen.is_row, in_each_part) if rows is not None]
    if in_each_part:
        own = [_fitted(seen._replace(numbers=top[0]), [rows], options) for top, rows in zip(tops, parts)]
        if any(sizes and sizes.two_mode for sizes in own) and not options.bipartite:
            raise InputError("the first line of a part gives the sizes of a two-mode matrix; read that file alone")
        fitted = seen._replace(in_each_part=True) if all(own) else None
    else:
        fitted = _fitted(seen, parts, options)
    if fitted is None and not seen.is_row:
        fault = uneven_row(seen.line, len(seen.numbers), plan.width, plan.sep)
        raise InputError(f"{fault}. If it gives the sizes, they do not fit the {plural(total, 'row')} below it")
    if fitted is None:
        return OPEN
    is_between_nodes = len(set(seen.numbers)) == 2 and all(number in (fitted.nodes or ()) for number in seen.numbers)
    if seen.is_row and plan.width == 2 and is_between_nodes and all(part.never_rises for part in parts):
        return OPEN  # an edge in its place among falling rows
    as_edge = f"; {option('header', False)} reads it as an edge" * seen.is_row
    log.info("took line %d as the sizes of the graph, since it fits the rows below it%s", seen.line, as_edge)
    return Decision(fitted)


def _counts(sizes: Sequence[int], rows: int) -> bool:
    return len(sizes) == 1 or rows in (sizes[-1], 2 * sizes[-1])


def _top(part: TextTable, is_row: bool) -> tuple[tuple[int, ...], int]:
    """The numbers that may be this part's sizes, and its rows."""
    if not is_row or not len(part):
        return part.sizes, len(part)
    return numbers.as_sizes([column[0].as_py() for column in part.cells]), len(part)


def _rows_of(part: TextTable, ends: tuple[int, int], is_row: bool, in_each_part: bool) -> _Rows | None:
    if not len(part):
        return None
    rest = part.without_first_row() if is_row and (in_each_part or part.is_first) else part
    records = numbered(*rest.ids(*ends), None)
    mark = np.array([zlib.crc32(str(node).encode()) for node in records.nodes.tolist()], np.uint64)
    u, v = mark.take(records.u), mark.take(records.v)
    sources, targets = (pc.unique(rest.cells[end]) for end in ends)
    return _Rows(len(rest), sources, targets, int((u * v * (u - v)).sum()), bool((np.diff(records.u) <= 0).all()))


def _fitted(sizes: Sizes, parts: list[_Rows], options: ReadOptions) -> Sizes | None:
    """The sizes with the nodes that they declare, or None. Where they could be an edge, most of those must occur."""
    counts, rows = sizes.numbers, sum(part.size for part in parts)
    lists_both_directions = not sum(part.skew for part in parts) % 2**64
    counts_edges = counts[-1] == rows or (2 * counts[-1] == rows and lists_both_directions)
    if len(counts) == 1 and counts_edges:
        return sizes
    if len(counts) > 1 and not counts_edges:
        return None
    ends = (pa.chunked_array([part[end] for part in parts], pa.string()) for end in (1, 2))
    sources, targets = numbers.to_ids(*ends)
    ids = numbered(sources, targets, None)
    if len(counts) == 3 and (counts[0] != counts[1] or options.bipartite):
        halves = [ids.nodes[np.unique(end)] for end in (ids.u, ids.v)]
        declared = [_numbering(half, n, sizes.is_row) for half, n in zip(halves, counts)]
        if None in declared or (
            sizes.is_row and (tuple(half[-1] for half in halves) != counts[:2] or ids.nodes[0] == 0)
        ):
            return None
        return sizes._replace(nodes=tuple(declared), two_mode=True)
    nodes = _numbering(ids.nodes, counts[0], sizes.is_row and len(counts) == 2)
    return None if nodes is None else sizes._replace(nodes=nodes)


def _numbering(ids: Array, n: int, most_must_occur: bool) -> Sequence[object] | None:
    """All n nodes, if the rising `ids` are those, or are some of 0..n-1 or of 1..n."""
    if len(ids) == n and not (most_must_occur and ids.dtype.kind == "i"):
        return tuple(ids.tolist())
    if ids.dtype.kind != "i" or not len(ids) or n > (2 if most_must_occur else 1000) * len(ids):
        return None
    first = min(int(ids[0]), 1)
    return range(first, first + n) if first >= 0 and ids[-1] < first + n else None
