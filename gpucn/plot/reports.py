"""Pictures that can show a failure: the cuts, the overview of one result, and the table of `compare`."""

import math
import textwrap
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from gpucn.base.errors import InputError
from gpucn.calls.inputs import GraphOptions
from gpucn.calls.matching import matched_pair
from gpucn.comparison import tables
from gpucn.comparison.measures import MEASURES
from gpucn.comparison.profiles import Profile
from gpucn.model.residence import on_its_card
from gpucn.plot.canvas import ORIGINAL, axes, colours, label, new_figure, plain
from gpucn.plot.drawings import draw_pair
from gpucn.plot.spectra import draw_lowest

if TYPE_CHECKING:
    import pandas

COLUMNS = 4  # of panels in `comparison`
CAP = 1.0  # of its bars. In every row this far from perfect is a total loss.


@on_its_card
def cuts(graph: Any, small: Any, *, name: str | None = None, ax: Any = None, **options: Unpack[GraphOptions]) -> Any:
    """The cut around each cluster of the graph, before against after. A faithful copy lies on the diagonal.

    The clusters are those of `compare`, and `name` is that of `draw`.
    """
    graph_input, other = matched_pair(graph, small, options)
    ax = axes(ax)
    original = Profile(graph_input.edges, graph_input.copies, graph_input.device)
    return _draw_cuts(ax, original, original.of_small(other), name)


@on_its_card
def overview(
    graph: Any,
    small: Any,
    *,
    name: str | None = None,
    pos: Any = None,
    node_color: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """A `Figure` of `before_after`, `spectrum` and `cuts`, headed by the measured errors. It needs no display.

    The keywords are those of `draw`.
    """
    figure = new_figure(11, 9.5)
    above, below = figure.subfigures(2, height_ratios=[1.5, 1])
    drawing = above.subplots()
    charts = dict(zip(("low_eigenvalues", "cuts"), below.subplots(1, 2)))
    graph_input, other = matched_pair(graph, small, options)
    draw_pair(drawing, graph_input, other, name, pos, node_color)
    before = Profile(graph_input.edges, graph_input.copies, graph_input.device)
    after = before.of_small(other)
    draw_lowest(charts["low_eigenvalues"], before.low_eigenvalues, after.low_eigenvalues, name)
    _draw_cuts(charts["cuts"], before, after, name)
    for measure, ax in charts.items():
        error = MEASURES[measure].of(before, after)
        ax.set_title(f"{ax.get_title()}: median error {error:,.0%}")
    error = before.spectral_error(after)
    verdict = f"{error:.2f}, where a copy has 0" if math.isfinite(error) else "infinite"
    drawing.set_title(
        f"Spectral error {verdict}. Components: {before.components:,} before, {after.components:,} after", size=14
    )
    return figure


def comparison(table: "pandas.DataFrame") -> Any:
    """A `Figure` of the table from `compare`. Each bar is the distance from a perfect copy, so shorter is better.

    All panels share the scale from 0 to 1, where a longer bar ends in an arrow. A count goes by its share of the nodes.
    """
    if not {tables.PERFECT, tables.MEANING} < set(getattr(table, "columns", ())) or not len(table):
        raise InputError("plot.comparison takes the table that gpucn.compare gives")
    names = tables.graph_names(table)
    shown = [measure for measure in table.index if measure != "edges"] or ["edges"]
    columns = min(COLUMNS, len(shown))
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(max(2.2 + 2.8 * columns, 9), 0.8 + rows * (1.1 + 0.21 * len(names)))
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for ax, measure in zip(panels, shown):
        _draw_bars(ax, table, measure)
    for ax in panels[len(shown) :]:
        ax.set_axis_off()

    sizes = table.loc["edges"] if "edges" in table.index else None
    labels = list(map(plain, names))
    heading = "What each small graph keeps"
    if sizes is not None and sizes[names].nunique() == 1:
        heading += f" with {sizes[names[0]]:,.0f} of {sizes[tables.PERFECT]:,.0f} edges"
    elif sizes is not None:
        labels = [f"{text} ({sizes[name]:,.0f} edges)" for text, name in zip(labels, names)]
    panels[0].set_yticks(range(len(names)), labels)
    panels[0].set_ylim(len(names) - 0.4, -0.6)
    figure.suptitle(
        f"{heading}. Bars show the distance from perfect: shorter is better.\n"
        "The best values are bold. A hatched bar is flattered, since its graph fell apart.",
        size=11,
    )
    return figure


def _draw_bars(ax: Any, table: "pandas.DataFrame", measure: str) -> None:
    row = table.loc[measure]
    names = tables.graph_names(table)
    misses = np.array([tables.miss(table, measure, name) for name in names])
    bars = ax.barh(range(len(names)), np.minimum(np.nan_to_num(misses), CAP), color=colours(names), height=0.72)
    best = tables.best_names(table, measure)
    for place, (name, bar) in enumerate(zip(names, bars)):
        if tables.is_flattered(table, measure, name):
            bar.set(hatch="////", edgecolor="white", linewidth=0, alpha=0.6)
        if misses[place] > CAP:
            ax.plot(1.04 * CAP, place, marker=">", color=bar.get_facecolor(), markersize=6)
        weight = "bold" if name in best else "normal"
        ax.text(-0.03 * CAP, place, tables.show(measure, row[name]), ha="right", va="center", size=9, weight=weight)
    ax.set_xlim(-0.36 * CAP, 1.12 * CAP)
    ax.set_xticks([0, CAP / 2, CAP], ["0", f"{CAP / 2:g}", f"{CAP:g}"], size=8, color=ORIGINAL)
    ax.set_axisbelow(True)
    ax.grid(axis="x", alpha=0.3)
    ax.set_title(measure, loc="left", size=11, weight="bold", pad=26)
    perfect = tables.show(measure, row[tables.PERFECT]).removesuffix(".00")
    meaning = textwrap.fill(f"{row[tables.MEANING]}; perfect is {perfect}", 42)
    ax.annotate(meaning, (0, 1), (0, 23), "axes fraction", "offset points", va="top", size=8, color=ORIGINAL)
    ax.axvline(0, color=ORIGINAL, linewidth=0.8)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


def _draw_cuts(ax: Any, original: Profile, small: Profile, name: str | None) -> Any:
    """The axes are logarithmic, so a cut that has vanished is marked at the lower edge."""
    before, after = (weights / original.scale for weights in original.cuts(small))
    colour = colours([name])[0]
    is_lost = after == 0
    both = np.concatenate([before, after[~is_lost]]) if len(before) else np.ones(1)
    limits = both.min() / 1.5, both.max() * 1.5
    ax.plot(limits, limits, color=ORIGINAL, linewidth=1, label="Unchanged")
    ax.scatter(before[~is_lost], after[~is_lost], s=24, color=colour, alpha=0.8, label=plain(name or "After"), zorder=3)
    if is_lost.any():
        floor = np.full(is_lost.sum(), limits[0])
        ax.scatter(before[is_lost], floor, s=30, color=colour, marker="v", label="Cut to nothing", clip_on=False)
    ax.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
    ax.legend()
    return label(ax, "Cuts around the clusters", "Weight of the cut before", "Weight of the cut after")
