"""The colours and the sizes of nodes, and the legends that explain them."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gpucn.core import Array, Floats
from gpucn.plot.canvas import ORIGINAL, plain

DOT = "#20242c"
OTHER = "#b8bcc4"  # for the categories that the palette has no colour left for
PALETTE = (
    *("#4e79a7", "#f28e2b", "#59a14f", "#e15759", "#b07aa1", "#76b7b2", "#edc948", "#9c755f", "#ff9da7"),
    *("#a0cbe8", "#ffbe7d", "#8cd17d", "#d37295", "#b6992d", "#499894", "#d4a6c8", "#6b6ecf", "#d7b5a6"),
)
LARGEST_KEY = 2500  # square points: a larger circle would run into the legend of the colours
LONGEST_TEXT = 24  # characters
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 9, "title_fontsize": 9, "alignment": "left", "borderaxespad": 0}


class Colouring(NamedTuple):
    """Exactly one of `colours` and `numbers` has an item for each node."""

    colours: Array | None  # red, green, blue and alpha
    numbers: Floats | None = None
    entries: Sequence[tuple[str, Any]] = ()  # of the legend: a text and its colour
    title: str | None = None

    @property
    def has_key(self) -> bool:
        return self.numbers is not None or bool(self.entries)

    def style(self) -> dict[str, Any]:
        """The keywords of `scatter`."""
        from matplotlib import colormaps

        if self.numbers is None:
            return {"c": self.colours}
        return {"c": self.numbers, "cmap": colormaps["viridis"].with_extremes(bad=OTHER), "plotnonfinite": True}

    def explain(self, ax: Any, dots: Any) -> None:
        """To the upper right of the axes. `dots` is what `scatter` gave."""
        if self.numbers is not None and np.isfinite(self.numbers).any():
            ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0.5, 0.025, 0.48)), label=self.title)
        elif self.entries:
            marks = [_mark(text, colour, 64) for text, colour in self.entries]
            _add_legend(ax, marks, title=self.title, loc="upper left", bbox_to_anchor=(1.02, 1))


class Sizing(NamedTuple):
    areas: Floats  # in square points
    per_unit: float | None = None  # the area of a value of 1, if the areas stand for values
    title: str | None = None

    def explain(self, ax: Any) -> None:
        """To the lower right of the axes, with round values."""
        if not self.per_unit or not len(self.areas):
            return
        largest = min(self.areas.max(), LARGEST_KEY) / self.per_unit
        values = {_rounded_down(largest * share) for share in (1, 0.25, 0.05)}
        least = self.areas.min() / self.per_unit
        values = {value for value in values if value >= least} or {max(values)}
        marks = [_mark(f"{value:,.12g}", "none", value * self.per_unit) for value in sorted(values, reverse=True)]
        room = marks[0].get_markersize() / LEGEND["fontsize"]
        spacing = {"labelspacing": max(0.5, 0.75 * room), "handlelength": max(2, room), "borderpad": max(0.4, room / 3)}
        _add_legend(ax, marks, title=self.title, loc="lower left", bbox_to_anchor=(1.02, 0), **spacing)


def is_one_colour(node_color: Any) -> bool:
    from matplotlib.colors import is_color_like

    return node_color is None or (isinstance(node_color, str | tuple) and is_color_like(node_color))


def are_numbers(values: list[Any]) -> bool:
    """Floats go on a colour scale. Integers are likelier to name groups."""
    return all(isinstance(value, Real) for value in values) and np.array(values).dtype.kind == "f"


def colouring(values: list[Any], title: str | None = None, sizes: Array | None = None) -> Colouring:
    """Floats go on a colour scale, colours stay, and anything else names categories, the largest first."""
    from matplotlib.colors import to_rgba_array

    if are_numbers(values):
        return Colouring(None, np.array(values), title=title)
    if all(map(_is_colour, values)):
        return Colouring(to_rgba_array(values))
    names, category = np.unique(list(map(str, values)), return_inverse=True)
    order = np.argsort(-np.bincount(category, sizes), kind="stable")
    rank = np.minimum(np.argsort(order), len(PALETTE))
    entries = [(shortened(name), colour) for name, colour in zip(names[order], PALETTE)]
    if others := max(len(names) - len(PALETTE), 0):
        entries.append((f"{others:,} more", OTHER))
    return Colouring(to_rgba_array([*PALETTE, OTHER])[rank[category]], None, entries, title)


def one_colour(colour: Any, count: int) -> Colouring:
    from matplotlib.colors import to_rgba_array

    return Colouring(to_rgba_array([colour or DOT]).repeat(count, axis=0))


def title_of(values: Any) -> str | None:
    """The name of a pandas series."""
    return None if (name := getattr(values, "name", None)) is None else shortened(name)


def shortened(text: object) -> str:
    """A user's name as a label that leaves room for others."""
    whole = str(text)
    return plain(whole if len(whole) <= LONGEST_TEXT else whole[: LONGEST_TEXT - 1] + "…")


def _is_colour(value: Any) -> bool:
    """Matplotlib also takes "b" and "0" for colours, but those are likelier to be labels."""
    from matplotlib.colors import is_color_like

    return is_color_like(value) and not (isinstance(value, str) and (len(value) == 1 or value[0].isdigit()))


def _rounded_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(max(step for step in (1, 2, 5) if step == 1 or step * power <= value) * power)


def _mark(text: str, colour: Any, area: float) -> Any:
    from matplotlib.lines import Line2D

    edge = ORIGINAL if colour == "none" else "none"
    return Line2D([], [], marker="o", linestyle="", markersize=area**0.5, mfc=colour, mec=edge, label=text)


def _add_legend(ax: Any, marks: list[Any], **place: Any) -> None:
    """Beside any that the axes have already."""
    if (earlier := ax.get_legend()) is not None:
        ax.add_artist(earlier).set_clip_on(False)
    legend = ax.legend(marks, ["."] * len(marks), **LEGEND, **place)
    for text, mark in zip(legend.get_texts(), marks):  # Matplotlib would leave out a label that starts with _
        text.set_text(mark.get_label())
