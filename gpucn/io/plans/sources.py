"""What a plan is made for: a table in one or more parts, and the facts that hold for all of them together."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import chain, islice
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpucn.base.errors import InputError, log, option, plural
from gpucn.core import Array, array_module, backend_of
from gpucn.core.weights import are_finite
from gpucn.io import column_names
from gpucn.io.options import ReadOptions
from gpucn.io.text import numbers
from gpucn.io.text.numbers import NotANumber
from gpucn.model import arrow
from gpucn.model.attributes import plain_column
from gpucn.model.kinds import Kind
from gpucn.model.numbering import Ids
from gpucn.model.plan import OPEN, Basis, Decision, Plan

T = TypeVar("T")

TIMESTAMP_RANGES = [(3e8 * unit, 4.2e9 * unit) for unit in (1, 1e3, 1e6, 1e9)]  # the years 1980 to 2100
MOST_MARKS = 20  # the distinct values of a column that marks its rows
ENOUGH_ROWS = 1000  # to tell a column of numbers from one of words


class Table(ABC):
    """The columns of a frame, a file, or one part of those."""

    names: Sequence[Hashable]
    kind: Kind = MappingProxyType({})  # what its metadata says
    separator: str | None = None  # of a text
    _last_read: tuple[Any, Array] | None = None

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def text(self, column: int) -> pa.ChunkedArray | None:
        """The cells, unless the column has a numeric type."""

    @abstractmethod
    def votes(self, column: int) -> tuple[int, int]:
        """How many of some cells hold numbers, and how many are filled. A typed column has one vote."""

    def typed_numbers(self, column: int) -> Array:
        """A column without `text` as float64."""
        raise NotImplementedError

    def ids(self, source: int, target: int) -> tuple[Ids, Ids]:
        """Two columns as node ids. A missing id is an error."""
        raise NotImplementedError

    def attribute(self, column: int) -> pa.Array:
        """A column to carry through to the result, in its own type."""
        raise NotImplementedError

    def blanks(self, column: int) -> Array:
        """Whether each cell is empty."""
        raise NotImplementedError

    def of_rows(self, is_kept: Array) -> "Table":
        """The table of some of the rows."""
        raise NotImplementedError

    def require_filled(self, column: int, role: str) -> None:
        if bool((is_blank := self.blanks(column)).any()):
            settle = how_to_skip()
            if len(self) > 1 and bool(is_blank.all()):
                settle = (
                    f"its whole column is empty; {option('source')} and {option('target')} name the columns of the ends"
                )
            raise InputError(f"{self.where(int(is_blank.argmax()))}: the {role} is missing; {settle}")

    def as_text(self, column: int) -> pa.Array | pa.ChunkedArray:
        """The cells of a column of any type."""
        cells = self.attribute(column)
        return (cells if pa.types.is_temporal(cells.type) else plain_column(cells)).cast(pa.large_string())

    def first_cells(self, column: int) -> list[str | None]:
        return list(self.as_text(column)[:MOST_MARKS].to_pylist())

    def undirected_rows(self, column: int) -> Array:
        """Whether each row is an undirected edge, by a column that says so."""
        words = pc.utf8_lower(self.as_text(column))
        return pc.is_in(words, arrow.from_texts(column_names.EDGE_WORDS).cast(words.type)).to_numpy(False)

    def where(self, row: int) -> str:
        """A row as the user would find it."""
        return f"row {row} (from 0)"

    def numbers(self, column: int, decimal: str | None) -> Array:
        """A column as float64, with NaN for what is missing. Raises `NotANumber`."""
        if self._last_read is None or self._last_read[0] != (column, decimal):  # planning has often read the weights
            text = self.text(column)
            values = self.typed_numbers(column) if text is None else numbers.to_floats(text, decimal)
            self._last_read = (column, decimal), values
        return self._last_read[1]

    def forget(self) -> None:
        self._last_read = None


def how_to_skip() -> str:
    return f"{option('skip_incomplete', True)} skips such rows"


def noted_complete(is_complete: Array) -> Array:
    """The same mask, once a note has counted the other rows."""
    if skipped := len(is_complete) - int(is_complete.sum()):
        log.info("skipped %s with a blank end or weight", plural(skipped, "row"))
    return is_complete


def weights_of(table: Table, plan: Plan, *, finite: bool = True) -> Array:
    """The weights of a plan that has some, with the signs in any column of those."""
    assert plan.weight.value is not None
    w = weights_in(table, plan, plan.weight.value, finite=finite)
    return w if plan.signs is None else abs(w) * weights_in(table, plan, plan.signs, finite=finite)


def weights_in(table: Table, plan: Plan, column: int, *, finite: bool = True) -> Array:
    """A column as weights, or unless `finite` as the values of a result."""
    settle = f"{option('weight')} names another column, and {option('weight', None)} takes none"
    try:
        w = table.numbers(column, plan.decimal.value)
    except NotANumber as error:
        raise InputError(f"{table.where(error.row)}: the weight {error}; {settle}") from None
    xp = array_module(w)
    if finite and not are_finite(w):
        row = int(xp.argmin(xp.isfinite(w)))
        fault, settle = (
            ("infinite", settle) if bool(xp.isinf(w[row])) else ("missing or NaN", f"{how_to_skip()}, {settle}")
        )
        fault += ", and the whole column is empty" * (len(w) > 1 and bool(xp.isnan(w).all()))
        raise InputError(f"{table.where(row)}: the weight in {plan.label(column)} is {fault}; {settle}")
    return w


class Source:
    """This class has one table in memory. Files and clusters override how its parts are reached."""

    def __init__(self, content: Any, format: Decision[str | None] = OPEN) -> None:
        """`content` is a `Table`, a list with the text of each part, or the `Records` of a file that declares them."""
        self.content = content
        self.format = format

    def parts(self, plan: Plan) -> Sequence[Table]:
        return [self.content]

    def ask(self, plan: Plan, question: Callable[..., T], *args: Any, lazily: bool = False) -> Iterable[T]:
        """`question(part, *args)` for each part in turn. `lazily` says that the first few may be enough."""
        return (question(part, *args) for part in self.parts(plan))

    def describe(self, part: int, fault: str) -> str:
        """The message for a fault in one part."""
        return fault


class Profile(NamedTuple):
    """What the rules need to know of a column of numbers."""

    rows: int = 0
    low: float = 0
    high: float = 0
    has_zero: bool = False
    is_whole: bool = False
    counts_up: bool = False  # each is one more than the one above
    fault: str = ""  # about the first cell that is no finite number; the rest then means nothing

    def above(self, later: "Profile") -> "Profile":
        if self.fault or later.fault or not (self.rows and later.rows):
            return self if self.fault or not later.rows else later
        return Profile(
            self.rows + later.rows, min(self.low, later.low), max(self.high, later.high),
            self.has_zero or later.has_zero, self.is_whole and later.is_whole,
            self.counts_up and later.counts_up and later.low == self.high + 1,
        )  # fmt: skip


class Survey:
    """Facts about whole columns, merged from the answers of the parts. The rules see a table only through these."""

    def __init__(self, source: Source, plan: Plan, options: ReadOptions) -> None:
        self.source = source
        self.plan = plan
        self.options = options
        self._known: dict[Any, Any] = {}

    def is_numeric(self, column: int) -> bool:
        """Whether the column is meant as numbers, going by its type or by most of its first cells."""
        numeric, filled = self._once(self._votes, column)
        return bool(0 < filled <= 2 * numeric)

    def is_empty(self, column: int) -> bool:
        return not self._once(self._votes, column)[1]

    def counts_rows(self, column: int, least: int = 1) -> bool:
        """Whether a column of at least `least` cells runs 0, 1, 2, ... or 1, 2, 3, ..."""
        found = self.profile(column, True) if self.is_numeric(column) else Profile()
        found = self.profile(column) if found.counts_up else found
        return found.counts_up and found.rows >= least and found.low in (0, 1)

    def holds_timestamps(self, column: int) -> bool:
        found = self.profile(column, True) if self.is_numeric(column) else Profile()
        return any(start <= found.low and found.high <= stop for start, stop in TIMESTAMP_RANGES)

    def profile(self, column: int, roughly: bool = False) -> Profile:
        """`roughly` looks only at the first and last cells of the first parts."""
        return self._once(self._profile, column, roughly)

    def distinct(self, column: int) -> pa.Array:
        """The values in a column, as text and without the blank."""
        return self._once(self._distinct, column)

    def first_cells(self, column: int) -> list[str]:
        """Some filled ones, as text."""
        parts = self.source.ask(self.plan, _first_cells_in, column, lazily=True)
        return list(islice(filter(None, chain.from_iterable(parts)), MOST_MARKS))

    def words(self, column: int) -> set[str]:
        """The same in lower case, or nothing if they are too many for a column of marks."""
        values = self.distinct(column)
        return {word.lower() for word in values.to_pylist()} if len(values) <= MOST_MARKS else set()

    def decimal(self, *columns: int) -> Decision[str | None]:
        """The decimal mark of these columns. It is None if their commas or points could as well group thousands."""
        return self._once(self._decimal, *columns)

    def _once(self, find: Callable[..., T], *columns: int) -> T:
        if (key := (find.__name__, columns)) not in self._known:
            self._known[key] = find(*columns)
        return self._known[key]

    def _votes(self, column: int) -> tuple[int, int]:
        rows = numeric = filled = 0
        for part_rows, (part_numeric, part_filled) in self.source.ask(self.plan, _votes_in, column, lazily=True):
            rows, numeric, filled = rows + part_rows, numeric + part_numeric, filled + part_filled
            if rows >= ENOUGH_ROWS:
                break
        return numeric, filled

    def _distinct(self, column: int) -> pa.Array:
        values = pc.unique(pa.chunked_array(list(self.source.ask(self.plan, _distinct_in, column)), pa.large_string()))
        return values.filter(pc.greater(pc.binary_length(values), 0))

    def _profile(self, column: int, roughly: bool) -> Profile:
        whole, decimal = Profile(), "." if roughly else self.decimal(column).value
        for part, found in enumerate(self.source.ask(self.plan, _profile_of, column, decimal, roughly, lazily=roughly)):
            whole = whole.above(found._replace(fault=found.fault and self.source.describe(part, found.fault)))
            if roughly and whole.rows >= ENOUGH_ROWS:
                break
        return whole

    def _decimal(self, *columns: int) -> Decision[str | None]:
        if self.options.decimal is not None:
            return Decision(self.options.decimal, Basis.GIVEN)

        def shows(sign: Callable[[pa.ChunkedArray], bool]) -> bool:
            return any(self.source.ask(self.plan, _shows, columns, sign))

        first = self.options.like.plan if self.options.like else Plan()
        has_semicolons = self.plan.separator.value == ";"  # as spreadsheets with decimal commas write, and we never do
        if not shows(numbers.has_comma):
            if not (has_semicolons and shows(numbers.has_point)) or shows(numbers.has_ungrouped_point):
                return Decision(".")
            return Decision("," if shows(numbers.has_two_points) else first.decimal.value)
        if shows(numbers.has_decimal_comma):
            if any(self.source.ask(self.plan, _has_points_between_commas, columns)):
                raise InputError("some parts have decimal commas and others decimal points; save them all in one way")
            return Decision(",")
        if shows(numbers.has_decimal_point):
            return Decision(".")
        return Decision(first.decimal.value or ("," if has_semicolons else None))


def _votes_in(part: Table, column: int) -> tuple[int, tuple[int, int]]:
    return len(part), part.votes(column)


def _first_cells_in(part: Table, column: int) -> list[str | None]:
    return part.first_cells(column)


def _distinct_in(part: Table, column: int) -> pa.Array:
    return pc.unique(part.as_text(column)).cast(pa.large_string())


def _has_points_between_commas(part: Table, columns: Sequence[int]) -> bool:
    return (
        part.separator == ","
        and _shows(part, columns, numbers.has_point)
        and not _shows(part, columns, numbers.has_comma)
    )


def _shows(part: Table, columns: Sequence[int], sign: Callable[[pa.ChunkedArray], bool]) -> bool:
    return any(text is not None and sign(text) for text in map(part.text, columns))


def _profile_of(part: Table, column: int, decimal: str | None, roughly: bool) -> Profile:
    if not len(part):
        return Profile()
    try:
        if roughly and len(part) > 2 * ENOUGH_ROWS and (text := part.text(column)) is not None:
            x = np.concatenate([numbers.to_floats(cells) for cells in (text[:ENOUGH_ROWS], text[-ENOUGH_ROWS:])])
        else:
            x = part.numbers(column, decimal)
    except NotANumber as error:
        return Profile(len(part), fault=f"{part.where(error.row)}: the weight {error}")
    xp, backend = array_module(x), backend_of(x)
    low, high = backend.extremes(x)
    if not -float("inf") < low <= high < float("inf"):
        row = int(xp.argmin(xp.isfinite(x)))
        return Profile(len(x), fault=f"{part.where(row)}: the weight is missing, NaN or infinite")
    is_whole = backend.holds_for_all(lambda block: block == xp.floor(block), x)
    counts_up = high - low + 1 == len(part) and (len(x) < len(part) or bool((x[1:] == x[:-1] + 1).all()))
    has_zero = low <= 0 <= high and not backend.holds_for_all(lambda block: block != 0, x)
    return Profile(len(part), low, high, has_zero, is_whole, counts_up)
