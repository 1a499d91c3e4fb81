"""Node-link pictures."""

from typing import Any, Unpack

import numpy as np

from gpucn.core import Array, Edges, Floats
from gpucn.inputs import GraphInput, GraphOptions
from gpucn.io.adapters.residence import on_its_card
from gpucn.matching import matched_pair
from gpucn.plot.canvas import ORIGINAL, axes, colours, plain
from gpucn.plot.ink import COVER, Strokes, draw_edges, node_style, strokes
from gpucn.plot.layout import force_layout, given_layout
from gpucn.structure.curvature import exact_curvature

MARGIN = 0.02  # around a drawing, whose longer side is 1
GAP = 0.06  # between two drawings


@on_its_card
def positions(graph: Any, **options: Unpack[GraphOptions]) -> dict[Any, tuple[float, float]]:
    """The layout that the drawings use, as the (x, y) of each node. Pass it as ``pos=`` to share it among pictures."""
    graph_input = GraphInput(graph, **options)
    point = force_layout(graph_input.edges.to("cpu"))
    return {node: (x, y) for node, (x, y) in zip(graph_input.data.distinct_ids().tolist(), point.tolist())}


@on_its_card
def draw(
    graph: Any,
    *,
    name: str | None = None,
    pos: Any = None,
    node_color: Any = None,
    ax: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """One graph. Heavy edges pull harder in the layout and get more ink, and long ones are fainter.

    Parameters
    ----------
    name
        What made the graph, for the title. A method, such as ``"sparsify"`` or ``"disparity"``, brings its colour.
    pos
        The (x, y) of each node: a dict or a pandas frame by id, or an array in node order.
    node_color
        One colour, or a value for each node, given as `pos` is. Floats go on a colour scale, and other
        values that are no colours name groups.
    """
    graph_input = GraphInput(graph, **options)
    edges = graph_input.edges.to("cpu")
    ax = axes(ax, (6.5, 6.5))
    point, dots = _nodes(graph_input, pos, node_color)
    drawn = strokes(edges, point)
    draw_edges(ax, edges, point, drawn, colors=ORIGINAL if name is None else colours([name])[0])
    ax.scatter(*point.T, **dots)
    ax.set_title(_caption(name, edges, drawn))
    return _frame(ax, _extent(point), to_scale=pos is not None)


@on_its_card
def before_after(
    graph: Any,
    small: Any,
    *,
    name: str | None = None,
    pos: Any = None,
    node_color: Any = None,
    ax: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """A graph and its small form side by side, on the layout of the first. The keywords are those of `draw`."""
    graph_input, other = matched_pair(graph, small, options)
    ax = axes(ax, (11, 5.8))
    draw_pair(ax, graph_input, other, name, pos, node_color)
    return ax


def draw_pair(ax: Any, graph_input: GraphInput, other: Edges, name: str | None, pos: Any, node_color: Any) -> None:
    point, dots = _nodes(graph_input, pos, node_color)
    width, height = _extent(point)
    sides = (graph_input.edges.to("cpu"), "Before", ORIGINAL), (other.to("cpu"), name or "After", colours([name])[0])
    for shift, (edges, title, colour) in zip((0, width + GAP), sides):
        shifted = point + np.array([shift, 0])
        drawn = strokes(edges, shifted)
        draw_edges(ax, edges, shifted, drawn, colors=colour)
        ax.scatter(*shifted.T, **dots)
        below = ax.get_xaxis_transform()
        ax.text(shift + width / 2, -0.01, _caption(title, edges, drawn), ha="center", va="top", transform=below)
    ax.set_title("The graph before and after")
    _frame(ax, (2 * width + GAP, height), to_scale=pos is not None)


@on_its_card
def curvature(
    graph: Any,
    *,
    idleness: float = 0.0,
    pos: Any = None,
    node_color: Any = None,
    ax: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """The edges coloured by their Ollivier-Ricci curvature: red between communities, blue inside them.

    `pos` and `node_color` are those of `draw`.
    """
    graph_input = GraphInput(graph, **options)
    edges = graph_input.edges.to("cpu")
    ax = axes(ax, (7.5, 6.5))
    point, dots = _nodes(graph_input, pos, node_color)
    drawn = strokes(edges, point, 3 * COVER)  # the colours are pale
    rising = np.argsort(drawn.edges)
    curvatures = exact_curvature(edges, idleness, drawn.edges[rising])
    order = np.argsort(-curvatures)  # the few bridges go on top
    limit = np.clip(np.abs(curvatures).max(initial=0), 0.1, 1)
    style = {"array": curvatures[order], "cmap": "coolwarm_r", "clim": (-limit, limit)}
    lines = draw_edges(ax, edges, point, Strokes(*(column[rising[order]] for column in drawn)), **style)
    ax.scatter(*point.T, **dots)
    from matplotlib.cm import ScalarMappable

    ax.figure.colorbar(ScalarMappable(lines.norm, lines.cmap), ax=ax, label="Curvature", shrink=0.8, extend="min")
    ax.set_title(_caption("Curvature", edges, drawn))
    return _frame(ax, _extent(point), to_scale=pos is not None)


def _nodes(graph_input: GraphInput, pos: Any, node_color: Any) -> tuple[Floats, dict[str, Any]]:
    """The places of the nodes, and the keywords that draw them."""
    is_by_id = pos is not None or node_color is not None
    ids: Array = graph_input.data.distinct_ids() if is_by_id else graph_input.nodes
    dots = node_style(node_color, ids)
    return force_layout(graph_input.edges.to("cpu")) if pos is None else given_layout(pos, ids), dots


def _extent(point: Floats) -> tuple[float, float]:
    width, height = point.max(axis=0, initial=0.1).tolist()
    return width, height


def _caption(title: str | None, edges: Edges, drawn: Strokes) -> str:
    note = ""
    if len(drawn.edges) < len(edges):
        note = f" ({min(100 * len(drawn.edges) / len(edges), 99):.2g}% of the edges drawn)"
    return f"{plain(title) + ': ' if title else ''}{len(edges):,} edges{note}"


def _frame(ax: Any, extent: tuple[float, float], *, to_scale: bool) -> Any:
    """Our own layout stretches to fill the panel. The caller's may be a map, so it keeps its shape."""
    width, height = extent
    ax.set(xlim=(-MARGIN, width + MARGIN), ylim=(-MARGIN, height + MARGIN), aspect="equal" if to_scale else "auto")
    ax.set_axis_off()
    return ax
