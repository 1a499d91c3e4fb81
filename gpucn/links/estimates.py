"""`estimate_pairs`: Ribeiro's estimates of the common neighbours of all pairs, from samples."""

from collections.abc import Iterator
from typing import Any, Unpack

from gpucn import arguments, progress
from gpucn.errors import log, option
from gpucn.given import Given, GraphOptions
from gpucn.io.records import available_memory, check_rows
from gpucn.kernels import Array, Edges, runs
from gpucn.kernels.edges import pair_keys, split_keys
from gpucn.links.sample_sizes import population, samples_for
from gpucn.sampling.alias import alias_table
from gpucn.sampling.draws import draws_of
from gpucn.sampling.streams import Rng, seed_from, step_key

BATCH = 1 << 21  # hits at a time

Hits = Iterator[tuple[Array, Array]]  # batches of pair keys, with how often each was hit


def estimate_pairs(
    graph: Any,
    *,
    epsilon: float | None = None,
    samples: int | None = None,
    delta: float = 0.1,
    threshold: float | None = None,
    sampler: str = "wedge",
    normalized: bool = False,
    bound: str = "proven",
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """Estimate the common neighbours t of all pairs, without bias. Weights are ignored.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    epsilon, samples
        The accuracy, or else the number of draws.
    delta
        The chance that some pair misses the accuracy.
    threshold
        Without one, each estimate is within `epsilon` of t. With one, it is within epsilon·max(t, threshold).
    sampler : {"wedge", "edge", "vertex"}
        What is drawn. A wedge (a node with two of its neighbours) hits one pair, so memory is bounded by
        the samples. An edge or a vertex hits many.
    normalized
        Take the estimates, `threshold` and an additive `epsilon` as shares of the sampler's scale, not as
        counts. The scale is the number of wedges, half the edges, or the nodes.
    bound : {"proven", "heuristic"}
        The sizes of Hoeffding's and Bernstein's bounds, or the smaller ones of Ribeiro's thesis,
        which guarantee nothing.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    frame[source, target, estimate]
        Each pair that was hit, in node order. The others are estimated as 0.

    See Also
    --------
    pair_sample_size, min_threshold, all_pairs

    Examples
    --------
    >>> estimate_pairs([(0, 1), (1, 2)], samples=1, rng=0)["estimate"].tolist()
    [1.0]
    """
    arguments.exactly_one(epsilon=epsilon, samples=samples)
    seed, given = seed_from(rng), Given(graph, **options)

    def work(edges: Edges) -> tuple[Array, Array, Array]:
        drawn_from = population(edges, sampler)
        if epsilon is None:
            count = arguments.whole("samples", samples, least=1)
        else:
            count = samples_for(drawn_from, epsilon, delta, threshold, normalized, bound)
        if count >= drawn_from.size > 0:
            log.warning(
                "%s samples of %s %ss cost more than counting exactly with %s",
                *(f"{count:,}", f"{drawn_from.size:,}", sampler, option("all_pairs()")),
            )
        key = step_key(seed, "pairs")
        keys, hits = _added_up(edges, _SAMPLERS[sampler](edges, count, key) if drawn_from.pairs else iter(()))
        return *split_keys(keys), hits * ((1 if normalized else drawn_from.scale) / count)

    u, v, estimates = given.run(work)
    return given.frame({"source": u, "target": v}, estimate=estimates)


def _wedges(edges: Edges, count: int, key: int) -> Hits:
    """A centre in proportion to its wedges, then two distinct neighbours."""
    degree, rows = edges.degrees(), edges.rows
    for draws in draws_of((degree * (degree - 1)).astype("float64"), count, key):
        size, start = degree.take(draws.item), rows.indptr.take(draws.item)
        first, second = draws.below(size, 0), draws.below(size - 1, 1)
        ends = (rows.indices.take(start + place) for place in (first, second + (second >= first)))
        yield runs.totals_by_key(pair_keys(*ends))


def _vertices(edges: Edges, count: int, key: int) -> Hits:
    """A vertex hits every pair of its neighbours: the paths through it."""
    drawn = alias_table(edges.xp.ones(edges.n)).tally(count, key)
    return _paths(edges, drawn.take(edges.rows.indices), later_only=True)


def _edges(edges: Edges, count: int, key: int) -> Hits:
    """An edge hits the pairs of each of its ends with the other's neighbours: the paths that start along it."""
    drawn = alias_table(edges.xp.ones(len(edges))).tally(count, key)
    return _paths(edges, edges.per_entry(drawn), later_only=False)


def _paths(edges: Edges, times: Array, later_only: bool) -> Hits:
    """The ends of the two-step paths, each as often as `times` says of its first entry."""
    rows = edges.rows
    reach = runs.run_sums(edges.degrees().take(rows.indices) * (times > 0), rows.indptr)
    nodes = edges.xp.flatnonzero(reach)
    reach = reach.take(nodes)
    for batch in progress.track("Sampling pairs", list(runs.batches(edges.xp.minimum(reach, edges.n), BATCH))):
        u, v, hits = edges.kernels.two_hop_sums(rows, nodes[batch], reach[batch], times, 1, later_only)
        yield pair_keys(u, v), hits


def _added_up(edges: Edges, batches: Hits) -> tuple[Array, Array]:
    xp, free = edges.xp, available_memory()
    parts = [(xp.zeros(0, "int64"), xp.zeros(0, "int64"))]

    def merged() -> tuple[Array, Array]:
        return runs.totals_by_key(*map(xp.concatenate, zip(*parts)))

    for part in batches:
        parts.append(part)
        if (pending := sum(len(keys) for keys, _ in parts)) > 2 * len(parts[0][0]) + BATCH:
            check_rows(pending, f"take fewer {option('samples')}, or use {option('sampler', 'wedge')}", free)
            parts = [merged()]
    return merged()


_SAMPLERS = {"wedge": _wedges, "vertex": _vertices, "edge": _edges}
