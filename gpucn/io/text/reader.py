"""Read delimited text: an edge list if it looks like one, and else the matrix or the export that it is."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gpucn.errors import InputError, holding_warnings, log, option, warn
from gpucn.io import arrow
from gpucn.io.adapters import lists, rapids_check
from gpucn.io.attributes import rows_of
from gpucn.io.columns import Columns, read_table
from gpucn.io.declared import Declarations, check_edge_count, with_attributes
from gpucn.io.ids import are_whole, id_array
from gpucn.io.options import ReadOptions
from gpucn.io.records import Records
from gpucn.io.text import dialects, numbers, shapes, sizes
from gpucn.io.text.encoding import check_line_lengths, text_lines, to_utf8
from gpucn.io.text.layout import Layout, find_layout, lines, split
from gpucn.io.text.matrices import read_matrix
from gpucn.io.text.shapes import Shape
from gpucn.io.text.table import TextTable, repeats_header


def read_text(data: bytes, options: ReadOptions) -> Records:
    data = _prepared(data, options)
    if dialects.has_dictionaries(data):
        return _read_with_dictionaries(data, options)
    layout = find_layout(data, options)
    if layout is None:
        if len(data.strip().splitlines()) != 1:  # one comment is the header of an empty result
            warn(f"the file {'holds only comments' if data.strip() else 'is empty'}, so the graph has no nodes")
        return lists.from_ends(id_array([]), id_array([]), options)
    is_surely_edges = layout.width == 2 and layout.header is None and options.format != "matrix"
    rows = [] if is_surely_edges else shapes.sample_rows(data, layout)
    shape = shapes.find_shape(data, layout, rows, options)
    if shape is Shape.EDGE_INDEX:
        return _read_edge_index(data, layout, options)
    if shape is not Shape.EDGES:
        width = layout.width - shapes.ends_in_separator(layout, rows)
        return read_matrix(TextTable(data, layout), shape, width, options)
    if {"_id", "_start", "_end"} <= set(layout.header or ()) and not options.names_ends:
        return _read_neo4j_export(TextTable(data, layout), options)
    layout = shapes.with_relation_column(layout, rows, options)
    shapes.warn_of_other_readings(layout, rows, options)
    if options.device == "gpu":
        from gpucn.io.text.gpu_reader import read_on_device

        is_plain = not (options.attributes or layout.sizes or declares_sides(data) or repeats_header(data, layout))
        on_device = rapids_check.read_by_cudf(lambda: read_on_device(data, layout, options)) if is_plain else None
        if on_device is not None:
            if on_device.nodes.dtype == object:
                _warn_of_lookalikes(on_device.nodes.tolist())
            return on_device
        log.info("there is no cuDF, or the text is not plain enough for cuDF, so it is parsed on the host")
    table, options = sizes.without_sizes(TextTable(data, layout), layout, options)
    records, columns = read_table(table, options, declares_sides=declares_sides(data), device=options.numbering)
    if records.nodes.dtype == object:
        if table.headerless and options.header == "auto":
            _warn_if_first_row_is_header(table, records, columns)
        _warn_of_lookalikes(records.nodes.tolist())
    return records


def read_part(
    data: bytes, options: ReadOptions, head: bytes | None = None, *, is_whole: bool = True
) -> TextTable | None:
    """The edges in one of the parts of a table, or None if it has no rows.

    A part is a whole file, its first lines, or lines from its middle, and then the file starts with `head`.
    """
    data = _prepared(data, options)
    head = data if head is None else _prepared(head, options)
    if dialects.has_dictionaries(head) and b"{'" in data:
        raise InputError("this has NetworkX's dictionaries, which cannot be read in parts; read the file alone")
    if (layout := find_layout(head, options)) is None:
        return None
    rows = shapes.sample_rows(head, layout)
    with holding_warnings():
        shape = shapes.find_shape(head, layout, rows, options)
    if shape is not Shape.EDGES:
        raise InputError(
            f"this looks like {shape.value}, which cannot be read in parts; read the file alone, "
            f"or if it holds edges, name their ends by {option('source')} and {option('target')}"
        )
    layout = shapes.with_relation_column(layout, rows, options)
    shapes.warn_of_other_readings(layout, rows, options)
    if head is not data:
        return TextTable(data, layout._replace(start=0, sizes=()))
    table = TextTable(data, layout)
    table.declares_sides = declares_sides(data)
    if is_whole:
        return sizes.without_sizes_in_part(table, layout, options)
    sizes.warn_of_unchecked_sizes(table, layout, options)
    return table


def declares_sides(data: bytes) -> bool:
    """Whether this is one of KONECT's two-mode graphs."""
    return re.match(rb"(?i)\s*%\s*bip\b", data) is not None


def _prepared(data: bytes, options: ReadOptions) -> bytes:
    data = to_utf8(data)
    check_line_lengths(data)
    return dialects.with_plain_fields(data, options)


def _read_with_dictionaries(data: bytes, options: ReadOptions) -> Records:
    bare, sep, rows = dialects.split_dictionaries(data)
    ends_only = replace(options, weight=None, sep=options.sep or sep, header=False)
    if (layout := find_layout(bare, ends_only)) is None:
        raise InputError("the dictionaries have no ends before them")
    table = TextTable(bare, layout)
    if rows is None:
        return read_table(table, options)[0]
    if len(rows) != len(table) or layout.width != 2:
        raise InputError("each line must be two ids and a dictionary, as NetworkX's write_edgelist makes")
    ends = read_table(table, ends_only)[0]
    return with_attributes(ends, rows, replace(options, source=None, target=None, nodes=None), table.where)[0]


def _read_edge_index(data: bytes, layout: Layout, options: ReadOptions) -> Records:
    """Two long rows. NumPy saves whole numbers as floats unless told otherwise."""
    text_lines(data)  # checks that their cells fit in memory
    body = (line for line in lines(data) if line.start >= layout.start and not line.is_comment)
    rows = [split(line.text.rstrip(layout.sep), layout.sep) for line in body]
    try:
        source, target = (numbers.to_floats(pa.chunked_array([arrow.from_texts(row)])) for row in rows if any(row))
    except ValueError as error:
        raise InputError(f"the two rows of ends must be whole numbers: {error}") from None
    if len(source) != len(target) or not (are_whole(source) and are_whole(target)):
        raise InputError("the two rows of ends must be whole numbers, and of one length")
    return lists.from_ends(source.astype(np.int64), target.astype(np.int64), options)


def _read_neo4j_export(table: TextTable, options: ReadOptions) -> Records:
    """APOC's table of a whole graph: a row with an `_id` for each node, and one with two ends for each edge."""
    check_edge_count(len(table))
    ids = ("_id", "_start", "_end")
    fields = {str(name): table.attribute(column) for column, name in enumerate(table.names) if name not in ids}
    cells = (table.cells[table.names.index(name)].to_pylist() for name in ids)
    declared = Declarations("row")
    declared.directed = True
    for row, (node, start, end, attributes) in enumerate(zip(*cells, rows_of(fields, len(table))), 1):
        if start or end:
            declared.edge(row, start or None, end or None, attributes)
        else:
            declared.node(row, node or None, attributes)
    return declared.records(options, undeclared=True)


def _warn_if_first_row_is_header(table: TextTable, records: Records, columns: Columns) -> None:
    """Warn if the first row could be a header with unusual names: two words that no other row uses."""
    first = [table.cells[column][0].as_py() for column in columns[:2]] if len(records.u) > 1 else []
    if not first or records.nodes.dtype != object or any(map(numbers.is_number, first)):
        return
    uses = np.bincount(np.concatenate([records.u, records.v]))
    if uses[records.u[0]] == uses[records.v[0]] == 1 and uses.max() > 1 and min(map(len, first)) > 1:
        warn(
            f"{table.where(0)} was read as an edge, but no other row uses {first[0]!r} or {first[1]!r}; "
            f"{option('header', True)} makes it a header, and {option('header', False)} silences this"
        )


def _warn_of_lookalikes(nodes: list[Any]) -> None:
    """Warn of two ids that differ in nothing that a reader would see, or as 1 and 1.0 do."""
    odd = [x for x in nodes if isinstance(x, str) and (not x.isascii() or x != x.strip() or x.endswith(".0"))]
    plain = {node: node for node in set(nodes).difference(odd)} if odd else {}
    for node in odd:
        twin = plain.setdefault(re.sub(r"^(-?\d+)\.0$", r"\1", unicodedata.normalize("NFKC", node).strip()), node)
        if twin != node:
            warn(f"the ids {twin!a} and {node!a} look alike, but are two nodes; ids are taken exactly as written")
            return
