"""The launcher of truss.cu."""

import cupy
import numpy as np

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.cuda.selection import flatnonzero
from gpucn.backends.selftest import tested_by
from gpucn.base import progress
from gpucn.core import CSR, Int32s

STAYING = np.int32(2**31 - 1)  # as in truss.cu
BLOCK = 1024  # the most warps for a block that peels alone


@tested_by("trusses")
def truss_numbers(csr: CSR, u: Int32s, v: Int32s, counts: Int32s) -> Int32s:
    graph = *csr, packed(u, "int32"), packed(v, "int32")
    support, numbers = counts.astype("int32"), cupy.full(len(u), 2, "int32")
    leaves_in = cupy.where(counts > 0, STAYING, np.int32(-1))
    listed = flatnonzero(counts > 0)  # these include all that remain
    total = len(listed)
    queue, state = cupy.empty(total, "uint32"), cupy.zeros(4, "uint32")
    least = state[3:].view("int32")  # beside the state, so that one wait brings both
    head = round_ = 0
    with progress.task("Peeling", total) as report:
        while head < total:
            if 2 * (total - head) < len(listed):
                listed = listed[leaves_in.take(listed) == STAYING]
            least[:] = STAYING
            remaining = blocks_for(len(listed)), listed, len(listed), leaves_in, support, least
            launch("truss.find_level", *remaining)
            launch("truss.open_level", *remaining, np.int32(round_), queue, state)
            tail, _, _, level = state.tolist()
            while head < tail:
                now = np.int32(level), np.int32(round_), head, tail
                blocks = blocks_for(32 * (tail - head), block=BLOCK)
                launch("truss.peel", blocks, *graph, *now, leaves_in, support, numbers, queue, state, block=BLOCK)
                tail, head, round_, _ = state.tolist()
            report(head)
    return numbers
