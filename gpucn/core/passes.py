"""The passes that each device implements: the hot loops, on plain arrays.

Every pass gives the same bits on every run and for any number of threads.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple, Protocol, cast

from gpucn.base import providers
from gpucn.core.arrays import Array, Bools, Floats, Int32s, Int64s, device_of
from gpucn.core.csr import CSR

PROBES = 16  # columns of a probe block: a cache line of float32. Each takes its signs from one bit of a random word.
KEY_LEVELS = 4096  # of `select_largest`
UNREACHED = 2**63 - 1  # of `path_costs`


class EdgeList(Protocol):
    """An `Edges`, for the passes that need its rows on one device only. `csr` builds them."""

    @property
    def n(self) -> int: ...
    @property
    def u(self) -> Int32s: ...
    @property
    def v(self) -> Int32s: ...
    @property
    def csr(self) -> CSR: ...
    @property
    def has_rows(self) -> bool: ...
    def degrees(self) -> Int64s: ...
    def weights(self) -> Floats: ...
    def strengths(self) -> Floats: ...


class UpperTriangle(NamedTuple):
    """A symmetric pattern as the edges u < v and their rows. It shares no memory with the pattern."""

    u: Int32s
    v: Int32s
    entries: Int64s  # of each edge, in the row of u
    csr: CSR


class TopKQuery(NamedTuple):
    """How to rank the nodes at the ends of the paths from a source."""

    terms: Array  # int8 ones, int64 or float64, per entry: what a path that starts along it adds to its target's sum
    form: int  # of `backends.similarity`: how the paths add up, and how their sum becomes a ranking key
    k: int
    later_only: bool  # consider only the targets that follow the source in node order
    floor: float  # the least key wanted
    leaf_lists_itself: bool = False  # so that a leaf's list also serves the other leaves of its hub


class RowSample(NamedTuple):
    """Some entries of each row of a CSR."""

    indptr: Int64s  # row i has the sampled entries entries[indptr[i]:indptr[i + 1]]
    entries: Int64s  # rising
    factor: Floats  # one over the chance that the entry was sampled


class Backend(Protocol):
    """`gpucn.backends.cpu` and `gpucn.backends.cuda` are modules of this shape.

    Where a pass takes `csr`, `u` and `v` together, those are the rows and the ends of one `Edges`.
    """

    def sparse_module(self) -> ModuleType:
        """`scipy.sparse` or `cupyx.scipy.sparse`."""

    def product_limit(self, wanted: int) -> int:
        """How many of `wanted` multiplications one sparse matrix product may hold."""

    def available_memory(self, wanted: int) -> int:
        """How many of `wanted` bytes this device can give."""

    def blockwise(self, function: Callable[..., Any], *columns: Array) -> Any:
        """`function(*columns)`, for elementwise array code that returns an array or a tuple of them.

        It runs on slices of the columns, so its temporaries stay small.
        """

    def holds_for_all(self, test: Callable[..., Bools], *columns: Array) -> bool:
        """Whether `test(*columns)` is all true, for array code as in `blockwise`."""

    def extremes(self, values: Array) -> tuple[Any, Any]:
        """The least and the largest of one or more values, as Python numbers."""

    def regroup(self, labels: Array, count: int, *columns: Array | None) -> list[tuple[Any, ...]]:
        """For each of the labels 0..count-1, its items of every column, in order. The label `count` drops an item.

        `count` is below 2¹⁶, and a column of None stays None.
        """

    def flatnonzero(self, mask: Bools) -> Int64s:
        """The positions at which `mask` is true."""

    def histogram(self, values: Array, size: int) -> Int64s:
        """How often each of 0..size-1 occurs. No other value may."""

    def select_largest(self, keys: Array, count: int) -> Bools:
        """A mask of the `count` largest keys. They are uint16 below `KEY_LEVELS`, and the earlier item wins a tie."""

    def build_csr(self, n: int, u: Int32s, v: Int32s) -> CSR:
        """The rows of distinct edges u < v that are sorted by (u, v)."""

    def upper_triangle(self, indptr: Array, indices: Array) -> UpperTriangle | None:
        """That of a square CSR matrix. None unless its rows are sorted and symmetric, and its diagonal is empty."""

    def degrees(self, edges: EdgeList) -> Int64s:
        """The number of neighbours of each node."""

    # Intersections of rows

    def count(self, edges: EdgeList) -> Int32s:
        """The number of common neighbours of each edge."""

    def count_up_to(self, csr: CSR, u: Int32s, v: Int32s, limit: Int32s) -> Int32s:
        """The same, but each count stops at its `limit`, and with it the work."""

    def sample_hits(self, csr: CSR, u: Int32s, v: Int32s, words: Array, probes: int) -> Int32s:
        """How many of `probes` random neighbours of an edge's end of lower degree are neighbours of the other.

        An edge's uint64 word seeds its draws. The result is 0 where that degree is at most `probes`.
        """

    def detours(self, edges: EdgeList) -> Floats:
        """For each edge ij, the conductance of its two-step detours: Σ 1/(r_ik + r_kj) over common k, for r = 1/w."""

    def sampled_detours(
        self, csr: CSR, u: Int32s, v: Int32s, resistance: Floats, rank: Int32s, sample: RowSample
    ) -> Floats:
        """An estimate of `detours`, from the sample of the end of lower `rank`, or of u on a tie.

        Here `resistance` is per entry. Ranks are at least 2.
        """

    def locate(self, csr: CSR, row: Array, column: Array) -> Int64s:
        """The entry of each (row, column), or -1."""

    def shared_sums(self, csr: CSR, terms: Array, a: Array, b: Array, c: Array | None = None) -> Array:
        """For each i, the sum of the int64 or float64 `terms` of the columns that rows a[i], b[i] and c[i] share.

        On the CPU `terms` may have several rows, and then the result has a row for each.
        """

    def intersect_rows(self, first: CSR, second: CSR, a: Array, b: Array) -> tuple[Int64s, Int64s, Int64s]:
        """Each column that row a[i] of `first` and row b[i] of `second` share: i, and its entry in each. Sorted."""

    # Rows of A², or of A³ in the form `THREE_STEP`. `paths` is the work for each of `nodes`, and bounds its targets.
    # `sizes` are the nodes' positive sizes in `similarity`, by default their degrees.

    def best_two_hops(
        self, csr: CSR, nodes: Array, paths: Int64s, query: TopKQuery, sizes: Floats | None = None
    ) -> tuple[Array, Array, Floats]:
        """The best non-neighbours of each of `nodes` with a positive sum: its position, the target and the key.

        They are sorted by position, then by falling key, then by target.
        """

    def two_hop_sums(
        self, csr: CSR, nodes: Array, paths: Int64s, terms: Array, least: float, later_only: bool,
        form: int = ..., sizes: Floats | None = None,
    ) -> tuple[Array, Array, Array]:  # fmt: skip
        """Source, target and sum for each other node that one of `nodes` reaches with a key of `least` or more. Sorted.

        `terms`, `later_only` and `form` are as in `TopKQuery`. The form is `SUM` by default, and never `THREE_STEP`.
        """

    # Backbones

    def rank_in_rows(self, csr: CSR, keys: Floats, break_ties: bool) -> Int32s:
        """For each entry, how many of its row have a larger key. With `break_ties`, earlier equal ones count too."""

    def prefix_jaccard(self, csr: CSR, u: Int32s, v: Int32s, rank: Int32s, prefix_size: Int32s) -> Floats:
        """For each edge, the largest Jaccard index over q of its ends' other neighbours of `rank` at most q.

        `rank` is from `rank_in_rows`. Entry q of a row of `prefix_size` is how many of its ranks are at most q.
        """

    def truss_numbers(self, csr: CSR, u: Int32s, v: Int32s, counts: Int32s) -> Int32s:
        """The largest k for which each edge lies in the k-truss. `counts` are the edges' common neighbours."""

    # From edges to their ends

    def sum_at_nodes(self, n: int, u: Int32s, v: Int32s, at_u: Array, at_v: Array) -> Floats:
        """For each node, the sum of `at_u` over the edges that start and `at_v` over those that end there."""

    def best_edges(self, n: int, u: Int32s, v: Int32s, priority: Int32s, cluster: Int32s) -> Int64s:
        """The Borůvka step: for each of n clusters, the position of the edge of highest priority that leaves it, or -1.

        `cluster` has each node's. Priorities are non-negative, and the later edge wins a tie.
        """

    # Searches along arcs from `tail` to `head`, in any order

    def strong_components(self, n: int, tail: Int32s, head: Int32s) -> Int32s:
        """A label below n for each node. Two nodes have the same one if each reaches the other."""

    def path_costs(self, n: int, tail: Int32s, head: Int32s, cost: Int32s, is_root: Bools) -> Int64s:
        """The least total `cost` from a root to each node, or `UNREACHED`. Costs are positive.

        No arc may repeat.
        """

    # Sampling

    def count_draws(self, keep: Int64s, alias: Int64s, capacity: int, draws: int, key: int) -> Int64s:
        """How often each item comes up in `draws` draws from an alias table."""

    # Blocks of vectors: float64 arrays of shape (n, k), where k divides 32

    def laplacian_product(self, csr: CSR, weights: Floats, x: Floats) -> Floats:
        """L x for a block, as the sums of w_ij (x_i - x_j). `weights` has one value per entry."""

    def column_dots(self, x: Floats, y: Floats) -> Floats:
        """The dot product of each column of two blocks."""

    def signed_currents(self, csr: CSR, signs: Array, sizes: Floats, k: int) -> Floats:
        """A block whose column c sends ±size along each edge, by bit c of its `signs`. `sizes` is per entry."""

    def squared_gaps(self, u: Int32s, v: Int32s, x: Floats) -> Floats:
        """For each pair, the sum over the columns of (x[u] - x[v])²."""

    # Stacks of float64 blocks, of shape (count, n, PROBES). They stand for those blocks side by side.

    def block_gram(self, blocks: Floats, y: Floats, mass: Floats | None) -> Floats:
        """blocksᵀ M y on the host, for one block y. Without `mass`, M is the identity."""

    def mix_blocks(self, blocks: Floats, mix: Floats, out: Floats) -> None:
        """Set the stack `out` to blocks·mix, for a matrix on the host. It may be a slice of the blocks."""

    # Probe blocks: float32 arrays of shape (n, PROBES). Column sums come back as float64.
    # `csr` may hold only the rows from node `first` on, and then so does the result.

    def probe_block(self, n: int) -> Array:
        """A block of zeros."""

    def probe_currents(self, csr: CSR, first: int, signs: Array, at_u: Array, at_v: Array) -> Array:
        """A block whose column c adds ±at_u at each edge's start and ∓at_v at its end, by bit c of `signs`."""

    def probe_product(self, csr: CSR, first: int, coupling: Array, diagonal: float, x: Array, out: Array) -> Floats:
        """Set out = diagonal·x - A x, where A holds `coupling`; return the column sums of x·out."""

    def cg_update_residual(self, residual: Array, product: Array, alpha: Floats) -> Floats:
        """Set residual -= alpha·product; return the column sums of its squares."""

    def cg_update_direction(self, x: Array, direction: Array, residual: Array, alpha: Floats, beta: Floats) -> None:
        """Set x += alpha·direction, and then direction = residual + beta·direction."""

    def probe_gaps(self, u: Int32s, v: Int32s, at_u: Array, at_v: Array, x: Array) -> Array:
        """For each edge, the mean over the columns of (at_u·x[u] - at_v·x[v])², as float32."""


def backend_for(device: str) -> Backend:
    """The passes of "cpu" or "gpu"."""
    return cast(Backend, providers.load(device))


def backend_of(array: Array) -> Backend:
    """The passes of the device that holds `array`."""
    return backend_for(device_of(array))
