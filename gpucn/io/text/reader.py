"""Apply a plan to delimited text: a list of edges, or the matrix or the export that it is."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpucn.base.errors import InputError, option
from gpucn.io.adapters import lists
from gpucn.io.declarations import Declarations
from gpucn.io.declared import with_attributes
from gpucn.io.options import ReadOptions
from gpucn.io.plans.tables import read_table, table_records
from gpucn.io.streams import check_words
from gpucn.io.text import dialects, lookalikes, numbers
from gpucn.io.text.layout import find_layout
from gpucn.io.text.lines import lines, split
from gpucn.io.text.matrices import read_matrix
from gpucn.io.text.table import TextTable, check_line_lengths
from gpucn.model import arrow
from gpucn.model.attributes import rows_of
from gpucn.model.ids import are_whole
from gpucn.model.plan import Plan, Shape
from gpucn.model.records import Records


def open_text(data: bytes, options: ReadOptions) -> bytes | Records:
    """The text as plain fields. NetworkX's dictionaries declare their own attributes, so those are read at once."""
    check_line_lengths(data)
    data = dialects.with_plain_fields(data, options)
    return _read_with_dictionaries(data, options) if dialects.has_dictionaries(data) else data


def open_part(data: bytes, options: ReadOptions) -> bytes:
    """The same for one of the parts of a table."""
    check_line_lengths(data)
    data = dialects.with_plain_fields(data, options)
    if not dialects.has_dictionaries(data):
        return data
    bare, _, rows = dialects.split_dictionaries(data)
    if rows is not None:
        raise InputError("this has NetworkX's dictionaries, which cannot be read in parts; read the file alone")
    return bare


def text_records(table: TextTable, plan: Plan, options: ReadOptions) -> Records:
    if plan.shape.value is Shape.NODES_AND_EDGES:
        records = _read_neo4j_export(table, options)
        return replace(records, plan=replace(records.plan, format=plan.format, shape=plan.shape))
    if plan.shape.value not in (Shape.EDGES, None):
        return replace(read_matrix(table, plan, options), plan=plan)
    records = table_records(table, plan, options, options.numbering)
    is_foreign_sheet = plan.format.value == "xlsx" and plan.names[:2] != ("source", "target")
    for ids in records.copies.ids(records.nodes):
        lookalikes.check(ids, are_quoted=table.starts_quoted and not is_foreign_sheet)
    if not plan.header.value and options.header == "auto" and not plan.preamble:
        _refuse_unknown_header(table, records)
    return records


def read_edge_index(data: bytes, plan: Plan, options: ReadOptions) -> Records:
    """Two long rows. NumPy saves whole numbers as floats unless told otherwise."""
    body = (line for line in lines(data) if line.start >= len(plan.preamble) and not line.is_comment)
    rows = [split(line.text.rstrip(plan.sep), plan.sep) for line in body]
    try:
        source, target = (numbers.to_floats(pa.chunked_array([arrow.from_texts(row)])) for row in rows if any(row))
    except ValueError as error:
        raise InputError(f"the two rows of ends must be whole numbers: {error}") from None
    if len(source) != len(target) or not (are_whole(source) and are_whole(target)):
        raise InputError("the two rows of ends must be whole numbers, and of one length")
    return replace(lists.from_ends(source.astype(np.int64), target.astype(np.int64), options), plan=plan)


def _read_with_dictionaries(data: bytes, options: ReadOptions) -> Records:
    check_words(data, in_bulk=b"{'" not in data)
    bare, sep, rows = dialects.split_dictionaries(data)
    ends_only = replace(options, weight=None, sep=options.sep or sep, header=False)
    if (plan := find_layout(bare, ends_only)) is None:
        raise InputError("the dictionaries have no ends before them")
    table = TextTable(bare, plan)
    if rows is None:
        return read_table(table, options)
    if len(rows) != len(table) or plan.width != 2:
        raise InputError("each line must be two ids and a dictionary, as NetworkX's write_edgelist makes")
    ends = read_table(table, ends_only)
    return with_attributes(ends, rows, replace(options, source=None, target=None, nodes=None), table.where)


def _read_neo4j_export(table: TextTable, options: ReadOptions) -> Records:
    """APOC's table of a whole graph: a row with an `_id` for each node, and one with two ends for each edge."""
    ids = ("_id", "_start", "_end")
    fields = {str(name): table.attribute(column) for column, name in enumerate(table.names) if name not in ids}
    cells = (table.cells[table.names.index(name)].to_pylist() for name in ids)
    declared = Declarations("row {}".format)
    declared.directed = True
    for row, (node, start, end, attributes) in enumerate(zip(*cells, rows_of(fields, len(table))), 1):
        if start or end:
            declared.edge(row, start or None, end or None, attributes)
        else:
            declared.node(row, node or None, attributes)
    return declared.records(options, undeclared=True)


def _refuse_unknown_header(table: TextTable, records: Records) -> None:
    """Raise if the first row could be a header with unusual names: two words that no other row uses."""
    if len(records) < 2 or records.nodes.dtype != object:
        return
    first = [table.cells[column][0].as_py() for column in records.plan.columns[:2]]
    if min(map(len, first)) < 2 or any(re.search(r"[\d@#]", word) for word in first):
        return
    relations = table.cells[1] if records.plan.columns.target == 2 else None
    if relations is not None and pc.index(relations, relations[0], 1).as_py() >= 0:
        return
    uses = np.bincount(np.concatenate([records.u, records.v]))
    if uses[records.u[0]] == uses[records.v[0]] == 1 < uses.max():
        raise InputError(
            f"{table.where(0)} could be a header or an edge, since no other row uses {first[0]!r} or {first[1]!r}; "
            f"{option('header', True)} or {option('header', False)} says which"
        )
