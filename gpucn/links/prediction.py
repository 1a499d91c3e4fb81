"""`predict_links`: the exact best non-edges, in memory for the graph and the result."""

from collections.abc import Iterable
from typing import Any, Unpack

from gpucn import arguments, progress
from gpucn.errors import UsageError, option
from gpucn.given import Given, GraphOptions
from gpucn.io.ids import id_array, locate
from gpucn.io.records import check_rows
from gpucn.kernels import Array, Edges, move, runs, similarity
from gpucn.kernels.interface import Search
from gpucn.links.metrics import FORMS, Metric, metric_on, over_neighbors, reach_of

ROW_COST = 16  # copying a row of the result costs about as much as following this many paths
BATCH_WEDGES = 1 << 22  # between two updates of the score to beat


def predict_links(
    graph: Any,
    k: int = 10,
    *,
    metric: str = "cn",
    nodes: Iterable[Any] | None = None,
    per_node: bool = True,
    **options: Unpack[GraphOptions],
) -> Any:
    """Find the pairs that are not edges and have the highest positive score.

    On a bipartite graph these are similar nodes on the same side. Weights are ignored.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    k
        How many to find.
    metric
        As for `pair_scores`.
    nodes
        Find links only for these nodes.
    per_node
        Find k for each node, or else k in all, with each pair once.

    Returns
    -------
    frame[source, target, score]
        For each source in node order, or over all, the highest score first. Ties break by node order.

    Notes
    -----
    The time is the number of two-step paths from the nodes. Without `per_node`, the nodes whose degree
    cannot reach the top are skipped.

    Examples
    --------
    >>> predict_links([(0, 1), (1, 2), (2, 3)], 1, per_node=False).values.tolist()
    [[0, 2, 1]]
    """
    k = arguments.whole("k", k)
    arguments.choice("metric", metric, FORMS)
    if isinstance(nodes, str) or not isinstance(nodes, Iterable | None):
        raise UsageError(f"{option('nodes')} takes a list of node ids")
    given = Given(graph, **options)
    asked = None if nodes is None else locate(given.nodes, id_array(nodes), "the graph has no node {!r}")

    def work(edges: Edges) -> tuple[Array, Array, Array]:
        chosen, xp = metric_on(edges, metric), edges.xp
        sources = xp.arange(edges.n, dtype="int32") if asked is None else xp.unique(move(asked, edges.device))
        find = _for_each if per_node else _over_all
        u, v, key = find(edges, chosen, sources if k else sources[:0], min(k, edges.n if per_node else 2**62))
        return u, v, chosen.scores(key)

    u, v, scores = given.run(work)
    return given.frame({"source": u, "target": v}, score=scores)


def _for_each(edges: Edges, metric: Metric, sources: Array, k: int) -> tuple[Array, Array, Array]:
    xp, rows, degree = edges.xp, edges.rows, edges.degrees()
    reach = reach_of(edges)
    check_rows(int(xp.minimum(reach.take(sources), k).sum()), f"lower {option('k')}, or choose {option('nodes')}")

    search, leaves = Search(metric.path_terms(edges), metric.form, k, False, 0.0), xp.flatnonzero(degree == 1)
    if int(reach.take(leaves).sum()) <= ROW_COST * k * edges.n:
        which, target, key = edges.kernels.best_two_hops(rows, sources, reach.take(sources), search)
        return which if len(sources) == edges.n else sources.take(which), target, key

    # The leaves of one hub have one list, apart from themselves, so the first of them stands for all.
    hubs = rows.indices.take(rows.indptr.take(leaves))
    by_hub = xp.argsort(hubs, kind="stable")
    stand_in = xp.arange(edges.n, dtype="int32")
    stand_in[leaves] = leaves.take(by_hub.take(xp.searchsorted(hubs.take(by_hub), hubs))).astype("int32")
    searched, list_of = xp.unique(stand_in.take(sources), return_inverse=True)
    search = search._replace(k=k + 1, twins=True)
    which, target, key = edges.kernels.best_two_hops(rows, searched, reach.take(searched), search)

    starts = runs.offsets(xp.bincount(which, minlength=len(searched) + 1))
    owner, place = runs.spread(starts.take(list_of + 1) - starts.take(list_of))
    entry, u = starts.take(list_of).take(owner) + place, sources.take(owner)
    is_self = target.take(entry) == u
    own_place = xp.full(len(sources), k, "int64")
    own_place[owner[is_self]] = place[is_self]
    kept = xp.flatnonzero(~is_self & (place - (place > own_place.take(owner)) < k))
    entry = entry.take(kept)
    return u.take(kept), target.take(entry), key.take(entry)


def _over_all(edges: Edges, metric: Metric, sources: Array, k: int) -> tuple[Array, Array, Array]:
    xp, reach = edges.xp, reach_of(edges)
    everyone = len(sources) == edges.n  # then a pair is sought only from its earlier node
    check_rows(min(k, int(xp.minimum(reach.take(sources), edges.n).sum())), f"lower {option('k')}")
    bound = over_neighbors(edges, metric.terms).astype("float64") if metric.form == similarity.SUM else xp.ones(edges.n)
    terms = metric.path_terms(edges)
    waiting = sources.take(xp.argsort(-bound.take(sources), kind="stable"))
    best = xp.zeros(0, "int32"), xp.zeros(0, "int32"), xp.zeros(0)
    for batch in progress.track("Predicting", list(runs.batches(reach.take(waiting), BATCH_WEDGES))):
        nodes, floor = waiting[batch], float(best[2][-1]) if len(best[2]) == k else 0.0
        last = int(best[0][-1]) if len(best[2]) == k and everyone else edges.n
        nodes = nodes[(bound.take(nodes) > floor) | ((bound.take(nodes) == floor) & (nodes <= last))]
        if not len(nodes):
            break  # the bounds only fall from here
        search = Search(terms, metric.form, min(k, edges.n), everyone, floor)
        which, v, key = edges.kernels.best_two_hops(edges.rows, nodes, reach.take(nodes), search)
        u = nodes.take(which)
        u, v, key = (xp.concatenate(both) for both in zip(best, (xp.minimum(u, v), xp.maximum(u, v), key)))
        order = runs.best_first(key, u, v)
        u, v, key = u.take(order), v.take(order), key.take(order)
        is_new = xp.ones(len(u), "bool")
        is_new[1:] = (u[1:] != u[:-1]) | (v[1:] != v[:-1])
        best = u[is_new][:k], v[is_new][:k], key[is_new][:k]
    return best
