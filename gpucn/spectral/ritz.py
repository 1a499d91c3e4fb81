"""The largest eigenpair of a 3 × 3 pencil, as a formula, so that a step of LOBPCG need not leave its device.

Gram-Schmidt makes the three directions orthonormal under B, without those that have become dependent. Jacobi's
rotations then make K diagonal in that basis.
"""

from collections.abc import Sequence
from itertools import chain
from typing import TypeAlias

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import sqrt, take, where, while_loop
from gpucn.core import Floats

Mix: TypeAlias = Sequence[float]  # a vector, as so much of each direction

CELLS = ((0, 1, 2), (1, 3, 4), (2, 4, 5))  # of a symmetric matrix, in its upper triangle
INDEPENDENT = 1e-8  # the least share of a direction's squared length that the earlier ones must leave
STATIONARY = 1e-9  # a gradient this small beside the quotient holds only rounding
ROTATIONS = 15  # five sweeps; the error is squared in each


@formula(*["float64"] * 4)
def largest_ritz_pair(xbx: float, /, sums: Floats) -> tuple[float, ...]:
    """The value and the mix of V = [x z p], from the upper triangles of V'BV and V'KV. The column is the first sum.

    The value is NaN unless all sums are finite. If the gradient z is stationary, the mix is x alone.
    """
    b, k = ([take(sums, first + cell) for cell in range(6)] for first in (0, 6))
    moves = b[3] > (STATIONARY * k[0] / xbx) ** 2 * xbx
    basis: list[Mix] = [(1 / sqrt(xbx), 0.0, 0.0)]
    diagonal = [k[0] / xbx]
    for direction in ((0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        rest: Mix = direction
        for earlier in basis:
            rest = _combined(1.0, rest, -_form(b, earlier, direction), earlier)
        length, parts = _form(b, rest, rest), sum(x * x * b[CELLS[i][i]] for i, x in enumerate(rest))
        is_kept = moves & (length > INDEPENDENT * parts)
        scale = where(is_kept, 1 / sqrt(length), 0.0)
        basis.append([scale * x for x in rest])
        diagonal.append(where(is_kept, _form(k, basis[-1], basis[-1]), diagonal[0] - abs(diagonal[0]) - 1))
    beside = (_form(k, basis[i], basis[j]) for i, j in ((0, 1), (0, 2), (1, 2)))
    _, *state = while_loop(lambda done, *_: done < ROTATIONS, _rotated, 0, *diagonal, *beside, *chain(*basis))
    best = [state[0], *state[6:9]]
    for value, mix in ((state[1], state[9:12]), (state[2], state[12:])):
        best = [where(value > best[0], new, old) for new, old in zip((value, *mix), best)]
    return best[0] + 0 * sum(b + k), *best[1:]


def _rotated(
    done: int, a00: float, a11: float, a22: float, a01: float, a02: float, a12: float, *basis: float
) -> tuple[float, ...]:
    """Turn the first two vectors so that a01 vanishes, and then move the first to the end."""
    half_gap = (a11 - a00) / 2
    reach = abs(half_gap) + sqrt(half_gap**2 + a01**2)
    tangent = where(reach > 0, where(half_gap < 0, -a01, a01) / reach, 0.0)
    cosine = 1 / sqrt(1 + tangent**2)
    sine = tangent * cosine
    first, second = (a02, *basis[:3]), (a12, *basis[3:6])
    first, second = _combined(cosine, first, -sine, second), _combined(sine, first, cosine, second)
    matrix = a11 + tangent * a01, a22, a00 - tangent * a01, second[0], 0.0, first[0]
    return done + 1, *matrix, *second[1:], *basis[6:], *first[1:]


def _combined(of_x: float, x: Mix, of_y: float, y: Mix) -> tuple[float, ...]:
    return tuple(of_x * a + of_y * b for a, b in zip(x, y))


def _form(triangle: Sequence[float], x: Mix, y: Mix) -> float:
    """x'Ay. The constant zeros of a mix add no terms."""
    cells = (
        (i, j) for i in range(3) for j in range(3) if not any(isinstance(c, float) and not c for c in (x[i], y[j]))
    )
    return sum(x[i] * triangle[CELLS[i][j]] * y[j] for i, j in cells)
