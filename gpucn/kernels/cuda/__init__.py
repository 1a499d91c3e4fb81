"""The passes of `gpucn.kernels.interface.Kernels` on the GPU: CUDA kernels launched through CuPy."""

from collections.abc import Callable
from importlib import import_module
from itertools import pairwise
from typing import Any

import cupy

from gpucn.kernels.cuda.counting import count, count_up_to, detours, locate, sample_hits, shared_sums
from gpucn.kernels.cuda.draws import tally
from gpucn.kernels.cuda.fusing import accumulate, evaluate
from gpucn.kernels.cuda.linear import (
    column_dots,
    laplacian_product,
    probe_block,
    probe_currents,
    probe_descend,
    probe_gaps,
    probe_product,
    probe_turn,
    signed_currents,
    squared_gaps,
)
from gpucn.kernels.cuda.nodes import best_edges, build_rows, sum_at_nodes
from gpucn.kernels.cuda.two_hops import best_two_hops, meet, two_hop_sums
from gpucn.kernels.interface import Array
from gpucn.kernels.runs import histogram, offsets

__all__ = [
    "accumulate",
    "best_edges",
    "best_two_hops",
    "build_rows",
    "column_dots",
    "count",
    "count_up_to",
    "detours",
    "evaluate",
    "laplacian_product",
    "locate",
    "meet",
    "probe_block",
    "probe_currents",
    "probe_descend",
    "probe_gaps",
    "probe_product",
    "probe_turn",
    "sample_hits",
    "shared_sums",
    "signed_currents",
    "squared_gaps",
    "sum_at_nodes",
    "tally",
    "two_hop_sums",
]

NAME = "gpu"
xp: Any = cupy

SLICE = 1 << 24  # items of array code at a time: enough to fill any card, at 128 MB a temporary
BYTES_PER_MULTIPLICATION = 64  # a generous allowance for cuSPARSE's buffers


def sparse_module() -> Any:
    return import_module("cupyx.scipy.sparse")


def product_limit() -> int:
    free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
    return int(min(10**8, free // BYTES_PER_MULTIPLICATION))


def regroup(labels: Array, count: int, *columns: Array | None) -> list[tuple[Array, ...]]:
    order, starts = cupy.argsort(labels, kind="stable"), offsets(histogram(labels, count + 1)).get().tolist()
    ordered = [None if column is None else column.take(order[: starts[count]]) for column in columns]
    return [tuple(None if x is None else x[a:b] for x in ordered) for a, b in pairwise(starts[: count + 1])]


def blockwise(formula: Callable[..., Any], *columns: Array) -> Any:
    size = len(columns[0])
    if size <= SLICE:
        return formula(*columns)
    parts = [formula(*(column[start : start + SLICE] for column in columns)) for start in range(0, size, SLICE)]
    if isinstance(parts[0], tuple):
        return tuple(cupy.concatenate(pieces) for pieces in zip(*parts))
    return cupy.concatenate(parts)
