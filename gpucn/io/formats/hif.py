"""The Hypergraph Interchange Format: JSON with lists of nodes, edges and their incidences."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from gpucn.base.errors import InputError, log, option
from gpucn.io.declared import Declared, with_attributes
from gpucn.io.formats.json_text import load_json
from gpucn.io.options import ReadOptions
from gpucn.model.attributes import rows_of
from gpucn.model.graph_data import GraphData
from gpucn.model.hyperedges import Hyperedges, from_incidences
from gpucn.model.ids import id_array, in_order, plain_ids
from gpucn.model.records import Records

_ID, _NUMBER, _OBJECT, _LIST = (str, int), (int, float), (dict,), (list,)
_KIND_NAMES = {_ID: "a string or an integer", _NUMBER: "a number", _OBJECT: "an object", _LIST: "a list"}
# For each kind of record: its required fields, and the types or values of all its fields.
_SCHEMA: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "top": (
        ("incidences",),
        {
            "network-type": ["undirected", "directed", "asc"],
            "metadata": _OBJECT,
            **dict.fromkeys(("incidences", "nodes", "edges"), _LIST),
        },
    ),
    "nodes": (("node",), {"node": _ID, "weight": _NUMBER, "attrs": _OBJECT}),
    "edges": (("edge",), {"edge": _ID, "weight": _NUMBER, "attrs": _OBJECT}),
    "incidences": (
        ("edge", "node"),
        {"edge": _ID, "node": _ID, "weight": _NUMBER, "direction": ["head", "tail"], "attrs": _OBJECT},
    ),
}


def read_hif(data: bytes) -> Hyperedges:
    return _hyperedges(load_json(data))


def _hyperedges(document: Any, *, weighted: bool = True, as_graph: bool = False) -> Hyperedges:
    _check(document, "top", "the top level")
    nodes, edges, incidences = (list(_records(document, kind)) for kind in ("nodes", "edges", "incidences"))
    if any(record.get("weight", 1) != 1 for record in incidences):
        log.warning("ignored the weights of incidences; only a hyperedge as a whole has one here")
    if not as_graph and any("direction" in record for record in incidences):
        log.info("ignored the directions of incidences")

    weights = {record["edge"]: _weight(record) for record in edges}
    for record in incidences:
        weights.setdefault(record["edge"], 1)
    place = {name: position for position, name in enumerate(weights)}
    owner = np.array([place[record["edge"]] for record in incidences], np.int64)
    members = [record["node"] for record in incidences]
    declared = dict.fromkeys(record["node"] for record in nodes)
    order = [*declared, *in_order(set(members) - declared.keys())]
    return from_incidences(
        len(place), owner, id_array(members), weights.values() if weighted else None, order, id_array(place)
    )


def read_hif_graph(data: bytes, options: ReadOptions) -> Records:
    """A HIF file whose hyperedges are all edges or loops. Unlike those of a hypergraph, the weights may be negative."""
    options.refuse_columns("a HIF file", attributes=True)
    document = load_json(data)
    nodes, incidence, names = _hyperedges(document, weighted=False, as_graph=True)
    if (incidence.sizes > 2).any():
        raise InputError(f"this is a hypergraph; read it with {option('read_hypergraph()')}")
    is_pair = incidence.sizes == 2
    names = names[is_pair].tolist()
    u, v = (incidence.members[incidence.starts[:-1][is_pair] + end] for end in (0, 1))
    directed = document.get("network-type") == "directed"
    if options.attributes or directed:  # the first incidence of an edge is its source, unless it is marked as the head
        incidences = sorted(document["incidences"], key=lambda record: record.get("direction") == "head")
        source_of = {record["edge"]: record["node"] for record in reversed(incidences)}
        turned = np.array([source_of[name] != node for name, node in zip(names, nodes[u].tolist())], bool)
        u, v = np.where(turned, v, u), np.where(turned, u, v)
    edge_rows = {edge["edge"]: edge.get("attrs", {}) | {"weight": _weight(edge)} for edge in document.get("edges", [])}
    node_rows = {node["node"]: node.get("attrs", {}) for node in document.get("nodes", [])}
    declared = Declared(
        [node_rows.get(node, {}) for node in nodes.tolist()],
        document.get("metadata", {}),
        directed=directed,
    )
    rows = [edge_rows.get(name, {"weight": 1}) for name in names]
    return with_attributes(Records(nodes, u, v, None), rows, options, lambda row: f"the edge {names[row]!r}", declared)


def write_hif(file: BinaryIO, hyperedges: Hyperedges) -> None:
    """A weight goes both in `weight`, which HyperNetX reads, and in `attrs`, which XGI reads."""
    nodes = plain_ids(hyperedges.nodes)
    names = plain_ids(hyperedges.names)
    incidence = hyperedges.incidence
    owners = np.repeat(np.arange(len(names)), incidence.sizes).tolist()
    sections = {
        "nodes": ({"node": node} for node in nodes),
        "edges": ({"edge": name, "weight": w, "attrs": {"weight": w}} for name, w in zip(names, incidence.w.tolist())),
        "incidences": ({"edge": names[e], "node": nodes[i]} for e, i in zip(owners, incidence.members.tolist())),
    }
    _write_sections(file, {"network-type": "undirected"}, sections)


def write_hif_graph(file: BinaryIO, data: GraphData) -> None:
    ids = plain_ids(data.distinct_ids())
    node_rows = rows_of(data.node_fields(), len(ids))
    edge_rows = rows_of(data.edge_fields(), len(data.edges))
    directions = [{"direction": end} if data.copies.directed else {} for end in ("tail", "head")]
    sections = {
        "nodes": ({"node": node} | ({"attrs": row} if row else {}) for node, row in zip(ids, node_rows)),
        "edges": ({"edge": edge, "weight": row["weight"], "attrs": row} for edge, row in enumerate(edge_rows)),
        "incidences": (
            {"edge": edge, "node": ids[node]} | direction
            for edge, ends in enumerate(zip(*(end.tolist() for end in data.ends())))
            for node, direction in zip(ends, directions)
        ),
    }
    (metadata,) = rows_of(data.graph_fields(), 1)
    top = {"network-type": "directed" if data.copies.directed else "undirected"}
    _write_sections(file, top | ({"metadata": metadata} if metadata else {}), sections)


def _write_sections(file: BinaryIO, top: dict[str, Any], sections: Mapping[str, Iterable[Any]]) -> None:
    encoder = json.JSONEncoder(default=str, allow_nan=False)

    def encode(record: Any) -> str:
        try:
            return encoder.encode(record)
        except ValueError:  # JSON has no word for NaN or infinity
            return json.dumps(json.loads(json.dumps(record, default=str), parse_constant=lambda word: None))

    file.write(encode(top).removesuffix("}").encode())
    for section, records in sections.items():
        file.write(f',\n"{section}": ['.encode())
        file.writelines(f"{',' * bool(i)}\n{encode(record)}".encode() for i, record in enumerate(records))
        file.write(b"]")
    file.write(b"}\n")


def _weight(edge: dict[str, Any]) -> Any:
    """HyperNetX writes 1 in `weight` by default, so a number in `attrs` outranks that."""
    attribute, weight = edge.get("attrs", {}).get("weight"), edge.get("weight", 1)
    return attribute if weight == 1 and type(attribute) in _NUMBER else weight


def _records(document: dict[str, Any], kind: str) -> Iterator[dict[str, Any]]:
    for position, record in enumerate(document.get(kind, [])):
        _check(record, kind, f"{kind}[{position}]")
        yield record


def _check(record: Any, kind: str, where: str) -> None:
    """Hold a record to the standard's schema."""
    required, fields = _SCHEMA[kind]
    if not isinstance(record, dict):
        raise InputError(f"not valid HIF: {where} must be an object")
    for name in required:
        if name not in record:
            raise InputError(f"not valid HIF: {where} lacks the field {name!r}")
    for name, value in record.items():
        allowed = fields.get(name)
        if allowed is None:
            raise InputError(f"not valid HIF: {where} has the unknown field {name!r}")
        if allowed is _ID and type(value) is float and value.is_integer():  # JSON Schema counts 2.0 as an integer
            record[name] = int(value)
        elif value not in allowed if isinstance(allowed, list) else type(value) not in allowed:
            wanted = f"one of {', '.join(allowed)}" if isinstance(allowed, list) else _KIND_NAMES[allowed]
            raise InputError(f"not valid HIF: {name!r} of {where} must be {wanted}, not {str(value)[:40]!r}")
