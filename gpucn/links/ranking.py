"""How well scores rank true links above false ones, as the Open Graph Benchmark's evaluator measures it."""

from typing import NamedTuple

from gpucn.core import Array, array_module


class Ranking(NamedTuple):
    auc: float  # (wins + ties/2)/(all comparisons of a positive with a negative)
    hits: float
    mrr: float  # the mean of 1/rank, where a positive's rank is 1 + its losses + its ties/2


def among_all(positives: Array, negatives: Array, k: int) -> Ranking:
    """Every positive meets every negative. It is a hit if fewer than k of them score as much."""
    xp = array_module(positives)
    negatives = negatives.copy()
    negatives.sort()
    wins, wins_and_ties = (xp.searchsorted(negatives, positives, side=side) for side in ("left", "right"))
    return _ranking(wins + wins_and_ties, len(negatives), is_hit=len(negatives) - wins < k)


def among_own(positives: Array, negatives: Array, k: int) -> Ranking:
    """Each positive meets its own row of negatives. It is a hit if its rank is at most k."""
    rows, own = negatives.reshape((len(positives), -1)), positives[:, None]
    half_points = (rows < own).sum(axis=1) + (rows <= own).sum(axis=1)
    return _ranking(half_points, rows.shape[1], is_hit=_ranks(half_points, rows.shape[1]) <= k)


def _ranks(half_points: Array, rivals: int) -> Array:
    return 1 + rivals - half_points / 2


def _ranking(half_points: Array, rivals: int, is_hit: Array) -> Ranking:
    """A positive has two half points for each win, and one for each tie."""
    count = len(half_points)
    return Ranking(
        auc=int(half_points.sum()) / (2 * count * rivals),
        hits=int(array_module(is_hit).count_nonzero(is_hit)) / count,
        mrr=float((1 / _ranks(half_points, rivals)).sum()) / count,
    )
