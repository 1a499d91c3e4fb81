"""The draw and the fit of `sparsify` in plain NumPy, to read, to step through and to try changes on.

`test_plain_sparsifier.py` holds the real ones to these. The docstrings of `plan`, `rounds` and `fit` give the reasons.
Everything here is a dense table with a row for each edge and a column for each set, so it suits only small graphs.
"""

from typing import NamedTuple

import numpy as np

from gpucn.core.passes import KEY_LEVELS
from gpucn.sampling.streams import edge_bits, normal, step_key, uniform
from gpucn.sparsification import fit, plan, rounds


class Plan(NamedTuple):
    n: int  # nodes; they are the first sets
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray
    p: np.ndarray
    leaves: np.ndarray  # [edge, set]: whether the edge has exactly one end in the set
    cut: np.ndarray
    mean_share: np.ndarray


def members_of_sets(n, parent):
    """[node, set]: whether the node lies in the set. `parent` is that of a `CutTree`."""
    members = np.zeros((n, len(parent)), bool)
    for node in range(n):
        at = node
        while at < len(parent):
            members[node, at] = True
            at = parent[at]
    return members


def make_plan(u, v, w, p, members):
    """Keep the nodes, and the clusters whose cuts a draw would leave noisy."""
    n = len(members)
    leaves = members[u] != members[v]
    cut = w @ leaves
    cut[cut == 0] = 1  # an isolated node
    open_share = leaves * (w * (p < 1))[:, None] / cut
    variance = (open_share * shares(leaves, w / p, cut)).sum(axis=0)
    total = open_share.sum(axis=0)
    mean_share = np.divide(variance, total, out=np.zeros_like(total), where=total > 0)
    keep = (np.arange(len(cut)) < n) | (np.sqrt(variance) > plan.MIN_NOISE)
    return Plan(n, u, v, w, p, leaves[:, keep], cut[keep], mean_share[keep])


def shares(leaves, weight, cut, most=1.0):
    """[edge, set]: the share of the set's cut that an edge of this weight stands for."""
    return leaves * np.minimum(weight[:, None] / cut, most)


def rough_log(x):
    """Exact at powers of 2, and linear between them."""
    fraction, exponent = np.frexp(x)
    return (exponent + 2 * fraction - 2) * np.log(2)


def split_into_rounds(planned, seed):
    """The open edges of each round: heavy drawn weights first, with jitter, in whole buckets of that order."""
    edges = np.flatnonzero(planned.p < 1)
    jitter = normal(edge_bits(step_key(seed, "order"), planned.u, planned.v))
    bucket = np.floor(rounds.BUCKETS_PER_UNIT * (jitter - rough_log(planned.w / planned.p)))[edges]
    earlier = np.searchsorted(np.sort(bucket), bucket)
    return [edges[earlier * rounds.ROUNDS // len(edges) == number] for number in range(rounds.ROUNDS)]


def draw(planned, budget, seed):
    """A mask of `budget` edges."""
    _, u, v, w, p, leaves, cut, mean_share = planned
    t = shares(leaves, w / p, cut)
    expected = leaves * w[:, None] / cut
    noise = uniform(edge_bits(step_key(seed, "draw"), u, v))
    log_odds = rough_log(p / (1 - p + (p == 1)) * noise / (1 - noise))

    kept = p == 1
    undecided, owed = np.count_nonzero(~kept), 0.0
    excess = np.zeros(len(cut))
    for edges in split_into_rounds(planned, seed):
        undecided -= len(edges)
        owed += p[edges].sum()
        missing = budget - kept.sum()
        count = min(max(round(owed), missing - undecided, 0), missing, len(edges))
        owed -= count

        squares = (t[edges] ** 2).sum(axis=1)
        penalty = np.clip(rounds.TILT * (t[edges] @ excess) / squares, -rounds.MAX_BONUS, rounds.MAX_PENALTY)
        penalty *= np.minimum(1, squares / (t[edges] @ mean_share)) ** 2
        key = log_odds[edges] - penalty
        level = np.floor(KEY_LEVELS / 2 * (1 + key / (abs(key) + rounds.KEY_SCALE)))
        drawn = edges[np.argsort(-level, kind="stable")[:count]]
        kept[drawn] = True
        excess += t[drawn].sum(axis=0) - expected[edges].sum(axis=0)
    return kept


def fit_weights(planned, kept):
    """The new weight of each kept edge."""
    w, p, leaves = planned.w[kept], planned.p[kept], planned.leaves[kept]
    cut, is_drawn = planned.cut, p < 1
    least_cut = np.where(leaves, cut, np.inf).min(axis=1)
    start = np.where(is_drawn, np.minimum(w / p, least_cut), w)
    t = shares(leaves, start, cut) * is_drawn[:, None]
    response = t / np.maximum(t, planned.mean_share + 1e-300)

    # A cluster moves slowly if its edges have most of their shares in other cuts.
    in_all_cuts = t.sum(axis=1) @ leaves
    pace = np.minimum(1, np.divide(2 * t.sum(axis=0), in_all_cuts, out=np.zeros(len(cut)), where=in_all_cuts > 0))
    pace[: planned.n] = 1

    def weights(factor):
        return start * (1 + response * (factor - 1)).prod(axis=1)

    factor = previous = np.ones(len(cut))
    for _ in range(fit.STEPS):
        ratio = np.maximum(shares(leaves, weights(factor), cut, fit.MAX_TERM).sum(axis=0), fit.MIN_RATIO)
        step = factor * pace * (1 / np.sqrt(ratio) - 1) + fit.MOMENTUM * (factor - previous)
        factor, previous = np.clip(factor + step, fit.MIN_FACTOR, fit.MAX_FACTOR), factor
    return weights(factor)
