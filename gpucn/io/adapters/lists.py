"""Python lists of (u, v) or (u, v, w), in and out."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpucn.core import Array, Edges
from gpucn.errors import InputError, option
from gpucn.io import sides
from gpucn.io.attributes import Attributes, fields_of
from gpucn.io.cleaning.edges import heaviest_rows
from gpucn.io.distances import as_weights
from gpucn.io.ids import id_array
from gpucn.io.numbering import Ids, numbered
from gpucn.io.options import ReadOptions
from gpucn.io.records import Records


def from_list(items: Iterable[Any], options: ReadOptions) -> Records:
    """The third item of a row may also be a dictionary of attributes, as NetworkX gives."""
    options.refuse_columns("a list", attributes=True)
    rows = list(items)
    if rows and isinstance(rows[0], tuple | list) and rows[0] and isinstance(rows[0][-1], Mapping):
        options = options.following(rows[0][-1])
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
        if any(node is None or (isinstance(node, float | np.floating) and node != node) for node in row[:2]):
            raise InputError(f"item {position}: a node id is missing (None or NaN)")
    weighted = rows and len(rows[0]) == 3 and options.weight is not None
    w = _weights([row[2] for row in rows], options) if weighted else None
    records = replace(from_ends(id_array(row[0] for row in rows), id_array(row[1] for row in rows), options), w=w)
    if options.attributes:
        mappings = [row[-1] if isinstance(row[-1], Mapping) else {} for row in rows]
        records = replace(records, attributes=Attributes(edges=fields_of(mappings, without=[_weight_name(options)])))
    return records


def from_ends(source: Ids, target: Ids, options: ReadOptions) -> Records:
    """Records without weights, of one set of ids or with `options.bipartite` of two."""
    if not options.bipartite:
        return numbered(source, target, None, options.nodes)
    first, second = (numbered(ids, ids[:1], None) for ids in (source, target))
    return sides.in_given_order(sides.two_mode(first.nodes, second.nodes, first.u, second.u, None), options.nodes)


def to_list(records: Records, options: ReadOptions, edges: Edges) -> list[tuple[Any, Any, float]]:
    """With `options.attributes`, each edge has the direction of its row."""
    edges = edges.to("cpu")
    u, v = edges.u, edges.v
    if options.attributes:
        rows = heaviest_rows(as_weights(records, options.distances), edges)
        u, v = records.u[rows], records.v[rows]
    return list(zip(records.nodes[u].tolist(), records.nodes[v].tolist(), edges.weights().tolist()))


def _weight_name(options: ReadOptions) -> Hashable:
    return "weight" if options.weight == "auto" else options.weight


def _weights(values: list[Any], options: ReadOptions) -> Array:
    name = _weight_name(options)
    w = np.empty(len(values))
    for position, value in enumerate(values):
        try:
            w[position] = float(value.get(name, 1) if isinstance(value, Mapping) else value)
        except (TypeError, ValueError, OverflowError):
            w[position] = np.nan
    if not np.isfinite(w).all():
        position = int(np.argmin(np.isfinite(w)))
        raise InputError(
            f"item {position}: the weight {values[position]!r} is not a finite number; "
            f"{option('weight', None)} ignores the weights"
        )
    return w
