"""`sample_edges`: the published samplers, whose expected Laplacian is exactly the graph's."""

from typing import Any, Unpack

from gpucn import arguments
from gpucn.errors import UsageError, option
from gpucn.given import GraphOptions, given_anywhere
from gpucn.kernels import AnyEdges, Array, Edges, kernels_of
from gpucn.kernels.parts import Parted, each, total
from gpucn.sampling import schemes
from gpucn.sampling.inclusion import probabilities, sum_of
from gpucn.sampling.streams import Rng, edge_bits, seed_from, step_key, uniform
from gpucn.sparsification.scores import Scoring, named_scoring
from gpucn.sparsification.size import Size, one_size
from gpucn.sparsification.weights import reweighted

SCHEMES = ("draws", "coins")


def sample_edges(
    graph: Any,
    *,
    keep: float | None = None,
    edges: int | None = None,
    draws: int | None = None,
    epsilon: float | None = None,
    delta: float = 0.01,
    score: Any = "auto",
    scheme: str = "draws",
    cap: int | None = None,
    probes: int | None = None,
    threshold: float | None = None,
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """Sample edges independently in proportion to a score, and reweight them.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts, or a Dask frame to work on its cluster. The weights must be positive.
    keep, edges, draws, epsilon
        The size, by exactly one of: the mean share or the mean number of distinct edges, the number
        of draws, or the spectral error to guarantee. On most real graphs a guarantee takes nearly
        every edge; ``sparsify(max_error=...)`` measures the error instead.
    delta
        The chance that the guarantee fails.
    score, cap, probes, threshold
        As for `sampling_scores`, or an array in its row order. ``"auto"`` is ``"cn"``, and
        ``"hypergraph"`` for a `Hypergraph`. A score that bounds nothing refuses `epsilon`.
    scheme : {"draws", "coins"}
        Draws with replacement (Le), or one coin for each edge (Spielman), which has less noise.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    The kind of object that went in, or a `Graph` for a path or a `Hypergraph`.

    Notes
    -----
    With scores u that add up to U, m draws take an edge with probability p = u/U each, and one that
    comes up k times weighs kw/(mp). Coins keep it with probability p = min(1, ρu), at weight w/p.
    The guarantee takes ρ = 3 ln(2n/δ)/ε², or m = ρU. Memory does not grow with m.

    References
    ----------
    C. M. Le (2021), "Edge sampling using local network information", JMLR 22.

    Examples
    --------
    >>> sample_edges([(0, 1, 3.0)], draws=10, rng=0)
    [(0, 1, 3.0)]
    """
    size, delta = one_size(keep=keep, edges=edges, draws=draws, epsilon=epsilon), arguments.fraction("delta", delta)
    if arguments.choice("scheme", scheme, SCHEMES) == "coins" and size.name == "draws":
        raise UsageError(f"{option('scheme', 'coins')} makes no draws; give {option('keep')} or {option('edges')}")
    scoring = named_scoring(score, seed_from(rng), cap, probes, threshold)
    scoring.check_can_spread(graph)
    given = given_anywhere(graph, **options)
    scoring = scoring.of(given)
    if size.name == "epsilon":
        scoring, delta = scoring.proven(given.edges, delta)
    return given.like(given.run(lambda edges: _sample(edges, size, delta, scoring, scheme)))


def _sample(edges: AnyEdges, size: Size, delta: float, scoring: Scoring, scheme: str) -> Parted:
    wanted = {"keep": size.value * len(edges), "edges": size.value}.get(size.name)
    if not len(edges) or (wanted is not None and wanted >= len(edges)):
        return edges
    scores, key = scoring.scores(edges), step_key(scoring.seed, scheme)
    rate = schemes.oversampling(edges.n, size.value, delta) if size.name == "epsilon" else 0
    if scheme == "coins":
        p = each(_capped, scores, min(rate, 1e300)) if wanted is None else probabilities(scores, wanted)
        sample = each(_toss, edges, p, key)
    elif wanted is None:
        sample = schemes.by_draws(scores, key, draws=rate * total(sum_of, scores) if rate else size.value)
    else:
        sample = schemes.by_draws(scores, key, distinct=wanted)
    small = each(reweighted, edges, sample)
    if rate:
        instead = f"{option('sparsify(max_error=...)')} reaches a measured error with far fewer"
        schemes.note_if_nearly_all(total(len, small), len(edges), size.value, "edges", instead)
    return small


def _capped(scores: Array, rate: float) -> Array:
    return kernels_of(scores).xp.minimum(scores * rate, 1)


def _toss(edges: Edges, p: Array, key: int) -> schemes.Sample:
    return schemes.by_coins(p, edges.kernels.blockwise(lambda *ends: uniform(edge_bits(key, *ends)), edges.u, edges.v))
