"""A graph made ready for grouping, and the steps from it to groups and to the graph between them."""

from functools import cached_property

from gpucn.coarsening.merging import LOW_EIGENVALUES, Aim, merge
from gpucn.core import Array, Edges, Floats, Int32s, array_module
from gpucn.core.segments import first_of_run
from gpucn.core.weights import centred
from gpucn.spectral.eigen.fit import fit_factors
from gpucn.spectral.eigenvalues import smooth_vectors
from gpucn.structure import locality
from gpucn.structure.contraction import contract

LIMIT = 2.0**100  # of weights and masses while grouping, and its inverse. The product of five must be a float.


class Grouping:
    """An undirected graph with the masses of its nodes, which are by default the strengths."""

    def __init__(self, edges: Edges, mass: Floats | None, seed: int) -> None:
        xp = edges.xp
        edges = centred(edges)
        if edges.w is not None:
            edges = edges.with_weights(xp.clip(edges.w, 1 / LIMIT, LIMIT))
        mass = edges.strengths() if mass is None else mass / float(mass.max())
        mass = xp.maximum(mass, 1 / LIMIT)  # an isolated node may have none
        self._numbers = locality.local_numbers(edges, for_blocks=True)
        self._edges = edges if self._numbers is None else locality.renumbered(edges, self._numbers)
        self._mass = self._in_local_order(mass)
        self._seed = seed

    def groups(
        self,
        count: int,
        two_mode: bool,
        aim: Aim = LOW_EIGENVALUES,
        within: Int32s | None = None,
        by_count: bool = False,
    ) -> Int32s:
        """The group of each node, as `merge` finds them. They are numbered in the order of their first nodes.

        With `by_count`, the aim is about the numbers of nodes and not their masses.
        """
        edges = self._edges
        if count == edges.n:
            return edges.xp.arange(count, dtype="int32")
        sizes = edges.xp.ones(edges.n) if by_count else self._mass
        labels = None if within is None else self._in_local_order(within)
        group = merge(edges, sizes, self._vectors, count, self._seed, aim, two_mode, labels)
        return _by_first_node(group if self._numbers is None else group.take(self._numbers))

    def factors(self, group: Int32s, count: int) -> Floats:
        """What the fit multiplies the summed weight of each edge between the groups by."""
        group = self._in_local_order(group)
        return fit_factors(self._edges, self._mass, self._vectors, group, contract(self._edges, group, count))

    @cached_property
    def _vectors(self) -> Floats:
        return smooth_vectors(self._edges, self._mass, self._seed)

    def _in_local_order(self, values: Array) -> Array:
        return values if self._numbers is None else values.take(locality.inverse(self._numbers))


def _by_first_node(group: Int32s) -> Int32s:
    xp = array_module(group)
    members = group.astype("int64") << 32 | xp.arange(len(group), dtype="int64")
    members.sort()
    first_node = members[first_of_run(members >> 32)] & 0xFFFFFFFF
    is_first = xp.zeros(len(group), "bool")
    is_first[first_node] = True
    return (xp.cumsum(is_first, dtype="int32") - 1).take(first_node).take(group)
