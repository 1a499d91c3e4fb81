"""`backbone`: the edges of the highest scores, at an exact size or down to a threshold; or those of a spanner."""

from functools import partial, update_wrapper
from typing import Any, NamedTuple, Unpack, get_args, overload

from gpucn.backbones.scores import METHODS, Scores, check_has_scores, checked_method, usual_score
from gpucn.base import arguments
from gpucn.base.choices import BackboneMethod
from gpucn.base.errors import UsageError, check_count, log, option, plural, warn
from gpucn.calls.inputs import (
    TAKES_ARCS,
    EdgeTuples,
    FileOrHypergraph,
    GraphInput,
    GraphOptions,
    GraphT,
    WeightedEdgeList,
)
from gpucn.core import Array, Bools, Edges, Int32s, Int64s, footprints, move
from gpucn.core.weights import weights_differ
from gpucn.graph import Graph
from gpucn.model.copies import Copies
from gpucn.model.distances import length_of_zero
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import edge_bits, step_key
from gpucn.sparsification.relations import for_each_relation
from gpucn.sparsification.size import Size, TooFewEdges, one_size
from gpucn.structure.forest import ClusterEdges, components, spanning_forest
from gpucn.structure.strong import certificate, fixed_certificate

TIE_KEY = step_key(0, "backbone")
USUAL_LEVEL = 0.1  # a threshold up to this on the disparity is surely meant as a p-value
NOTABLE_TIES = 0.1  # of the edges kept: if the hash picks more than this share, a note says so


@overload
def backbone(
    graph: FileOrHypergraph, *, keep: float | None = ..., edges: int | None = ..., degree: float | None = ...,
    threshold: float | None = ..., stretch: float | None = ..., method: BackboneMethod = ..., connected: bool = ...,
    drop_isolated: bool = ..., **options: Unpack[GraphOptions],
) -> Graph: ...  # fmt: skip
@overload
def backbone(
    graph: EdgeTuples, *, keep: float | None = ..., edges: int | None = ..., degree: float | None = ...,
    threshold: float | None = ..., stretch: float | None = ..., method: BackboneMethod = ..., connected: bool = ...,
    drop_isolated: bool = ..., **options: Unpack[GraphOptions],
) -> WeightedEdgeList: ...  # fmt: skip
@overload
def backbone(
    graph: GraphT, *, keep: float | None = ..., edges: int | None = ..., degree: float | None = ...,
    threshold: float | None = ..., stretch: float | None = ..., method: BackboneMethod = ..., connected: bool = ...,
    drop_isolated: bool = ..., **options: Unpack[GraphOptions],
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
    stretch: float | None = None,
    method: BackboneMethod = "auto",
    connected: bool = False,
    drop_isolated: bool = False,
    **options: Unpack[GraphOptions],
) -> Any:
    """Keep the edges that matter most, with their weights unchanged: the heavy ones, or those that keep routes short.

    Where `sparsify` reproduces the cuts of a graph, this picks edges for what they are. `compare` shows which
    suits a graph.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    keep, edges, degree, threshold, stretch
        The size, by exactly one of: a share of the edges in (0, 1]; a number of edges; the mean degree of the nodes
        that have edges; the least score to keep, or for ``"weight"`` on lengths the longest length; or for a spanner,
        how many times longer a route may get. A size is met exactly. Ties at its limit break by weight, and then by a
        fixed hash of the edge, so they favour no part of the node order.
    method
        One of the scores that `backbone_scores` defines: ``"weight"``, ``"disparity"``, ``"nearest"``,
        ``"local_similarity"``, ``"local_degree"``, ``"simmelian"`` or ``"truss"``.

        Or ``"spanner"``, in which no shortest route is over `stretch` times as long as before. It follows the arcs of
        a directed graph. A weight counts as the length 1/weight, and without weights each edge is one hop. A stretch
        of 1 keeps every distance: that is the metric backbone. Given a size, it takes the least stretch that fits.

        ``"auto"`` is ``"spanner"`` for a `stretch`, or for lengths and a size. Otherwise it is ``"disparity"`` where
        there are weights, and else ``"nearest"``.
    connected
        Keep the components as they are. The spanning forest of the best scores goes in first, within the size.
        With a threshold, it is added to the edges that reach it. Of a directed graph, the strong components stay
        too, and each node keeps an arc in and out if it had one. A spanner does all that anyway.
    drop_isolated
        Leave out the nodes that keep no edge. It is refused where nodes are known only by position, as in a matrix.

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
    size = checked_size(method, keep=keep, edges=edges, degree=degree, threshold=threshold, stretch=stretch)
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    if drop_isolated:
        graph_input.results.check_can_drop_nodes()
    kept = backbone_of(graph_input, size, method, connected).edges
    return graph_input.results.graph(kept, drop_isolated=drop_isolated)


class Backbone(NamedTuple):
    edges: Edges
    method: str  # never "auto"
    stretch: float | None = None  # that a spanner guarantees


def backbone_of(graph_input: GraphInput, size: Size, method: str, connected: bool = False) -> Backbone:
    if method == "auto":
        is_about_routes = size.name == "stretch" or (graph_input.data.lengths is not None and size.name != "threshold")
        method = "spanner" if is_about_routes else usual_score(graph_input)
    if method == "spanner":
        return _spanner(graph_input, size)
    chosen, copies = checked_method(method, graph_input), graph_input.copies
    if size.name == "threshold":
        size = _least_score(size, method, graph_input.data.lengths)
    work = update_wrapper(lambda edges: _thin(edges, copies, method, size, connected), chosen.score)  # as in `over`
    needs = chosen.footprint.plus(footprints.STRONG_COMPONENTS, connected and copies.repeats_ids)
    return Backbone(graph_input.run(work, pace=chosen.pace, needs=needs), method)


def checked_size(method: str, **given: float | None) -> Size:
    """The one size that was given, if it suits the method. Unlike the others, a threshold may be any number."""
    arguments.choice("method", method, get_args(BackboneMethod))
    name = arguments.exactly_one(**given)
    if name == "threshold":
        check_has_scores(method)
        return Size(name, arguments.number(name, given[name]))
    if name == "stretch" and method not in ("auto", "spanner"):
        raise UsageError(f"only {option('method', 'spanner')} can guarantee a {option(name)}")
    if name == "stretch" and arguments.number(name, given[name]) < 1:
        raise UsageError(f"{option(name, given[name])} must be at least 1; at 1.5 a route gets at most 50% longer")
    return one_size(**given)


def _spanner(graph_input: GraphInput, size: Size) -> Backbone:
    from gpucn.backbones.spanner import Spanners

    graph_input.check_signs()
    edges, copies, lengths = graph_input.edges.to("cpu"), graph_input.copies, graph_input.data.lengths
    footprints.SPANNING.check(edges)
    if lengths is None and edges.weighted:
        log.info("an edge counts as 1/weight long; if the values are lengths, give %s", option("distances", True))
    spanners = Spanners(copies.magnitudes(edges), lengths, copies)
    if size.name == "stretch":
        return Backbone(_masked(graph_input.edges, spanners.of_stretch(size.value)), "spanner", size.value)
    budget, least = size.budget(edges), 0 if copies.directed else edges.n - components(edges)[0]
    if least <= budget:  # how many arcs the routes need shows only in the search
        is_kept, stretch = spanners.of_size(budget)
        least = int(is_kept.sum())
    if least > budget:
        raise TooFewEdges(
            f"a spanner keeps a route wherever there was one, which needs {plural(least, copies.noun)}, but {size} "
            f"keeps {budget:,}; ask for at least {option('edges', least)}, for a {option('stretch')}, "
            f"or for {option('method', 'nearest')}, which cuts routes",
            least,
        )
    log.info("at this size, no route is over %.4g times as long as before", stretch)
    return Backbone(_masked(graph_input.edges, is_kept), "spanner", stretch)


def _masked(edges: Edges, is_kept: Bools) -> Edges:
    return edges.masked(move(is_kept, edges.device))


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
    """A mask of the `count` edges of the highest keys, and how many of those the hash had to pick among equals.

    Of equal keys the heavier edge wins, so a signed graph must give its magnitudes.
    """
    if not count:
        return edges.xp.zeros(len(edges), "bool"), 0
    cutoff = _nth_largest(keys, count)
    is_kept = keys > cutoff
    wanted = count - int(edges.xp.count_nonzero(is_kept))
    at_cutoff = edges.backend.flatnonzero(keys == cutoff)
    tied = edges.subset(at_cutoff, None)
    if edges.w is not None:
        is_kept[at_cutoff], by_hash = highest(tied, edges.w.take(at_cutoff), wanted)
        return is_kept, by_hash
    hashes = _hashes(tied)
    is_kept[at_cutoff] = hashes >= _nth_largest(hashes, wanted)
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
    magnitudes = copies.magnitudes(edges)
    forest = connecting(magnitudes, copies, scores, size) if connected else edges.xp.zeros(0, "int64")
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
        raise TooFewEdges(
            f"staying connected needs {plural(len(forest), copies.noun)}, but {size} keeps {budget:,}; "
            f"ask for at least {option('edges', len(forest))}, or do without {option('connected', True)}",
            len(forest),
        )
    is_kept, by_hash = highest(magnitudes, with_first(scores.keys, forest) if connected else scores.keys, budget)
    is_warned = METHODS[method].needs_weights and not edges.weighted  # by `checked_method`
    if by_hash and not (is_warned or weights_differ(magnitudes)) and bool(scores.keys.min() == scores.keys.max()):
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
    """Each edge's place from 0, by rising key, then weight, then hash."""
    xp = edges.xp
    order = xp.argsort(_hashes(edges))
    for values in (keys,) if edges.w is None else (edges.w, keys):
        order = order.take(xp.argsort(values.take(order), kind="stable"))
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
