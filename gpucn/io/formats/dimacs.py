"""The graphs of the DIMACS and PACE challenges: a line "p kind nodes edges", then a line for each edge."""

import re
from dataclasses import replace

import numpy as np

from gpucn.base.errors import InputError, log, plural
from gpucn.core.memory import check_size
from gpucn.io import sides
from gpucn.io.options import ReadOptions
from gpucn.io.plans.tables import read_table
from gpucn.io.text.lines import SPACE, lines, split
from gpucn.io.text.table import TextTable, check_line_lengths
from gpucn.model.plan import Decision, Plan
from gpucn.model.records import Records

_PROBLEM = rb"(?i)(?<![^\r\n])[ \t]*p[ \t]+([a-z]+)[ \t]+(\d{1,18})[ \t]+(\d{1,18})[^\r\n]*"
# The names of what follows the ends of an edge, by the number of such fields. Five fields are a minimum-cost flow.
_VALUES = {0: [], 1: ["weight"], 3: ["lower_bound", "capacity", "cost"]}


def read_dimacs(data: bytes, options: ReadOptions) -> Records:
    options.refuse_columns("a DIMACS file", attributes=True)
    check_line_lengths(data)
    if (problem := re.search(_PROBLEM, data)) is None:
        raise InputError("a DIMACS file needs a line such as 'p edge 4 5', with the numbers of nodes and edges")
    n = int(problem[2])
    m = int(problem[3])
    check_size(n, m)
    # Blank all but the edges, and take the letter off those. The lines keep their numbers.
    body = re.sub(rb"(?i)(?<![^\r\n])[ \t]*(?:[cdnpvx#%][^\r\n]*|[ae][ \t]+)", b"", data)
    first = next(lines(body), None)
    width = 2 if first is None else len(split(first.text, SPACE))
    if first is not None and width - 2 not in _VALUES:
        raise InputError(f"line {first.number} is not an edge such as 'e 1 2' or an arc such as 'a 1 2 5'")
    table = TextTable(body, Plan(separator=Decision(SPACE), names=("source", "target", *_VALUES[width - 2])))
    if len(table) < m and 2 * len(table) != m:  # some files count an edge twice
        raise InputError(f"the file is cut short: it declares {plural(m, 'edge')}, and lists {len(table):,}")
    if len(table) > m and len(table) != 2 * m:  # and some list it twice
        log.info("the file declares %s, and all the %s that it lists were read", plural(m, "edge"), f"{len(table):,}")

    records = read_table(table, replace(options, nodes=None, bipartite=False))
    kind = problem[1].lower()
    if kind == b"sp" and records.w is not None:  # a shortest-path problem
        records = records.of_kind({"distances": True})
    ids = records.nodes
    first_id = 0 if len(ids) and ids[0] == 0 else 1
    if len(ids) and (ids.dtype.kind != "i" or ids[0] < 0 or ids[-1] >= first_id + n):
        odd = next(node for node in ids.tolist() if not _is_numbered(node, first_id, n))
        raise InputError(f"an edge uses {odd!r}, which is not a node from 1 to {n}")
    records = records.reordered(np.arange(first_id, first_id + n), ids - first_id)
    has_arcs = kind in (b"sp", b"max", b"min") or None
    records = records.stating(directed=False if kind in (b"edge", b"edges", b"col") else has_arcs)
    return sides.in_given_order(records, options.nodes, all_needed=True)


def _is_numbered(node: object, first_id: int, n: int) -> bool:
    return re.fullmatch(r"0|[1-9][0-9]{0,17}", str(node)) is not None and 0 <= int(str(node)) - first_id < n
