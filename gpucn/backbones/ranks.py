"""The rank of an edge among those of each of its ends."""

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import put, take, where
from gpucn.base.errors import InputError, option, plural
from gpucn.calls.inputs import GraphInput
from gpucn.core import Edges, Floats, Int32s
from gpucn.core.weights import weights_differ
from gpucn.links.metrics import metric_on, pair_keys_by
from gpucn.model.cleaning.edges import undirected_form
from gpucn.model.copies import PLAIN, Copies


def usual_metric(edges: Edges) -> str:
    """Equal weights rank nothing."""
    return "weight" if weights_differ(edges) else "jaccard"


def closeness(edges: Edges, metric: str, copies: Copies = PLAIN) -> Floats:
    """Keys that order the edges by "weight", or by an overlap metric. An arc takes its undirected edge's."""
    if metric == "weight":
        return edges.weights()
    undirected = undirected_form(edges, copies, "max")
    return pair_keys_by(metric_on(undirected, metric), undirected, *copies.own_ends(edges))


def ranks_at_ends(edges: Edges, entry_keys: Floats, *, break_ties: bool = False) -> tuple[Int32s, Int32s]:
    """For each edge, 1 plus the number of better edges at u, and the same at v.

    With `break_ties`, an equal edge is better if its neighbour comes first in node order.
    """
    csr = edges.csr
    m = len(edges)
    ranks = edges.xp.empty(2 * m, "int32")
    _put_by_end(edges.backend.rank_in_rows(csr, entry_keys, break_ties), csr.indices, csr.edge_of, edges.v, m, ranks)
    return ranks[:m], ranks[m:]


def best_rank(edges: Edges, metric: str, copies: Copies, *, break_ties: bool = False) -> Int32s:
    """The better of each edge's two ranks by `closeness`."""
    keys = edges.per_entry(closeness(edges, metric, copies))
    return edges.xp.minimum(*ranks_at_ends(edges, keys, break_ties=break_ties))


def refuse_unknown_signs(graph_input: GraphInput) -> None:
    """For a ranking by weight."""
    if graph_input.copies.signed or graph_input.data.has_low_scores or not graph_input.edges.weighted:
        return
    if negative := graph_input.run(lambda edges: int(edges.xp.count_nonzero(edges.weights() < 0)), pace=0):
        raise InputError(
            f"the graph has {plural(negative, 'negative weight')}, which could be strong ties or weak ones; "
            f"{option('signed', True)} ranks by magnitude and keeps the signs, "
            f"and {option('signed', False)} ranks them last"
        )


@formula()
def _put_by_end(better: int, neighbor: int, edge: int, /, v: Int32s, m: int, ranks: Int32s) -> None:
    put(ranks, edge + where(neighbor == take(v, edge), 0, m), better + 1)
