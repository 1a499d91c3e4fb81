"""Both ends of the spectrum of one Laplacian against another, found and then certified (see `pencil`)."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import sqrt
from gpucn.base import progress
from gpucn.base.errors import log
from gpucn.core import CSR, Edges, Floats
from gpucn.core.edges import split_keys
from gpucn.sampling.streams import edge_bits, normal, step_key
from gpucn.spectral.multilevel import Multilevel
from gpucn.spectral.pencil import Pencil, Preconditioner, Unsettled, Witness
from gpucn.spectral.solver import LEAST_CONDUCTANCE, Laplacian

ACCURACY = 0.009  # how far beyond the value found an end may lie, as a share of that value
FAILURE = 0.005  # a bound on the chance that the certificate of one end is wrong
FIRST_STEPS = 10  # of the ascent at each end, to see which is the farther
RESTING_GAIN = 0.25  # of the accuracy: the ascent rests below this gain
STEPS = 500  # for each end and preconditioner
# The multilevel preconditioner is tried first only within these limits.
MAX_DEPTH = 7.0
MESH_DEGREE = 8  # a graph with no higher degree is likely a mesh, also where one-way arcs keep its clusters shallow
MIN_CONDUCTANCE = 1e-10
FACTOR_QUALITY = 25.0  # the certificate assumes that the factor's M is at most this times the Laplacian


class Gaps(NamedTuple):
    """The range of x'Ax / x'Bx is from 1 - below to 1 + above."""

    below: float
    above: float


class _Method(NamedTuple):
    precondition: Preconditioner
    noise: Floats  # for the certificate: normal, with a covariance of at least M


class EndFinder:
    """Measures graphs A against one graph B. A must join no components of B."""

    def __init__(self, b: Laplacian) -> None:
        self._b = b

    def gaps(self, a: Edges, slack: Callable[[Gaps], Gaps], give_up: float = math.inf) -> Gaps | None:
        """Values that are reached, with the true ends at most `slack` of them farther. None if that did not settle.

        An infinite slack means that the end is not wanted. Once a gap passes `give_up`, the values are returned as
        they are.
        """
        csr, b, difference = _on_common_rows(a, self._b)
        if not bool(difference.any()):
            return Gaps(0.0, 0.0)
        for method in self._methods():
            pencils = [Pencil(csr, b, k, method.precondition, STEPS) for k in (-difference, difference)]
            try:
                return _settle(pencils, method.precondition(self._currents), method.noise, slack, give_up)
            except Unsettled:
                log.debug("the spectrum did not settle within %d steps", STEPS)
                self._multilevel = None  # for the later graphs too
        return None

    def _methods(self) -> Iterator[_Method]:
        if self._multilevel is not None:
            yield self._multilevel
        if self._b.conductance > LEAST_CONDUCTANCE and (factor := self._b.factor) is not None:
            yield _Method(lambda residual: factor(residual[:, None])[:, 0], math.sqrt(FACTOR_QUALITY) * self._currents)

    @cached_property
    def _multilevel(self) -> _Method | None:
        edges = self._b.edges
        if self._b.conductance <= MIN_CONDUCTANCE:
            return None
        if int(edges.degrees().max()) <= MESH_DEGREE and self._b.factor is not None:
            return None
        precondition = Multilevel(edges)
        if precondition.mean_depth() > MAX_DEPTH and self._b.factor is not None:
            return None
        noise = _node_noise(edges.xp.arange(edges.n, dtype="int32"), edges.strengths(), np.uint64(step_key(0, "nodes")))
        return _Method(precondition, self._b.without_net_current(noise[:, None])[:, 0])

    @cached_property
    def _currents(self) -> Floats:
        return self._b.random_currents()


def _settle(pencils: list[Pencil], start: Floats, noise: Floats, slack: Callable[[Gaps], Gaps], give_up: float) -> Gaps:
    """Certify the farther end first: its value may widen the slack of the other, which then needs no ascent."""
    best: list[Witness] = [pencil.ascend(start, 0.0, FIRST_STEPS) for pencil in pencils]

    def gaps() -> Gaps:
        return Gaps(best[0].value, best[1].value)

    order = sorted((0, 1), key=lambda end: -best[end].value)
    for end in progress.track("Measuring the spectrum", order):
        pencil = pencils[end]
        x: Floats | None = best[end].x
        while x is not None and slack(gaps())[end] < math.inf:
            best[end] = max(best[end], pencil.ascend(x, RESTING_GAIN * slack(gaps())[end]), key=lambda w: w.value)
            if best[end].value > give_up:
                return gaps()
            if (bound := best[end].value + slack(gaps())[end]) < math.inf:
                x = pencil.refute(bound, noise, FAILURE**2)
    return gaps()


def _on_common_rows(a: Edges, b: Laplacian) -> tuple[CSR, Floats, Floats]:
    """The rows of the edges of either graph, with the weights of B and of A - B for each entry."""
    xp, pattern, b_weights = a.xp, b.edges, b.edges.weights()
    keys, a_keys = pattern.keys(), a.keys()
    places = xp.minimum(xp.searchsorted(keys, a_keys), len(keys) - 1)
    if not bool((keys.take(places) == a_keys).all()):  # A is no subgraph
        b_keys = keys
        keys = xp.unique(xp.concatenate([b_keys, a_keys]))
        pattern = Edges(a.n, *split_keys(keys))
        b_weights = xp.zeros(len(keys))
        b_weights[xp.searchsorted(keys, b_keys)] = b.edges.weights()
        places = xp.searchsorted(keys, a_keys)
    difference = -b_weights
    difference[places] += a.weights()
    return pattern.csr, b.entries if pattern is b.edges else pattern.per_entry(b_weights), pattern.per_entry(difference)


@formula("float64")
def _node_noise(node: int, strength: float, /, key: np.uint64) -> float:
    """Its covariance is the Laplacian's diagonal."""
    return normal(edge_bits(key, node, node)) * sqrt(strength)
