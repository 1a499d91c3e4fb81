"""Dense algebra on stacks of float64 blocks. It is not BLAS, whose sums depend on its threads."""

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, kernel
from gpucn.backends.cpu.simd import load, repeat64, store
from gpucn.core import Array, Floats
from gpucn.core.chunks import even_cuts
from gpucn.core.passes import PROBES

CHUNK_ROWS = 1 << 12
TILE_ROWS = 64  # of two blocks, they stay in the first-level cache


def block_gram(blocks: Floats, y: Floats, mass: Floats | None) -> Floats:
    factor = np.ones(len(y)) if mass is None else mass

    def chunk(start: int, stop: int) -> Floats:
        _add_products(start, stop, blocks, y, factor, sums := np.zeros((len(blocks) * PROBES, PROBES)))
        return sums

    return np.sum(pool.run(chunk, even_cuts(len(y), CHUNK_ROWS)), axis=0)


def mix_blocks(blocks: Floats, mix: Floats, out: Floats) -> None:
    by_block = np.ascontiguousarray(mix.reshape(len(mix), -1, PROBES).transpose(1, 0, 2))

    def scratch() -> tuple[Floats]:
        return (np.empty((len(by_block), TILE_ROWS, PROBES)),)

    pool.run(_mix, even_cuts(blocks.shape[1], CHUNK_ROWS), blocks, by_block, out, scratch=scratch)


@kernel
def _add_products(start: int, stop: int, blocks: Array, y: Array, factor: Array, sums: Array) -> None:
    """Four rows of the sums at a time, which hides the wait for each addition."""
    for tile in range(U(start), U(stop), U(TILE_ROWS)):
        for first in range(U(0), U(len(sums)), U(4)):
            block, column = first // U(PROBES), first % U(PROBES)
            a, b, c, d = load(sums, first), load(sums, first + U(1)), load(sums, first + U(2)), load(sums, first + U(3))
            for row in range(tile, min(tile + U(TILE_ROWS), U(stop))):
                values = repeat64(factor[row]) * load(y, row)
                a = a + repeat64(blocks[block, row, column]) * values
                b = b + repeat64(blocks[block, row, column + U(1)]) * values
                c = c + repeat64(blocks[block, row, column + U(2)]) * values
                d = d + repeat64(blocks[block, row, column + U(3)]) * values
            store(sums, first, a)
            store(sums, first + U(1), b)
            store(sums, first + U(2), c)
            store(sums, first + U(3), d)


@kernel
def _mix(start: int, stop: int, blocks: Array, mix: Array, out: Array, mixed: Array) -> None:
    """Four rows at a time, for the same reason. Past the end it repeats the last row."""
    n, sources, last = U(blocks.shape[1]), U(mix.shape[1]), U(stop - 1)
    for tile in range(U(start), U(stop), U(TILE_ROWS)):
        size = min(U(TILE_ROWS), U(stop) - tile)
        for target in range(U(len(mix))):
            for at in range(U(0), size, U(4)):
                row = tile + at
                a = b = c = d = repeat64(0.0)
                for source in range(sources):
                    block, column, shares = (
                        source // U(PROBES),
                        source % U(PROBES),
                        load(mix, target * sources + source),
                    )
                    a = a + repeat64(blocks[block, row, column]) * shares
                    b = b + repeat64(blocks[block, min(row + U(1), last), column]) * shares
                    c = c + repeat64(blocks[block, min(row + U(2), last), column]) * shares
                    d = d + repeat64(blocks[block, min(row + U(3), last), column]) * shares
                first = target * U(TILE_ROWS) + at
                store(mixed, first, a)
                store(mixed, first + U(1), b)
                store(mixed, first + U(2), c)
                store(mixed, first + U(3), d)
        for target in range(U(len(mix))):
            for at in range(size):
                store(out, target * n + tile + at, load(mixed, target * U(TILE_ROWS) + at))
