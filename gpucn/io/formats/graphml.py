"""GraphML."""

from typing import Any, BinaryIO, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from gpucn.base.errors import InputError
from gpucn.io.declared import Declarations
from gpucn.io.formats.xml_text import Element, elements, type_and_texts, typed_value, xml_texts
from gpucn.io.options import ReadOptions
from gpucn.io.text.numbers import number_or_text
from gpucn.model.attributes import Fields
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_texts
from gpucn.model.records import Records

_OWNERS = ("graph", "node", "edge")
# What is kept of yEd's drawing of a node: for each of its elements, our names for their attributes.
_DRAWING = {
    "Geometry": {"x": "x", "y": "y", "width": "width", "height": "height"},
    "Fill": {"color": "color"},
    "Shape": {"type": "shape"},
}


class _Key(NamedTuple):
    name: str
    kind: str | None


def read_graphml(data: bytes, options: ReadOptions) -> Records:
    declared = Declarations()
    keys: dict[tuple[str, str | None], _Key] = {}  # by the owner and the id
    defaults: dict[str, dict[str, Any]] = {owner: {} for owner in _OWNERS}
    graphs = 0

    def value(key: _Key, text: str) -> Any:
        return typed_value(text, key.kind) if options.attributes else text

    for element, ancestors in elements(data, "graphml"):
        tag = element.tag
        attributes = element.attributes
        parent = ancestors[-1]
        if tag == "default":
            parent.values["default"] = element.text
        elif tag == "key":
            key = _Key(attributes.get("attr.name", attributes.get("id", "")), attributes.get("attr.type"))
            for owner in _OWNERS:
                if attributes.get("for", "all") in (owner, "all"):
                    keys[owner, attributes.get("id")] = key
                    if element.values.get("default", "").strip():
                        defaults[owner][key.name] = value(key, element.values["default"])
        elif tag == "data" and parent.tag in _OWNERS and element.text.strip():
            key = keys.get((parent.tag, attributes.get("key"))) or _Key(attributes.get("key", ""), None)
            parent.values[key.name] = value(key, element.text)
        elif tag == "node" and parent.tag == "graph":
            declared.node(element.line, attributes.get("id"), defaults[tag] | element.values)
        elif tag == "edge" and parent.tag == "graph":
            own = {"id": attributes["id"]} if "id" in attributes else {}
            ends = attributes.get("source"), attributes.get("target")
            is_arc = attributes["directed"] in ("true", "1") if "directed" in attributes else None
            declared.edge(element.line, *ends, own | defaults[tag] | element.values, is_arc)
        elif tag == "graph" and len(ancestors) == 1:
            graphs += 1
            declared.graph = defaults[tag] | element.values
            declared.directed = attributes.get("edgedefault") == "directed"
        elif tag == "hyperedge":
            raise InputError(f"line {element.line}: GraphML hyperedges are not supported; save the hypergraph as HIF")
        else:
            _take_drawing(element, ancestors)
    if graphs != 1:
        raise InputError(f"a GraphML file must hold one graph, and this holds {graphs}")
    if list(declared.place) == [f"n{i}" for i in range(len(declared.place))]:  # igraph keeps the real ids in "name"
        declared.label_by("name")
    return declared.records(options, undeclared=True)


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


def _take_drawing(element: Element, ancestors: tuple[Element, ...]) -> None:
    """yEd keeps labels, positions and colours in elements of its own, within the data of a node or an edge."""
    owner = next((ancestor for ancestor in reversed(ancestors) if ancestor.tag in ("node", "edge")), None)
    if owner is None:
        return
    if element.tag in ("NodeLabel", "EdgeLabel") and element.text.strip():
        owner.values.setdefault("label", element.text.strip())
    for theirs, ours in _DRAWING.get(element.tag, {}).items():
        if owner.tag == "node" and theirs in element.attributes:
            owner.values.setdefault(ours, number_or_text(element.attributes[theirs]))
