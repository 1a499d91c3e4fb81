"""How large a sparsified graph should be."""

from typing import Any, NamedTuple

from gpucn import arguments
from gpucn.errors import UsageError, option
from gpucn.kernels import AnyEdges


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


def linked_nodes(edges: AnyEdges) -> int:
    """The number of nodes that have an edge."""
    return int(edges.xp.count_nonzero(edges.degrees()))
