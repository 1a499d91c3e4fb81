"""Which pairs of one side share more neighbours than chance would give them.

A pair's null law depends only on its two degrees. So a test is a least count for each pair of classes of degree.
"""

from collections.abc import Iterable
from typing import NamedTuple, get_args

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import int64, maximum, minimum, take
from gpucn.base import arguments
from gpucn.base.choices import Correction, Test
from gpucn.base.errors import UsageError, option
from gpucn.core import Array, Floats, Int32s, Int64s, array_module, backend_of, device_of, move, to_host
from gpucn.core.segments import sum_by_key

DEFAULT_MAX_P = 0.05

Pairs = tuple[Array, Array, Array]  # their two nodes, and their common neighbours


class Testing(NamedTuple):
    """The checked options of a test."""

    test: str
    max_p: float
    correction: str | None


def checked_testing(test: str | None, max_p: float, correction: str | None) -> Testing | None:
    if test is None:
        if correction not in (None, "fdr") or max_p != DEFAULT_MAX_P:
            given = option("correction" if max_p == DEFAULT_MAX_P else "max_p")
            raise UsageError(f"{given} needs a test, such as {option('test', 'sdsm')}")
        return None
    if correction is not None:
        arguments.choice("correction", correction, get_args(Correction))
    if not 0 < arguments.number("max_p", max_p) <= 1:
        raise UsageError(f"{option('max_p', max_p)} must be a probability in (0, 1], such as 0.05")
    return Testing(arguments.choice("test", test, get_args(Test)), float(max_p), correction)


class PairTest:
    """The test of the pairs within `side`. `degree` has that of every node, on the host."""

    def __init__(self, testing: Testing, degree: Int64s, side: slice, other_side: slice) -> None:
        # These load SciPy's special functions, which a plain projection should not wait for.
        from gpucn.links.two_mode.null_model import cell_chances
        from gpucn.links.two_mode.tails import Law

        row_degree, row_class, rows = np.unique(degree[side], return_inverse=True, return_counts=True)
        chance, sizes = np.zeros((0, 0)), np.zeros(0, np.int64)
        if testing.test == "sdsm":
            chance, sizes = cell_chances(row_degree, rows, *np.unique(degree[other_side], return_counts=True))
        columns = other_side.stop - other_side.start
        self._law = Law(row_degree, columns, testing.test == "hypergeometric", np.ascontiguousarray(chance), sizes)
        self._class_of = np.zeros(len(degree), np.int32)
        self._class_of[side] = row_class
        self._tests = max(len(row_class) * (len(row_class) - 1) // 2, 1)
        self._max_p = testing.max_p
        self._set_level(testing.max_p / (self._tests if testing.correction == "bonferroni" else 1))

    def passing(self, pairs: Pairs) -> Pairs:
        u, v, count = pairs
        class_of, least = self._tables(device_of(u))
        kept = backend_of(u).flatnonzero(_passes(u, v, count, class_of, least, len(self._law.degree)))
        return u.take(kept), v.take(kept), count.take(kept)

    def p_values(self, pairs: Pairs) -> Floats:
        """Each distinct case is worked out once, on the host."""
        cases = self._cases(pairs)
        distinct = sum_by_key(cases)[0]
        found = move(self._p_of_cases(to_host(distinct)), device_of(cases))
        return found.take(array_module(cases).searchsorted(distinct, cases))

    def control_false_discoveries(self, blocks: Iterable[Pairs], own: Int32s, other: Int32s) -> None:
        """Lower the level to Benjamini and Hochberg's: the largest p-value that is at most max_p·rank/tests.

        `blocks` has each pair that shares two neighbours or more, once. Only a tally of the distinct cases is held.
        Hubs make the pairs that share one far more numerous, so they are never listed: they are the paths of two steps
        that the others leave over. `own` and `other` are the ends of the edges on the two sides, on the host.
        """
        cases, times = np.zeros((2, 0), np.int64)
        for block in blocks:
            more, more_times = map(to_host, sum_by_key(self._cases(block)))
            cases, times = sum_by_key(np.r_[cases, more], np.r_[times, more_times])
        singles = self._paths_between_classes(own, other)
        np.subtract.at(singles, cases >> 31, times * (cases & 2**31 - 1))
        cases, times = np.r_[cases, np.flatnonzero(singles) << 31 | 1], np.r_[times, singles[singles > 0]]
        may_pass = cases & 2**31 - 1 >= self._tables("cpu")[1][cases >> 31]
        cases, times = cases[may_pass], times[may_pass]
        p = self._p_of_cases(cases)
        order = np.argsort(p, kind="stable")
        bound = self._max_p * (np.cumsum(times[order]) / self._tests)
        self._set_level(float(bound[p[order] <= bound].max(initial=self._max_p / self._tests)))

    def _paths_between_classes(self, own: Int32s, other: Int32s) -> Int64s:
        """The paths of two steps between each two classes, at the place that `_case` gives them."""
        import scipy.sparse as sp

        shape = len(self._law.degree), len(self._class_of)
        members = sp.csr_array((np.ones(len(own), np.int64), (self._class_of[own], other)), shape=shape)
        paths = np.tril((members @ members.T).toarray())
        np.fill_diagonal(paths, (paths.diagonal() - members.sum(axis=1)) // 2)
        return paths.ravel()

    def _set_level(self, level: float) -> None:
        self._on_device = {"cpu": (self._class_of, self._law.least_counts(level).ravel())}

    def _tables(self, device: str) -> tuple[Int32s, Int32s]:
        if device not in self._on_device:
            class_of, least = self._on_device["cpu"]
            self._on_device[device] = move(class_of, device), move(least, device)
        return self._on_device[device]

    def _cases(self, pairs: Pairs) -> Int64s:
        u, v, count = pairs
        return _case(u, v, count, self._tables(device_of(u))[0], len(self._law.degree))

    def _p_of_cases(self, cases: Int64s) -> Floats:
        high, low = np.divmod(cases >> 31, max(len(self._law.degree), 1))
        return self._law.p_values(high, low, cases & 2**31 - 1)


@formula("bool")
def _passes(u: int, v: int, count: int, /, class_of: Int32s, least: Int32s, classes: int) -> bool:
    return count >= take(least, int64(take(class_of, u)) * classes + take(class_of, v))


@formula("int64")
def _case(u: int, v: int, count: int, /, class_of: Int32s, classes: int) -> int:
    """The two classes and the count, as one key."""
    a, b = int64(take(class_of, u)), int64(take(class_of, v))
    return (maximum(a, b) * classes + minimum(a, b)) << 31 | int64(count)
