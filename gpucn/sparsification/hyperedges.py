"""`sparsify_hypergraph`: keep and reweight whole hyperedges, so that the expansion's spectrum changes little."""

from typing import Any

import numpy as np

from gpucn.backends import devices
from gpucn.base import arguments
from gpucn.base.choices import Device
from gpucn.base.errors import check_count, option
from gpucn.core import Array, array_module, backend_of, to_host
from gpucn.core.edges import sum_by
from gpucn.core.incidence import Incidence
from gpucn.core.partitions import local
from gpucn.core.segments import expand_segments, first_of_run
from gpucn.core.weights import centred, scaled_weights
from gpucn.hypergraph import Hypergraph, as_hypergraph
from gpucn.model.residence import on_its_card
from gpucn.sampling import schemes
from gpucn.sampling.inclusion import probabilities
from gpucn.sampling.streams import Rng, edge_bits, seed_from, step_key
from gpucn.sparsification.size import Size, one_size
from gpucn.structure.detours import common_neighbor_bound
from gpucn.structure.forest import priority_of


@on_its_card
def sparsify_hypergraph(
    hypergraph: Any,
    *,
    keep: float | None = None,
    draws: int | None = None,
    epsilon: float | None = None,
    delta: float = 0.01,
    rng: Rng = None,
    device: Device = "auto",
) -> Hypergraph:
    """Keep a few of the hyperedges, reweighted so that the clique expansion keeps its spectrum.

    Repeats are merged first. Hyperedges of fewer than two nodes add nothing to the expansion and are
    left out. The result keeps every node, and its expected expansion is exactly the original's.

    Parameters
    ----------
    hypergraph
        A `Hypergraph`, what one is built from, or a path.
    keep, draws, epsilon
        The size, by exactly one of: an exact share of the distinct hyperedges with two or more nodes,
        a number of independent draws, or the spectral error to guarantee.
    delta
        The chance that the guarantee fails.
    rng
        A seed or a NumPy generator.

    Notes
    -----
    Each pair of the expansion has the weighted common-neighbour bound on its leverage. A hyperedge
    scores the sum of its pairs' bounds, each times its share of that pair's weight.

    Examples
    --------
    >>> from itertools import combinations
    >>> sparsify_hypergraph(combinations(range(10), 3), keep=0.25, rng=0)
    Hypergraph(10 nodes, 30 hyperedges)
    """
    size = one_size(keep=keep, draws=draws, epsilon=epsilon)
    delta = arguments.fraction("delta", delta)
    seed = seed_from(rng)
    hypergraph = as_hypergraph(hypergraph)
    distinct = hypergraph._expandable(device)
    sample = devices.run(device, lambda incidence: _sample(incidence, size, delta, seed), distinct)
    kept, factors = to_host(sample.positions), to_host(sample.factors)
    data = hypergraph._data
    incidence = distinct.subset(kept, scaled_weights(distinct.w[kept], factors))
    return Hypergraph._of(data._replace(incidence=incidence, names=data.names[hypergraph._distinct[1][kept]]))


def _sample(incidence: Incidence, size: Size, delta: float, seed: int) -> schemes.Sample:
    xp = array_module(incidence.w)
    count = len(incidence.w)
    budget = round(size.value * count) if size.name == "keep" else None
    if not count or budget == count:
        return schemes.Sample(xp.arange(count), xp.ones(count))
    edges, _, edge_of, hyperedge_of = incidence.expand()
    shares = incidence.w.take(hyperedge_of) / edges.weights().take(edge_of)
    bounds = local(common_neighbor_bound(centred(edges))).take(edge_of)
    scores = sum_by(count, hyperedge_of.astype("int32"), shares * bounds)
    key = step_key(seed, "hyperedges")
    if budget is not None:
        order = _by_weakest_member(incidence, edges.strengths(), key)
        start = np.random.default_rng(key).random()
        sample = schemes.systematically(local(probabilities(scores, budget)), order, budget, start)
        check_count(int(xp.count_nonzero(first_of_run(sample.positions))), budget, "hyperedges")
        return sample
    if size.name == "draws":
        return local(schemes.by_draws(scores, key, draws=size.value))
    sample = local(
        schemes.by_draws(scores, key, draws=schemes.oversampling(edges.n, size.value, delta) * float(scores.sum()))
    )
    instead = f"{option('keep')} gives fewer, and {option('spectral_error()')} measures the result"
    schemes.note_if_nearly_all(len(sample.positions), count, size.value, "hyperedges", instead)
    return sample


def _by_weakest_member(incidence: Incidence, strength: Array, key: int) -> Array:
    """The hyperedges grouped by their member of least strength, which has the most to lose, then at random."""
    xp, count = array_module(strength), len(incidence.w)
    hyperedge = expand_segments(incidence.sizes)[0].astype("int32")
    weakness = 2**31 - 1 - priority_of(strength.take(incidence.members))
    # Each membership is an edge from its hyperedge to one extra node, so a hyperedge's best edge is its weakest member.
    extra, own = xp.full(len(hyperedge), count, "int32"), xp.arange(count + 1, dtype="int32")
    best = backend_of(strength).best_edges(count + 1, hyperedge, extra, weakness, own)
    weakest = incidence.members.take(best[:count])
    shuffle = edge_bits(key, weakest, xp.arange(count)) >> np.uint64(32)
    return xp.argsort(weakest.astype("int64") << 32 | shuffle.view("int64"), kind="stable")
