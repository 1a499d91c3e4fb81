"""Random graphs."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np

from gpucn.base import arguments, progress
from gpucn.base.errors import UsageError, holding_warnings, option
from gpucn.core import Array, Edges
from gpucn.core.memory import check_size
from gpucn.graph import Graph, from_records
from gpucn.model.matrices import to_sparse
from gpucn.model.records import Records
from gpucn.sampling.streams import Rng, generator, seed_from


@progress.job
def girg(
    n: int, *, scale: float = 1.0, beta: float = 2.5, gamma: float = 2.0, dimension: int = 3, rng: Rng = None
) -> Graph:
    """A geometric inhomogeneous random graph: clustered, with power-law degrees, like a social network.

    Node i = 1..n, numbered from 0 in the result, has the weight v_i = scale·(n/i)^(1/(beta - 1)) and a
    uniform position on the unit torus. A pair is an edge with probability
    min(1, (v_i v_j / (Σv · distance^dimension))^gamma), where the distance is the largest over the axes.
    The defaults are those of Le (2021), Table 1, and give a mean degree near 45.

    In a few dimensions the time is near the number of edges. In many it is quadratic in n.

    Examples
    --------
    >>> girg(1000, rng=0).n_nodes
    1000
    """
    from gpucn.generators.geometric import girg_edges

    n, dimension = arguments.whole("n", n, least=1), arguments.whole("dimension", dimension, least=1)
    if arguments.number("beta", beta) < 1.1:
        raise UsageError(f"{option('beta', beta)} must be at least 1.1")
    check_size(n, min(n * n // 2, round(n * arguments.positive("scale", scale) * 2 ** min(dimension, 40))))
    weight = _power_law(n, scale, beta)
    random = generator(rng)
    u, v = girg_edges(weight, random.random((n, dimension)), arguments.positive("gamma", gamma), seed_from(random))
    return from_records(Records(np.arange(n), u, v, None), "max")


@progress.job
def inhomogeneous(p: Any, n: int | None = None, *, rng: Rng = None) -> Graph:
    """Each pair i < j is an edge independently, with probability p[i, j].

    `p` is a symmetric dense or sparse matrix, or one number for all pairs of `n` nodes. The time is that of
    reading a matrix, or near the number of edges for one number.

    Examples
    --------
    >>> inhomogeneous(1.0, 5).n_edges
    10
    """
    if n is not None:
        return planted_partition([arguments.whole("n", n)], p, 0, rng=rng)
    chances = _chances(p)
    kept = np.flatnonzero(generator(rng).random(len(chances)) < chances.weights())
    return Graph._of(np.arange(chances.n), chances.subset(kept, None))


def alpha_bounds(p: Any) -> tuple[float, float, float]:
    """Bounds B, 2B and 5B on the alpha of `inhomogeneous(p)`, for a matrix p.

    With B = (1/n) Σ 2p/(p² + 2) over the pairs, where p² is the matrix square, the mean of alpha lies between
    the first two. The last holds with high probability, but only asymptotically (Le 2021, Theorem 5).

    Examples
    --------
    >>> [round(bound, 3) for bound in alpha_bounds(np.full((4, 4), 0.5))]
    [0.6, 1.2, 3.0]
    """
    chances = _chances(p)
    total = 0.0
    matrix = to_sparse(chances)
    step = max(1, 10**7 // max(chances.n, 1))  # rows of the square at a time
    for start in range(0, chances.n, step):
        block = matrix[start : start + step]
        rows, columns = block.nonzero()
        if len(rows):
            total += float((block.data / ((block @ matrix)[rows, columns] + 2)).sum()) / chances.n
    return total, 2 * total, 5 * total


@progress.job
def block_model(
    n: int = 1000, *, shares: Sequence[float] = (1 / 3, 1 / 3, 1 / 3), ratio: float = 0.1, rng: Rng = None
) -> Graph:
    """Le's latent-space block model: almost complete blocks, with consecutive nodes, and uniform links between them.

    Each block is a `girg` with scale 1, gamma 1, beta 3 and dimension 10. The expected number of edges
    between blocks is `ratio` times that within them. The graph is dense, so the time is quadratic in n.

    Examples
    --------
    >>> block_model(60, shares=(0.25, 0.75), ratio=0, rng=0).n_nodes
    60
    """
    n = arguments.whole("n", n, least=1)
    random = generator(rng)
    if (
        abs(sum(arguments.positive("shares", share) for share in shares) - 1) > 1e-6
        or arguments.number("ratio", ratio) < 0
    ):
        raise UsageError(f"{option('shares')} must add up to 1, and {option('ratio')} must not be negative")
    check_size(n, 3 * n * n)
    starts = np.rint(n * np.cumsum([0, *shares])).astype(int)
    p = np.full((n, n), np.nan)
    for start, stop in pairwise(starts.tolist()):
        weight = _power_law(stop - start, 1, 3)
        distance = np.zeros((stop - start,) * 2)
        for axis in random.random((10, stop - start)):
            gap = np.abs(axis - axis[:, None])
            np.maximum(distance, np.minimum(gap, 1 - gap), out=distance)
        np.fill_diagonal(distance, np.inf)
        p[start:stop, start:stop] = np.minimum(1, np.outer(weight, weight) / weight.sum() / distance**10)
    across = np.isnan(p)
    p[across] = min(1, ratio * np.nansum(p) / max(across.sum(), 1))
    return inhomogeneous(p, rng=random)


@progress.job
def planted_partition(sizes: Sequence[int], inside: float, across: float, *, rng: Rng = None) -> Graph:
    """Communities of these sizes, with consecutive nodes. Each pair is an edge independently.

    Parameters
    ----------
    inside, across
        The chance of an edge within a community, and between two.

    Examples
    --------
    >>> planted_partition([4, 3], 1.0, 0.0).n_edges
    9
    """
    sizes = [arguments.whole("sizes", size) for size in sizes]
    for name, chance in (("inside", inside), ("across", across)):
        if not 0 <= arguments.number(name, chance) <= 1:
            raise UsageError(f"{option(name, chance)} must be a chance, from 0 to 1")
    n = sum(sizes)
    starts = np.cumsum([0, *sizes])
    random = generator(rng)
    check_size(n, round(across * n**2 / 2 + inside * sum(size**2 for size in sizes)))
    ends = [np.zeros((2, 0), np.int32)]
    for first, second in combinations_with_replacement(range(len(sizes)), 2):
        cells = sizes[first] * sizes[second]
        chosen = random.choice(cells, random.binomial(cells, inside if first == second else across), replace=False)
        u, v = np.divmod(chosen, max(sizes[second], 1)) + starts[[first, second], None]
        ends.append(np.array([u[u < v], v[u < v]], np.int32))
    u, v = np.concatenate(ends, axis=1)
    return from_records(Records(np.arange(n), u, v, None), "max")


@progress.job
def rmat(
    scale: int, edge_factor: float = 16, *, a: float = 0.57, b: float = 0.19, c: float = 0.19, rng: Rng = None
) -> Graph:
    """An R-MAT graph, with the skewed degrees of the Graph 500 benchmark by default.

    Parameters
    ----------
    scale
        The graph has 2**scale nodes, numbered in random order. Many are isolated.
    edge_factor
        Pairs drawn for each node. Loops and repeats are dropped, so there are fewer edges.
    a, b, c
        The chances that a pair falls in the upper left, upper right and lower left quarter of the
        matrix, at every level.

    References
    ----------
    D. Chakrabarti, Y. Zhan and C. Faloutsos (2004), "R-MAT: a recursive model for graph mining".

    Examples
    --------
    >>> rmat(10, rng=0).n_nodes
    1024
    """
    n = 2 ** min(arguments.whole("scale", scale), 64)
    pairs = round(arguments.positive("edge_factor", edge_factor) * n)
    if min(a, b, c) < 0 or not a + b + c <= 1:
        raise UsageError(f"{option('a')}, {option('b')} and {option('c')} must be chances that add up to at most 1")
    check_size(n, pairs)
    random = generator(rng)
    u, v = np.zeros((2, pairs), np.int32)
    for level in range(int(scale)):
        x = random.random(pairs, np.float32)
        lower = x >= a + b
        u |= lower.astype(np.int32) << level
        v |= ((x >= a) ^ lower ^ (x >= a + b + c)).astype(np.int32) << level
    shuffled = random.permutation(n).astype(np.int32)
    return from_records(Records(np.arange(n), shuffled[u], shuffled[v], None), "max")


def _power_law(n: int, scale: float, beta: float) -> Array:
    return scale * (n / np.arange(1, n + 1)) ** (1 / (beta - 1))


def _chances(p: Any) -> Edges:
    """The pairs of a matrix of probabilities, with those as their weights."""
    if not hasattr(p, "shape") and not isinstance(p, list):
        raise UsageError(f"one probability for all pairs needs {option('n')}")
    matrix = np.array(p) if isinstance(p, list) else p
    with holding_warnings():  # the diagonal is ignored, and a zero is a probability like any other
        chances = Graph(matrix, merge="max")._edges
    if len(chances) and (abs(matrix - matrix.T).max() > 1e-12 or matrix.min() < 0 or chances.weights().max() > 1):
        raise UsageError("the probabilities must be symmetric, and from 0 to 1")
    return chances
