"""Exact resistances on the host, where an order of elimination keeps memory linear in the edges."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from gpucn.base.errors import log
from gpucn.core import Array, Edges, to_host
from gpucn.core.edges import pair_keys, split_keys
from gpucn.core.segments import first_of_run
from gpucn.spectral.elimination import eliminate, eliminated_resistances, pushed_resistances
from gpucn.structure.locality import renumbered

SMALL_NODES = 3000  # always exact: at worst 4.5 million links
TRIED_NODES = 6000  # up to here an order is quick to find whatever the graph
LINKS_PER_EDGE = 40
HUB_DEGREE = 10  # times the mean degree
MOST_HUBS = 1000
PUSHED_PAIRS, PUSHED_SPREAD = 256, 1e9  # the most pairs, and ratio of two weights, for `pushed_resistances`
WITHOUT_WAY_BACK = 8  # times as much work fits in the same time


def exact_resistances(edges: Edges, u: Array, v: Array, most_work: float) -> Array | None:
    """The resistances of pairs of distinct nodes within components, or None if they would cost too much."""
    n = edges.n
    most_links = link_limit(edges)
    if edges.device != "cpu":
        if n > TRIED_NODES:  # not worth the copy: the GPU solves quickly
            return None
        log.info("exact resistances have no GPU form, so they run on the host")
    edges = edges.to("cpu")
    u = to_host(u)
    v = to_host(v)
    most_work = np.inf if n <= SMALL_NODES else most_work
    if len(u) <= PUSHED_PAIRS and edges.weights().max() <= PUSHED_SPREAD * edges.weights().min():
        return _of_few_pairs(edges, u, v, most_links, most_work)
    keys = np.sort(np.concatenate([edges.keys(), pair_keys(u, v)]))
    keys = keys[first_of_run(keys)]
    pattern = edges if len(keys) == len(edges) else Edges(n, *split_keys(keys))
    if (position := elimination_order(pattern, most_links)) is None:
        return None
    keys = np.sort(pair_keys(position[pattern.u], position[pattern.v]))
    w = np.zeros(len(keys))
    w[np.searchsorted(keys, pair_keys(position[edges.u], position[edges.v]))] = edges.weights()
    found = eliminated_resistances(n, *split_keys(keys), w, most_links, most_work)
    return None if found is None else found[np.searchsorted(keys, pair_keys(position[u], position[v]))]


def _of_few_pairs(edges: Edges, u: Array, v: Array, most_links: int, most_work: float) -> Array | None:
    """They add no links, and need no resistance but their own."""
    if (position := elimination_order(edges, most_links)) is None:
        return None
    ordered = renumbered(edges, position.astype(np.int32))
    found = eliminate(
        edges.n, edges.n, ordered.u, ordered.v, ordered.weights(), most_links, WITHOUT_WAY_BACK * most_work
    )
    return None if found is None else pushed_resistances(found, position[u], position[v])


def link_limit(edges: Edges) -> int:
    """The most links that an elimination may make."""
    return max(SMALL_NODES**2 // 2, LINKS_PER_EDGE * len(edges))


def elimination_order(pattern: Edges, most_links: int) -> Array | None:
    """Each node's position in a minimum-degree order, or None if the graph has no small separators.

    Finding that order takes minutes on a large graph that mixes well. Its bandwidth, which bounds its
    separators, gives such a graph away in linear time. A few hubs would widen any band, so they are set aside first,
    and eliminated last.
    """
    if pattern.n <= TRIED_NODES:
        return _minimum_degree(pattern)
    degree = pattern.degrees()
    is_hub = degree > max(HUB_DEGREE * degree.mean(), np.sort(degree)[-MOST_HUBS - 1])
    rest = pattern.subset(np.flatnonzero(~(is_hub[pattern.u] | is_hub[pattern.v])), None)
    if int(rest.degrees().max()) ** 2 > 2 * most_links:
        return None
    rank = np.argsort(reverse_cuthill_mckee(rest.matrix(np.ones(2 * len(rest))), symmetric_mode=True))
    if int(np.abs(rank[rest.u] - rank[rest.v]).max(initial=0)) ** 2 > 2 * most_links:
        return None
    return np.argsort(np.argsort(_minimum_degree(rest) + np.int64(pattern.n) * is_hub))


def _minimum_degree(pattern: Edges) -> Array:
    matrix = pattern.matrix(np.full(2 * len(pattern), 1e-12))
    # SciPy offers the ordering only as part of a factorisation. This one drops everything off the diagonal.
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return spilu(sp.csc_array(matrix + sp.eye_array(pattern.n)), drop_tol=0.5, fill_factor=1, **options).perm_c
