"""How edges are drawn. An edge's ink follows its weight, and the total is set so that no graph is a blob."""

from typing import Any, NamedTuple

import numpy as np

from gpucn.core import Array, Edges, Floats

MOST_EDGES = 100_000  # drawn; more only make the picture slow
MOST_ARROWS = 600  # more heads would hide the lines
SIDE = 360  # points: about the side of a panel
COVER = 0.16  # the share of a panel that the ink of all edges would cover
SHORT = 0.06  # of the side. A longer edge is fainter, so that it gets no more ink than one of this length.
FLOOR_SHARE = 0.3  # of the cover: about this much is spent on making every edge visible, where there is room
CELLS = 16  # along a side of the grid in which the room is measured
POINTS = 9  # at which an edge counts in that grid; its quarter points are among them
CLEAR_INK = 0.18  # enough to see a line
WIDTH, MOST_WIDTH = 0.5, 2.5  # points
LEAST_OPACITY, MOST_OPACITY = 0.02, 0.7  # a renderer rounds an opacity far below the first to nothing


class Strokes(NamedTuple):
    """The edges to draw, the faintest first."""

    edges: Array  # positions
    ink: Floats  # width in points times opacity


def strokes(edges: Edges, point: Floats, cover: float = COVER) -> Strokes:
    """Where there are too many or too faint edges, a sample stands for them, drawn in proportion to their ink."""
    if not len(edges):
        return Strokes(np.zeros(0, int), np.zeros(0))
    w = abs(edges.weights())
    length = np.hypot(*(point[edges.u] - point[edges.v]).T)
    ink = w / w.max() / np.maximum(length, SHORT)
    ink *= min(
        cover * SIDE / max(ink @ length, 1e-300),
        MOST_WIDTH * MOST_OPACITY / (np.quantile(ink, 0.995, method="higher") or 1),
    )
    if not edges.weighted:
        ink = np.minimum(ink, MOST_OPACITY)
    least = WIDTH * LEAST_OPACITY
    floor = FLOOR_SHARE * cover * SIDE / _crowding(point[edges.u], point[edges.v], length)
    ink = np.maximum(ink, np.minimum(floor, CLEAR_INK * (cover / COVER) ** 0.5) * (floor >= least))
    if len(edges) > MOST_EDGES:
        least = max(least, ink.sum() / MOST_EDGES)
    drawn = np.flatnonzero(np.random.default_rng(0).random(len(edges)) * least < ink)
    drawn = drawn[np.argsort(ink[drawn], kind="stable")]
    return Strokes(drawn, np.maximum(ink[drawn], least))


def _crowding(start: Floats, end: Floats, length: Floats) -> Floats:
    """The length of edges per unit of area, at the emptiest of each edge's quarter points. It is low at a bridge."""
    corner = np.minimum(start, end).min(axis=0)

    def cell_at(share: float) -> Array:
        column, row = np.minimum(CELLS * (start + share * (end - start) - corner), CELLS - 1).astype(int).T
        return column * CELLS + row

    shares = np.linspace(0, 1, POINTS)
    in_cell = np.mean([np.bincount(cell_at(share), length, CELLS**2) for share in shares], axis=0)
    emptiest = np.min([in_cell[cell_at(share)] for share in (0.25, 0.5, 0.75)], axis=0)
    return np.maximum(emptiest * CELLS**2, 1e-300)


def draw_edges(ax: Any, edges: Edges, point: Floats, drawn: Strokes, **style: Any) -> Any:
    from matplotlib.collections import LineCollection

    width, opacity = _pens(drawn)
    segments = np.stack([point[edges.u[drawn.edges]], point[edges.v[drawn.edges]]], axis=1)
    alpha = opacity if len(opacity) else None
    return ax.add_collection(LineCollection(list(segments), linewidths=width, alpha=alpha, rasterized=True, **style))


def draw_arrows(ax: Any, edges: Edges, point: Floats, drawn: Strokes, colour: str | list[str], gap: Floats) -> None:
    """Each bends a little to its right, so that opposite arcs stay apart. It ends short of each node by its `gap`."""
    from matplotlib.patches import FancyArrowPatch

    each_colour = np.broadcast_to(colour, len(drawn.edges))
    style: dict[str, Any] = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.1"}
    for edge, own, width, opacity in zip(drawn.edges, each_colour, *_pens(drawn)):
        style |= {"shrinkA": gap[edges.u[edge]], "shrinkB": gap[edges.v[edge]] + 1}
        ends = tuple(point[edges.u[edge]]), tuple(point[edges.v[edge]])
        ax.add_patch(
            FancyArrowPatch(
                *ends, color=str(own), linewidth=width, alpha=opacity, mutation_scale=7 + 2 * width, **style
            )
        )


def _pens(drawn: Strokes) -> tuple[Floats, Floats]:
    """The width and the opacity of each stroke. More ink first makes a line darker, and then wider."""
    width = np.clip(drawn.ink / MOST_OPACITY, WIDTH, MOST_WIDTH)
    return width, np.minimum(drawn.ink / width, MOST_OPACITY)
