"""How large a sparsified graph should be."""

from typing import Any, NamedTuple

from gpucn.base import arguments
from gpucn.base.errors import InputError, UsageError, option, plural
from gpucn.core import AnyEdges
from gpucn.hypergraph import Hypergraph
from gpucn.model.copies import Copies


class TooFewEdges(InputError):
    """The size cannot keep the graph connected. That takes at `least` so many edges."""

    def __init__(self, message: str, least: int = 0) -> None:
        super().__init__(message)
        self.least = least


class Size(NamedTuple):
    """The one size argument that was given, checked."""

    name: str
    value: float

    def budget(self, edges: AnyEdges) -> int:
        """The number of edges that `keep`, `edges` or `degree` stands for, at most all of them."""
        per_unit = {"keep": len(edges), "edges": 1, "degree": linked_nodes(edges) / 2}[self.name]
        return round(min(self.value * per_unit, len(edges)))

    def __str__(self) -> str:
        return option(self.name, self.value if isinstance(self.value, int) else float(f"{self.value:.6g}"))


def one_size(**given: Any) -> Size:
    """Check that exactly one of the arguments is given, and that its value makes sense."""
    name = arguments.exactly_one(**given)
    value = given[name]
    if name in ("edges", "draws"):
        return Size(name, arguments.whole(name, value))
    if name == "epsilon":
        return Size(name, arguments.fraction(name, value))
    if arguments.positive(name, value) > 1 and name == "keep":
        meant = f"for {value:g}% give {option('keep', round(value / 100, 9))}, and " if value <= 100 else ""
        raise UsageError(
            f"{option('keep', value)} must be a share in (0, 1]; {meant}for a number of edges give {option('edges')}"
        )
    return Size(name, float(value))


def describe_sizes(before: Any, after: Any) -> tuple[str, str]:
    """A line each about a `Graph` or `Hypergraph` and its small form. A hypergraph's edges are its expansion's."""
    graph, small = (side.expand() if isinstance(side, Hypergraph) else side for side in (before, after))
    was, now = (
        f"{plural(x.n_hyperedges, 'hyperedge')}, " if isinstance(x, Hypergraph) else "" for x in (before, after)
    )
    return describe_edges(graph._edges, graph._data.copies, small.n_edges, was, now)


def describe_edges(edges: AnyEdges, copies: Copies, kept: int, was: str = "", now: str = "") -> tuple[str, str]:
    """A line each about the edges and those kept. The mean degree is over the nodes that had edges."""
    share = f" ({kept / len(edges):.1%})" if len(edges) else ""
    return (
        f"{plural(copies.own_count(edges.n), 'node')}, {was}{plural(len(edges), copies.noun)}",
        f"{now}{plural(kept, copies.noun)}{share}, mean degree {2 * kept / max(linked_nodes(edges), 1):.1f}",
    )


def linked_nodes(edges: AnyEdges) -> int:
    """The number of nodes that have an edge."""
    return int(edges.xp.count_nonzero(edges.degrees()))
