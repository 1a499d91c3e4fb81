"""P(T ≥ t) for the count T of a pair's common neighbours under a null model, on the host.

Under the degree sequence model T is a sum of binomials, one for each class of columns. Their convolution is exact.
Where that is dear, the saddlepoint formula of Lugannani and Rice takes over, which is within 5% however far the tail.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import kernel
from gpucn.core import Array, Floats, Int32s, Int64s
from gpucn.core.chunks import even_cuts

EXACT_COLUMNS = 256  # up to here the convolution is always cheap
LEAST_VARIANCE = 2.5  # of the law tilted to t. The saddlepoint's error is about 1/12 of its inverse.
FAR_TAIL = 70  # beyond exp(-this) no test tells p-values apart, so the saddlepoint serves at any variance
NEGLIGIBLE = 1e-17
PAIRS_PER_CHUNK = 2048


class Law(NamedTuple):
    """The null model, by classes of rows."""

    degree: Int64s  # of each class
    columns: int
    is_hypergeometric: bool
    chance: Floats  # otherwise: of a cell, by class of row and of column
    sizes: Int64s  # of the classes of columns

    def p_values(self, a: Array, b: Array, count: Array) -> Floats:
        """For pairs of the classes a and b, with so many common neighbours."""
        out = np.empty(len(a))
        cuts = even_cuts(len(a), PAIRS_PER_CHUNK)
        pool.run(_p_values, cuts, tuple(self), *(x.astype(np.int64) for x in (a, b, count)), out, scratch=self._scratch)
        return out

    def least_counts(self, level: float) -> Int32s:
        """For each pair of classes, the least positive count whose p-value is at most `level`."""
        classes = len(self.degree)
        out = np.empty((classes, classes), np.int32)
        z = float(np.clip(-ndtri(level), -8, 40))
        pool.run(_least_counts, range(classes + 1), tuple(self), level, z, out, scratch=self._scratch, title="Testing")
        return out

    def _scratch(self) -> tuple[Array, ...]:
        return np.empty(len(self.sizes)), np.empty(len(self.sizes), np.int64), np.empty((4, self.columns + 2))


@kernel
def _p_values(
    start: int, stop: int, law: tuple, a: Array, b: Array, count: Array, out: Array, q: Array, n: Array, room: Array
) -> None:
    for pair in range(start, stop):
        kinds, sure, _, _ = _prepare(law, a[pair], b[pair], q, n)
        out[pair] = _tail(law, a[pair], b[pair], count[pair] - sure, q[:kinds], n[:kinds], room)


@kernel
def _least_counts(
    start: int, stop: int, law: tuple, level: float, z: float, out: Array, q: Array, n: Array, room: Array
) -> None:
    """Each search starts from the normal quantile z, corrected for the skew."""
    for a in range(start, stop):
        for b in range(a + 1):
            kinds, sure, mean, variance = _prepare(law, a, b, q, n)
            t = 1
            if level < 1 and sure + mean > level:  # otherwise any count passes, by Markov's inequality
                skew = max(2 * variance / mean - 1, 0) if mean > 0 else 0.0
                t = sure + max(round(mean + z * math.sqrt(variance) + (z * z - 1) / 6 * skew + 1), 1)
                if _tail(law, a, b, t - sure, q[:kinds], n[:kinds], room) <= level:
                    while t > 1 and _tail(law, a, b, t - 1 - sure, q[:kinds], n[:kinds], room) <= level:
                        t -= 1
                else:
                    t += 1
                    while _tail(law, a, b, t - sure, q[:kinds], n[:kinds], room) > level:
                        t += 1
            out[a, b] = out[b, a] = t


@kernel
def _prepare(law: tuple, a: int, b: int, q: Array, n: Array) -> tuple[int, int, float, float]:
    """Fill q and n with the pair's binomials. Returns their number, the sure columns, a mean and a variance."""
    degree, columns, is_hypergeometric, chance, sizes = law
    if is_hypergeometric:
        share, other = degree[a] / max(columns, 1), degree[b] / max(columns, 1)
        return 0, 0, columns * share * other, columns * share * other * (1 - share) * (1 - other)
    kinds = sure = 0
    mean = variance = 0.0
    for column in range(len(sizes)):
        both = chance[a, column] * chance[b, column]
        if both >= 1:
            sure += sizes[column]
        elif both > 0:
            q[kinds], n[kinds] = both, sizes[column]
            kinds += 1
            mean += sizes[column] * both
            variance += sizes[column] * both * (1 - both)
    return kinds, sure, mean, variance


@kernel
def _tail(law: tuple, a: int, b: int, t: int, q: Array, n: Array, room: Array) -> float:
    degree, columns, is_hypergeometric, _, _ = law
    if is_hypergeometric:
        return _hypergeometric_tail(columns, degree[a], degree[b], t)
    most = 0
    for size in n:
        most += size
    if t <= 0 or t > most:
        return 1.0 if t <= 0 else 0.0
    if t == 1 or t == most:
        log_chance = 0.0  # that none comes up, or that all do
        for kind in range(len(q)):
            log_chance += n[kind] * (math.log(q[kind]) if t == most else math.log1p(-q[kind]))
        return math.exp(log_chance) if t == most else -math.expm1(log_chance)
    p = _saddlepoint_tail(q, n, most, t) if columns > EXACT_COLUMNS else -1.0
    return p if p >= 0 else _convolved_tail(q, n, t, room)


@kernel
def _hypergeometric_tail(columns: int, first: int, second: int, t: int) -> float:
    """It sums away from the mean, so that the terms fall."""
    rest = columns - first - second
    if t <= max(-rest, 0) or t > min(first, second):
        return 1.0 if t <= max(-rest, 0) else 0.0
    is_upper = t * columns > first * second
    k = t if is_upper else t - 1
    term = math.exp(_log_choose(first, k) + _log_choose(columns - first, second - k) - _log_choose(columns, second))
    total = 0.0
    while term > NEGLIGIBLE * total:
        total += term
        if is_upper:
            term *= (first - k) / (k + 1) * (second - k) / (rest + k + 1)
        else:
            term *= k / (first - k + 1) * (rest + k) / (second - k + 1)
        k += 1 if is_upper else -1
    return min(total, 1.0) if is_upper else 1 - total


@kernel
def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


@kernel
def _saddlepoint_tail(q: Array, n: Array, most: int, t: int) -> float:
    """Or -1 where it would be inaccurate. Tilting the law by exp(sT) moves its mean to t."""
    s, low, high = 0.0, -np.inf, np.inf
    mean, variance = _tilted_moments(q, n, s)
    for _ in range(200):
        if (mean - t) ** 2 <= 1e-7 * variance:
            break
        low, high = (s, high) if mean < t else (low, s)
        # Newton's method on the log odds of mean/most, which are nearly linear in s.
        step = math.log(t / mean * (most - mean) / (most - t)) * mean * (most - mean) / (most * variance)
        s = s + min(max(step, -20), 20) if abs(step) < np.inf else s + (1 if mean < t else -1)
        s = s if low < s < high else (low + high) / 2
        mean, variance = _tilted_moments(q, n, s)
    if s * s * variance < 1e-6:  # the formula is 0/0 at s = 0
        s = 1e-3 / math.sqrt(max(variance, 1.0))
        mean, variance = _tilted_moments(q, n, s)
    growth, exponent = math.expm1(s), s * mean
    if variance < LEAST_VARIANCE and t < FAR_TAIL:  # then the convolution is short
        return -1.0
    for kind in range(len(q)):
        exponent -= n[kind] * math.log1p(q[kind] * growth)
    if variance < LEAST_VARIANCE and exponent < FAR_TAIL:
        return -1.0
    w = math.copysign(math.sqrt(2 * exponent), s)
    u = -math.expm1(-s) * math.sqrt(variance)
    p = math.erfc(w / math.sqrt(2)) / 2 + math.exp(-exponent) / math.sqrt(2 * math.pi) * (1 / u - 1 / w)
    return min(max(p, 0.0), 1.0)


@kernel
def _tilted_moments(q: Array, n: Array, s: float) -> tuple[float, float]:
    factor = math.exp(s)
    mean = variance = 0.0
    for kind in range(len(q)):
        tilted = q[kind] * factor / (1 - q[kind] + q[kind] * factor)
        mean += n[kind] * tilted
        variance += n[kind] * tilted * (1 - tilted)
    return mean, variance


@kernel
def _convolved_tail(q: Array, n: Array, t: int, room: Array) -> float:
    """`law[low:stop]` has the chances of the sums so far that are below t. It never subtracts, so far tails hold."""
    law, following, terms, at_least = room[0], room[1], room[2], room[3]
    law[0], low, stop, reached = 1.0, 0, 1, 0.0
    for kind in range(len(q)):
        first, end = _binomial_terms(n[kind], q[kind], t - low, terms)
        at_least[end] = 0.0
        for k in range(end - 1, first - 1, -1):
            at_least[k] = at_least[k + 1] + terms[k]
        new_low, new_stop = low + first, min(stop + end - 1, t)
        for total in range(new_low, new_stop):
            following[total] = 0.0
        for total in range(low, stop):
            reached += law[total] * at_least[min(max(t - total, first), end)]
            for k in range(first, min(end, t - total)):
                following[total + k] += law[total] * terms[k]
        law, following, low, stop = following, law, new_low, new_stop
        while low + 1 < stop and law[low] < NEGLIGIBLE * NEGLIGIBLE:  # a low sum is the least likely to reach t
            low += 1
        if low >= stop:
            break
    return min(reached, 1.0)


@kernel
def _binomial_terms(n: int, q: float, needed: int, terms: Array) -> tuple[int, int]:
    """Set terms[first:end] to the chances of a binomial, as far as they count for a tail from `needed` or less."""
    odds = q / (1 - q)
    first = last = min(int((n + 1) * q), n)
    log_chance = (n - first) * math.log1p(-q) + (_log_choose(n, first) + first * math.log(q) if first else 0.0)
    terms[first] = scale = math.exp(log_chance)
    while first and terms[first] > NEGLIGIBLE * scale:
        terms[first - 1] = terms[first] * first / (n - first + 1) / odds
        first -= 1
    while last < n and terms[last] > NEGLIGIBLE * scale:
        terms[last + 1] = terms[last] * (n - last) / (last + 1) * odds
        last += 1
        scale = terms[last] if last <= needed else scale
    return first, last + 1
