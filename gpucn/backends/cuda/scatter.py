"""Sums at scattered positions that repeat exactly. scatter.cu has the device side.

Only integers are added atomically, so their order cannot matter. A float sum takes two passes. The first finds each
sum's number of terms and their largest exponent. The second adds the terms in fixed point, scaled so that the sum just
fits 63 bits.
"""

from collections.abc import Callable
from typing import NamedTuple

import cupy
import numpy as np

from gpucn.backends.cuda.launch import block_size, blocks_for
from gpucn.core import Array, Floats, Int64s

Launch = Callable[..., None]  # takes the blocks, and the kernel's last arguments

RUN = 8  # as in scatter.cu
SURVEY, ADD, CONVERT = 1, 2, 4
SUMMING_BLOCKS = 4096  # enough for any card, and few enough that the last one soon adds up their parts

# The last parameters of a kernel that calls each function of scatter.cu.
PARAMETERS = {
    "add_integers": ["u64* sums"],
    "add_floats": ["i64 n", "int stages", "int* top_exponent", "u64* terms", "u64* sums"],
    "add_totals": ["double* parts", "unsigned* finished", "double* sums"],
}


class Totals(NamedTuple):
    parts: Floats
    finished: Array
    sums: Floats


def integer_sums(launch: Launch, start: int | Int64s, size: int) -> Int64s:
    """It adds to that many zeros, or to the sums given."""
    sums = cupy.zeros(start, "int64") if isinstance(start, int) else start
    launch(_blocks(size), sums.view("uint64"))
    return sums


def float_sums(launch: Launch, n: int, size: int) -> Floats:
    cleared = cupy.zeros(3 * n, "uint64")  # at once, since the host takes longer over a small sum than the card
    sums = cleared[:n]
    arrays = cleared[2 * n :].view("int32"), cleared[n : 2 * n], sums
    if max(n, size) <= RUN * block_size():
        launch(1, n, np.int32(SURVEY | ADD | CONVERT), *arrays)
    else:
        for stage, blocks in ((SURVEY, _blocks(size)), (ADD, _blocks(size)), (CONVERT, blocks_for(n))):
            launch(blocks, n, np.int32(stage), *arrays)
    return sums.view("float64")


def totals(count: int, threads: int) -> tuple[int, Totals]:
    """The blocks and the last arguments for a kernel that ends in `add_up_blocks`, with this many sums."""
    blocks = blocks_for(max(threads, 1), SUMMING_BLOCKS)
    return blocks, Totals(cupy.empty(count * blocks), cupy.zeros(1, "uint32"), cupy.empty(count))


def _blocks(size: int) -> int:
    return blocks_for(-(-size // RUN))
