"""`Hypergraph` and `read_hypergraph`."""

import os
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np

from gpucn.backends import devices
from gpucn.base import progress
from gpucn.base.choices import Device, HypergraphFormat
from gpucn.base.errors import InputError, plural
from gpucn.core import Array, backend_for
from gpucn.core.incidence import Expansion, Incidence
from gpucn.core.memory import MAX_NODES
from gpucn.graph import Graph
from gpucn.io import sides
from gpucn.io.building import cleaned, reread
from gpucn.io.formats import hypergraph_files
from gpucn.io.options import ReadOptions
from gpucn.io.origin import Origin
from gpucn.io.streams import File, is_stream
from gpucn.model import pickles
from gpucn.model.graph_data import GraphData
from gpucn.model.hyperedges import Hyperedges, from_sets
from gpucn.model.records import Records
from gpucn.model.residence import on_its_card

BYTES_PER_PAIR = 100  # at the peak of an expansion


class Hypergraph:
    """Weighted sets of nodes. It never changes once built.

    Repeated, one-node and empty hyperedges are kept, and a node that repeats within one counts once.
    A function that takes a graph takes a hypergraph as its clique expansion.

    Parameters
    ----------
    hyperedges
        Collections of node ids, or a mapping from names to such collections.
    weights
        One positive weight for each hyperedge. By default, 1.
    nodes
        The ids of all nodes in the order wanted. By default those that appear, in rising order.

    Examples
    --------
    >>> Hypergraph([{0, 1, 2}, {1, 2, 3}]).expand().to_frame()["weight"].tolist()
    [1.0, 1.0, 2.0, 1.0, 1.0]
    """

    _data: Hyperedges

    def __init__(
        self,
        hyperedges: Iterable[Iterable[Hashable]],
        *,
        weights: Iterable[float] | None = None,
        nodes: Iterable[Hashable] | None = None,
    ) -> None:
        self._data = from_sets(hyperedges, weights, nodes)

    @classmethod
    def _of(cls, data: Hyperedges) -> Self:
        hypergraph = cls.__new__(cls)
        hypergraph._data = data
        return hypergraph

    @property
    def nodes(self) -> Array:
        """The node ids in node order."""
        return self._data.nodes.copy()

    @property
    def n_nodes(self) -> int:
        """The number of nodes, those in no hyperedge included."""
        return len(self._data.nodes)

    @property
    def n_hyperedges(self) -> int:
        """The number of hyperedges, repeats included."""
        return len(self._data.incidence.w)

    @property
    def hyperedges(self) -> list[tuple[Any, ...]]:
        """The hyperedges in the order given, each with its ids in node order."""
        return self._data.sets()

    @property
    def weights(self) -> Array:
        """The weight of each hyperedge."""
        return self._data.incidence.w.copy()

    @on_its_card
    def expand(self, *, device: Device = "auto") -> Graph:
        """The clique expansion: a pair weighs the total of the hyperedges that hold it.

        The graph lives on the GPU if `device` is "gpu". A hyperedge of k nodes makes k(k - 1)/2 pairs, and
        an expansion that memory cannot hold is refused.
        """
        edges = self._expansion(device).edges
        return Graph._of(self._data.nodes, edges.to(devices.storage_device(device)))

    def write(self, path: File, *, format: HypergraphFormat | None = None) -> None:
        """Save as HIF (.json, .hif), as a table of hyperedge, node and weight (.csv, .tsv), or as lines (.txt).

        Only HIF holds everything. A warning says what another format loses.
        """
        hypergraph_files.write_hyperedges(path, self._data, format)

    def __getstate__(self) -> dict[str, Any]:
        nodes, incidence, names = self._data
        arrays = {"starts": incidence.starts, "members": incidence.members, "w": incidence.w}
        return {"version": pickles.VERSION, "nodes": nodes, "names": names, **arrays}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = pickles.upgraded(state)
        incidence = Incidence(len(state["nodes"]), state["starts"], state["members"], state["w"])
        self._data = Hyperedges(state["nodes"], incidence, state["names"])

    def __repr__(self) -> str:
        return f"Hypergraph({plural(self.n_nodes, 'node')}, {plural(self.n_hyperedges, 'hyperedge')})"

    def _as_input(self, options: ReadOptions) -> tuple[GraphData, Origin]:
        """Its expansion, or with `bipartite` the two-mode graph of its nodes and its hyperedges."""
        origin = Origin(home=options.device)
        if options.bipartite:
            return reread(cleaned(self._memberships(), ReadOptions()).to(options.device), options), origin
        expansion = self._expansion(options.numbering)
        data = reread(GraphData(self.nodes, expansion.edges), options)
        is_reweighted = options.weight is None or options.distances
        return data, origin._replace(mean_sizes=None if is_reweighted else expansion.mean_sizes)

    def _expansion(self, device: str) -> Expansion:
        return devices.run(device, Incidence.expand, self._expandable(device))

    def _memberships(self) -> Records:
        nodes, incidence, names = self._data
        owner = np.repeat(np.arange(self.n_hyperedges, dtype=np.int32), incidence.sizes)
        return sides.two_mode(nodes, names, incidence.members, owner, incidence.w[owner])

    def _expandable(self, device: str) -> Incidence:
        """The distinct hyperedges that hold a pair, if their pairs fit in the memory of `device`."""
        incidence = self._distinct[0]
        pairs = len(incidence)
        needed = BYTES_PER_PAIR * pairs
        if pairs > MAX_NODES or backend_for(devices.storage_device(device)).available_memory(needed) < needed:
            largest = int(np.argmax(self._data.incidence.sizes))
            raise InputError(
                f"the hyperedges hold {pairs:,} pairs, and expanding them needs about "
                f"{needed / 1e9:,.0f} GB, which is not free. The largest, number {largest} from 0, "
                f"has {self._data.incidence.sizes[largest]:,} nodes; remove or split such hyperedges first"
            )
        return incidence

    @cached_property
    def _distinct(self) -> tuple[Incidence, Array]:
        """Hyperedges of two or more nodes with their repeats merged, and where each first stands."""
        return self._data.distinct()


@progress.job
def read_hypergraph(
    path: File, *, format: HypergraphFormat | None = None, sep: str | None = None, encoding: str | None = None
) -> Hypergraph:
    """Read a hypergraph from a file, which may be compressed.

    Parameters
    ----------
    path
        A path, an open file, or ``"-"`` for standard input.
    format : {"lines", "table", "simplices", "hif"}
        One hyperedge a line; rows of a hyperedge, a node and maybe a weight, under a header such as
        hyperedge,node or paper,author; either file of a
        NAME-nverts and NAME-simplices pair; or the Hypergraph Interchange Format. By default the name
        and the content tell.
    sep
        What separates the nodes of a line. By default a tab, semicolon or comma if there is one, else spaces.
    encoding
        As for `read`.

    Examples
    --------
    >>> import io
    >>> read_hypergraph(io.StringIO("a,b,c\\nc,d\\n")).hyperedges
    [('a', 'b', 'c'), ('c', 'd')]
    """
    return Hypergraph._of(hypergraph_files.read_hyperedges(path, format, sep, encoding))


def as_hypergraph(given: Any) -> Hypergraph:
    """Of a file, of hyperedges, or itself."""
    if isinstance(given, os.PathLike | str) or is_stream(given):
        return read_hypergraph(given)
    return given if isinstance(given, Hypergraph) else Hypergraph(given)
