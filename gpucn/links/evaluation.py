"""`evaluate_links`: hide some edges, and see which metric finds them again."""

import math
from typing import Any, NamedTuple, Unpack, overload

import numpy as np

from gpucn.base import arguments
from gpucn.base.errors import InputError, UsageError, log, option, plural, warn
from gpucn.calls.inputs import Frame, FrameT, GraphInput, GraphOptions
from gpucn.calls.pairs import asked_pairs, rows_of_pairs
from gpucn.core import Array, Edges, Int64s, footprints, move, segments, to_host
from gpucn.core.edges import pair_keys, split_keys
from gpucn.links import ranking
from gpucn.links.checks import Metrics, metric_names, metrics_for, reading_for
from gpucn.links.features import feature_columns, places_of
from gpucn.model import arrow
from gpucn.model.copies import TARGET, Copies
from gpucn.model.graph_data import GraphData
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import Rng, generator

HOLDOUT = 0.1


class Ends(NamedTuple):
    """Pairs of node positions on the host, with -1 for a node that the graph lacks."""

    u: Array
    v: Array

    def possible_edges(self) -> Int64s:
        """The `pair_keys` of those that join two nodes of the graph."""
        is_possible = (self.u >= 0) & (self.v >= 0) & (self.u != self.v)
        return pair_keys(self.u[is_possible], self.v[is_possible])


@overload
def evaluate_links(
    graph: FrameT, metrics: Metrics = ..., *, holdout: float = ..., k: int = ..., rng: Rng = ...,
    positives: Any = ..., negatives: Any = ..., **options: Unpack[GraphOptions],
) -> FrameT: ...  # fmt: skip
@overload
def evaluate_links(
    graph: object, metrics: Metrics = ..., *, holdout: float = ..., k: int = ..., rng: Rng = ...,
    positives: Any = ..., negatives: Any = ..., **options: Unpack[GraphOptions],
) -> Frame: ...  # fmt: skip
@on_its_card
def evaluate_links(
    graph: Any,
    metrics: Metrics = None,
    *,
    holdout: float = HOLDOUT,
    k: int = 100,
    rng: Rng = None,
    positives: Any = None,
    negatives: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """Measure how well each metric predicts this graph's links.

    It hides a share of the edges, draws as many distinct non-edges uniformly, and scores both on what is left.
    The non-edges of a two-mode graph lie across its sides. No hidden edge adds to a degree or a weight.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    metrics
        As for `link_features`. By default, all that apply.
    holdout
        The share of the edges to hide.
    k
        The rank of the non-edge that a hit must beat. If fewer are drawn, it must beat the worst. If fewer are
        given, every positive is a hit, as in the Open Graph Benchmark.
    rng
        A seed or a NumPy generator. It fixes the pairs, whatever the metrics and the device.
    positives
        Your own test edges in place of the hidden ones, given as `link_features` takes pairs. If the graph has
        them all, they are hidden. Otherwise it is a training graph, and stays whole: an edge may recur in a later year.
    negatives
        Your own non-edges in place of the drawn ones. For each positive to meet its own, give an array in the shape
        (positives, negatives, 2), or ``{"source": ..., "target": ...}`` with a row of targets for each positive.

    Returns
    -------
    frame[metric, auc, hits, mrr]
        A row for each metric. ``auc`` is the chance that a hidden edge outscores a non-edge, with a tie as half,
        so guessing gets 0.5. ``hits`` is the share of the hidden edges that score above the k-th best non-edge.
        ``mrr`` is the mean of one over a hidden edge's rank among the non-edges, with a tie as half.

    Notes
    -----
    A random non-edge is easy to tell from an edge. A metric's top predictions meet the hardest ones, so a high
    AUC does not promise that `predict_links` is precise.

    Examples
    --------
    >>> cliques = [(u, v) for u in range(40) for v in range(u) if u // 10 == v // 10]
    >>> evaluate_links(cliques, ["cn"], k=5, rng=0).values.tolist()
    [['cn', 1.0, 1.0, 1.0]]
    >>> path = [(0, 1), (1, 2), (2, 3), (3, 4)]
    >>> evaluate_links(path, "cn", positives=[(0, 2), (0, 4)], negatives=[(0, 3), (1, 4)], k=1).values.tolist()
    [['cn', 0.75, 0.5, 0.75]]
    """
    names = metric_names(metrics)
    holdout = arguments.fraction("holdout", holdout)
    k = arguments.whole("k", k, least=1)
    if positives is not None and holdout != HOLDOUT:
        raise UsageError(f"{option('holdout')} does not go with {option('positives')}, which are the edges to find")
    random = generator(rng)
    graph_input = GraphInput(graph, reading_for(names), **options)
    data = graph_input.data
    chosen = metrics_for(graph_input, names, across_sides=data.copies.are_sides)

    keys = to_host(data.edges.keys())
    if positives is None:
        hidden = np.sort(random.choice(len(keys), _hidden_count(len(keys), holdout), replace=False))
        true, links = Ends(*split_keys(keys[hidden])), keys
    else:
        true = _given("positives", positives, data)
        hidden = np.flatnonzero(np.isin(keys, true.possible_edges()))
        links = np.union1d(keys, true.possible_edges())
        if len(hidden) and len(links) == len(keys):
            log.info("the graph has all the positives as edges, so they are hidden")
        elif len(hidden):
            log.info("%s of the graph recur among the positives, and stay in it", plural(len(hidden), "edge"))
            hidden = hidden[:0]
    rank = ranking.among_all
    if negatives is None:
        false = _drawn_negatives(Edges(data.edges.n, *split_keys(links)), data.copies, len(true.u), random)
        k = _at_most_the_drawn(k, len(false.u))
    else:
        negatives, rows = rows_of_pairs(negatives)
        false = _given("negatives", negatives, data)
        _check_negatives(false, rows, None if positives is None else true, links, k)
        rank = ranking.among_all if rows is None else ranking.among_own

    def work(edges: Edges) -> list[ranking.Ranking]:
        is_left = edges.xp.ones(len(edges), "bool")
        is_left[move(hidden, edges.device)] = False
        known = edges.masked(is_left) if len(hidden) else edges
        columns = feature_columns(known, chosen, np.concatenate([true.u, false.u]), np.concatenate([true.v, false.v]))
        return [rank(scores[: len(true.u)], scores[len(true.u) :], k) for scores in columns.values()]

    found = graph_input.run(work, needs=footprints.EDGE_VALUES)
    figures = dict(zip(ranking.Ranking._fields, map(np.array, zip(*found))))
    return graph_input.results.frame({}, metric=arrow.from_texts(chosen), **figures)


def _given(name: str, pairs: Any, graph: GraphData) -> Ends:
    asked = asked_pairs(pairs, graph).to("cpu")
    if not len(asked):
        raise InputError(f"{option(name)} has no pair")
    if (labels := asked.plan.mixed_labels) is not None:
        raise InputError(f"{asked.plan.label(labels)} of {option(name)} has both labels; pass only the rows of one")
    return Ends(*places_of(asked, graph, least=1))


def _check_negatives(negatives: Ends, rows: int | None, positives: Ends | None, links: Int64s, k: int) -> None:
    """`rows` is their number, if each positive has its own. `links` are the keys of the edges and the positives."""
    if rows is not None and (positives is None or rows != len(positives.u)):
        given = f"{option('positives')} is not given" if positives is None else f"there are {len(positives.u):,}"
        raise InputError(f"the negatives have {plural(rows, 'row')}, one for each positive, but {given}")
    if wrong := int(np.isin(negatives.possible_edges(), links).sum()):
        warn(f"{wrong:,} of the {len(negatives.u):,} negatives are edges or positives, and still count as negatives")
    if (rivals := len(negatives.u) // (rows or 1)) < k:
        log.warning("%s is more than the %s, so every positive is a hit", option("k", k), plural(rivals, "negative"))


def _drawn_negatives(links: Edges, copies: Copies, count: int, random: np.random.Generator) -> Ends:
    """Distinct uniform non-edges of the `links`."""
    n = links.n
    non_edges = (math.prod(copies.shape(n)) if copies.are_sides else n * (n - 1) // 2) - len(links)
    if not non_edges:
        raise InputError("every possible pair is an edge, so there is no non-edge to tell the hidden edges from")
    if non_edges < count:
        log.warning("the graph has only %s, so all were taken", plural(non_edges, "non-edge"))
    return Ends(*_non_edges(links, copies, np.sort(random.choice(non_edges, min(count, non_edges), replace=False))))


def _at_most_the_drawn(k: int, drawn: int) -> int:
    if drawn < k:
        few = plural(drawn, "non-edge")
        log.warning("%s is more than the %s drawn, so a hit only beats the worst of them", option("k", k), few)
    return min(k, drawn)


def _hidden_count(edges: int, holdout: float) -> int:
    count = round(holdout * edges)
    if not 0 < count < edges:
        raise InputError(
            f"{option('holdout', holdout)} hides {count:,} of the {plural(edges, 'edge')}, "
            "but some must be hidden and some left"
        )
    return count


def _non_edges(edges: Edges, copies: Copies, ranks: Int64s) -> tuple[Array, Array]:
    """The non-edges with these ranks in node order. No draw is rejected, so a dense graph costs no more."""
    xp = edges.xp
    # Number the possible pairs row by row. Row u starts at the column u + 1, or at the second side.
    first_column = xp.maximum(xp.arange(copies.shape(edges.n)[0], dtype="int64") + 1, copies.starts[TARGET])
    row_starts = segments.offsets(edges.n - first_column)
    edge_numbers = (row_starts[:-1] - first_column).take(edges.u) + edges.v
    non_edges_before = edge_numbers - xp.arange(len(edges), dtype="int64")
    numbers = ranks + xp.searchsorted(non_edges_before, ranks, side="right")
    u = xp.searchsorted(row_starts, numbers, side="right") - 1
    v = numbers - row_starts.take(u) + first_column.take(u)
    return u.astype("int32"), v.astype("int32")
