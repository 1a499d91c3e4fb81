"""`gpucn inspect`."""

import json as json_module
from typing import TYPE_CHECKING

from gpucn.base.errors import InputError, UsageError, for_terminal, plural
from gpucn.cli.flags import Input, Json, ReadFlags
from gpucn.cli.running import command

if TYPE_CHECKING:
    from gpucn.model.plan import Plan


@command
def inspect(flags: ReadFlags, path: Input, json: Json = False) -> None:
    """Show how a file is read, and the flag that changes each decision.

    \b
    A decision is:
      given     by a flag
      stated    by the file, in its names, marks or syntax
      inferred  from the content, which fits no other reading as well

    What becomes of the rows follows, and the first of them, as they were understood. Ids in quotes are text.

    Example: gpucn inspect edges.csv
    """
    from gpucn.io.building import cleaned
    from gpucn.io.opening import read_records
    from gpucn.io.plans import description

    if flags.hypergraph:
        raise UsageError("inspect shows how a graph is read, and does not go with --hypergraph")
    options = flags.options()
    plans: list[Plan] = []
    try:
        records = read_records(path, options, on_plan=plans.append)
    except InputError:
        if plans and not json:  # the plan may show why the rows fail
            _print_columns([description.Entry._fields, *description.entries(plans[0])])
        raise
    graph = cleaned(records, options)
    entries = [*description.entries(records.plan), *description.kind_entries(graph, options)]
    changes, edges = graph.changes, len(graph.edges)
    rows = description.first_rows(records)
    if json:
        plan = {entry.decision: dict(zip(entry._fields[1:], entry[1:])) for entry in entries}
        print(
            json_module.dumps(
                {
                    "plan": plan,
                    "nodes": records.n,
                    "rows": len(records),
                    "merged": changes.repeats + changes.two_way * (not graph.copies.directed),
                    "edges": edges,
                    "first_rows": rows,
                },
                indent=2,
                default=str,
            )
        )
        return
    _print_columns([description.Entry._fields, *entries])
    print(f"\n{description.rows_to_edges(changes, graph.copies, edges)} among {plural(records.n, 'node')}")
    print("\nThe first rows:" * bool(rows))
    if rows:
        _print_columns([("source", "target", "weight"), *((repr(u), repr(v), f"{w:.15g}") for u, v, w in rows)])
    if records.left_out:
        print(for_terminal(f"\nleft out: {records.left_out}"))


def _print_columns(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows)]
    for number, row in enumerate(rows):
        line = "   ".join(map(str.ljust, row, widths)).rstrip()
        print(for_terminal(line if number else line.replace("_", " ")))
