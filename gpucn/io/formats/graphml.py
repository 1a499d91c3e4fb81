"""GraphML."""

from functools import partial
from typing import Any, BinaryIO, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from gpucn.base.errors import InputError
from gpucn.io.declarations import Declarations
from gpucn.io.formats.xml_text import Attributes, Reader, Values, type_and_texts, typed_value, xml_texts
from gpucn.io.options import ReadOptions
from gpucn.io.text.numbers import number_or_text
from gpucn.model.attributes import Fields
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_texts
from gpucn.model.records import Records

_OWNERS = ("graph", "node", "edge")
# What is kept of yEd's drawing: for each of its elements, our names for their attributes.
_DRAWING = {
    "Geometry": {"x": "x", "y": "y", "width": "width", "height": "height"},
    "Fill": {"color": "color"},
    "Shape": {"type": "shape"},
    "NodeLabel": {},
    "EdgeLabel": {},
}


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
        vars(self).update({f"on_{tag}": partial(self._on_drawing, tag) for tag in _DRAWING})

    def on_default(self, attributes: Attributes, values: Values, text: str) -> None:
        self.ancestors[-1][2]["default"] = text

    def on_key(self, attributes: Attributes, values: Values, text: str) -> None:
        key = _Key(attributes.get("attr.name", attributes.get("id", "")), attributes.get("attr.type"))
        for owner in (owner for owner in _OWNERS if attributes.get("for", "all") in (owner, "all")):
            self._keys[owner][attributes.get("id")] = key
            if (default := values.get("default", "")).strip():
                self._defaults[owner][key.name] = typed_value(default, key.kind) if self._typed else default

    def on_data(self, attributes: Attributes, values: Values, text: str) -> None:
        owner, _, its_values = self.ancestors[-1]
        if owner in self._keys and text.strip():
            name, kind = self._keys[owner].get(key := attributes.get("key", "")) or (key, None)
            its_values[name] = typed_value(text, kind) if self._typed else text

    def on_graph(self, attributes: Attributes, values: Values, text: str) -> None:
        if len(self.ancestors) == 1:
            self.graphs += 1
            self.declared.graph = self._defaults["graph"] | values
            self.declared.directed = attributes.get("edgedefault") == "directed"

    def on_node(self, attributes: Attributes, values: Values, text: str) -> None:
        if self.ancestors[-1][0] == "graph":
            self.declared.node(self.parser.CurrentLineNumber, attributes.get("id"), self._defaults["node"] | values)

    def on_edge(self, attributes: Attributes, values: Values, text: str) -> None:
        if self.ancestors[-1][0] == "graph":
            values = self._defaults["edge"] | values if self._defaults["edge"] else values
            values = {"id": attributes["id"], **values} if "id" in attributes else values
            is_arc = attributes["directed"] in ("true", "1") if "directed" in attributes else None
            line = self.parser.CurrentLineNumber
            self.declared.edge(line, attributes.get("source"), attributes.get("target"), values, is_arc)

    def on_hyperedge(self, attributes: Attributes, values: Values, text: str) -> None:
        raise self.fault("GraphML hyperedges are not supported; save the hypergraph as HIF")

    def _on_drawing(self, tag: str, attributes: Attributes, values: Values, text: str) -> None:
        """yEd keeps labels, positions and colours in elements of its own, within the data of a node or an edge."""
        for owner, _, its_values in [element for element in self.ancestors if element[0] in ("node", "edge")][-1:]:
            if tag.endswith("Label") and text.strip():
                its_values.setdefault("label", text.strip())
            for theirs, ours in _DRAWING[tag].items():
                if owner == "node" and theirs in attributes:
                    its_values.setdefault(ours, number_or_text(attributes[theirs]))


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
