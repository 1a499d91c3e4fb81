"""`estimate_pairs`: Ribeiro's estimates of the common neighbours of all pairs, from samples."""

from collections.abc import Iterator
from typing import Any, Unpack, get_args, overload

from gpucn.base import arguments, progress
from gpucn.base.choices import Bound, PairSampler
from gpucn.base.errors import log, option
from gpucn.calls.inputs import STRUCTURE, Frame, FrameT, GraphInput, GraphOptions
from gpucn.core import Array, Edges, segments
from gpucn.core.chunks import batches
from gpucn.core.edges import pair_keys, split_keys
from gpucn.core.memory import check_result_size_on
from gpucn.links.sample_sizes import population, samples_for
from gpucn.model.residence import on_its_card
from gpucn.sampling.alias import alias_table
from gpucn.sampling.draws import draws_of
from gpucn.sampling.streams import Rng, seed_from, step_key

BATCH = 1 << 21  # hits at a time

Hits = Iterator[tuple[Array, Array]]  # batches of pair keys, with how often each was hit


@overload
def estimate_pairs(
    graph: FrameT, *, epsilon: float | None = ..., samples: int | None = ..., delta: float = ...,
    threshold: float | None = ..., sampler: PairSampler = ..., normalized: bool = ..., bound: Bound = ...,
    rng: Rng = ..., **options: Unpack[GraphOptions],
) -> FrameT: ...  # fmt: skip
@overload
def estimate_pairs(
    graph: object, *, epsilon: float | None = ..., samples: int | None = ..., delta: float = ...,
    threshold: float | None = ..., sampler: PairSampler = ..., normalized: bool = ..., bound: Bound = ...,
    rng: Rng = ..., **options: Unpack[GraphOptions],
) -> Frame: ...  # fmt: skip
@on_its_card
def estimate_pairs(
    graph: Any,
    *,
    epsilon: float | None = None,
    samples: int | None = None,
    delta: float = 0.1,
    threshold: float | None = None,
    sampler: PairSampler = "wedge",
    normalized: bool = False,
    bound: Bound = "proven",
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
    arguments.choice("bound", bound, get_args(Bound))
    seed = seed_from(rng)
    graph_input = GraphInput(graph, STRUCTURE, **options)

    def work(edges: Edges) -> tuple[Array, Array, Array]:
        drawn_from = population(edges, sampler)
        if epsilon is None:
            count = arguments.whole("samples", samples, least=1)
        else:
            count = samples_for(drawn_from, epsilon, delta, threshold, normalized, bound)
        if count >= drawn_from.size > 0:
            log.warning(
                "%s samples of %s %s cost more than counting exactly with %s",
                *(f"{count:,}", f"{drawn_from.size:,}", _PLURALS[sampler], option("all_pairs()")),
            )
        key = step_key(seed, "pairs")
        keys, hits = _added_up(edges, _SAMPLERS[sampler](edges, count, key) if drawn_from.pairs else iter(()))
        return *split_keys(keys), hits * ((1 if normalized else drawn_from.scale) / count)

    u, v, estimates = graph_input.run(work)
    return graph_input.results.same_side_frame(u, v, estimate=estimates)


def _wedges(edges: Edges, count: int, key: int) -> Hits:
    """A centre in proportion to its wedges, then two distinct neighbours."""
    degree = edges.degrees()
    csr = edges.csr
    for draws in draws_of((degree * (degree - 1)).astype("float64"), count, key):
        size, start = degree.take(draws.item), csr.indptr.take(draws.item)
        first, second = draws.below(size, 0), draws.below(size - 1, 1)
        ends = (csr.indices.take(start + place) for place in (first, second + (second >= first)))
        yield segments.sum_by_key(pair_keys(*ends))


def _vertices(edges: Edges, count: int, key: int) -> Hits:
    """A vertex hits every pair of its neighbours: the paths through it."""
    drawn = alias_table(edges.xp.ones(edges.n)).count_draws(count, key)
    return _paths(edges, drawn.take(edges.csr.indices), later_only=True)


def _edges(edges: Edges, count: int, key: int) -> Hits:
    """An edge hits the pairs of each of its ends with the other's neighbours: the paths that start along it."""
    drawn = alias_table(edges.xp.ones(len(edges))).count_draws(count, key)
    return _paths(edges, edges.per_entry(drawn), later_only=False)


def _paths(edges: Edges, times: Array, later_only: bool) -> Hits:
    """The ends of the two-step paths, each as often as `times` says of its first entry."""
    csr = edges.csr
    paths = segments.segment_sums(edges.degrees().take(csr.indices) * (times > 0), csr.indptr)
    nodes = edges.xp.flatnonzero(paths)
    paths = paths.take(nodes)
    for batch in progress.track("Sampling pairs", batches(edges.xp.minimum(paths, edges.n), BATCH)):
        u, v, hits = edges.backend.two_hop_sums(csr, nodes[batch], paths[batch], times, 1, later_only)
        yield pair_keys(u, v), hits


def _added_up(edges: Edges, hits: Hits) -> tuple[Array, Array]:
    xp = edges.xp
    advice = f"take fewer {option('samples')}, or use {option('sampler', 'wedge')}"
    pieces = [(xp.zeros(0, "int64"), xp.zeros(0, "int64"))]

    def merged() -> tuple[Array, Array]:
        return segments.sum_by_key(*map(xp.concatenate, zip(*pieces)))

    for piece in hits:
        pieces.append(piece)
        if (pending := sum(len(keys) for keys, _ in pieces)) > 2 * len(pieces[0][0]) + BATCH:
            check_result_size_on(edges.device, pending, advice)
            pieces = [merged()]
    return merged()


_PLURALS = {"wedge": "wedges", "vertex": "vertices", "edge": "edges"}
_SAMPLERS = {"wedge": _wedges, "vertex": _vertices, "edge": _edges}
