"""The scores by which edges can be sampled, and which of them bound the leverage."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from gpucn import arguments
from gpucn.errors import InputError, UsageError, option
from gpucn.given import Given, GraphOptions, refuse_spread
from gpucn.kernels import AnyEdges, Array, Edges, kernels_of, move
from gpucn.kernels.parts import Parted, each, extent
from gpucn.sampling.streams import Rng, seed_from
from gpucn.sparsification.leverage import bound_by_counts, common_neighbor_bound, probed_score
from gpucn.sparsification.partial_counts import NO_LIMIT, capped_counts, estimated_counts
from gpucn.sparsification.weights import centred

DEFAULT_CAP, DEFAULT_PROBES, DEFAULT_THRESHOLD = 20, 20, 0.1
SPREAD_SCORES = ("auto", "probed", "cn", "hybrid", "uniform")  # those that a cluster can work out
RESISTANCE_EPSILON = 0.3  # a looser estimate would inflate the bound more than it saves


def sampling_scores(
    graph: Any,
    score: str = "cn",
    *,
    cap: int | None = None,
    probes: int | None = None,
    threshold: float | None = None,
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """Score each edge by how much the graph needs it.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. The weights must be positive.
    score
        With t an edge's number of common neighbours:

        - ``"cn"``: 2/(t + 2). With weights, w/(w + c), where c is the conductance of the two-step paths.
        - ``"hybrid"``: 2/(min(t, cap) + 2).
        - ``"cna"``: 3/(t̂ + 2), where t̂ is estimated from a few neighbours.
        - ``"uniform"``: the largest 2/(t + 2), for every edge.
        - ``"resistance"``: the leverage, weight times effective resistance, or a bound within twice it.
        - ``"hypergraph"``: for a `Hypergraph`, 2 over the mean size of the hyperedges that hold the pair.
        - ``"probed"``: the estimate that `sparsify` uses.

        All but the last bound the leverage from above. The three that ignore weights do so only without them.
    cap
        For ``"hybrid"``: where a count stops. The default is 20.
    probes, threshold
        For ``"cna"``: the neighbours sampled, and the share of hits below which the count is made
        exactly. The defaults are 20 and 0.1.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    frame[source, target, score]
        Each edge once, in node order. It can go to `sparsify` or `sample_edges` as their ``score``.

    Examples
    --------
    >>> sampling_scores([(0, 1), (0, 2), (1, 2), (2, 3)])["score"].round(2).tolist()
    [0.67, 0.67, 0.67, 1.0]
    """
    scoring = named_scoring(arguments.choice("score", score, SCORES), seed_from(rng), cap, probes, threshold)
    given = Given(graph, **options)
    return given.edge_frame(score=given.run(scoring.of(given).scores))


@dataclass(frozen=True)
class Scoring:
    """A choice of score, with all that it needs besides the edges."""

    name: str | None  # None for the caller's own values
    seed: int
    values: Any = None
    cap: int = DEFAULT_CAP
    probes: int | None = None
    threshold: float = DEFAULT_THRESHOLD
    delta: float = 0.01  # the chance that an estimated bound is none

    def check_can_spread(self, graph: Any) -> None:
        if self.name not in SPREAD_SCORES:
            refuse_spread(graph, str(self), f"choose a score from {', '.join(SPREAD_SCORES[1:])}")

    def __str__(self) -> str:
        return "an array of scores" if self.name is None else option("score", self.name)

    def of(self, given: Given) -> "Scoring":
        """This choice, checked against the graph."""
        given.require_positive_weights()
        name = ("cn" if given.mean_sizes is None else "hypergraph") if self.name == "auto" else self.name
        if name is None:
            return replace(self, values=_own_values(self.values, len(given.edges)))
        if name != "hypergraph":
            return replace(self, name=name)
        if given.mean_sizes is None:
            raise InputError(f"{option('score', name)} needs a hypergraph; see {option('read_hypergraph()')}")
        return replace(self, name=name, values=2 / given.mean_sizes)

    def proven(self, edges: AnyEdges, delta: float) -> tuple["Scoring", float]:
        """This choice as a bound on the leverage, and what it leaves of the chance of failure `delta`."""
        if self.name in (None, "probed"):
            raise UsageError(f"{self} bounds nothing, so {option('epsilon')} cannot hold; give the size another way")
        if self.name in ("cna", "hybrid", "uniform") and centred(edges).weighted:
            raise InputError(
                f"{option('score', self.name)} bounds nothing on a weighted graph, so {option('epsilon')} cannot "
                f"hold; use {option('score', 'cn')}, or ignore the weights by {option('weight', None)}"
            )
        if self.name == "cna":
            needed = math.ceil(100 * math.log(max(edges.n, 2)) / self.threshold)
            if self.probes is not None and self.probes < needed:
                raise InputError(f"{option('epsilon')} is proven only with {option('probes', needed)} or more")
            return replace(self, probes=self.probes or needed), delta
        if self.name == "resistance":
            return replace(self, delta=delta / 100), 0.99 * delta
        return self, delta

    def scores(self, edges: AnyEdges) -> Parted:
        """The score of each edge, on the edges' device."""
        if self.values is not None:
            return move(self.values, edges.kernels.NAME)
        return SCORES[str(self.name)](centred(edges), self) if len(edges) else edges.xp.zeros(0)


def named_scoring(
    score: Any, seed: int, cap: int | None = None, probes: int | None = None, threshold: float | None = None
) -> Scoring:
    """Check a `score` argument and its parameters."""
    name = arguments.choice("score", score, [*SCORES, "auto"]) if isinstance(score, str) else None
    for parameter, value, owner in (("cap", cap, "hybrid"), ("probes", probes, "cna"), ("threshold", threshold, "cna")):
        if value is not None and name != owner:
            raise UsageError(f"{option(parameter)} belongs to {option('score', owner)}")
    if score is None:
        raise UsageError(f"{option('score')} takes a name or an array of numbers")
    return Scoring(
        name,
        seed,
        values=score if name is None else None,
        cap=DEFAULT_CAP if cap is None else arguments.whole("cap", cap),
        probes=None if probes is None else arguments.whole("probes", probes, least=1),
        threshold=DEFAULT_THRESHOLD if threshold is None else arguments.share("threshold", threshold),
    )


def _own_values(score: Any, n_edges: int) -> Array:
    if "score" in getattr(score, "column_names", getattr(score, "columns", ())):
        score = score["score"]
    try:
        values = score.to_cupy() if hasattr(score, "to_cupy") else score
        values = values.astype("float64") if hasattr(values, "__cuda_array_interface__") else np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{option('score')} takes a name or an array of numbers") from None
    if values.shape != (n_edges,):
        raise InputError(
            f"{option('score')} needs one value for each of the {n_edges:,} edges, in the row order of "
            f"sampling_scores, but has shape {values.shape}"
        )
    if not bool((values >= 0).all()):
        raise InputError(f"{option('score')} holds a negative value or NaN")
    return values + 0.0  # no negative zero


def _cna(edges: Edges, scoring: Scoring) -> Array:
    return 3 / (estimated_counts(edges, scoring.probes or DEFAULT_PROBES, scoring.threshold, scoring.seed) + 2)


def _hybrid(edges: AnyEdges, scoring: Scoring) -> Parted:
    return each(_bound_at_cap, edges.over_triangles(partial(capped_counts, cap=scoring.cap)), scoring.cap)


def _bound_at_cap(counts: Array, cap: int) -> Array:
    """A count that was capped in several shares can still add up to more than the cap."""
    return bound_by_counts(kernels_of(counts).xp.minimum(counts, min(cap, NO_LIMIT)))


def _uniform(edges: AnyEdges, scoring: Scoring) -> Parted:
    all_in_triangles = extent(edges.over_triangles(partial(capped_counts, cap=1)))[0]  # nearly never
    return each(_constant, edges, 2 / (2 + (all_in_triangles and extent(edges.over_triangles(Edges.counts))[0])))


def _constant(edges: Edges, score: float) -> Array:
    return edges.xp.full(len(edges), score)


def _leverage(edges: Edges, scoring: Scoring) -> Array:
    from gpucn.spectral.resistance import resistances

    found = resistances(edges, edges.u, edges.v, RESISTANCE_EPSILON, scoring.delta, scoring.seed)
    return edges.xp.minimum(edges.weights() * found.values / (1 - found.epsilon), 1)


SCORES: dict[str, Callable[[Any, Scoring], Parted]] = {
    "cn": lambda edges, scoring: common_neighbor_bound(edges),
    "cna": _cna,
    "hybrid": _hybrid,
    "uniform": _uniform,
    "resistance": _leverage,
    "hypergraph": lambda edges, scoring: scoring.values,
    "probed": lambda edges, scoring: probed_score(edges, scoring.seed),
}
