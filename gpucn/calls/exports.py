"""A graph that an algorithm has made, such as a coarse one with its loops, in the forms that `Graph` offers."""

from collections.abc import Callable
from typing import Any

from gpucn.base import extras
from gpucn.core import Array
from gpucn.io import files
from gpucn.io.streams import File
from gpucn.model.graph_data import GraphData
from gpucn.model.kinds import Kind

__all__ = ["File", "to_frame", "to_pyg", "write"]


def to_frame(library: Any, ids: dict[str, Any], values: dict[str, Array], kind: Kind | None = None) -> Any:
    """It shares no memory with the `values`, and carries the `kind`."""
    from gpucn.io.adapters import frames

    frame = frames.new_frame(library, ids, {name: column.copy() for name, column in values.items()})
    return frame if kind is None else frames.marked(frame, kind)


def to_pyg(matrix: Any, **node_values: Array) -> Any:
    extras.load("torch_geometric", "pyg", "a Data object")
    from gpucn.io.adapters import pyg

    return pyg.from_matrix(matrix, **node_values)


def write(path: File, format: str | None, graph_for: Callable[[bool, bool], GraphData]) -> None:
    """Save `graph_for(is_matrix, holds_attributes)`, which say what the format is."""
    spec = files.output_format(path, format)
    is_matrix = bool(spec.graph_writer) and not spec.holds_attributes
    files.write_graph(path, graph_for(is_matrix, spec.holds_attributes), format)
