"""The map of a graph: its groups as circles, joined by their heaviest ties."""

from typing import Any, Unpack

import numpy as np

from gpucn.base import arguments
from gpucn.base.errors import UsageError, option, plural
from gpucn.calls.inputs import TAKES_ARCS, GraphInput, GraphOptions
from gpucn.calls.node_values import item_of_each_node
from gpucn.coarsening.regions import Regions, find_regions
from gpucn.coarsening.result import Coarsening, strongest_nodes
from gpucn.core import Array, Edges, Floats, footprints
from gpucn.core.weights import centred
from gpucn.model.cleaning.edges import undirected_form
from gpucn.model.residence import on_its_card
from gpucn.plot import keys
from gpucn.plot.canvas import ORIGINAL, axes, new_figure, require_matplotlib
from gpucn.plot.circles import circle_layout
from gpucn.plot.labels import in_points, write_labels
from gpucn.plot.layout import given_layout, in_unit_square
from gpucn.structure.forest import by_weight, spanning_forest

SIZE = 10.5, 8.6  # inches
MOST_GROUPS = 1000
TIES_PER_GROUP = 2  # the heaviest of each are drawn, and a spanning forest
COVER = 0.24  # the share of the panel that the circles fill
COVER_AT_GIVEN_PLACES = 0.1  # there they cannot move apart
LARGEST_RADIUS = 0.11  # of the side
ACROSS_LENGTH = 1.8  # of a tie between two communities, where one inside has 1
LEAST_WIDTH, MOST_WIDTH = 0.4, 5.0  # points


@on_its_card
def map(
    graph: Any,
    *,
    nodes: int = 100,
    node_color: Any = None,
    pos: Any = None,
    ax: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """A graph of any size as about 100 groups of nodes, joined by their heaviest ties.

    A circle's area is its group's number of nodes, and its label is the id of the strongest. The groups are even in
    size where the communities allow it. The caption says how many small components are left out. Ties have no
    direction, and a signed graph counts by its magnitudes.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts, or a `Coarsening`. Its groups are drawn as they are if they are few enough, and
        are otherwise merged further.
    nodes
        The most groups to show.
    node_color
        A value for each node of the original, as in `draw`, or for each group of a `Coarsening`. A circle gets the mean
        of floats, and the commonest of other values. By default it has the colour of its community.
    pos
        The (x, y) of each node, given in the same way. A circle then lies at the mean of its nodes.
    """
    require_matplotlib()
    if not 2 <= arguments.whole("nodes", nodes) <= MOST_GROUPS:
        raise UsageError(f"{option('nodes', nodes)} must be from 2 to {MOST_GROUPS:,}")
    coarse = graph if isinstance(graph, Coarsening) else None
    graph_input = GraphInput(graph if coarse is None else coarse._original, TAKES_ARCS, **options)
    graph_input.check_signs()
    copies, ids = graph_input.copies, graph_input.data.distinct_ids()
    values = None if keys.is_one_colour(node_color) else _for_each_node("node_color", node_color, ids, coarse)
    places = None if pos is None else given_layout(_for_each_node("pos", pos, ids, coarse), ids)
    edges = centred(undirected_form(copies.magnitudes(graph_input.edges.to("cpu")), copies))
    footprints.COARSENING.check(edges)

    regions = find_regions(edges, None if coarse is None else coarse._group, int(nodes), copies.are_sides)
    shown = np.flatnonzero(regions.of_node >= 0)
    region, strength = regions.of_node[shown], edges.strengths()[shown]
    sizes = np.bincount(region)
    ties = _heaviest(regions.ties)
    ax = axes(ax, SIZE)
    ax.set_title(_caption(regions, ties, len(shown)), size=11)
    ax.set_axis_off()
    if not len(sizes):
        return ax

    if values is not None:
        colouring = keys.colouring(_pooled([values[node] for node in shown], region), keys.title_of(node_color), sizes)
    elif node_color is not None:
        colouring = keys.one_colour(node_color, len(sizes))
    else:
        colouring = _by_community(regions.community, sizes, ids[shown], region, strength)
    radius = np.sqrt(sizes / sizes.sum() * (COVER if places is None else COVER_AT_GIVEN_PLACES) / np.pi)
    radius *= min(1, LARGEST_RADIUS / radius.max())
    if places is None:
        is_across = regions.community[ties.u] != regions.community[ties.v]
        point = circle_layout(ties, np.where(is_across, ACROSS_LENGTH, 1.0), radius)
    else:
        point = in_unit_square(np.column_stack([np.bincount(region, x) / sizes for x in places[shown].T]))
    _draw(ax, ties, point, radius, sizes, colouring)
    leaders = ids[shown[strongest_nodes(region, strength)]].tolist()
    write_labels(ax, point, {at: leaders[at] for at in np.argsort(-sizes, kind="stable").tolist()}, size=7.5)
    return ax


def map_figure(coarse: Coarsening) -> Any:
    """A `Figure` of the map, which needs no display."""
    figure = new_figure(*SIZE)
    map(coarse, ax=figure.subplots())
    return figure


def _for_each_node(name: str, values: Any, ids: Array, coarse: Coarsening | None) -> list[Any]:
    if coarse is not None and hasattr(values, "__len__") and len(values) == coarse.graph.n_nodes < len(ids):
        of_group = item_of_each_node(name, values, coarse.graph.nodes)
        return [of_group[group] for group in coarse._group.tolist()]
    return item_of_each_node(name, values, ids)


def _pooled(values: list[Any], region: Array) -> list[Any]:
    """For each region, the mean of the floats that are known, or else its commonest value."""
    if keys.are_numbers(values):
        numbers = np.array(values)
        is_known = np.isfinite(numbers)
        with np.errstate(invalid="ignore"):
            return (np.bincount(region, np.where(is_known, numbers, 0)) / np.bincount(region, is_known)).tolist()
    _, example, category = np.unique([str(value) for value in values], return_index=True, return_inverse=True)
    pairs, times = np.unique(np.column_stack([region, category]), axis=0, return_counts=True)
    return [values[at] for at in example[pairs[:, 1][strongest_nodes(pairs[:, 0], times)]]]


def _by_community(community: Array, sizes: Array, ids: Array, region: Array, strength: Floats) -> keys.Colouring:
    """The legend names each by its strongest node."""
    leaders = ids[strongest_nodes(community[region], strength)].tolist()
    shares = np.bincount(community, sizes) / sizes.sum()
    found = keys.colouring(community.tolist(), "Community: strongest node,\nand share of the nodes", sizes)
    named = [
        (f"{keys.shortened(leaders[int(text)])} ({_percent(shares[int(text)])})" if text.isdigit() else text, colour)
        for text, colour in found.entries
    ]
    return found._replace(entries=named)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _heaviest(ties: Edges) -> Edges:
    is_drawn = np.zeros(len(ties), bool)
    rank = ties.backend.rank_in_rows(ties.csr, ties.per_entry(ties.weights()), True)
    is_drawn[ties.csr.edge_of[rank < TIES_PER_GROUP]] = True
    is_drawn[spanning_forest(ties, ties.n, by_weight(ties))[0]] = True
    return ties.masked(is_drawn)


def _draw(ax: Any, ties: Edges, point: Floats, radius: Floats, sizes: Array, colouring: keys.Colouring) -> None:
    from matplotlib.collections import LineCollection

    w = ties.weights()
    heaviness = np.sqrt(w / w.max(initial=0)) * (1 if ties.weighted and w.min(initial=1) < w.max(initial=1) else 0.2)
    segments = list(np.stack([point[ties.u], point[ties.v]], axis=1))
    widths = np.maximum(MOST_WIDTH * heaviness, LEAST_WIDTH)
    ax.add_collection(LineCollection(segments, linewidths=widths, colors=ORIGINAL, alpha=0.4))
    dots = ax.scatter(*point.T, edgecolors="white", linewidths=0.8, zorder=3, clip_on=False, **colouring.style())
    low, high = (point - radius[:, None]).min(axis=0) - 0.025, (point + radius[:, None]).max(axis=0) + 0.025
    ax.update_datalim([low, high])
    ax.margins(0)
    ax.set_aspect("equal", adjustable="datalim")
    colouring.explain(ax, dots)
    # A marker's size is in points, and the legend above decides how many of those the panel has.
    points_per_unit = np.ptp(in_points(ax, np.array([[0, 0], [1, 0]]))[:, 0])
    areas = (2 * radius * points_per_unit) ** 2
    dots.set_sizes(areas)
    keys.Sizing(areas, float(areas[0] / sizes[0]), "Nodes in a group").explain(ax)


def _caption(regions: Regions, drawn: Edges, shown: int) -> str:
    ties = regions.ties
    text = f"{plural(shown, 'node')} in {plural(ties.n, 'group')}, each labelled by its strongest node"
    text += f"\nLines: the heaviest ties of each group, {len(drawn):,} of {len(ties):,}"
    if regions.left_out:
        lost = plural(len(regions.of_node) - shown, "node")
        text += f". Left out: {plural(regions.left_out, 'small component')} with {lost}"
    return text
