"""`Coarsening`: the groups of a graph's nodes, and the graph between them."""

from dataclasses import replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
import scipy.sparse as sp

from gpucn.base import arguments
from gpucn.base.choices import Lifting, Pooling
from gpucn.base.errors import plural
from gpucn.calls import exports, pooling
from gpucn.coarsening import quality
from gpucn.core import Array, Edges, Floats, Int32s
from gpucn.graph import Graph
from gpucn.model import arrow, pickles
from gpucn.model.attributes import Attributes
from gpucn.model.cleaning.edges import undirected_form
from gpucn.model.copies import Copies
from gpucn.model.graph_data import GraphData, made_of
from gpucn.model.ids import plain_ids
from gpucn.model.residence import on_its_card

ROUNDING = 1e-13  # of a sum


class Coarsening:
    """The result of `coarsen`. Your own groups keep their labels as ids, and others are numbered from 0.

    A group's self-loop holds the rest of its nodes' strength, so a walk on the coarse graph stays in each group for the
    right share of the time. The conversions and files have these loops. As an edge, a loop has half of that rest, since
    it counts at both ends. On the diagonal of a matrix it has all of it.

    Attributes
    ----------
    graph : Graph
        The graph between the groups. Like every `Graph`, it shows no self-loops.
    """

    def __init__(
        self, original: Graph, graph: Graph, group: Int32s, strength: Floats, mass: Floats | None, frame_kind: Any
    ) -> None:
        """The arrays are on the host, with a value for each node. `group` has positions among the graph's nodes."""
        self.graph = graph
        self._original = original
        self._group = group
        self._strength = strength
        self._given_mass = mass
        self._frame_kind = frame_kind

    @property
    @on_its_card
    def groups(self) -> Any:
        """A frame of node and group, in node order. A two-mode graph also has each node's side."""
        data = self._original._data
        ids = {"node": pooling.all_ids(data), "group": self.graph._data.id_column(self._group)}
        return exports.to_frame(self._frame_kind, ids, pooling.side_column(data))

    @property
    @on_its_card
    def nodes(self) -> Any:
        """A frame of group, size, mass and label: the id of its strongest node. A two-mode graph also has its side."""
        ids = {"group": pooling.all_ids(self.graph._data), "label": self._original._data.id_column(self._leaders)}
        values = {"size": self._sizes, "mass": self._group_mass} | pooling.side_column(self.graph._data)
        frame = exports.to_frame(self._frame_kind, ids, values)
        names = ["group", "size", "mass", "label", *list(values)[2:]]
        return frame.select(names) if hasattr(frame, "select") else frame[names]

    @on_its_card
    def error(self) -> float:
        """The mean relative error of the 16 least non-zero eigenvalues of L x = λ M x, measured afresh.

        If the coarse graph has fewer, those count. With none it is NaN, and so it is with a `ConvergenceWarning` if
        float64 cannot resolve them. A directed graph counts in its undirected form.
        """
        fine, coarse = (_undirected(graph) for graph in (self._original, self.graph))
        return quality.eigenvalue_error(fine, self._given_mass, coarse, self._group_mass, self._group)

    @on_its_card
    def communities_kept(self) -> float:
        """The modularity that the Leiden method reaches with whole groups, as a share of that with single nodes.

        It depends on the groups alone. It is NaN for a graph without communities.
        """
        return quality.communities_kept(_undirected(self._original), self._group)

    @on_its_card
    def pool(self, values: Any, how: Pooling = "mean") -> Any:
        """From nodes to groups: the ``"mean"`` by mass, the ``"sum"`` of counts, or the ``"mode"`` of labels.

        `values` has a row for each node, and the result is of its kind. An array, a sparse matrix or a tensor is in
        node order, and a tensor keeps its gradient. A dict or a pandas object goes by id. So does a frame with a
        column ``node``, which becomes ``group``. The mode is the label of the most nodes, and the least of those that
        tie. It passes over missing labels.
        """
        arguments.choice("how", how, get_args(Pooling))
        return pooling.pool(values, how, self._group, self._shares, self._original._data, self.graph._data)

    @on_its_card
    def lift(self, values: Any, how: Lifting = "copy") -> Any:
        """From groups to nodes. It takes what `pool` gives.

        With ``"copy"`` each node gets the value or the label of its group. ``"split"`` shares a total among the nodes
        by mass, as a PageRank or a count needs.
        """
        shares = self._shares if arguments.choice("how", how, get_args(Lifting)) == "split" else None
        return pooling.lift(values, self._group, shares, self._original._data, self.graph._data)

    @on_its_card
    def sparsify(self, **size: Any) -> "Coarsening":
        """The same groups with fewer edges. The keywords are those of `gpucn.sparsify`.

        Each row of `to_scipy` keeps its sum, if it keeps an entry. Of a two-mode graph, the first side's do.
        """
        from gpucn.sparsification.balanced import sparsify

        data, before = self.graph._data, self.graph._edges.to("cpu")
        thin, loops = with_row_sums(sparsify(self.graph, **size)._edges.to("cpu"), before, self._loops, data.copies)
        between = made_of(data.nodes, thin.to(self.graph.device), data.copies, as_lengths=self.graph.distances)
        graph = Graph._holding(replace(between, loops=loops))
        return Coarsening(self._original, graph, self._group, self._strength, self._given_mass, self._frame_kind)

    @on_its_card
    def to_frame(self) -> Any:
        """A frame of source, target and weight, with each edge and each self-loop once."""
        data = self._with_loops()
        return exports.to_frame(self._frame_kind, data.end_columns(), {"weight": data.as_given().weights()}, data.kind)

    @on_its_card
    def to_scipy(self) -> Any:
        """The float64 `scipy.sparse.csr_array`, whose rows add up to the groups' strengths."""
        diagonal = self._loops * (1 if self.graph.directed else 2)
        if self.graph.distances:
            diagonal = np.divide(1, diagonal, out=diagonal, where=diagonal > 0)
        count, at = len(diagonal), np.flatnonzero(diagonal).astype(np.int32)
        return self.graph.to_scipy() + sp.csr_array((diagonal[at], (at, at)), shape=(count, count))

    @on_its_card
    def to_networkx(self) -> Any:
        """A `networkx.Graph` or `DiGraph`, whose nodes have the attributes size, mass and label."""
        graph = Graph._holding(self._with_loops()).to_networkx()
        for group, label, size, mass in zip(graph, self._labels.tolist(), self._sizes.tolist(), self._group_mass):
            graph.nodes[group].update(size=size, mass=float(mass), label=label)
        return graph

    @on_its_card
    def to_pyg(self) -> Any:
        """A PyTorch Geometric ``Data`` on the host: the entries of `to_scipy`, and each group's ``mass``."""
        return exports.to_pyg(self.to_scipy(), mass=self._group_mass)

    @on_its_card
    def write(self, path: exports.File, *, format: str | None = None) -> None:
        """Save the coarse graph as `Graph.write` does.

        A format with attributes of nodes gets size, mass, and the label as ``strongest``: some use "label" for the id.
        """
        exports.write(path, format, self._to_write)

    def _to_write(self, is_matrix: bool, holds_attributes: bool) -> GraphData:
        if is_matrix and self.graph._data.copies.is_single:
            return _as_entries(self.to_scipy(), self.graph.nodes, self.graph.distances)
        if not holds_attributes:
            return self._with_loops()
        fields = {"size": arrow.from_numpy(self._sizes), "mass": arrow.from_numpy(self._group_mass)}
        labels = arrow.from_texts(list(map(str, plain_ids(self._labels))))
        return replace(self._with_loops(), attributes=Attributes(nodes=fields | {"strongest": labels}))

    def __repr__(self) -> str:
        edges = plural(self.graph.n_edges, self.graph._data.copies.noun)
        return f"Coarsening({plural(len(self._group), 'node')} in {plural(self.graph.n_nodes, 'group')}, {edges})"

    def __getstate__(self) -> dict[str, Any]:
        state = {"original": self._original, "graph": self.graph, "loops": self._loops, "group": self._group}
        state |= {"strength": self._strength, "mass": self._given_mass}
        return state | {"frame_kind": getattr(self._frame_kind, "value", self._frame_kind), "version": pickles.VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = pickles.upgraded(state)
        kind = "pandas" if state["frame_kind"] == "cudf" and state["graph"].device == "cpu" else state["frame_kind"]
        graph = Graph._holding(replace(state["graph"]._data, loops=state["loops"]))
        Coarsening.__init__(self, state["original"], graph, state["group"], state["strength"], state["mass"], kind)

    def to(self, device: Any) -> "Coarsening":
        """The same, with its graphs on "cpu" or "gpu"."""
        kind = "pandas" if device == "cpu" and self.graph.device == "gpu" else self._frame_kind
        graphs = self._original.to(device), self.graph.to(device)
        return Coarsening(*graphs, self._group, self._strength, self._given_mass, kind)

    def _card(self) -> int | None:
        return self.graph._card()

    @property
    def _loops(self) -> Floats:
        assert self.graph._data.loops is not None
        return self.graph._data.loops

    @cached_property
    def _shares(self) -> Floats:
        """Each node's, of its group's mass. A group without any is shared evenly."""
        total = self._group_mass[self._group]
        return np.divide(self._mass, total, out=1 / self._sizes[self._group], where=total > 0)

    @property
    def _mass(self) -> Floats:
        return self._strength if self._given_mass is None else self._given_mass

    @cached_property
    def _sizes(self) -> Array:
        return np.bincount(self._group)

    @cached_property
    def _group_mass(self) -> Floats:
        return np.bincount(self._group, self._mass).astype(np.float64)

    @cached_property
    def _leaders(self) -> Int32s:
        return strongest_nodes(self._group, self._strength)

    @property
    def _labels(self) -> Array:
        return self._original.nodes[self._leaders]

    def _with_loops(self) -> GraphData:
        """On the host. Only writers and conversions can take these edges, since some have two equal ends."""
        data = self.graph._data.to("cpu")
        edges, at = data.edges, np.flatnonzero(self._loops).astype(np.int32)
        u, v = np.r_[edges.u, at], np.r_[edges.v, data.copies.as_target(at)]
        order = np.lexsort((v, u))
        edges = Edges(edges.n, u[order], v[order], np.r_[edges.weights(), self._loops[at]][order])
        return made_of(data.nodes, edges, data.copies, as_lengths=data.lengths is not None)


def strongest_nodes(group: Array, strength: Array) -> Int32s:
    """The node of the highest strength in each group, or the first of those."""
    order = np.lexsort((-strength, group))
    return order[np.unique(group[order], return_index=True)[1]].astype(np.int32)


def with_row_sums(thin: Edges, before: Edges, loops: Floats, copies: Copies) -> tuple[Edges, Floats]:
    """The thinned edges and the loops, changed so that each row has the sum that it had before."""
    wanted, found, w = before.strengths(), thin.strengths(), thin.weights()
    if not copies.is_single:  # a loop would be an arc that was never there
        return thin.with_weights(w * (wanted[thin.u] / found[thin.u])), loops
    wanted = wanted + 2 * loops
    room = np.minimum(np.divide(wanted, found, out=np.ones(thin.n), where=found > 0), 1)
    thin = thin.with_weights(w * np.minimum(room[thin.u], room[thin.v]))
    rest = (wanted - thin.strengths()) / 2
    return thin, np.where(rest > ROUNDING * wanted, rest, 0)


def _undirected(graph: Graph) -> Edges:
    return undirected_form(graph._edges.to("cpu"), graph._data.copies)


def _as_entries(matrix: Any, ids: Array, has_lengths: bool) -> GraphData:
    """A symmetric matrix as the entries that a format for matrices writes one by one."""
    entries, n = matrix.tocoo(), matrix.shape[0]
    edges = Edges(2 * n, entries.row.astype(np.int32), (entries.col + n).astype(np.int32), entries.data)
    return GraphData(ids, edges, Copies((0, n)), entries.data if has_lengths else None)
