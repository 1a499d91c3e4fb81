"""Dense algebra on blocks: float64 arrays with a row of `WIDTH` values for each node.

These are formulas and not BLAS, whose sums depend on its threads.
"""

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import Value, add_at, int64, put, take, while_loop
from gpucn.core import Array, Floats, Int32s, array_module, device_of, move, to_host
from gpucn.core.edges import sum_by
from gpucn.core.passes import PROBES

WIDTH = PROBES  # so that a probe block can correct a block
ROWS_PER_SUM = 128  # of a Gram matrix's partial sum: two such stretches fit the first-level cache


def gram(x: Floats, y: Floats, mass: Floats | None = None) -> Floats:
    """xᵀ M y on the host. Without `mass`, M is the identity."""
    xp = array_module(x)
    stretches = -(-len(x) // ROWS_PER_SUM)
    items = xp.arange(stretches * WIDTH, dtype="int64")
    first_rows = items // WIDTH * ROWS_PER_SUM
    partial = xp.empty(len(items) * WIDTH, "float64")
    _gram_row(items, first_rows, xp.minimum(first_rows + ROWS_PER_SUM, len(x)), flat(x), flat(y), mass, partial)
    return to_host(partial.reshape((stretches, WIDTH, WIDTH)).sum(axis=0))


def mix_into(x: Floats, y: Floats, mix: Floats) -> None:
    """Set x = [x y] mix, for a matrix on the host with 2·WIDTH rows."""
    _mix_row(row_numbers(x), flat(x), flat(y), move(mix.ravel(), device_of(x)))


def group_means(x: Floats, mass: Floats, group: Int32s, count: int) -> tuple[Floats, Floats]:
    """The mass of each of `count` groups, and its mean row by mass."""
    total = sum_by(count, group, mass)
    return total, _add_shares(count * WIDTH, row_numbers(x), group, mass, total, flat(x)).reshape((count, WIDTH))


def add_rows(x: Floats, factor: float, y: Floats, rows: Int32s) -> None:
    """Set x += factor·y[rows]."""
    _add_row(row_numbers(x), rows, factor, flat(y), flat(x))


def flat(x: Array) -> Array:
    """The view of a block that a formula takes."""
    return x.reshape(-1)


def row_numbers(x: Array) -> Int32s:
    return array_module(x).arange(len(x), dtype="int32")


def take_row(x: Array, row: Value) -> list[Value]:
    """In a formula: a row of a flat block."""
    start = WIDTH * int64(row)
    return [take(x, start + column) for column in range(WIDTH)]


def put_row(x: Array, row: Value, values: list[Value]) -> None:
    """In a formula: set a row of a flat block."""
    start = WIDTH * int64(row)
    for column, value in enumerate(values):
        put(x, start + column, value)


@formula()
def _gram_row(item: int, first: int, stop: int, /, x: Floats, y: Floats, mass: Floats, out: Floats) -> None:
    def add(row: int, *sums: float) -> tuple[float, ...]:
        factor = take(x, WIDTH * row + (item & WIDTH - 1)) * take(mass, row)
        return row + 1, *(total + factor * value for total, value in zip(sums, take_row(y, row)))

    put_row(out, item, list(while_loop(lambda row, *_: row < stop, add, first, *[0.0] * WIDTH)[1:]))


@formula()
def _mix_row(row: int, /, x: Floats, y: Floats, mix: Floats) -> None:
    start = WIDTH * int64(row)

    def add(k: int, *sums: float) -> tuple[float, ...]:
        of_x, of_y = take(x, start + k), take(y, start + k)
        terms = zip(sums, take_row(mix, k), take_row(mix, WIDTH + k))
        return k + 1, *(total + of_x * a + of_y * b for total, a, b in terms)

    put_row(x, row, list(while_loop(lambda k, *_: k < WIDTH, add, 0 * start, *[0.0] * WIDTH)[1:]))


@scatter
def _add_shares(row: int, group: int, mass: float, /, total: Floats, x: Floats) -> None:
    share = mass / take(total, group)
    for column, value in enumerate(take_row(x, row)):
        add_at(WIDTH * int64(group) + column, share * value)


@formula()
def _add_row(row: int, source: int, /, factor: float, y: Floats, x: Floats) -> None:
    put_row(x, row, [own + factor * other for own, other in zip(take_row(x, row), take_row(y, source))])
