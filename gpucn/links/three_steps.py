"""The `three_step` sums of given pairs: Σ 1/√(d_a d_b) over the walks i, a, b, j.

There are two ways to find one. A pair of low degrees intersects the row of each neighbour a with that of j. The others
follow all two-step paths from one end, which then serve every pair of that end.
"""

from gpucn.base import progress
from gpucn.core import CSR, Array, Bools, Edges, Floats, array_module, segments
from gpucn.core.chunks import array_batches
from gpucn.core.edges import remembered, sum_by
from gpucn.links.metrics import floats_over_neighbors, metric_on, paths_from_nodes

BATCH_ENTRIES = 1 << 20  # that are listed at a time
ROUNDING = 1e-6  # a path adds at least 1/√(2³¹), so what is left below this after a subtraction is no path


def three_step_sums(edges: Edges, u: Array, v: Array, *, leave_out: bool) -> Floats:
    """With `leave_out`, no walk uses the pair's own edge. The degrees of a and b do not depend on that edge."""
    xp = edges.xp
    low, high = xp.minimum(u, v), xp.maximum(u, v)
    cost_at_low, cost_at_high = _paths_for_each_pair(edges, low, high)
    is_direct = edges.degrees().take(u) * edges.degrees().take(v) <= xp.minimum(cost_at_low, cost_at_high)
    is_turned = xp.where(is_direct, edges.degrees().take(high) < edges.degrees().take(low), cost_at_high < cost_at_low)
    start, end = xp.where(is_turned, high, low), xp.where(is_turned, low, high)
    sums = xp.zeros(len(u))
    for way, is_chosen in ((_by_intersections, is_direct), (_by_rows, ~is_direct)):
        if len(pairs := xp.flatnonzero(is_chosen)):
            sums[pairs] = way(edges, start.take(pairs), end.take(pairs), leave_out)
    return sums


def _paths_for_each_pair(edges: Edges, u: Array, v: Array) -> tuple[Floats, Floats]:
    """The two-step paths from each end, shared among the pairs of that end."""
    xp = edges.xp
    nodes, which = xp.unique(xp.concatenate([u, v]), return_inverse=True)
    share = (paths_from_nodes(edges).take(nodes) / segments.histogram(which, len(nodes))).take(which)
    return share[: len(u)], share[len(u) :]


def _by_intersections(edges: Edges, start: Array, end: Array, leave_out: bool) -> Floats:
    """Σ_a y_a/√d_a over the neighbours a of `start`, where y_a = Σ 1/√d_b over the b that a shares with `end`."""
    xp, csr, terms = edges.xp, edges.csr, _terms(edges)
    degree = edges.degrees().take(start)
    is_linked = edges.backend.locate(csr, start, end) >= 0
    sums = xp.zeros(len(start))
    for batch in progress.track("Scoring", array_batches(degree, BATCH_ENTRIES)):
        pair, rank = segments.expand_segments(degree[batch])
        i, j = start[batch].take(pair), end[batch].take(pair)
        a = csr.indices.take(csr.indptr.take(i) + rank)
        is_left_out = is_linked[batch].take(pair) & leave_out
        steps = xp.flatnonzero(~(is_left_out & (a == j)))
        pair, i, j, a, is_left_out = (column.take(steps) for column in (pair, i, j, a, is_left_out))
        y = _without(edges.backend.shared_sums(csr, terms, j, a), terms.take(i), is_left_out)  # b = i
        sums[batch] = sum_by(batch.stop - batch.start, pair.astype("int32"), y * terms.take(a))
    return sums


def _by_rows(edges: Edges, start: Array, end: Array, leave_out: bool) -> Floats:
    """Σ_b x_b/√d_b over the neighbours b of `end`, where x_b = Σ 1/√d_a over the a that b shares with `start`."""
    xp, csr = edges.xp, edges.csr
    paths = paths_from_nodes(edges)
    entry_terms = metric_on(edges, "three_step").path_terms(edges)
    order = xp.argsort(start, kind="stable")
    start, end = start.take(order), end.take(order)
    is_linked = edges.backend.locate(csr, start, end) >= 0
    first_pair = segments.run_offsets(segments.first_of_run(start))
    sources = start.take(first_pair[:-1])

    sums = xp.zeros(len(start))
    for batch in progress.track("Scoring", array_batches(xp.minimum(paths.take(sources), edges.n), BATCH_ENTRIES)):
        nodes = sources[batch]
        row, b, x = edges.backend.two_hop_sums(csr, nodes, paths.take(nodes), entry_terms, 0, later_only=False)
        indptr = xp.concatenate([xp.searchsorted(row, nodes), xp.full(1, len(row), "int64")])
        pairs = slice(int(first_pair[batch.start]), int(first_pair[batch.stop]))
        rows = xp.searchsorted(nodes, start[pairs])
        sums[order[pairs]] = _third_steps(CSR(indptr, b, b), x, rows, edges, end[pairs], is_linked[pairs] & leave_out)

    # The rows of x lack b = start. Those walks step back, and then cross the pair's own edge.
    if not leave_out and len(linked := xp.flatnonzero(is_linked)):
        sums[order.take(linked)] += _steps_back(edges).take(start.take(linked))
    return sums


def _third_steps(matrix: CSR, x: Floats, rows: Array, edges: Edges, end: Array, is_left_out: Bools) -> Floats:
    """For each i, Σ x_b/√d_b over the neighbours b of end[i], with x from row rows[i] of `matrix`."""
    xp, terms = edges.xp, _terms(edges)
    sums = xp.zeros(len(rows))
    for batch in array_batches(xp.minimum(matrix.lengths_of(rows), edges.degrees().take(end)), BATCH_ENTRIES):
        pair, entry, _ = edges.backend.intersect_rows(matrix, edges.csr, rows[batch], end[batch])
        paths = x.take(entry)
        if bool(is_left_out[batch].any()):
            paths = _without(paths, terms.take(end[batch]).take(pair), is_left_out[batch].take(pair))  # a = end
        walks = paths * terms.take(matrix.indices.take(entry))
        sums[batch] = sum_by(batch.stop - batch.start, pair.astype("int32"), walks)
    return sums


def _without(sums: Floats, term: Floats, is_left_out: Bools) -> Floats:
    """The `sums` less one `term` where that is left out. A sum of that term alone becomes exactly 0."""
    rest = sums - term * is_left_out
    return array_module(sums).where(rest < ROUNDING, 0.0, rest)


def _terms(edges: Edges) -> Floats:
    """1/√d for each node."""
    terms = metric_on(edges, "three_step").terms
    assert terms is not None
    return terms


@remembered
def _steps_back(edges: Edges) -> Floats:
    """For each node i, the sum over the walks i, a, i and on to one neighbour."""
    return _terms(edges) * floats_over_neighbors(edges, _terms(edges))
