"""Common neighbours by their definition, A∘A², in blocks of rows, on SciPy and CuPy alike.

This is the cross-check for the kernels, and it needs no compiler. Neither library has a masked
product, so each block's product is formed in full, and blocks are cut to keep memory linear in the
edges. An edge is counted in the row of its end of higher degree. Each row of the product is still
needed in full, but a row that counts no edge, such as a leaf of a star, is skipped.
"""

from typing import Any

from gpucn.base import progress
from gpucn.base.errors import WrongResult
from gpucn.core import Array, Edges, segments, to_host
from gpucn.core.chunks import batches
from gpucn.core.edges import pair_keys

FLOAT32_INTEGERS = 2**24
LEAST_BLOCK_WORK = 10**6


def count(edges: Edges) -> Array:
    """The number of common neighbours of each edge, as int32."""
    xp = edges.xp
    counts = xp.zeros(len(edges), "int32")
    if not len(edges):
        return counts
    degree = edges.degrees()
    owner = xp.where(degree.take(edges.u) >= degree.take(edges.v), edges.u, edges.v)
    owners = xp.flatnonzero(segments.histogram(owner, edges.n))
    dtype = "float32" if int(degree.max()) + 1 < FLOAT32_INTEGERS else "float64"  # CuPy has no integer data
    matrix = edges.matrix(xp.ones(2 * len(edges), dtype))
    keys = edges.keys()

    # A row's work is the sum of its neighbours' degrees.
    work = to_host(segments.segment_sums(degree.take(edges.csr.indices), edges.csr.indptr).take(owners))
    limit = edges.backend.product_limit(max(LEAST_BLOCK_WORK, 8 * len(edges)))
    for batch in progress.track("Counting", batches(work, max(limit, 1))):
        nodes = owners[batch]
        entries = _masked_product(matrix[nodes], matrix, int(work[batch].sum())).tocoo()
        positions = xp.searchsorted(keys, pair_keys(nodes.take(entries.row), entries.col))
        counts[positions] = entries.data.astype("int32") - 1  # an edge found twice has one value
    return counts


def _masked_product(block: Any, matrix: Any, work: int) -> Any:
    """(B A)∘B + B. The added B keeps the edges without a triangle, which `multiply` would drop."""
    product = block @ matrix
    # A large product in cuSPARSE can come back as zeros with no error. Its entries must sum to the work.
    total = float(product.data.sum(dtype="float64"))
    if total != work:
        raise WrongResult(f"a sparse product of {work:,} multiplications sums to {total:,.0f}")
    return product.multiply(block) + block
