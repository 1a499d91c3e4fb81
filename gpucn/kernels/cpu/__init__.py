"""The passes of `gpucn.kernels.interface.Kernels` on the CPU: Numba functions run in chunks on threads."""

from importlib import import_module
from typing import Any

import numpy as np

from gpucn.kernels.cpu.counting import count, detours
from gpucn.kernels.cpu.draws import tally
from gpucn.kernels.cpu.fusing import accumulate, evaluate
from gpucn.kernels.cpu.grouping import regroup
from gpucn.kernels.cpu.intersections import locate, meet, shared_sums
from gpucn.kernels.cpu.linear import column_dots, laplacian_product, signed_currents, squared_gaps
from gpucn.kernels.cpu.nodes import best_edges, build_rows, sum_at_nodes
from gpucn.kernels.cpu.partial_counting import count_up_to, sample_hits
from gpucn.kernels.cpu.pool import blockwise
from gpucn.kernels.cpu.probes import probe_block, probe_currents, probe_descend, probe_gaps, probe_product, probe_turn
from gpucn.kernels.cpu.two_hops import best_two_hops, two_hop_sums

__all__ = [
    "accumulate",
    "best_edges",
    "best_two_hops",
    "blockwise",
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
    "regroup",
    "sample_hits",
    "shared_sums",
    "signed_currents",
    "squared_gaps",
    "sum_at_nodes",
    "tally",
    "two_hop_sums",
]

NAME = "cpu"
xp: Any = np


def sparse_module() -> Any:
    return import_module("scipy.sparse")


def product_limit() -> int:
    return 10**8
