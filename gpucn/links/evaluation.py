"""`evaluate_links`: hide some edges, and see which metric finds them again."""

import math
from typing import Any, Unpack, overload

import numpy as np

from gpucn import arguments
from gpucn.core import Array, Edges, Int64s, array_module, footprints, move, segments
from gpucn.errors import InputError, log, option, plural
from gpucn.inputs import Frame, FrameT, GraphInput, GraphOptions
from gpucn.io import arrow
from gpucn.io.adapters.residence import on_its_card
from gpucn.io.copies import TARGET, Copies
from gpucn.links.checks import Metrics, metric_names, metrics_for
from gpucn.links.given_pairs import scores_of_pairs
from gpucn.sampling.streams import Rng, generator


@overload
def evaluate_links(
    graph: FrameT, metrics: Metrics = ..., *, holdout: float = ..., k: int = ..., rng: Rng = ...,
    **options: Unpack[GraphOptions],
) -> FrameT: ...  # fmt: skip
@overload
def evaluate_links(
    graph: object, metrics: Metrics = ..., *, holdout: float = ..., k: int = ..., rng: Rng = ...,
    **options: Unpack[GraphOptions],
) -> Frame: ...  # fmt: skip
@on_its_card
def evaluate_links(
    graph: Any,
    metrics: Metrics = None,
    *,
    holdout: float = 0.1,
    k: int = 100,
    rng: Rng = None,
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
        The rank of the non-edge that a hit must beat. If fewer are drawn, it must beat the worst.
    rng
        A seed or a NumPy generator. It fixes the pairs, whatever the metrics and the device.

    Returns
    -------
    frame[metric, auc, hits]
        A row for each metric. ``auc`` is the chance that a hidden edge outscores a non-edge, with a tie as half,
        so guessing gets 0.5. ``hits`` is the share of the hidden edges that score above the k-th best non-edge.

    Notes
    -----
    A random non-edge is easy to tell from an edge. A metric's top predictions meet the hardest ones, so a high
    AUC does not promise that `predict_links` is precise.

    Examples
    --------
    >>> cliques = [(u, v) for u in range(40) for v in range(u) if u // 10 == v // 10]
    >>> evaluate_links(cliques, ["cn"], k=5, rng=0).values.tolist()
    [['cn', 1.0, 1.0]]
    """
    names = metric_names(metrics)
    holdout = arguments.fraction("holdout", holdout)
    k = arguments.whole("k", k, least=1)
    random = generator(rng)
    graph_input = GraphInput(graph, **options)
    copies = graph_input.copies
    n, m = graph_input.edges.n, len(graph_input.edges)
    non_edges = (math.prod(copies.shape(n)) if copies.are_sides else n * (n - 1) // 2) - m
    count = _hidden_count(m, non_edges, holdout)
    chosen = metrics_for(graph_input, names, across_sides=copies.are_sides)
    hidden = np.sort(random.choice(m, count, replace=False))
    ranks = np.sort(random.choice(non_edges, min(count, non_edges), replace=False))
    if len(ranks) < count:
        log.warning("the graph has only %s, so all were taken", plural(non_edges, "non-edge"))
    if len(ranks) < k:
        few = plural(len(ranks), "non-edge")
        log.warning("%s is more than the %s drawn, so a hit only beats the worst of them", option("k", k), few)

    def work(edges: Edges) -> list[tuple[float, float]]:
        xp = edges.xp
        positions = move(hidden, edges.device)
        is_left = xp.ones(m, "bool")
        is_left[positions] = False
        known = edges.masked(is_left)
        other_u, other_v = _non_edges(edges, copies, move(ranks, edges.device))
        u = xp.concatenate([edges.u.take(positions), other_u])
        v = xp.concatenate([edges.v.take(positions), other_v])
        return [_auc_and_hits(x[:count], x[count:], k) for x in scores_of_pairs(known, chosen, u, v).values()]

    auc, hits = map(np.array, zip(*graph_input.run(work, needs=footprints.EDGE_VALUES)))
    return graph_input.results.frame({}, metric=arrow.from_texts(chosen), auc=auc, hits=hits)


def _hidden_count(edges: int, non_edges: int, holdout: float) -> int:
    count = round(holdout * edges)
    if not 0 < count < edges:
        raise InputError(
            f"{option('holdout', holdout)} hides {count:,} of the {plural(edges, 'edge')}, "
            "but some must be hidden and some left"
        )
    if not non_edges:
        raise InputError("every possible pair is an edge, so there is no non-edge to tell the hidden edges from")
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


def _auc_and_hits(hidden: Array, others: Array, k: int) -> tuple[float, float]:
    """AUC = (wins + ties/2)/(all comparisons of a hidden edge with a non-edge)."""
    xp = array_module(hidden)
    others = others.copy()
    others.sort()
    wins, wins_and_ties = (int(xp.searchsorted(others, hidden, side=side).sum()) for side in ("left", "right"))
    to_beat = others[max(len(others) - k, 0)]
    auc = (wins + wins_and_ties) / (2 * len(hidden) * len(others))
    return auc, int(xp.count_nonzero(hidden > to_beat)) / len(hidden)
