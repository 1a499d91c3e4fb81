"""The scores by which edges can be sampled, and which of them bound the leverage."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar, Unpack, cast, overload

from numpy.typing import ArrayLike

from gpucn.base import arguments
from gpucn.base.choices import Score
from gpucn.base.errors import InputError, UsageError, option
from gpucn.calls.inputs import (
    TAKES_ARCS,
    Frame,
    FrameLike,
    FrameT,
    GraphInput,
    GraphOptions,
    is_on_cluster,
    not_on_cluster,
)
from gpucn.core import AnyEdges, Array, Edges, Floats, array_module, footprints, move
from gpucn.core.partitions import PerPartition, local, map_partitions, value_range
from gpucn.core.weights import centred
from gpucn.model.copies import PLAIN, Copies, layer_order
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import Rng, seed_from
from gpucn.sparsification.leverage import cut_score, degree_score, probed_score
from gpucn.sparsification.own_scores import own_scores
from gpucn.sparsification.partial_counts import NO_LIMIT, capped_counts, estimated_counts
from gpucn.structure.cuts import CutTree, cut_tree
from gpucn.structure.detours import bound_by_counts, common_neighbor_bound, estimated_bound

ScoreValues: TypeAlias = ArrayLike | FrameLike  # the caller's own scores

EdgesT = TypeVar("EdgesT", bound=AnyEdges)

DEFAULT_CAP = 20
DEFAULT_PROBES = 20
DEFAULT_THRESHOLD = 0.1
CLUSTER_SCORES = ("auto", "cuts", "degree", "probed", "cn", "hybrid", "uniform")  # those that a cluster can work out
ESTIMATES = ("cuts", "degree", "probed")  # of the leverage; the other scores bound it
COUNTS = ("cn", "cna", "hybrid")  # of common neighbours, which the two ends of an arc never have
RESISTANCE_EPSILON = 0.3  # a looser estimate would inflate the bound more than it saves


@overload
def sampling_scores(
    graph: FrameT, score: Score | Literal["auto"] = ..., *, cap: int | None = ..., probes: int | None = ...,
    threshold: float | None = ..., rng: Rng = ..., **options: Unpack[GraphOptions],
) -> FrameT: ...  # fmt: skip
@overload
def sampling_scores(
    graph: object, score: Score | Literal["auto"] = ..., *, cap: int | None = ..., probes: int | None = ...,
    threshold: float | None = ..., rng: Rng = ..., **options: Unpack[GraphOptions],
) -> Frame: ...  # fmt: skip
@on_its_card
def sampling_scores(
    graph: Any,
    score: Score | Literal["auto"] = "auto",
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
        Anything that `Graph` accepts. The weights must be positive, unless it is signed.
    score
        ``"auto"`` is ``"cn"``, or ``"cuts"`` for arcs. With t an edge's number of common neighbours:

        - ``"cn"``: 2/(t + 2). With weights, w/(w + c), where c is the conductance of the two-step paths.
        - ``"hybrid"``: 2/(min(t, cap) + 2).
        - ``"cna"``: 3/(t̂ + 2), where t̂ is estimated from a few neighbours.
        - ``"uniform"``: the largest 2/(t + 2), for every edge.
        - ``"resistance"``: the leverage, weight times effective resistance, or a bound within twice it.
        - ``"hypergraph"``: for a `Hypergraph`, 2 over the mean size of the hyperedges that hold the pair.
        - ``"cuts"``: the estimate that `sparsify` uses, from the counts and the cuts around nodes and clusters.
        - ``"degree"``: w/s_i + w/s_j, where s is a node's strength. This is the score of DSpar.
        - ``"probed"``: an estimate that also probes for bottlenecks with random currents.

        All but the last three bound the leverage from above. Those that ignore weights do so only without them.
        The first three have no meaning for a directed graph.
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
        Each edge once, in node order. It can go to `sparsify` or `sample_edges` as their ``score``, in any order.

    Examples
    --------
    >>> sampling_scores([(0, 1), (0, 2), (1, 2), (2, 3)])["score"].round(2).tolist()
    [0.67, 0.67, 0.67, 1.0]
    """
    scoring = named_scoring(arguments.choice("score", score, ("auto", *SCORES)), seed_from(rng), cap, probes, threshold)
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    scoring = replace(scoring, name="cn") if score == "auto" and not graph_input.copies.directed else scoring
    scoring = scoring.checked_against(graph_input)
    needs = scoring.footprint(footprints.EDGE_VALUES)._replace(advice=footprints.ON_ONE_MACHINE)

    def work(edges: Edges) -> Array:
        layers, on_layers = scoring.on_layers(edges)
        scores = local(on_layers.scores(centred(layers)))
        return scores.take(edges.xp.argsort(layer_order(edges))) if scoring.copies.signed else scores

    return graph_input.results.edge_frame(score=graph_input.run(work, needs=needs))


class ScoredEdges(NamedTuple):
    """All that the balanced sparsifier needs to know of a graph, whatever the budget."""

    edges: AnyEdges  # with centred weights
    scores: PerPartition[Floats]
    tree: CutTree


@dataclass(frozen=True)
class Scoring:
    """A choice of score, with all that it needs besides the edges."""

    name: str | None  # None for the caller's own values
    seed: int
    values: Any = None
    cap: int = DEFAULT_CAP
    probes: int | None = None
    threshold: float = DEFAULT_THRESHOLD
    delta: float = 0.01  # the chance that an estimated bound fails
    copies: Copies = PLAIN  # of the graph

    def checked_against(self, graph_input: GraphInput, needs_bound: bool = False) -> "Scoring":
        """This choice with "auto" resolved. Raises if it does not suit the graph."""
        graph_input.check_signs()
        name = _usual_score(graph_input, needs_bound) if self.name == "auto" else self.name
        checked = replace(self, name=name, copies=graph_input.copies)
        if name in COUNTS and graph_input.copies.directed:
            raise UsageError(
                f"{option('score', name)} counts common neighbours, which has no meaning for arcs; "
                f"choose {option('score', 'cuts')}, or degree, probed, resistance or uniform, "
                f"or give {option('directed', False)}"
            )
        if name is None:
            return replace(checked, values=own_scores(self.values, graph_input))
        if name != "hypergraph":
            return checked
        if graph_input.mean_sizes is None:
            raise InputError(f"{option('score', name)} needs a hypergraph; see {option('read_hypergraph()')}")
        return replace(checked, values=2 / graph_input.mean_sizes)

    def on_layers(self, edges: EdgesT) -> tuple[EdgesT, "Scoring"]:
        """The graph to score, which has a layer for each sign if it is signed, and this choice for that graph."""
        if not self.copies.signed:
            return edges, self
        assert isinstance(edges, Edges)
        values = None if self.values is None else move(self.values, edges.device).take(layer_order(edges))
        return cast(EdgesT, self.copies.layered(edges)), replace(self, values=values)

    def proven(self, edges: AnyEdges, delta: float) -> tuple["Scoring", float]:
        """This choice as a bound on the leverage, and what it leaves of the chance of failure `delta`."""
        if self.name in (None, *ESTIMATES):
            what = _describe(self.name)
            raise UsageError(f"{what} bounds nothing, so {option('epsilon')} cannot hold; give the size another way")
        needs_no_weights = self.name in ("cna", "hybrid") or (self.name == "uniform" and not self.copies.directed)
        if needs_no_weights and centred(self.on_layers(edges)[0]).weighted:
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

    def footprint(self, of_job: footprints.Footprint) -> footprints.Footprint:
        """The memory of a job that uses this score. That of its scoring can be the larger."""
        own = {"probed": footprints.PROBING, "cuts": footprints.SPARSIFYING, "resistance": footprints.SOLVING}
        return of_job.at_least(own.get(str(self.name), of_job)).plus(footprints.LAYERS, self.copies.signed)

    def scores(self, edges: AnyEdges) -> PerPartition[Floats]:
        """The score of each edge, on the edges' device. The weights must be centred."""
        if self.values is not None:
            return move(self.values, edges.device)
        return SCORES[str(self.name)](edges, self) if len(edges) else edges.xp.zeros(0)

    def with_clusters(self, edges: AnyEdges) -> ScoredEdges:
        """The same, with the clusters whose cuts are to be balanced."""
        if self.name == "cuts":
            return ScoredEdges(edges, *cut_score(edges, self.seed, not self.copies.is_single))
        if self.name == "probed":
            return ScoredEdges(edges, *probed_score(edges, self.seed))
        return ScoredEdges(edges, self.scores(edges), cut_tree(edges, estimated_bound(edges, self.seed)))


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


def check_cluster_score(name: str | None) -> None:
    if name not in CLUSTER_SCORES:
        raise not_on_cluster(_describe(name), f"choose a score from {', '.join(CLUSTER_SCORES[1:])}")


def _usual_score(graph_input: GraphInput, needs_bound: bool) -> str:
    if not graph_input.copies.directed:
        return "cn" if graph_input.mean_sizes is None else "hypergraph"
    if needs_bound:
        return "uniform" if is_on_cluster(graph_input) else "resistance"
    return "cuts"


def _describe(name: str | None) -> str:
    return "an array of scores" if name is None else option("score", name)


def _cna(edges: Edges, scoring: Scoring) -> Array:
    return 3 / (estimated_counts(edges, scoring.probes or DEFAULT_PROBES, scoring.threshold, scoring.seed) + 2)


def _hybrid(edges: AnyEdges, scoring: Scoring) -> PerPartition[Floats]:
    return map_partitions(_bound_at_cap, edges.over_triangles(partial(capped_counts, cap=scoring.cap)), scoring.cap)


def _bound_at_cap(counts: Array, cap: int) -> Array:
    """A cluster caps the count of each task, so their sum can still exceed the cap."""
    return bound_by_counts(array_module(counts).minimum(counts, min(cap, NO_LIMIT)))


def _uniform(edges: AnyEdges, scoring: Scoring) -> PerPartition[Floats]:
    """The bound of the edge with the fewest common neighbours. Nearly always that is 0, which is quick to find."""
    fewest = value_range(edges.over_triangles(partial(capped_counts, cap=1)))[0]
    if fewest:
        fewest = value_range(edges.over_triangles(Edges.counts))[0]
    return map_partitions(_constant, edges, 2 / (2 + fewest))


def _constant(edges: Edges, score: float) -> Array:
    return edges.xp.full(len(edges), score)


def _leverage(edges: Edges, scoring: Scoring) -> Array:
    from gpucn.spectral.resistance import resistances

    found = resistances(edges, edges.u, edges.v, RESISTANCE_EPSILON, scoring.delta, scoring.seed)
    return edges.xp.minimum(edges.weights() * found.values / (1 - found.epsilon), 1)


SCORES: dict[str, Callable[[Any, Scoring], PerPartition[Floats]]] = {
    "cn": lambda edges, scoring: common_neighbor_bound(edges),
    "cna": _cna,
    "hybrid": _hybrid,
    "uniform": _uniform,
    "resistance": _leverage,
    "hypergraph": lambda edges, scoring: scoring.values,
    "cuts": lambda edges, scoring: cut_score(edges, scoring.seed, not scoring.copies.is_single)[0],
    "degree": lambda edges, scoring: degree_score(edges),
    "probed": lambda edges, scoring: probed_score(edges, scoring.seed)[0],
}
