"""Lower the summed weights until the coarse graph has the low eigenvalues of the fine one.

A vector that is constant on groups makes its whole change across the edges between them, so summed weights are too
stiff. Let X be smooth vectors, I the currents that they send from one group to another, and D the drops in the groups'
means of X. The weight between the two should be the W of I = W·D. No one W fits all the vectors, so it is

    W = |I|/|D| · (1 + cos θ)/2,     for the angle θ between I and D, taken as at most 90°.

That is halfway between two fits. |I|/|D| makes the eigenvalues a little too high. Least squares, or |I|/|D| · cos θ,
makes them a little too low, and where it comes near 0 it makes a false low one.
"""

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import clip, maximum, sqrt, take, take_row, where, while_loop
from gpucn.core import Edges, Floats, Int32s, Int64s
from gpucn.spectral.eigen.blocks import WIDTH, flat, group_means
from gpucn.structure.contraction import Contraction

LEAST_FACTOR = 1e-6  # keeps every edge. Groups of g nodes along a path need 1/g.


def fit_factors(edges: Edges, mass: Floats, x: Floats, group: Int32s, contraction: Contraction) -> Floats:
    """What to multiply each summed weight by. It is at most 1."""
    coarse, positions, starts = contraction
    y = group_means(x, mass, group, coarse.n)[1]
    fine = edges.u, edges.v, edges.w, group, flat(x)
    return _factor(coarse.u, coarse.v, coarse.w, starts[:-1], starts[1:], positions, *fine, flat(y))


@formula("float64")
def _factor(
    a: int, b: int, summed: float, start: int, stop: int, /,
    positions: Int64s, u: Int32s, v: Int32s, w: Floats, group: Int32s, x: Floats, y: Floats,
) -> float:  # fmt: skip
    def add_edge(at: int, *currents: float) -> tuple[float, ...]:
        edge = take(positions, at)
        first, second = take(u, edge), take(v, edge)
        share = where(take(group, first) == a, 1.0, -1.0) * take(w, edge) / summed
        terms = zip(currents, take_row(x, first), take_row(x, second))
        return at + 1, *(total + share * (here - there) for total, here, there in terms)

    currents = while_loop(lambda at, *_: at < stop, add_edge, start, *[0.0] * WIDTH)[1:]  # over the summed weight
    drops = [here - there for here, there in zip(take_row(y, a), take_row(y, b))]
    drop_squares = sum(drop * drop for drop in drops)
    by_size = sqrt(sum(current * current for current in currents) / drop_squares)
    by_least_squares = sum(current * drop for current, drop in zip(currents, drops)) / drop_squares
    return where(drop_squares > 0, clip((by_size + maximum(by_least_squares, 0.0)) / 2, LEAST_FACTOR, 1.0), 1.0)
