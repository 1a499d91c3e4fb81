"""Matrices by the arrays that they store. For a job on the GPU those go up as they are, and are checked there."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gpucn.backends import devices
from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import int64
from gpucn.backends.start_up import COUNTING
from gpucn.base.errors import log
from gpucn.core import Array, array_module, backend_of, device_of, move, segments
from gpucn.core.edges import parallel_take, split_keys, sum_by
from gpucn.core.weights import are_finite, are_ones
from gpucn.io.adapters import matrices
from gpucn.io.options import ReadOptions
from gpucn.model.records import Records
from gpucn.model.residence import sparse_device

CELLS_PER_EDGE = 16  # scanning so many takes the CPU as long as reading an edge


@dataclass(frozen=True)
class Stored:
    """The arrays of a CSR, CSC or COO matrix, as a `devices.Movable`. No flag of its library is trusted."""

    major: Array  # the offsets of a compressed matrix, or else the row of each entry
    minor: Array
    values: Array | None  # None for ones, which are not sent

    def __len__(self) -> int:
        """About the edges."""
        return len(self.minor) // 2

    @property
    def device(self) -> str:
        return device_of(self.minor)

    def to(self, device: str) -> "Stored":
        values = None if self.values is None or are_ones(self.values) else _sent(self.values, device)
        return Stored(move(self.major, device), move(self.minor, device), values)


@dataclass(frozen=True)
class _Dense:
    """A dense matrix, as a `devices.Movable`."""

    cells: Array

    def __len__(self) -> int:
        return self.cells.size // CELLS_PER_EDGE

    @property
    def device(self) -> str:
        return device_of(self.cells)

    def to(self, device: str) -> "_Dense":
        return _Dense(_sent(self.cells, device))


def _sent(values: Array, device: str) -> Array:
    """A card has no long double."""
    return move(values, device, "float64" if values.dtype == np.longdouble else None)


def sparse_records(matrix: Any, options: ReadOptions) -> Records:
    """The records of any sparse matrix. For a job on the GPU they are made there."""
    matrices.check_shape(matrix.shape, options)
    matrices.check_type(matrix.dtype)
    if sparse_device(matrix) == "cpu" and matrix.format in ("csr", "csc", "coo") and len(matrix.data):
        positions = (matrix.row, matrix.col) if matrix.format == "coo" else (matrix.indptr, matrix.indices)
        stored, work = Stored(*positions, matrix.data), partial(_records_on_card, matrix, options)
        for records in devices.try_gpu(options.numbering, work, stored, pace=COUNTING):
            if records is not None:
                return records
    return matrices.from_sparse(matrix, options)


def dense_records(matrix: Array, options: ReadOptions) -> Records:
    """The same for a dense matrix."""

    def on_card(dense: _Dense) -> Records:
        return replace(matrices.from_dense(dense.cells, options), was_uploaded=True)

    if type(matrix) is np.ndarray and matrix.ndim == 2 and matrix.dtype.kind in "biuf":
        for records in devices.try_gpu(options.numbering, on_card, _Dense(matrix), pace=COUNTING):
            return records
    return matrices.from_dense(matrix, options)


def _records_on_card(matrix: Any, options: ReadOptions, stored: Stored) -> Records | None:
    """None if the matrix is broken, or adds up infinite entries. Its library then has the last word."""
    xp, (major, minor), size = array_module(stored.minor), (stored.major, stored.minor), len(stored.minor)
    if matrix.format != "coo":
        if (matrix.indptr[0], matrix.indptr[-1]) != (0, size) or bool((major[1:] < major[:-1]).any()):
            return None
        major = segments.segment_of_items(major, size)
    majors, minors = matrix.shape[:: -1 if matrix.format == "csc" else 1]
    if not (len(major) == size == len(matrix.data) and _are_below(major, majors) and _are_below(minor, minors)):
        return None
    values = xp.ones(size) if stored.values is None else stored.values.astype("float64", copy=False)
    keys = _key_of_entry(major, minor)
    if bool((keys[1:] <= keys[:-1]).any()):
        order = xp.argsort(keys)
        is_first = segments.first_of_run(keys.take(order))
        if not bool(is_first.all()):  # repeated entries add up, as they do in SciPy
            if not are_finite(values):
                log.info("repeated entries that are not finite are added up on the host")
                return None
            major, minor = split_keys(keys.take(order[is_first]))
            values = sum_by(len(major), xp.cumsum(is_first, dtype="int32") - 1, parallel_take(values, order))
            values = xp.minimum(values, 1.0) if matrix.dtype == bool else values
    del keys
    row, column = (minor, major) if matrix.format == "csc" else (major, minor)
    records = matrices.from_entries(matrix.shape, row, column, values, options)
    return replace(records, was_uploaded=True)


def _are_below(positions: Array, stop: int) -> bool:
    least, most = backend_of(positions).extremes(positions)
    return least >= 0 and most < stop


@formula("int64")
def _key_of_entry(major: int, minor: int, /) -> int:
    return int64(major) << 32 | minor
