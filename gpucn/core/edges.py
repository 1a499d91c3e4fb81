"""A cleaned graph without its ids: what every algorithm works on."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, wraps
from types import ModuleType
from typing import Any, NamedTuple, Protocol, Self, TypeVar, cast

from gpucn.core.arrays import A, Array, Floats, Int32s, Int64s, array_module, device_of, move
from gpucn.core.csr import CSR, matrix_indices
from gpucn.core.partitions import PerPartition
from gpucn.core.passes import Backend, backend_of

F = TypeVar("F", bound=Callable[..., Any])

MAX_EDGES = 2**32 - 1
MANY_EDGES = 1 << 22  # their rows take 64 MB; smaller rows are not worth building twice


class AnyEdges(Protocol):
    """Edges on one machine or partitioned over a cluster. All else goes through `core.partitions`."""

    @property
    def n(self) -> int: ...
    @property
    def u(self) -> PerPartition[Int32s]: ...
    @property
    def v(self) -> PerPartition[Int32s]: ...
    @property
    def w(self) -> PerPartition[Floats | None]: ...
    @property
    def weighted(self) -> bool: ...
    @property
    def device(self) -> str:
        """Where node vectors live. `backend` and `xp` are those of this device."""

    @property
    def backend(self) -> Backend: ...
    @property
    def xp(self) -> ModuleType: ...
    def __len__(self) -> int: ...
    def degrees(self) -> Int64s: ...
    def strengths(self) -> Floats: ...
    def with_weights(self, w: Any) -> Self: ...
    def release_rows(self) -> None: ...
    def row_blocks(self) -> PerPartition["RowBlock"]:
        """A block of rows for each partition. Together they cover the nodes, in order."""

    def over_triangles(self, step: Callable[["Edges"], Array]) -> PerPartition[Array]:
        """`step(edges)`, for a step that gives each edge a sum over the triangles that it lies in."""


@dataclass(frozen=True, eq=False)
class Edges:
    """Distinct edges u < v over the nodes 0..n-1, sorted by (u, v). The arrays are never changed."""

    n: int
    u: Int32s
    v: Int32s
    w: Floats | None = None  # finite and not zero; None stands for all ones

    def __len__(self) -> int:
        return len(self.u)

    @property
    def weighted(self) -> bool:
        return self.w is not None

    @property
    def device(self) -> str:
        return device_of(self.u)

    @property
    def backend(self) -> Backend:
        return backend_of(self.u)

    @property
    def xp(self) -> ModuleType:
        return array_module(self.u)

    @cached_property
    def csr(self) -> CSR:
        """The same edges as sorted symmetric rows."""
        return self.backend.build_csr(self.n, self.u, self.v)

    @property
    def has_rows(self) -> bool:
        """Whether `csr` is built."""
        return "csr" in vars(self)

    def with_rows(self, csr: CSR) -> "Edges":
        """The same edges, with rows that were found along with them."""
        other = self.with_weights(self.w)
        vars(other)["csr"] = csr
        return other

    def release_rows(self) -> None:
        """Free `csr` if it is large or on a card, for a job that is done with it. It is built again when needed."""
        if len(self) >= MANY_EDGES or self.device == "gpu":
            vars(self).pop("csr", None)

    def degrees(self) -> Int64s:
        """The number of neighbours of each node."""
        return _degrees(self)

    @cached_property
    def _remembered(self) -> dict[Hashable, Any]:
        return {}

    def weights(self) -> Floats:
        """The weight of each edge."""
        return self.xp.ones(len(self)) if self.w is None else self.w

    def strengths(self) -> Floats:
        """The total weight at each node."""
        return self._strengths

    @cached_property
    def _strengths(self) -> Floats:
        return self.degrees().astype("float64") if self.w is None else self.sum_at_nodes(self.w)

    def sum_at_nodes(self, values: Array) -> Floats:
        """For each node, the sum of `values` over its edges."""
        return self.backend.sum_at_nodes(self.n, self.u, self.v, values, values)

    def counts(self) -> Int32s:
        """The number of common neighbours of each edge."""
        return self.backend.count(self)

    def row_blocks(self) -> "RowBlock":
        return RowBlock(self, 0, self.n)

    def over_triangles(self, step: Callable[["Edges"], Array]) -> Array:
        return step(self)

    def per_entry(self, values: Array) -> Array:
        """Values of the edges, laid out as the entries of `csr`."""
        return parallel_take(values, self.csr.edge_of)

    def keys(self) -> Int64s:
        """The `pair_keys` of the edges, which rise."""
        return pair_keys(self.u, self.v)

    def with_weights(self, w: Floats | None) -> "Edges":
        """The same edges with other weights, sharing `csr` if it is built, and what is `remembered`."""
        other = Edges(self.n, self.u, self.v, w)
        vars(other)["_remembered"] = self._remembered
        if self.has_rows:
            vars(other)["csr"] = self.csr
        return other

    def scaled(self, factor: float) -> "Edges":
        """The same edges with every weight times `factor`."""
        return self if factor == 1 else self.with_weights(self.weights() * factor)

    def subset(self, positions: Array, w: Floats | None) -> "Edges":
        """The edges at the rising `positions`, with the weights `w`."""
        return Edges(self.n, parallel_take(self.u, positions), parallel_take(self.v, positions), w)

    def masked(self, is_kept: Array) -> "Edges":
        """The edges of a mask, with their own weights."""
        positions = self.backend.flatnonzero(is_kept)
        return self.subset(positions, None if self.w is None else self.w.take(positions))

    def to(self, device: str) -> "Edges":
        """These edges on "cpu" or "gpu"."""
        if (u := move(self.u, device)) is self.u:
            return self
        return Edges(self.n, u, move(self.v, device), None if self.w is None else move(self.w, device))

    def matrix(self, entries: Array) -> Any:
        """A `csr_array` of this device over copies of the rows, with int32 indices where they fit."""
        arrays = entries, *matrix_indices(self.csr.indices, self.csr.indptr)
        return self.backend.sparse_module().csr_array(arrays, shape=(self.n, self.n))


def remembered(function: F) -> F:
    """Keep `function(edges, *names)` with the edges, so that later calls on a built graph need not repeat it.

    It must not depend on the weights, and its result is never changed.
    """

    @wraps(function)
    def recall(edges: Edges, *names: Hashable) -> Any:
        key = function.__module__, function.__name__, names
        if key not in edges._remembered:
            edges._remembered[key] = function(edges, *names)
        return edges._remembered[key]

    return cast(F, recall)


@remembered
def _degrees(edges: Edges) -> Int64s:
    return edges.backend.degrees(edges)


class RowBlock(NamedTuple):
    """The nodes first..stop-1, with every edge that has an end among them."""

    edges: Edges
    first: int
    stop: int

    def csr(self) -> CSR:
        """The rows of these nodes alone."""
        whole = self.edges.csr
        if self.stop - self.first == self.edges.n:
            return whole
        indptr = whole.indptr[self.first : self.stop + 1]
        entries = slice(int(indptr[0]), int(indptr[len(indptr) - 1]))
        return CSR(indptr - entries.start, whole.indices[entries], whole.edge_of[entries])


def parallel_take(values: A, positions: Array) -> A:
    """`values.take(positions)`, on all threads."""
    return backend_of(values).blockwise(values.take, positions)


def sum_by(n: int, group: Int32s, values: Array) -> Floats:
    """The sum of the `values` in each of n groups, in a fixed order."""
    return backend_of(group).sum_at_nodes(n, group, group, values, array_module(group).zeros(len(group)))


def pair_keys(u: Array, v: Array) -> Int64s:
    """One int64 for each unordered pair of nodes. Keys sort as the pairs (low, high) do."""
    xp = array_module(u)
    return backend_of(u).blockwise(lambda a, b: xp.minimum(a, b).astype("int64") << 32 | xp.maximum(a, b), u, v)


def split_keys(keys: Array) -> tuple[Int32s, Int32s]:
    """The pairs (low, high) of `pair_keys`."""
    return backend_of(keys).blockwise(
        lambda key: ((key >> 32).astype("int32"), (key & 0xFFFFFFFF).astype("int32")), keys
    )
