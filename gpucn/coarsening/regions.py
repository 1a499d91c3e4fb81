"""The groups of a map: few, even in size, and seldom across two communities."""

from typing import NamedTuple

import numpy as np

from gpucn.coarsening.grouping import Grouping
from gpucn.coarsening.merging import EVEN_GROUPS
from gpucn.coarsening.quality import communities_of_groups
from gpucn.comparison.communities import communities
from gpucn.core import Array, Edges, Int32s
from gpucn.structure.contraction import contract
from gpucn.structure.forest import components

ACROSS = 0.1  # of its weight, that an edge between two communities keeps while the regions are found
MOST_COMMUNITIES = 18  # that colours can tell apart
COLOURED_SHARE = 0.8  # of the nodes, that those must hold


class Regions(NamedTuple):
    of_node: Int32s  # or -1 for a node that is left out
    ties: Edges  # between the regions, with summed weights
    community: Array  # of each region
    left_out: int  # components


def find_regions(edges: Edges, group: Int32s | None, count: int, two_mode: bool) -> Regions:
    """At most `count`, for a graph on the host with centred weights. Each is made of whole groups, if those are given.

    Groups that are few enough stay as they are. Otherwise a component is left out unless it would fill a region.
    """
    is_given = group is not None
    group = np.arange(edges.n, dtype=np.int32) if group is None else group
    sizes = np.bincount(group)
    coarse = contract(edges, group, len(sizes)).edges
    total, component = components(coarse)
    is_kept = np.bincount(component, np.bincount(group, edges.degrees()), total) > 0
    if np.count_nonzero(is_kept[component]) > count:
        is_kept &= _large_enough(np.bincount(component, sizes) * is_kept, count // (1 + two_mode))
    elif is_given and len(sizes) <= count:
        is_kept[:] = True
    place = _places(is_kept[component])
    of_node = place[group]
    if (kept := int(is_kept[component].sum())) > count:
        coarse = _on_kept(coarse, place)
        community = communities_of_groups(*_kept_part(edges, of_node))
        apart = coarse.weights() * np.where(_divides(coarse, community, sizes[place >= 0], count), ACROSS, 1)
        grouping = Grouping(coarse.with_weights(apart), sizes[place >= 0].astype(np.float64), seed=0)
        of_node = np.where(of_node < 0, of_node, grouping.groups(count, two_mode, EVEN_GROUPS)[of_node])
    shown, region = _kept_part(edges, of_node)
    ties = contract(shown, region, min(kept, count)).edges
    return Regions(of_node, ties, _few_communities(shown, region, ties), total - int(is_kept.sum()))


def _divides(edges: Edges, community: Array, sizes: Array, count: int) -> Array:
    """Whether each edge runs between two communities that would each fill half a region."""
    is_large = (2 * count * np.bincount(community, sizes) >= sizes.sum())[community]
    return (community[edges.u] != community[edges.v]) & is_large[edges.u] & is_large[edges.v]


def _few_communities(edges: Edges, region: Int32s, ties: Edges) -> Array:
    """The community of each region. Where those are too many to tell apart, it is a community of communities."""
    community = communities_of_groups(edges, region).astype(np.int32)
    sizes = np.sort(np.bincount(community[region]))
    if sizes[-MOST_COMMUNITIES:].sum() >= COLOURED_SHARE * len(region):
        return community
    return communities(contract(ties, community, len(sizes)).edges)[community]


def _large_enough(sizes: Array, count: int) -> Array:
    """Whether each component has a share 1/`count` of the nodes in it and in all larger ones."""
    order = np.argsort(-sizes, kind="stable")
    is_large = np.empty(len(sizes), bool)
    is_large[order] = sizes[order] * count >= np.cumsum(sizes[order])
    return is_large


def _places(is_kept: Array) -> Int32s:
    return np.where(is_kept, np.cumsum(is_kept) - 1, -1).astype(np.int32)


def _on_kept(edges: Edges, place: Int32s) -> Edges:
    """The components whose nodes have a `place`."""
    kept = edges.masked(place[edges.u] >= 0)
    return Edges(int(place.max(initial=-1)) + 1, place[kept.u], place[kept.v], kept.w)


def _kept_part(edges: Edges, of_node: Int32s) -> tuple[Edges, Int32s]:
    return _on_kept(edges, _places(of_node >= 0)), of_node[of_node >= 0]
