"""Chebyshev polynomials of N = M^-½ L M^-½, which damp all but the lowest modes of a block.

They only steer an iteration, so they run on probe blocks, in float32.
"""

from functools import cache

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import put_row, sqrt, take, take_row
from gpucn.core import Array, Edges, Floats
from gpucn.spectral.eigen.blocks import flat, row_numbers
from gpucn.spectral.probes import NEGLIGIBLE

REACH = 4.0  # a degree of this over √cutoff raises the value at 0 about 140 times above that at the cutoff
LEAST_DEGREE = 8


class Polynomials:
    """No strength may be above its mass, so that the eigenvalues are at most 2."""

    def __init__(self, edges: Edges, mass: Floats) -> None:
        self._edges, self._mass = edges, mass
        self._coupling = edges.per_entry(_coupling(edges.u, edges.v, edges.w, mass))
        self._slack = 2 - 2 * edges.strengths() / mass  # what the diagonal of 2N lacks of 2
        self.has_strengths = float((self._slack * (self._slack < 2)).max()) < 1e-6  # isolated nodes aside

    def filter(self, x: Floats, cutoff: float, out: Floats) -> None:
        """Set `out` to x with the modes above the cutoff damped. It may be x itself.

        The polynomial is the product of N - root over its roots, so that each factor is one pass.
        """
        edges, rows, low = self._edges, row_numbers(x), min(cutoff, 1)
        block, product = (edges.backend.probe_block(edges.n) for _ in range(2))
        _to_probes(rows, self._mass, flat(x), flat(block))
        for place in _chebyshev_roots(max(LEAST_DEGREE, round(REACH / low**0.5))).tolist():
            root = (2 + low + place * (2 - low)) / 2
            edges.backend.probe_product(edges.csr, 0, self._coupling, 2 - 2 * root, block, product)
            if not self.has_strengths:
                _subtract_row(rows, self._slack, flat(block), flat(product))
            block, product = product, block
        _from_probes(rows, self._mass, flat(block), flat(out))


@cache
def _chebyshev_roots(degree: int) -> Floats:
    """In Leja's order: each is the farthest from those before it, so that no partial product is large anywhere."""
    roots = np.cos((np.arange(degree) + 0.5) * np.pi / degree)
    order, distance = [], np.ones(degree)
    for _ in range(degree):
        order.append(np.argmax(distance))
        distance *= abs(roots - roots[order[-1]])
    return roots[order]


@formula("float32")
def _coupling(u: int, v: int, w: float, /, mass: Floats) -> float:
    """An entry of 2N. The factor 2 keeps a long product near 1 in size."""
    share = w / sqrt(take(mass, u)) / sqrt(take(mass, v))
    return 2 * share * (share > NEGLIGIBLE)


@formula()
def _to_probes(row: int, mass: float, /, x: Floats, out: Array) -> None:
    root = sqrt(mass)
    put_row(out, row, [root * value for value in take_row(x, row)])


@formula()
def _from_probes(row: int, mass: float, /, y: Array, out: Floats) -> None:
    scale = 1 / sqrt(mass)
    put_row(out, row, [scale * value for value in take_row(y, row)])


@formula()
def _subtract_row(row: int, factor: float, /, x: Array, out: Array) -> None:
    put_row(out, row, [old - factor * own for old, own in zip(take_row(out, row), take_row(x, row))])
