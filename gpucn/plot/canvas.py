"""What the pictures share: axes, figures, and the colour of each method."""

import io
import os
from collections.abc import Iterable
from functools import partial
from itertools import cycle
from typing import Any

from gpucn.base import extras
from gpucn.base.errors import as_label
from gpucn.comparison.tables import CONNECTED

ORIGINAL = "#4c566a"
SIGN_COLOURS = {"positive": "#2166ac", "negative": "#d6301d"}
METHOD_COLOURS = {
    "sparsify": "#d1495b",
    "weight": "#8c613c",
    "disparity": "#c96a00",
    "nearest": "#0072b2",
    "prune": "#0072b2",  # the same edges as "nearest"
    "local_similarity": "#009e73",
    "local_degree": "#8e5ea2",
    "simmelian": "#56b4e9",
    "truss": "#8a9a1b",
    "spanner": "#a3267a",
    "uniform": "#6f7680",
    "uniform draws": "#9aa0a8",
    "common-neighbour draws": "#2e3192",
}
OTHER_COLOURS = ("#00798c", "#d55e00", "#cc79a7", "#b5179e", "#38600f", "#7a1f1f")


def colours(names: Iterable[Any]) -> list[str]:
    """A method has its own colour, also as the name of a file. Other names take turns at colours that no method has."""
    spare = cycle(OTHER_COLOURS)
    methods = (os.path.basename(str(name)).split(".")[0].removesuffix(CONNECTED) for name in names)
    return [METHOD_COLOURS.get(method) or next(spare) for method in methods]


def plain(text: object) -> str:
    """A user's name as a label. Matplotlib would read what lies between dollar signs as TeX."""
    return as_label(text).replace("$", r"\$")


def require_matplotlib() -> None:
    """For a picture that uses it before it has axes."""
    extras.load("matplotlib", "plot", "plotting")


def axes(ax: Any, size: tuple[float, float] | None = None) -> Any:
    """`ax`, or new axes."""
    if ax is not None:
        return ax
    return extras.load("matplotlib.pyplot", "plot", "plotting").subplots(figsize=size, layout="constrained")[1]


def new_figure(width: float, height: float) -> Any:
    """A figure that needs no display, and that a notebook shows even if pyplot has drawn nothing there yet."""
    figure = extras.load("matplotlib.figure", "plot", "plotting").Figure((width, height), layout="constrained")
    figure._repr_png_ = partial(_as_png, figure)
    return figure


def _as_png(figure: Any) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=figure.dpi)
    return file.getvalue()


def label(ax: Any, title: str, x: str, y: str) -> Any:
    ax.set(title=title, xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    return ax
