"""Dense algebra on stacks of float64 blocks, as formulas. It is not cuBLAS, which takes long to load."""

import cupy
import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import put_row, take, take_row, while_loop
from gpucn.core import Floats, to_host
from gpucn.core.passes import PROBES

ROWS_PER_SUM = 128  # of a Gram matrix's partial sum


def block_gram(blocks: Floats, y: Floats, mass: Floats | None) -> Floats:
    count, n, _ = blocks.shape
    columns = count * PROBES
    items = cupy.arange(-(-n // ROWS_PER_SUM) * columns, dtype="int64")
    column, first_rows = items % columns, items // columns * ROWS_PER_SUM
    offsets = column // PROBES * (n * PROBES) + column % PROBES
    partial = cupy.empty(len(items) * PROBES, "float64")
    stops = cupy.minimum(first_rows + ROWS_PER_SUM, n)
    _gram_row(items, offsets, first_rows, stops, blocks.reshape(-1), y.reshape(-1), mass, partial)
    return to_host(partial.reshape((-1, columns, PROBES)).sum(axis=0))


def mix_blocks(blocks: Floats, mix: Floats, out: Floats) -> None:
    rows, mixed = cupy.arange(blocks.shape[1], dtype="int64"), cupy.empty(out.shape, "float64")
    for target, shares in enumerate(np.hsplit(mix, len(out))):
        _mix_row(rows, blocks.reshape(-1), len(rows), cupy.asarray(shares.ravel()), len(mix), mixed[target].reshape(-1))
    out[:] = mixed


@formula()
def _gram_row(
    item: int, offset: int, first: int, stop: int, /, x: Floats, y: Floats, mass: Floats, out: Floats
) -> None:
    def add(row: int, *sums: float) -> tuple[float, ...]:
        factor = take(x, offset + PROBES * row) * take(mass, row)
        return row + 1, *(total + factor * value for total, value in zip(sums, take_row(y, row)))

    put_row(out, item, list(while_loop(lambda row, *_: row < stop, add, first, *[0.0] * PROBES)[1:]))


@formula()
def _mix_row(row: int, /, blocks: Floats, n: int, mix: Floats, sources: int, out: Floats) -> None:
    def add(source: int, *sums: float) -> tuple[float, ...]:
        column = source & PROBES - 1
        value = take(blocks, (source - column) * n + PROBES * row + column)
        return source + 1, *(total + value * share for total, share in zip(sums, take_row(mix, source)))

    put_row(out, row, list(while_loop(lambda source, *_: source < sources, add, 0 * row, *[0.0] * PROBES)[1:]))
