"""Read the table of `compare`: its best cells, and its forms as text and as JSON."""

import math
from typing import Any

import pandas as pd

from gpucn.base.errors import as_label

PERFECT, MEANING = "perfect", "meaning"  # the columns that follow those of the small graphs
COUNTS = ("edges", "components", "strong_components", "isolated_nodes")
DECIMALS = 2
BASELINE, CONNECTED = "uniform", "_connected"  # a column of `compare`, and the end of the names of some others
NOISE, NODES = "standard_errors", "nodes"  # in the table's `attrs`
TIE = 2  # standard errors of a difference

# A graph in pieces can look good in these rows. Its longest paths and its weakest modes are gone, and a vanished cut
# has an error of only 1. Its lost nodes hardly count for the modularity, and they pull a high clustering down.
FLATTERED = ("spectral_error", "low_eigenvalues", "hop_stretch", "length_stretch", "clustering", "communities")


def graph_names(table: pd.DataFrame) -> list[Any]:
    return [name for name in table.columns if name not in (PERFECT, MEANING)]


def show(measure: str, value: float) -> str:
    if math.isnan(value):
        return "n/a"
    if measure in COUNTS:
        return f"{value:,.0f}"
    return f"{round(value, DECIMALS) + 0.0:.{DECIMALS}f}" if abs(value) < 1000 else f"{value:.1e}"


def miss(table: pd.DataFrame, measure: str, name: Any) -> float:
    """How far a cell is from a perfect copy's. For a count it is a share of the nodes."""
    value, perfect = table.loc[measure, name], table.loc[measure, PERFECT]
    if measure == "communities":  # finding better ones than the original's own is no fault
        return float(max(perfect - value, 0)) if not math.isnan(value) else math.nan
    if measure in COUNTS:
        largest = table.loc[measure, [*graph_names(table), PERFECT]].max()
        return float(abs(value - perfect) / max(table.attrs.get(NODES, 1), largest, 1))
    return float(abs(value - perfect))


def is_as_good(table: pd.DataFrame, measure: str, name: Any, other: Any) -> bool:
    """Whether the first is no worse than the other, in the digits shown or within the noise of both."""
    behind = miss(table, measure, name) - miss(table, measure, other)
    noise = math.hypot(*(table.attrs.get(NOISE, {}).get(str(each), {}).get(measure, 0) for each in (name, other)))
    looks_equal = show(measure, table.loc[measure, name]) == show(measure, table.loc[measure, other])
    return behind <= TIE * noise or (looks_equal and not math.isnan(behind))


def leaders(table: pd.DataFrame, measure: str) -> list[Any]:
    """The graphs that come nearest to a perfect copy, the nearest first. One that is flattered is none of them."""
    misses = {name: miss(table, measure, name) for name in graph_names(table) if not is_flattered(table, measure, name)}
    ranked = sorted((name for name in misses if math.isfinite(misses[name])), key=misses.__getitem__)
    return [name for name in ranked if is_as_good(table, measure, name, ranked[0])]


def best_names(table: pd.DataFrame, measure: str) -> list[Any]:
    """The `leaders` that are worth a mark, in the order of the columns. None are if all the graphs tie."""
    names, best = graph_names(table), leaders(table, measure)
    return [name for name in names if name in best] if measure != "edges" and len(best) < len(names) else []


def fell_apart(table: pd.DataFrame, name: Any) -> bool:
    """Whether this graph has more isolated nodes or components, strong or not, than the original."""
    counts = table.reindex(COUNTS[1:])
    return bool((counts[name] > counts[PERFECT]).any())


def is_flattered(table: pd.DataFrame, measure: str, name: Any) -> bool:
    return measure in FLATTERED and fell_apart(table, name)


def as_text(whole: pd.DataFrame, width: int, part: pd.DataFrame | None = None) -> str:
    """Aligned columns, in as many blocks as this `width` needs. The meanings go beside them if they fit.

    A `part` of the table has the marks that it has in the whole, and no block of meanings.
    """
    table = whole if part is None else part
    marks = {row: {name: mark for name, mark in _marks(whole, row).items() if name in table} for row in table.index}
    first = max(map(len, table.index))
    blocks: list[list[str]] = []
    for name in [*graph_names(table), PERFECT]:
        cells = [f"{as_label(name)} ", *(show(row, table.loc[row, name]) + marks[row].get(name, " ") for row in marks)]
        size = 1 + max(map(len, cells))
        if not blocks or len(blocks[-1][0]) + size > width:
            blocks.append([measure.ljust(first) for measure in ["", *table.index]])
        blocks[-1] = [line + cell.rjust(size) for line, cell in zip(blocks[-1], cells)]
    if len(blocks[-1][0]) + 1 + max(map(len, table[MEANING])) <= width:
        blocks[-1] = [f"{line} {meaning}" for line, meaning in zip(blocks[-1], ["", *table[MEANING]])]
    elif part is None:
        blocks.append([f"{measure:{first}} {meaning}" for measure, meaning in table[MEANING].items()])
    used = {mark for row in marks.values() for mark in row.values()}
    keys = {"*": "the best in its row, or within the noise of it", "~": "flattered, since the graph fell apart"}
    blocks += [[f"{mark} {keys[mark]}" for mark in keys if mark in used]] * bool(used)
    return "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)


def _marks(table: pd.DataFrame, measure: str) -> dict[Any, str]:
    flattered = {name: "~" for name in graph_names(table) if is_flattered(table, measure, name)}
    return flattered | dict.fromkeys(best_names(table, measure), "*")


def as_json(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Each column by name, with its values by measure. JSON has no NaN or infinity, so those become null."""

    def number(measure: str, value: float) -> float | None:
        return None if not math.isfinite(value) else int(value) if measure in COUNTS else value

    numbers = {
        str(name): {measure: number(measure, value) for measure, value in table[name].items()}
        for name in [*graph_names(table), PERFECT]
    }
    return numbers | {MEANING: table[MEANING].to_dict()}
