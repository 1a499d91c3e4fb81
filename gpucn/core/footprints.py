"""The memory that each kind of job adds on the host, so that one that cannot fit is refused before it starts.

`benchmarks/memory/jobs.py` sets these figures beside the measured peaks.
They include a result of one row an edge or a node.
A result that can be larger is checked as it grows, by `memory.check_result_size`.
"""

from typing import NamedTuple, Protocol

from gpucn.core.edges import MANY_EDGES, Edges
from gpucn.core.memory import ON_A_CLUSTER, check_room

ROWS = 16  # bytes an edge of `Edges.csr`
WORKING = 16  # bytes an edge, up to `MANY_EDGES`: the threads' blocks, and the rows that a smaller graph keeps
ON_ONE_MACHINE = "this job cannot use --workers, so it needs a smaller graph or a larger machine"


class Measurable(Protocol):
    """`Edges`, or the records that they are made from."""

    @property
    def n(self) -> int: ...
    @property
    def weighted(self) -> bool: ...
    def __len__(self) -> int: ...


class Footprint(NamedTuple):
    """Bytes at the peak, beyond the graph and its rows."""

    edge: int
    weight: int  # more for an edge, if the graph is weighted
    node: int
    advice: str = ON_ONE_MACHINE

    def bytes_for(self, graph: Measurable) -> int:
        builds_rows = isinstance(graph, Edges) and not graph.has_rows
        per_edge = self.edge + self.weight * graph.weighted + ROWS * builds_rows
        return per_edge * len(graph) + self.node * graph.n + WORKING * min(len(graph), MANY_EDGES)

    def at_least(self, other: "Footprint") -> "Footprint":
        """The footprint of a job that also takes the `other` step, before or after its own."""
        advice = self.advice if self.advice == other.advice else ON_ONE_MACHINE
        return Footprint(max(self.edge, other.edge), max(self.weight, other.weight), max(self.node, other.node), advice)

    def plus(self, other: "Footprint", applies: bool) -> "Footprint":
        """With what an option adds, if it `applies`."""
        total = self._replace(edge=self.edge + other.edge, node=self.node + other.node)
        return total if applies else self

    def check(self, graph: Measurable) -> None:
        check_room(self.bytes_for(graph), f"the steps of this job on {len(graph):,} edges", self.advice)


CLEANING = Footprint(32, 12, 44, ON_A_CLUSTER)
EDGE_COUNTS = Footprint(29, 0, 16, ON_A_CLUSTER)
NODE_COUNTS = Footprint(21, 0, 40, ON_A_CLUSTER)
SUMMARY = Footprint(44, 27, 40, ON_A_CLUSTER)
SPARSIFYING = Footprint(22, 34, 150, ON_A_CLUSTER)
PROBING = Footprint(38, 24, 260, ON_A_CLUSTER)
DRAWS = Footprint(78, 8, 10, ON_A_CLUSTER)
COINS = Footprint(43, 4, 10, ON_A_CLUSTER)

NODE_VECTORS = Footprint(0, 0, 80)  # the least that any job needs
EDGE_VALUES = Footprint(38, 8, 36)  # a score or two for each edge
RANKING = Footprint(44, 10, 30)  # the edges, by a score
PEELING = Footprint(64, 4, 65)  # trusses and the Simmelian score
SPANNING = Footprint(104, 0, 90)
CURVATURE = Footprint(60, 0, 64)
SOLVING = Footprint(76, 25, 540)
SEARCHING = Footprint(115, 40, 580)  # for the size that meets an error
ELIMINATING = Footprint(185, 25, 480)  # a Kron reduction
COARSENING = Footprint(76, 15, 980)
COMPARING = Footprint(100, 45, 1600)

LAYERS = Footprint(48, 0, 130)  # more for a signed graph
STRONG_COMPONENTS = Footprint(34, 0, 64)  # more for a directed graph that is to stay connected


def of_eigenvectors(count: int) -> Footprint:
    """They are held in blocks of 16, on the graph and on coarser ones."""
    return Footprint(65, 15, 1000 + 400 * -(-count // 16))
