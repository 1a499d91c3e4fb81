"""The seven scores of `backbone`, and `backbone_scores`."""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, NamedTuple, Unpack, get_args, overload

import numpy as np

from gpucn.backbones.ranks import best_rank, closeness, ranks_at_ends, refuse_unknown_signs, usual_metric
from gpucn.backends import start_up
from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import exp, int64, log, maximum, minimum, take, where
from gpucn.base import arguments
from gpucn.base.choices import ScoreMethod
from gpucn.base.errors import UsageError, option, warn
from gpucn.base.errors import log as notes
from gpucn.calls.inputs import TAKES_ARCS, Frame, FrameT, GraphInput, GraphOptions
from gpucn.core import Array, Edges, Floats, Int32s, Int64s, footprints, segments
from gpucn.core.weights import centred
from gpucn.model.cleaning.edges import undirected_form
from gpucn.model.copies import PLAIN, Copies
from gpucn.model.residence import on_its_card

PRECISION = 1e12  # scores from logarithms are rounded to 12 decimals, so that 1 - ln 3/ln 9 reaches a threshold of 0.5


class Scores(NamedTuple):
    values: Array  # as the user sees them
    keys: Array  # they order the edges as the values do, and may also tell apart those that round to one value


class Method(NamedTuple):
    score: Callable[[Edges, Copies], Scores]  # of edges with their magnitudes
    pace: float = start_up.COUNTING
    needs_weights: bool = False
    footprint: footprints.Footprint = footprints.RANKING
    takes_arcs: bool = True  # if not, an arc gets the score of its undirected edge

    def over(self, copies: Copies) -> Callable[[Edges], Scores]:
        """Each method compiles kernels of its own, and `devices` tells jobs apart by name, so this has the score's."""
        return update_wrapper(lambda edges: self._of(copies.magnitudes(edges), copies), self.score)

    def _of(self, edges: Edges, copies: Copies) -> Scores:
        if self.takes_arcs or not copies.repeats_ids:
            return self.score(edges, copies)
        undirected = undirected_form(edges.with_weights(None), copies, "max")
        edge = undirected.csr.edge_of.take(edges.backend.locate(undirected.csr, *copies.own_ends(edges)))
        return Scores(*(values.take(edge) for values in self.score(undirected, PLAIN)))


@overload
def backbone_scores(graph: FrameT, method: ScoreMethod = ..., **options: Unpack[GraphOptions]) -> FrameT: ...
@overload
def backbone_scores(graph: object, method: ScoreMethod = ..., **options: Unpack[GraphOptions]) -> Frame: ...
@on_its_card
def backbone_scores(graph: Any, method: ScoreMethod = "auto", **options: Unpack[GraphOptions]) -> Any:
    """Score every edge as `backbone` does. Higher is kept first.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    method
        An edge's rank r at a node is 1 plus the number of that node's edges that are strictly better. The node has the
        degree d and the strength s. Where both ends give a score, the edge takes the larger.

        - ``"weight"``: w. With ``distances=True`` that is 1/length.
        - ``"disparity"``: 1 - (1 - w/s)^(d - 1), for edges that are heavy for their node. 0.95 is the 5% test.
        - ``"nearest"``: 1/r, by weight if the weights differ, else by Jaccard index.
        - ``"local_similarity"``: 1 - ln r/ln d by Jaccard index, and 1 at a leaf. It keeps communities.
        - ``"local_degree"``: the same by the other end's degree. It keeps hubs and short paths.
        - ``"simmelian"``: rank each end's neighbours by their common neighbours with it, and leave out the other end.
          The score is the largest Jaccard index, over q, of the two sets of rank at most q. It keeps tight groups.
        - ``"truss"``: the largest k such that the edge lies in a subgraph in which every edge has k - 2 triangles.

        ``"auto"`` is ``"disparity"`` for positive or signed weights that differ, and ``"nearest"`` for all else.

        The last four ignore weights. For an arc, the ends are its source with the arcs that leave it, and its target
        with those that reach it. Its Jaccard index and the last two scores are those of the undirected graph.
        In a signed graph, w is the magnitude.

    Returns
    -------
    frame[source, target, score]
        Each edge once, in node order.

    References
    ----------
    Serrano, Boguñá and Vespignani (2009) for disparity; Satuluri, Parthasarathy and Ruan (2011) for local similarity;
    Lindner et al. (2015) for local degree; Nick et al. (2013) for the Simmelian score; Cohen (2008) for trusses.

    Examples
    --------
    >>> backbone_scores([(0, 1), (0, 2), (1, 2), (2, 3)], "truss")["score"].tolist()
    [3, 3, 3, 2]
    """
    check_has_scores(method)
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    chosen = checked_method(usual_score(graph_input) if method == "auto" else method, graph_input)
    scores = graph_input.run(chosen.over(graph_input.copies), pace=chosen.pace, needs=chosen.footprint)
    return graph_input.results.edge_frame(score=scores.values)


def check_has_scores(method: str) -> None:
    if method == "spanner":
        raise UsageError(f"a spanner gives the edges no scores; {option('stretch')} or a size says which it keeps")
    arguments.choice("method", method, get_args(ScoreMethod))


def usual_score(graph_input: GraphInput) -> Any:
    """The name in `METHODS` that "auto" stands for. The disparity takes each weight as a share of a node's total."""
    edges = graph_input.copies.magnitudes(graph_input.edges)
    is_share = graph_input.data.lengths is None and usual_metric(edges) == "weight" and float(edges.weights().min()) > 0
    return "disparity" if is_share else "nearest"


def checked_method(name: str, graph_input: GraphInput) -> Method:
    """The method, once the graph is known to suit it."""
    if graph_input.copies.directed and not METHODS[name].takes_arcs:
        notes.info("%s counts triangles, so each arc gets the score of its undirected edge", name)
    if name == "disparity":
        graph_input.check_signs()
    elif name in ("weight", "nearest"):
        refuse_unknown_signs(graph_input)
    if METHODS[name].needs_weights and not graph_input.edges.weighted and len(graph_input.edges):
        warn(
            f"{option('method', name)} ranks edges by their weights, and this graph has none; "
            f"{option('weight')} names their column, and {option('method', 'nearest')} needs none"
        )
    return METHODS[name]


def truss_numbers(edges: Edges) -> Int32s:
    """The largest k for which each edge lies in the k-truss."""
    return edges.backend.truss_numbers(edges.csr, edges.u, edges.v, edges.counts())


def _weight(edges: Edges, copies: Copies) -> Scores:
    return Scores(edges.weights().copy(), edges.weights())


def _disparity(edges: Edges, copies: Copies) -> Scores:
    scaled = centred(edges)
    return Scores(*_significance(scaled.u, scaled.v, scaled.w, scaled.strengths(), edges.degrees()))


@formula("float64", "float64")
def _significance(u: int, v: int, w: float, /, strength: Floats, degree: Int64s) -> tuple[float, float]:
    """1 - p and -ln p, for the smaller p = (1 - w/s)^(d - 1) of the two ends. The first is 1 for all p below 1e-12."""

    def at(node: int) -> float:
        share = w / take(strength, node)
        # -ln(1 - x) = x + x²/2 + x³/3 + ..., which keeps the digits of a small x
        series = share * (1 + share * (1 / 2 + share / 3))
        return (take(degree, node) - 1) * where(share < 1e-4, series, -log(maximum(1 - share, 2.0**-53)))

    surprise = maximum(at(u), at(v))
    return _rounded(1 - exp(-surprise)), surprise


def _nearest(edges: Edges, copies: Copies) -> Scores:
    scores = 1 / best_rank(edges, usual_metric(edges), copies).astype("float64")
    return Scores(scores, scores)


def _local_similarity(edges: Edges, copies: Copies) -> Scores:
    return _local(edges, edges.per_entry(closeness(edges, "jaccard", copies)))


def _local_degree(edges: Edges, copies: Copies) -> Scores:
    return _local(edges, edges.backend.blockwise(edges.degrees().astype("float64").take, edges.csr.indices))


def _local(edges: Edges, entry_keys: Floats) -> Scores:
    degree = edges.degrees()
    longest = int(degree.max()) if len(edges) else 1
    logs = edges.xp.asarray(np.log(np.arange(longest + 2).clip(1)))  # from the host, so that the devices agree exactly
    scores = _local_score(edges.u, edges.v, *ranks_at_ends(edges, entry_keys), degree, logs)
    return Scores(scores, scores)


@formula("float64")
def _local_score(u: int, v: int, rank_at_u: int, rank_at_v: int, /, degree: Int64s, logs: Floats) -> float:
    """1 - ln r/ln d. A leaf has r = 1, so any d above 1 gives it the score 1."""
    exponents = (
        take(logs, rank) / take(logs, maximum(take(degree, node), 2)) for node, rank in ((u, rank_at_u), (v, rank_at_v))
    )
    return _rounded(1 - minimum(*exponents))


def _rounded(score: float) -> float:
    return int64(score * PRECISION + 0.5) / PRECISION


def _simmelian(edges: Edges, copies: Copies) -> Scores:
    csr = edges.csr
    entries = len(csr.indices)
    rank = edges.backend.rank_in_rows(csr, edges.per_entry(edges.counts().astype("float64")), False)
    row_start = csr.indptr.take(segments.segment_of_items(csr.indptr, entries))
    prefix_size = edges.xp.cumsum(segments.histogram(row_start + rank, entries)) - row_start
    scores = edges.backend.prefix_jaccard(csr, edges.u, edges.v, rank, prefix_size.astype("int32"))
    return Scores(scores, scores)


def _truss(edges: Edges, copies: Copies) -> Scores:
    numbers = truss_numbers(edges)
    return Scores(numbers.astype("int64"), numbers)


METHODS = {
    "weight": Method(_weight, needs_weights=True),
    "disparity": Method(_disparity, needs_weights=True),
    "nearest": Method(_nearest),
    "local_similarity": Method(_local_similarity),
    "local_degree": Method(_local_degree),
    "simmelian": Method(_simmelian, start_up.SAMPLING, footprint=footprints.PEELING, takes_arcs=False),
    "truss": Method(_truss, start_up.SAMPLING, footprint=footprints.PEELING, takes_arcs=False),
}
