"""`Plan`: every decision about how one source is read, each with what it rests on."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Generic, NamedTuple, TypeVar

from gpucn.model.kinds import Kind

T = TypeVar("T", covariant=True)


class Basis(Enum):
    GIVEN = "given"  # by the caller
    STATED = "stated"  # by the source, in its names, marks or syntax
    INFERRED = "inferred"  # from the content, which fits no other reading as well


class Decision(NamedTuple, Generic[T]):
    value: T
    basis: Basis = Basis.INFERRED


OPEN: Decision[Any] = Decision(None)  # the source has no such thing, or does not say


class Shape(Enum):
    EDGES = "a table of edges"
    LABELLED_MATRIX = "a matrix"  # with the ids of its rows in the first column
    BARE_MATRIX = "a matrix without row labels"
    NUMBERED_MATRIX = "a matrix under the numbers of its columns"  # which were not seen as a header
    EDGE_INDEX = "two rows of ends"
    NODES_AND_EDGES = "a table of both nodes and edges"


class Sizes(NamedTuple):
    """A first line such as "nodes edges"."""

    numbers: tuple[int, ...]
    line: int
    is_row: bool  # it is as wide as the rows, so it could be an edge
    in_each_part: bool = False
    nodes: Any = None  # the range of ids that it declares, or the pair of them for two sides
    two_mode: bool = False


@dataclass(frozen=True)
class Plan:
    """Columns go by position from 0. The attributes of a graph's edges count as its columns."""

    format: Decision[str | None] = OPEN  # a key of `catalog.FORMATS`
    separator: Decision[str | None] = OPEN
    header: Decision[bool | None] = OPEN  # whether a row, and not a comment, names the columns
    shape: Decision[Shape | None] = OPEN
    sizes: Decision[Sizes | None] = OPEN
    ends: Decision[tuple[int, int] | None] = OPEN
    weight: Decision[int | None] = OPEN
    decimal: Decision[str | None] = OPEN  # the decimal mark of numbers in text
    directed: Decision[bool | None] = OPEN
    names: tuple[Hashable, ...] = ()  # of the columns; without any, their positions
    preamble: bytes = b""  # the text above the first row
    ends_in_separator: bool = False  # so the last column is no column
    declares_sides: bool = False
    kind: Kind = field(
        default_factory=dict, hash=False
    )  # what the source says of the options that the caller may leave open
    directions: int | None = None  # the column that says of each row whether it is an arc
    signs: int | None = None  # the column with the sign of each weight
    has_magnitudes: bool = False  # so the weights beside it have none
    mixed_labels: int | None = None  # a column of 0 and 1 that may say which rows are edges, and was not read
    marks: tuple[int, ...] = ()  # the columns that only state the kind

    @property
    def sep(self) -> str:
        return str(self.separator.value)

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def headerless(self) -> bool:
        return are_positions(self.names)

    @property
    def labels(self) -> list[str] | None:
        """The names of the columns, if they have any."""
        return None if self.headerless else list(map(str, self.names))

    @property
    def columns(self) -> "Columns":
        assert self.ends.value is not None
        return Columns(*self.ends.value, self.weight.value)

    @property
    def roles(self) -> dict[str, Hashable]:
        """The names of the columns that are taken, by the options that would name them."""
        taken = dict(zip(("source", "target"), self.ends.value or ())) | {"weight": self.weight.value}
        return {role: self.names[column] for role, column in taken.items() if column is not None}

    def label(self, column: int) -> str:
        """A column, for a message."""
        return f"column {column} (from 0)" if self.headerless else f"column {self.names[column]!r}"


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


class Precedent(NamedTuple):
    """How a first graph was read. A second one follows it, as far as it has the same columns."""

    plan: Plan
    roles: Mapping[str, Hashable]  # the plan's, and the names that the caller gave for input that is no table


def are_positions(names: Sequence[Hashable]) -> bool:
    return list(names) == list(range(len(names)))
