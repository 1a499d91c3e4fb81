"""GEXF. A node's drawing becomes the attributes x, y, z, size, r, g, b and a, as when Gephi exports GraphML."""

from collections.abc import Sequence
from functools import partial
from typing import Any, BinaryIO, NamedTuple
from xml.sax.saxutils import escape, quoteattr

import pyarrow as pa

from gpucn.base.errors import InputError, option, warn
from gpucn.io import column_names
from gpucn.io.declarations import Declarations
from gpucn.io.formats.xml_text import Attributes, Reader, Values, type_and_texts, typed_value, xml_texts
from gpucn.io.options import ReadOptions
from gpucn.io.text.numbers import number_or_text
from gpucn.model import kinds
from gpucn.model.attributes import Fields, describe, rows_of
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_texts
from gpucn.model.records import Records

# The elements of the module viz: for each, our names for its attributes.
_DRAWING = {
    "color": {"r": "r", "g": "g", "b": "b", "a": "a", "hex": "hex"},
    "position": {"x": "x", "y": "y", "z": "z"},
    "size": {"value": "size"},
    "thickness": {"value": "thickness"},
    "shape": {"value": "shape"},
}
# What the schema lets each owner draw, with the values that each element needs; and the range of each value
_DRAWN_BY: dict[str, dict[str, Sequence[str]]] = {
    "node": {"color": "rgb", "position": "xy", "size": ["size"]},
    "edge": {"color": "rgb", "thickness": ["thickness"]},
}
_FLOAT_MAX = 3.4e38
_RANGES: dict[str, tuple[float, float]] = dict.fromkeys("rgb", (0, 255)) | dict.fromkeys(
    "xyz", (-_FLOAT_MAX, _FLOAT_MAX)
)
_RANGES |= {"a": (0, 1), "size": (0, _FLOAT_MAX), "thickness": (0, _FLOAT_MAX)}
_META = ("creator", "description", "keywords")
_OWN = {"node": ("label", "start", "end"), "edge": ("id", "label", "kind", "weight")}  # XML attributes that are values


class _Attribute(NamedTuple):
    title: str
    kind: str | None
    default: str | None
    is_weight: bool


def read_gexf(data: bytes, options: ReadOptions) -> Records:
    reader = _Gexf(options)
    reader.parse(data, "gexf")
    return reader.declared.records(options, undeclared=True)


class _Gexf(Reader):
    def __init__(self, options: ReadOptions) -> None:
        super().__init__()
        self.declared, self._options = Declarations(), options
        self._known = {owner: {"weight": self._described("weight", "weight", "double")} for owner in _OWN}
        self._has_defaults = dict.fromkeys(_OWN, False)
        vars(self).update({f"on_{tag}": partial(self._on_drawing, tag) for tag in _DRAWING})
        vars(self).update({f"on_{tag}": partial(self._on_meta, tag) for tag in _META})

    def on_default(self, attributes: Attributes, values: Values, text: str) -> None:
        self.ancestors[-1][2]["default"] = text

    def on_attribute(self, attributes: Attributes, values: Values, text: str) -> None:
        if (owner := self.ancestors[-1][1].get("class", "node")) in self._known:
            key = attributes.get("id", "")
            described = self._described(key, attributes.get("title") or key, attributes.get("type"))
            self._known[owner][key] = described._replace(default=values.get("default"))
            self._has_defaults[owner] |= "default" in values

    def on_attvalue(self, attributes: Attributes, values: Values, text: str) -> None:
        if len(self.ancestors) > 1:
            key = attributes.get("for") or attributes.get("id", "")
            self.ancestors[-2][2].setdefault(key, []).append(attributes.get("value", ""))

    def on_node(self, attributes: Attributes, values: Values, text: str) -> None:
        line = self.parser.CurrentLineNumber
        self.declared.node(line, attributes.get("id"), self._rows("node", line, attributes, values)[-1])

    def on_edge(self, attributes: Attributes, values: Values, text: str) -> None:
        line, is_arc = self.parser.CurrentLineNumber, attributes["type"] == "directed" if "type" in attributes else None
        for row in self._rows("edge", line, attributes, values):
            self.declared.edge(line, attributes.get("source"), attributes.get("target"), row, is_arc)

    def on_graph(self, attributes: Attributes, values: Values, text: str) -> None:
        self.declared.directed = attributes.get("defaultedgetype") == "directed"
        self.declared.graph |= {"name": attributes["name"]} if attributes.get("name") else {}

    def _on_meta(self, tag: str, attributes: Attributes, values: Values, text: str) -> None:
        if tag == "creator":
            self.declared.graph |= kinds.as_mark(kinds.in_comment(text.encode()))
        elif text.strip():
            self.declared.graph[tag] = text

    def _on_drawing(self, tag: str, attributes: Attributes, values: Values, text: str) -> None:
        """A drawing goes under the key None."""
        drawn = {ours: attributes[theirs] for theirs, ours in _DRAWING[tag].items() if theirs in attributes}
        self.ancestors[-1][2].setdefault(None, {}).update({name: number_or_text(x) for name, x in drawn.items()})

    def _described(self, key: str, title: str, kind: str | None) -> _Attribute:
        wanted = self._options.weight
        is_weight = title == wanted or (wanted == "auto" and column_names.weight_rank(title) == 0)
        is_gephis = key == "weight" and is_weight and wanted == "auto"  # its own is titled "Weight"
        return _Attribute("weight" if is_gephis else title, kind, None, is_weight)

    def _rows(self, owner: str, line: int, attributes: Attributes, texts: Values) -> list[dict[str, Any]]:
        """The values of a node or an edge: once, or for each value of a weight that changes in time."""
        options = self._options
        row: dict[str, Any] = {}
        for name in _OWN[owner]:
            if name in attributes:
                row[name] = attributes[name]
        if "label" in row and row["label"] in ("", attributes.get("id")):
            del row["label"]
        if options.attributes and "weight" in row:
            row["weight"] = typed_value(row["weight"], "double")
        if owner == "edge" and ("start" in attributes or "end" in attributes):  # nested, never to be taken for a weight
            row["time"] = {key: attributes[key] for key in ("start", "end") if key in attributes}
        if not texts and not self._has_defaults[owner]:
            return [row]
        changing: list[dict[str, Any]] = [{}]
        for key, (title, kind, default, is_weight) in self._known[owner].items():
            if not (values := texts.get(key, () if default is None or title in row else [default])):
                continue
            values = [typed_value(text, kind) for text in values] if options.attributes else values
            is_changing = is_weight and owner == "edge" and len(values) > 1
            if is_changing and options.merge is None and options.uses_weights and len(set(values)) > 1:
                raise InputError(
                    f"line {line}: the weight changes in time; {option('merge')} says how its values become one"
                )
            if is_changing and options.merge is not None:
                changing = [{title: value} for value in values]
            elif title != "networkx_key" and (key == "weight" or not (title == "weight" and title in row)):
                row[title] = values[-1]
        for name, value in texts.get(None, {}).items():
            if owner == "edge" or number_or_text(str(row.setdefault(name, value))) != value:
                row.setdefault("viz", {})[name] = value  # beside an attribute of that name, or no weight
        return [row | change for change in changing]


def write_gexf(file: BinaryIO, data: GraphData) -> None:
    ids = [quoteattr(text) for text in xml_texts(id_texts(data.distinct_ids()))]
    node_fields = dict(data.node_fields())
    edge_fields = dict(data.edge_fields())
    labels = _texts(node_fields.pop("label")) if "label" in node_fields else [None] * len(ids)
    own = {name: _texts(edge_fields.pop(name)) for name in ("label", "weight") if name in edge_fields}
    edge_ids = _texts(edge_fields["id"]) if "id" in edge_fields else []
    if edge_ids and None not in edge_ids and len(set(edge_ids)) == len(edge_ids):
        del edge_fields["id"]
    else:
        edge_ids = [f'"{position}"' for position in range(len(data.edges))]
    node_schema, node_children = _children("node", node_fields, len(ids))
    edge_schema, edge_children = _children("edge", edge_fields, len(data.edges))

    file.write(f"{_opening(data)}{node_schema}{edge_schema}<nodes>\n".encode())
    for node, label, children in zip(ids, labels, node_children):
        file.write(f"<node id={node} label={label or node}>{children}</node>\n".encode())
    file.write(b"</nodes>\n<edges>\n")
    for position, (u, v) in enumerate(zip(*(end.tolist() for end in data.ends()))):
        values = "".join(f" {name}={texts[position]}" for name, texts in own.items() if texts[position])
        ends = f"source={ids[u]} target={ids[v]}"
        file.write(f"<edge id={edge_ids[position]} {ends}{values}>{edge_children[position]}</edge>\n".encode())
    file.write(b"</edges>\n</graph>\n</gexf>\n")


def _opening(data: GraphData) -> str:
    graph = {name: type_and_texts(column)[1][0] or "" for name, column in data.graph_fields().items()}
    if mark := graph.pop(kinds.MARK, None):
        graph["creator"] = kinds.as_comment(kinds.of(mark))
    if lost := describe(graph=[name for name in graph if name not in _META]):
        warn(f"GEXF cannot hold {lost}; .graphml, .gml and .json can")
    meta = "".join(f"<{tag}>{escape(graph[tag])}</{tag}>" for tag in _META if tag in graph)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gexf xmlns="http://www.gexf.net/1.2draft" xmlns:viz="http://www.gexf.net/1.2draft/viz" version="1.2">\n'
        + f"<meta>{meta}</meta>\n" * bool(meta)
        + f'<graph defaultedgetype="{"" if data.copies.directed else "un"}directed" mode="static">\n'
    )


def _texts(column: pa.Array) -> list[str | None]:
    return [None if text is None else quoteattr(text) for text in type_and_texts(column)[1]]


def _children(owner: str, fields: Fields, size: int) -> tuple[str, list[str]]:
    """The declaration of the attributes, and for each node or edge its values and its drawing."""
    schema = ""
    values = [""] * size
    for key, (name, column) in enumerate(fields.items()):
        kind, texts = type_and_texts(column)
        schema += f'<attribute id="{key}" title={quoteattr(xml_texts([name])[0])} type="{kind}"/>\n'
        values = [
            old if text is None else f'{old}<attvalue for="{key}" value={quoteattr(text)}/>'
            for old, text in zip(values, texts)
        ]
    numeric = {
        name: column
        for name, column in fields.items()
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    }
    drawn = {
        name.rpartition(".")[2]: numeric[name] for name in sorted(numeric, key=len) if owner == "node" or "viz." in name
    }
    children = [
        (value and f"<attvalues>{value}</attvalues>") + _drawing(owner, row)
        for value, row in zip(values, rows_of(drawn, size))
    ]
    return schema and f'<attributes class="{owner}" mode="static">\n{schema}</attributes>\n', children


def _drawing(owner: str, row: dict[str, Any]) -> str:
    row = {name: x for name, x in row.items() if name in _RANGES and _RANGES[name][0] <= x <= _RANGES[name][1]}
    row = {"z": 0.0} | {name: x for name, x in row.items() if name not in "rgb" or isinstance(x, int)}  # 1.2 asks for z
    tags = [tag for tag, needed in _DRAWN_BY[owner].items() if row.keys() >= set(needed)]
    values = (
        "".join(f' {theirs}="{row[ours]}"' for theirs, ours in _DRAWING[tag].items() if ours in row) for tag in tags
    )
    return "".join(f"<viz:{tag}{text}/>" for tag, text in zip(tags, values))
