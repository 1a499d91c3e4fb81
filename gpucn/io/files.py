"""Tell a file's format, and hand the file to its reader or writer."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, cast

from gpucn import arguments
from gpucn.errors import InputError, UsageError, option
from gpucn.io import streams
from gpucn.io.records import Reading, Records
from gpucn.io.streams import File
from gpucn.kernels import Array, Edges


class Format(NamedTuple):
    extensions: tuple[str, ...]
    reader: str  # "module.function" within this package, imported on use
    signature: bytes | None = None  # a pattern that the content starts with
    graph_writer: str | None = None  # takes (file, nodes, edges)
    table_writer: str | None = None  # takes (file, Arrow table)


FORMATS = {
    "csv": Format((".csv",), "text.read_text", table_writer="tables.write_csv"),
    "tsv": Format((".tsv", ".tab"), "text.read_text", table_writer="tables.write_tsv"),
    "text": Format((".txt", ".edges", ".edgelist"), "text.read_text", table_writer="tables.write_text"),
    "mtx": Format(
        (".mtx", ".mm"),
        "matrix_files.read_matrix_market",
        rb"(?i)\s*%+MatrixMarket",
        graph_writer="matrix_files.write_matrix_market",
    ),
    "parquet": Format(
        (".parquet", ".pq"), "columnar.read_parquet", rb"PAR1[\x15\x19]", table_writer="columnar.write_parquet"
    ),
    "arrow": Format(
        (".arrow", ".feather"), "columnar.read_arrow", rb"ARROW1\xff|FEA1", table_writer="columnar.write_arrow"
    ),
    "hif": Format((".json", ".hif"), "hif.read_hif_graph", graph_writer="hif.write_hif_graph"),
    "mat": Format((".mat",), "matrix_files.read_matlab", rb"MATLAB \d\.\d MAT-file"),
}


def read_records(file: File, reading: Reading) -> Records:
    """The records of a file. Errors start with its name."""
    if reading.format is not None:
        arguments.choice("format", reading.format, FORMATS)
    name = streams.name_of(file)
    with streams.naming(name):
        if not streams.is_stream(file) and Path(name).expanduser().is_dir():
            return cast(Records, _load("columnar.read_parquet")(Path(name).expanduser(), reading))
        data = streams.read_bytes(file)
        return cast(Records, _load(FORMATS[reading.format or _detect(data, name)].reader)(data, reading))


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
            _load(str(spec.table_writer))(stream, _load("tables.edge_table")(nodes, edges))


def write_frame(file: File, frame: Any) -> None:
    """Write a result."""
    spec = output_format(file, graph=False)
    with streams.replacing(file) as stream:
        _load(str(spec.table_writer))(stream, _load("tables.frame_table")(frame))


def _detect(data: bytes, name: str) -> str:
    """Go by the content, since extensions lie."""
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")  # sees through UTF-16 and its mark
    for format, spec in FORMATS.items():
        if spec.signature and re.match(spec.signature, start):
            return format
    if re.match(rb'\s*\{\s*"', start) and b'"incidences"' in data.replace(b"\0", b""):
        return "hif"
    if re.search("nverts|simplices", Path(name).name) and not re.search(rb"\S[ \t,;]+\S", start):
        raise InputError(f"this is half of a hypergraph; read it with {option('read_hypergraph()')}")
    if data.startswith(b"\xff\xff\xff\xff"):
        return "arrow"
    if streams.extension(name) == ".mat" and b"\0" in data[:20]:  # version 4 has no signature
        return "mat"
    if re.match(rb"\s*(<[?!a-zA-Z]|[{\[]\s*[\"{\[]|graph\s*\[|Creator \"|\*(?i:vertices|network))", start):
        raise InputError(f"this is not an edge list, Matrix Market or MATLAB; {option('format', 'text')} forces it")
    return "text"


def _load(name: str) -> Callable[..., Any]:
    module, function = name.split(".")
    return getattr(import_module(f"gpucn.io.{module}"), function)
