"""Common neighbours by their definition, A∘A², in blocks of rows, on SciPy and CuPy alike.

This is the cross-check for the kernels, and it needs no compiler. Neither library has a masked
product, so each block's product is formed in full, and blocks are cut to keep memory linear in the
edges. An edge is counted in the row of its end of higher degree. Each row of the product is still
needed in full, but a row that counts no edge, such as a leaf of a star, is skipped.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from gpucn import progress
from gpucn.kernels import runs
from gpucn.kernels.edges import Edges, pair_keys
from gpucn.kernels.interface import Array, to_host

FLOAT32_INTEGERS = 2**24
LEAST_BLOCK_WORK = 10**6


class ProductError(RuntimeError):
    """The sparse library returned a wrong product."""


def count(edges: Edges) -> Array:
    """The number of common neighbours of each edge, as int32."""
    xp = edges.xp
    counts = xp.zeros(len(edges), "int32")
    if not len(edges):
        return counts
    degree = edges.degrees()
    owner = xp.where(degree.take(edges.u) >= degree.take(edges.v), edges.u, edges.v)
    owners = xp.flatnonzero(xp.bincount(owner, minlength=edges.n))
    dtype = "float32" if int(degree.max()) + 1 < FLOAT32_INTEGERS else "float64"  # CuPy has no integer data
    matrix = edges.matrix(xp.ones(2 * len(edges), dtype))
    keys = edges.keys()

    # A row's work is the sum of its neighbours' degrees.
    work = to_host(runs.run_sums(degree.take(edges.rows.indices), edges.rows.indptr).take(owners))
    limit = min(edges.kernels.product_limit(), max(LEAST_BLOCK_WORK, 8 * len(edges)))
    for start, stop in progress.track("Counting", list(pairwise(_cuts(work, limit)))):
        nodes = owners[start:stop]
        entries = _masked_product(matrix[nodes], matrix, int(work[start:stop].sum())).tocoo()
        positions = xp.searchsorted(keys, pair_keys(nodes.take(entries.row), entries.col))
        counts[positions] = entries.data.astype("int32") - 1  # an edge found twice has one value
    return counts


def _cuts(work: Array, limit: int) -> list[int]:
    """Cut the rows into blocks of at most `limit` work, or of one row."""
    done = runs.offsets(work)
    cuts = [0]
    while cuts[-1] < len(work):
        cuts.append(max(cuts[-1] + 1, int(np.searchsorted(done, done[cuts[-1]] + limit, side="right")) - 1))
    return cuts


def _masked_product(block: Any, matrix: Any, work: int) -> Any:
    """(B A)∘B + B. The added B keeps the edges without a triangle, which `multiply` would drop."""
    product = block @ matrix
    # A large product in cuSPARSE can come back as zeros with no error. Its entries must sum to the work.
    total = float(product.data.sum(dtype="float64"))
    if total != work:
        raise ProductError(f"a sparse product of {work:,} multiplications sums to {total:,.0f}")
    return product.multiply(block) + block
