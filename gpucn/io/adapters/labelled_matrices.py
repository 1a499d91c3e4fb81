"""Matrices that come as tables, with the node ids along the top and down the side, and how to tell them from edges."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, listed, log, option
from gpucn.core import Array, to_host
from gpucn.io import column_names
from gpucn.io.adapters import matrices
from gpucn.io.options import ReadOptions
from gpucn.io.origin import Origin
from gpucn.model import kinds
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_array
from gpucn.model.matrices import to_dense
from gpucn.model.records import Records

LEAST_UNLABELLED = 4  # a smaller square of numbers is as likely a list of edges
SAMPLE_ROWS = 1000
_TOTALS = ("total", "totals", "grand total")


def matrix_in_frame(frame: Any, options: ReadOptions) -> tuple[Records, Origin] | None:
    """A pandas frame whose index is its columns, as `networkx.to_pandas_adjacency` makes, or a cross table."""
    if options.names_ends or frame.empty or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return None
    kind = kinds.of(frame.attrs.get(kinds.MARK))
    if "source" in kind or not (_has_same_labels(frame) or _is_cross_table(frame, options)):
        return None
    options, axes = options.settled(kind), [frame.index.name, frame.columns.name]
    if options.bipartite is None and None not in axes and column_names.are_two_kinds(axes):
        options = replace(options, bipartite=True)
    elif (
        options.bipartite is None
        and None not in axes
        and (column_names.direction_of(*axes) or column_names.paired_ends(axes))
    ):
        options = replace(options, bipartite=False)
    values = frame.to_numpy(np.float64, na_value=0)  # as `pivot` leaves the pairs that have no row
    side, top = (list(map(str, labels)) for labels in (frame.index, frame.columns))
    height, width = without_margins(values, side, top)
    frame, values = frame.iloc[:height, :width], values[:height, :width]
    places = nodes_of_columns(values, side[:height], top[:width], options)
    records = labelled_records(values, id_array(frame.index), id_array(frame.columns), places, options)
    if None not in axes and (roles := column_names.direction_of(*axes)) and roles[1] and not roles[0]:
        records = records.stating(directed=True)

    def rebuild(kept: GraphData) -> Any:
        dense = to_dense(kept.as_given().to("cpu"), kept.copies)
        result = type(frame)(dense if places is None else dense[:height, places], frame.index, frame.columns)
        result.attrs = {kinds.MARK: kinds.in_full(kept.kind, kept.has_low_scores)}
        return result

    def drop_isolated(result: Any, kept: GraphData) -> Any:
        is_linked = to_host(kept.copies.is_linked(kept.edges))
        return result.loc[is_linked[:height], is_linked[height:] if places is None else is_linked[places]]

    return records.of_kind(kind), Origin(rebuild, drop_isolated=drop_isolated if options.nodes is None else None)


def without_margins(values: Array, side: list[str] | None, top: list[str] | None) -> tuple[int, int]:
    """The rows and the columns that are left without a last one of sums."""

    def size(lines: Array, labels: list[str] | None, others: list[str] | None) -> int:
        if not labels or len(labels) < 3:
            return len(lines)
        label = labels[-1].strip().lower()
        is_strange = len(labels) > 3 and lines.shape[1] > 2 and labels[-1] not in (others or ()) and lines[-1].max() > 1
        if (is_strange or label in (*_TOTALS, "sum", "all")) and np.allclose(lines[:-1].sum(axis=0), lines[-1], 1e-3):
            log.info("left out %r, which holds the sums of the matrix", labels[-1])
            return len(lines) - 1
        if label in _TOTALS:
            raise InputError(
                f"{labels[-1]!r} does not hold the sums of the matrix; remove it, or rename it if it is a node"
            )
        return len(lines)

    return size(values, side, top), size(values.T, top, side)


def nodes_of_columns(values: Array, side: list[str], top: list[str], options: ReadOptions) -> Array | None:
    """The node of each column, where the rows are the first nodes. None if rows and columns are two sides."""
    if options.bipartite:
        return None
    for key in (str, label_key, lambda label: label_key(label).lower()):
        row_of = {key(label): row for row, label in enumerate(side)}
        places = np.array([row_of.get(key(label), -1) for label in top])
        is_same = len(row_of) == len(side) == len(top) == len(set(places.tolist()) - {-1})
        if is_same and (key in (str, label_key) or np.array_equal(values[places], values[places].T)):
            return places
    if len(side) == len(top) and (is_numbering(top) or is_numbering(side)) and np.array_equal(values, values.T):
        return np.arange(len(top))
    if options.bipartite is False:
        exact = {label: row for row, label in enumerate(side)}
        places = np.array([exact.get(label, -1) for label in top])
        places[places < 0] = len(side) + np.arange(np.count_nonzero(places < 0))
        return places
    if 2 * np.count_nonzero(places >= 0) >= min(len(side), len(top)) and not is_numbering(top):
        own = (
            np.delete(np.array(side, object), places[places >= 0]).tolist() + np.array(top, object)[places < 0].tolist()
        )
        raise InputError(
            f"the rows and the columns of the matrix share labels, but differ in {listed(map(repr, own or top), 4)}; "
            f"mend those, or give {option('bipartite', False)} for one set of nodes, "
            f"or {option('bipartite', True)} for two"
        )
    return None


def labelled_records(values: Array, side: Array, top: Array, places: Array | None, options: ReadOptions) -> Records:
    """The entries of a matrix with these ids, by `nodes_of_columns`."""
    if places is None:
        log.info("read the matrix as a two-mode graph of %s rows and %s columns", *map("{:,}".format, values.shape))
        return matrices.from_dense(
            values, replace(options, bipartite=True, nodes=(side, top) if options.nodes is None else options.nodes)
        )
    nodes = id_array([*side.tolist(), *top[places >= len(side)].tolist()])
    square = np.zeros((len(nodes), len(nodes)))
    square[: len(side), places] = values
    return matrices.from_dense(square, replace(options, nodes=nodes if options.nodes is None else options.nodes))


def label_key(label: str) -> str:
    """A label without what R does to the name of a column: an X before a digit, and dots for other characters."""
    return re.sub(r"[\W_]", ".", re.sub(r"^[XVxv](?=[\d.])", "", label.strip()))


def is_numbering(labels: list[str]) -> bool:
    """Whether these are the labels that pandas or R give to columns that have none."""
    keys = list(map(label_key, labels))
    return any(keys == list(map(str, range(first, first + len(keys)))) for first in (0, 1))


def looks_adjacent(values: Array) -> bool:
    """Whether a square of numbers has an empty diagonal, is symmetric, or holds only 0 and 1."""
    return not values.diagonal().any() or np.array_equal(values, values.T) or is_binary(values)


def is_binary(values: Array) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def holds_entries(values: Array) -> bool:
    """Whether the first two columns of these rows make no sense as ids: only 0 and 1, fractions, or often 0 and 0."""
    if len(values) < 2 or values.shape[1] < 3 or (values.shape[1] == 3 and len(values) < LEAST_UNLABELLED):
        return False
    if values.shape[1] == 3:
        return is_binary(values) and not values[:, 2].all()
    ends = values[:, :2]
    empty_rows = int(np.count_nonzero(~ends.any(axis=1)))
    return is_binary(values) or bool((ends != np.floor(ends)).any()) or empty_rows >= max(2, len(values) / 4)


def is_two_mode_table(names: Sequence[Hashable], values: Array, has_row_names: bool) -> bool:
    """Whether numbers under these column `names`, beside an index, are a matrix and not edges."""
    if column_names.names_edge_columns(names):
        return False
    return (len(names) > 2 or is_binary(values)) if has_row_names else holds_entries(values)


def could_be_edges(values: Array) -> bool:
    """Whether rows with names could as well be edges with names: few columns, of which the first two could be ids."""
    ends = values[:, :2]
    return values.shape[1] < 6 and not is_binary(ends) and bool((ends == np.floor(ends)).all() and values[:, 2:].all())


def matrix_or_edges() -> InputError:
    return InputError(
        f"the table could be a matrix of two sides, or edges that each have a name; {option('bipartite', True)} "
        f"reads a matrix, and {option('source')} with {option('target')} reads edges"
    )


def _has_same_labels(frame: Any) -> bool:
    """Whether most labels of the rows and the columns are the same."""
    n, width = frame.shape
    if n > 2 * width or not (frame.index.is_unique and frame.columns.is_unique):
        return False
    if list(frame.columns) != list(range(width)):
        return 2 * len(set(map(str, frame.index)).intersection(map(str, frame.columns))) > max(n, width)
    if set(frame.index) != set(frame.columns):
        return False
    values = frame[list(frame.index)].to_numpy(np.float64, na_value=0)  # no labels, so it could be edges too
    undirected = np.array_equal(values, values.T) and not values.diagonal().any()
    return frame.columns.name is not None or (looks_adjacent(values) if n >= LEAST_UNLABELLED else undirected)


def _is_cross_table(frame: Any, options: ReadOptions) -> bool:
    if options.weight not in ("auto", None) or column_names.named_ends(list(frame.columns)):
        return False
    is_pivoted = frame.index.name is not None and frame.columns.name is not None
    has_row_names = frame.index.inferred_type == "string"
    values = frame.head(SAMPLE_ROWS).to_numpy(np.float64, na_value=0)
    has_row_names = has_row_names and (options.bipartite or not could_be_edges(values))
    is_matrix = is_pivoted or is_two_mode_table(list(frame.columns), values, has_row_names)
    return is_matrix and frame.index.is_unique and frame.columns.is_unique
