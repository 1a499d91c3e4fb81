"""The passes of `core.passes.Backend` on the CPU: Numba functions run in chunks on threads."""

from importlib import import_module
from typing import Any

from gpucn.backends.cpu.backbones.prefixes import prefix_jaccard
from gpucn.backends.cpu.backbones.ranks import rank_in_rows
from gpucn.backends.cpu.backbones.truss import truss_numbers
from gpucn.backends.cpu.blocks import block_gram, mix_blocks
from gpucn.backends.cpu.counting import count, detours
from gpucn.backends.cpu.draws import count_draws
from gpucn.backends.cpu.grouping import regroup
from gpucn.backends.cpu.intersections import intersect_rows, locate, shared_sums
from gpucn.backends.cpu.linear import column_dots, laplacian_product, signed_currents, squared_gaps
from gpucn.backends.cpu.nodes import best_edges, sum_at_nodes
from gpucn.backends.cpu.partial_counting import count_up_to, sample_hits, sampled_detours
from gpucn.backends.cpu.pool import blockwise, extremes, holds_for_all
from gpucn.backends.cpu.probes import (
    cg_update_direction,
    cg_update_residual,
    probe_block,
    probe_currents,
    probe_gaps,
    probe_product,
)
from gpucn.backends.cpu.rows import build_csr, degrees, upper_triangle
from gpucn.backends.cpu.searches import path_costs, strong_components
from gpucn.backends.cpu.selection import flatnonzero, histogram, select_largest
from gpucn.backends.cpu.two_hops import best_two_hops, two_hop_sums
from gpucn.core import memory

__all__ = [
    "best_edges",
    "best_two_hops",
    "block_gram",
    "blockwise",
    "build_csr",
    "cg_update_direction",
    "cg_update_residual",
    "column_dots",
    "count",
    "count_draws",
    "count_up_to",
    "degrees",
    "detours",
    "extremes",
    "flatnonzero",
    "histogram",
    "holds_for_all",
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
    "upper_triangle",
]


def sparse_module() -> Any:
    return import_module("scipy.sparse")


def product_limit(wanted: int) -> int:
    return min(wanted, 10**8)


def available_memory(wanted: int) -> int:
    return min(wanted, memory.available_memory())
