"""METIS graphs: a line of sizes, then a line of neighbours for each node, numbered from 1."""

import re
from dataclasses import replace

import numpy as np

from gpucn.base.errors import InputError, plural
from gpucn.core.memory import check_size
from gpucn.io import sides
from gpucn.io.options import ReadOptions
from gpucn.io.streams import extension
from gpucn.io.text.lines import START_BYTES, first_rows
from gpucn.io.text.numbers import typed
from gpucn.model.attributes import Attributes, describe, fields_of
from gpucn.model.records import Records

_SIZES = re.compile(rb"\s*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?\s*")


def read_metis(data: bytes, options: ReadOptions) -> Records:
    options.refuse_columns("a METIS file")
    lines = [(i, line) for i, line in enumerate(data.splitlines(), 1) if not line.lstrip().startswith(b"%")]
    first = next((i for i, (_, line) in enumerate(lines) if line.strip()), None)
    if first is None or not (sizes := _SIZES.fullmatch(lines[first][1])):
        raise InputError("a METIS file starts with the numbers of nodes and edges")
    n = int(sizes[1])
    m = int(sizes[2])
    rows = lines[first + 1 :]
    check_size(n, 2 * m)
    has_size, has_node_weights, has_weights = (digit == ord("1") for digit in (sizes[3] or b"").rjust(3, b"0"))
    skip = has_size + has_node_weights * max(int(sizes[4] or 1), 1)
    node_names = ["size"] * has_size + [f"weight_{k}" if k else "weight" for k in range(skip - has_size)]
    step = 1 + has_weights
    if surplus := next((number for number, line in rows[n:] if line.strip()), None):
        raise InputError(f"line {surplus}: the file declares only {plural(n, 'node')}")

    parts = [np.zeros((0, step))]
    for number, line in rows[:n]:
        try:
            entries = np.array(line.split()[skip:], np.float64).reshape(-1, step)
        except ValueError:
            raise InputError(f"line {number} is not a list of neighbours{' with weights' * has_weights}") from None
        ends = entries[:, 0]
        if not (np.isfinite(entries).all() and ((ends >= 1) & (ends <= n) & (ends == np.floor(ends))).all()):
            raise InputError(f"line {number}: neighbours are numbered from 1 to {n}, and weights are finite")
        parts.append(entries)
    entries = np.concatenate(parts)
    u = np.repeat(np.arange(len(parts), dtype=np.int32) - 1, list(map(len, parts)))
    v = entries[:, 0].astype(np.int32) - 1

    # Editors drop the blank lines of trailing isolated nodes, so the edges must show whether lines are lost.
    forward, backward = (np.sort(a[a < b].astype(np.int64) << 32 | b[a < b]) for a, b in ((u, v), (v, u)))
    if not np.array_equal(forward, backward) or not 2 * len(forward) <= 2 * m <= len(u) + np.count_nonzero(u == v):
        raise InputError(
            f"the file is cut short or not METIS: it declares {plural(m, 'edge')}, each to be listed at both "
            f"ends, but lists {len(forward):,} at the lower end and {len(backward):,} at the higher"
        )
    once = u <= v
    w = entries[once, 1] if has_weights and options.weight is not None else None
    left_out = describe(nodes=node_names)
    records = Records(np.arange(1, n + 1), u[once], v[once], w, left_out="" if options.attributes else left_out)
    if options.attributes and skip:
        node_rows = [dict(zip(node_names, map(bytes.decode, line.split()))) for _, line in rows[:n]]
        node_rows += [{}] * (n - len(node_rows))
        fields = {name: typed(column) for name, column in fields_of(node_rows).items()}
        records = replace(records, attributes=Attributes(nodes=fields))
    return sides.in_given_order(records.stating(directed=False), options.nodes, all_needed=True)


def is_metis(data: bytes, name: str) -> bool:
    """Rows of one width are more likely edges, unless the name says otherwise."""
    rows = first_rows(data, 1000)
    is_ragged = len(set(map(len, rows))) > 1
    if extension(name) in (".graph", ".metis"):
        is_weighted_list = set(map(len, rows[1:])) == {3}  # under a line of sizes
        return (is_ragged and not is_weighted_list) or len(rows) < 2 or _is_valid(data)
    return is_ragged and _is_valid(data)


def _is_valid(data: bytes) -> bool:
    """Whether the content is a valid METIS file with edges, which an edge list hardly ever is by chance."""
    start = re.match(rb"(?:\s*%[^\r\n]*)*+\s*([^\r\n]*)", data[:START_BYTES])
    sizes = start and _SIZES.fullmatch(start[1])
    if not sizes or not int(sizes[1]) / 2 <= data.count(b"\n") + data.count(b"\r") <= 2 * int(sizes[1]) + 1000:
        return False
    try:
        return len(read_metis(data, ReadOptions())) > 0
    except InputError:
        return False
