"""What each device implements, and how to find the implementation for an array.

Node indices are int32, offsets are int64 and weights are float64. Every pass gives the same bits
on every run and for any number of threads.
"""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, cast

import numpy as np

if TYPE_CHECKING:
    from gpucn.kernels.edges import Edges
    from gpucn.kernels.formulas import Formula, Scatter

Array: TypeAlias = Any  # a NumPy or a CuPy array

PROBES = 32  # columns of a probe block: one bit of a 32-bit random word each


class Rows(NamedTuple):
    """A symmetric CSR pattern with sorted rows and no diagonal."""

    indptr: Array  # int64, n + 1
    indices: Array  # int32, the neighbour of each entry
    edge_of: Array  # uint32, the edge of each entry; an edge has two entries


class Search(NamedTuple):
    """Which of the nodes two steps from a node are its best."""

    terms: Array  # int8 or int64, per entry: what a path that starts along it adds
    form: int  # how `similarity` makes a key of that sum
    k: int
    later_only: bool  # look only at the nodes after it
    floor: float  # the least key wanted
    twins: bool = False  # count a leaf among its own candidates, as another leaf of its hub would be


class Kernels(Protocol):
    """The named passes. `gpucn.kernels.cpu` and `gpucn.kernels.cuda` are modules of this shape."""

    NAME: str
    xp: Any  # the array module

    def sparse_module(self) -> Any:
        """`scipy.sparse` or `cupyx.scipy.sparse`."""

    def product_limit(self) -> int:
        """The most multiplications that one sparse matrix product may hold."""

    def blockwise(self, formula: Callable[..., Any], *columns: Array) -> Any:
        """`formula(*columns)`, for an elementwise formula that returns an array or a tuple of them.

        It runs on slices of the columns, so its temporaries stay small.
        """

    def evaluate(self, formula: "Formula", columns: tuple[Array, ...], constants: tuple[Any, ...]) -> tuple[Array, ...]:
        """What calling a `Formula` does."""

    def accumulate(self, formula: "Scatter", n: int, columns: tuple[Array, ...], constants: tuple[Any, ...]) -> Array:
        """What calling a `Scatter` does. The sums have a fixed order."""

    def regroup(self, labels: Array, count: int, *columns: Array | None) -> list[tuple[Array, ...]]:
        """For each of the labels 0..count-1, its items of every column, in order. The label `count` drops an item.

        `count` is below 2¹⁶, and a column of None stays None.
        """

    def build_rows(self, n: int, u: Array, v: Array) -> Rows:
        """The rows of distinct edges u < v that are sorted by (u, v)."""

    def count(self, edges: "Edges") -> Array:
        """The number of common neighbours of each edge, as int32."""

    def count_up_to(self, edges: "Edges", limit: Array) -> Array:
        """The same, but each count stops at its int32 `limit`, and with it the work."""

    def sample_hits(self, edges: "Edges", words: Array, probes: int) -> Array:
        """How many of `probes` random neighbours of an edge's end of lower degree are neighbours of the other.

        An edge's uint64 word seeds its draws. The result is int32, and 0 where that degree is at most `probes`.
        """

    def detours(self, edges: "Edges", resistance: Array) -> Array:
        """For each edge ij, the sum of 1/(r_ik + r_kj) over its common neighbours k."""

    def locate(self, rows: Rows, row: Array, column: Array) -> Array:
        """The entry of each (row, column), as int64, or -1."""

    def shared_sums(self, rows: Rows, terms: Array, a: Array, b: Array, c: Array | None = None) -> Array:
        """For each two or three rows, the sum of the int64 or float64 `terms` of the columns that they share."""

    def meet(self, first: Rows, second: Rows, a: Array, b: Array) -> tuple[Array, Array, Array]:
        """Each column that row a[i] of `first` and row b[i] of `second` share: i, and its entry in each. Sorted."""

    # In the next two, `reach` is the number of two-step paths from each of `nodes`.

    def best_two_hops(self, rows: Rows, nodes: Array, reach: Array, search: Search) -> tuple[Array, Array, Array]:
        """The best non-neighbours of each of `nodes` with a positive sum: its position, the target and the key.

        They come by position, falling key and target.
        """

    def two_hop_sums(
        self, rows: Rows, nodes: Array, reach: Array, terms: Array, least: int, later_only: bool
    ) -> tuple[Array, Array, Array]:
        """Source, target and sum for each other node whose paths from one of `nodes` add up to `least`. Sorted.

        `terms` and `later_only` are as in `Search`.
        """

    def sum_at_nodes(self, n: int, u: Array, v: Array, at_u: Array, at_v: Array) -> Array:
        """For each node, the sum of `at_u` over the edges that start and `at_v` over those that end there."""

    def best_edges(self, n: int, u: Array, v: Array, priority: Array) -> Array:
        """The Borůvka step: the position of each node's edge of highest priority, or -1.

        Priorities are non-negative int32, and the later edge wins a tie.
        """

    def tally(self, keep: Array, alias: Array, capacity: int, draws: int, key: int) -> Array:
        """How often each item comes up in `draws` draws from an alias table, as int64."""

    # Blocks of vectors are float64 arrays of shape (n, k), where k divides 32.

    def laplacian_product(self, rows: Rows, weights: Array, x: Array) -> Array:
        """L x for a block, as the sums of w_ij (x_i - x_j). `weights` has one value per entry."""

    def column_dots(self, x: Array, y: Array) -> Array:
        """The dot product of each column of two blocks."""

    def signed_currents(self, rows: Rows, signs: Array, sizes: Array, k: int) -> Array:
        """A block whose column c sends ±size along each edge, by bit c of its `signs`. `sizes` is per entry."""

    def squared_gaps(self, u: Array, v: Array, x: Array) -> Array:
        """For each pair, the sum over the columns of (x[u] - x[v])²."""

    # Probe blocks are float32 arrays of shape (n, PROBES). Column sums come back as float64.
    # The `rows` may be those of a band of nodes from `first` on, and then so are the rows of the result.

    def probe_block(self, n: int) -> Array:
        """A block of zeros."""

    def probe_currents(self, rows: Rows, first: int, signs: Array, at_u: Array, at_v: Array) -> Array:
        """A block whose column c adds ±at_u at each edge's start and ∓at_v at its end, by bit c of `signs`."""

    def probe_product(self, rows: Rows, first: int, coupling: Array, diagonal: float, x: Array, out: Array) -> Array:
        """Set out = diagonal·x - A x, where A holds `coupling`; return the column sums of x·out."""

    def probe_descend(self, residual: Array, image: Array, step: Array) -> Array:
        """Subtract step·image from `residual`; return the column sums of its squares."""

    def probe_turn(self, x: Array, direction: Array, residual: Array, step: Array, carry: Array) -> None:
        """Add step·direction to `x`, then set direction = residual + carry·direction."""

    def probe_gaps(self, u: Array, v: Array, at_u: Array, at_v: Array, x: Array) -> Array:
        """For each edge, the mean over the columns of (at_u·x[u] - at_v·x[v])², as float32."""


def kernels_for(device: str) -> Kernels:
    """The passes of "cpu" or "gpu"."""
    return cast(Kernels, import_module("gpucn.kernels.cpu" if device == "cpu" else "gpucn.kernels.cuda"))


def device_of(array: Array) -> str:
    """Where `array` lives: "cpu" or "gpu"."""
    return "cpu" if isinstance(array, np.ndarray | np.generic) else "gpu"


def kernels_of(array: Array) -> Kernels:
    """The passes of the device that holds `array`."""
    return kernels_for(device_of(array))


def to_host(array: Array) -> Array:
    """`array` as a NumPy array, copied only if it is on the GPU."""
    return array if device_of(array) == "cpu" else array.get()


def move(array: Array, device: str) -> Array:
    """`array` on `device`, copied only if it is elsewhere."""
    return to_host(array) if device == "cpu" else kernels_for(device).xp.asarray(array)
