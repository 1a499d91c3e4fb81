"""A file that names some nodes of a graph."""

from gpucn.base.errors import InputError
from gpucn.core import Array
from gpucn.io import streams
from gpucn.io.column_names import is_header_word
from gpucn.io.text.encoding import to_utf8
from gpucn.io.text.lines import SAMPLE_LINES, find_separator, lines, split
from gpucn.io.text.numbers import is_number
from gpucn.model.ids import id_array, match

HEADERS = ("node", "nodes", "id", "ids", "node_id", "name", "label", "terminal", "terminals")


def read_ids(file: streams.File, nodes: Array) -> list[str]:
    """One id on each line, all on one line, or a table's column with a usual name.

    Whatever is one of the graph's `nodes` is read as that, and never as a header, a comment or several fields.
    """
    data, name = streams.read_named(file)
    with streams.naming(name):
        found = list(lines(to_utf8(data)))
        whole = [split(line.text, "\0")[0] for line in found]
        is_node = match(nodes, id_array(whole)) >= 0
        kept = [place for place, line in enumerate(found) if is_node[place] or not line.is_comment]
        if is_node.any() or not kept:
            rows = [[whole[place]] for place in kept]
        else:
            texts = [found[place].text for place in kept]
            sep = find_separator(texts[:SAMPLE_LINES])
            rows = [split(text, sep) for text in texts]
        return _column_of_ids(rows, nodes)


def _column_of_ids(rows: list[list[str]], nodes: Array) -> list[str]:
    if len(rows) < 2:
        return [cell for row in rows for cell in row if cell]
    top = rows[0]
    is_header = (match(nodes, id_array(top)) < 0).all() and not (len(top) == 1 and is_number(top[0]))
    named = [place for place, cell in enumerate(top) if is_header and cell.lower() in HEADERS]
    if len(top) > 1 and not named:
        raise InputError(f'it has {len(top)} columns; name that of the ids "node", or keep only that one')
    if is_header and not named and nodes.dtype == object and not is_header_word(top[0]):
        raise InputError(f'the first line, {top[0]!r}, is no node of the graph; if it is a header, call it "node"')
    column = named[0] if named else 0
    return [cell for row in rows[int(is_header) :] for cell in row[column : column + 1] if cell]
