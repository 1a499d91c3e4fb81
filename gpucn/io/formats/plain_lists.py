"""Lists without a signature that give a node and its neighbours: adjacency lists, SIF and LGL, and their lookalikes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pyarrow as pa

from gpucn.base.errors import InputError, log, option
from gpucn.io import column_names, sides
from gpucn.io.adapters import lists
from gpucn.io.declared import with_attributes
from gpucn.io.options import ReadOptions
from gpucn.io.streams import extension
from gpucn.io.text import numbers
from gpucn.io.text.lines import SPACE, START_BYTES, all_lines, first_rows, given_separator, lines, split
from gpucn.io.text.shapes import SIF_RELATIONS
from gpucn.model import arrow
from gpucn.model.records import Records

_NETWORKX_HEADER = rb"#[^\r\n]*[\r\n]+# GMT "


def read_adjacency_list(data: bytes, options: ReadOptions) -> Records:
    """A node and its neighbours on each line, perhaps with a colon between."""
    sources: list[str] = []
    targets: list[str] = []
    heads = []
    sep = given_separator(options.sep) or _separator(data, first_rows(data))
    for _, (head, *neighbors) in islice(_rows(data, sep, colon=True), options.header is True, None):
        heads.append(head)
        sources += [head] * len(neighbors)
        targets += neighbors
    options.refuse_columns("an adjacency list")
    return _records(heads, sources, targets, options)


def read_sif(data: bytes, options: ReadOptions) -> Records:
    """A source, a relation and one or more targets on each line, or a lone node. Tabs let names hold spaces."""
    heads = []
    sources = []
    targets = []
    relations = []
    sep = given_separator(options.sep) or ("\t" if b"\t" in data else SPACE)
    # SIF has no comments, but people write them. A line such as "#rain pp wind" is none.
    for number, (head, *rest) in _rows(data, sep, hashtags=True):
        if len(rest) == 1:
            raise InputError(
                f"line {number} has two fields, but a line of SIF is a source, a relation and targets, or one node; "
                f"{option('format', 'text')} reads a list of edges"
            )
        heads.append(head)
        for target in rest[1:]:
            sources.append(head)
            targets.append(target)
            relations.append({"interaction": rest[0]})
    options.refuse_columns("a SIF file", attributes=True)
    if options.weight == "auto" and relations and all(numbers.is_number(row["interaction"]) for row in relations):
        raise InputError(
            f"the relations are all numbers; {option('weight', 'interaction')} takes them as the weights, "
            f"{option('weight', None)} takes none, and {option('format', 'text')} reads source, target and weight"
        )
    weight = options.following(["interaction"]).weight
    options = replace(options, weight=None if weight == "auto" else "interaction" if str(weight) == "1" else weight)
    ends = _records(heads, sources, targets, options)
    return with_attributes(ends, relations, replace(options, nodes=None), "edge {}".format)


def read_lgl(data: bytes, options: ReadOptions) -> Records:
    """A line "# node", then a line for each neighbour with perhaps a weight."""
    heads: list[str] = []
    edges: list[tuple[int, str, list[str]]] = []  # the line, the source, and the words
    for number, line in enumerate(all_lines(data), 1):
        words = line.removeprefix("#").split()
        if line.startswith("#") and len(words) == 1:
            heads.append(words[0])
        elif words and (line.startswith("#") or len(words) > 2 or not heads):
            raise InputError(f"line {number} is neither '# node' nor 'neighbour weight', as the lines of LGL are")
        elif words:
            edges.append((number, heads[-1], words))
    ends = _records(heads, [edge[1] for edge in edges], [edge[2][0] for edge in edges], options)
    rows = [dict(zip(["weight"], words[1:])) for _, _, words in edges]
    return with_attributes(ends, rows, replace(options, nodes=None), lambda row: f"line {edges[row][0]}").stating(
        directed=False
    )


def is_adjacency_list(data: bytes, name: str) -> bool:
    """By the extension, by NetworkX's header or by colons; else if every node has one line, and they are no edges."""
    rows = first_rows(data)
    if not rows or column_names.named_ends(re.split(r"[\s,;]+", " ".join(rows[0]))) or b"{" in data[:START_BYTES]:
        return False
    if extension(name) in (".adjlist", ".adjl") or re.match(_NETWORKX_HEADER, data[:START_BYTES]):
        return True
    if len(rows) > 1 and all(row[0].endswith(":") or row[1:2] == [":"] for row in rows):
        return True
    sep = _separator(data, rows)
    if sep not in (SPACE, "\t"):
        rows = [list(filter(None, " ".join(row).split(sep))) or row for row in rows]
    widths = set(map(len, rows))
    could_be_table = max(widths) < 3 or (len(widths) == 1 and (max(widths) < 4 or max(widths) == len(rows)))
    if could_be_table or len({row[0] for row in rows}) < len(rows) or not _has_a_line_for_each_node(data, sep):
        return False
    log.info("read an adjacency list, since each node starts one line; %s reads edges", option("format", "text"))
    return True


def is_sif(data: bytes, name: str) -> bool:
    """By the extension, unless it is a table; else by Cytoscape's own relations in lines of several lengths."""
    all_rows = first_rows(re.sub(rb"(?<![^\r\n])[#%](?=\w)", b"", data[: START_BYTES + 1]))
    rows = [row for row in all_rows if len(row) > 1]
    if not any(len(row) > 2 for row in rows):
        return extension(name) == ".sif" and not rows and b"," not in data[:START_BYTES]
    if extension(name) == ".sif":
        has_weights = all(len(row) == 3 and re.fullmatch(r"-?\d*\.\d+", row[2]) for row in rows)
        is_header = column_names.named_ends(rows[0]) or column_names.is_relation_name(rows[0][1])
        return not has_weights and not (is_header and all(row[1] != rows[0][1] for row in rows[1:]))
    is_ragged = len(set(map(len, all_rows))) > 1
    return is_ragged and all(len(row) > 2 and row[1].lower() in SIF_RELATIONS for row in rows)


def is_lgl(data: bytes, name: str) -> bool:
    """By the extension, or by headings that name nodes of the lines, which comments would not."""
    start = data[:START_BYTES]
    if not re.match(rb"\s*# ?\S+[ \t]*(?![^\r\n])", start):
        return False
    rows = first_rows(data)
    headings = [heading.decode(errors="replace") for heading in re.findall(rb"(?<![^\r\n])#([^\r\n]*)", start)]
    if any(len(row) > 2 for row in rows) or any(len(heading.split()) > 1 for heading in headings):
        return False
    names_nodes = not {heading.strip() for heading in headings}.isdisjoint(row[0] for row in rows)
    is_weighted_or_bare = all(len(row) == 1 or numbers.is_number(row[1]) for row in rows)
    return extension(name) == ".lgl" or (len(headings) > 1 and names_nodes and is_weighted_or_bare)


def is_tgf(data: bytes, name: str) -> bool:
    """Lines that declare nodes, a lone #, and edges between those nodes."""
    start = data[:START_BYTES]
    halves = re.split(rb"[\r\n][ \t]*#[ \t]*(?![^\r\n])", start, maxsplit=1) if b"#" in start else []
    if len(halves) < 2:
        return extension(name) == ".tgf" and len(data) > START_BYTES
    nodes, edges = first_rows(halves[0], START_BYTES), first_rows(halves[1])
    ids = {row[0] for row in nodes}
    is_declared = len(ids) == len(nodes) > 0 and all(ids.issuperset(row[:2]) for row in edges[:-1] or edges)
    has_labels = any(len(row) == 1 or row[1] not in ids for row in nodes)
    return bool(nodes) and (extension(name) == ".tgf" or (is_declared and has_labels and bool(edges)))


def is_half_a_hypergraph(data: bytes, name: str) -> bool:
    return bool(re.search("nverts|simplices", Path(name).name)) and not re.search(rb"\S[ \t,;]+\S", data[:START_BYTES])


def _separator(data: bytes, rows: list[list[str]]) -> str:
    text = "\n".join(map(" ".join, rows))
    return next(
        (mark for mark in ",;" if mark in text), "\t" if b"\t" in data[:START_BYTES] and _has_names(data) else SPACE
    )


def _has_names(data: bytes) -> bool:
    """Whether spaces stand between words and not between numbers, as in names that tabs separate."""
    return not re.search(rb"(?m)^[^#%\r\n]*\d +\d", data[:START_BYTES])


def _fields(line: str, sep: str, colon: bool) -> list[str]:
    if colon and (headed := re.match(r"\s*([^\s:]+)\s*:(?:\s+|$)", line)):
        return [headed[1], *filter(None, split(line[headed.end() :], sep))]
    return list(filter(None, split(line, sep)))


def _rows(data: bytes, sep: str, colon: bool = False, hashtags: bool = False) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(all_lines(data), 1):
        is_comment = line.lstrip().startswith(("#", "%")) and not (hashtags and re.match(r"[#%]\w", line))
        if not is_comment and (fields := _fields(line, sep, colon)):
            yield number, fields


def _has_a_line_for_each_node(data: bytes, sep: str) -> bool:
    """It stops at the first repeat, which comes early in a list of edges."""
    heads: set[str] = set()
    neighbors: set[str] = set()
    for line in lines(data):
        if not line.is_comment and (row := _fields(line.text, sep, colon=False)):
            if row[0] in heads or len(set(row[1:])) < len(row) - 1:
                return False
            heads.add(row[0])
            neighbors.update(row[1:])
    return bool(neighbors) and neighbors <= heads


def _records(heads: list[str], sources: list[str], targets: list[str], options: ReadOptions) -> Records:
    """The edges, over all nodes that occur. One that only heads a line is isolated."""
    linked = {*sources, *targets}
    lone = [head for head in dict.fromkeys(heads) if head not in linked]
    # A lone node goes in as a row that is then cut off: a loop, or in a two-mode graph a row to any target.
    stand_ins = targets[:1] * len(lone) if options.bipartite and targets else lone
    columns = [pa.chunked_array([arrow.from_texts(texts)]) for texts in (sources + lone, targets + stand_ins)]
    ids = [numbers.to_ids(column)[0] for column in columns] if options.bipartite else numbers.to_ids(*columns)
    records = lists.from_ends(ids[0], ids[1], replace(options, nodes=None))
    records = replace(records, u=records.u[: len(sources)], v=records.v[: len(sources)])
    return sides.in_given_order(records, options.nodes)
