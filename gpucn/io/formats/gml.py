"""GML. NetworkX's reader refuses real files that repeat an edge, and igraph's needs a path, so this is our own."""

import io
import math
import re
from collections.abc import Iterable, Iterator
from functools import partial
from html import unescape
from typing import Any, BinaryIO

import pyarrow as pa

from gpucn.base.errors import InputError, warn
from gpucn.io.declarations import Declarations
from gpucn.io.options import ReadOptions
from gpucn.io.text.numbers import number_or_text
from gpucn.model.attributes import Fields, free_name, plain_column
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_texts
from gpucn.model.records import MAX_NESTING, Records

_WORD = r'[^\s\[\]"#][^\s\[\]"]*+'
# An edge that has only bare words is one token, since a large file is little else.
_TOKEN = re.compile(rf'edge\s*+\[((?:\s*+[A-Za-z_]\w*+\s++{_WORD})*+)\s*+\]|"[^"]*"|#[^\n]*|[\[\]"]|{_WORD}')
_EDGE = ["graph", "edge"]
_IDS = ("id", "label", "source", "target")
_ENTITY = re.compile(r"&(?:#(\d{1,7})|#x([0-9a-fA-F]{1,6})|\w+);")


def read_gml(data: bytes, options: ReadOptions) -> Records:
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8").read()  # with any kind of line end as \n
    declared = Declarations(partial(_line_at, text))
    graphs = 0
    for at, path, fields in _lists(text, typed=options.attributes):
        if path == _EDGE:
            is_arc = str(fields.pop("directed")) == "1" if "directed" in fields else None
            declared.edge(at, fields.pop("source", None), fields.pop("target", None), fields, is_arc)
        elif path == ["graph", "node"]:
            node = fields.pop("id", None)
            label = fields.pop("label", None)
            declared.node(at, node, fields, label if isinstance(label, str) else None)
        elif path == ["graph"]:
            graphs += 1
            declared.directed = str(fields.pop("directed", 0)) == "1"
            fields.pop("multigraph", None)
            declared.graph = fields
    if graphs != 1:
        raise InputError(f"a GML file must hold one graph, and this holds {graphs}")
    return declared.records(options)


def write_gml(file: BinaryIO, data: GraphData) -> None:
    """GML is ASCII, so other characters become entities. A dotted name such as graphics.x becomes a nested list."""
    ids = id_texts(data.distinct_ids())
    node_fields = dict(data.node_fields())
    if "label" in node_fields and node_fields["label"].to_pylist() == ids:
        del node_fields["label"]
    (graph,) = _rendered(data.graph_fields(), 1, reserved=("node", "edge", "directed", "multigraph"))
    file.write(f"graph [\n  directed {data.copies.directed:d}{graph}\n".encode())
    for position, (text, values) in enumerate(zip(ids, _rendered(node_fields, len(ids), reserved=("id", "label")))):
        file.write(f"  node [ id {position} label {_literal(text)}{values} ]\n".encode())
    edge_fields = data.edge_fields()
    edge_fields["weight"] = edge_fields.pop("weight")  # Gephi takes the last of weight and value
    edge_values = _rendered(edge_fields, len(data.edges), reserved=("source", "target", "directed"))
    for u, v, values in zip(*(end.tolist() for end in data.ends()), edge_values):
        file.write(f"  edge [ source {u} target {v}{values} ]\n".encode())
    file.write(b"]\n")


def _rendered(fields: Fields, size: int, reserved: Iterable[str] = ()) -> list[str]:
    """The keys and values of each item."""
    groups: dict[str, Fields] = {}
    for name, column in fields.items():
        head, dot, rest = name.partition(".")
        is_nested = dot and rest and head not in fields and name.count(".") < MAX_NESTING // 2
        groups.setdefault(head if is_nested else name, {})[rest if is_nested else ""] = column
    rendered = [""] * size
    taken = set(reserved)
    for name, group in groups.items():
        key = free_name(re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9]", "_", name)), taken)
        taken.add(key)
        if key != name:
            warn(f"the attribute {name!r} is called {key!r} in this file, since GML cannot have its own name there")
        if "" in group:
            texts = ["" if value is None else _literal(value) for value in _values(key, group[""])]
        else:
            texts = [inner and f"[{inner} ]" for inner in _rendered(group, size)]
        rendered = [f"{old} {key} {text}" if text else old for old, text in zip(rendered, texts)]
    return rendered


def _values(key: str, column: pa.Array) -> list[Any]:
    """Cytoscape takes only text as a label, integers of 32 bits, and finite numbers."""
    values = plain_column(column).to_pylist()
    if any(isinstance(x, float) and math.isinf(x) for x in values):
        warn(f"GML cannot hold the infinite values of {key!r}, so they were left out; .graphml and .gexf can")
    values = [None if isinstance(x, float) and not math.isfinite(x) else x for x in values]
    if is_large := any(isinstance(x, int) and not -(2**31) <= x < 2**31 for x in values):
        warn(f"GML's integers have 32 bits, so those of {key!r} were written as text")
    return [None if x is None else str(x) for x in values] if is_large or key == "label" else values


def _literal(value: str | float) -> str:
    if isinstance(value, str):
        plain = value.replace("&", "&amp;").replace('"', "&quot;")  # and a backslash must not escape the closing quote
        return '"' + re.sub(r"[^ -~]|\\\Z", lambda match: f"&#{ord(match[0])};", plain) + '"'
    if isinstance(value, int):
        return f"{value:d}"
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")  # a real must have a point


def _lists(text: str, typed: bool) -> Iterator[tuple[int, list[str], dict[str, Any]]]:
    """Each bracketed list as it closes: where it starts in the text, the keys that lead to it, and its values.

    Those include the lists within it, other than a graph's nodes and edges. With `typed`, numbers are converted.
    """
    path: list[str] = []
    open_lists: list[tuple[int, dict[str, Any]]] = [(0, {})]
    key = None
    for match in _TOKEN.finditer(text):
        at = match.start()
        if match[1] is not None and key is None and path == ["graph"] and not typed:
            words = iter(match[1].split())
            yield at, _EDGE, dict(zip(words, words))
            continue
        for token in (match[0],) if match[1] is None else ("edge", "[", *match[1].split(), "]"):
            if token[0] == "#":
                pass
            elif token == '"':
                raise InputError(f"{_line_at(text, at)}: a quote opens here and never closes")
            elif key is None and token == "]" and path:
                start, fields = open_lists.pop()
                yield start, path, fields
                if len(path) > 2 or (len(path) == 2 and path[1] not in ("node", "edge")):
                    _add(open_lists[-1][1], path[-1], fields)
                path.pop()
            elif key is None and (token[0].isalpha() or token[0] == "_"):
                key = token
            elif key is None or token == "]":
                expected = "value" if key else "key"
                raise InputError(f"{_line_at(text, at)}: not valid GML: expected a {expected}, not {token[:40]!r}")
            elif token == "[":
                if len(path) == MAX_NESTING:
                    raise InputError(
                        f"{_line_at(text, at)}: lists are nested deeper than the limit of {MAX_NESTING} levels"
                    )
                path.append(key)
                open_lists.append((at, {}))
                key = None
            else:
                value: Any = _ENTITY.sub(_character, token[1:-1]) if token[0] == '"' else token
                if typed and token[0] != '"' and not (len(path) == 2 and key in _IDS):
                    value = number_or_text(token)
                if path == _EDGE or key in _IDS:  # a weight or an id must stay one value
                    open_lists[-1][1][key] = value
                else:
                    _add(open_lists[-1][1], key, value)
                key = None
    if path or key:
        raise InputError(
            f"the file is cut short: the list that opens on {_line_at(text, open_lists[-1][0])} never closes"
        )


def _line_at(text: str, offset: int) -> str:
    return f"line {text.count(chr(10), 0, offset) + 1}"


def _add(fields: dict[str, Any], key: str, value: Any) -> None:
    """A key that repeats makes a list."""
    if key not in fields:
        fields[key] = value
    elif isinstance(fields[key], list):
        fields[key].append(value)
    else:
        fields[key] = [fields[key], value]


def _character(entity: re.Match[str]) -> str:
    if not (entity[1] or entity[2]):
        return unescape(entity[0])
    code = int(entity[1]) if entity[1] else int(entity[2], 16)
    return chr(code) if 0 < code < 0x110000 and not 0xD800 <= code < 0xE000 else entity[0]
