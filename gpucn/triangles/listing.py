"""The exact top triangles by the heavy-light method, in batches.

Edges are ranked by falling weight. With two pointers h ≤ l, the triangles listed so far are those whose
best edge ranks before h, or whose second ranks before l. No other scores above the bound of the weights
at h, l and l, so the search stops once k listed triangles beat that.

Kumar, Liu, Charikar and Benson (2020), "Retrieving top weighted triangles in graphs".
"""

import math
from collections.abc import Iterator

from gpucn.base import progress
from gpucn.core import CSR, Array, Edges
from gpucn.core.chunks import array_batches
from gpucn.triangles.ranking import TopTriangles, Triangles

FIRST_STEP = 64
BATCH_WORK = 1 << 20  # entries scanned at a time, which bounds the triangles held
EXPONENT = 1.25  # the authors' balance between the two pointers


def heavy_light(edges: Edges, top: TopTriangles) -> None:
    """Offer `top` every triangle that could be among the best."""
    xp = edges.xp
    m = len(edges)
    scorer = top.scorer
    ranked = xp.argsort(-scorer.weights, kind="stable")  # equal weights stay in node order
    rank = xp.empty(m, "int64")
    rank[ranked] = xp.arange(m)
    heavy = light = 0  # the pointers h and l
    with progress.task("Listing triangles", m) as report:
        while light < m:
            at_heavy, at_light, least = (scorer.weights.take(ranked[i : i + 1]) for i in (heavy, light, m - 1))
            best_unlisted = float(scorer.bound(at_heavy, at_light, at_light)[0])
            are_tied = bool((at_heavy == at_light)[0])
            if top.to_beat > best_unlisted:
                break
            # If both pointers have one weight, only triangles of that weight can tie, and those come in node order.
            if are_tied and top.to_beat == best_unlisted and int(top.triangles.first[-1]) < int(ranked[heavy]):
                break
            heavy_excess, light_excess = (
                math.log(float(x[0]) or 0.5) - math.log(float(least[0]) or 0.5) for x in (at_heavy, at_light)
            )
            if heavy < light and (are_tied or heavy_excess > EXPONENT * light_excess):
                stop = min(light, max(2 * heavy, FIRST_STEP))
                found = _with_two_light(edges, ranked[heavy:stop], rank, light)
                heavy = stop
            else:
                stop = min(m, max(2 * light, FIRST_STEP))
                found = _with_one_heavy(edges, ranked[heavy:stop], ranked[light:stop], rank)
                light = stop
            for triangles in found:
                top.offer(triangles)
            report(light)


def triangles_on(
    edges: Edges, bases: Array, scanned: CSR | None = None, *, from_target: bool = False
) -> Iterator[Triangles]:
    """The triangles on the edges `bases`, which come first in each.

    The second edge leaves a base's source, or its target if `from_target`, and is one of `scanned` if that is given.
    """
    xp, csr = edges.xp, edges.csr
    scanned = csr if scanned is None else scanned
    a, b = (edges.u.take(bases), edges.v.take(bases))[:: -1 if from_target else 1]
    work = xp.minimum(scanned.lengths_of(a), csr.lengths_of(b))
    for batch in array_batches(work, BATCH_WORK):
        which, at_a, at_b = edges.backend.intersect_rows(scanned, csr, a[batch], b[batch])
        yield Triangles(bases[batch].take(which), scanned.edge_of.take(at_a), csr.edge_of.take(at_b))


def _with_two_light(edges: Edges, bases: Array, rank: Array, light: int) -> Iterator[Triangles]:
    """The triangles on `bases` whose other two edges rank at `light` or later."""
    for found in triangles_on(edges, bases):
        yield found.take(
            edges.xp.flatnonzero(edges.xp.minimum(rank.take(found.second), rank.take(found.third)) >= light)
        )


def _with_one_heavy(edges: Edges, heavy: Array, bases: Array, rank: Array) -> Iterator[Triangles]:
    """The triangles in which one of `bases` ranks second, behind one of `heavy`."""
    heavy = heavy.copy()
    heavy.sort()
    csr = edges.subset(heavy, None).csr
    scanned = csr._replace(edge_of=heavy.take(csr.edge_of))
    for from_target in (False, True):
        for found in triangles_on(edges, bases, scanned, from_target=from_target):
            base, above, below = map(rank.take, found)
            yield found.take(edges.xp.flatnonzero((above < base) & (base < below)))
