"""Rough solves of L z = r for blocks, on a graph and on ever coarser forms of it.

A few steps of conjugate gradients reach only a few hops. On a mesh or a road map the rest of z comes from a coarser
graph, in which each node has joined the neighbour that smooth vectors can least tell from it. Its weights are fitted to
those vectors. With summed weights, each level would give only a part of what it should.
"""

from functools import cached_property

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import put_row, take_row
from gpucn.core import Array, Edges, Floats, Int32s
from gpucn.spectral.eigen.blocks import flat, group_means, group_sums, inverse_root, row_numbers, rows_at
from gpucn.spectral.eigen.fit import fit_factors
from gpucn.spectral.probes import RoughSolver
from gpucn.spectral.solver import Laplacian
from gpucn.structure.contraction import contract
from gpucn.structure.forest import ClusterEdges, levels, priority_of

SMOOTHING_STEPS = 6  # enough to cross a group
COARSEST_EDGES, COARSEST_STEPS = 100, 20


class Level:
    """A graph with positive masses. After `coarsen`, `group` has each node's node in the `coarser` level."""

    def __init__(self, edges: Edges, mass: Floats) -> None:
        self.edges, self.mass = edges, mass
        self.laplacian = Laplacian(edges)
        self.coarser: Level | None = None
        self.group: Int32s

    def coarsen(self, x: Floats) -> None:
        """Add the coarser levels, by a block that is smooth over a few hops, and no further.

        Vectors that are smooth throughout would join the nodes into long chains.
        """
        edges = self.edges
        if len(edges) <= COARSEST_EDGES:
            return
        x = self.smoothed(x)
        closeness = 2**31 - 1 - priority_of(edges.backend.squared_gaps(edges.u, edges.v, x))
        merged = next(levels(edges.n, ClusterEdges(edges.u, edges.v, closeness)))
        self.group, count = merged.merged_into, edges.n - len(merged.chosen)
        summed = contract(edges, self.group, count)
        if len(summed.edges):
            w = summed.edges.weights() * fit_factors(edges, self.mass, x, self.group, summed)
            mass, y = group_means(x, self.mass, self.group, count)
            self.coarser = Level(summed.edges.with_weights(w), mass)
            del summed
            self.coarser.coarsen(y)

    def solve(self, r: Floats, steps: int) -> Floats:
        """A rough z. Without a coarser level it takes so many steps. The energy of z must not be far above 1."""
        if self.coarser is None:
            return self._improved(self.edges.xp.zeros(r.shape), r, None, steps)
        z = rows_at(self.coarser.solve(group_sums(r, self.group, self.coarser.edges.n), COARSEST_STEPS), self.group)
        return self._improved(z, r, self.laplacian @ z, SMOOTHING_STEPS)

    def smoothed(self, x: Floats) -> Floats:
        """`x` without most of what changes within a few hops. It is overwritten."""
        return self._improved(x, None, self.laplacian @ x, SMOOTHING_STEPS)

    def _improved(self, z: Floats, r: Floats | None, lz: Floats | None, steps: int) -> Floats:
        """Add the rough solution for r - Lz to z. None stands for zeros."""
        rows, strength = row_numbers(z), self.edges.strengths()
        currents = self.edges.backend.probe_block(len(z))
        first, second = ((0.0, flat(z)) if x is None else (1.0, flat(x)) for x in (r, lz))
        _current_row(rows, strength, *first, *second, flat(currents))
        _add_potential(rows, strength, flat(self._solver.solve(currents, steps)), flat(z))
        return z

    @cached_property
    def _solver(self) -> RoughSolver:
        return RoughSolver(self.edges)


@formula()
def _current_row(row: int, strength: float, /, a: float, x: Floats, b: float, y: Floats, out: Array) -> None:
    """(a·x - b·y)/√s."""
    scale = inverse_root(strength)
    put_row(out, row, [scale * (a * first - b * second) for first, second in zip(take_row(x, row), take_row(y, row))])


@formula()
def _add_potential(row: int, strength: float, /, y: Array, z: Floats) -> None:
    scale = inverse_root(strength)
    put_row(z, row, [old + scale * new for old, new in zip(take_row(z, row), take_row(y, row))])
