"""`lookup`: put a result back on the caller's own rows."""

import sys
from collections.abc import Hashable
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from gpucn.base.errors import InputError, UsageError, option, warn
from gpucn.calls.inputs import is_on_cluster
from gpucn.calls.pairs import like_ends_of, pair_places, read_pairs
from gpucn.calls.results import how_made
from gpucn.core import Array, Floats, move, to_host
from gpucn.core.memory import check_room
from gpucn.graph import Graph
from gpucn.hypergraph import Hypergraph
from gpucn.io.adapters import frames
from gpucn.io.adapters.dispatch import adapt
from gpucn.io.building import reread
from gpucn.io.column_names import RESULT_NAMES
from gpucn.io.options import NoSuchColumn, ReadOptions
from gpucn.io.plans.sources import Source, Survey, weights_in
from gpucn.io.plans.weights import with_weight
from gpucn.io.sides import refuse_undirected, separated
from gpucn.model.cleaning.arcs import Merging, merged_arcs
from gpucn.model.copies import NodeIndex
from gpucn.model.ids import id_array, match
from gpucn.model.plan import Plan, Precedent
from gpucn.model.records import Records
from gpucn.model.residence import on_its_card

if TYPE_CHECKING:
    import pandas


@on_its_card
def lookup(
    result: Any,
    pairs: Any,
    *,
    missing: float = 0.0,
    source: Hashable = None,
    target: Hashable = None,
    weight: Hashable = "auto",
    bipartite: bool | None = None,
    directed: bool | None = None,
    signed: bool | None = None,
) -> "pandas.Series | Floats":
    """The value that a result has for each of the caller's pairs, in their order.

    ``df["new"] = lookup(small, df)`` annotates a table, and ``lookup(small, edge_index) > 0`` is the mask of
    the kept edges.

    Parameters
    ----------
    result
        A graph in any form that `Graph` accepts, for its weights or lengths; or a frame[source, target, value],
        as `common_neighbors` and others give. Also a frame[node, value], and then `pairs` are node ids.
    pairs
        A frame, a list of ``(u, v)``, an array of two columns, an ``edge_index`` of two rows, or a path. A 2 × 2
        NumPy array is taken by rows. A pair matches in either direction, unless the result is two-mode or directed.
    missing
        The value of a pair that the result lacks. Pass NaN where 0 is a value, as among counts or lengths.
    source, target
        The columns that hold the ends, in whichever of the two tables has them.
    weight
        The column or attribute of `result` that holds the values, if it has several. By default, the one that
        got the new weights. None gives 1 for each pair.
    bipartite
        The result is two-mode, and a pair is (first side, second side). A result of ours knows that itself.
    directed
        With True, a pair matches only the arc from its first node to its second. False matches either direction. By
        default it is as `Graph` would read the result.
    signed
        Of several scores for one pair, take the largest in magnitude. Values keep their signs in any case. Repeated
        weights add up, and of lengths the shortest counts.

    Returns
    -------
    pandas.Series or array
        Floats: a Series on the index of a pandas frame of pairs, and otherwise an array.

    Examples
    --------
    >>> lookup([("a", "b", 2.5), ("b", "c", 4.0)], [("b", "a"), ("a", "c")]).tolist()
    [2.5, 0.0]
    """
    if isinstance(missing, bool) or not isinstance(missing, Real):
        raise UsageError(f"{option('missing', missing)} must be a number, such as 0 or NaN")
    if is_on_cluster(result) or is_on_cluster(pairs):
        raise UsageError("lookup does not work on a cluster; call .compute() first, or join the frames in Dask")
    made = how_made(result)
    like = None if made.weight_column is None else Precedent(Plan(), {"weight": made.weight_column})
    if directed is None and (result.directed if isinstance(result, Graph) else made.directed):
        directed = True
    options = ReadOptions(
        source, target, weight, bipartite=bipartite, directed=directed, signed=signed or None, as_values=True, like=like
    )
    frame = None if isinstance(result, list | tuple | set | str) else frames.as_frame(result)
    if frame is not None and list(frame.columns[:1]) == ["node"] and not options.names_ends:
        values = _of_nodes(frames.FrameTable(frame), pairs, options, missing)
    else:
        values = _of_pairs(result, pairs, options, missing)
    pd = sys.modules.get("pandas")
    if pd is not None and isinstance(pairs, pd.DataFrame | pd.Series):
        return pd.Series(values, pairs.index)
    return move(values, "gpu") if hasattr(pairs, "__cuda_array_interface__") and hasattr(pairs, "get") else values


def _of_pairs(result: Any, pairs: Any, options: ReadOptions, missing: float) -> Array:
    directed, signed = options.directed, options.signed
    if directed and isinstance(result, Graph | Hypergraph) and not getattr(result, "directed", False):
        raise options.lacks_arcs(f"this {type(result).__name__} is undirected")
    options = replace(options, directed=None)
    unnamed = replace(options, source=None, target=None)
    try:
        rows = _rows_of(result, options)
        names_fit = True
    except NoSuchColumn:
        rows = _rows_of(result, unnamed)
        names_fit = False
    if directed:
        refuse_undirected(rows.plan, replace(options, directed=True))
    like = None if options.names_ends else like_ends_of(rows.plan)
    for_pairs = replace(options, weight=None, bipartite=rows.copies.are_sides, directed=False, like=like)
    try:
        asked = read_pairs(pairs, for_pairs)
    except NoSuchColumn:
        if not names_fit:
            raise
        asked = read_pairs(pairs, replace(for_pairs, source=None, target=None))
    u, v = pair_places(asked.to("cpu"), NodeIndex(rows.nodes, rows.copies))
    if len(rows) and len(u) and max(u.max(), v.max()) < 0:
        example = asked.nodes[:1].tolist()[0], rows.nodes[:1].tolist()[0]
        warn("the result has none of the nodes of the pairs; they have ids such as {!r}, and it {!r}".format(*example))

    is_score = rows.plan.roles.get("weight") in RESULT_NAMES
    if directed is None:
        directed = rows.plan.kind["directed"] if "directed" in rows.plan.kind else _looks_directed(rows, is_score)
    check_room(48 * (len(rows) + len(u)), f"the lookups of {len(u):,} pairs in {len(rows):,} rows")
    keys, w = _values_of_arcs(rows, is_score or options.weight is None, bool(signed))
    forward, backward = (_last_match(keys, _arc_keys(*ends)) for ends in ((u, v), (v, u)))
    return np.append(w, missing)[
        forward if directed and rows.copies.is_single else np.where(forward >= 0, forward, backward)
    ]


def _values_of_arcs(rows: Records, is_score: bool, signed: bool) -> tuple[Array, Array]:
    """The keys of the rows in rising order, with values of which an arc's last is the one that counts."""
    w, keys = np.ones(len(rows)) if rows.w is None else rows.w, _arc_keys(rows.u, rows.v)
    if not is_score and not rows.plan.kind.get("distances"):
        keys, arc = np.unique(keys, return_inverse=True)
        return keys, np.bincount(arc, w, len(keys))
    order = np.lexsort((-w, keys) if not is_score else (w, abs(w), keys) if signed else (w, keys))
    return keys[order], w[order]


def _looks_directed(rows: Records, is_score: bool) -> bool:
    """Each node's best links hold some pairs in both directions, and are no arcs."""
    if not rows.copies.is_single or rows.plan.directed.value is False:
        return False
    finite = replace(rows, w=None if rows.w is None else np.nan_to_num(rows.w, posinf=1e300, neginf=-1e300))
    changes = merged_arcs(finite, Merging("max" if is_score else None, has_lengths=is_score)).changes
    if is_score and not rows.is_declared:
        return bool(changes.unequal)
    return bool(changes.sign_of_direction(is_declared=rows.is_declared, is_matrix=rows.is_matrix))


def _rows_of(result: Any, options: ReadOptions) -> Records:
    if isinstance(result, Hypergraph):
        result = Graph(result, bipartite=options.bipartite)
    if not isinstance(result, Graph):
        rows = adapt(result, options)[0].to("cpu")
        return separated(rows) if options.bipartite and rows.copies.is_single else rows
    data = result._data
    if data.attributes is not None and options.weight in data.attributes.edges and options.weight != "weight":
        return _rows_of(result.to_frame(), replace(options, bipartite=data.copies.are_sides))
    return reread(data, options).as_records().to("cpu")


def _of_nodes(table: frames.FrameTable, nodes: Any, options: ReadOptions, missing: float) -> Array:
    """In a two-mode result an id is on the first side, unless `nodes` is a frame with the column "side"."""
    column = "side" in table.names and table.names.index("side")
    weight = table.names[1] if options.weight == "auto" and len(table.names) > 1 else options.weight
    plan = with_weight(Survey(Source(table), Plan(names=tuple(table.names)), replace(options, weight=weight)), (0,))
    w = None if plan.weight.value is None else weights_in(table, plan, plan.weight.value, finite=False)
    ids = id_array(table.column(0).to_list())
    side = to_host(table.numbers(column, ".")) if column else np.zeros(len(ids))
    asked_side: Any = 0
    if not isinstance(nodes, list | tuple) and (frame := frames.as_frame(nodes)) is not None:
        if "node" not in frame.columns:
            raise InputError("the result is about nodes, so give their ids, or a frame with the column 'node'")
        asked_side = np.array(frame["side"].to_list()) if column and "side" in frame.columns else 0
        nodes = frame["node"].to_list()
    asked = id_array(nodes)
    values = np.full(len(asked), float(missing))
    for own_side in (0, 1):
        rows = np.flatnonzero(side == own_side)
        places = match(id_array(ids[rows]), asked)
        found = (places >= 0) & (asked_side == own_side)
        values[found] = 1 if w is None else to_host(w)[rows[places[found]]]
    return values


def _arc_keys(u: Array, v: Array) -> Array:
    """One int64 for each ordered pair. It is negative if either node is -1."""
    return u.astype(np.int64) << 32 | v


def _last_match(keys: Array, wanted: Array) -> Array:
    """The last position of each of `wanted` among the rising `keys`, or -1."""
    places = np.searchsorted(keys, wanted, side="right") - 1
    return np.where((places >= 0) & (np.append(keys, 0)[places] == wanted), places, -1)
