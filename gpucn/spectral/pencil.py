"""The largest value of q(x) = x'Kx / x'Bx, for a Laplacian B and a signed one K, with no inner solves.

`ascend` raises q by LOBPCG (Knyazev, 2001). Its value is that of a vector, so it is never above the truth. But it can
rest for a long time on the second largest eigenvalue, so it cannot tell when it is done.

`refute` settles that. No x has q(x) ≥ σ exactly if S = σB - K is positive definite, and conjugate gradients on
S y = r test it. If a direction p has p'Sp ≤ 0, then q(p) ≥ σ, and the ascent goes on from p. Otherwise all Ritz values
are positive, so the residual polynomial is at least 1 at every eigenvalue λ ≤ 0 of M⁻¹S. The residual then keeps all
of r's component along such an eigenvector. For a normal r whose covariance is at least M, that component is a normal
number of variance at least 1. So a residual of M⁻¹-norm below δ shows S positive definite, but for a chance below δ.

The scalars of a step stay on the device, as arrays of one item. The host looks at them only to decide whether to stop.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, take, where
from gpucn.core import CSR, Floats, array_module, backend_of, device_of
from gpucn.spectral.ritz import largest_ritz_pair

Preconditioner: TypeAlias = Callable[[Floats], Floats]

WINDOW = 6  # the ascent rests when it has gained little over this many steps
UNSEEN_STEPS = 12  # of conjugate gradients on a GPU, between two looks
LONG_STEP = 1 << 24  # entries; with more, a step too many costs more than a look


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
        self._looks_seldom = device_of(b) == "gpu" and len(b) < LONG_STEP

    def ascend(self, x: Floats, tolerance: float, most_steps: int | None = None) -> Witness:
        """Raise q from `x` on, until `WINDOW` steps gain less than `tolerance`.

        A step maximises q over the span of x, the preconditioned gradient z, and the last move p.
        """
        bx, kx = self._times(self._b, x), self._times(self._k, x)
        values = [_quotient(x, kx, bx)]
        p = bp = kp = 0 * x
        gradient = kx - values[-1] * bx
        unseen_steps = (most_steps or WINDOW) if self._looks_seldom else 1
        while len(values) <= WINDOW or values[-1] - values[-1 - WINDOW] > tolerance:
            if most_steps is not None and len(values) > most_steps:
                break
            unseen = []
            for _ in range(unseen_steps):
                self._spend_step()
                z = self._precondition(gradient)
                vectors = x, z, p, bx, self._times(self._b, z), bp, kx, self._times(self._k, z), kp
                sums = _gram(12, *vectors)
                value, *mix = largest_ritz_pair(sums[:1], sums)
                x, p, bx, bp, kx, kp, gradient = _move(*vectors, value, *mix)
                unseen.append(value)
            values += _seen(*unseen)
        # From new products, since those that were carried along have gathered rounding.
        return Witness(_quotient(x, self._times(self._k, x), self._times(self._b, x)), x)

    def refute(self, bound: float, noise: Floats, residual_goal: float) -> Floats | None:
        """A vector whose q reaches `bound`, or None once the squared norm of the residual falls to the goal."""
        shifted = _combine(self._b, self._k, bound)
        residual = noise
        direction = self._precondition(residual)
        norm = _dot(residual, direction)
        while True:
            for _ in range(UNSEEN_STEPS if self._looks_seldom else 1):
                self._spend_step()
                product = self._times(shifted, direction)
                energy, old_norm = _dot(direction, product), norm
                residual = _next_residual(residual, product, old_norm, energy, residual_goal)
                preconditioned = self._precondition(residual)
                norm = _dot(residual, preconditioned)
                direction = _next_direction(direction, preconditioned, norm, old_norm, energy, residual_goal)
            last_norm, last_energy = _seen(norm, energy)
            if abs(last_norm) <= residual_goal:
                return None
            if last_energy <= 0:
                return direction

    def _times(self, weights: Floats, x: Floats) -> Floats:
        return backend_of(x).laplacian_product(self._csr, weights, x[:, None])[:, 0]

    def _spend_step(self) -> None:
        self.steps_left -= 1
        if self.steps_left < 0:
            raise Unsettled


def _dot(x: Floats, y: Floats) -> Floats:
    return backend_of(x).column_dots(x[:, None], y[:, None])


def _seen(*scalars: Floats) -> list[float]:
    """On the host, after one wait."""
    numbers = array_module(scalars[0]).concatenate(scalars).tolist()
    if not np.isfinite(numbers).all():
        raise Unsettled
    return numbers


def _quotient(x: Floats, kx: Floats, bx: Floats) -> float:
    top, energy = _seen(_dot(x, kx), _dot(x, bx))
    if energy <= 0:
        raise Unsettled
    return top / energy


@scatter
def _gram(x: float, z: float, p: float, bx: float, bz: float, bp: float, kx: float, kz: float, kp: float, /) -> None:
    """The upper triangles of V'BV and V'KV, for V = [x z p]."""
    for first, (on_x, on_z, on_p) in ((0, (bx, bz, bp)), (6, (kx, kz, kp))):
        for cell, term in enumerate((x * on_x, z * on_x, p * on_x, z * on_z, p * on_z, p * on_p), first):
            add_at(cell, term)


@formula(*["float64"] * 7)
def _move(
    x: float, z: float, p: float, bx: float, bz: float, bp: float, kx: float, kz: float, kp: float, /,
    values: Floats, of_xs: Floats, of_zs: Floats, of_ps: Floats,
) -> tuple[float, ...]:  # fmt: skip
    """The new x and p, their products, and the gradient Kx - q·Bx."""
    value, of_x, of_z, of_p = (take(scalar, 0) for scalar in (values, of_xs, of_zs, of_ps))
    p, bp, kp = of_z * z + of_p * p, of_z * bz + of_p * bp, of_z * kz + of_p * kp
    x, bx, kx = of_x * x + p, of_x * bx + bp, of_x * kx + kp
    return x, p, bx, bp, kx, kp, kx - value * bx


@formula("float64")
def _combine(b: float, k: float, /, bound: float) -> float:
    return bound * b - k


def _goes_on(norm: Floats, energy: Floats, goal: float) -> bool:
    """Once this fails, a step changes nothing, so it fails in every later step too."""
    return (abs(take(norm, 0)) > goal) & (take(energy, 0) > 0)


@formula("float64")
def _next_residual(residual: float, product: float, /, norm: Floats, energy: Floats, goal: float) -> float:
    return where(_goes_on(norm, energy, goal), residual - take(norm, 0) / take(energy, 0) * product, residual)


@formula("float64")
def _next_direction(
    direction: float, preconditioned: float, /, norm: Floats, old_norm: Floats, energy: Floats, goal: float
) -> float:
    turned = preconditioned + take(norm, 0) / take(old_norm, 0) * direction
    return where(_goes_on(old_norm, energy, goal), turned, direction)
