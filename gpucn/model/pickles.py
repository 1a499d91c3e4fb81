"""How graphs are pickled, and how the pickles of earlier releases open.

A pickle holds a dictionary of plain arrays and a version. It names no class but `Graph`, `Hypergraph` or `Coarsening`.

Version 1 had no number, and pickled internal objects. `OLD_NAMES` has a stand-in for each of their classes.
"""

import sys
from types import ModuleType
from typing import Any

from gpucn.base.errors import InputError


class _Fields:
    """Stands in for a dataclass."""


class _Items(tuple[Any, ...]):
    """Stands in for a named tuple."""

    def __new__(cls, *items: Any) -> "_Items":
        return super().__new__(cls, items)


# A pickle names its outer class first, and the module of that class imports this one. So these are there in time.
OLD_NAMES: dict[str, dict[str, type]] = {
    "gpucn.kernels.edges": {"Edges": _Fields},
    "gpucn.kernels.incidence": {"Incidence": _Fields},
    "gpucn.kernels.interface": {"Rows": _Items},
    "gpucn.io.hyperedges": {"Hyperedges": _Items},
}
for _name, _classes in OLD_NAMES.items():
    vars(sys.modules.setdefault(_name, ModuleType(_name))).update(_classes)

VERSION = 5
# What a graph has gained since version 2, with the values of one that has none of it.
_SINCE_VERSION_2: dict[str, Any] = {"first_side": None, "lengths": None, "attributes": None, "left_out": ""}
_SINCE_VERSION_2 |= {"directed": False, "signed": False, "turned": None, "has_low_scores": False, "is_bare": False}
_SINCE_VERSION_2 |= {"loops": None}


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """The pickled state of a graph or a hypergraph, in the current version."""
    if "_edges" in state:
        edges = state["_edges"]
        device = "gpu" if hasattr(edges.u, "__cuda_array_interface__") else "cpu"
        return _SINCE_VERSION_2 | {"nodes": state["_nodes"], "u": edges.u, "v": edges.v, "w": edges.w, "device": device}
    if "_data" in state:
        nodes, incidence, names = state["_data"]
        return {
            "nodes": nodes,
            "starts": incidence.starts,
            "members": incidence.members,
            "w": incidence.w,
            "names": names,
        }
    if state["version"] > VERSION:
        raise InputError(
            f"this pickle has version {state['version']}, and this gpucn reads up to {VERSION}; upgrade it"
        )
    if state["version"] < 5 and state.get("attributes"):  # these held the way round of each edge
        state = state | {"turned": state["attributes"]["turned"]}
    return _SINCE_VERSION_2 | state
