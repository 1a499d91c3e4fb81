"""cuGraph graphs in and out."""

from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from gpucn.base import extras
from gpucn.base.errors import InputError, option, plural, warn
from gpucn.io.adapters import frames
from gpucn.io.options import NoSuchColumn, ReadOptions
from gpucn.io.plans.tables import read_table
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_array
from gpucn.model.records import Records


def from_cugraph(graph: Any, options: ReadOptions) -> Records:
    options.refuse_columns("a cuGraph graph", attributes=True)
    if options.bipartite:
        raise InputError(f"a cuGraph graph has one set of ids; give {option('bipartite', True)} its frame of edges")
    if graph.is_multi_gpu():
        raise InputError("this cuGraph graph is spread over several GPUs; pass one that lives on a single GPU")
    source, target, weight = column_names(graph)
    if options.weight not in ("auto", None, weight):
        raise NoSuchColumn(f"the weights of this cuGraph graph are {weight!r}, not {options.weight!r}")
    table = frames.FrameTable(frames.as_frame(graph.view_edge_list()))  # type: ignore[arg-type]
    # An undirected graph calls its weights "weight" here, whatever they were called. So does one from `to_directed`
    # or `to_undirected`, which has lost its columns' names, and says that it has no weights.
    has_weights = graph.is_weighted() or (graph.source_columns is None and "weight" in table.names)
    column = None if options.weight is None or not has_weights else weight if weight in table.names else "weight"
    source, target = (name if name in table.names else own for name, own in ((source, "src"), (target, "dst")))
    nodes = id_array(graph.nodes().to_pandas()) if options.nodes is None else options.nodes
    named = replace(options, source=source, target=target, weight=column, nodes=nodes, bipartite=False, like=None)
    records = read_table(table, named).stating(directed=graph.is_directed())
    return replace(records, is_matrix=True)  # its rows have no way round of their own


def column_names(graph: Any) -> tuple[Any, Any, Any]:
    """The names that a cuGraph graph was built with."""
    ends = []
    for names, default in ((graph.source_columns, "src"), (graph.destination_columns, "dst")):
        if isinstance(names, list) and len(names) != 1:
            raise InputError("the nodes of this cuGraph graph have ids of several columns; give each a single id")
        ends.append(names[0] if isinstance(names, list) else default if names is None else names)
    return ends[0], ends[1], "weight" if graph.weight_column is None else graph.weight_column


def to_cugraph(data: GraphData, like: Any = None) -> Any:
    """A weighted cuGraph graph, with the direction and the column names of `like`."""
    cugraph, cudf = map(_load, ("cugraph", "cudf"))
    source, target, weight = ("source", "target", "weight") if like is None else column_names(like)
    copies = data.copies
    directed = copies.directed or (like is not None and like.is_directed())
    edges = data.as_given().to("gpu")
    nodes = data.distinct_ids()
    u, v = copies.own_ends(edges)
    w = edges.weights()
    if directed and not copies.directed:
        u, v, w = (edges.xp.concatenate(halves) for halves in ((u, v), (v, u), (w, w)))
    vertices = None
    if nodes.dtype in (np.int32, np.int64):
        vertices = cudf.Series(nodes)
    elif isolated := copies.isolated(edges):  # it renumbers from the edges alone
        warn(f"cuGraph holds isolated nodes only with integer ids, so it lacks {plural(isolated, 'node')}")
    graph = cugraph.Graph(directed=directed) if like is None else type(like)(directed=directed)
    frame = frames.new_frame("cudf", {source: (nodes, u), target: (nodes, v)}, {weight: w})
    graph.from_cudf_edgelist(frame, source=source, destination=target, weight=weight, vertices=vertices)
    return graph


def _load(library: str) -> Any:
    if extras.is_installed(library):
        return import_module(library)
    try:
        return extras.load(library, f"rapids{extras.cuda_version() or 13}", "a cuGraph graph")
    except ImportError as error:
        raise ImportError(f"{error}; that replaces any older RAPIDS, as a cloud image has") from error
