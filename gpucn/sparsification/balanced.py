"""`sparsify`: an exact number of edges, with far less noise at the nodes than independent draws have."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, Unpack, cast, overload

from gpucn.backends.start_up import SAMPLING, SOLVING
from gpucn.base.choices import Score
from gpucn.base.errors import check_count, log, option, plural
from gpucn.calls.inputs import (
    TAKES_ARCS,
    EdgeTuples,
    FileOrHypergraph,
    GraphOptions,
    GraphT,
    WeightedEdgeList,
    is_on_cluster,
    local_or_cluster_input,
    not_on_cluster,
)
from gpucn.core import AnyEdges, Array, Edges, footprints
from gpucn.core.partitions import PerPartition, local, map_partitions, reduce_partitions, value_range
from gpucn.core.weights import centred
from gpucn.graph import Graph
from gpucn.model.residence import on_its_card
from gpucn.sampling.inclusion import probabilities
from gpucn.sampling.schemes import reweighted
from gpucn.sampling.streams import Rng, seed_from
from gpucn.sparsification.fit import fit_weights
from gpucn.sparsification.plan import make_plan
from gpucn.sparsification.reconnect import reconnect, reconnect_strongly
from gpucn.sparsification.relations import for_each_relation
from gpucn.sparsification.rounds import balanced_draw
from gpucn.sparsification.scores import EdgesT, ScoredEdges, ScoreValues, Scoring, check_cluster_score, named_scoring
from gpucn.sparsification.size import Size, TooFewEdges, linked_nodes, one_size
from gpucn.structure import locality
from gpucn.structure.forest import components
from gpucn.structure.likely_size import likely_size

LOW_DEGREE = 8  # below this mean degree the error is often near 1


@overload
def sparsify(
    graph: FileOrHypergraph, *, keep: float | None = ..., edges: int | None = ..., degree: float | None = ...,
    max_error: float | None = ..., score: Score | Literal["auto"] | ScoreValues = ..., connected: bool = ...,
    rng: Rng = ..., **options: Unpack[GraphOptions],
) -> Graph: ...  # fmt: skip
@overload
def sparsify(
    graph: EdgeTuples, *, keep: float | None = ..., edges: int | None = ..., degree: float | None = ...,
    max_error: float | None = ..., score: Score | Literal["auto"] | ScoreValues = ..., connected: bool = ...,
    rng: Rng = ..., **options: Unpack[GraphOptions],
) -> WeightedEdgeList: ...  # fmt: skip
@overload
def sparsify(
    graph: GraphT, *, keep: float | None = ..., edges: int | None = ..., degree: float | None = ...,
    max_error: float | None = ..., score: Score | Literal["auto"] | ScoreValues = ..., connected: bool = ...,
    rng: Rng = ..., **options: Unpack[GraphOptions],
) -> GraphT: ...  # fmt: skip
@on_its_card
@for_each_relation
def sparsify(
    graph: Any,
    *,
    keep: float | None = None,
    edges: int | None = None,
    degree: float | None = None,
    max_error: float | None = None,
    score: Score | Literal["auto"] | ScoreValues = "auto",
    connected: bool = True,
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """Keep a few of the edges, reweighted so that cuts and the spectrum change little.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts, or a Dask frame to work on its cluster. The weights must be positive,
        unless it is signed.
    keep, edges, degree, max_error
        The size, by exactly one of: a share of the edges in (0, 1], a number of edges, the mean degree
        of the nodes that have edges, or the largest spectral error. A size is met exactly, and asking
        for all edges returns a copy. An error is measured, about five times, in search of a small graph.
    score
        A name that `sampling_scores` knows; a frame of source, target and score, in any order; or an
        array in the row order of `sampling_scores`. An infinite score protects an edge. "auto" is "cuts".
    connected
        Keep the components as they are. That takes at least one edge fewer than each has nodes. Of a
        directed graph, the strong components stay too, and each node keeps an arc in and out if it had one.
    rng
        A seed or a NumPy generator. A seed fixes the result for one version, device and node order.
    **options
        ``device``, and the options of `Graph`. With ``directed=True`` sizes count arcs, and in- and out-strengths
        are restored. With ``signed=True`` so are the strengths of each sign.

    Returns
    -------
    The kind of object that went in, or a `Graph` for a path or a `Hypergraph`. **Use the new
    weights**: the edges alone do not stand for the graph.

    See Also
    --------
    spectral_error : Measures how good the result is.
    sample_edges : The published samplers. Unlike this, they are exactly unbiased.

    Notes
    -----
    Edges are scored by their common neighbours and by the cuts around nodes and clusters. They are drawn in
    rounds that hold those cuts near their own, reconnected, and reweighted to restore those cuts.
    At a mean degree d kept, expect an error of about 2/√d.

    Examples
    --------
    >>> clique = [(u, v) for u in range(20) for v in range(u)]
    >>> len(sparsify(clique, edges=95, rng=0))
    95
    """
    sizes = {"keep": keep, "edges": edges, "degree": degree, "max_error": max_error}
    return sparsify_with_error(graph, one_size(**sizes), score, connected, rng, options)[0]


def sparsify_with_error(
    graph: Any, size: Size, score: Any, connected: bool, rng: Rng, options: GraphOptions, will_check: bool = False
) -> tuple[Any, float | None]:
    """The result of `sparsify`, and its spectral error if that was measured.

    A caller who `will_check` the result gets no forecast of its error.
    """
    scoring = named_scoring("cuts" if isinstance(score, str) and score == "auto" else score, seed_from(rng))
    if is_on_cluster(graph):
        check_cluster_size(size)
        check_cluster_score(scoring.name)
    graph_input = local_or_cluster_input(graph, TAKES_ARCS, **options)
    scoring = scoring.checked_against(graph_input)
    if size.name == "max_error":
        small, error = graph_input.run(
            lambda edges: _to_error(edges, size.value, scoring, connected), pace=SOLVING, needs=footprints.SEARCHING
        )
        return graph_input.results.graph(small), error
    needs = scoring.footprint(footprints.SPARSIFYING)
    needs = needs.plus(footprints.STRONG_COMPONENTS, connected and scoring.copies.repeats_ids)
    kept = graph_input.run(
        lambda edges: _to_size(edges, size, scoring, connected, will_check), pace=SAMPLING, needs=needs
    )
    return graph_input.results.graph(kept), None


def check_cluster_size(size: Size) -> None:
    if size.name == "max_error":
        raise not_on_cluster(option("max_error"), f"give {option('keep')}, {option('edges')} or {option('degree')}")


def _thin(edges: AnyEdges, scored: ScoredEdges, budget: int, connected: bool, scoring: Scoring) -> PerPartition[Edges]:
    """`budget` of the edges, fewer than all."""
    scaled, scores, tree = scored
    del scored  # on one machine, the scores can then be freed
    low, high = value_range(scores)
    protected = map_partitions(_is_infinite, scores) if high == math.inf else None
    plan = make_plan(scaled, probabilities(scores, budget, (len(edges), low, high)), tree)
    del scores, tree
    kept = balanced_draw(plan, budget, scoring.seed)
    if connected:
        if scoring.copies.repeats_ids:
            kept, p, excess = reconnect_strongly(scaled, scoring.copies.own_count(edges.n), plan.p, kept, protected)
        else:
            kept, p, excess = reconnect(scaled, plan.p, kept, protected)
        plan = plan._replace(p=p)
        if excess:
            raise TooFewEdges(
                f"staying connected{' with the protected edges' * (protected is not None)} needs "
                f"{plural(budget + excess, scoring.copies.noun)}, but the budget is {budget:,}; ask for at least "
                f"{option('edges', budget + excess)}, or allow the graph to fall apart by {option('connected', False)}",
                budget + excess,
            )
    small = map_partitions(reweighted, edges, fit_weights(plan, kept))
    check_count(reduce_partitions(len, small), budget, "edges")
    return small


def _is_infinite(scores: Array) -> Array:
    return scores == math.inf


def _to_size(
    edges: AnyEdges, size: Size, scoring: Scoring, connected: bool, will_check: bool
) -> AnyEdges | PerPartition[Edges]:
    budget = size.budget(edges)
    if budget == len(edges):
        return edges
    edges, scoring = scoring.on_layers(edges)
    linked = linked_nodes(edges)
    if connected and budget < linked - 1 and not scoring.copies.repeats_ids:  # arcs need more than a forest
        _check_forest_fits(edges, size, budget)
    if 2 * budget < LOW_DEGREE * linked and not will_check:
        log.warning(
            "the mean degree kept is %.1f%s; under %d the spectral error may be near 1, so measure it with %s",
            *(2 * budget / linked, " within a sign" * scoring.copies.signed, LOW_DEGREE, option("spectral_error()")),
        )
    edges, restore = _in_local_order(edges, scoring)
    small = _thin(edges, _scored(edges, scoring), budget, connected, scoring)
    del edges  # frees the renumbered graph
    return scoring.copies.unlayered(restore(small))


def _scored(edges: AnyEdges, scoring: Scoring) -> ScoredEdges:
    scored = scoring.with_clusters(centred(edges))
    edges.release_rows()  # only scoring needs them
    scored.edges.release_rows()
    return scored


def _in_local_order(edges: EdgesT, scoring: Scoring) -> tuple[EdgesT, Callable[[Any], Any]]:
    """The graph with its nodes renumbered if that makes the work quicker, and what gives a result the old numbers."""
    may_renumber = scoring.values is None and not scoring.copies.repeats_ids  # the number of a copy tells its node
    if isinstance(edges, Edges) and may_renumber and (numbers := locality.local_numbers(edges)) is not None:
        edges.release_rows()
        restore = partial(locality.renumbered, numbers=locality.inverse(numbers))
        return cast(EdgesT, locality.renumbered(edges, numbers)), restore
    return edges, lambda result: result


def _to_error(edges: Edges, max_error: float, scoring: Scoring, connected: bool) -> tuple[Edges, float]:
    from gpucn.sparsification.search import smallest_within

    if not len(edges):
        return edges, 0.0
    edges, scoring = scoring.on_layers(edges)
    edges, restore = _in_local_order(edges, scoring)
    scored = _scored(edges, scoring)
    protected = edges.xp.flatnonzero(local(scored.scores) == math.inf)
    least = len(protected)
    if connected or max_error < 1:  # a split component has an error of 1
        least += components(edges.subset(protected, None))[0] - components(edges)[0]

    def attempt(budget: int) -> Edges | None:
        try:
            return local(_thin(edges, scored, budget, connected, scoring))
        except TooFewEdges:  # how many arcs the strong components take shows only here
            return None

    guess = likely_size(scored.edges, max_error, scored.scores if scoring.name == "cuts" else None)
    small, error = smallest_within(edges, guess, least, max_error, attempt)
    return scoring.copies.unlayered(restore(small)), error


def _check_forest_fits(edges: AnyEdges, size: Size, budget: int) -> None:
    needed = edges.n - components(edges)[0]
    if budget < needed:
        digits = 2 - math.floor(math.log10(needed / len(edges)))
        share = math.ceil(needed * 10**digits / len(edges)) / 10**digits
        raise TooFewEdges(
            f"staying connected needs {needed:,} edges, but {size} keeps {budget:,}; ask for at least "
            f"{option('edges', needed)} or {option('keep', share)}, "
            f"or allow the graph to fall apart by {option('connected', False)}",
            needed,
        )
