"""`gpucn compare`."""

import json as json_module
import os
import shutil
import textwrap
from typing import Annotated

from typer import Argument, Option

import gpucn
from gpucn.base.errors import UsageError, for_terminal
from gpucn.cli.flags import Degree, EdgeCount, Json, Keep, Plot, ReadFlags, Seed, method_word
from gpucn.cli.running import check_plot, command, save_plot, seed_or_new


@command
def compare(
    flags: ReadFlags,
    original: Annotated[str, Argument(metavar="ORIGINAL", help="The graph. The reading flags apply to it.")],
    small: Annotated[
        list[str] | None, Argument(metavar="SMALL", help="Its small forms, always read with their weights.")
    ] = None,
    keep: Keep = None,
    edges: EdgeCount = None,
    degree: Degree = None,
    method: Annotated[
        list[str] | None, Option(metavar="NAME", help="With a size, only this column. May repeat.")
    ] = None,
    seed: Seed = None,
    full: Annotated[bool, Option("--full", help="Print every row and column.")] = False,
    json: Json = False,
    plot: Plot = None,
) -> None:
    """Show what small graphs keep, or which method to use.

    It says which to take for which purpose, and prints the figures behind that. Given a size in place of SMALL, it
    thins the graph by sparsify, by the methods of `gpucn backbone` and by uniform sampling. A backbone that falls apart
    is tried with --connected too, as NAME_connected. --full, --json and --plot have the whole table.

    Example: gpucn compare edges.csv --keep 0.2 --plot methods.png
    """
    from gpucn.calls.matching import read_result
    from gpucn.comparison import tables
    from gpucn.comparison.candidates import checked_methods
    from gpucn.comparison.report import size_or_others
    from gpucn.comparison.verdicts import in_brief, verdicts

    paths = list(dict.fromkeys(small or []))
    methods = [method_word(word) for word in method] if method else None
    size_or_others(bool(paths), methods, keep=keep, edges=edges, degree=degree)
    if methods:
        checked_methods(methods)
    if [original, *paths].count("-") > 1:
        raise UsageError("only one of the graphs can come from standard input")
    check_plot(plot)

    graph = flags.read(original)
    others = {name: read_result(path, graph, flags.keywords()) for name, path in zip(_column_names(paths), paths)}
    table = gpucn.compare(
        graph, others or None, keep=keep, edges=edges, degree=degree, methods=methods, rng=seed_or_new(seed)
    )
    if json:
        print(json_module.dumps(tables.as_json(table), indent=2))
    else:
        width = shutil.get_terminal_size((120, 0)).columns
        sentences = [textwrap.fill(text, max(width, 40), subsequent_indent="  ") for text in verdicts(table, not paths)]
        text = tables.as_text(table, width, None if full else in_brief(table, not paths))
        more = [] if full else ["", "--full prints the whole table, with the meaning of each row."]
        print(for_terminal("\n".join([*sentences, "", text, *more])))
    if plot is not None:
        save_plot(gpucn.plot.comparison(table), plot)


def _column_names(paths: list[str]) -> list[str]:
    """The names of the files, with their folders only where that tells them apart."""
    from gpucn.comparison.tables import MEANING, PERFECT

    names = [os.path.basename(os.path.normpath(path)) for path in paths]
    taken = [*names, PERFECT, MEANING]
    in_full = [path if os.path.dirname(path) else os.path.join(".", path) for path in paths]
    return [name if taken.count(name) == 1 else path for name, path in zip(names, in_full)]
