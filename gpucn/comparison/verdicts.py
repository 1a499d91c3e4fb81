"""The table of `compare` in plain sentences: which graph to take for which purpose."""

from typing import Any, NamedTuple

import pandas as pd

from gpucn.base.errors import as_label, option
from gpucn.comparison import tables

MOST_NAMED = 3  # graphs in a sentence
SLIGHT = 0.03  # a lead over the baseline that is no reason to choose a method
AGAINST_BASELINE = ("cuts", "pagerank", "communities", "spreading")


class Purpose(NamedTuple):
    name: str
    measure: str
    largest_miss: float  # that is good enough


PURPOSES = (
    Purpose("cuts, eigenvalues and flows", "spectral_error", 0.75),
    Purpose("communities", "communities", 0.15),
    Purpose("the top nodes by PageRank", "pagerank", 0.15),
    Purpose("hop distances", "hop_stretch", 0.25),
    Purpose("the lengths of routes", "length_stretch", 0.25),
    Purpose("the heaviest edges", "heavy_edges", 0.1),
    Purpose("epidemics", "spreading", 0.2),
)


def verdicts(table: pd.DataFrame, are_methods: bool) -> list[str]:
    """A sentence for each purpose. If the columns `are_methods`, the last says where the baseline does as well."""
    sentences = [_verdict(table, purpose, are_methods) for purpose in PURPOSES if purpose.measure in table.index]
    has_baseline = are_methods and {tables.BASELINE, "sparsify"} <= set(table.columns)
    if tied := [measure for measure in AGAINST_BASELINE if has_baseline and _baseline_ties(table, measure)]:
        sentences.append(f"Uniform sampling does about as well as sparsify, or better, on {_listed(tied, 'and')}.")
    return sentences


def in_brief(table: pd.DataFrame, are_methods: bool) -> pd.DataFrame:
    """The rows behind the verdicts. Of methods, only the first that each verdict names."""
    measures = [purpose.measure for purpose in PURPOSES if purpose.measure in table.index]
    names = tables.graph_names(table)
    if are_methods and len(names) > MOST_NAMED:
        best = {name for measure in measures for name in _best_first(table, measure)[:1]}
        names = [name for name in names if name in best] or names
    shown = [*["edges"] * (not are_methods), "components", "nodes_kept", "weight_kept", *measures]
    return table.loc[shown, [*names, tables.PERFECT, tables.MEANING]]


def _best_first(table: pd.DataFrame, measure: str) -> list[Any]:
    leaders = tables.leaders(table, measure)
    return [name for name in leaders if not tables.fell_apart(table, name)] or leaders


def _verdict(table: pd.DataFrame, purpose: Purpose, are_methods: bool) -> str:
    def named(name: Any) -> str:
        is_connected = are_methods and name.endswith(tables.CONNECTED)
        return f"{name.removesuffix(tables.CONNECTED)} {option('connected', True)}" if is_connected else as_label(name)

    measure = purpose.measure
    none = f"For {purpose.name}, none is good enough at this size"
    if not (leaders := _best_first(table, measure)):
        fell_apart = all(tables.fell_apart(table, name) for name in tables.graph_names(table))
        return f"{none}: each fell apart." if fell_apart else f"For {purpose.name}, the table cannot tell."
    best = leaders[0]
    figure = f"{measure} {tables.show(measure, table.loc[measure, best])}"
    if tables.miss(table, measure, best) > purpose.largest_miss:
        return f"{none}; the nearest is {named(best)} ({figure})."
    good = [name for name in leaders if tables.miss(table, measure, name) <= purpose.largest_miss][:MOST_NAMED]
    if tables.fell_apart(table, best):
        return f"For {purpose.name}, take {named(best)} ({figure}). It falls apart, though."
    return f"For {purpose.name}, take {_listed(list(map(named, good)), 'or')} ({figure})."


def _baseline_ties(table: pd.DataFrame, measure: str) -> bool:
    behind = tables.miss(table, measure, tables.BASELINE) - tables.miss(table, measure, "sparsify")
    return behind <= SLIGHT or tables.is_as_good(table, measure, tables.BASELINE, "sparsify")


def _listed(words: list[str], conjunction: str) -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]
