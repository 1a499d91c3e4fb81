"""Graphs in JSON: the node-link forms of NetworkX, D3, Cytoscape and Graphology, adjacency, and tables of edges.

Each form is first brought to the same one: a list of nodes and a list of links, both as flat objects.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from gpucn.base.errors import InputError, log, option
from gpucn.io import column_names, sides
from gpucn.io.adapters import arrays, labelled_matrices, lists, matrices
from gpucn.io.declarations import Declarations
from gpucn.io.declared import Declared, arcs_among, text_ids, with_attributes
from gpucn.io.formats.json_text import load_json
from gpucn.io.options import ReadOptions
from gpucn.io.plans.tables import may_be_sides, refuse_shared_ids
from gpucn.model.records import Records

_LINK_LISTS = ("links", "edges", "relationships")
_NESTS = ("data", "attributes", "properties", "metadata")  # where the forms keep the attributes of an item
_NODE_IDS = ("id", "key", "name")


class _Document(NamedTuple):
    nodes: list[Any]
    links: list[Any]
    graph: dict[str, Any]
    directed: bool | None = None


class _Edge(NamedTuple):
    source: Any
    target: Any
    attributes: dict[str, Any]
    is_arc: bool | None = None  # if it says so itself


def read_json(data: bytes, options: ReadOptions) -> Records:
    content = load_json(data)
    if isinstance(content, dict) and isinstance(content.get("edge_index"), list):
        content = {"edges": _edge_index_links(content)}
    if isinstance(content, list) and (records := _read_array(content, options)) is not None:
        return records
    document = _from_items(content) if isinstance(content, list) else _from_object(content)
    finder = _EndFinder(options)
    edges = [finder.edge(link, position) for position, link in enumerate(document.links)]
    options = replace(options, source=None, target=None)
    if document.nodes:
        return _declared(document, edges).records(options, typed=True)

    # Without a list of nodes they are ordered by id, as in any edge list.
    ends = lists.from_list([edge[:2] for edge in edges], ReadOptions(bipartite=options.bipartite))
    if may_be_sides(finder.names, options):
        refuse_shared_ids(finder.names, sides.shared_ends(ends))
    roles = column_names.direction_of(*finder.names)
    directed = True if document.directed is None and roles and roles[1] else document.directed
    declared = Declared(
        graph=document.graph, directed=directed, are_arcs=arcs_among([x.is_arc for x in edges], directed)
    )
    return with_attributes(ends, [edge.attributes for edge in edges], options, "entry {}".format, declared)


def _edge_index_links(content: dict[str, Any]) -> list[Any]:
    columns = content["edge_index"] + [content["edge_weight"]] if "edge_weight" in content else content["edge_index"]
    if len(content["edge_index"]) != 2 or not all(map(_is_list, columns)) or len(set(map(len, columns))) > 1:
        raise InputError('"edge_index" must be two lists of one length, which any "edge_weight" has too')
    return list(map(list, zip(*columns)))


def _read_array(rows: list[Any], options: ReadOptions) -> Records | None:
    """Lists of numbers that are a matrix or an `edge_index`. Rows of edges are left to the caller."""
    if not rows or not all(map(_is_list, rows)) or len(set(map(len, rows))) > 1 or len(rows[0]) < 3:
        return None
    if len(rows[0]) == 3 != len(rows) or not all(
        type(cell) in (int, float) and abs(cell) < 1e300 for row in rows for cell in row
    ):
        return None
    values = np.array(rows, np.float64)
    if values.shape == (3, 3):
        if values.diagonal().any() and not labelled_matrices.is_binary(values):
            return None
        return matrices.from_dense(values, options)
    return arrays.from_array(values, options)


def _from_object(content: Any) -> _Document:
    if not isinstance(content, dict):
        raise _not_a_graph()
    if not any(map(_is_list, map(content.get, _LINK_LISTS))):
        inner = (content.get(wrapper) for wrapper in ("graph", "data"))
        content = next((x for x in inner if isinstance(x, dict) and x.keys() & {"nodes", *_LINK_LISTS}), content)
    graph = {key: value for name in ("graph", *_NESTS) for key, value in _as_mapping(content.get(name)).items()}
    settings = _as_mapping(content.get("options"))  # Graphology's
    said = content.get(
        "directed", {"directed": True, "mixed": True, "undirected": False}.get(str(settings.get("type")))
    )
    directed = said if isinstance(said, bool) else None
    elements = content.get("elements")  # Cytoscape's
    if isinstance(elements, list):
        return _from_items(elements)._replace(graph=graph, directed=directed)
    lists_in = elements if isinstance(elements, dict) else content
    nodes = lists_in.get("nodes", [])
    if isinstance(nodes, dict) and all(isinstance(node, dict) for node in nodes.values()):  # the JSON Graph Format
        nodes = [node | {"id": key} for key, node in nodes.items()]
    links: Any = next(
        (lists_in[name] for name in _LINK_LISTS if name in lists_in), [] if lists_in is elements else None
    )
    if _is_list(nodes) and _is_list(links):
        return _Document(nodes, links, graph, directed)
    if _is_list(nodes) and _is_list(content.get("adjacency")):
        return _Document(nodes, _adjacent_links(nodes, content["adjacency"], bool(directed)), graph, bool(directed))
    return _from_table(content) or _from_neighbors(content)


def _from_items(items: list[Any]) -> _Document:
    """A list of edges. Cytoscape's elements and Neo4j's export have the nodes among them."""

    def is_node(item: Any) -> bool:
        if not isinstance(item, dict):
            return False
        if item.get("group") in ("nodes", "edges") and isinstance(item.get("data"), dict):
            return bool(item["group"] == "nodes")
        if isinstance(item.get("data"), dict) and "id" in item["data"] and "id" not in item:
            return "source" not in item["data"] and "source" not in item
        return item.get("type") == "node" and "id" in item and not column_names.named_ends(list(item))

    return _Document([item for item in items if is_node(item)], [item for item in items if not is_node(item)], {})


def _from_table(content: dict[str, Any]) -> _Document | None:
    """One edge, or the forms in which pandas saves a frame: by columns, by rows, split, or with a schema."""
    columns = content.get("columns")
    values = list(content.values())
    if _is_list(content.get("data")) and "schema" in content:
        return _Document([], content["data"], {})
    if _is_list(columns) and _is_list(content.get("data")) and all(map(_is_list, content["data"])):
        return _Document([], [dict(zip(map(str, columns), row)) for row in content["data"]], {})
    if _names_ends(list(content)):
        if all(map(_is_list, values)) and len(set(map(len, values))) == 1:
            return _Document([], [dict(zip(content, row)) for row in zip(*values)], {})
        if all(isinstance(column, dict) for column in values) and content.keys().isdisjoint(values[0]):
            return _Document([], [{name: content[name].get(row) for name in content} for row in values[0]], {})
        if column_names.named_ends(list(content)):
            return _Document([], [content], {})
    if values and all(isinstance(row, dict) and column_names.named_ends(list(row)) for row in values):
        return _Document([], values, {})
    return None


def _from_neighbors(content: dict[str, Any]) -> _Document:
    """A node's neighbours under its id: a list, or an object of their weights or attributes."""
    if not content or not all(isinstance(neighbors, list | dict) for neighbors in content.values()):
        raise _not_a_graph()
    links = []
    for node, neighbors in content.items():
        for neighbor in neighbors:
            value = neighbors[neighbor] if isinstance(neighbors, dict) else {}
            if type(neighbor) not in (int, str) or type(value) not in (dict, int, float):
                raise _not_a_graph()
            links.append(
                (value if isinstance(value, dict) else {"weight": value}) | {"source": node, "target": str(neighbor)}
            )
    if content.keys().isdisjoint(link["target"] for link in links):
        log.info("read each key of the JSON object as a node, and what it holds as its neighbours")
    names = list(dict.fromkeys([*content, *(link["target"] for link in links)]))
    ids = dict(zip(names, text_ids(names).tolist()))  # the keys of JSON are text, whatever they were
    return _Document(
        list(ids.values()), [link | {end: ids[link[end]] for end in ("source", "target")} for link in links], {}
    )


def _adjacent_links(nodes: list[Any], adjacency: list[Any], directed: bool) -> list[dict[str, Any]]:
    """Of NetworkX's `adjacency_data`, which lists an undirected edge at both ends."""
    if len(nodes) != len(adjacency) or not all(
        _is_list(row) and all(isinstance(x, dict) for x in row) for row in adjacency
    ):
        raise InputError('"adjacency" must hold a list of objects for each of the "nodes"')
    links = []
    seen: set[tuple[Any, Any]] = set()
    for position, (node, neighbors) in enumerate(zip(nodes, adjacency)):
        source = _node(node, position)[0]
        for neighbor in neighbors:
            target = _id(neighbor)
            if directed or (target, source) not in seen:
                seen.add((source, target))
                links.append(
                    {key: neighbor[key] for key in neighbor if key != "id"} | {"source": source, "target": target}
                )
    return links


def _declared(document: _Document, edges: list[_Edge]) -> Declarations:
    nodes = [_node(node, position) for position, node in enumerate(document.nodes)]
    ids = [node for node, _ in nodes]
    used = {end for edge in edges for end in edge[:2]}
    own_ids = [_id(attributes.get("value")) for _, attributes in nodes]
    if all(str(own) == node for own, node in zip(own_ids, ids)) and used <= set(own_ids):
        # NetworkX gives Cytoscape each id as text, and keeps the id itself as "value".
        nodes = [(own, {key: row[key] for key in row if key != "value"}) for own, (_, row) in zip(own_ids, nodes)]
    elif not used <= set(ids):
        by_text = {str(node): node for node in ids}
        by_position = not any(type(node) is int for node in ids) and all(
            type(end) is int and 0 <= end < len(ids) for end in used
        )
        if by_position or all(str(end) in by_text for end in used):  # older D3 files refer to nodes by their position
            node_of = {end: ids[end] if by_position else by_text[str(end)] for end in used}
            edges = [edge._replace(source=node_of[edge.source], target=node_of[edge.target]) for edge in edges]
    declared = Declarations("entry {}".format)
    declared.graph = document.graph
    declared.directed = document.directed
    for position, (node, attributes) in enumerate(nodes):
        declared.node(position, node, attributes)
    for position, edge in enumerate(edges):
        declared.edge(position, *edge)
    return declared


class _EndFinder:
    """Finds the ends among the keys of each link. Most links have the same keys, so it remembers its answers."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._found: dict[tuple[str, ...], tuple[Hashable, Hashable]] = {}
        self.names: Sequence[Hashable] = ("source", "target")  # of the last link's ends

    def edge(self, link: Any, position: int) -> _Edge:
        if isinstance(link, list) and len(link) in (2, 3):
            link = dict(zip(("source", "target", "attributes" if isinstance(link[-1], dict) else "weight"), link))
        fields = _flat(link) if isinstance(link, dict) else {}
        keys = tuple(fields)
        if keys not in self._found:
            if isinstance(link, dict) and link.get("type") == "relationship" and {"start", "end"} <= link.keys():
                usual: Sequence[Hashable] = ["start", "end"]  # Neo4j's, whatever its properties are called
            else:
                usual = ["source", "target"] if "source" in keys else [keys[i] for i in _names_ends(keys) or ()]
            options = self._options.following(keys)
            self._found[keys] = options.source or next(iter(usual), None), options.target or next(reversed(usual), None)
        source, target = self.names = self._found[keys]
        if source not in fields or target not in fields or source == target:
            raise InputError(
                f"entry {position}: an edge needs a source and a target, and this is {str(link)[:60]}; "
                f"{option('source')} and {option('target')} name their keys"
            )
        ends = _id(fields.pop(source)), _id(fields.pop(target))
        for key, value in fields.items():
            if value is None and column_names.weight_rank(key) == 0:
                fields[key] = np.nan  # as NaN is saved
        marks = [
            fields.pop(key) == (key == "directed")
            for key in ("directed", "undirected")
            if type(fields.get(key)) is bool
        ]
        return _Edge(*ends, fields, marks[0] if marks else None)


def _names_ends(keys: Sequence[str]) -> tuple[int, int] | None:
    if "start" in keys and "end" in keys and "type" in keys and not column_names.named_ends(keys):  # Neo4j's export
        return keys.index("start"), keys.index("end")
    two_kinds = (0, 1) if column_names.are_two_kinds(keys[:2]) else None
    return column_names.named_ends(keys) or column_names.paired_ends(keys) or two_kinds


def _node(node: Any, position: int) -> tuple[Any, dict[str, Any]]:
    """Its id and its attributes."""
    if not isinstance(node, dict):
        return _id(node), {}
    fields = _flat(node)
    key = next((key for source in (node, fields) for key in _NODE_IDS if key in source), None)
    return position if key is None else _id(fields.pop(key)), fields


def _flat(item: dict[str, Any]) -> dict[Any, Any]:
    """A copy with the nested attributes beside the others."""
    fields = dict(item)
    for nest in _NESTS:
        if isinstance(fields.get(nest), dict):
            for key, value in fields.pop(nest).items():
                fields[f"{nest}.{key}" if key in fields else key] = value
    return fields


def _as_mapping(value: Any) -> dict[str, Any]:
    """An object, or the list of pairs that NetworkX saves for one."""
    if isinstance(value, list) and all(_is_list(pair) and len(pair) == 2 for pair in value):
        return {str(key): item for key, item in value}
    return value if isinstance(value, dict) else {}


def _id(value: Any) -> Any:
    """JSON has no tuples, so NetworkX saves them as lists. D3 may put the whole node in a link."""
    if isinstance(value, dict):
        return _id(value.get("id"))
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return tuple(map(_id, value)) if isinstance(value, list) else value


def _is_list(value: Any) -> TypeGuard[list[Any]]:
    return isinstance(value, list)


def _not_a_graph() -> InputError:
    return InputError('this JSON is not a graph: expected lists called "nodes", and "links" or "edges"')
