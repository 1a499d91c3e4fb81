"""Tell a file's format, and hand the file to its reader or writer."""

from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, cast

from gpucn import arguments
from gpucn.errors import UsageError
from gpucn.io import streams
from gpucn.io.detection import detect
from gpucn.io.records import Reading, Records
from gpucn.io.streams import File
from gpucn.kernels import Array, Edges


class Format(NamedTuple):
    extensions: tuple[str, ...]
    reader: str  # "module.function" within this package, imported on use; it takes (bytes, Reading)
    graph_writer: str | None = None  # takes (file, nodes, edges)
    table_writer: str | None = None  # takes (file, Arrow tables)


FORMATS = {
    "csv": Format((".csv",), "text.read_text", table_writer="tables.write_csv"),
    "tsv": Format((".tsv", ".tab"), "text.read_text", table_writer="tables.write_tsv"),
    "text": Format((".txt", ".edges", ".edgelist"), "text.read_text", table_writer="tables.write_text"),
    "parquet": Format((".parquet", ".pq"), "columnar.read_parquet", table_writer="columnar.write_parquet"),
    "arrow": Format((".arrow", ".feather"), "columnar.read_arrow", table_writer="columnar.write_arrow"),
    "xlsx": Format((".xlsx",), "excel.read_xlsx", table_writer="excel.write_xlsx"),
    "mtx": Format((".mtx", ".mm"), "matrix_files.read_matrix_market", "matrix_files.write_matrix_market"),
    "npz": Format((".npz",), "matrix_files.read_npz", "matrix_files.write_npz"),
    "mat": Format((".mat",), "matrix_files.read_matlab"),
    "graphml": Format((".graphml",), "xml_graphs.read_graphml", "xml_graphs.write_graphml"),
    "gexf": Format((".gexf",), "xml_graphs.read_gexf"),
    "gml": Format((".gml",), "gml.read_gml", "gml.write_gml"),
    "hif": Format((".json", ".hif"), "hif.read_hif_graph", "hif.write_hif_graph"),
    "json": Format((".json",), "json_graphs.read_json"),
    "metis": Format((".graph", ".metis"), "metis.read_metis"),
    "pajek": Format((".net",), "pajek.read_pajek"),
}


def read_records(file: File, reading: Reading) -> Records:
    """The records of a file. Errors start with its name."""
    if reading.format is not None:
        arguments.choice("format", reading.format, FORMATS)
    name = streams.name_of(file)
    with streams.naming(name):
        if not streams.is_stream(file) and Path(name).expanduser().is_dir():
            return cast(Records, _load("columnar.read_parquet")(Path(name).expanduser(), reading))
        data, name = streams.read_named(file)
        return cast(Records, _load(FORMATS[reading.format or detect(data, name)].reader)(data, reading))


def output_format(file: File, format: str | None = None, *, graph: bool = True) -> Format:
    """The format to write, for a graph or else a table. Raises at once if the file cannot be written."""
    usable = {name: spec for name, spec in FORMATS.items() if spec.table_writer or (graph and spec.graph_writer)}
    is_stream = streams.is_stream(file)
    if format is None:
        suffix = "" if is_stream else streams.extension(streams.name_of(file))
        format = next((name for name, spec in usable.items() if suffix in spec.extensions), None)
        if format is None and suffix:
            known = ", ".join(spec.extensions[0] for spec in usable.values())
            raise UsageError(f"cannot write {'a graph' if graph else 'a table'} as {suffix}; use one of {known}")
    if not is_stream:
        streams.check_writable(file)
    return usable[arguments.choice("format", format or "csv", usable)]


def write_graph(file: File, nodes: Array, edges: Edges, format: str | None = None) -> None:
    spec, edges = output_format(file, format), edges.to("cpu")
    with streams.replacing(file) as stream:
        if spec.graph_writer:
            _load(spec.graph_writer)(stream, nodes, edges)
        else:
            _load(str(spec.table_writer))(stream, [_load("tables.edge_table")(nodes, edges)])


def write_frames(file: File, frames: Iterable[Any]) -> None:
    """Write a result that comes in one or more blocks, holding one at a time where the format allows."""
    spec = output_format(file, graph=False)
    with streams.replacing(file) as stream:
        _load(str(spec.table_writer))(stream, map(_load("tables.frame_table"), frames))


def _load(name: str) -> Callable[..., Any]:
    module, function = name.split(".")
    return getattr(import_module(f"gpucn.io.{module}"), function)
