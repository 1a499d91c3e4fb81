"""Places for a few hundred circles of different sizes, so that tied ones lie near each other and none overlap."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import shortest_path

from gpucn.core import Edges, Floats
from gpucn.plot.layout import in_unit_square

STEPS = 300
ROOM = 0.014  # between two circles, in a square of side 1
SQUARING = 0.35  # how far each circle moves toward its place in an even filling of the square


def circle_layout(ties: Edges, lengths: Floats, radius: Floats) -> Floats:
    """Centres in about the unit square, by stress majorisation.

    The distance that two circles aim at is that of the shortest path between them, by the `lengths` of the ties.
    """
    if ties.n < 2:
        return np.full((ties.n, 2), 0.5)
    distance = shortest_path(sp.csr_array((lengths, (ties.u, ties.v)), shape=(ties.n, ties.n)), directed=False)
    is_apart = np.isinf(distance)  # in two components
    distance[is_apart] = max(0.7 * distance[~is_apart].max(), 1.5 * lengths.max(initial=1))
    weight = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
    z = _classical_scaling(distance)
    for _ in range(STEPS):
        z = (z + (weight * (z + distance * _directions(z)[0])).sum(axis=1) / weight.sum(axis=1)) / 2
    point = in_unit_square(np.column_stack([z.real, z.imag]))
    ranks = np.argsort(np.argsort(point, axis=0), axis=0) / (ties.n - 1)
    return _separated((1 - SQUARING) * point + SQUARING * ranks, radius)


def _classical_scaling(distance: Floats) -> Floats:
    """As complex numbers, with a little noise so that no two coincide."""
    squares = distance**2
    values, axes = np.linalg.eigh(squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares.mean() - squares)
    point = axes[:, :-3:-1] * np.sqrt(abs(values[:-3:-1]) / 2)
    return (point + np.random.default_rng(0).normal(0, 0.01 * distance.mean(), point.shape)) @ np.array([1, 1j])


def _directions(z: Floats) -> tuple[Floats, Floats]:
    """The unit vector to each point from each other, and their distance."""
    offset = z[:, None] - z
    return offset / np.maximum(abs(offset), 1e-12), abs(offset)


def _separated(point: Floats, radius: Floats) -> Floats:
    z = point @ np.array([1, 1j])
    least = radius[:, None] + radius + ROOM * min(1, 10 / len(z) ** 0.5)
    for _ in range(STEPS):
        direction, apart = _directions(z)
        z = z + 0.4 * (np.maximum(least - apart, 0) * direction).sum(axis=1)
    return np.column_stack([z.real, z.imag])
