"""Search for the smallest budget whose measured error meets a target: bracket it, and then bisect.

The error at b of m edges goes roughly as √(1/b - 1/m): as b^(-½) for few edges, and to 0 for all. The steps follow that
curve, but they never rely on it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from gpucn.base.errors import log
from gpucn.core import Edges
from gpucn.spectral.ends import ACCURACY
from gpucn.spectral.estimator import ErrorEstimator

MEASUREMENTS = 12  # at most; five is usual
CLOSE_ENOUGH = 1.04  # stop once a budget that passed is within this factor of one that failed
MAX_STEP = 2.5  # while bracketing, as a factor of the budget


class Trial(NamedTuple):
    budget: int
    error: float


def smallest_within(
    edges: Edges, first_guess: int, least: int, max_error: float, thin: Callable[[int], Edges | None]
) -> tuple[Edges, float]:
    """The smallest `thin(budget)` found whose error is at most `max_error`, or else `edges`; and its error.

    `least` is the least budget that `thin` takes. It may still give None for one that proves too small.
    """
    estimator = ErrorEstimator(edges)
    target = max_error / (1 + ACCURACY)  # a measurement may be that much too low
    m = len(edges)
    best = edges
    passed = Trial(m, 0.0)
    failed = Trial(least - 1, math.inf)
    budget = first_guess
    for attempt in range(MEASUREMENTS):
        if passed.budget <= max(failed.budget + 1, CLOSE_ENOUGH * failed.budget if best is not edges else 0):
            break
        budget = min(max(budget, failed.budget + 1), passed.budget - 1)
        small = thin(budget)
        trial = Trial(budget, math.inf if small is None else estimator.error(small, give_up=target))
        log.debug("%s edges have an error of %.4g", f"{budget:,}", trial.error)
        if not estimator.converged:
            log.warning("the error could not be measured, so the search stopped")
            break
        if small is not None and trial.error <= target:
            best, passed = small, trial
        else:
            failed = trial
        is_bracketed = best is not edges and failed.budget >= least
        budget = _bisect(failed, passed, target) if is_bracketed else _step_outward(trial, target, m, attempt)
    if best is edges:
        log.warning("no smaller graph was found with an error of at most %g, so all edges are kept", max_error)
    return best, passed.error


def _step_outward(trial: Trial, target: float, m: int, attempt: int) -> int:
    """A budget that is likely to be on the other side of the target. Each attempt oversteps the curve by more."""
    noise = (1 / max(trial.budget, 1) - 1 / m) * min(target / max(trial.error, 1e-150), 1e3) ** 2
    overstep = 1.03 + 0.04 * attempt**2
    if trial.error <= target:
        on_curve = 1 / (noise + 1 / m)
        return math.floor(max(on_curve / overstep, trial.budget / MAX_STEP ** (1 + attempt / 2)))
    on_curve = 1 / (noise / overstep**2 + 1 / m)
    return math.ceil(min(on_curve, max(trial.budget, 1) * MAX_STEP ** (1 + attempt)))


def _bisect(failed: Trial, passed: Trial, target: float) -> int:
    """Interpolate on log scales, but cut off at least a quarter of the bracket, and close it if one try can."""
    low, high = math.log(max(failed.budget, 1)), math.log(passed.budget)
    share = 0.5
    if failed.error < math.inf and passed.error > 0:
        share = math.log(failed.error / target) / math.log(failed.error / passed.error)
    margin = min(max(0.25 * (high - low), 0.95 * math.log(CLOSE_ENOUGH)), 0.5 * (high - low))
    return round(math.exp(min(max(low + share * (high - low), low + margin), high - margin)))
