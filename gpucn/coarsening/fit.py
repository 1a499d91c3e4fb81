"""Lower the summed weights until the coarse graph has the low eigenvalues of the fine one.

A vector that is constant on groups makes its whole change across the edges between them, so summed weights are too
stiff. Let X be smooth vectors, and Y their means in each group. A coarse edge ab can be fitted in two ways:

- By current: W·(Y_a - Y_b) is as near as can be to the current that X sends from a to b.
- By energy: W·|Y_a - Y_b|² is the energy of X on the edges from a to b, plus a share of that inside a and b.

The first is often several times as accurate. It can come out near 0, and so make a false low eigenvalue. The second
cannot, so it serves as a floor.
"""

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import clip, maximum, take
from gpucn.coarsening.blocks import flat, group_means, take_row
from gpucn.coarsening.contraction import Contraction, inside_weights
from gpucn.core import Edges, Floats, Int32s

FLOOR = 0.7  # of the fit by energy. From 0.5 to 0.8 the errors are the same.
LEAST_FACTOR = 1e-6  # keeps every edge. Groups of g nodes along a path need 1/g.
TINY = 1e-300  # an edge across which nothing changes keeps its weight


def fit_factors(edges: Edges, mass: Floats, x: Floats, group: Int32s, contraction: Contraction) -> Floats:
    """What to multiply each summed weight by. It is at most 1."""
    coarse = contraction.edges
    y = group_means(x, mass, group, coarse.n)[1]
    energy, power = _energy_and_power(edges, group, flat(x), flat(y))
    summed_energy = edges.backend.squared_gaps(coarse.u, coarse.v, y) * coarse.weights() + TINY
    inside = inside_weights(edges.with_weights(energy), group, coarse.n)
    between = contraction.sums(energy), contraction.sums(power)
    return _factor(coarse.u, coarse.v, *between, summed_energy, inside, coarse.sum_at_nodes(summed_energy))


@formula("float64", "float64")
def _energy_and_power(u: int, v: int, w: float, /, group: Int32s, x: Floats, y: Floats) -> tuple[float, float]:
    """An edge's current times the drop in x, and times the drop in y."""
    fine = [a - b for a, b in zip(take_row(x, u), take_row(x, v))]
    coarse = [a - b for a, b in zip(take_row(y, take(group, u)), take_row(y, take(group, v)))]
    return w * sum(drop * drop for drop in fine), w * sum(drop * other for drop, other in zip(fine, coarse))


@formula("float64")
def _factor(a: int, b: int, energy: float, power: float, summed: float, /, inside: Floats, around: Floats) -> float:
    by_energy = energy / summed + take(inside, a) / take(around, a) + take(inside, b) / take(around, b)
    by_current = (power + TINY) / summed
    return clip(maximum(by_current, FLOOR * by_energy), LEAST_FACTOR, 1.0)
