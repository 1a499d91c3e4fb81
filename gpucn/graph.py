"""`Graph`, the cleaned form of any input, and `read`."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from html import escape
from typing import Any, Literal, Self

import numpy as np

from gpucn.backends import cards, devices
from gpucn.base import extras
from gpucn.base.choices import Device, Merge
from gpucn.base.errors import plural
from gpucn.core import Array, Edges, to_host
from gpucn.core.arrays import card_of
from gpucn.io import files
from gpucn.io.building import reread
from gpucn.io.loading import load
from gpucn.io.options import ReadOptions
from gpucn.io.origin import Origin
from gpucn.io.streams import File, check_is_file
from gpucn.model import pickles
from gpucn.model.attributes import from_state, to_state
from gpucn.model.cleaning.edges import clean
from gpucn.model.copies import PLAIN, TARGET, Copies
from gpucn.model.graph_data import GraphData
from gpucn.model.matrices import to_adjacency
from gpucn.model.records import Records
from gpucn.model.residence import on_its_card


class Graph:
    """A simple graph with the user's own node ids. It never changes once built.

    Zero weights are dropped, and so are self-loops for all but `coarsen`. Tables and lists order their nodes by id;
    matrices keep their order and their isolated nodes. An option that is None follows the input. Input with two
    readings raises an `InputError` that names the option to give.

    Parameters
    ----------
    data
        A sparse or dense matrix, a data frame, a NetworkX, igraph, NetworKit or cuGraph graph,
        a PyTorch Geometric ``Data``, a sparse tensor, a list of ``(u, v)`` or ``(u, v, weight)``, an array of those,
        an ``edge_index``, a path, a `Graph`, or a `Hypergraph` for its expansion. It is never changed.
    source, target
        The columns that hold the ends of each edge, by name or by position from 0. By default,
        those with usual names, or else the first two that draw on one set of ids.
    weight
        The column that holds the weights. ``"auto"`` takes one with a usual name, the third column
        of a table without a header, or the only other number that is no id or time. None takes none.
    nodes
        The ids of all nodes in the order wanted, isolated ones included. For a matrix, its row labels.
        For a two-mode graph, a pair of such lists.
    merge : {None, "sum", "max", "mean", "min", "count"}
        How the rows of one pair become one value. By default repeated rows add up, with 1 for a row without a weight,
        and of lengths the shortest stays. Rows that mirror each other throughout the input count once. A named rule
        takes all rows of a pair alike, in both directions unless the graph is directed.
    distances
        The values are lengths, so smaller means closer. By default they are if their column is called ``distance``,
        ``length`` or ``cost``. Functions work on their reciprocals, and graphs come back with lengths. A zero in a
        table or stored in a sparse matrix is the closest edge. In a dense matrix it is no edge.
    bipartite
        The sources and the targets are separate sets of ids, as are a matrix's rows and columns, or a
        hypergraph's nodes and hyperedges. A graph that declares its nodes may give each one's side in the
        attribute ``bipartite`` or ``type``. Columns such as ``user`` and ``item`` that share ids need True or False.
    attributes
        Hold the attributes of the nodes, the edges and the graph. They follow the edges into results, where
        ``original_weight`` keeps the old weight.
    directed
        With True each row is an arc from its source to its target, as is the entry (i, j) of a matrix. False takes the
        undirected form. By default a graph that is not symmetric is directed if it is declared so, is a matrix that
        is not triangular, or is a table in which some pair comes in both directions.
    signed
        With True, functions work on the magnitudes of the weights, and results keep the signs. With False a negative
        weight is a low score, where a method can take one. Functions that use negative weights need one or the other.
    skip_incomplete
        Skip the rows with a blank end or weight, which are otherwise refused.

    Examples
    --------
    >>> Graph([("a", "b", 2.0), ("b", "c", 0.5)])
    Graph(3 nodes, 2 edges, weighted, on the CPU)
    """

    @on_its_card
    def __init__(
        self,
        data: Any,
        *,
        source: Hashable = None,
        target: Hashable = None,
        weight: Hashable = "auto",
        nodes: Iterable[Hashable] | None = None,
        merge: Merge | None = None,
        distances: bool | None = None,
        bipartite: bool | None = None,
        attributes: bool = False,
        directed: bool | None = None,
        signed: bool | None = None,
        skip_incomplete: bool = False,
    ) -> None:
        read_options = ReadOptions(
            source, target, weight, merge, nodes,
            distances=distances, bipartite=bipartite, attributes=attributes, directed=directed, signed=signed,
            skip_incomplete=skip_incomplete,
        )  # fmt: skip
        self._data = load(data, read_options)[0]

    @classmethod
    def _of(cls, nodes: Array, edges: Edges) -> Self:
        """Wrap edges that are clean already."""
        return cls._holding(GraphData(nodes, edges))

    @classmethod
    def _holding(cls, data: GraphData) -> Self:
        graph = cls.__new__(cls)
        graph._data = data
        return graph

    @property
    def _nodes(self) -> Array:
        return self._data.copies.own_ids(self._data.nodes)

    @property
    def _edges(self) -> Edges:
        return self._data.edges

    def _as_input(self, options: ReadOptions) -> tuple[GraphData, Origin]:
        return reread(self._data, options), Origin(home=self.device)

    def _card(self) -> int | None:
        return card_of(self._edges.u) if "_data" in vars(self) else None  # it is asked while it is being built too

    @property
    def nodes(self) -> Array:
        """The node ids in node order, as a read-only NumPy array."""
        view = self._nodes.view()
        view.flags.writeable = False
        return view

    @property
    def sides(self) -> Array | None:
        """For a two-mode graph, 0 or 1 for each node; the first side comes first in node order. Otherwise None."""
        return self._data.sides()

    @property
    def distances(self) -> bool:
        """Whether the values of the edges are lengths. Conversions and files then hold lengths too."""
        return self._data.lengths is not None

    @property
    def directed(self) -> bool:
        """Whether the edges are arcs. Results, conversions and files then keep their directions."""
        return self._data.copies.directed

    @property
    def signed(self) -> bool:
        """Whether functions work on the magnitudes of the weights, and give the signs back."""
        return self._data.copies.signed

    @property
    def n_nodes(self) -> int:
        """The number of nodes, isolated ones included."""
        return len(self._nodes)

    @property
    def n_edges(self) -> int:
        """The number of edges, each counted once, or that of the arcs."""
        return len(self._edges)

    @property
    def weighted(self) -> bool:
        """Whether some weight differs from 1."""
        return self._edges.w is not None

    @property
    def device(self) -> str:
        """Where the edges are: "cpu" or "gpu"."""
        return self._edges.device

    def to(self, device: Literal["cpu", "gpu"]) -> "Graph":
        """This graph with its edges on "cpu" or "gpu". From the host, they go to the current card."""
        if devices.require(device) == self.device:
            return Graph._holding(self._data)
        with cards.working_on(self._card()):
            return Graph._holding(self._data.to(device))

    @on_its_card
    def to_scipy(self) -> Any:
        """The float64 `scipy.sparse.csr_array` in node order, with int32 indices where they fit.

        It is symmetric, unless the graph is directed.
        """
        return to_adjacency(self._data.as_given().to("cpu"), self._data.copies)

    @on_its_card
    def to_frame(self) -> Any:
        """A frame of source, target and weight, with any attributes of the edges.

        Each edge comes once, in node order, and the way round that it was given. A table of just two named
        columns comes back as two columns, unless its repeated rows have made weights.
        """
        from gpucn.io.adapters import frames

        data = self._data
        values = data.edge_fields() if data.attributes else {"weight": data.as_given().weights().copy()}
        if data.is_bare and not self.weighted:
            del values["weight"]
        frame = frames.new_frame(frames.default_kind(self.device), data.end_columns(), values)
        return frames.marked(frame, data.kind)

    @on_its_card
    def to_networkx(self) -> Any:
        """A `networkx.Graph` or `DiGraph` with every node, and the weights in the attribute "weight".

        A two-mode graph has each node's side in "bipartite". If the sides share ids, those become "0:7" and "1:7".
        """
        from gpucn.io.adapters import libraries

        return libraries.to_networkx(self._data)

    @on_its_card
    def to_pyg(self) -> Any:
        """A PyTorch Geometric ``Data`` with ``edge_index``, ``edge_weight`` and any attributes.

        Its node i is ``nodes[i]``. An edge appears in both directions, unless the graph is directed.
        """
        extras.load("torch_geometric", "pyg", "a Data object")
        from gpucn.io.adapters import pyg

        return pyg.from_graph(self._data)

    @on_its_card
    def to_cugraph(self) -> Any:
        """A weighted `cugraph.Graph`. It holds isolated nodes only if the ids are integers."""
        from gpucn.io.adapters import rapids

        devices.require("gpu")
        return rapids.to_cugraph(self._data)

    @on_its_card
    def write(self, path: File, *, format: str | None = None) -> None:
        """Save the graph in the format that the extension names; a further .gz, .bz2, .xz or .zst compresses it.

        The file is written beside `path` and then renamed, so a failure leaves an old file whole.
        A warning says when the format cannot hold the ids, the isolated nodes or the attributes.
        """
        files.write_graph(path, self._data, format)

    def __getstate__(self) -> dict[str, Any]:
        edges = self._edges.to("cpu")
        data = self._data
        u, v = data.copies.own_ends(edges)
        arrays = {"nodes": self._nodes, "u": u, "v": v, "w": edges.w}
        first_side = data.copies.starts[TARGET] if data.copies.are_sides else None
        rest = {"first_side": first_side, "lengths": data.lengths, "left_out": data.left_out}
        rest |= {"directed": self.directed, "signed": self.signed, "has_low_scores": data.has_low_scores}
        rest |= {
            "turned": None if data.turned is None else to_host(data.turned),
            "is_bare": data.is_bare,
            "loops": data.loops,
        }
        attributes = data.attributes and to_state(data.attributes)
        return {"version": pickles.VERSION, "device": self.device, "attributes": attributes, **arrays, **rest}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A graph returns to the GPU if this machine has one."""
        state = pickles.upgraded(state)
        device = "gpu" if state["device"] == "gpu" and devices.what_is_missing() is None else "cpu"
        attributes = state["attributes"] and from_state(state["attributes"])
        nodes = state["nodes"]
        if state["first_side"] is not None:
            copies = Copies.of_sides(state["first_side"])
        else:
            copies = Copies.of_arcs(len(nodes)) if state["directed"] else PLAIN
        copies = replace(copies, directed=state["directed"], signed=state["signed"])
        nodes = np.tile(nodes, 2) if copies.repeats_ids else nodes
        edges = Edges(len(nodes), state["u"], copies.as_target(state["v"]), state["w"])
        rest = {name: state[name] for name in ("lengths", "left_out", "turned", "has_low_scores", "is_bare", "loops")}
        self._data = GraphData(nodes, edges, copies, attributes=attributes, **rest).to(device)

    def __repr__(self) -> str:
        copies = self._data.copies
        nodes = (
            "{:,} + {:,} nodes".format(*copies.shape(self.n_nodes))
            if copies.are_sides
            else plural(self.n_nodes, "node")
        )
        values = (
            "with lengths"
            if self.distances
            else "signed"
            if self.signed
            else "weighted"
            if self.weighted
            else "unweighted"
        )
        return f"Graph({nodes}, {plural(self.n_edges, copies.noun)}, {values}, on the {self.device.upper()})"

    @on_its_card
    def _repr_html_(self) -> str:
        edges = self._data.as_given()
        shown = 5
        u, v = (self._nodes[to_host(end[:shown])].tolist() for end in self._data.ends())
        w = [1.0] * len(u) if edges.w is None else to_host(edges.w[:shown]).tolist()
        rows = [
            ("source", "target", "weight"),
            *zip(u, v, map("{:.6g}".format, w)),
            *[("…",) * 3] * (len(edges) > shown),
        ]
        cells = "".join(f"<tr>{''.join(f'<td>{escape(str(cell))}</td>' for cell in row)}</tr>" for row in rows)
        return f"<p><b>{self!r}</b></p><table>{cells}</table>"


@on_its_card
def read(
    path: File,
    *,
    format: str | None = None,
    source: Hashable = None,
    target: Hashable = None,
    weight: Hashable = "auto",
    sep: str | None = None,
    header: bool | Literal["auto"] = "auto",
    decimal: Literal[".", ","] | None = None,
    merge: Merge | None = None,
    device: Device = "auto",
    distances: bool | None = None,
    bipartite: bool | None = None,
    attributes: bool = False,
    directed: bool | None = None,
    signed: bool | None = None,
    skip_incomplete: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Graph:
    """Read a graph from a file.

    Parameters
    ----------
    path
        A path, an open file, or ``"-"`` for standard input. It may be compressed. A folder of Parquet or
        text files is read as one table.
    format
        By default the content tells the format, whatever the extension.
    source, target, weight, merge, distances, bipartite, attributes, directed, signed, skip_incomplete
        As for `Graph`.
    sep
        The separator of an edge list: one character, where a space stands for any run of spaces and tabs.
    header
        Whether an edge list starts with the names of its columns.
    decimal
        The decimal mark of numbers in text. By default the whole column tells.
    encoding
        That of a text, such as ``"shift_jis"``. By default UTF-8, UTF-16, UTF-32 or Windows-1252.
    sheet
        The name of a workbook's sheet, if several could hold the graph.
    device
        With ``"gpu"`` the graph lives there, and cuDF parses CSV and Parquet if it is installed.

    Raises
    ------
    InputError
        With the file, the line, the cause and the option that settles it.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("source,target\\na,b\\nb,c\\n")).nodes.tolist()
    ['a', 'b', 'c']
    """
    read_options = ReadOptions(
        source, target, weight, merge, format=format, sep=sep, header=header, decimal=decimal,
        distances=distances, bipartite=bipartite, attributes=attributes, directed=directed, signed=signed,
        skip_incomplete=skip_incomplete, encoding=encoding, sheet=sheet,
    )  # fmt: skip
    return read_by(path, read_options, device=device)


@on_its_card
def read_by(path: File, options: ReadOptions, *, device: Device = "auto") -> Graph:
    """`read`, with the options that only our own jobs set."""
    check_is_file(path)
    return Graph._holding(load(path, replace(options, device=devices.storage_device(device)))[0])


def from_records(records: Records, merge: str) -> Graph:
    """The undirected graph of rows that we made, so nothing is said of them."""
    return Graph._of(records.nodes, clean(records, merge))
