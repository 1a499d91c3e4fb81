"""Write an algorithm once, for edges on one machine or partitioned over a cluster.

An algorithm keeps its node vectors itself, and touches edges only through steps. A step is a plain function of one
partition. On one machine there is one partition, and the functions here just call the step. A step must not change
its arguments, since a cluster may run it twice.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeAlias, TypeVar, overload

from gpucn.core.arrays import Array, device_of
from gpucn.core.passes import backend_of

T = TypeVar("T")
R = TypeVar("R")
T_co = TypeVar("T_co", covariant=True)


class Partitioned(ABC, Generic[T_co]):
    """One value for each partition, held on a cluster. The functions below say what its methods do."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of partitions."""

    @abstractmethod
    def map_partitions(self, step: Callable[..., R], args: Sequence[Any]) -> "Partitioned[R]": ...

    @abstractmethod
    def reduce_partitions(self, step: Callable[..., R], args: Sequence[Any], by: Callable[[R, R], R]) -> R: ...

    @abstractmethod
    def all_reduce(self, step: Callable[..., R], args: Sequence[Any], by: Callable[[R, R], R]) -> "Partitioned[R]": ...

    @abstractmethod
    def map_once(self, function: Callable[..., R], args: Sequence[Any]) -> "Partitioned[R]": ...

    @abstractmethod
    def collect(self, step: Callable[..., R], args: Sequence[Any]) -> list[R]: ...

    @abstractmethod
    def select_item(self, index: int) -> "Partitioned[Any]": ...

    @abstractmethod
    def distribute(self, values: Sequence[R]) -> "Partitioned[R]": ...

    @abstractmethod
    def broadcast(self, value: R) -> "Partitioned[R]": ...


PerPartition: TypeAlias = T | Partitioned[T]  # on one machine, the value itself


def add(a: Any, b: Any) -> Any:
    """a + b, and for tuples the sum of each item."""
    return tuple(map(add, a, b)) if isinstance(a, tuple) else a + b


def map_partitions(step: Callable[..., R], *args: Any) -> PerPartition[R]:
    """`step(*args)` on every partition. A `Partitioned` argument stands for its value on that partition."""
    partitioned = _first_partitioned(args)
    return step(*args) if partitioned is None else partitioned.map_partitions(step, args)


def reduce_partitions(step: Callable[..., R], *args: Any, by: Callable[[R, R], R] = add) -> R:
    """The results of a step, combined `by(earlier, later)` in an order that only the number of partitions decides."""
    partitioned = _first_partitioned(args)
    return step(*args) if partitioned is None else partitioned.reduce_partitions(step, args, by)


def all_reduce(step: Callable[..., R], *args: Any, by: Callable[[R, R], R] = add) -> PerPartition[R]:
    """`reduce_partitions`, with the result left on the cluster as if broadcast. The client need not wait for it."""
    partitioned = _first_partitioned(args)
    return step(*args) if partitioned is None else partitioned.all_reduce(step, args, by)


def map_once(function: Callable[..., R], *args: Any) -> PerPartition[R]:
    """`function` on values that are the same for all partitions, computed once and broadcast."""
    partitioned = _first_partitioned(args)
    return function(*args) if partitioned is None else partitioned.map_once(function, args)


def collect(step: Callable[..., R], *args: Any) -> list[R]:
    """The results of a step, brought to this process. Together they must be no larger than a few node vectors."""
    partitioned = _first_partitioned(args)
    return [step(*args)] if partitioned is None else partitioned.collect(step, args)


@overload
def gather(values: Partitioned[T]) -> list[T]: ...
@overload
def gather(values: T) -> list[T]: ...
def gather(values: Any) -> list[Any]:
    """The value of each partition, brought to this process."""
    return collect(_identity, values)


def select_item(sequences: PerPartition[Sequence[Any]], index: int) -> PerPartition[Any]:
    """One item of each partition's sequence. It does not keep the other items in memory."""
    return sequences.select_item(index) if isinstance(sequences, Partitioned) else sequences[index]


def distribute(like: object, values: Sequence[T]) -> PerPartition[T]:
    """Give partition i of `like` the small value `values[i]`."""
    return like.distribute(values) if isinstance(like, Partitioned) else values[0]


def broadcast(like: object, value: T) -> PerPartition[T]:
    """Send node vectors to all partitions of `like` once, for use in several steps."""
    return like.broadcast(value) if isinstance(like, Partitioned) else value


def partition_numbers(like: object) -> PerPartition[int]:
    """Tell each partition of `like` its number."""
    return distribute(like, range(like.count if isinstance(like, Partitioned) else 1))


def local(value: PerPartition[T]) -> T:
    """The value itself, in code that never runs on a cluster."""
    assert not isinstance(value, Partitioned)
    return value


def node_device(like: PerPartition[Array]) -> str:
    """Where the node vectors for `like` live. A cluster's are on the client's host, and move with each step."""
    return "cpu" if isinstance(like, Partitioned) else device_of(like)


def value_range(values: PerPartition[Array]) -> tuple[float, float]:
    """The least and the largest value, or (inf, -inf) if there are none."""
    return reduce_partitions(_range, values, by=_union_of_ranges)


def _first_partitioned(args: Sequence[Any]) -> Partitioned[Any] | None:
    return next((arg for arg in args if isinstance(arg, Partitioned)), None)


def _identity(value: T) -> T:
    return value


def _range(values: Array) -> tuple[float, float]:
    return backend_of(values).extremes(values) if len(values) else (math.inf, -math.inf)


def _union_of_ranges(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    return min(a[0], b[0]), max(a[1], b[1])
