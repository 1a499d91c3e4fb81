"""`sample_edges`: the published samplers, whose expected Laplacian is exactly the graph's."""

from typing import Any, Literal, Unpack, get_args, overload

from gpucn.backends.start_up import SAMPLING
from gpucn.base import arguments
from gpucn.base.choices import Scheme, Score
from gpucn.base.errors import UsageError, option
from gpucn.calls.inputs import (
    TAKES_ARCS,
    EdgeTuples,
    FileOrHypergraph,
    GraphOptions,
    GraphT,
    WeightedEdgeList,
    is_on_cluster,
    local_or_cluster_input,
)
from gpucn.core import AnyEdges, Array, Edges, array_module, footprints
from gpucn.core.partitions import PerPartition, map_partitions, reduce_partitions
from gpucn.core.weights import centred
from gpucn.graph import Graph
from gpucn.model.residence import on_its_card
from gpucn.sampling import schemes
from gpucn.sampling.inclusion import probabilities, sum_of
from gpucn.sampling.schemes import reweighted
from gpucn.sampling.streams import Rng, edge_bits, seed_from, step_key, uniform
from gpucn.sparsification.relations import for_each_relation
from gpucn.sparsification.scores import ScoreValues, Scoring, check_cluster_score, named_scoring
from gpucn.sparsification.size import Size, one_size


@overload
def sample_edges(
    graph: FileOrHypergraph, *, keep: float | None = ..., edges: int | None = ..., draws: int | None = ...,
    epsilon: float | None = ..., delta: float = ..., score: Score | Literal["auto"] | ScoreValues = ...,
    scheme: Scheme = ..., cap: int | None = ..., probes: int | None = ..., threshold: float | None = ...,
    rng: Rng = ..., **options: Unpack[GraphOptions],
) -> Graph: ...  # fmt: skip
@overload
def sample_edges(
    graph: EdgeTuples, *, keep: float | None = ..., edges: int | None = ..., draws: int | None = ...,
    epsilon: float | None = ..., delta: float = ..., score: Score | Literal["auto"] | ScoreValues = ...,
    scheme: Scheme = ..., cap: int | None = ..., probes: int | None = ..., threshold: float | None = ...,
    rng: Rng = ..., **options: Unpack[GraphOptions],
) -> WeightedEdgeList: ...  # fmt: skip
@overload
def sample_edges(
    graph: GraphT, *, keep: float | None = ..., edges: int | None = ..., draws: int | None = ...,
    epsilon: float | None = ..., delta: float = ..., score: Score | Literal["auto"] | ScoreValues = ...,
    scheme: Scheme = ..., cap: int | None = ..., probes: int | None = ..., threshold: float | None = ...,
    rng: Rng = ..., **options: Unpack[GraphOptions],
) -> GraphT: ...  # fmt: skip
@on_its_card
@for_each_relation
def sample_edges(
    graph: Any,
    *,
    keep: float | None = None,
    edges: int | None = None,
    draws: int | None = None,
    epsilon: float | None = None,
    delta: float = 0.01,
    score: Score | Literal["auto"] | ScoreValues = "auto",
    scheme: Scheme = "draws",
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
        Anything that `Graph` accepts, or a Dask frame to work on its cluster. The weights must be positive,
        unless it is signed.
    keep, edges, draws, epsilon
        The size, by exactly one of: the mean share or the mean number of distinct edges, the number
        of draws, or the spectral error to guarantee. On most real graphs a guarantee takes nearly
        every edge; ``sparsify(max_error=...)`` measures the error instead.
    delta
        The chance that the guarantee fails.
    score, cap, probes, threshold
        As for `sampling_scores`, a frame like its result, or an array in its row order.
        ``"auto"`` is ``"cn"``, and ``"hypergraph"`` for a `Hypergraph`. For arcs it is ``"cuts"``, or with `epsilon`
        ``"resistance"``. A score that bounds nothing refuses `epsilon`.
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
    size = one_size(keep=keep, edges=edges, draws=draws, epsilon=epsilon)
    delta = arguments.fraction("delta", delta)
    if arguments.choice("scheme", scheme, get_args(Scheme)) == "coins" and size.name == "draws":
        raise UsageError(f"{option('scheme', 'coins')} makes no draws; give {option('keep')} or {option('edges')}")
    scoring = named_scoring(score, seed_from(rng), cap, probes, threshold)
    if is_on_cluster(graph):
        check_cluster_score(scoring.name)
    graph_input = local_or_cluster_input(graph, TAKES_ARCS, **options)
    scoring = scoring.checked_against(graph_input, needs_bound=size.name == "epsilon")
    if size.name == "epsilon":
        scoring, delta = scoring.proven(graph_input.edges, delta)
    needs = scoring.footprint(footprints.DRAWS if scheme == "draws" else footprints.COINS)
    sample = graph_input.run(lambda edges: _sample(edges, size, delta, scoring, scheme), pace=SAMPLING, needs=needs)
    return graph_input.results.graph(sample)


def _sample(edges: AnyEdges, size: Size, delta: float, scoring: Scoring, scheme: str) -> AnyEdges | PerPartition[Edges]:
    wanted = {"keep": size.value * len(edges), "edges": size.value}.get(size.name)
    if not len(edges) or (wanted is not None and wanted >= len(edges)):
        return edges
    edges, scoring = scoring.on_layers(edges)
    scores = scoring.scores(centred(edges))
    key = step_key(scoring.seed, scheme)
    rate = schemes.oversampling(edges.n, size.value, delta) if size.name == "epsilon" else 0
    if scheme == "coins":
        p = map_partitions(_capped, scores, min(rate, 1e300)) if wanted is None else probabilities(scores, wanted)
        sample = map_partitions(_toss_coins, edges, p, key)
    elif wanted is None:
        sample = schemes.by_draws(scores, key, draws=rate * reduce_partitions(sum_of, scores) if rate else size.value)
    else:
        sample = schemes.by_draws(scores, key, distinct=wanted)
    small = map_partitions(reweighted, edges, sample)
    if rate:
        instead = f"{option('sparsify(max_error=...)')} reaches a measured error with far fewer"
        schemes.note_if_nearly_all(reduce_partitions(len, small), len(edges), size.value, "edges", instead)
    return map_partitions(scoring.copies.unlayered, small) if scoring.copies.signed else small


def _capped(scores: Array, rate: float) -> Array:
    return array_module(scores).minimum(scores * rate, 1)


def _toss_coins(edges: Edges, p: Array, key: int) -> schemes.Sample:
    return schemes.by_coins(p, edges.backend.blockwise(lambda *ends: uniform(edge_bits(key, *ends)), edges.u, edges.v))
