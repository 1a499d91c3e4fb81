"""Random graphs."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from gpucn import arguments
from gpucn.errors import UsageError, option
from gpucn.graph import Graph, from_records
from gpucn.io.records import Records, check_size
from gpucn.sampling.streams import Rng, generator, seed_from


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
    from gpucn.kernels.cpu.girg import girg_edges

    n, dimension = arguments.whole("n", n, least=1), arguments.whole("dimension", dimension, least=1)
    if arguments.number("beta", beta) < 1.1:
        raise UsageError(f"{option('beta', beta)} must be at least 1.1")
    check_size(n, min(n * n // 2, round(n * arguments.positive("scale", scale) * 2 ** min(dimension, 40))))
    weight, random = scale * (n / np.arange(1, n + 1)) ** (1 / (beta - 1)), generator(rng)
    u, v = girg_edges(weight, random.random((n, dimension)), arguments.positive("gamma", gamma), seed_from(random))
    return from_records(Records(np.arange(n), u, v, None), "max")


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
    n, starts, random = sum(sizes), np.cumsum([0, *sizes]), generator(rng)
    check_size(n, round(across * n**2 / 2 + inside * sum(size**2 for size in sizes)))
    ends = [np.zeros((2, 0), np.int32)]
    for first, second in combinations_with_replacement(range(len(sizes)), 2):
        cells = sizes[first] * sizes[second]
        chosen = random.choice(cells, random.binomial(cells, inside if first == second else across), replace=False)
        u, v = np.divmod(chosen, max(sizes[second], 1)) + starts[[first, second], None]
        ends.append(np.array([u[u < v], v[u < v]], np.int32))
    u, v = np.concatenate(ends, axis=1)
    return from_records(Records(np.arange(n), u, v, None), "max")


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
