"""Write tables of edges or results."""

import re
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpucn.backends.cpu import pool
from gpucn.base import progress, settings
from gpucn.base.errors import plural, warn
from gpucn.core import Array
from gpucn.core.chunks import even_cuts
from gpucn.io.text import formulas, lookalikes
from gpucn.model import arrow, kinds
from gpucn.model.attributes import beside, plain_column
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_texts

_NEEDS_QUOTES = r'^$|^[#%(]|[\s",;|{]'


def edge_table(data: GraphData) -> pa.Table:
    """source, target, weight and any attributes, with a warning if that loses nodes."""
    if isolated := data.copies.isolated(data.edges):
        warn(f"a table of edges cannot hold the {plural(isolated, 'isolated node')}; .graphml, .gml and .mtx can")
    table = id_table(data.end_columns())
    for name, column in data.edge_fields().items():
        table = table.append_column(name, column)
    return table.replace_schema_metadata(kinds.as_mark(data.kind) or None)


def with_kind_in_columns(table: pa.Table) -> pa.Table:
    """For a format without metadata: "distance" for lengths, a column of signs, Gephi's "Type", and "bipartite"."""
    if not (kind := kinds.in_schema(table.schema)):
        return table
    fields, marks = dict(zip(table.column_names, table.columns)), {}
    if kind.get("signed") and "weight" in fields:
        marks["sign"] = pc.sign(fields["weight"]).cast(pa.int64())
    for name, switch, word in (("Type", "directed", "Directed"), ("bipartite", "bipartite", "true")):
        if kind.get(switch):
            marks[name] = arrow.from_texts([word]).take(arrow.from_numpy(np.zeros(len(table), np.int8)))
    renamed = {"weight": "distance"} if kind.get("distances") else {}
    taken = {*marks, *renamed.values()}
    fields = beside({}, fields.items(), reserved=taken)
    return pa.Table.from_arrays([*fields.values(), *marks.values()], [*(renamed.get(x, x) for x in fields), *marks])


def id_table(ids: dict[str, tuple[Array, Array]], **values: Array) -> pa.Table:
    """Each column of `ids` is given as all ids and the positions to take."""
    columns = [_arrow_ids(nodes).take(arrow.from_numpy(places)) for nodes, places in ids.values()]
    return pa.Table.from_arrays([*columns, *map(arrow.from_numpy, values.values())], [*ids, *values])


def frame_table(frame: Any) -> pa.Table:
    """A pandas or cuDF result as a table of numbers and text."""
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    kind = {name: True for name in kinds.SWITCHES if kinds.of(frame.attrs.get(kinds.MARK)).get(name)}
    columns = []
    for _, column in frame.items():
        if column.dtype.kind in "iuf":
            columns.append(arrow.from_numpy(column.to_numpy()))
        else:
            places, ids = column.factorize()
            columns.append(_arrow_ids(ids.to_numpy()).take(places))
    return pa.Table.from_arrays(columns, list(frame.columns), metadata=kinds.as_mark(kind) or None)


def write_csv(file: BinaryIO, tables: Iterable[pa.Table], sep: str = ",") -> None:
    """Floats get the fewest digits that read back exactly."""
    has_comments = sep == " "
    for number, table in enumerate(tables):
        comment = kinds.as_comment(kinds.in_schema(table.schema)) * has_comments
        table = table if has_comments else with_kind_in_columns(table)
        if not number:
            header = sep.join(_quoted_name(formulas.guard(name)) for name in table.column_names)
            mark = "# " * (has_comments and not re.search(r"[\r\n]", header))  # a comment ends with its line
            file.write((f"# {comment}\n" * bool(comment) + f"{mark}{header}\n").encode())
        table = pa.Table.from_arrays([_writable(column, sep) for column in table.columns], table.column_names)
        _write_rows(file, table, sep)


def write_tsv(file: BinaryIO, tables: Iterable[pa.Table]) -> None:
    write_csv(file, tables, "\t")


def write_text(file: BinaryIO, tables: Iterable[pa.Table]) -> None:
    """A space-separated list with its kind and its header in comments, which readers of bare edge lists skip."""
    write_csv(file, tables, " ")


def _quoted_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search(_NEEDS_QUOTES, name) else name


def _writable(column: pa.ChunkedArray, sep: str) -> pa.ChunkedArray:
    """A column in a type that CSV has. Between spaces, an empty cell shows only in quotes."""
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)):
        column = pa.chunked_array([plain_column(arrow.in_one_piece(column))])
        column = formulas.guarded(column) if pa.types.is_large_string(column.type) else column
    return pc.fill_null(column.cast(pa.large_string()), "") if sep == " " and column.null_count else column


def _write_rows(file: BinaryIO, table: pa.Table, sep: str) -> None:
    """CSV always quotes text. Readers of other separators often know no quotes, so there only if an id needs them."""
    quoting = "needed" if sep == "," or _needs_quotes(table) else "none"
    options = pa.csv.WriteOptions(include_header=False, delimiter=sep, batch_size=8192, quoting_style=quoting)

    def render(start: int, stop: int) -> pa.Buffer:
        text = pa.BufferOutputStream()
        pa.csv.write_csv(table.slice(start, stop - start), text, options)
        return text.getvalue()

    cuts = even_cuts(len(table), pool.BLOCK)
    at_once = 4 * settings.threads()
    for first in progress.track("Writing", range(0, len(cuts) - 1, at_once)):
        for text in pool.run(render, cuts[first : first + at_once + 1]):
            file.write(text)


def _arrow_ids(nodes: Array) -> pa.Array:
    if nodes.dtype.kind in "iuf":
        return arrow.from_numpy(nodes)
    if len(nodes) and all(type(node) is int and abs(node) < 10**38 for node in nodes):
        return arrow.from_long_integers(nodes.tolist())
    return arrow.from_texts(id_texts(nodes))


def _needs_quotes(table: pa.Table) -> bool:
    chunks = [chunk for column in table.columns if pa.types.is_large_string(column.type) for chunk in column.chunks]
    texts = pc.unique(pa.chunked_array(chunks, pa.large_string()))
    return bool(
        pc.any(pc.match_substring_regex(texts, _NEEDS_QUOTES)).as_py() or lookalikes.first_pair(arrow.to_numpy(texts))
    )
