"""Hypergraph files: one hyperedge a line, tables of incidences, nverts/simplices pairs, and HIF."""

import csv
import io
import re
from pathlib import Path
from typing import BinaryIO, get_args

import numpy as np
import pyarrow as pa

from gpucn.base import arguments
from gpucn.base.choices import HypergraphFormat
from gpucn.base.errors import InputError, UsageError, option, plural, warn
from gpucn.core import Array
from gpucn.io import column_names, streams
from gpucn.io.formats import hif
from gpucn.io.options import ReadOptions
from gpucn.io.plans.sources import Source, Survey, weights_in
from gpucn.io.plans.weights import with_weight
from gpucn.io.streams import File
from gpucn.io.text import layout, lines, numbers, shapes, writer
from gpucn.io.text.encoding import to_utf8
from gpucn.io.text.table import TextTable
from gpucn.model import arrow
from gpucn.model.hyperedges import Hyperedges, from_incidences
from gpucn.model.ids import id_texts
from gpucn.model.numbering import Ids, numbered

FORMATS = get_args(HypergraphFormat)
EXTENSIONS = {".json": "hif", ".hif": "hif", ".csv": "table", ".tsv": "table", ".txt": "lines", "": "table"}
PAIR_NAME = re.compile(r"(.*)(nverts|simplices)(.*)")
_TABLE_HEADER = rb'(?i)"?(hyper)?edge"?[ \t,;]+"?node"?([ \t,;]+"?weight"?)?[ \t]*(\r|\n|$)'


def read_hyperedges(file: File, format: str | None, sep: str | None, encoding: str | None = None) -> Hyperedges:
    if format is not None:
        arguments.choice("format", format, FORMATS)
    name = streams.name_of(file)
    with streams.naming(name):
        data = to_utf8(streams.read_bytes(file), encoding)
        if format is None and (format := _detect(data, name)) == "lines" and _has_header(data, sep):
            format = "table"
        if format == "hif":
            return hif.read_hif(data)
        if format == "simplices":
            return _read_pair(data, Path(name))
        return _read_table(data, sep) if format == "table" else _read_lines(data, sep)


def holds_hyperedges(path: File) -> bool:
    """Whether a file is a hypergraph beyond doubt. Lines of two or three fields could also be edges."""
    with streams.naming(streams.name_of(path)):
        start = streams.read_bytes(path)[:65536]
    if b"\0" in start or start.startswith(b"%%"):
        return False
    widths = {len(re.split(rb"[ \t,;]+", line)) for line in start.splitlines()[:-1] if line[:1] not in b'#%"<'}
    return _detect(start, streams.name_of(path)) != "lines" or max(widths, default=0) > 3


def output_format(file: File, format: str | None = None) -> str:
    """The format to write. Raises at once if the file cannot be written."""
    suffix = "" if streams.is_stream(file) else streams.extension(streams.name_of(file))
    if format is None and suffix not in EXTENSIONS:
        raise UsageError(f"cannot write a hypergraph as {suffix}; use one of {', '.join(filter(None, EXTENSIONS))}")
    if not streams.is_stream(file):
        streams.check_writable(file)
    return arguments.choice("format", format or EXTENSIONS[suffix], ("lines", "table", "hif"))


def write_hyperedges(file: File, hyperedges: Hyperedges, format: str | None) -> None:
    format = output_format(file, format)
    incidence = hyperedges.incidence
    lost = {
        "weights": format == "lines" and (incidence.w != 1).any(),
        "empty hyperedges": not incidence.sizes.all(),
        "nodes outside all hyperedges": not np.bincount(incidence.members, minlength=incidence.n).all(),
    }
    if format != "hif" and any(lost.values()):
        warn(f"this format cannot hold the {' or '.join(what for what in lost if lost[what])}; HIF (.json) can")
    with streams.replacing(file) as stream:
        if format == "hif":
            hif.write_hif(stream, hyperedges)
        elif format == "lines":
            _write_lines(stream, hyperedges)
        else:
            owner = np.repeat(np.arange(len(incidence.w)), incidence.sizes)
            ids: dict[str, tuple[Array, Array]] = {
                "hyperedge": (hyperedges.names, owner),
                "node": (hyperedges.nodes, incidence.members),
            }
            sep = "\t" if streams.extension(streams.name_of(file)) == ".tsv" else ","
            writer.write_csv(stream, [writer.id_table(ids, weight=incidence.w[owner])], sep)


def _detect(data: bytes, name: str) -> str:
    if re.match(rb'\s*\{\s*["}]', data):
        return "hif"
    if PAIR_NAME.match(Path(name).name) and not re.search(rb"\S[ \t,;]+\S", data[:4096]):
        return "simplices"
    return "table" if re.match(_TABLE_HEADER, data) else "lines"


def _has_header(data: bytes, sep: str | None) -> bool:
    """Whether lines of two or three fields stand under names such as paper,author. Other names raise an error."""
    options = ReadOptions(sep=sep)
    try:
        found = layout.find_layout(data, options)
    except UsageError:
        raise
    except InputError:  # the lines are no table
        return False
    if found is None or found.width > 3:
        return False
    choose = (
        f"{option('format', 'table')} makes a hyperedge of the rows that share their first field, "
        f"and {option('format', 'lines')} one of each line"
    )
    if found.labels is None or not found.header.value:
        rows = shapes.sample_rows(data, found)
        first, second = ({row[column] for row in rows} for column in (0, 1))
        if (
            found.width == 2
            and len(first) < len(rows)
            and first.isdisjoint(second)
            and not any(map(numbers.is_number, first))
        ):
            raise InputError(f"the lines have two fields, and the two columns share no id; {choose}")
        return False
    if column_names.are_two_kinds(found.labels[:2]) and sum(map(column_names.is_group_name, found.labels[:2])) == 1:
        return True
    raise InputError(f"the first line looks like the header of a table: {', '.join(found.labels)}; {choose}")


def _read_lines(data: bytes, sep: str | None) -> Hyperedges:
    rows = [line for line in lines.lines(data) if not line.is_comment]
    unquoted = re.sub(r'"[^"]*"', "", "\n".join(line.text.strip() for line in rows))
    sep = lines.given_separator(sep) or next((mark for mark in "\t;," if mark in unquoted), lines.SPACE)
    # A set as Python or JSON prints it is read without its brackets.
    texts = (re.sub(r"^\s*[\[{(](.*)[\]})]\s*$", r"\1", line.text) for line in rows)
    sets = [members for text in texts if (members := list(filter(None, lines.split(text, sep, strip=False))))]
    owner = np.repeat(np.arange(len(sets)), list(map(len, sets)) or 0)
    return from_incidences(len(sets), owner, _ids([member for members in sets for member in members]))


def _write_lines(file: BinaryIO, hyperedges: Hyperedges) -> None:
    if hyperedges.nodes.dtype.kind not in "iu":
        hyperedges = hyperedges._replace(nodes=np.array(id_texts(hyperedges.nodes), object))
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(filter(None, hyperedges.sets()))
    file.write(text.getvalue().encode())


def _read_table(data: bytes, sep: str | None) -> Hyperedges:
    options = ReadOptions(sep=sep, header=True)
    if (found := layout.find_layout(data, options)) is None:
        return _read_lines(b"", None)
    table = TextTable(data, found)
    is_turned = column_names.is_group_name(table.names[1]) and not column_names.is_group_name(table.names[0])
    table.require_ends(0, 1)
    names, members = (table.ids(column, column)[0] for column in ((1, 0) if is_turned else (0, 1)))
    named = numbered(names, names[:1], None)
    first = np.unique(named.u, return_index=True)[1]
    order = np.argsort(first)  # hyperedges keep the order of the file
    plan = with_weight(Survey(Source(table), found, options), (0, 1))
    w = None if plan.weight.value is None else weights_in(table, plan, plan.weight.value)
    if w is not None and (differs := w != w[first[named.u]]).any():
        raise InputError(f"{table.where(int(np.argmax(differs)))}: the weight differs from the hyperedge's first")
    weights = None if w is None else w[first[order]]
    return from_incidences(len(first), np.argsort(order)[named.u], members, weights, names=named.nodes[order])


def _read_pair(data: bytes, path: Path) -> Hyperedges:
    if (parts := PAIR_NAME.match(path.name)) is None:
        raise InputError(f"{option('format', 'simplices')} takes the path of NAME-nverts.txt or NAME-simplices.txt")
    twin = path.with_name(parts[1] + {"nverts": "simplices", "simplices": "nverts"}[parts[2]] + parts[3])
    candidates = [twin, twin.with_suffix(""), twin.with_name(twin.name + ".gz")]
    if (found := next((file for file in candidates if file.expanduser().is_file()), None)) is None:
        raise InputError(f"this is half of a hypergraph, and the other half, {twin.name}, is not beside it")
    with streams.naming(found.name):
        halves = [data, to_utf8(streams.read_bytes(found))]
    counts, members = halves if parts[2] == "nverts" else halves[::-1]
    sizes = _sizes(counts)
    ids = members.decode().split()
    if sizes.sum() != len(ids):
        raise InputError(f"the sizes add up to {sizes.sum():,}, but there are {plural(len(ids), 'member')}")
    return from_incidences(len(sizes), np.repeat(np.arange(len(sizes)), sizes), _ids(ids))


def _sizes(data: bytes) -> Array:
    if odd := re.search(rb"[^\d\s]|\d{10}", data):
        line = data.count(b"\n", 0, odd.start()) + 1
        raise InputError(f"line {line} of the nverts file is not the size of a hyperedge")
    return np.array(data.split(), np.int64)


def _ids(texts: list[str]) -> Ids:
    return numbers.to_ids(pa.chunked_array([arrow.from_texts(texts)]))[0]
