"""Node-link pictures."""

from typing import Any, Unpack

import numpy as np

from gpucn.calls.inputs import TAKES_ARCS, GraphInput, GraphOptions
from gpucn.calls.matching import matched_pair
from gpucn.core import Edges
from gpucn.model.copies import PLAIN, Copies
from gpucn.model.residence import on_its_card
from gpucn.plot.canvas import ORIGINAL, SIGN_COLOURS, axes, colours, plain, require_matplotlib
from gpucn.plot.ink import COVER, MOST_ARROWS, Strokes, draw_arrows, draw_edges, strokes
from gpucn.plot.labels import write_labels
from gpucn.plot.nodes import DrawnNodes, own_layout
from gpucn.structure.curvature import exact_curvature

MARGIN = 0.02  # around a drawing, whose longer side is 1
GAP = 0.06  # between two drawings
PAIR_COVER = 1.6 * COVER  # of an original
LEAST_SHARE = 0.3  # of that, for a small graph to be seen


@on_its_card
def positions(graph: Any, **options: Unpack[GraphOptions]) -> dict[Any, tuple[float, float]]:
    """The layout that the drawings use, as the (x, y) of each node. Pass it as ``pos=`` to share it among pictures."""
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    point = own_layout(graph_input)
    return {node: (x, y) for node, (x, y) in zip(graph_input.data.distinct_ids().tolist(), point.tolist())}


@on_its_card
def draw(
    graph: Any,
    *,
    name: str | None = None,
    pos: Any = None,
    node_color: Any = None,
    node_size: Any = None,
    labels: Any = None,
    legend: bool = True,
    ax: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """One graph. Heavy edges pull harder in the layout and get more ink, and long ones are fainter.

    A directed graph of up to 600 arcs has arrows. A signed graph is blue where positive, and red where negative.
    Isolated nodes are left out. A graph of over 10,000 nodes is too large to read without `pos`: see `map`.

    Parameters
    ----------
    name
        What made the graph, for the title. A method, such as ``"sparsify"`` or ``"disparity"``, brings its colour.
    pos
        The (x, y) of each node: a dict or a pandas frame by id, or an array in node order.
    node_color
        One colour, or a value for each node, given as `pos` is. Floats go on a colour scale, and other
        values that are no colours name groups.
    node_size
        The area of each node: one number in square points, ``"degree"``, ``"strength"``, or a value for each node.
    labels
        True writes the id of each node where there is room, the strongest first. A number labels that many of the
        strongest, and a dict gives your own text for some nodes. By default a graph of up to 50 nodes is labelled.
    legend
        Explain the colours and the sizes.
    """
    require_matplotlib()
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    edges, copies = graph_input.edges.to("cpu"), graph_input.copies
    nodes = DrawnNodes(graph_input, pos, node_color, node_size)
    texts = nodes.texts(labels)
    ax = axes(ax, (7.8 if legend and nodes.has_keys else 6.5, 6.5))
    drawn = draw_graph(ax, edges, copies, nodes, ORIGINAL if name is None else colours([name])[0])
    ax.set_title("\n".join([caption(name, edges, drawn, copies), *nodes.notes()]), pad=14 if texts else None)
    frame(ax, nodes.extent, to_scale=pos is not None)
    if legend:
        nodes.explain(ax)
    write_labels(ax, nodes.point, texts, above=np.sqrt(nodes.sizes.areas) / 2)
    return ax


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
    """The small graph gets ink by its share of the edges. By its new weights it would look as dense as the original."""
    nodes, original = DrawnNodes(graph_input, pos, node_color), graph_input.edges.to("cpu")
    width, height = nodes.extent
    sides = (original, "Before", ORIGINAL), (other.to("cpu"), name or "After", colours([name])[0])
    for shift, (edges, title, colour) in zip((0, width + GAP), sides):
        share = min(1, max(len(edges) / max(len(original), 1), LEAST_SHARE))
        drawn = draw_graph(ax, edges, graph_input.copies, nodes, colour, shift, PAIR_COVER * share)
        text = caption(title, edges, drawn, graph_input.copies)
        below = ax.get_xaxis_transform()
        text = "\n".join([text, *(nodes.notes() if edges is original else [])])
        ax.text(shift + width / 2, -0.01, text, ha="center", va="top", transform=below)
    ax.set_title("The graph before and after")
    frame(ax, (2 * width + GAP, height), to_scale=pos is not None)
    nodes.explain(ax)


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
    nodes = DrawnNodes(graph_input, pos, node_color)
    point = nodes.point
    drawn = strokes(edges, point, 3 * COVER)  # the colours are pale
    rising = np.argsort(drawn.edges)
    curvatures = exact_curvature(edges, idleness, drawn.edges[rising])
    order = np.argsort(-curvatures)  # the few bridges go on top
    limit = np.clip(np.abs(curvatures).max(initial=0), 0.1, 1)
    style = {"array": curvatures[order], "cmap": "coolwarm_r", "clim": (-limit, limit)}
    lines = draw_edges(ax, edges, point, Strokes(*(column[rising[order]] for column in drawn)), **style)
    nodes.draw(ax)
    from matplotlib.cm import ScalarMappable

    ax.figure.colorbar(ScalarMappable(lines.norm, lines.cmap), ax=ax, label="Curvature", shrink=0.8, extend="min")
    ax.set_title("\n".join([caption("Curvature", edges, drawn), *nodes.notes()]))
    return frame(ax, nodes.extent, to_scale=pos is not None)


def draw_graph(
    ax: Any, edges: Edges, copies: Copies, nodes: DrawnNodes, colour: Any, shift: float = 0, cover: float = COVER
) -> Strokes:
    point = nodes.point + np.array([shift, 0])
    of_copies = np.tile(point, (2, 1)) if copies.repeats_ids else point
    drawn = strokes(edges, of_copies, cover)
    if copies.signed:
        from matplotlib.lines import Line2D

        colour = np.where(edges.weights()[drawn.edges] > 0, *SIGN_COLOURS.values()).tolist()
        keys = [Line2D([], [], color=own, label=sign) for sign, own in SIGN_COLOURS.items()]
        ax.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0, fontsize=9)
    if copies.directed and len(edges) <= MOST_ARROWS:
        draw_arrows(ax, edges, of_copies, drawn, colour, gap=np.resize(nodes.sizes.areas, edges.n) ** 0.5 / 2)
    else:
        draw_edges(ax, edges, of_copies, drawn, colors=colour)
    nodes.draw(ax, shift)
    return drawn


def caption(title: str | None, edges: Edges, drawn: Strokes, copies: Copies = PLAIN) -> str:
    note = ""
    if len(drawn.edges) < len(edges):
        note = f" ({min(100 * len(drawn.edges) / len(edges), 99):.2g}% of the {copies.noun}s drawn)"
    return f"{plain(title) + ': ' if title else ''}{len(edges):,} {copies.noun}s{note}"


def frame(ax: Any, extent: tuple[float, float], *, to_scale: bool) -> Any:
    """Our own layout stretches to fill the panel. The caller's may be a map, so it keeps its shape."""
    width, height = extent
    ax.set(xlim=(-MARGIN, width + MARGIN), ylim=(-MARGIN, height + MARGIN), aspect="equal" if to_scale else "auto")
    ax.set_axis_off()
    return ax
