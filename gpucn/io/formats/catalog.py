"""The table of file formats: how each is recognised, read and written. The content decides, since extensions lie."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from gpucn.base import arguments
from gpucn.base.errors import InputError, option
from gpucn.io.options import ReadOptions
from gpucn.io.streams import check_words, extension
from gpucn.io.text.encoding import to_utf8
from gpucn.io.text.lines import START_BYTES
from gpucn.model.plan import Basis, Decision


class Format(NamedTuple):
    """Functions are named "module.function" within `gpucn.io`, and are imported on use."""

    extensions: tuple[str, ...] = ()
    magic: bytes | None = None  # a pattern for the first bytes
    signature: bytes | None = None  # a pattern for the start of the text. A format without magic is text
    test: str | None = None  # (bytes, name) -> bool. With a pattern both must hold; without, it is tried after those
    reader: str | None = None  # (bytes, ReadOptions) -> Records, a Table, or delimited text that is yet to be planned
    in_bulk: bool = False  # whether its text is parsed into arrays, and not into an object for each word
    graph_writer: str | None = None  # (file, GraphData)
    table_writer: str | None = None  # (file, Arrow tables)
    holds_attributes: bool = False  # of the nodes and the graph too; a table holds those of the edges
    refusal: str = ""  # for a format that is not read: what it is, and how to convert it


_COMMENTS = rb"(?:\s*+[#%][^\r\n]*+)*+\s*+"
_C_COMMENTS = rb"(?s:\s*+(?:(?://|#)[^\r\n]*+|/\*.*?\*/))*+\s*+"
_XML = rb"(?s)(?:\s*+(?><\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*+(?:\[.*?\]\s*)?>))*+\s*+<(?:\w+:)?"
_ZIP = rb"PK\x03\x04"
_JSON = rb'(?:\s*+(?://|```)[^\r\n]*+)*+\s*(\{\s*["}]|\[\s*[\[\]{])'  # after a comment too, for a fitting error
# It has no signature. A variable starts with five small integers, in either byte order, and its name.
_MATLAB_4 = rb"(?s:[\0-\x34]\0\0\0.{8}[\0\1]\0{3}[\2-\x40]\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}.)\w+\0"
_JSON_ROWS = rb'\s*\[\s*[-\d"][^][\r\n]*\]\s*?[\r\n]'  # JSON Lines of lists
_PLAIN_EDGES = rb"(?:\d++[ \t,]\d++\r?\n){1000}|(?:\d++[ \t,]\d++[ \t,][\d.]++\r?\n){1000}"
_TEXT = "text.reader.open_text"
_GEPHI = "open it in Gephi and export GraphML"

# The first match wins. Delimited text is what remains, and `text.shapes` tells what kind of table that is.
FORMATS = {
    "csv": Format((".csv",), reader=_TEXT, in_bulk=True, table_writer="text.writer.write_csv"),
    "tsv": Format((".tsv", ".tab"), reader=_TEXT, in_bulk=True, table_writer="text.writer.write_tsv"),
    "text": Format(
        (".txt", ".edges", ".edgelist"),
        signature=rb"(?:# gpucn: [^\n]*\n)?# source target \w",  # ours; an id below it may look like anything
        reader=_TEXT,
        in_bulk=True,
        table_writer="text.writer.write_text",
    ),
    "matrix": Format(reader=_TEXT, in_bulk=True),
    "parquet": Format(
        (".parquet", ".pq"),
        magic=rb"PAR1[\x15\x19]",
        reader="formats.columnar.open_parquet",
        table_writer="formats.columnar.write_parquet",
    ),
    "arrow": Format(
        (".arrow", ".feather"),
        magic=rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff",
        reader="formats.columnar.open_arrow",
        table_writer="formats.columnar.write_arrow",
    ),
    "xlsx": Format(
        (".xlsx",),
        magic=_ZIP,
        test="compression.is_workbook",
        reader="formats.excel.open_xlsx",
        table_writer="formats.excel.write_xlsx",
    ),
    "mtx": Format(
        (".mtx", ".mm"),
        signature=rb"(?i)\s*%+MatrixMarket",
        reader="formats.matrix_market.read_matrix_market",
        in_bulk=True,
        graph_writer="formats.matrix_market.write_matrix_market",
    ),
    "npz": Format(
        (".npz",),
        magic=rb"\x93NUMPY|" + _ZIP,
        reader="formats.array_files.read_npz",
        graph_writer="formats.array_files.write_npz",
    ),
    "mat": Format(
        (".mat",),
        magic=rb"MATLAB \d\.\d MAT-file|" + _MATLAB_4,
        reader="formats.array_files.read_matlab",
    ),
    "graphml": Format(
        (".graphml",),
        signature=_XML + rb"graphml[\s>]",
        reader="formats.graphml.read_graphml",
        graph_writer="formats.graphml.write_graphml",
        holds_attributes=True,
    ),
    "gexf": Format(
        (".gexf",),
        signature=_XML + rb"gexf[\s>]",
        reader="formats.gexf.read_gexf",
        graph_writer="formats.gexf.write_gexf",
        holds_attributes=True,
    ),
    "gml": Format(
        (".gml",),
        signature=_COMMENTS + rb'(?:\w++\s++(?:"[^"]*+"|[\d.]++)' + _COMMENTS + rb"){0,6}graph\s*\[",
        reader="formats.gml.read_gml",
        graph_writer="formats.gml.write_gml",
        holds_attributes=True,
    ),
    "hif": Format(
        (".json", ".hif"),
        signature=_JSON,
        test="formats.json_text.has_incidences",
        reader="formats.hif.read_hif_graph",
        graph_writer="formats.hif.write_hif_graph",
        holds_attributes=True,
    ),
    "json": Format(
        (".json", ".jsonl", ".ndjson", ".cyjs"),
        signature=_JSON + b"|" + _JSON_ROWS,
        reader="formats.json_graphs.read_json",
    ),
    "pajek": Format(
        (".net", ".paj"),
        signature=_COMMENTS + rb"(?i:\*(vertices|network|partition|vector)\b|[^\r\n]*+\s++\*vertices +\d[ \d]*[\r\n])",
        reader="formats.pajek.read_pajek",
    ),
    "dl": Format(
        (".dl",),
        signature=_COMMENTS + rb"(?i:dl[\s,;]+(n[rcm]?[\s=]+\d|(format|type|title)\s*=|labels\s*(:|embedded)))",
        reader="formats.ucinet.read_dl",
    ),
    "dimacs": Format(
        (".gr", ".col", ".clq", ".dimacs"),
        signature=rb"(?i)(?:\s*+[c#%][^\r\n]*+)*+\s*+p[ \t]+(?!w?cnf)[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]"
        rb"\s*+(?:[acdenvx]\b|\d+[ \t]+\d+\s|\Z)",
        reader="formats.dimacs.read_dimacs",
        in_bulk=True,
    ),
    # Known, and not read
    "dot": Format(
        signature=_C_COMMENTS + rb'(?i:strict\s+)?(?i:(di)?graph)\b\s*+("[^"]*+"|[^\s{]++)?\s*\{(?!\'|\}\s*\S)',
        refusal="Graphviz DOT; convert it by Graphviz's gv2gml",
    ),
    "gdf": Format(signature=_COMMENTS + rb"(?i:(node|edge)def>)", refusal=f"GDF; {_GEPHI}"),
    "tlp": Format(signature=rb"\s*\(tlp\b", refusal=f"Tulip's TLP; {_GEPHI}"),
    "vna": Format(signature=rb"(?i)\s*\*(node|tie) data", refusal=f"NetDraw's VNA; {_GEPHI}"),
    "nwb": Format(
        signature=_COMMENTS + rb"(?i:\*nodes)[ \t\d]*[\r\n]+id\*int",
        refusal="Network Workbench's NWB; keep only the lines of its edges",
    ),
    "leda": Format(signature=_COMMENTS + rb"LEDA\.GRAPH", refusal="LEDA; pass what networkx.read_leda makes of it"),
    "tntp": Format(
        (".tntp",),
        signature=rb"\s*<NUMBER OF (ZONES|NODES)>",
        refusal="a TNTP road network; keep only its links, under their header without the ~",
    ),
    "graph6": Format(
        (".g6", ".s6", ".graph6", ".sparse6"),
        signature=rb">>(di)?(graph|sparse)6<<",
        refusal="graph6 or sparse6; pass what networkx.read_graph6 or read_sparse6 makes of it",
    ),
    "multiline": Format(
        signature=_COMMENTS + rb"(?:\S++ 0\s++)*+\S++ \d++[\r\n]++\S++ \{['}]",
        refusal="NetworkX's multiline adjacency list; pass what networkx.read_multiline_adjlist makes of it",
    ),
    "rdf": Format(
        (".ttl", ".nt", ".rdf", ".owl"),
        signature=_COMMENTS + rb"(@prefix\s|<\w+:[^>\s]*>\s+<\w+:[^>\s]*>\s+[<\"_])",
        refusal="RDF; save its triples as a table of subject, predicate and object, as rdflib can",
    ),
    "xgmml": Format(
        signature=_XML + rb"graph\s[^>]*(?i:xgmml)", refusal="XGMML; open it in Cytoscape and export GraphML"
    ),
    "gxl": Format(signature=_XML + rb"gxl[\s>]", refusal="GXL; convert it by Graphviz's gxl2gv and gv2gml"),
    "html": Format(signature=rb"(?i)\s*<(!doctype html|html)", refusal="a web page, so the download probably failed"),
    "xml": Format(signature=rb"\s*<\?xml", refusal="XML, but neither GraphML nor GEXF; export one of those"),
    "lfs": Format(signature=rb"version https://git-lfs", refusal="a Git LFS pointer; run git lfs pull"),
    "xls": Format(magic=rb"\xd0\xcf\x11\xe0", refusal="an old Excel file or a protected one; save it as .xlsx or CSV"),
    "hdf5": Format(
        magic=rb"\x89HDF",
        refusal="HDF5; save the adjacency matrix by scipy.sparse.save_npz. "
        'In an AnnData file that is obsp["connectivities"]',
    ),
    "pickle": Format(
        magic=rb"\x80[\x02-\x05]", refusal="a pickle, which could run code; load it yourself and pass the object"
    ),
    "rdata": Format(magic=rb"RD[XA][23]\n|X\n\0\0\0", refusal="R data; save the edges from R by write.csv"),
    "gt": Format(magic=rb"\xe2\x9b\xbe gt", refusal="graph-tool's gt; save it from there as GraphML"),
    "sqlite": Format(magic=rb"SQLite format 3\0", refusal="an SQLite database; export the table of edges as CSV"),
    "7z": Format(magic=rb"7z\xbc\xaf|Rar!\x1a\x07", refusal="a 7z or RAR archive; unpack it first"),
    # Without a signature
    "simplices": Format(
        test="formats.plain_lists.is_half_a_hypergraph",
        refusal="half of a hypergraph; read it with {read_hypergraph}",
    ),
    "tgf": Format(
        test="formats.plain_lists.is_tgf",
        refusal="TGF, the Trivial Graph Format; keep only the lines below the #, or export GraphML from yEd",
    ),
    "lgl": Format((".lgl",), test="formats.plain_lists.is_lgl", reader="formats.plain_lists.read_lgl"),
    "metis": Format(
        (".graph", ".metis"), test="formats.metis.is_metis", reader="formats.metis.read_metis", in_bulk=True
    ),
    "sif": Format((".sif",), test="formats.plain_lists.is_sif", reader="formats.plain_lists.read_sif"),
    "adjlist": Format(
        (".adjlist",), test="formats.plain_lists.is_adjacency_list", reader="formats.plain_lists.read_adjacency_list"
    ),
}
READABLE = [name for name, format in FORMATS.items() if format.reader]


def check_name(format: str | None) -> None:
    if format is not None and not (format in FORMATS and FORMATS[format].refusal):
        arguments.choice("format", format, READABLE)


def recognised(
    data: bytes, name: str, options: ReadOptions, is_part: bool = False
) -> tuple[Decision[str | None], bytes]:
    """The format, as a key of `FORMATS`, and the content, with text in UTF-8. One that is not read raises.

    The format of a part of a table is never guessed from its rows.
    """
    found = options.format or _first_match("magic", data, data, name)
    if found is None or not FORMATS[found].magic:
        data = to_utf8(data, options.encoding)
        found = found or _first_match("signature", data[:START_BYTES], data, name)
    found = found or next(
        (key for key, spec in FORMATS.items() if spec.refusal and extension(name) in spec.extensions), None
    )
    format = (
        Decision(found, Basis.GIVEN if options.format else Basis.STATED)
        if found
        else _by_test(data, name, options, is_part)
    )
    spec = FORMATS[str(format.value)]
    if spec.refusal:
        raise InputError(f"this is {spec.refusal.format(read_hypergraph=option('read_hypergraph()'))}")
    _refuse_unused(options, str(format.value))
    if not spec.magic:
        check_words(data, in_bulk=spec.in_bulk)
    return format, data


def _refuse_unused(options: ReadOptions, name: str) -> None:
    has_cells = is_text_table(name) or name in ("xlsx", "adjlist", "sif")
    unused = {
        "sheet": options.sheet is not None and name != "xlsx",
        "encoding": options.encoding is not None and FORMATS[name].magic is not None,
        "sep": options.sep is not None and (not has_cells or name == "xlsx"),
    }
    if names := [option_name for option_name, is_unused in unused.items() if is_unused]:
        raise InputError(f"{option(names[0])} has no meaning for this {name} file; leave it out")


def is_text_table(name: str) -> bool:
    return FORMATS[name].reader == _TEXT


def load(function: str | None) -> Callable[..., Any]:
    module, name = str(function).rsplit(".", 1)
    return getattr(import_module(f"gpucn.io.{module}"), name)


def _first_match(kind: str, start: bytes, data: bytes, name: str) -> str | None:
    """The first format whose pattern of that kind matches."""
    patterns = ((key, getattr(spec, kind), spec.test) for key, spec in FORMATS.items())
    matches = (
        key
        for key, pattern, test in patterns
        if pattern and re.match(pattern, start) and (not test or load(test)(data, name))
    )
    return next(matches, None)


def _by_test(data: bytes, name: str, options: ReadOptions, is_part: bool) -> Decision[str | None]:
    is_hinted = any(spec.test and extension(name) in spec.extensions for spec in FORMATS.values())
    is_plain = is_part or re.match(_PLAIN_EDGES, data)  # spares the commonest file every test
    if not options.says_it_is_a_table and (is_hinted or not is_plain):
        for key, spec in FORMATS.items():
            if spec.test and not (spec.magic or spec.signature) and load(spec.test)(data, name):
                return Decision(key)
    return Decision("text")
