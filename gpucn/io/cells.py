"""The attributes of many edges, held by column. A mapping for each edge would take ten times the memory."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, TypeAlias

import pyarrow as pa

from gpucn.model import arrow

MOST_COLUMNS = 64  # of a batch. With more, its rows have keys of their own, and stay as they are

Rows = Sequence[Mapping[Any, Any]]
Column: TypeAlias = list[Any] | pa.Array


class Cells:
    """It grows by batches. None stands for a value that a row lacks."""

    def __init__(self, rows: Rows = ()) -> None:
        """These `rows` are held anyway, so they stay as they are."""
        self.names = dict.fromkeys(chain.from_iterable(rows))
        self._batches: list[tuple[int, Rows | dict[Any, Column]]] = [(len(rows), rows)]

    def __len__(self) -> int:
        return sum(size for size, _ in self._batches)

    def add_columns(self, size: int, columns: Mapping[Any, Column]) -> "Cells":
        self.names |= dict.fromkeys(columns)
        self._batches.append((size, dict(columns)))
        return self

    def add_rows(self, rows: Rows) -> None:
        if len(names := dict.fromkeys(chain.from_iterable(rows))) > MOST_COLUMNS:
            self.names |= names
            self._batches.append((len(rows), rows))
        else:
            self.add_columns(len(rows), {name: packed([row.get(name) for row in rows]) for name in names})

    def values(self, name: Any) -> Iterator[Any]:
        return chain.from_iterable(_unpacked(piece) for piece in self._pieces(name))

    def plain_text(self, name: Any) -> pa.ChunkedArray | None:
        """A column in which every row has ASCII text, if it is held so."""
        pieces = []
        for piece in self._pieces(name):
            if not isinstance(piece, pa.Array):
                return None
            pieces.append(piece)
        return pa.chunked_array(pieces, pa.large_string())

    def as_rows(self) -> Rows:
        found: list[Mapping[Any, Any]] = []
        for size, batch in self._batches:
            if isinstance(batch, dict):
                rows = zip(range(size), *map(_unpacked, batch.values()))
                batch = [{name: x for name, x in zip(batch, row) if x is not None} for _, *row in rows]
            found += batch
        return found

    def _pieces(self, name: Any) -> Iterator[Column]:
        for size, batch in self._batches:
            if size and isinstance(batch, dict):
                yield batch[name] if name in batch else [None] * size
            elif size:
                yield [row.get(name) for row in batch]


def packed(values: list[Any]) -> Column:
    return arrow.from_texts(values) if set(map(type, values)) == {str} and all(map(str.isascii, values)) else values


def _unpacked(column: Column) -> list[Any]:
    return column if isinstance(column, list) else column.to_pylist()
