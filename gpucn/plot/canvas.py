"""What the pictures share."""

from typing import Any

from gpucn import extras

BEFORE, AFTER = "#4c566a", "#d1495b"


def axes(ax: Any) -> Any:
    """`ax`, or new axes."""
    return extras.load("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1] if ax is None else ax


def label(ax: Any, title: str, x: str, y: str) -> Any:
    ax.set(title=title, xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    return ax
