"""The passes over edges, on plain arrays, behind one interface.

An algorithm asks `kernels_of(array)` for the passes of the device that its data is on, and does the
rest of its arithmetic with that device's array module. It never names a device itself.
"""

from gpucn.kernels.edges import AnyEdges, Edges
from gpucn.kernels.interface import Array, Kernels, Rows, kernels_for, kernels_of, move, to_host

__all__ = ["AnyEdges", "Array", "Edges", "Kernels", "Rows", "kernels_for", "kernels_of", "move", "to_host"]
