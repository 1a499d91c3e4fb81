"""Measure graphs against one graph: choose among the exact, the quick and the slow method."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpucn.base.errors import log
from gpucn.core import Edges
from gpucn.core.weights import centring_scale
from gpucn.spectral import extremes
from gpucn.spectral.ends import ACCURACY, EndFinder, Gaps
from gpucn.spectral.solver import Laplacian, warn_unless_converged
from gpucn.structure.forest import crosses

ROUNDING = 1e-13  # no end is sought more closely than this


class Measurement(NamedTuple):
    """The range of x'L_other x / x'L_graph x, and whether it can be trusted."""

    low: float
    high: float
    converged: bool

    @property
    def error(self) -> float:
        return max(1 - self.low, self.high - 1)

    def as_json(self) -> dict[str, float | bool | None]:
        """JSON has no infinity, so that becomes null."""
        numbers = {"error": self.error, "low": self.low, "high": self.high}
        return {name: x if math.isfinite(x) else None for name, x in numbers.items()} | {"converged": self.converged}


class ErrorEstimator:
    """Measures graphs against one graph, whose preconditioner is set up only once."""

    def __init__(self, edges: Edges) -> None:
        self._scale = centring_scale(edges)
        self._graph = Laplacian(edges.scaled(self._scale))
        self._finder = EndFinder(self._graph)

    @property
    def converged(self) -> bool:
        """Whether every `error` so far can be trusted."""
        return self._graph.converged

    def error(self, other: Edges, give_up: float = math.inf) -> float:
        """The error to within 1%. One that is above `give_up` may be understated, but stays above it."""
        return self._measure(other, False, give_up).error

    def range(self, other: Edges) -> Measurement:
        """Each end to within 1% of itself, and of the error."""
        return self._measure(other, True, math.inf)

    def _measure(self, other: Edges, both_ends: bool, give_up: float) -> Measurement:
        graph, rival = self._graph, Laplacian(other.scaled(self._scale))
        if not len(other) or not len(graph.edges):
            low = math.inf if len(other) else 0.0 if len(graph.edges) else 1.0
            return Measurement(low, low, True)
        splits, joins = _crosses(graph.edges, rival), _crosses(other, graph)

        def slack(gaps: Gaps) -> Gaps:
            error = max(*gaps, 1.0 if splits else 0.0)
            if not both_ends:  # an end need only be shown to lie within the error, and the lower one is never below 0
                limit = error * (1 + ACCURACY) + ROUNDING
                return Gaps(math.inf if limit >= 1 else limit - gaps.below, limit - gaps.above)
            below, above = (ACCURACY * min(error, end) + ROUNDING for end in (1 - gaps.below, 1 + gaps.above))
            return Gaps(math.inf if splits or _is_wide(1 - gaps.below, 1 + gaps.above) else below, above)

        with np.errstate(all="ignore"):
            low, high = (0.0, math.inf) if joins else _ends(rival, graph, self._finder, slack, give_up)
            if splits:
                low = 0.0
            elif both_ends and _is_wide(low, high):
                low = 1 / _ends(graph, rival, EndFinder(rival), _upper_end_alone)[1]
        warn_unless_converged("the spectral error", graph, rival)
        return Measurement(max(low, 0.0), high, graph.converged and rival.converged)


def _ends(
    a: Laplacian, b: Laplacian, finder: EndFinder, slack: Callable[[Gaps], Gaps], give_up: float = math.inf
) -> tuple[float, float]:
    if extremes.suits_dense(a, b):
        return extremes.dense_extremes(a.edges, b.edges)
    if (gaps := finder.gaps(a.edges, slack, give_up)) is not None:
        return 1 - gaps.below, 1 + gaps.above
    log.info("the quick measurement did not settle, so the slow one takes over")
    return extremes.lanczos_extremes(a, b)


def _is_wide(low: float, high: float) -> bool:
    """Whether the lower end is better found as the upper one with the graphs exchanged."""
    return high > 3 * low


def _upper_end_alone(gaps: Gaps) -> Gaps:
    return Gaps(math.inf, ACCURACY * (1 + gaps.above))


def _crosses(edges: Edges, laplacian: Laplacian) -> bool:
    """Whether some edge runs between two components of `laplacian`."""
    count, component = laplacian.components
    return count > 1 and bool(crosses(edges.u, edges.v, component).any())
