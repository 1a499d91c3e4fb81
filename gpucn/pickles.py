"""How graphs are pickled, and how the pickles of earlier releases open.

A pickle holds a dictionary of plain arrays and a version. It names no class but `Graph`, `Hypergraph` or `Coarsening`.

Version 1 had no number, and pickled internal objects. It names `gpucn.io.hyperedges.Hyperedges`, which must therefore
stay, and classes that `gpucn.kernels` has stand-ins for.
"""

from typing import Any

from gpucn.errors import InputError

VERSION = 5
# What a graph has gained since version 2, with the values of one that has none of it.
_SINCE_VERSION_2: dict[str, Any] = {"first_side": None, "lengths": None, "attributes": None, "left_out": ""}
_SINCE_VERSION_2 |= {"directed": False, "signed": False, "turned": None, "has_low_scores": False, "is_bare": False}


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
