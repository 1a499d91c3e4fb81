"""The least non-zero eigenvalues of L x = λ M x and their vectors, on either device: to a tolerance, or roughly.

With the strengths as the masses M, they are those of the normalised Laplacian.
"""

from typing import NamedTuple

import numpy as np

from gpucn.base import progress
from gpucn.base.errors import ConvergenceWarning, warn
from gpucn.core import Edges, Floats, move, to_host
from gpucn.core.weights import centred
from gpucn.spectral.eigen.blocks import WIDTH
from gpucn.spectral.eigen.davidson import FLOOR, Davidson
from gpucn.spectral.eigen.hierarchy import Level
from gpucn.structure import locality

COUNT = 16  # of the eigenvalues that the measures compare
TOLERANCE = 1e-3  # and how closely
DENSE_NODES = 400
MOST_SWEEPS = 200
FALLS_TO_COME = 8  # a value is taken to fall by at most this many times its last fall
ROUGH_STEPS, MOST_ROUGH_STEPS = 4, 8
ROUGH_GAIN = 0.2  # a rough step that lowers the eigenvalues by a smaller share is the last


class Eigenpairs(NamedTuple):
    values: Floats  # on the host, rising. One that could not be found is NaN
    vectors: Floats  # a column for each, with x'Mx = the total mass. An isolated node has zeros


def low_eigenvalues(
    edges: Edges, mass: Floats | None = None, tolerance: float = TOLERANCE, beside: float = 0
) -> Floats:
    """The `COUNT` least. A small graph may have fewer.

    If they are only to be compared with values near `beside`, the tolerance is a share of that, which is quicker.
    """
    return lowest_eigenpairs(edges, mass, COUNT, tolerance, 0, beside, with_vectors=False).values


def lowest_eigenpairs(
    edges: Edges, mass: Floats | None, k: int, tolerance: float, seed: int, beside: float = 0, with_vectors: bool = True
) -> Eigenpairs:
    """At most k, each within that share of its true value. `mass` is on the host, and None stands for the strengths."""
    if not len(edges) or not k:
        return Eigenpairs(np.zeros(0), np.zeros((edges.n, 0)))
    nodes = np.flatnonzero(to_host(edges.degrees()))
    graph = without_isolated(centred(edges))
    if is_small := graph.n <= max(DENSE_NODES, 4 * k):
        graph = graph.to("cpu")
    elif (numbers := locality.local_numbers(graph, for_blocks=True)) is not None:
        graph, nodes = locality.renumbered(graph, numbers), nodes[locality.inverse(numbers)]
    if mass is None:
        level, unit = Level(graph, graph.strengths()), 1.0
    else:
        unit = float((to_host(edges.strengths())[nodes] / mass[nodes]).max())
        level = Level(graph, _above_strengths(graph, move(mass[nodes], graph.device)))
    k = min(k, graph.n - level.laplacian.components[0])
    solver = Davidson(level, -(-(graph.n if is_small else k + WIDTH) // WIDTH), seed)
    if is_small:
        solver.solve_exactly()
    is_settled = is_small or _settle(solver, k, tolerance, beside / unit)
    values = _known(solver.values[:k], is_settled, tolerance * beside / unit)
    vectors = np.zeros((edges.n, k * with_vectors))
    for first in range(0, vectors.shape[1], WIDTH):
        vectors[nodes, first : first + WIDTH] = to_host(solver.blocks[first // WIDTH])[:, : k - first]
    return Eigenpairs(unit * values, vectors * float(level.mass.sum()) ** 0.5)


def smooth_vectors(edges: Edges, mass: Floats, seed: int) -> Floats:
    """A block of rough eigenvectors, each with x'Lx = 1. A graph with too few leaves the last columns at 0."""
    solver = Davidson(Level(edges, _above_strengths(edges, mass)), 1, seed)
    for step in range(1, MOST_ROUGH_STEPS + 1):
        before = solver.values
        solver.step()
        is_filled = solver.values < np.inf
        kept = np.maximum(solver.values, FLOOR)[is_filled] / np.maximum(before, FLOOR)[is_filled]
        if step >= ROUGH_STEPS and 1 - kept.mean() < ROUGH_GAIN:
            break
    return solver.with_unit_energy(0)


def without_isolated(edges: Edges) -> Edges:
    """The same edges over the nodes that have some, in their order."""
    place = edges.xp.cumsum(edges.degrees() > 0, dtype="int32") - 1
    linked = int(place[edges.n - 1]) + 1
    return edges if linked == edges.n else Edges(linked, place.take(edges.u), place.take(edges.v), edges.w)


def _above_strengths(edges: Edges, mass: Floats) -> Floats:
    """The masses, scaled so that the largest ratio of a strength to one is 1."""
    mass = mass / float(mass.max())
    return mass * float((edges.strengths() / mass).max())


def _settle(solver: Davidson, k: int, tolerance: float, beside: float) -> Floats:
    """Whether each of the first k values has settled. The values only fall, and a later one may still overtake them."""
    is_settled = np.zeros(len(solver.values), bool)
    for _ in progress.track("Finding eigenvectors", range(MOST_SWEEPS)):
        before = solver.values
        for block in range(-(-k // WIDTH)):
            solver.step(block)
        values = solver.values
        with np.errstate(invalid="ignore"):  # an empty column may stay so
            goal = np.minimum(values, values[k - 1])
            least = values - FALLS_TO_COME * np.maximum(before - values - FLOOR, 0)
            is_settled = (least >= goal - tolerance * np.maximum(goal, beside)) | (goal <= tolerance * beside + FLOOR)
        if is_settled[:k].all() and (is_settled | np.isinf(values)).all():
            break
    return is_settled[:k]


def _known(values: Floats, is_settled: Floats | bool, slack: float) -> Floats:
    """The values, with NaN for those that cannot be trusted to within the `slack`."""
    is_hidden = (values < FLOOR) & (slack < FLOOR)
    is_unknown = is_hidden | ~np.asarray(is_settled)
    if is_unknown.any():
        cause = (
            "the weights span too many orders of magnitude for float64" if is_hidden.any() else "they did not settle"
        )
        warn(f"{is_unknown.sum()} of the lowest eigenvalues are unknown, since {cause}", ConvergenceWarning)
    return np.where(is_unknown, np.nan, np.maximum(values, 0))
