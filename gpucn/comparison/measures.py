"""The rows of `compare`. Each is a function of the original and the small graph, which share their nodes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpucn.comparison import communities, hops
from gpucn.comparison.profiles import Profile
from gpucn.core import Array, Floats
from gpucn.core.weights import weights_differ

TOP_NODES = 100
TIE = 1e-9  # two PageRanks this close, as a share, are equal
HEAVY_SHARE = 0.01


class Measure(NamedTuple):
    of: Callable[[Profile, Profile], float]
    perfect: float | None  # what an equal copy gets; None for a count, where that is the original's own
    meaning: str


class Estimate(float):
    """The mean of random runs, with its standard error."""

    error: float

    @classmethod
    def of(cls, runs: Floats, over: float = 1.0) -> "Estimate":
        """The mean of the `runs`, divided by `over`."""
        estimate = cls(runs.mean() / over)
        estimate.error = float(runs.std(ddof=1) / math.sqrt(len(runs)) / over) if len(runs) > 1 else 0.0
        return estimate


def _low_eigenvalues(original: Profile, small: Profile) -> float:
    """An eigenvalue that the small graph lacks counts as 0."""
    before = original.low_eigenvalues
    after = np.pad(small.low_eigenvalues, (0, len(before)))[: len(before)]
    return _median_error(before, after)


def _median_error(before: Floats, after: Floats) -> float:
    return float(np.median(abs(after / before - 1))) if len(before) else 0.0


def _spearman(before: Array, after: Array) -> float:
    """Equal rankings give 1. Otherwise it is NaN if one of them ties all the nodes."""
    a, b = (pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2 for values in (before, after))
    if np.array_equal(a, b):
        return 1.0
    return float((a * b).sum() / math.sqrt((a * a).sum() * (b * b).sum())) if a.any() and b.any() else math.nan


def _pagerank(original: Profile, small: Profile) -> float:
    """A node that ties with the original's last is in its top. Ties in the small graph share the places left."""
    if not original.edges.n:
        return 1.0
    count = min(TOP_NODES, math.ceil(original.undirected.n / 2))
    before, after = original.pagerank, small.pagerank
    was_top = before >= np.sort(before)[-count] * (1 - TIE)
    last = np.sort(after)[-count]
    is_above = after > last * (1 + TIE)
    is_tied = ~is_above & (after >= last * (1 - TIE))
    return float(was_top[is_above].sum() + (count - is_above.sum()) * was_top[is_tied].mean()) / count


def _hop_stretch(original: Profile, small: Profile) -> float:
    return _stretch(original, original.hop_counts, small.hops_from(original.sources)) if len(original.edges) else 1.0


def _length_stretch(original: Profile, small: Profile) -> float:
    if not len(original.edges):
        return 1.0
    return _stretch(original, original.route_lengths, small.lengths_from(original.sources))


def _stretch(original: Profile, before: Array, after: Array) -> float:
    is_whole = len(original.sources) < hops.MOST_SOURCES  # every source was taken, so nothing is random
    shares = hops.stretch_shares(before, after)
    return math.nan if not len(shares) else float(shares.mean()) if is_whole else Estimate.of(shares)


def _heavy_edges(original: Profile, small: Profile) -> float:
    """An edge that ties with the last of the heaviest is one of them."""
    w = original.layers.weights()
    is_heavy = w >= np.sort(w)[-math.ceil(HEAVY_SHARE * len(w))]
    return float(np.isin(original.layers.keys()[is_heavy], small.layers.keys(), assume_unique=True).mean())


def _communities(original: Profile, small: Profile) -> float:
    own, found = original.modularities, small.modularities
    return Estimate.of(found, own.mean()) if own.mean() > 0 else _ratio(own.mean(), found.mean())


def _community_agreement(original: Profile, small: Profile) -> float:
    """Runs with the same seed are paired, so that an equal copy gets 1. The original's isolated nodes do not count."""
    is_linked = original.undirected.degrees() > 0
    pairs = zip(original.communities, small.communities)
    return Estimate.of(np.array([communities.adjusted_rand_index(a[is_linked], b[is_linked]) for a, b in pairs]))


def _cuts_by_size(original: Profile, small: Profile) -> float:
    before, after = original.cuts(small)
    if not len(before):
        return 0.0
    return float(np.quantile(abs(after / before - 1), 0.5, method="inverted_cdf", weights=original.sizes_of_cuts))


def _spreading(original: Profile, small: Profile) -> float:
    if not len(original.edges):
        return 1.0
    rate, before = original.outbreak
    return Estimate.of(small.outbreak_sizes(rate), before.mean())


def _ratio(before: float, after: float) -> float:
    """Equal values give 1, even if both are 0. Otherwise it is NaN where there was nothing to keep."""
    return 1.0 if after == before else after / before if before > 0 else math.nan


def _ranking(values: Callable[[Profile], Array], what: str) -> Measure:
    return Measure(lambda a, b: _spearman(values(a), values(b)), 1, f"rank correlation of the nodes' {what}")


MEASURES = {
    "edges": Measure(lambda _, small: len(small.edges), None, "number of edges"),
    "components": Measure(lambda _, small: small.components, None, "connected pieces, lone nodes included"),
    "isolated_nodes": Measure(
        lambda _, small: int((small.undirected.degrees() == 0).sum()), None, "nodes with no edge"
    ),
    "nodes_kept": Measure(lambda _, b: b.shares.nodes, 1, "share of the nodes with edges that keep one"),
    "weight_kept": Measure(lambda _, b: b.shares.weight, 1, "share of the original weight on the edges that stay"),
    "spectral_error": Measure(Profile.spectral_error, 0, "bounds the relative error of every cut and eigenvalue"),
    "low_eigenvalues": Measure(_low_eigenvalues, 0, "median error of the 16 lowest normalised eigenvalues"),
    "cuts": Measure(
        lambda a, b: _median_error(*a.cuts(b)), 0, "median error of the cuts around the original's clusters"
    ),
    "strengths": _ranking(lambda graph: graph.edges.strengths(), "total weights"),
    "degrees": _ranking(lambda graph: graph.edges.degrees(), "degrees"),
    "pagerank": Measure(_pagerank, 1, "share of the top 100 nodes by PageRank that stay there"),
    "hop_stretch": Measure(_hop_stretch, 1, "mean ratio of hop distances, where a path remains"),
    "length_stretch": Measure(_length_stretch, 1, "mean ratio of route lengths, where a route remains"),
    "clustering": Measure(lambda a, b: _ratio(a.mean_clustering, b.mean_clustering), 1, "mean clustering, as a ratio"),
    "heavy_edges": Measure(_heavy_edges, 1, "share of the heaviest 1% of the edges that stay"),
    "communities": Measure(_communities, 1, "modularity of its communities on the original, as a ratio"),
    "community_agreement": Measure(_community_agreement, 1, "adjusted Rand index of the nodes' communities"),
    "cuts_by_size": Measure(_cuts_by_size, 0, "the same as cuts, with clusters weighted by their size"),
    "spreading": Measure(_spreading, 1, "size of an epidemic near its threshold, as a ratio"),
}


# The rows that stand in place of a row of `MEASURES`.
_DIRECTED = {
    "edges": {"edges": MEASURES["edges"]._replace(meaning="number of arcs")},
    "components": {
        "components": MEASURES["components"],
        "strong_components": Measure(
            lambda _, small: small.strong_components, None, "pieces whose nodes all reach each other"
        ),
    },
    "strengths": {
        "out_strengths": _ranking(lambda graph: graph.totals(0, weighted=True), "weights sent"),
        "in_strengths": _ranking(lambda graph: graph.totals(1, weighted=True), "weights received"),
    },
    "degrees": {
        "out_degrees": _ranking(lambda graph: graph.totals(0, weighted=False), "arcs out"),
        "in_degrees": _ranking(lambda graph: graph.totals(1, weighted=False), "arcs in"),
        "reciprocity": Measure(lambda _, small: small.reciprocity, None, "share of the arcs that have a reverse"),
    },
}
_SIGNED = {
    "positive_strengths": _ranking(lambda graph: graph.strengths_of_sign(1), "positive weights"),
    "negative_strengths": _ranking(lambda graph: graph.strengths_of_sign(-1), "negative weights"),
}


def measures_for(original: Profile, has_lengths: bool) -> dict[str, Measure]:
    """The rows for this kind of graph, in their order."""
    copies = original.copies
    applies = {"heavy_edges": weights_differ(original.edges), "length_stretch": has_lengths}
    rows: dict[str, Measure] = {}
    for name, measure in MEASURES.items():
        if not applies.get(name, True):
            continue
        rows |= _DIRECTED[name] if copies.directed and name in _DIRECTED else {name: measure}
        if copies.signed and name == "strengths":
            rows |= _SIGNED
    return rows
