"""`backbone`: the edges of the highest scores, at an exact size or down to a threshold."""

from functools import partial, update_wrapper
from typing import Any, Unpack, overload

from gpucn.backbones.scores import METHODS, Scores, checked_method, method_name
from gpucn.base import arguments
from gpucn.base.choices import BackboneMethod
from gpucn.base.errors import InputError, UsageError, check_count, log, option, plural, warn
from gpucn.calls.inputs import (
    TAKES_ARCS,
    EdgeTuples,
    FileOrHypergraph,
    GraphInput,
    GraphOptions,
    GraphT,
    WeightedEdgeList,
)
from gpucn.core import Array, Bools, Edges, Int32s, Int64s, footprints
from gpucn.graph import Graph
from gpucn.model.copies import Copies
from gpucn.model.distances import length_of_zero
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import edge_bits, step_key
from gpucn.sparsification.relations import for_each_relation
from gpucn.sparsification.size import Size, one_size
from gpucn.structure.forest import ClusterEdges, spanning_forest
from gpucn.structure.strong import certificate, fixed_certificate

TIE_KEY = step_key(0, "backbone")
USUAL_LEVEL = 0.1  # a threshold up to this on the disparity is surely meant as a p-value
NOTABLE_TIES = 0.1  # of the edges kept: if the hash picks more than this share, a note says so


@overload
def backbone(
    graph: FileOrHypergraph, *, keep: float | None = ..., edges: int | None = ..., degree: float | None = ...,
    threshold: float | None = ..., method: BackboneMethod = ..., connected: bool = ...,
    **options: Unpack[GraphOptions],
) -> Graph: ...  # fmt: skip
@overload
def backbone(
    graph: EdgeTuples, *, keep: float | None = ..., edges: int | None = ..., degree: float | None = ...,
    threshold: float | None = ..., method: BackboneMethod = ..., connected: bool = ...,
    **options: Unpack[GraphOptions],
) -> WeightedEdgeList: ...  # fmt: skip
@overload
def backbone(
    graph: GraphT, *, keep: float | None = ..., edges: int | None = ..., degree: float | None = ...,
    threshold: float | None = ..., method: BackboneMethod = ..., connected: bool = ...,
    **options: Unpack[GraphOptions],
) -> GraphT: ...  # fmt: skip
@on_its_card
@for_each_relation
def backbone(
    graph: Any,
    *,
    keep: float | None = None,
    edges: int | None = None,
    degree: float | None = None,
    threshold: float | None = None,
    method: BackboneMethod = "auto",
    connected: bool = False,
    **options: Unpack[GraphOptions],
) -> Any:
    """Keep the edges of the highest scores, with their weights unchanged.

    Where `sparsify` reproduces the cuts of a graph, this picks edges for what they are. `compare` shows which
    suits a graph.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    keep, edges, degree, threshold
        The size, by exactly one of: a share of the edges in (0, 1], a number of edges, the mean degree of the nodes
        that have edges, or the least score to keep; for ``"weight"`` on lengths, the longest length.
        A size is met exactly. Ties at its limit break by a fixed
        hash of the edge, so they favour no part of the node order.
    method
        One of the scores that `backbone_scores` defines: ``"weight"``, ``"disparity"``, ``"nearest"``,
        ``"local_similarity"``, ``"local_degree"``, ``"simmelian"`` or ``"truss"``. ``"auto"`` is ``"nearest"``.
    connected
        Keep the components as they are. The spanning forest of the best scores goes in first, within the size.
        With a threshold, it is added to the edges that reach it. Of a directed graph, the strong components stay
        too, and each node keeps an arc in and out if it had one.

    Returns
    -------
    The kind of object that went in, or a `Graph` for a path or a `Hypergraph`.

    Warns
    -----
    InputWarning
        If the method needs weights that the graph lacks, or gives every edge the same score.

    Examples
    --------
    >>> backbone([(0, 1, 5.0), (0, 2, 1.0), (1, 2, 3.0)], edges=2, method="weight")
    [(0, 1, 5.0), (1, 2, 3.0)]
    """
    size = checked_size(keep=keep, edges=edges, degree=degree, threshold=threshold)
    method = method_name(method)
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    chosen = checked_method(method, graph_input)
    if threshold is not None:
        size = _least_score(size, method, graph_input.data.lengths)
    copies = graph_input.copies
    work = update_wrapper(lambda edges: _thin(edges, copies, method, size, connected), chosen.score)  # as in `over`
    needs = chosen.footprint.plus(footprints.STRONG_COMPONENTS, connected and copies.repeats_ids)
    return graph_input.results.graph(graph_input.run(work, pace=chosen.pace, needs=needs))


def checked_size(**given: float | None) -> Size:
    """The one size that was given. Unlike the others, a threshold may be any number."""
    if arguments.exactly_one(**given) == "threshold":
        return Size("threshold", arguments.number("threshold", given["threshold"]))
    return one_size(**given)


def _least_score(size: Size, method: str, lengths: Array | None) -> Size:
    """The caller's threshold as a score. One on lengths is the longest to keep."""
    if method == "disparity" and 0 < size.value <= USUAL_LEVEL:
        raise UsageError(
            f"the disparity score is 1 - p, so {size} keeps nearly every edge; "
            f"the test at that level is {option('threshold', 1 - size.value)}"
        )
    if method != "weight" or lengths is None:
        return size
    longest = size.value if size.value < 0 or lengths.all() else max(size.value, length_of_zero(lengths))
    return size._replace(value=1 / longest if longest > 0 else float("inf"))


def highest(edges: Edges, keys: Array, count: int) -> tuple[Bools, int]:
    """A mask of the `count` edges of the highest keys, and how many of those the hash had to pick among equals."""
    if not count:
        return edges.xp.zeros(len(edges), "bool"), 0
    cutoff = _nth_largest(keys, count)
    is_kept = keys > cutoff
    wanted = count - int(edges.xp.count_nonzero(is_kept))
    tied = edges.backend.flatnonzero(keys == cutoff)
    hashes = _hashes(edges.subset(tied, None))
    is_kept[tied] = hashes >= _nth_largest(hashes, wanted)
    return is_kept, wanted if wanted < len(tied) else 0


def with_first(keys: Array, positions: Int64s) -> Array:
    """A copy of the keys in which those at `positions` are the highest."""
    keys = keys.astype("float64")
    keys[positions] = float("inf")
    return keys


def note_ties(method: str, by_hash: int, kept: int) -> None:
    if by_hash > NOTABLE_TIES * kept:
        log.info("%s: %.0f%% of the edges kept tie with some that were dropped", method, 100 * by_hash / kept)


def _thin(edges: Edges, copies: Copies, method: str, size: Size, connected: bool) -> Edges:
    if not len(edges):
        return edges
    scores = METHODS[method].over(copies)(edges)
    forest = connecting(edges, copies, scores, size) if connected else edges.xp.zeros(0, "int64")
    if size.name == "threshold":
        is_kept = scores.values >= size.value
        if not bool(is_kept.any()):
            log.warning(
                "no edge reaches the %s; the highest score is %.6g", option("threshold"), float(scores.values.max())
            )
        is_kept[forest] = True
        return edges.masked(is_kept)

    budget = size.budget(edges)
    if budget < len(forest):
        raise InputError(
            f"staying connected needs {plural(len(forest), copies.noun)}, but {size} keeps {budget:,}; "
            f"ask for at least {option('edges', len(forest))}, or do without {option('connected', True)}"
        )
    is_kept, by_hash = highest(edges, with_first(scores.keys, forest) if connected else scores.keys, budget)
    is_warned = METHODS[method].needs_weights and not edges.weighted  # by `checked_method`
    if by_hash and not is_warned and bool(scores.keys.min() == scores.keys.max()):
        warn(f"{option('method', method)} gives every edge of this graph the same score, so those kept are arbitrary")
    else:
        note_ties(method, by_hash, budget)
    small = edges.masked(is_kept)
    check_count(len(small), budget, "edges")
    return small


def connecting(edges: Edges, copies: Copies, scores: Scores, size: Size) -> Int64s:
    """The positions of the spanning forest that Kruskal's method takes, and of arcs for the strong components."""
    priority = _priorities(edges, scores.keys)
    if not copies.repeats_ids:
        return _forest_with(edges.xp.zeros(0, "int64"), edges, priority)
    n = copies.own_count(edges.n)
    budget = len(edges) if size.name == "threshold" else size.budget(edges)
    is_kept = scores.values >= size.value if size.name == "threshold" else highest(edges, scores.keys, budget)[0]
    found = _forest_with(certificate(edges, n, priority / len(edges), is_kept), edges, priority)
    return found if len(found) <= budget else _forest_with(fixed_certificate(edges, n), edges, priority)


def _forest_with(needed: Int64s, edges: Edges, priority: Int32s) -> Int64s:
    priority = priority.copy()
    priority[needed] = 2**31 - 1
    forest = spanning_forest(edges, edges.n, ClusterEdges(edges.u, edges.v, priority))[0]
    return edges.xp.unique(edges.xp.concatenate([forest, needed]))


def _priorities(edges: Edges, keys: Array) -> Int32s:
    """Each edge's place from 0, by rising key and then rising hash."""
    xp = edges.xp
    order = xp.argsort(_hashes(edges))
    order = order.take(xp.argsort(keys.take(order), kind="stable"))
    priority = xp.empty(len(edges), "int32")
    priority[order] = (xp.arange(len(edges)) >> (len(edges) >> 31)).astype("int32")  # halved, if they would not fit
    return priority


def _hashes(edges: Edges) -> Array:
    """A uint64 for each edge. No two are equal."""
    return edges.backend.blockwise(partial(edge_bits, TIE_KEY), edges.u, edges.v)


def _nth_largest(values: Array, n: int) -> Array:
    ordered = values.copy()
    ordered.sort()
    return ordered[len(ordered) - n]
