"""How much of a graph some of its edges hold."""

from typing import NamedTuple

import numpy as np

from gpucn.core import Edges, to_host
from gpucn.model.copies import Copies


class Shares(NamedTuple):
    edges: float
    weight: float  # the original magnitude of the edges that stay
    nodes: float  # of those that had an edge

    def described(self, has_lengths: bool) -> str:
        noun = "total length" if has_lengths else "weight"
        return f"{percent(self.weight)} of the {noun} and {percent(self.nodes)} of the nodes"


def shares_kept(original: Edges, small: Edges, copies: Copies) -> Shares:
    """For two graphs over the same nodes. Where there was nothing, all of it is kept."""
    if not len(original):
        return Shares(1.0, 1.0, 1.0)
    stays = np.isin(to_host(original.keys()), to_host(small.keys()), assume_unique=True)
    w = abs(to_host(original.weights()))
    w = w / w.max() if w.any() else np.ones(len(w))  # the sum must not overflow
    before, after = (to_host(copies.is_linked(edges)) for edges in (original, small))
    return Shares(float(stays.mean()), float(w[stays].sum() / w.sum()), float(after[before].mean()))


def percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"
