"""The largest value of q(x) = x'Kx / x'Bx, for a Laplacian B and a signed one K, with no inner solves.

`ascend` raises q by LOBPCG (Knyazev, 2001). Its value is that of a vector, so it is never above the truth. But it can
rest for a long time on the second largest eigenvalue, so it cannot tell when it is done.

`refute` settles that. No x has q(x) ≥ σ exactly if S = σB - K is positive definite, and conjugate gradients on
S y = r test it. If a direction p has p'Sp ≤ 0, then q(p) ≥ σ, and the ascent goes on from p. Otherwise all Ritz values
are positive, so the residual polynomial is at least 1 at every eigenvalue λ ≤ 0 of M⁻¹S. The residual then keeps all
of r's component along such an eigenvector. For a normal r whose covariance is at least M, that component is a normal
number of variance at least 1. So a residual of M⁻¹-norm below δ shows S positive definite, but for a chance below δ.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at
from gpucn.core import CSR, Floats, backend_of, to_host

Preconditioner: TypeAlias = Callable[[Floats], Floats]

WINDOW = 6  # the ascent rests when it has gained little over this many steps
STATIONARY = 1e-9  # a gradient this small beside q holds only rounding


class Unsettled(Exception):
    """The iteration ran out of steps, or out of the range of floats."""


class Witness(NamedTuple):
    value: float  # q(x)
    x: Floats


class Pencil:
    """B and K on the same rows, each as a weight for every entry, with a budget of steps."""

    def __init__(self, csr: CSR, b: Floats, k: Floats, precondition: Preconditioner, steps: int) -> None:
        self._csr = csr
        self._b = b
        self._k = k
        self._precondition = precondition
        self.steps_left = steps

    def ascend(self, x: Floats, tolerance: float, most_steps: int | None = None) -> Witness:
        """Raise q from `x` on, until `WINDOW` steps gain less than `tolerance`.

        A step maximises q over the span of x, the preconditioned gradient z, and the last move p.
        """
        bx, kx = self._times(self._b, x), self._times(self._k, x)
        values = [_quotient(x, kx, bx)]
        p = bp = kp = 0 * x
        gradient = kx - values[-1] * bx
        while len(values) <= WINDOW or values[-1] - values[-1 - WINDOW] > tolerance:
            if most_steps is not None and len(values) > most_steps:
                break
            self._spend_step()
            z = self._precondition(gradient)
            vectors = x, z, p, bx, self._times(self._b, z), bp, kx, self._times(self._k, z), kp
            sums = to_host(_gram(12, *vectors))
            if sums[3] <= (STATIONARY * values[-1]) ** 2 * sums[0]:  # z'Bz against x'Bx
                break
            value, mix = _largest_ritz_pair(sums)
            x, p, bx, bp, kx, kp, gradient = _move(*vectors, value, *mix.tolist())
            values.append(value)
        # From new products, since those that were carried along have gathered rounding.
        return Witness(_quotient(x, self._times(self._k, x), self._times(self._b, x)), x)

    def refute(self, bound: float, noise: Floats, residual_goal: float) -> Floats | None:
        """A vector whose q reaches `bound`, or None once the squared norm of the residual falls to the goal."""
        shifted = _combine(self._b, self._k, bound)
        residual = noise
        direction = self._precondition(residual)
        norm = _dot(residual, direction)
        while abs(norm) > residual_goal:
            self._spend_step()
            product = self._times(shifted, direction)
            if (energy := _dot(direction, product)) <= 0:
                return direction
            residual = _add_multiple(residual, product, -norm / energy)
            preconditioned = self._precondition(residual)
            previous_norm = norm
            norm = _dot(residual, preconditioned)
            direction = _add_multiple(preconditioned, direction, norm / previous_norm)
        return None

    def _times(self, weights: Floats, x: Floats) -> Floats:
        return backend_of(x).laplacian_product(self._csr, weights, x[:, None])[:, 0]

    def _spend_step(self) -> None:
        self.steps_left -= 1
        if self.steps_left < 0:
            raise Unsettled


def _dot(x: Floats, y: Floats) -> float:
    dot = float(backend_of(x).column_dots(x[:, None], y[:, None])[0])
    if not np.isfinite(dot):
        raise Unsettled
    return dot


def _quotient(x: Floats, kx: Floats, bx: Floats) -> float:
    if (energy := _dot(x, bx)) <= 0:
        raise Unsettled
    return _dot(x, kx) / energy


def _largest_ritz_pair(sums: Floats) -> tuple[float, Floats]:
    """The largest eigenpair of the 3 × 3 pencil of `_gram`, without the directions that have become dependent."""
    if not np.isfinite(sums).all():
        raise Unsettled
    b, k = sums.reshape(2, 6)[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    scale = 1 / np.sqrt(np.where(b.diagonal() > 0, b.diagonal(), np.inf))
    sizes, axes = scipy.linalg.eigh(b * scale * scale[:, None])
    whitener = scale[:, None] * axes[:, sizes > 1e-8] / np.sqrt(sizes[sizes > 1e-8])
    values, vectors = scipy.linalg.eigh(whitener.T @ k @ whitener)
    return float(values[-1]), whitener @ vectors[:, -1]


@scatter
def _gram(x: float, z: float, p: float, bx: float, bz: float, bp: float, kx: float, kz: float, kp: float, /) -> None:
    """The upper triangles of V'BV and V'KV, for V = [x z p]."""
    for first, (on_x, on_z, on_p) in ((0, (bx, bz, bp)), (6, (kx, kz, kp))):
        for cell, term in enumerate((x * on_x, z * on_x, p * on_x, z * on_z, p * on_z, p * on_p), first):
            add_at(cell, term)


@formula(*["float64"] * 7)
def _move(
    x: float, z: float, p: float, bx: float, bz: float, bp: float, kx: float, kz: float, kp: float, /,
    value: float, of_x: float, of_z: float, of_p: float,
) -> tuple[float, ...]:  # fmt: skip
    """The new x and p, their products, and the gradient Kx - q·Bx."""
    p, bp, kp = of_z * z + of_p * p, of_z * bz + of_p * bp, of_z * kz + of_p * kp
    x, bx, kx = of_x * x + p, of_x * bx + bp, of_x * kx + kp
    return x, p, bx, bp, kx, kp, kx - value * bx


@formula("float64")
def _combine(b: float, k: float, /, bound: float) -> float:
    return bound * b - k


@formula("float64")
def _add_multiple(x: float, y: float, /, factor: float) -> float:
    return x + factor * y
