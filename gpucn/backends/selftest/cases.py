"""A small job for each pass. Its arguments are made by NumPy alone, so that a GPU compiles only the pass itself."""

from collections.abc import Callable
from functools import cache

import numpy as np

from gpucn.backends.similarity import JACCARD, SUM, THREE_STEP, WEIGHTED_JACCARD
from gpucn.core import CSR, Array, Edges, Floats
from gpucn.core.hashing import GOLDEN, mix
from gpucn.core.passes import KEY_LEVELS, PROBES, Backend, RowSample, TopKQuery

CLIQUE, LEAVES = 24, 1040
ROW_LENGTHS = [3, 0, 700, 40_000, 9]  # the longest spans two levels of chunk sums


def words(size: int) -> Array:
    """Random uint64 that no library's version can change."""
    return mix(np.arange(1, size + 1, dtype="uint64") * GOLDEN)


def values(size: int) -> Floats:
    """Random numbers in [0.1, 1.1)."""
    return 0.1 + (words(size) >> np.uint64(40)) / 2**24


@cache
def sample() -> Edges:
    """Two hubs over many leaves, a clique and an isolated node. It has rows for threads, warps and blocks."""
    linked = np.zeros((CLIQUE + LEAVES + 1,) * 2, bool)
    linked[:CLIQUE, :CLIQUE] = linked[:2, :-1] = True
    u, v = (end.astype(np.int32) for end in np.nonzero(np.triu(linked, 1)))
    edges = Edges(len(linked), u, v, values(len(u)))
    rows, columns = np.concatenate([v, u]), np.concatenate([u, v])
    order = np.lexsort((columns, rows))
    indptr = np.searchsorted(rows[order], np.arange(len(linked) + 1))
    return edges.with_rows(CSR(indptr, columns[order], (order % len(u)).astype("uint32")))


def _clique(power: int) -> Edges:
    """Its first rows are long even when each edge is in one row only. The `power` spreads its weights."""
    u, v = (end.astype(np.int32) for end in np.triu_indices(70, 1))
    return Edges(70, u, v, values(len(u)) ** power)


def _long_rows() -> CSR:
    """A row pass does not mind that columns repeat, so five nodes can have a hub."""
    entries = np.arange(sum(ROW_LENGTHS), dtype="uint32")
    return CSR(np.cumsum([0, *ROW_LENGTHS]), (entries % len(ROW_LENGTHS)).astype("int32"), entries)


def _partial_counts(backend: Backend, edges: Edges) -> list[Array]:
    hits = backend.sample_hits(edges.csr, edges.u, edges.v, words(len(edges)), 5)
    # Where the degrees tie, each device samples an end of its own choice.
    uneven = edges.degrees()[edges.u] != edges.degrees()[edges.v]
    return [backend.count_up_to(edges.csr, edges.u, edges.v, edges.v % 40), hits * uneven]


def _sampled_detours(backend: Backend, edges: Edges) -> list[Array]:
    csr = edges.csr
    resistance, entries = edges.weights()[csr.edge_of], np.flatnonzero(csr.edge_of % 3)
    rows = RowSample(np.searchsorted(entries, csr.indptr), entries, 1 + resistance[entries])
    rank = np.arange(edges.n, dtype="int32") % 5 + 2
    return [backend.sampled_detours(csr, edges.u, edges.v, resistance, rank, rows)]


def _shared_sums(backend: Backend, edges: Edges) -> list[Array]:
    csr, a, b = edges.csr, edges.v[::40], edges.u[::40]
    return [backend.shared_sums(csr, edges.degrees(), a, b), backend.shared_sums(csr, edges.weights(), a, b, a // 2)]


def _two_hops(backend: Backend, edges: Edges) -> list[Array]:
    csr, nodes, paths = edges.csr, edges.v[:3], np.full(3, 2 * len(edges), "int64")
    query = TopKQuery(edges.degrees()[csr.indices], SUM, 4, later_only=False, floor=0.0)
    ones = np.ones(len(csr.indices), "int8")
    weights = edges.weights()[csr.edge_of]
    strength = np.maximum(np.bincount(csr.indices, weights, edges.n), 0.1)
    by_weights = TopKQuery(weights, WEIGHTED_JACCARD, 4, later_only=True, floor=0.01)
    by_three_steps = TopKQuery(weights, THREE_STEP, 4, later_only=False, floor=0.0)
    return [
        *backend.best_two_hops(csr, nodes, paths, query),
        *backend.two_hop_sums(csr, nodes, paths, csr.indices % 3, 3, later_only=True),
        *backend.two_hop_sums(csr, nodes, paths, ones, 0.5, False, JACCARD),
        *backend.best_two_hops(csr, nodes, paths, by_weights, strength),
        *backend.best_two_hops(csr, nodes, paths, by_three_steps),
    ]


def _vectors(backend: Backend, edges: Edges) -> list[Array]:
    csr = _long_rows()
    w, ends = values(len(csr.indices)), (csr.indices[:9], csr.indices[2:11])
    results = []
    for width in (1, 16):
        x = backend.signed_currents(csr, words(len(w)).astype("uint32"), w, width)
        product = backend.laplacian_product(csr, w, x)
        results += [x, product, backend.column_dots(x, product), backend.squared_gaps(*ends, x)]
    return results


def _probes(backend: Backend, edges: Edges) -> list[Array]:
    csr = _long_rows()
    at_u, at_v = (values(2 * len(csr.indices)) / 200).astype("float32").reshape(2, -1)
    x = backend.probe_currents(csr, 0, words(len(at_u)).astype("uint32"), at_u, at_v)
    product, total = np.zeros((2, csr.n_rows, PROBES), "float32")
    alpha = np.arange(PROBES) / 50
    dots = backend.probe_product(csr, 0, at_u * at_v, 1.5, x, product)
    squares = backend.cg_update_residual(x, product, alpha)
    backend.cg_update_direction(total, product, x, alpha, 1 - alpha)
    gaps = backend.probe_gaps(csr.indices[:9], csr.indices[2:11], at_u[:9], at_v[:9], x)
    return [dots, squares, x, product, total, gaps]


def _best_edges(backend: Backend, edges: Edges) -> list[Array]:
    cluster = np.arange(edges.n, dtype="int32") // 2
    return [backend.best_edges(edges.n, edges.u, edges.v, edges.v % 7, cluster)]


def _upper_triangle(backend: Backend, edges: Edges) -> list[Array]:
    indptr, indices, _ = edges.csr
    upper, askew = backend.upper_triangle(indptr, indices), indices.copy()
    askew[-1] += 1
    assert upper is not None
    return [
        upper.u,
        upper.v,
        upper.entries,
        upper.csr.edge_of,
        np.array([backend.upper_triangle(indptr, askew) is None]),
    ]


def _searches(backend: Backend, edges: Edges) -> list[Array]:
    """Each edge points one way, at random. The devices choose labels of their own, so a component goes by its size."""
    is_turned = words(len(edges)) % np.uint64(3) == 0
    tail, head = np.where(is_turned, edges.v, edges.u), np.where(is_turned, edges.u, edges.v)
    label = backend.strong_components(edges.n, tail, head)
    total = backend.path_costs(edges.n, tail, head, edges.v % 3 * 50 + 1, np.arange(edges.n) == 5)
    return [np.bincount(label)[label], np.minimum(total, 999)]


def _selection(backend: Backend, edges: Edges) -> list[Array]:
    keys = (words(900) % np.uint64(40) * np.uint64(KEY_LEVELS // 40)).astype("uint16")
    return [backend.select_largest(keys, 333)]


def _alias_draws(backend: Backend, edges: Edges) -> list[Array]:
    keep, alias = (edges.v.astype("int64") % size for size in (256, 50))
    return [backend.count_draws(keep, alias, 256, 5000, 2**63 + 5)]


def _ranks(backend: Backend, edges: Edges) -> list[Array]:
    keys = np.round(values(len(edges.csr.indices)), 1)
    return [backend.rank_in_rows(edges.csr, keys, break_ties) for break_ties in (False, True)]


def _prefixes(backend: Backend, edges: Edges) -> list[Array]:
    """Each row is ranked in its own order, or against it."""
    csr = edges.csr
    row = np.repeat(np.arange(edges.n), csr.lengths())
    place = np.arange(len(row)) - csr.indptr[row]
    rank = np.where(row % 2, place, csr.lengths()[row] - 1 - place)
    return [backend.prefix_jaccard(csr, edges.u, edges.v, rank.astype("int32"), (place + 1).astype("int32"))]


def _trusses(backend: Backend, edges: Edges) -> list[Array]:
    counts = np.where(edges.v < CLIQUE, CLIQUE - 2, 1).astype("int32")
    counts[0] += LEAVES  # the edge between the hubs
    return [backend.truss_numbers(edges.csr, edges.u, edges.v, counts)]


CASES: dict[str, Callable[[Backend, Edges], list[Array]]] = {
    "rows": lambda backend, edges: list(backend.build_csr(edges.n, edges.u, edges.v)),
    "upper triangle": _upper_triangle,
    "degrees": lambda backend, edges: [backend.degrees(edges)],
    "count": lambda backend, edges: [backend.count(graph) for graph in (edges, _clique(1))],
    "partial counts": _partial_counts,
    "entries": lambda backend, edges: [backend.locate(edges.csr, edges.v[::9], edges.v[::9] // 2)],
    "shared sums": _shared_sums,
    "intersections": lambda backend, e: list(backend.intersect_rows(e.csr, e.csr, e.v[::40], e.u[::40])),
    "two hops": _two_hops,
    "detours": lambda backend, edges: [backend.detours(graph) for graph in (edges, _clique(1), _clique(9))],
    "sampled detours": _sampled_detours,
    "ranks": _ranks,
    "prefixes": _prefixes,
    "trusses": _trusses,
    "sums at nodes": lambda backend, e: [backend.sum_at_nodes(e.n, e.u, e.v, e.weights(), 0.5 - e.weights())],
    "best edges": _best_edges,
    "searches": _searches,
    "selection": _selection,
    "histogram": lambda backend, edges: [backend.histogram(edges.v % 50, 51)],
    "regrouping": lambda backend, edges: [group[0] for group in backend.regroup(edges.v % 3, 2, edges.weights())],
    "alias draws": _alias_draws,
    "blocks of vectors": _vectors,
    "probes": _probes,
}
