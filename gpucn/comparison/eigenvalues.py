"""The lowest non-zero eigenvalues of the normalised Laplacian N = S^(-1/2) L S^(-1/2), on the host.

S has the strengths. Other masses may take their place.

Both iterations improve a block of vectors, since a single vector misses the copies of a repeated eigenvalue. The first
applies Chebyshev polynomials in N, and suits graphs that mix well. Where the eigenvalues prove too small for it, LOBPCG
(Knyazev, 2001) goes on with an approximate Cholesky factor.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from gpucn.base.errors import ConvergenceWarning, warn
from gpucn.core import Array, Edges, Floats
from gpucn.core.passes import PROBES
from gpucn.core.weights import centred
from gpucn.spectral.solver import Laplacian

COUNT = 16
BLOCK = 2 * PROBES  # the vectors beyond `COUNT` speed up the rest
DENSE_NODES = 400
FLOOR = 1e-13  # rounding hides any eigenvalue below this
TOLERANCE = 1e-4  # the relative change in a step at which the values have settled
ROUGH_TOLERANCE = 1e-2  # the same for a polynomial, where three digits of a ratio are enough
LEAST_DEGREE = 10  # of a polynomial
DEGREE_FACTOR = 5.0  # a degree of this over √λ raises the value at 0 about 600 times above that at λ
POLYNOMIAL_STEPS = 20
LEAST_POLYNOMIAL_VALUE = 0.002  # once the whole block lies below this, the factor is quicker
LEAST_SINGLE_VALUE = 1e-6  # single precision cannot resolve a lower one
FACTOR_STEPS = 150
SLICE_ROWS = 128
WELL_CONDITIONED = 1e-4  # with its Gram matrix's least eigenvalue above this, one pass makes a block orthonormal


def low_eigenvalues(edges: Edges, mass: Floats | None = None, beside: float = 0.0) -> Floats:
    """The `COUNT` least, rising, to about three digits. A small graph may have fewer.

    If they are only to be compared with values near `beside`, they are found to about 1% of that, which is quicker.
    """
    if not len(edges):
        return np.zeros(0)
    edges = edges.to("cpu")
    scaled = without_isolated(centred(edges))
    unit = 1.0
    if mass is not None:  # scaled so that the mean of N's diagonal is 1, as it is with the strengths
        linked = edges.degrees() > 0
        unit = float(np.mean(edges.strengths()[linked] / mass[linked]))
        mass = mass[linked] * unit * (scaled.strengths().max() / edges.strengths().max())
    operator = _Normalised(scaled, mass)
    if operator.n <= DENSE_NODES:
        values = scipy.linalg.eigvalsh(operator.times(np.eye(operator.n)))[operator.components :]
    else:
        values = _iterate(operator, beside / unit)
    return unit * np.maximum(values[:COUNT], FLOOR)


def without_isolated(edges: Edges) -> Edges:
    """The same edges on the host, over the nodes that have some, in their order."""
    place = (np.cumsum(edges.degrees() > 0) - 1).astype(np.int32)
    linked = int(place[-1]) + 1
    return edges if linked == edges.n else Edges(linked, place[edges.u], place[edges.v], edges.w)


class _Normalised:
    """N, for a graph without isolated nodes."""

    def __init__(self, edges: Edges, mass: Floats | None) -> None:
        self.n = edges.n
        self.has_strengths = mass is None  # the polynomials need N's diagonal to be 1
        self.laplacian = Laplacian(edges)
        mass = edges.strengths() if mass is None else mass
        self.root = np.sqrt(mass)[:, None]
        self.components, label = self.laplacian.components
        # The null space has the unit vector √(mass/total) on each component.
        entries = np.sqrt(mass / np.bincount(label, mass)[label])
        self._null = sp.csr_array((entries, (np.arange(self.n), label)))

    @cached_property
    def adjacency(self) -> Array:
        """The entries of I - N, as float32."""
        edges = self.laplacian.edges
        return edges.per_entry((edges.weights() / self.root[edges.u, 0] / self.root[edges.v, 0]).astype(np.float32))

    def times(self, x: Floats) -> Floats:
        product = self.laplacian @ (x / self.root)
        product /= self.root
        return product

    def without_null(self, x: Floats) -> Floats:
        return x - self._null @ (self._null.T @ x)


def _iterate(operator: _Normalised, beside: float) -> Floats:
    x = np.random.default_rng(0).normal(size=(operator.n, BLOCK))
    values = np.ones(BLOCK)  # about those of random vectors
    if not operator.has_strengths:
        values, x = _ritz_pairs(operator, x)
    for step in range(POLYNOMIAL_STEPS if operator.has_strengths else 0):
        if values[-1] < LEAST_POLYNOMIAL_VALUE or values[0] < LEAST_SINGLE_VALUE:
            break
        before = values
        values, x = _ritz_pairs(operator, _filtered(operator, x, values[-1]))
        slack = ROUGH_TOLERANCE * np.maximum(values, beside) if beside else TOLERANCE * values
        if step and _has_settled(before, values, slack):
            return values
    factor = operator.laplacian.factor
    return _lobpcg(operator, values, x, (lambda r: operator.root * factor(operator.root * r)) if factor else np.copy)


def _filtered(operator: _Normalised, x: Floats, low: float) -> Floats:
    """T(t) x, for the Chebyshev polynomial T and t = (N - centre)/radius. It is at most 1 from `low` to 2.

    It only steers the block, so it runs on probe blocks in single precision.
    """
    edges = operator.laplacian.edges
    low = min(low, 1.0)  # or the growth at 0 would drown all but the first vectors in rounding
    centre = (2 + low) / 2
    radius = (2 - low) / 2
    degree = max(LEAST_DEGREE, round(DEGREE_FACTOR / low**0.5))
    # 2t = diagonal - coupling
    diagonal = float(2 * (1 - centre) / radius)
    coupling = operator.adjacency * np.float32(2 / radius)
    result = np.empty_like(x)
    previous, current, following = (edges.backend.probe_block(operator.n) for _ in range(3))
    for first in range(0, BLOCK, PROBES):
        previous[:] = x[:, first : first + PROBES]
        edges.backend.probe_product(edges.csr, 0, coupling, diagonal, previous, current)
        current /= 2
        for _ in range(degree - 1):  # T_(k+1) = 2t T_k - T_(k-1)
            edges.backend.probe_product(edges.csr, 0, coupling, diagonal, current, following)
            following -= previous
            previous, current, following = current, following, previous
        result[:, first : first + PROBES] = current
    return result


def _lobpcg(operator: _Normalised, values: Floats, x: Floats, precondition: Callable[[Floats], Floats]) -> Floats:
    """Each step takes the best block in the span of the last, its preconditioned residuals, and the last move."""
    move = x[:, :0]
    for _ in range(FACTOR_STEPS):
        residual = operator.times(x) - x * values
        directions = np.hstack([precondition(residual), move])
        before, previous = values, x
        values, x = _ritz_pairs(operator, directions, x)
        if _has_settled(before, values, TOLERANCE * values):
            return values
        move = x - previous @ (previous.T @ x)
    warn("the lowest eigenvalues did not converge, so they may be too high", ConvergenceWarning)
    return values


def _ritz_pairs(operator: _Normalised, block: Floats, known: Floats | None = None) -> tuple[Floats, Floats]:
    """The `BLOCK` lowest eigenpairs of N within the span of `block` and of the orthonormal `known`."""
    for _ in range(2):  # the second pass removes what rounding left of the first
        block = operator.without_null(block)
        if known is not None:
            block -= known @ (known.T @ block)
        gram = _gram(block, block)
        scale = 1 / np.sqrt(np.maximum(gram.diagonal(), np.finfo(float).tiny))
        sizes, axes = scipy.linalg.eigh(gram * scale * scale[:, None])
        # A direction that has become dependent holds only noise. It stays, since the block must keep its width.
        block = _times(block, scale[:, None] * axes / np.sqrt(np.maximum(sizes, 1e-15)))
        if known is None and sizes[0] > WELL_CONDITIONED:
            break
    basis = block if known is None else np.hstack([known, block[:, sizes > 1e-6]])
    values, mix = scipy.linalg.eigh(_gram(basis, operator.times(basis)))
    return values[:BLOCK], _times(basis, mix[:, :BLOCK])


def _gram(a: Floats, b: Floats) -> Floats:
    (a_slices, a_rest), (b_slices, b_rest) = _sliced(a), _sliced(b)
    return (a_slices.transpose(0, 2, 1) @ b_slices).sum(axis=0) + a_rest.T @ b_rest


def _times(block: Floats, mix: Floats) -> Floats:
    product = np.empty((len(block), mix.shape[1]))
    for part, out in zip(_sliced(block), _sliced(product)):
        np.matmul(part, mix, out=out)
    return product


def _sliced(block: Floats) -> tuple[Floats, Floats]:
    """A stack of short slices of the rows, and the rest.

    On a long block BLAS would start its threads, which then spin while our own need the cores. So would NumPy's `eigh`.
    """
    whole = len(block) // SLICE_ROWS * SLICE_ROWS
    return block[:whole].reshape(-1, SLICE_ROWS, block.shape[1]), block[whole:]


def _has_settled(before: Floats, after: Floats, slack: Floats) -> bool:
    return bool((abs(before - after) <= slack + FLOOR / 10)[:COUNT].all())
