"""The greedy spanner (Althöfer et al., 1993), on the host.

It takes the edges by rising length, and keeps each whose ends have no route within `stretch` times that length yet. So
every edge has such a route in the end, and with it every longer route.

A route only gets shorter as edges are added. So any route that is known rules an edge out for good, and two steps use
that to spare searches. Neither changes the result.

- Where most edges drop out, a batch is first searched on all threads, among the edges kept before it.
- Where searches are long, the distances to one hub give every waiting edge a route by way of that hub.
"""

import math
from bisect import bisect_left
from functools import cache

import numpy as np

from gpucn.backbones.routes import Routes
from gpucn.base import progress
from gpucn.core import Array, Bools, Edges, Floats
from gpucn.core.weights import centred
from gpucn.model.copies import Copies

LEAST_BATCH, BATCHES = 1 << 12, 64
MOSTLY_DROPPED = 0.25  # if a batch keeps under this share, the next is worth searching twice
HUB_COST = 8  # in entries of a search, for each node and edge that the distances to a hub pass over
STEP = 1.01  # between the stretches that are tried for a size


class Spanners:
    """Those of one graph. Without `lengths`, an edge's is the reciprocal of its positive weight."""

    def __init__(self, edges: Edges, lengths: Floats | None, copies: Copies) -> None:
        lengths = 1 / centred(edges).weights() if lengths is None else lengths
        self._n, self._directed = copies.own_count(edges.n), copies.directed
        u, v = copies.own_ends(edges)
        degree = np.bincount(u, minlength=self._n) + np.bincount(v, minlength=self._n)
        self._hubs = np.argsort(-degree, kind="stable")
        self._order = np.argsort(lengths)
        self._length = lengths[self._order]
        if (self._length[1:] == self._length[:-1]).any():  # a hub's edges go first, since they give the most routes
            rank = np.argsort(self._hubs)
            self._order = np.lexsort((np.minimum(rank[u], rank[v]), lengths))
        self._u, self._v = u[self._order], v[self._order]

    def of_stretch(self, stretch: float) -> Bools:
        """A mask of the edges kept."""
        return self._as_mask(np.flatnonzero(self._greedy(stretch, math.inf)))

    def of_size(self, size: int) -> tuple[Bools, float]:
        """A mask of so many edges, and the least stretch that was found to need no more.

        The rest are edges that the next lower stretch keeps. If no stretch fits, the mask has the fewest that do.
        """
        is_hops = not len(self._length) or self._length[0] == self._length[-1]  # so only whole stretches differ
        kept_at = cache(lambda step: self._greedy(stretch_at(step), size))

        def stretch_at(step: int) -> float:
            return 1 + step if is_hops else STEP**step

        def fits(step: int) -> bool:
            return int(kept_at(step).sum()) <= size

        low, high = 0, 2 if is_hops else 64
        while not fits(high):
            if stretch_at(high) >= self._n:  # no route has more edges, and none of them is longer than this one
                return self.of_stretch(self._n), math.inf
            low, high = high + 1, 2 * high
        step = bisect_left(range(high), True, low, key=fits)
        wanted = 2 * kept_at(step).astype(np.int8) + (kept_at(step - 1) if step else 0)
        return self._as_mask(np.argsort(-wanted, kind="stable")[:size]), stretch_at(step)

    def _greedy(self, stretch: float, most: float) -> Bools:
        """A mask in the order of the lengths. It stops early once it has over `most` edges."""
        u, v, length, m = self._u, self._v, self._length, len(self._length)
        routes = Routes(self._n, u, v, self._directed)
        is_kept = np.ones(m, bool)  # or still waiting
        batch, kept_share = max(LEAST_BATCH, m // BATCHES), 1.0
        hubs, patience, work_at_hub = iter(self._hubs), 1, 0
        for start in progress.track("Finding routes", range(0, m, batch)):
            if routes.size > most:
                is_kept[start:] = False
                break
            waiting = start + np.flatnonzero(is_kept[start : start + batch])
            is_kept[waiting], searched, before = False, len(waiting), routes.size
            if kept_share < MOSTLY_DROPPED:
                waiting = waiting[routes.lack(u[waiting], v[waiting], length[waiting], stretch)]
            is_kept[waiting] = routes.add_lacking(u[waiting], v[waiting], length[waiting], stretch)
            kept_share = (routes.size - before) / max(searched, 1)

            cost = HUB_COST * (self._n + routes.size) + m - start
            if routes.work - work_at_hub > patience * cost:
                rest = slice(start + batch, m)
                to_hub, from_hub = routes.by_way_of(next(hubs))
                with np.errstate(over="ignore"):
                    has_route = (to_hub[u[rest]] + from_hub[v[rest]]) / stretch <= length[rest]
                spared = np.count_nonzero(has_route & is_kept[rest])
                is_kept[rest] &= ~has_route
                patience = 1 if spared * routes.work / (start + batch) > cost else 4 * patience
                work_at_hub = routes.work
        return is_kept

    def _as_mask(self, places: Array) -> Bools:
        is_kept = np.zeros(len(self._order), bool)
        is_kept[self._order[places]] = True
        return is_kept
