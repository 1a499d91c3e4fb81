"""A cleaned graph without its ids: what every algorithm works on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

from gpucn.kernels.interface import Array, Kernels, Rows, device_of, kernels_of, move

MAX_NODES = 2**31 - 1
MAX_EDGES = 2**32 - 1


class AnyEdges(Protocol):
    """What an algorithm may ask of edges that are perhaps spread over a cluster. See `parts` for the rest."""

    @property
    def n(self) -> int: ...
    @property
    def weighted(self) -> bool: ...
    @property
    def kernels(self) -> Kernels:
        """The passes for the node vectors."""

    @property
    def xp(self) -> Any: ...
    def __len__(self) -> int: ...
    def degrees(self) -> Array: ...
    def strengths(self) -> Array: ...
    def with_weights(self, w: Any) -> Self: ...
    def bands(self) -> Any:
        """A `Band` for each part. Together they cover the nodes, in order."""

    def over_triangles(self, step: Callable[["Edges"], Array]) -> Any:
        """`step(edges)`, for a step that gives each edge a sum over the triangles that it lies in."""


@dataclass(frozen=True, eq=False)
class Edges:
    """Distinct edges u < v over the nodes 0..n-1, sorted by (u, v). The arrays are never changed."""

    n: int
    u: Array  # int32
    v: Array  # int32
    w: Array | None = None  # float64, finite and not zero; None stands for all ones

    def __len__(self) -> int:
        return len(self.u)

    @property
    def weighted(self) -> bool:
        return self.w is not None

    @property
    def device(self) -> str:
        return device_of(self.u)

    @property
    def kernels(self) -> Kernels:
        return kernels_of(self.u)

    @property
    def xp(self) -> Any:
        return self.kernels.xp

    @cached_property
    def rows(self) -> Rows:
        """The same edges as sorted symmetric CSR."""
        return self.kernels.build_rows(self.n, self.u, self.v)

    def degrees(self) -> Array:
        """The number of neighbours of each node."""
        return self.rows.indptr[1:] - self.rows.indptr[:-1]

    def weights(self) -> Array:
        """The weight of each edge."""
        return self.xp.ones(len(self)) if self.w is None else self.w

    def strengths(self) -> Array:
        """The total weight at each node."""
        return self.degrees().astype("float64") if self.w is None else self.sum_at_nodes(self.w)

    def sum_at_nodes(self, values: Array) -> Array:
        """For each node, the sum of `values` over its edges."""
        return self.kernels.sum_at_nodes(self.n, self.u, self.v, values, values)

    def counts(self) -> Array:
        """The number of common neighbours of each edge, as int32."""
        return self.kernels.count(self)

    def bands(self) -> "Band":
        return Band(self, 0, self.n)

    def over_triangles(self, step: Callable[["Edges"], Array]) -> Array:
        return step(self)

    def per_entry(self, values: Array) -> Array:
        """Values of the edges, laid out as the entries of `rows`."""
        return self.kernels.blockwise(values.take, self.rows.edge_of)

    def keys(self) -> Array:
        """One rising int64 for each edge."""
        return pair_keys(self.u, self.v)

    def with_weights(self, w: Array | None) -> "Edges":
        """The same edges with other weights, sharing the rows if they are built."""
        other = Edges(self.n, self.u, self.v, w)
        if "rows" in vars(self):
            vars(other)["rows"] = self.rows
        return other

    def scaled(self, factor: float) -> "Edges":
        """The same edges with every weight times `factor`."""
        return self if factor == 1 else self.with_weights(self.weights() * factor)

    def subset(self, positions: Array, w: Array | None) -> "Edges":
        """The edges at the rising `positions`, with the weights `w`."""
        return Edges(self.n, self.u.take(positions), self.v.take(positions), w)

    def to(self, device: str) -> "Edges":
        """These edges on "cpu" or "gpu"."""
        if device == self.device:
            return self
        w = None if self.w is None else move(self.w, device)
        return Edges(self.n, move(self.u, device), move(self.v, device), w)

    def matrix(self, entries: Array) -> Any:
        """A `csr_array` of this device over copies of the rows, with int32 indices where they fit."""
        index = "int32" if len(entries) <= MAX_NODES else "int64"
        parts = entries, self.rows.indices.astype(index), self.rows.indptr.astype(index)
        return self.kernels.sparse_module().csr_array(parts, shape=(self.n, self.n))


class Band(NamedTuple):
    """A range of nodes, with every edge that has an end in it."""

    edges: Edges
    first: int
    stop: int

    def rows(self) -> Rows:
        """The rows of these nodes alone."""
        rows = self.edges.rows
        if self.stop - self.first == self.edges.n:
            return rows
        indptr = rows.indptr[self.first : self.stop + 1]
        entries = slice(int(indptr[0]), int(indptr[len(indptr) - 1]))
        return Rows(indptr - entries.start, rows.indices[entries], rows.edge_of[entries])


def sum_by(n: int, group: Array, values: Array) -> Array:
    """The sum of the `values` in each of n groups, in a fixed order. `group` is int32."""
    kernels = kernels_of(group)
    return kernels.sum_at_nodes(n, group, group, values, kernels.xp.zeros(len(group)))


def pair_keys(u: Array, v: Array) -> Array:
    """One int64 for each unordered pair of nodes. Keys sort as the pairs (low, high) do."""
    kernels = kernels_of(u)
    xp = kernels.xp
    return kernels.blockwise(lambda a, b: xp.minimum(a, b).astype("int64") << 32 | xp.maximum(a, b), u, v)


def split_keys(keys: Array) -> tuple[Array, Array]:
    """The pairs (low, high) of `pair_keys`."""
    return kernels_of(keys).blockwise(
        lambda key: ((key >> 32).astype("int32"), (key & 0xFFFFFFFF).astype("int32")), keys
    )
