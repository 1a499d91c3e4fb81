"""A first line of sizes: "nodes edges", "rows columns entries", or one number. It counts only if it fits the rest."""

import re
from dataclasses import replace

import numpy as np

from gpucn.core import Array
from gpucn.errors import InputError, option, plural, warn
from gpucn.io.columns import choose_ends
from gpucn.io.numbering import numbered
from gpucn.io.options import ReadOptions
from gpucn.io.records import Records
from gpucn.io.text.layout import Layout, uneven_row
from gpucn.io.text.table import TextTable


def could_be_sizes(first_row: list[str], other_rows: int) -> bool:
    """Whether a row as wide as the others is whole numbers, of which the last counts those or half of them."""
    is_whole = len(first_row) <= 3 and all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in first_row)
    return (
        is_whole
        and min(int(first_row[0]), other_rows) > 1
        and other_rows in (int(first_row[-1]), 2 * int(first_row[-1]))
    )


def without_sizes(table: TextTable, layout: Layout, options: ReadOptions) -> tuple[TextTable, ReadOptions]:
    """The table below any sizes, and the options with the nodes and the sides that those declare."""
    if layout.sizes:
        sizes = [int(number) for line in layout.sizes for number in re.findall(r"\d+", line.text)]
        place = f"line {layout.sizes[0].number}"
        rest = table
    elif table.headerless and len(table) and options.header == "auto" and not options.names_ends:
        first_row = [column[0].as_py() for column in table.cells[:4]]
        if not could_be_sizes(first_row, len(table) - 1):
            return table, options
        sizes = list(map(int, first_row))
        place = table.where(0)
        rest = table.without_first_row()
    else:
        return table, options

    ends = numbered(*rest.ids(*choose_ends(rest, options)), None)
    declared = _declared_by(sizes, ends, options, could_be_edge=not layout.sizes)
    if declared is None and layout.sizes:
        line = layout.sizes[0]
        fault = uneven_row(line.number, len(re.findall(r"\d+", line.text)), layout.width, layout.sep)
        raise InputError(f"{fault}. If it gives the sizes, they do not fit the {plural(len(rest), 'row')} below it")
    if declared is None:
        return table, options
    as_edge = "" if layout.sizes else f"; {option('header', False)} reads it as an edge"
    warn(f"took {place} as the sizes of the graph, since {' '.join(map(str, sizes))} fits the rows below it{as_edge}")
    return rest, declared


def without_sizes_in_part(table: TextTable, layout: Layout, options: ReadOptions) -> TextTable:
    """The same for a part of a larger table, whose nodes the sizes of one part do not settle."""
    rest, declared = without_sizes(table, layout, options)
    if declared.bipartite and not options.bipartite:
        raise InputError("the first line gives the sizes of a two-mode matrix; read the file alone")
    return rest


def warn_of_unchecked_sizes(table: TextTable, layout: Layout, options: ReadOptions) -> None:
    """For the first lines of a file, which cannot show whether sizes fit. They do show if those are too small."""
    if layout.sizes:
        warn(f"skipped line {layout.sizes[0].number} as the sizes of the graph")
    elif table.headerless and len(table) > 1 and options.header == "auto" and not options.names_ends:
        first_row = [column[0].as_py() for column in table.cells[:4]]
        if len(first_row) <= 3 and all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in first_row):
            ids = numbered(*table.without_first_row().ids(0, 1), None).nodes
            nodes = max(map(int, first_row[:-1]))
            if ids.dtype.kind == "i" and ids[-1] <= nodes and len(table) <= 2 * int(first_row[-1]):
                warn(
                    f"{table.where(0)} was read as an edge, but it may give the sizes of the graph; "
                    f"{option('header', True)} skips it, and {option('header', False)} silences this"
                )


def _declared_by(sizes: list[int], ends: Records, options: ReadOptions, could_be_edge: bool) -> ReadOptions | None:
    """None if the sizes do not fit. Where the line `could_be_edge`, most of the nodes that it counts must occur."""
    counts_edges = sizes[-1] == len(ends) or (2 * sizes[-1] == len(ends) and _lists_both_directions(ends))
    if len(sizes) > 1 and not counts_edges:
        return None
    if len(sizes) == 1 and counts_edges:
        return options
    if len(sizes) == 3 and (sizes[0] != sizes[1] or options.bipartite):
        halves = [_numbering(ends.nodes[np.unique(end)], n, could_be_edge) for end, n in zip((ends.u, ends.v), sizes)]
        highest = [ends.nodes[[end.max()]].tolist()[0] for end in (ends.u, ends.v)]
        if any(half is None for half in halves) or (could_be_edge and (highest != sizes[:2] or ends.nodes[0] == 0)):
            return None
        return replace(options, bipartite=True, nodes=halves if options.nodes is None else options.nodes)
    if (nodes := _numbering(ends.nodes, sizes[0], could_be_edge and len(sizes) == 2)) is None:
        return None
    return options if options.bipartite or options.nodes is not None else replace(options, nodes=nodes)


def _numbering(ids: Array, n: int, most_must_occur: bool) -> Array | None:
    """All n nodes, if the rising `ids` are those, or are some of 0..n-1 or of 1..n."""
    if len(ids) == n and not (most_must_occur and ids.dtype.kind == "i"):
        return ids
    if ids.dtype.kind != "i" or not len(ids) or n > (2 if most_must_occur else 1000) * len(ids):
        return None
    first = min(int(ids[0]), 1)
    return np.arange(first, first + n) if first >= 0 and ids[-1] < first + n else None


def _lists_both_directions(ends: Records) -> bool:
    forward, backward = (np.sort(a.astype(np.int64) << 32 | b) for a, b in ((ends.u, ends.v), (ends.v, ends.u)))
    return np.array_equal(forward, backward)
