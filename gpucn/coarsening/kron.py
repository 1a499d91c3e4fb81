"""`kron_reduce`: the graph on chosen nodes that has the original's effective resistances among them.

For the terminals T and the other nodes I, its Laplacian is the Schur complement L_TT - L_TI L_II⁻¹ L_IT. So two
terminals get their own edge, plus the current that flows between them through I.
"""

from typing import Any, Unpack

import numpy as np
import scipy.sparse as sp

from gpucn.backends.start_up import SAMPLING
from gpucn.base import progress
from gpucn.base.errors import InputError, log, option
from gpucn.calls.inputs import GraphInput, GraphOptions
from gpucn.calls.node_values import named_nodes
from gpucn.core import Array, Edges, Int32s, footprints, move, to_host
from gpucn.core.memory import check_room
from gpucn.core.weights import centring_scale, require_positive
from gpucn.graph import Graph
from gpucn.model.graph_data import made_of
from gpucn.model.matrices import to_sparse
from gpucn.model.residence import on_its_card
from gpucn.spectral.elimination import eliminate
from gpucn.spectral.exact import SMALL_NODES, elimination_order, link_limit
from gpucn.spectral.solver import Laplacian, warn_unless_converged
from gpucn.structure.contraction import contract
from gpucn.structure.forest import components
from gpucn.structure.locality import renumbered

BLOCK = 16  # terminals solved for together
TOLERANCE = 1e-7  # of a solve, where no cut is weak. The resistances come out about as accurate.
WEAK_CUT = 1e-2  # below this conductance the tolerance falls with it
LEAST_TOLERANCE = 1e-13  # float64 reaches no lower
WORK_PER_SOLVE = 200  # steps of an elimination that take as long as such a solve, for each edge
BYTES_PER_EDGE = 130  # of the result, while it is being made
FEWER_TERMINALS = "give fewer terminals"


@on_its_card
def kron_reduce(graph: Any, terminals: Any, **options: Unpack[GraphOptions]) -> Graph:
    """Eliminate all nodes but the terminals, and keep the effective resistance between every two of those.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. It must be undirected, with positive weights.
    terminals
        The ids of the nodes to keep, or a file with one on each line.

    Returns
    -------
    Graph
        On the terminals' own ids, in the order given. It joins every two that a path through other nodes connects, so
        it is often complete: `sparsify` thins it. A component without a terminal drops out.

    Notes
    -----
    Small graphs and roads are reduced exactly. Others take a solve for each terminal, and their resistances
    are right to about six digits. Ties that are too weak to show at that precision are left out.

    Examples
    --------
    >>> kron_reduce([("a", "b"), ("b", "c")], ["c", "a"]).to_frame().values.tolist()
    [['c', 'a', 0.5]]
    """
    graph_input = GraphInput(graph, **options)
    data = graph_input.data
    require_positive(data.edges, data.nodes)
    kept = named_nodes("terminals", terminals, data)
    if not len(kept):
        raise InputError(f"{option('terminals')} names no node")
    reduced = graph_input.run(
        lambda edges: _reduced(edges, kept), pace=SAMPLING / 4 * len(kept), needs=footprints.ELIMINATING
    )
    reduced = reduced.to(graph_input.results.home)
    return Graph._holding(made_of(data.distinct_ids()[kept], reduced, as_lengths=data.lengths is not None))


def _reduced(edges: Edges, terminals: Array) -> Edges:
    """On the host, over the `terminals` in their order."""
    scale = centring_scale(edges)
    others = edges.n - len(terminals)
    graph = renumbered(edges.to("cpu").scaled(scale), _terminals_last(edges.n, terminals))
    matrix = to_sparse(graph)
    border = matrix[others:, :others]
    inside = graph.masked(graph.v < others)
    inside = Edges(others, inside.u, inside.v)
    touches = _touched_components(border, inside)
    joined = int(min((touches.sum(axis=0) ** 2).sum(), len(terminals) ** 2)) // 2
    check_room(BYTES_PER_EDGE * joined, f"up to {joined:,} edges between the terminals", FEWER_TERMINALS)

    weights = matrix[others:, others:]
    if border.nnz:
        through = _by_elimination(graph, inside)
        if through is None:
            through = (touches @ touches.T > 0).multiply(_by_solves(graph.to(edges.device), border))
        elif edges.device != "cpu":
            log.info("an exact elimination has no GPU form, so it ran on the host")
        weights = weights + through
    upper = sp.triu(weights, 1, format="csr").sorted_indices().tocoo()
    w = upper.data / scale
    return Edges(len(terminals), upper.row.astype(np.int32), upper.col.astype(np.int32), w).masked(w > 0)


def _terminals_last(n: int, terminals: Array) -> Int32s:
    is_other = np.ones(n, bool)
    is_other[terminals] = False
    numbers = np.cumsum(is_other, dtype=np.int32) - 1
    numbers[terminals] = np.arange(n - len(terminals), n)
    return numbers


def _touched_components(border: Any, inside: Edges) -> Any:
    """A matrix with a 1 where a terminal has an edge into a component of the other nodes."""
    count, component = components(inside)
    entries = border.tocoo()
    times = sp.csr_array((np.ones(border.nnz), (entries.row, component[entries.col])), shape=(border.shape[0], count))
    return times.sign()


def _by_elimination(graph: Edges, inside: Edges) -> Any:
    """The weights through the other nodes, or None if they would cost too much this way.

    An eliminated node with the total weight W joins each two of its links by the product of their weights over W.
    """
    others, most_links = inside.n, link_limit(graph)
    if (position := elimination_order(inside, most_links)) is None:
        return None
    ordered = renumbered(graph, np.r_[position, others : graph.n].astype(np.int32))
    ordered = ordered.masked(ordered.u < others)
    most_work = np.inf if others <= SMALL_NODES else WORK_PER_SOLVE * len(graph) * (graph.n - others)
    if (found := eliminate(graph.n, others, ordered.u, ordered.v, ordered.weights(), most_links, most_work)) is None:
        return None
    links = sp.csr_array((found.weights, found.links, found.starts), shape=(others, graph.n))[:, others:]
    shares = links.copy()
    shares.data /= np.repeat(found.totals, np.diff(links.indptr))
    return links.T @ shares


def _by_solves(graph: Edges, border: Any) -> Array:
    """The same by a solve for each terminal. All terminals become one node, the ground."""
    count, ground = border.shape
    check_room(24 * count**2, f"the solves for {count:,} terminals", FEWER_TERMINALS)
    merged = graph.xp.minimum(graph.xp.arange(graph.n, dtype="int32"), ground)
    laplacian = Laplacian(contract(graph, merged, ground + 1).edges)
    tolerance = max(TOLERANCE * min(1, Laplacian(graph).conductance / WEAK_CUT), LEAST_TOLERANCE)
    through = np.empty((count, count))
    for start in progress.track("Solving", range(0, count, BLOCK)):
        rows = border[start : start + BLOCK]
        width = rows.shape[0]
        currents = np.zeros((ground + 1, 1 << (width - 1).bit_length()))
        currents[:ground, :width] = rows.T.toarray()
        currents[ground, :width] = -rows.sum(axis=1)
        x = to_host(laplacian.solve(move(currents, graph.device), tolerance))
        through[:, start : start + BLOCK] = border @ (x[:ground, :width] - x[ground, :width])
    warn_unless_converged("the reduction", laplacian)
    return np.maximum(through + through.T, 0) / 2
