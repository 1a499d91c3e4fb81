"""`sparsify`: an exact number of edges, with far less noise at the nodes than independent draws have."""

import math
from functools import partial
from typing import Any, Unpack

from gpucn.errors import InputError, log, option
from gpucn.given import GraphOptions, given_anywhere, refuse_spread
from gpucn.kernels import AnyEdges, Array, Edges
from gpucn.kernels.forest import components
from gpucn.kernels.parts import Parted, each, extent
from gpucn.sampling.inclusion import probabilities
from gpucn.sampling.streams import Rng, seed_from
from gpucn.sparsification.fit import fitted
from gpucn.sparsification.plan import make_plan
from gpucn.sparsification.reconnect import reconnect
from gpucn.sparsification.rounds import balanced_draw
from gpucn.sparsification.scores import Scoring, named_scoring
from gpucn.sparsification.size import Size, linked_nodes, one_size
from gpucn.sparsification.weights import centred, reweighted

LOW_DEGREE = 8  # below this mean degree the error is often near 1


def sparsify(
    graph: Any,
    *,
    keep: float | None = None,
    edges: int | None = None,
    degree: float | None = None,
    max_error: float | None = None,
    score: Any = "probed",
    connected: bool = True,
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """Keep a few of the edges, reweighted so that cuts and the spectrum change little.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts, or a Dask frame to work on its cluster. The weights must be positive.
    keep, edges, degree, max_error
        The size, by exactly one of: a share of the edges in (0, 1], a number of edges, the mean degree
        of the nodes that have edges, or the largest spectral error. A size is met exactly, and asking
        for all edges returns a copy. An error is measured, up to 8 times, in search of a small graph.
    score
        A name that `sampling_scores` knows, or an array in that function's row order. An infinite
        score protects an edge.
    connected
        Keep the components as they are. That takes at least one edge fewer than each has nodes.
    rng
        A seed or a NumPy generator. A seed fixes the result for one version, device and node order.
    **options
        ``device``, and the ``source``, ``target``, ``weight`` and ``merge`` of `Graph`.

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
    Edges are scored by their common neighbours and by probes for bottlenecks, drawn in rounds that
    keep each node's strength near its own, reconnected, and reweighted to restore the strengths.
    At a mean degree d kept, expect an error of about 2/√d.

    Examples
    --------
    >>> clique = [(u, v) for u in range(20) for v in range(u)]
    >>> len(sparsify(clique, edges=95, rng=0))
    95
    """
    size = one_size(keep=keep, edges=edges, degree=degree, max_error=max_error)
    scoring = named_scoring("probed" if isinstance(score, str) and score == "auto" else score, seed_from(rng))
    if max_error is not None:
        refuse_spread(graph, option("max_error"), f"give {option('keep')}, {option('edges')} or {option('degree')}")
    scoring.check_can_spread(graph)
    given = given_anywhere(graph, **options)
    scoring, solve = scoring.of(given), _to_size if max_error is None else _to_error
    return given.like(given.run(lambda edges: solve(edges, size, scoring, connected)))


def thin(edges: AnyEdges, scores: Parted, budget: int, connected: bool, seed: int) -> Parted:
    """`budget` of the edges, fewer than all, by these scores."""
    protected = each(_is_infinite, scores) if extent(scores)[1] == math.inf else None
    plan = make_plan(centred(edges), probabilities(scores, budget))
    del scores
    kept = balanced_draw(plan, budget, seed)
    kept, short = reconnect(edges, plan.p, kept, protected) if connected else (kept, 0)
    if short:
        raise InputError(
            f"staying connected with the protected edges needs {budget + short:,} edges, but the budget is "
            f"{budget:,}; ask for more, or allow the graph to fall apart by {option('connected', False)}"
        )
    return each(reweighted, edges, fitted(plan, kept))


def _is_infinite(scores: Array) -> Array:
    return scores == math.inf


def _to_size(edges: AnyEdges, size: Size, scoring: Scoring, connected: bool) -> Parted:
    budget, linked = size.budget(edges), linked_nodes(edges)
    if budget == len(edges):
        return edges
    if connected and budget < linked - 1:
        _check_forest_fits(edges, size, budget)
    if 2 * budget < LOW_DEGREE * linked:
        log.warning(
            "the mean degree kept is %.1f; under %d the spectral error may be near 1, so measure it with %s",
            *(2 * budget / linked, LOW_DEGREE, option("spectral_error()")),
        )
    return thin(edges, scoring.scores(edges), budget, connected, scoring.seed)


def _to_error(edges: Edges, size: Size, scoring: Scoring, connected: bool) -> Edges:
    from gpucn.sparsification.search import smallest_within

    if not len(edges):
        return edges
    scores, xp = scoring.scores(edges), edges.xp
    protected = xp.flatnonzero(scores == math.inf)
    least = len(protected)
    if connected or size.value < 1:  # a split component has an error of 1
        least += components(edges.subset(protected, None))[0] - components(edges)[0]
    attempt = partial(thin, edges, scores, connected=connected, seed=scoring.seed)
    return smallest_within(edges, linked_nodes(edges), least, size.value, attempt)


def _check_forest_fits(edges: AnyEdges, size: Size, budget: int) -> None:
    needed = edges.n - components(edges)[0]
    if budget < needed:
        digits = 2 - math.floor(math.log10(needed / len(edges)))
        share = math.ceil(needed * 10**digits / len(edges)) / 10**digits
        raise InputError(
            f"staying connected needs {needed:,} edges, but {size} keeps {budget:,}; ask for at least "
            f"{option('edges', needed)} or {option('keep', share)}, "
            f"or allow the graph to fall apart by {option('connected', False)}"
        )
