"""Matrix Market files, through SciPy."""

import io
import re
from typing import BinaryIO

import numpy as np
import scipy.io
import scipy.sparse as sp

from gpucn.base.errors import InputError, log, option
from gpucn.io.adapters import matrices
from gpucn.io.formats.array_files import warn_of_lost_ids
from gpucn.io.options import ReadOptions
from gpucn.io.text.encoding import line_at
from gpucn.model import kinds
from gpucn.model.graph_data import GraphData
from gpucn.model.matrices import to_sparse
from gpucn.model.records import Records

_BANNER_AND_SIZE = re.compile(rb"\s*(%+MatrixMarket[^\n]*)\n(?:[ \t\r]*(?:%[^\n]*)?\n)*+([^\n]*)\n?", re.IGNORECASE)
_FIELDS = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2}


def read_matrix_market(data: bytes, options: ReadOptions) -> Records:
    data = data if b"\n" in data else data.replace(b"\r", b"\n")
    data = _with_size_line(data)
    head = _BANNER_AND_SIZE.match(data)
    words = head[1].decode().lower().split() if head else []
    if head is None or len(words) != 5 or words[3] not in _FIELDS:
        raise InputError("line 1 is not a Matrix Market banner such as '%%MatrixMarket matrix coordinate real general'")
    _, _, storage, field, symmetry = words
    kind = kinds.in_comment(data[: head.start(2)])
    options, size = options.settled(kind), head[2].split()
    if len(size) != (3 if storage == "coordinate" else 2) or not all(x.isdigit() and len(x) < 19 for x in size):
        raise InputError(f"line {line_at(data, head.start(2))} should give the size of the matrix")
    n, columns, *stored = map(int, size)
    declared = stored[0] if stored else n * (n - 1) // 2 if symmetry != "general" else n * columns
    matrices.check_shape((n, columns), options, declared)
    if symmetry != "general" and n != columns:
        raise InputError(f"a {symmetry} matrix must be square, and this has {n:,} rows and {columns:,} columns")
    if 2 * declared > len(data):
        raise InputError(f"the file is cut short: it declares {declared:,} entries")
    if n * columns == 0:
        return matrices.from_sparse(sp.coo_array((n, columns)), options).of_kind(kind)

    body = data[head.end() :]
    if b"%" in body:
        body = re.sub(rb"(?m)^[ \t]*%[^\n]*", b"", body)
    if b"D" in body or b"d" in body:  # Fortran's exponent
        body = re.sub(rb"(?<=[\d.])[Dd](?=[-+]?\d)", b"e", body)
    _check_entries(body, field, _FIELDS[field] + 2 * len(stored), line_at(data, head.end()))
    # SciPy would mirror a symmetric file's entries, which would then count twice under merge="sum".
    banner = f"%%MatrixMarket matrix {storage} {field} {'general' if stored else symmetry}".encode()
    padding = b"\n%" * (line_at(data, head.start(2)) - 2)  # keeps SciPy's line numbers right
    try:
        matrix = sp.coo_array(
            scipy.io.mmread(io.BytesIO(b"\n".join([banner + padding, head[2], body, b""])), spmatrix=False)
        )
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"not a valid Matrix Market file: {error}") from None
    if not stored and symmetry != "general":
        matrix = sp.tril(matrix, format="coo")
    values = matrix.data
    if field == "complex" and values.imag.any():
        if options.weight is not None:
            raise InputError(f"a weight cannot be complex; save the absolute values, or give {option('weight', None)}")
        values = np.abs(values)
    values, row, column, is_skew = values.real, matrix.row, matrix.col, symmetry == "skew-symmetric"
    if is_skew or (symmetry != "general" and options.bipartite):  # the other triangle is then other edges
        below = row != column
        row, column = np.append(row, column[below]), np.append(column, row[below])
        values = np.append(values, -values[below] if is_skew else values[below])
    records = matrices.from_entries((n, columns), row, column, values, options)
    return records.stating(directed=None if symmetry == "general" or is_skew else False).of_kind(kind)


def write_matrix_market(file: BinaryIO, data: GraphData) -> None:
    """The lower triangle, or for arcs and two sides the sources by the targets."""
    warn_of_lost_ids(data, "Matrix Market")
    edges, comment = data.as_given(), kinds.as_comment(data.kind)
    text = io.BytesIO()  # SciPy seeks, which a compressed stream or a pipe cannot
    if data.copies.is_single:
        lower = sp.coo_array((edges.weights(), (edges.v, edges.u)), shape=(edges.n, edges.n))
        scipy.io.mmwrite(text, lower, comment, field="real", symmetry="symmetric")
    else:
        scipy.io.mmwrite(text, to_sparse(edges, data.copies), comment, field="real", symmetry="general")
    file.write(text.getbuffer())


def _check_entries(body: bytes, field: str, width: int, first_line: int) -> None:
    """SciPy ignores what follows a number, so that it would read 1,5 as 1. Refuse such lines."""
    marks = b"0123456789+- \t\r\n" + (b"" if "integer" in field or field == "pattern" else b".eE")
    text = np.frombuffer(b"\n" + body, np.uint8)
    filled = text > ord(" ")
    tokens = np.count_nonzero(filled[1:] & ~filled[:-1])
    if not body.translate(None, marks) and tokens == width * (body.rstrip().count(b"\n") + 1):
        return
    for number, line in enumerate(body.split(b"\n"), first_line):
        if line.strip() and (line.translate(None, marks) or len(line.split()) != width):
            shown = line.decode().strip()[:60]
            raise InputError(f"line {number}: {shown!r} is not an entry of {width} finite numbers of a {field} matrix")


def _with_size_line(data: bytes) -> bytes:
    """Restore a size line that was commented out so that the file would pass as an edge list."""
    head = _BANNER_AND_SIZE.match(data)
    if head is None or not (
        comment := re.search(rb"%+(?=[ \t]*\d+[ \t]+\d+[ \t]+(\d{1,18})\s*\Z)", data[: head.start(2)])
    ):
        return data
    if int(comment[1]) != sum(1 for _ in re.finditer(rb"(?m)^[ \t]*\d", data[head.start(2) :])):
        return data
    log.info(
        "took the comment on line %d as the size line, since it counts the entries", line_at(data, comment.start())
    )
    return data[: comment.start()] + data[comment.end() :]
