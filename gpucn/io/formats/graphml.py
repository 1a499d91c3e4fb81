"""GraphML."""

from typing import Any, BinaryIO, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from gpucn.base.errors import InputError
from gpucn.io.declarations import Declarations
from gpucn.io.formats.xml_text import Attributes, Reader, type_and_texts, typed_value, xml_texts
from gpucn.io.options import ReadOptions
from gpucn.io.text.numbers import number_or_text
from gpucn.model.attributes import Fields
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_texts
from gpucn.model.records import Records

_OWNERS = ("graph", "node", "edge")


class _Key(NamedTuple):
    name: str
    kind: str | None


def read_graphml(data: bytes, options: ReadOptions) -> Records:
    reader = _GraphML(typed=options.attributes)
    reader.parse(data, "graphml")
    declared = reader.declared
    if reader.graphs != 1:
        raise InputError(f"a GraphML file must hold one graph, and this holds {reader.graphs}")
    if all(node == f"n{i}" for i, node in enumerate(declared.place)):  # igraph keeps the real ids in "name"
        declared.label_by("name")
    return declared.records(options, undeclared=True)


class _GraphML(Reader):
    def __init__(self, typed: bool) -> None:
        super().__init__()
        self.declared, self.graphs, self._typed = Declarations(), 0, typed
        self._keys: dict[str, dict[str | None, _Key]] = {owner: {} for owner in _OWNERS}
        self._defaults: dict[str, dict[str, Any]] = {owner: {} for owner in _OWNERS}
        self._open: list[tuple[int, Attributes, dict[str, Any]]] = []  # graphs, nodes and edges: line, XML and values
        self._attributes: Attributes = {}  # of the last key or data
        self._default = ""

    def start_key(self, attributes: Attributes) -> None:
        self._attributes, self._default = attributes, ""

    def end_default(self, text: str) -> None:
        self._default = text

    def end_key(self, _: str) -> None:
        attributes = self._attributes
        key = _Key(attributes.get("attr.name", attributes.get("id", "")), attributes.get("attr.type"))
        for owner in (owner for owner in _OWNERS if attributes.get("for", "all") in (owner, "all")):
            self._keys[owner][attributes.get("id")] = key
            if self._default.strip():
                self._defaults[owner][key.name] = typed_value(self._default, key.kind) if self._typed else self._default

    def start_data(self, attributes: Attributes) -> None:
        self._attributes = attributes

    def end_data(self, text: str) -> None:
        if (keys := self._keys.get(self.path[-1])) is not None and text.strip():
            name, kind = keys.get(key := self._attributes.get("key", "")) or (key, None)
            self._open[-1][2][name] = typed_value(text, kind) if self._typed else text

    def start_graph(self, attributes: Attributes) -> None:
        self._open.append((0, attributes, self._defaults["graph"].copy()))

    def end_graph(self, _: str) -> None:
        _line, attributes, values = self._open.pop()
        if len(self.path) == 1:
            self.graphs += 1
            self.declared.graph, self.declared.directed = values, attributes.get("edgedefault") == "directed"

    def start_node(self, attributes: Attributes) -> None:
        self._open.append((self.parser.CurrentLineNumber, attributes, self._defaults["node"].copy()))

    def end_node(self, _: str) -> None:
        line, attributes, values = self._open.pop()
        if self.path[-1] == "graph":
            self.declared.node(line, attributes.get("id"), values)

    def start_edge(self, attributes: Attributes) -> None:
        values = (
            {"id": attributes["id"], **self._defaults["edge"]} if "id" in attributes else {**self._defaults["edge"]}
        )
        self._open.append((self.parser.CurrentLineNumber, attributes, values))

    def end_edge(self, _: str) -> None:
        line, attributes, values = self._open.pop()
        if self.path[-1] == "graph":
            is_arc = attributes["directed"] in ("true", "1") if "directed" in attributes else None
            self.declared.edge(line, attributes.get("source"), attributes.get("target"), values, is_arc)

    def start_hyperedge(self, _: Attributes) -> None:
        raise self.fault("GraphML hyperedges are not supported; save the hypergraph as HIF")

    # yEd keeps labels, positions and colours in elements of its own, within the data of a node or an edge.

    def end_NodeLabel(self, text: str) -> None:
        if text.strip() and self._owner() in ("node", "edge"):
            self._open[-1][2].setdefault("label", text.strip())

    end_EdgeLabel = end_NodeLabel

    def start_Geometry(self, attributes: Attributes) -> None:
        self._take_drawing(attributes, x="x", y="y", width="width", height="height")

    def start_Fill(self, attributes: Attributes) -> None:
        self._take_drawing(attributes, color="color")

    def start_Shape(self, attributes: Attributes) -> None:
        self._take_drawing(attributes, shape="type")

    def _take_drawing(self, attributes: Attributes, **theirs: str) -> None:
        for ours, name in theirs.items() if self._owner() == "node" else ():
            if name in attributes:
                self._open[-1][2].setdefault(ours, number_or_text(attributes[name]))

    def _owner(self) -> str | None:
        return next((tag for tag in reversed(self.path) if tag in _OWNERS), None)


def write_graphml(file: BinaryIO, data: GraphData) -> None:
    ids = [quoteattr(text) for text in xml_texts(id_texts(data.distinct_ids()))]
    keys: list[str] = []
    edge_data = _data_elements("edge", data.edge_fields(), len(data.edges), keys)
    node_data = _data_elements("node", data.node_fields(), len(ids), keys)
    (graph_data,) = _data_elements("graph", data.graph_fields(), 1, keys)
    file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    file.write(
        f'{"".join(keys)}<graph edgedefault="{"" if data.copies.directed else "un"}directed">{graph_data}\n'.encode()
    )
    for node, values in zip(ids, node_data):
        file.write((f"<node id={node}>{values}</node>\n" if values else f"<node id={node}/>\n").encode())
    for u, v, values in zip(*(end.tolist() for end in data.ends()), edge_data):
        file.write(f"<edge source={ids[u]} target={ids[v]}>{values}</edge>\n".encode())
    file.write(b"</graph>\n</graphml>\n")


def _data_elements(owner: str, fields: Fields, size: int, keys: list[str]) -> list[str]:
    """The <data> elements of each item. Their <key> elements are added to `keys`."""
    rendered = [""] * size
    for name, column in fields.items():
        kind, texts = type_and_texts(column)
        key = "weight" if (owner, name) == ("edge", "weight") else f"d{len(keys)}"
        keys.append(f'<key id="{key}" for="{owner}" attr.name={quoteattr(xml_texts([name])[0])} attr.type="{kind}"/>\n')
        if kind == "string":
            texts = [text and escape(text, {"\r": "&#13;"}) for text in texts]
        rendered = [
            old if text is None else f'{old}<data key="{key}">{text}</data>' for old, text in zip(rendered, texts)
        ]
    return rendered
