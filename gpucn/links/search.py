"""The exact best non-edges by a metric, for each source or over all, in memory for the graph and the result."""

from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

from gpucn.backends import similarity
from gpucn.base import progress
from gpucn.core import Array, Edges, Floats, Int64s, array_module, segments
from gpucn.core.chunks import batches
from gpucn.core.edges import pair_keys, split_keys
from gpucn.core.memory import check_result_size_on
from gpucn.core.passes import TopKQuery
from gpucn.links.metrics import Metric, floats_over_neighbors, over_neighbors, paths_from_nodes
from gpucn.model.copies import Copies

ROW_COST = 16  # copying a row of the result costs about as much as following this many paths
BATCH_WEDGES = 1 << 22  # between two updates of the score to beat
DOUBLINGS = 6
ROUNDING = 1 + 1e-9  # keeps a bound on a sum of floats above that sum
LARGER_BATCH = 64  # on a card, and for three-step searches, whose sources share work

Links: TypeAlias = tuple[Array, Array, Floats]  # sources, targets and keys


class PathSearch:
    """Finds a node's candidates at the ends of its paths."""

    def __init__(self, edges: Edges, metric: Metric) -> None:
        self.edges = edges
        self.metric = metric
        takes_more = metric.form == similarity.THREE_STEP or edges.device == "gpu"
        self.batch_size = BATCH_WEDGES * (LARGER_BATCH if takes_more else 1)

    @cached_property
    def paths(self) -> Int64s:
        """For each node, the work of its search. It bounds the number of its candidates too."""
        paths = paths_from_nodes(self.edges)
        if self.metric.form != similarity.THREE_STEP:
            return paths
        # Paths that have met go on as one, so the third step visits no entry twice.
        return self.edges.xp.minimum(over_neighbors(self.edges, paths), paths + 2 * len(self.edges))

    @cached_property
    def terms(self) -> Array:
        return self.metric.path_terms(self.edges)

    def work(self, k: int) -> Int64s:
        return self.paths

    def bounds(self) -> Floats:
        """For each node, a key that none of its candidates exceeds."""
        edges, terms = self.edges, self.metric.terms
        if self.metric.form not in (similarity.SUM, similarity.THREE_STEP):
            return edges.xp.ones(edges.n)
        if terms is None:
            return edges.degrees().astype("float64")
        if self.metric.form == similarity.SUM:
            return over_neighbors(edges, terms).astype("float64")
        # Σ_a A_ia/√d_a Σ_b A_ab/√d_b, as if every b were a neighbour of the target
        return floats_over_neighbors(edges, terms * floats_over_neighbors(edges, terms)) * ROUNDING

    def best(self, nodes: Array, k: int, floor: float, later_only: bool, leaf_lists_itself: bool = False) -> Links:
        """As the pass `best_two_hops`: a source is given by its position in `nodes`."""
        query = TopKQuery(self.terms, self.metric.form, k, later_only, floor, leaf_lists_itself)
        paths = self.paths.take(nodes)
        return self.edges.backend.best_two_hops(self.edges.csr, nodes, paths, query, self.metric.sizes)


class DegreeSearch:
    """For preferential attachment, where every node has the same candidates: all nodes, by falling degree.

    In a two-mode graph those are the nodes of the other side.
    """

    batch_size = BATCH_WEDGES

    def __init__(self, edges: Edges, copies: Copies) -> None:
        xp = edges.xp
        self.edges = edges
        self.degree = edges.degrees().astype("float64")
        nodes = xp.arange(edges.n, dtype="int32")
        side = copies.copy_at(nodes) > 0
        linked = xp.flatnonzero(self.degree > 0)
        self.ranked = linked.take(segments.order_by_score(self.degree.take(linked) - edges.n * side.take(linked)))
        # Each node's candidates are ranked[first : first + count].
        on_first = len(linked) - int(xp.count_nonzero(side.take(linked)))
        looks_across = ~side & copies.are_sides
        self.first = looks_across * on_first
        self.count = xp.where(looks_across, len(linked) - on_first, on_first) * (self.degree > 0)

    def work(self, k: int) -> Int64s:
        """The candidates to look at: at worst the node itself and all its neighbours come first."""
        return self.edges.xp.minimum(self.count, self.edges.degrees() + (k + 1))

    def bounds(self) -> Floats:
        return self.degree * float(self.degree.max()) if self.edges.n else self.degree

    def best(self, nodes: Array, k: int, floor: float, later_only: bool) -> Links:
        """As `PathSearch.best`, but it may also list earlier nodes."""
        xp = self.edges.xp
        work = self.work(k).take(nodes)
        found = [(xp.zeros(0, "int64"), xp.zeros(0, "int32"), xp.zeros(0))]
        for batch in batches(work, BATCH_WEDGES):
            which, rank = segments.expand_segments(work[batch])
            u = nodes[batch].take(which)
            v = self.ranked.take(self.first.take(u) + rank).astype("int32")
            key = self.degree.take(u) * self.degree.take(v)
            new = xp.flatnonzero((key >= floor) & (u != v) & (self.edges.backend.locate(self.edges.csr, u, v) < 0))
            row = which.take(new)
            new = new[xp.arange(len(new)) - xp.searchsorted(row, row) < k]
            found.append((which.take(new) + batch.start, v.take(new), key.take(new)))
        which, target, key = map(xp.concatenate, zip(*found))
        return which, target, key


Search: TypeAlias = PathSearch | DegreeSearch


def best_for_each(search: Search, sources: Array, k: int, advice: str, floor: float = 0.0) -> Links:
    """The best k links of each of the rising `sources`, of those that reach `floor`.

    `advice` names what shrinks a result that is too large.
    """
    edges = search.edges
    xp = edges.xp
    k = min(k, edges.n)
    check_result_size_on(edges.device, int(xp.minimum(search.work(k).take(sources), k).sum()), advice)
    if isinstance(search, PathSearch) and search.metric.weights is None:
        leaves = sources[edges.degrees().take(sources) == 1]
        if int(search.paths.take(leaves).sum()) > ROW_COST * k * len(sources):
            return _with_shared_lists(search, sources, leaves, k, floor)
    which, target, key = search.best(sources, k, floor, later_only=False)
    return which if len(sources) == edges.n else sources.take(which), target, key


def _with_shared_lists(search: PathSearch, sources: Array, leaves: Array, k: int, floor: float) -> Links:
    """The leaves of one hub have the same candidates, apart from themselves. Search only from the first, for k + 1."""
    xp = search.edges.xp
    csr = search.edges.csr
    hubs = csr.indices.take(csr.indptr.take(leaves))
    by_hub = xp.argsort(hubs, kind="stable")
    representative = xp.arange(csr.n_rows, dtype="int32")
    representative[leaves] = leaves.take(by_hub.take(xp.searchsorted(hubs.take(by_hub), hubs))).astype("int32")
    searched, list_of = xp.unique(representative.take(sources), return_inverse=True)
    which, target, key = search.best(searched, k + 1, floor, later_only=False, leaf_lists_itself=True)

    # Copy each list to the sources that it serves, without the source itself, and cut it to k.
    starts = segments.offsets(segments.histogram(which, len(searched)))
    owner, place = segments.expand_segments(starts.take(list_of + 1) - starts.take(list_of))
    entry = starts.take(list_of).take(owner) + place
    u = sources.take(owner)
    is_self = target.take(entry) == u
    own_place = xp.full(len(sources), k, "int64")
    own_place[owner[is_self]] = place[is_self]
    kept = xp.flatnonzero(~is_self & (place - (place > own_place.take(owner)) < k))
    entry = entry.take(kept)
    return u.take(kept), target.take(entry), key.take(entry)


def best_over_all(search: Search, sources: Array, k: int, advice: str) -> Links:
    """The best k links of the `sources`, each once and from its earlier node.

    Sources go by a falling bound on their keys, until none can beat the k-th best.
    """
    edges = search.edges
    xp = edges.xp
    k_each = min(k, edges.n)
    work = search.work(k_each)
    check_result_size_on(edges.device, min(k, int(xp.minimum(work.take(sources), edges.n).sum())), advice)
    bound = search.bounds()
    from_earlier_end = len(sources) == edges.n  # then each link need be sought from only one end
    if from_earlier_end and isinstance(search, PathSearch) and search.metric.form == similarity.THREE_STEP:
        # D^-½ A D^-½ has the norm 1, so a score is at most √(d_i d_j). The end of higher degree finds the link.
        bound = xp.minimum(bound, search.metric.sizes * ROUNDING)
        from_earlier_end = False
    waiting = sources.take(xp.argsort(-bound.take(sources), kind="stable"))
    best = xp.zeros(0, "int32"), xp.zeros(0, "int32"), xp.zeros(0)
    for batch in _growing_batches(work.take(waiting), search.batch_size):
        nodes = waiting[batch]
        floor = float(best[2][-1]) if len(best[2]) == k else 0.0
        last = int(best[0][-1]) if len(best[2]) == k and from_earlier_end else edges.n
        nodes = nodes[(bound.take(nodes) > floor) | ((bound.take(nodes) == floor) & (nodes <= last))]
        if not len(nodes):
            break  # the bounds only fall from here
        which, v, key = search.best(nodes, k_each, floor, later_only=from_earlier_end)
        u = nodes.take(which)
        found = distinct_links(*(xp.concatenate(both) for both in zip(best, (u, v, key))))
        order = xp.argsort(-found[2], kind="stable")[:k]
        best = found[0].take(order), found[1].take(order), found[2].take(order)
    return best


def _growing_batches(work: Int64s, most: int) -> Iterator[slice]:
    """Batches that double up to `most` work. The first are small, to find a score to beat soon."""
    xp = array_module(work)
    before = segments.offsets(work)
    size = max(most >> DOUBLINGS, 1)
    start = 0
    with progress.task("Predicting", len(work)) as report:
        while start < len(work):
            stop = min(int(xp.searchsorted(before, before[start : start + 1] + size)[0]), len(work))
            yield slice(start, stop)
            report(stop)
            size = min(2 * size, most)
            start = stop


def distinct_links(u: Array, v: Array, key: Floats) -> Links:
    """Each link once, from its earlier node, in node order."""
    pairs = pair_keys(u, v)
    order = array_module(u).argsort(pairs, kind="stable")
    order = order[segments.first_of_run(pairs.take(order))]
    return *split_keys(pairs.take(order)), key.take(order)
