"""The way back to the caller's type. An adapter gives it beside the caller's rows."""

from collections.abc import Callable, Collection, Hashable
from typing import Any, NamedTuple

from gpucn.core import Array, array_module
from gpucn.io.column_names import NEW_WEIGHT
from gpucn.model.attributes import free_name
from gpucn.model.graph_data import GraphData
from gpucn.model.plan import Plan


class Origin(NamedTuple):
    """What a result needs to come back in the caller's own terms."""

    rebuild: Callable[[GraphData], Any] | None = None  # turns some of the edges, reweighted, into the caller's type
    frame_kind: Any = None  # the library of the frame that went in
    row_labels: Callable[[GraphData], Any] | None = None  # of a pandas frame: the index of the rows behind the edges
    # Takes the isolated nodes out of what `rebuild` made of some edges. None if the nodes are known only by position.
    drop_isolated: Callable[[Any, GraphData], Any] | None = None
    home: str = "cpu"  # the device that the input lived on, and that results return to
    mean_sizes: Array | None = None  # of a hypergraph: the mean size of the hyperedges behind each edge


def has_only_edges(result: Any, kept: GraphData) -> Any:
    """The `drop_isolated` of a table or a list."""
    return result


def weight_name(plan: Plan, merge: str | None, taken: Collection[Hashable]) -> Hashable:
    """Where the weights of a result go: to the column that was read, and never to another of those `taken`."""
    if plan.weight.value is not None and merge != "count":
        return plan.roles["weight"]
    usual = ["weight", *["count"] * (merge == "count")]
    return next((name for name in usual if name not in taken), None) or free_name(NEW_WEIGHT, taken)


def new_values(plan: Plan, merge: str | None, taken: Collection[Hashable], w: Array) -> dict[Hashable, Array]:
    """The columns that hold the weights `w` as the input held its own."""
    name = weight_name(plan, merge, taken)
    if plan.signs is None or merge == "count":
        return {name: w}
    signs = array_module(w).where(w < 0, -1, 1)
    return {name: abs(w) if plan.has_magnitudes else w, plan.names[plan.signs]: signs}
