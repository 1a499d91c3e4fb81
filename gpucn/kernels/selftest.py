"""Run each pass on the GPU and on the CPU, on a tiny graph, and compare."""

from collections.abc import Callable
from functools import cache

import numpy as np

from gpucn.kernels.edges import Edges
from gpucn.kernels.forest import priority_of
from gpucn.kernels.formulas import int64, log, maximum, scatter, sqrt, take, uint64
from gpucn.kernels.interface import PROBES, Array, Search, to_host
from gpucn.kernels.mixing import mix

CLIQUE, LEAVES = 24, 1040


@cache
def sample() -> Edges:
    """Two hubs over many leaves, a clique and an isolated node: rows for threads, warps and blocks."""
    linked = np.zeros((CLIQUE + LEAVES + 1,) * 2, bool)
    linked[:CLIQUE, :CLIQUE] = linked[:2, :-1] = True
    u, v = (end.astype(np.int32) for end in np.nonzero(np.triu(linked, 1)))
    return Edges(len(linked), u, v, np.random.default_rng(0).lognormal(0, 1, len(u)))


def _tally(edges: Edges) -> list[Array]:
    keep, alias = (edges.v.astype("int64") % size for size in (256, 50))
    return [edges.kernels.tally(keep, alias, 256, 5000, 2**63 + 5)]


def _partial_counts(edges: Edges) -> list[Array]:
    hits = edges.kernels.sample_hits(edges, edges.weights().view("uint64"), 5)
    # Where the degrees tie, each device samples an end of its own choice.
    uneven = edges.degrees().take(edges.u) != edges.degrees().take(edges.v)
    return [edges.kernels.count_up_to(edges, edges.v % 40), hits * uneven]


def _intersections(edges: Edges) -> list[Array]:
    kernels, rows, a, b = edges.kernels, edges.rows, edges.v[::40], edges.u[::40]
    nodes, terms, reach = edges.v[:3], edges.degrees(), edges.xp.full(3, 2 * len(edges), "int64")
    return [
        kernels.shared_sums(rows, terms, a, b),
        kernels.shared_sums(rows, edges.weights(), a, b, a // 2),
        *kernels.meet(rows, rows, a, b),
        *kernels.best_two_hops(rows, nodes, reach, Search(terms.take(rows.indices), 0, 4, later_only=False, floor=0.0)),
        *kernels.two_hop_sums(rows, nodes, reach, rows.indices % 3, 3, later_only=True),
    ]


def _vectors(edges: Edges) -> list[Array]:
    kernels, w, results = edges.kernels, edges.per_entry(edges.w), []
    for width in (1, 16):
        x = kernels.signed_currents(edges.rows, edges.weights().view("uint64").astype("uint32"), w, width)
        image = kernels.laplacian_product(edges.rows, w, x)
        results += [x, image, kernels.column_dots(x, image), kernels.squared_gaps(edges.u, edges.v, x)]
    return results


def _probes(edges: Edges) -> list[Array]:
    kernels, xp = edges.kernels, edges.xp
    at_u, at_v = (1 / (end + 9.0) for end in (edges.u, edges.v))
    at_u, at_v = at_u.astype("float32"), at_v.astype("float32")
    x = kernels.probe_currents(edges.rows, 0, edges.weights().view("uint64").astype("uint32"), at_u, at_v)
    image, total, step = kernels.probe_block(edges.n), kernels.probe_block(edges.n), xp.arange(PROBES) / 50.0
    dots = kernels.probe_product(edges.rows, 0, edges.per_entry(at_u * at_v), 1.5, x, image)
    squares = kernels.probe_descend(x, image, step)
    kernels.probe_turn(total, image, x, step, 1 - step)
    return [dots, squares, x, image, total, kernels.probe_gaps(edges.u, edges.v, at_u, at_v, x)]


@scatter
def _mixed(u: Array, v: Array, w: Array, /, values: Array) -> tuple[Array, ...]:
    other = int64(mix(uint64(v)) >> np.uint64(60))
    return other, log(maximum(w, 0.5)), u, sqrt(take(values, v)) / (u + 1)


def _regrouped(edges: Edges) -> list[Array]:
    return [column for group in edges.kernels.regroup(edges.v % 4, 3, edges.u, edges.w) for column in group]


PASSES: dict[str, Callable[[Edges], list[Array]]] = {
    "rows": lambda edges: list(edges.rows),
    "count": lambda edges: [edges.counts()],
    "partial counts": _partial_counts,
    "intersections": _intersections,
    "detours": lambda edges: [edges.kernels.detours(edges, edges.weights())],
    "sums at nodes": lambda edges: [edges.sum_at_nodes(edges.weights() - 2)],
    "Borůvka step": lambda edges: [edges.kernels.best_edges(edges.n, edges.u, edges.v, priority_of(edges.w))],
    "formulas": lambda edges: [_mixed(edges.n, edges.u, edges.v, edges.w, edges.w)],
    "regrouping": _regrouped,
    "alias draws": _tally,
    "blocks of vectors": _vectors,
    "probes": _probes,
}


def compare(compute: Callable[[Edges], list[Array]]) -> None:
    """Raise unless `compute` gives the same on both devices: exactly for integers, closely for floats."""
    for found, wanted in zip(map(to_host, compute(sample().to("gpu"))), compute(sample()), strict=True):
        slack = 1e-4 * np.abs(wanted).max() if wanted.dtype.kind == "f" else 0
        if found.shape != wanted.shape or not (np.abs(found.astype(float) - wanted) <= slack).all():
            raise ArithmeticError("the GPU's result differs from the CPU's")


@cache
def first_failure() -> str | None:
    """What went wrong in the first pass that failed, or None. It runs once in a process.

    Running out of memory says nothing about the kernels, so that is raised and not remembered.
    """
    for name, compute in PASSES.items():
        try:
            compare(compute)
        except MemoryError:
            raise
        except Exception as error:  # a compiler, driver or library fault can be of any kind
            return f"{name}: {type(error).__name__}: {error}"
    return None
