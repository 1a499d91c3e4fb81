"""The user's own data on the nodes, the edges and the graph, which `attributes=True` carries through to the result."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count
from typing import Any

import numpy as np
import pyarrow as pa

from gpucn.base.errors import listed, log
from gpucn.core import Array, to_host
from gpucn.model import arrow

ORIGINAL_WEIGHT = "original_weight"
RARE = 50  # a key is rare if fewer than one item in so many has it
FEW_CELLS = 1 << 18  # so many empty cells cost no time to speak of

Fields = dict[str, pa.Array]  # a column for each attribute, with a null where a node or an edge lacks it


@dataclass(frozen=True, eq=False)
class Attributes:
    """Columns in node order and in the order of the edges, on the host."""

    nodes: Fields = field(default_factory=dict)
    edges: Fields = field(default_factory=dict)
    graph: Fields = field(default_factory=dict)  # of one row

    def of_edges(self, positions: Array) -> "Attributes":
        """Only those of the edges at `positions`."""
        return replace(self, edges=self.edges and _taken(self.edges, arrow.from_numpy(to_host(positions))))

    def with_nodes_at(self, places: Array, n: int) -> "Attributes":
        """Over n nodes, of which the old ones have these `places`, or -1 if they are gone."""
        old = np.full(n, -1)
        old[places[places >= 0]] = np.flatnonzero(places >= 0)
        return replace(self, nodes=_taken(self.nodes, pa.array(old, mask=old < 0)))


def fields_of(rows: Sequence[Mapping[Any, Any]], without: Iterable[Any] = ()) -> Fields:
    """The columns of one mapping for each item. A nested mapping gives dotted names, such as "graphics.x".

    If items have keys of their own, a column for each would grow as the square of the input. Then the rare keys of each
    mapping stay together, as JSON.
    """
    skipped = set(without)
    flat = [dict(_flattened({key: row[key] for key in row if key not in skipped})) for row in rows]
    uses = Counter(chain.from_iterable(flat))
    if len(uses) * len(flat) > FEW_CELLS + RARE * uses.total():
        heads = Counter(chain.from_iterable({name.partition(".")[0] for name in row} for row in flat))
        for row in flat:
            packed: dict[str, dict[str, Any]] = {}
            for name in [name for name in row if RARE * uses[name] < len(flat)]:
                head, dot, key = name.partition(".")
                head, key = (head, key) if dot and RARE * heads[head] >= len(flat) else ("attributes", name)
                packed.setdefault(head, {})[key] = row.pop(name)
            row.update({free_name(head, row): as_text(mapping) for head, mapping in packed.items()})
    return {name: column_of([row.get(name) for row in flat]) for name in dict.fromkeys(chain.from_iterable(flat))}


def column_of(values: list[Any]) -> pa.Array:
    """Python values in their own type if they share one, else as text."""
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) == 1 or kinds == {int, float}:
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
            pass
    texts = (None if value is None else as_text(value).encode(errors="replace") for value in values)
    return pa.array(texts, pa.large_string())


def as_text(value: Any) -> str:
    """A value for a format that has no type for it. Lists and mappings become JSON."""
    return json.dumps(value, default=str, skipkeys=True) if isinstance(value, list | tuple | dict) else str(value)


def plain_column(column: pa.Array) -> pa.Array:
    """The column as booleans, numbers or text, which every format with attributes holds."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_boolean(column.type) or pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return column.cast(pa.large_string())
    return pa.array([None if value is None else as_text(value) for value in column.to_pylist()], pa.large_string())


def rows_of(fields: Fields, size: int) -> Iterator[dict[str, Any]]:
    """The inverse of `fields_of`, with dotted names left as they are."""
    columns = [column.to_pylist() for column in fields.values()]
    for row in range(size):
        yield {name: values[row] for name, values in zip(fields, columns) if values[row] is not None}


def non_finite_text(value: float) -> str | None:
    """How Java, and so GraphML, GEXF and most readers of JSON, spell a float that is not finite."""
    if math.isfinite(value):
        return None
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def beside(own: Fields, others: Iterable[tuple[str, pa.Array]], reserved: Iterable[str] = ()) -> Fields:
    """Our `own` columns, then the `others`. One whose name is taken or `reserved` gets a number."""
    joined = dict(own)
    taken = {*own, *reserved}
    for name, column in others:
        free = free_name(name, taken)
        joined[free] = column
        taken.add(free)
    return joined


def free_name(name: str, taken: Iterable[Any]) -> str:
    """`name`, or if that is taken, the first of name_2, name_3, ... that is not."""
    if name not in taken:
        return name
    free = next(numbered for k in count(2) if (numbered := f"{name}_{k}") not in taken)
    log.info("the name %r is taken, so that attribute is called %r", name, free)
    return free


def describe(nodes: Iterable[Any] = (), edges: Iterable[Any] = (), graph: Iterable[Any] = ()) -> str:
    """Attributes by name, for a message: "the node attributes 'x', 'y' and the edge attribute 'kind'"."""
    groups = {"node": list(nodes), "edge": list(edges), "graph": list(graph)}
    return " and ".join(
        f"the {owner} attribute{'s' * (len(names) > 1)} {listed(map(repr, names))}"
        for owner, names in groups.items()
        if names
    )


def to_state(attributes: Attributes) -> dict[str, Any]:
    """For a pickle: each group of columns as the bytes of an Arrow stream, which every Arrow version reads."""
    state = dict(vars(attributes))
    for owner in ("nodes", "edges", "graph"):
        table = pa.table(state[owner])
        with pa.ipc.new_stream(packed := pa.BufferOutputStream(), table.schema) as writer:
            writer.write_table(table)
        state[owner] = packed.getvalue().to_pybytes()
    return state


def from_state(state: dict[str, Any]) -> Attributes:
    fields: dict[str, Any] = {}
    for owner in ("nodes", "edges", "graph"):
        table = pa.ipc.open_stream(state[owner]).read_all()
        fields[owner] = {name: column.combine_chunks() for name, column in zip(table.column_names, table.columns)}
    return Attributes(**fields)


def _taken(fields: Fields, positions: pa.Array) -> Fields:
    return {name: column.take(positions) for name, column in fields.items()}


def _flattened(row: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        name = f"{prefix}{key}".encode(errors="replace").decode()
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{name}.")
        else:
            yield name, value
