"""Matrices that come as tables, with the node ids along the top and down the side, and how to tell them from edges."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpucn.core import Array, Edges
from gpucn.errors import option, warn
from gpucn.io import column_names, sides
from gpucn.io.adapters import matrices
from gpucn.io.ids import id_array
from gpucn.io.options import ReadOptions
from gpucn.io.records import AdaptedInput

LEAST_UNLABELLED = 4  # a smaller square of numbers is as likely a list of edges
SAMPLE_ROWS = 1000


def matrix_in_frame(frame: Any, options: ReadOptions) -> AdaptedInput | None:
    """A pandas frame whose index is its columns, as `networkx.to_pandas_adjacency` makes, or a cross table."""
    if options.names_ends or frame.empty or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return None
    if _is_adjacency_frame(frame) and not options.bipartite:
        values = frame[list(frame.index)].to_numpy(np.float64)
        records = matrices.from_dense(values, replace(options, nodes=id_array(frame.index)))
        columns = frame.index
    elif _is_adjacency_frame(frame) or _is_cross_table(frame, options):
        labels = id_array(frame.index), id_array(frame.columns)
        values = frame.to_numpy(np.float64, na_value=np.inf if options.distances else 0)  # as `pivot` leaves them
        records = matrices.from_dense(values, replace(options, nodes=labels, bipartite=True))
        columns = frame.columns
        if not options.bipartite:
            warn(two_mode_guess())
    else:
        return None
    records = sides.over_copies(records, options)
    copies = records.copies

    def rebuild(edges: Edges) -> Any:
        return type(frame)(matrices.to_dense(edges.to("cpu"), copies), frame.index, columns)[frame.columns]

    return AdaptedInput(records, rebuild)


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


def two_mode_guess() -> str:
    return (
        f"read the table as a matrix whose rows and columns are the two sides of a graph; {option('bipartite', True)} "
        f"silences this, and {option('source')} with {option('target')} reads it as edges"
    )


def _is_adjacency_frame(frame: Any) -> bool:
    n = len(frame)
    if frame.shape[1] != n or set(frame.index) != set(frame.columns) or not frame.index.is_unique:
        return False
    if list(frame.columns) != list(range(n)):
        return True
    values = frame[list(frame.index)].to_numpy(np.float64)  # no labels, so it could be a table of edges too
    undirected = np.array_equal(values, values.T) and not values.diagonal().any()
    return looks_adjacent(values) if n >= LEAST_UNLABELLED else undirected


def _is_cross_table(frame: Any, options: ReadOptions) -> bool:
    if options.weight not in ("auto", None) or column_names.named_ends(list(frame.columns)):
        return False
    is_pivoted = frame.index.name is not None and frame.columns.name is not None
    has_row_names = frame.index.inferred_type == "string"
    values = frame.head(SAMPLE_ROWS).to_numpy(np.float64, na_value=0)
    has_row_names = has_row_names and (options.bipartite or not could_be_edges(values))
    is_matrix = is_pivoted or is_two_mode_table(list(frame.columns), values, has_row_names)
    return is_matrix and frame.index.is_unique and frame.columns.is_unique
