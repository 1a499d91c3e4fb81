"""The passes of `core.passes.Backend` on the GPU: CUDA kernels launched through CuPy."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import cupy

from gpucn.backends import device_memory
from gpucn.backends.cuda.backbones import prefix_jaccard, rank_in_rows
from gpucn.backends.cuda.blocks import block_gram, mix_blocks
from gpucn.backends.cuda.draws import count_draws
from gpucn.backends.cuda.intersections import (
    count_up_to,
    intersect_rows,
    locate,
    sample_hits,
    sampled_detours,
    shared_sums,
)
from gpucn.backends.cuda.linear import (
    cg_update_direction,
    cg_update_residual,
    column_dots,
    laplacian_product,
    probe_block,
    probe_currents,
    probe_gaps,
    probe_product,
    signed_currents,
    squared_gaps,
)
from gpucn.backends.cuda.nodes import best_edges, build_csr, degrees, sum_at_nodes, upper_triangle
from gpucn.backends.cuda.searches import path_costs, strong_components
from gpucn.backends.cuda.selection import flatnonzero, histogram, regroup, select_largest
from gpucn.backends.cuda.transfer import download, download_into, upload
from gpucn.backends.cuda.triangles import count, detours
from gpucn.backends.cuda.truss import truss_numbers
from gpucn.backends.cuda.two_hops import best_two_hops, two_hop_sums
from gpucn.core import Array

__all__ = [
    "best_edges",
    "best_two_hops",
    "block_gram",
    "build_csr",
    "cg_update_direction",
    "cg_update_residual",
    "column_dots",
    "count",
    "count_draws",
    "count_up_to",
    "degrees",
    "detours",
    "download",
    "download_into",
    "flatnonzero",
    "histogram",
    "intersect_rows",
    "laplacian_product",
    "locate",
    "mix_blocks",
    "path_costs",
    "prefix_jaccard",
    "probe_block",
    "probe_currents",
    "probe_gaps",
    "probe_product",
    "rank_in_rows",
    "regroup",
    "sample_hits",
    "sampled_detours",
    "select_largest",
    "shared_sums",
    "signed_currents",
    "squared_gaps",
    "strong_components",
    "sum_at_nodes",
    "truss_numbers",
    "two_hop_sums",
    "upload",
    "upper_triangle",
]

SLICE = 1 << 24  # items of array code at a time: enough to fill any card, at 128 MB a temporary
BYTES_PER_MULTIPLICATION = 64  # a generous allowance for cuSPARSE's buffers


def sparse_module() -> Any:
    return import_module("cupyx.scipy.sparse")


def product_limit(wanted: int) -> int:
    return device_memory.available(min(wanted, 10**8) * BYTES_PER_MULTIPLICATION) // BYTES_PER_MULTIPLICATION


def available_memory(wanted: int) -> int:
    return device_memory.available(wanted)


def blockwise(function: Callable[..., Any], *columns: Array) -> Any:
    size = len(columns[0])
    if size <= SLICE:
        return function(*columns)
    results = [function(*(column[start : start + SLICE] for column in columns)) for start in range(0, size, SLICE)]
    if isinstance(results[0], tuple):
        return tuple(cupy.concatenate(pieces) for pieces in zip(*results))
    return cupy.concatenate(results)


def holds_for_all(test: Callable[..., Any], *columns: Array) -> bool:
    return not len(columns[0]) or bool(blockwise(test, *columns).all())


def extremes(values: Array) -> tuple[Any, Any]:
    number = float if values.dtype.kind == "f" else int
    return number(values.min()), number(values.max())
