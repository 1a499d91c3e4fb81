"""Texts on nodes, as many as have room."""

from typing import Any

import numpy as np

from gpucn.core import Floats
from gpucn.plot.keys import DOT, shortened

FONT_SIZE = 8  # points
LETTER_WIDTH = 0.62  # of the font size, about
MOST_LABELS = 400  # more never fit a page


def write_labels(
    ax: Any, point: Floats, texts: dict[int, Any], above: Floats | None = None, size: float = FONT_SIZE
) -> None:
    """Write the `texts` of some nodes, in their order. One that would cover an earlier one is left out.

    A text stands on the centre of its node, or so many points `above` it.
    """
    if not texts:
        return
    from matplotlib.patheffects import withStroke

    place = in_points(ax, point)
    halo = [withStroke(linewidth=1.8, foreground="white", alpha=0.85)]
    style = {"ha": "center", "va": "center", "size": size, "color": DOT, "path_effects": halo, "zorder": 4}
    boxes = np.zeros((0, 3))  # the centre and the half width of each
    for node, value in texts.items():
        text = shortened(value)
        lift = 0 if above is None else above[node] + 0.7 * size
        x, y, half = place[node, 0], place[node, 1] + lift, LETTER_WIDTH * size * len(text) / 2 + 1
        if not ((abs(boxes[:, 0] - x) < boxes[:, 2] + half) & (abs(boxes[:, 1] - y) < 1.1 * size)).any():
            boxes = np.vstack([boxes, [x, y, half]])
            ax.annotate(text, point[node], (0, lift), textcoords="offset points", **style).set_in_layout(False)
        if len(boxes) == MOST_LABELS:
            break


def in_points(ax: Any, point: Floats) -> Floats:
    """Places on the page, in points, once the figure has made room for its title and legends."""
    figure = ax.figure.figure  # the whole, if this is a subfigure
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    ax.autoscale_view()  # or limits that were widened for the old shape would stay
    ax.apply_aspect()
    return ax.transData.transform(point) * 72 / figure.dpi
