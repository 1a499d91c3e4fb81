"""`project`: one side of two-mode data as a weighted graph. It is B Bᵀ, filtered row by row."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, Literal, TypeAlias, Unpack, overload

import numpy as np

from gpucn.base import arguments
from gpucn.base.choices import Correction, Metric, Test
from gpucn.base.errors import InputError, UsageError, log, option
from gpucn.calls.inputs import Frame, FrameT, GraphInput, GraphOptions
from gpucn.core import Array, Edges, array_module, device_of, to_host
from gpucn.core.edges import MAX_EDGES
from gpucn.core.memory import check_result_size
from gpucn.graph import Graph
from gpucn.links.blocks import collected, pair_blocks, reaching
from gpucn.links.checks import METRICS, free_memory, metrics_for, reading_for
from gpucn.links.given_pairs import scores_of_pairs
from gpucn.links.metrics import TWO_STEP_FORMS, metric_on, pace_of_paths
from gpucn.links.search import PathSearch, best_for_each, distinct_links
from gpucn.links.two_mode.significance import PairTest, Testing, checked_testing
from gpucn.model.copies import SOURCE, TARGET
from gpucn.model.graph_data import GraphData
from gpucn.model.residence import on_its_card

Side: TypeAlias = Literal["source", "target"]
OverlapMetric: TypeAlias = Literal[Metric, "weighted_jaccard"]


@on_its_card
def project(
    graph: Any,
    *,
    onto: Side = "source",
    metric: OverlapMetric = "cn",
    min_score: float | None = None,
    k: int | None = None,
    test: Test | None = None,
    max_p: float = 0.05,
    correction: Correction | None = "fdr",
    **options: Unpack[GraphOptions],
) -> Graph:
    """Join the nodes of one side of two-mode data that share neighbours on the other, weighted by a score.

    It makes a co-purchase graph from customers and products, or a co-author graph from authors and papers.

    Parameters
    ----------
    graph
        A table, a matrix of any shape, a `Hypergraph` or a two-mode graph. Its sources and its targets are
        separate sets of ids, without ``bipartite=True``.
    onto : {"source", "target"}
        The side to keep. The source side is a matrix's rows, and a hypergraph's nodes.
    metric
        One of `pair_scores` that measures overlap. Only ``"weighted_jaccard"`` uses the weights.
    min_score
        Leave out the pairs that score less.
    k
        Each node picks its k best, and an edge stays if either end picks it. Ties break by node order.
    test : {"sdsm", "hypergeometric"}
        Keep only the pairs that share more neighbours than chance would give them. ``"sdsm"``, the stochastic degree
        sequence model, allows for the degrees of both sides. ``"hypergeometric"`` allows only for those of the pair, so
        it passes many more. A test ignores the weights. It comes first: `min_score` and `k` choose among what passes.
    max_p
        The level of the test. A pair passes if the chance of its count, or of a higher one, is at most this.
    correction : {"fdr", "bonferroni", None}
        A test is made for all pairs of the side. ``"fdr"`` holds the false discovery rate to the level, by Benjamini
        and Hochberg's method, which counts the pairs twice. ``"bonferroni"`` divides the level by their number. With
        None, pairs pass by chance alone.

    Returns
    -------
    Graph
        All the nodes of that side, with the scores as weights. Pairs are dropped row by row, and take no
        memory. A result that memory cannot hold is refused; `iter_projection` streams it.

    Notes
    -----
    The time is the sum of the squared degrees of the other side.

    Examples
    --------
    >>> baskets = [(1, "tea"), (1, "milk"), (2, "tea"), (2, "milk"), (2, "jam")]
    >>> project(baskets, onto="target", min_score=2).to_frame().values.tolist()
    [['milk', 'tea', 2.0]]
    """
    projection = _Projection(graph, onto, metric, min_score, k, checked_testing(test, max_p, correction), options)
    graph_input, side = projection.graph_input, projection.side
    blocks = ((u - side.start, v - side.start, w.astype("float64", copy=False)) for u, v, w, *_ in projection.blocks())
    advice = f"raise {option('min_score')}, or keep only each node's best by {option('k')}"
    advice = advice if test is None else f"lower {option('max_p')}, {advice}"
    at_least, at_most = projection.size_bounds()
    check_result_size(at_least, advice, free_memory(graph_input.results.home, at_least))
    u, v, w = collected(blocks, graph_input.results.home, at_most, advice)
    if len(u) > MAX_EDGES:
        raise InputError(f"{len(u):,} edges are more than the limit of {MAX_EDGES:,}; {advice}")
    if test is not None and not len(u):
        log.warning("the test and the filters leave no pair; %s sets the level of the test", option("max_p"))
    return projection.graph_of(Edges(side.stop - side.start, u, v, None if bool((w == 1).all()) else w))


@overload
def iter_projection(
    graph: FrameT, *, onto: Side = ..., metric: OverlapMetric = ..., min_score: float | None = ...,
    k: int | None = ..., test: Test | None = ..., max_p: float = ..., correction: Correction | None = ...,
    **options: Unpack[GraphOptions],
) -> Iterator[FrameT]: ...  # fmt: skip
@overload
def iter_projection(
    graph: object, *, onto: Side = ..., metric: OverlapMetric = ..., min_score: float | None = ...,
    k: int | None = ..., test: Test | None = ..., max_p: float = ..., correction: Correction | None = ...,
    **options: Unpack[GraphOptions],
) -> Iterator[Frame]: ...  # fmt: skip
@on_its_card
def iter_projection(
    graph: Any,
    *,
    onto: Side = "source",
    metric: OverlapMetric = "cn",
    min_score: float | None = None,
    k: int | None = None,
    test: Test | None = None,
    max_p: float = 0.05,
    correction: Correction | None = "fdr",
    **options: Unpack[GraphOptions],
) -> Iterator[Any]:
    """The edges of `project` as a series of frame[source, target, weight], so that they may outgrow memory.

    There is always at least one frame. With `k` there is only one, since either end may pick an edge.
    With `test` they have a further column, ``p_value``, which no `correction` changes.

    Examples
    --------
    >>> sum(len(block) for block in iter_projection([("Ann", "tea"), ("Bob", "tea"), ("Cy", "tea")]))
    3
    """
    projection = _Projection(graph, onto, metric, min_score, k, checked_testing(test, max_p, correction), options)
    return (projection.frame_of(block) for block in projection.blocks())


def uses_weights(metric: str) -> bool:
    return metric == "weighted_jaccard"


def checked_choices(onto: str, metric: str, min_score: float | None, k: int | None) -> tuple[float, int | None]:
    """Check these before any input is read. Returns `min_score` and `k` as plain numbers."""
    arguments.choice("onto", onto, ("source", "target"))
    if metric in METRICS and metric not in TWO_STEP_FORMS:
        raise UsageError(f"{option('metric', metric)} measures no overlap; choose from {', '.join(TWO_STEP_FORMS)}")
    arguments.choice("metric", metric, TWO_STEP_FORMS)
    least = 0.0 if min_score is None else max(arguments.number("min_score", min_score), 0.0)
    return least, None if k is None else arguments.whole("k", k)


def _refuse_signs(graph_input: GraphInput) -> None:
    """Two nodes that voted against each other would count as sharing that vote."""
    w = graph_input.edges.w
    if w is not None and not graph_input.data.has_low_scores and float(w.min()) < 0:
        raise InputError(
            "some weights are negative, and a projection would count those ties like the others; pass only the "
            f"positive ones, or give {option('signed', False)} to count all"
        )


class _Projection:
    """The checked arguments of one projection."""

    def __init__(
        self, graph: Any, onto: str, metric: str, min_score: float | None, k: int | None, testing: Testing | None,
        options: GraphOptions,
    ) -> None:  # fmt: skip
        self.testing = testing
        self.min_score, self.k = checked_choices(onto, metric, min_score, k)
        self.metric = metric
        if options.get("bipartite") is False:
            raise UsageError(f"a projection needs two sides, so it does not go with {option('bipartite', False)}")
        options["bipartite"] = True
        self.graph_input = GraphInput(graph, reading_for([metric]), **options)
        _refuse_signs(self.graph_input)
        if self.graph_input.edges.weighted and not uses_weights(metric):
            log.info("%s ignores the weights; only %s uses them", metric, option("metric", "weighted_jaccard"))
        metrics_for(self.graph_input, [metric], across_sides=False)
        self.copy, other = (SOURCE, TARGET) if onto == "source" else (TARGET, SOURCE)
        self.side, self.other_side = (
            self.graph_input.copies.span(x, self.graph_input.edges.n) for x in (self.copy, other)
        )

    def blocks(self) -> Iterator[tuple[Array, ...]]:
        """The edges in node order: their ends among the nodes of both sides, their scores, and any tested counts."""
        if self.testing is not None:
            yield from self._tested() if self.k is None else [self._picked_among_tested(self.k)]
        elif self.k is None:
            yield from pair_blocks(self.graph_input, self.metric, self.min_score, self.side)
        else:
            yield self.graph_input.run(self._picked, pace=pace_of_paths(self.graph_input.edges, self.side))

    def frame_of(self, block: tuple[Array, ...]) -> Any:
        u, v, scores, *counts = block
        p_value = {"p_value": self._test.p_values((u, v, counts[0]))} if counts else {}
        return self.graph_input.results.pair_frame(u, v, weight=scores.astype("float64", copy=False), **p_value)

    @cached_property
    def _test(self) -> PairTest:
        assert self.testing is not None
        test = PairTest(self.testing, to_host(self.graph_input.edges.degrees()), self.side, self.other_side)
        if self.testing.correction == "fdr":
            test.control_false_discoveries(pair_blocks(self.graph_input, "cn", 2, self.side), *self._ends())
        return test

    def _tested(self, later_only: bool = True) -> Iterator[tuple[Array, ...]]:
        on_device = cache(self.graph_input.edges.to)
        least = self.min_score if self.metric == "cn" else 0
        for u, v, count in map(self._test.passing, pair_blocks(self.graph_input, "cn", least, self.side, later_only)):
            if self.metric == "cn":
                yield u, v, count, count
                continue
            scores = scores_of_pairs(on_device(device_of(u)), [self.metric], u, v)[self.metric]
            yield tuple(column[scores >= self.min_score] for column in (u, v, scores, count))

    def _picked_among_tested(self, k: int) -> tuple[Array, ...]:
        """A block holds whole rows, so each gives its own picks."""

        def picks(block: tuple[Array, ...]) -> tuple[Array, ...]:
            u, scores = block[0], block[2]
            xp = array_module(u)
            by_score = xp.argsort(-scores, kind="stable")
            order = by_score.take(xp.argsort(u.take(by_score), kind="stable"))
            best = order[xp.arange(len(u)) - xp.searchsorted(u, u) < k]
            return tuple(column.take(best) for column in block)

        most, advice = k * (self.side.stop - self.side.start), f"lower {option('k')} or {option('max_p')}"
        u, v, scores, count = collected(map(picks, self._tested(False)), self.graph_input.results.home, most, advice)
        return *distinct_links(u, v, scores), distinct_links(u, v, count)[2]

    def _picked(self, edges: Edges) -> tuple[Array, Array, Array]:
        metric = metric_on(edges, self.metric)
        sources = edges.xp.arange(self.side.start, self.side.stop if self.k else self.side.start, dtype="int32")
        advice = f"lower {option('k')}, or raise {option('min_score')} and leave {option('k')} out"
        picks = best_for_each(PathSearch(edges, metric), sources, self.k or 0, advice, metric.floor(self.min_score))
        u, v, key = distinct_links(*picks)
        return reaching(self.min_score, u, v, metric.scores(key))

    def size_bounds(self) -> tuple[int, int]:
        """The least and the most edges that the result may have, going by the degrees."""
        edges = self.graph_input.edges
        degree = to_host(edges.degrees())
        middle = degree[self.other_side]
        n = self.side.stop - self.side.start
        most = min(int((middle * (middle - 1) // 2).sum()), n * (n - 1) // 2)
        if self.k is not None:
            return 0, min(most, n * self.k)
        if self.testing is not None or self.min_score > (1 if self.metric == "cn" else 0):
            return 0, most
        # Without a filter, a node is joined to at least all the others at its largest neighbour.
        own, other = self._ends()
        joined = np.zeros(edges.n, np.int64)
        np.maximum.at(joined, own, degree[other] - 1)
        return int(joined.sum()) // 2, most

    def _ends(self) -> tuple[Array, Array]:
        """The ends of the edges on this side and on the other, on the host."""
        u, v = to_host(self.graph_input.edges.u), to_host(self.graph_input.edges.v)
        return (u, v) if self.copy == SOURCE else (v, u)

    def graph_of(self, edges: Edges) -> Graph:
        """These edges over the nodes of the side, which keep their attributes."""
        data = self.graph_input.data
        ids = data.copies.ids(data.nodes)[self.copy]
        if data.attributes is None:
            return Graph._of(ids, edges)
        fields = {name: column[self.side] for name, column in data.attributes.nodes.items()}
        attributes = replace(data.attributes, nodes=fields, edges={})
        return Graph._holding(GraphData(ids, edges, attributes=attributes))
