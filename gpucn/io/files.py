"""Hand a graph or a table to the writer of a file's format."""

from collections.abc import Iterable
from typing import Any

from gpucn.base import arguments
from gpucn.base.errors import UsageError, log, option, warn
from gpucn.io import streams
from gpucn.io.formats.catalog import FORMATS, Format, load
from gpucn.io.streams import File
from gpucn.model.attributes import describe
from gpucn.model.graph_data import GraphData


def output_format(file: File, format: str | None = None, *, graph: bool = True) -> Format:
    """The format to write, for a graph or else a table. Raises at once if the file cannot be written."""
    usable = {name: spec for name, spec in FORMATS.items() if spec.table_writer or (graph and spec.graph_writer)}
    return _chosen(file, format, usable, "a graph" if graph else "a table")


def edge_values_format(file: File) -> Format:
    """The same for a value on each edge, which takes a table or a graph file with attributes."""
    usable = {name: spec for name, spec in FORMATS.items() if spec.table_writer or spec.holds_attributes}
    return _chosen(file, None, usable, "values of edges")


def write_graph(file: File, data: GraphData, format: str | None = None) -> None:
    spec = output_format(file, format)
    _say_what_is_lost(data, spec)
    with streams.replacing(file) as stream:
        if spec.graph_writer:
            load(spec.graph_writer)(stream, data.to("cpu"))
        else:
            load(spec.table_writer)(stream, [load("text.writer.edge_table")(data.to("cpu"))])


def write_frames(file: File, frames: Iterable[Any], metadata: dict[bytes, bytes] | None = None) -> None:
    """Write a result that comes in one or more blocks, holding one at a time where the format allows.

    Parquet and Arrow keep the `metadata`.
    """
    spec = output_format(file, graph=False)
    with streams.replacing(file) as stream:
        tables = map(load("text.writer.frame_table"), frames)
        load(spec.table_writer)(
            stream,
            (
                table.replace_schema_metadata({**(table.schema.metadata or {}), **(metadata or {})} or None)
                for table in tables
            ),
        )


def _chosen(file: File, format: str | None, usable: dict[str, Format], what: str) -> Format:
    is_stream = streams.is_stream(file)
    if format is None:
        suffix = "" if is_stream else streams.extension(streams.name_of(file))
        format = next((name for name, spec in usable.items() if suffix in spec.extensions), None)
        if format is None and suffix:
            known = ", ".join(spec.extensions[0] for spec in usable.values())
            raise UsageError(f"cannot write {what} as {suffix}; use one of {known}")
    if not is_stream:
        streams.check_writable(file)
    return usable[arguments.choice("format", format or "csv", usable)]


def note_left_out(data: GraphData) -> None:
    if data.left_out:
        log.info("left out %s; %s keeps them", data.left_out, option("attributes", True))


def _say_what_is_lost(data: GraphData, spec: Format) -> None:
    note_left_out(data)
    if data.attributes is not None and not spec.holds_attributes:
        nodes, edges, graph = data.attributes.nodes, data.attributes.edges, data.attributes.graph
        if lost := describe(nodes, () if spec.table_writer else edges, graph):
            warn(f"this format cannot hold {lost}; .graphml, .gexf, .gml and .json can")
