"""Blocks: float64 arrays with a row of `WIDTH` values for each node, and their rows by groups of nodes."""

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import Value, add_at, int64, put_row, sqrt, take_row, where
from gpucn.core import Array, Floats, Int32s, array_module
from gpucn.core.edges import sum_by
from gpucn.core.passes import PROBES

WIDTH = PROBES  # so that a probe block can correct a block


def group_sums(x: Floats, group: Int32s, count: int, shares: Floats | None = None) -> Floats:
    """The sum of the rows of each of `count` groups, each row times its share."""
    return _add_shares(count * WIDTH, row_numbers(x), group, shares, flat(x)).reshape((count, WIDTH))


def group_means(x: Floats, mass: Floats, group: Int32s, count: int) -> tuple[Floats, Floats]:
    """The mass of each of `count` groups, and its mean row by mass."""
    total = sum_by(count, group, mass)
    return total, group_sums(x, group, count, mass / total.take(group))


def add_rows(x: Floats, factor: float, y: Floats, rows: Int32s) -> None:
    """Set x += factor·y[rows]."""
    _add_row(row_numbers(x), rows, factor, flat(y), flat(x))


def rows_at(y: Floats, rows: Int32s) -> Floats:
    x = array_module(y).empty((len(rows), WIDTH), "float64")
    _copy_row(row_numbers(x), rows, flat(y), flat(x))
    return x


def flat(x: Array) -> Array:
    """The view of a block that a formula takes."""
    return x.reshape(-1)


def row_numbers(x: Array) -> Int32s:
    return array_module(x).arange(len(x), dtype="int32")


def inverse_root(mass: Value) -> Value:
    """In a formula. An isolated node may have no mass."""
    return where(mass > 0, 1 / sqrt(mass), 0.0)


@scatter
def _add_shares(row: int, group: int, share: float, /, x: Floats) -> None:
    for column, value in enumerate(take_row(x, row)):
        add_at(WIDTH * int64(group) + column, share * value)


@formula()
def _add_row(row: int, source: int, /, factor: float, y: Floats, x: Floats) -> None:
    put_row(x, row, [own + factor * other for own, other in zip(take_row(x, row), take_row(y, source))])


@formula()
def _copy_row(row: int, source: int, /, y: Floats, x: Floats) -> None:
    put_row(x, row, take_row(y, source))
