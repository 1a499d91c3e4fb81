"""Read the table of `compare`: its best cells, and its forms as text and as JSON."""

import math
from typing import Any

import pandas as pd

from gpucn.errors import as_label

PERFECT, MEANING = "perfect", "meaning"  # the columns that follow those of the small graphs
COUNTS = ("edges", "components", "strong_components", "isolated_nodes")
DECIMALS = 2


def graph_names(table: pd.DataFrame) -> list[Any]:
    return [name for name in table.columns if name not in (PERFECT, MEANING)]


def show(measure: str, value: float) -> str:
    if math.isnan(value):
        return "n/a"
    if measure in COUNTS:
        return f"{value:,.0f}"
    return f"{round(value, DECIMALS) + 0.0:.{DECIMALS}f}" if abs(value) < 1000 else f"{value:.1e}"


def best_names(table: pd.DataFrame, measure: str) -> list[Any]:
    """The graphs that come nearest to a perfect copy, in the digits shown. None do if they all tie."""
    row = table.loc[measure]
    names = graph_names(table)
    values = {name: round(row[name], DECIMALS) for name in names if math.isfinite(row[name])}
    if measure == "hop_stretch":  # it sees only the pairs that stay connected, which flatters a graph in pieces
        values = {name: value for name, value in values.items() if not _fell_apart(table, name)}
    if measure == "edges" or not values:
        return []
    if measure == "communities":  # finding better ones than the original's own is no fault
        misses = {name: -value for name, value in values.items()}
    else:
        misses = {name: round(abs(value - row[PERFECT]), DECIMALS) for name, value in values.items()}
    best = [name for name, miss in misses.items() if miss == min(misses.values())]
    return best if len(best) < len(names) else []


def _fell_apart(table: pd.DataFrame, name: Any) -> bool:
    """Whether this graph has more isolated nodes or strong components than another, or over twice its components."""
    counts = table.reindex(["isolated_nodes", "strong_components", "components"])[graph_names(table)]
    return bool((counts[name] > counts.min(axis=1) * [1, 1, 2]).any())


def as_text(table: pd.DataFrame, width: int) -> str:
    """Aligned columns. The meanings stand beside them if they fit in this `width`, and else below."""
    names = [*graph_names(table), PERFECT]
    rows = [["", *(f"{as_label(name)} " for name in names)]]
    for measure, row in table.iterrows():
        best = best_names(table, measure)
        rows.append([measure, *(show(measure, row[name]) + ("*" if name in best else " ") for name in names)])
    first, *widths = (max(map(len, column)) for column in zip(*rows))
    lines = [" ".join([measure.ljust(first), *map(str.rjust, cells, widths)]) for measure, *cells in rows]
    if len(lines[0]) + 1 + max(map(len, table[MEANING])) <= width:
        lines = [f"{line} {meaning}" for line, meaning in zip(lines, ["", *table[MEANING]])]
    else:
        lines += ["", *(f"{measure:{first}} {meaning}" for measure, meaning in table[MEANING].items())]
    if any(best_names(table, measure) for measure in table.index):
        lines += ["", "* the best in its row"]
    return "\n".join(line.rstrip() for line in lines)


def as_json(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Each column by name, with its values by measure. JSON has no NaN or infinity, so those become null."""

    def number(measure: str, value: float) -> float | None:
        return None if not math.isfinite(value) else int(value) if measure in COUNTS else value

    numbers = {
        str(name): {measure: number(measure, value) for measure, value in table[name].items()}
        for name in [*graph_names(table), PERFECT]
    }
    return numbers | {MEANING: table[MEANING].to_dict()}
