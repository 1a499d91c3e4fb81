"""Python lists of (u, v) or (u, v, w), in and out."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, option
from gpucn.core import Array
from gpucn.io import sides
from gpucn.io.declared import with_attributes
from gpucn.io.options import NoSuchColumn, ReadOptions
from gpucn.io.plans.sources import how_to_skip, noted_complete
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_array
from gpucn.model.numbering import Ids, numbered
from gpucn.model.records import Records


def from_list(items: Iterable[Any], options: ReadOptions) -> Records:
    """The third item of a row may also be a dictionary of attributes, as NetworkX gives."""
    options.refuse_columns("a list", attributes=True)
    rows = list(items)
    if rows and all(isinstance(row, tuple | list) and len(row) == 3 and isinstance(row[2], Mapping) for row in rows):
        mappings = [row[2] for row in rows]
        ends = from_list([row[:2] for row in rows], replace(options, weight=None, skip_incomplete=False))
        return with_attributes(ends, mappings, replace(options, nodes=None), "item {}".format)
    _check_rows(rows, options)
    if options.skip_incomplete:
        needed = 2 if options.weight is None else 3
        rows = list(
            compress(rows, noted_complete(np.array([not any(map(_is_missing, x[:needed])) for x in rows], bool)))
        )
    source, target = (id_array(map(itemgetter(end), rows)) for end in (0, 1))
    if (position := min(_first_missing(source), _first_missing(target))) < len(rows):
        raise InputError(f"item {position}: a node id is missing (None or NaN); {how_to_skip()}")
    weighted = rows and len(rows[0]) == 3 and options.weight is not None
    if options.weight not in ("auto", "weight", None):
        raise NoSuchColumn(f"{option('weight', options.weight)} names an attribute, but the items have no dictionaries")
    w = _weights(list(map(itemgetter(2), rows))) if weighted else None
    return replace(from_ends(source, target, options), w=w)


def _check_rows(rows: list[Any], options: ReadOptions) -> None:
    if set(map(type, rows)) <= {tuple, list} and set(map(len, rows)) in ({2}, {3}):  # spares the loop
        return
    for position, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) not in (2, 3):
            raise InputError(
                f"item {position} is {str(row)[:60]!r}, but a list holds edges (u, v) or (u, v, weight); "
                "pass a matrix as a NumPy or SciPy array"
            )
        if len(row) != len(rows[0]) and options.weight is not None:
            raise InputError(
                f"item {position} has {len(row)} values and item 0 has {len(rows[0])}; "
                f"give every edge a weight, or ignore them by {option('weight', None)}"
            )


def _first_missing(ids: Array) -> int:
    """Its position, or the number of the ids if none is missing."""
    if ids.dtype != object or set(map(type, ids)) == {str}:
        return len(ids)
    return next((position for position, node in enumerate(ids) if _is_missing(node)), len(ids))


def from_ends(source: Ids, target: Ids, options: ReadOptions) -> Records:
    """Records without weights, of one set of ids or with `options.bipartite` of two."""
    if not options.bipartite:
        return numbered(source, target, None, options.nodes)
    first, second = (numbered(ids, ids[:1], None) for ids in (source, target))
    return sides.in_given_order(sides.two_mode(first.nodes, second.nodes, first.u, second.u, None), options.nodes)


def to_list(kept: GraphData) -> list[tuple[Any, Any, float]]:
    kept = kept.to("cpu")
    source, target = (kept.nodes[end].tolist() for end in kept.ends())
    return list(zip(source, target, kept.as_given().weights().tolist()))


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and value != value)


def _weights(values: list[Any]) -> Array:
    w = np.empty(len(values))
    for position, value in enumerate(values):
        try:
            w[position] = float(value)
        except (TypeError, ValueError, OverflowError):
            w[position] = np.nan
    if not np.isfinite(w).all():
        position = int(np.argmin(np.isfinite(w)))
        raise InputError(
            f"item {position}: the weight {values[position]!r} is not a finite number; "
            + f"{how_to_skip()}, and " * _is_missing(values[position])
            + f"{option('weight', None)} ignores the weights"
        )
    return w
