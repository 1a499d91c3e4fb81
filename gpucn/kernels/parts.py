"""Write a pass once, for edges that are in one piece or spread over a cluster.

An algorithm keeps its node vectors itself, and touches edges only through steps: plain functions of one
part of the edges. `each` gives a step's result for every part, and `total` combines those results. In one
piece, both just call the step. A step must not change its arguments, since a cluster may run it twice.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from gpucn.kernels.interface import Array

Step: TypeAlias = Callable[..., Any]
Parted: TypeAlias = Any  # a value for each part: a `Spread`, or in one piece the value itself


class Spread(ABC):
    """One value for each part of the edges, held elsewhere."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of parts."""

    @abstractmethod
    def each(self, step: Step, args: Sequence[Any]) -> "Spread": ...

    @abstractmethod
    def total(self, step: Step, args: Sequence[Any], by: Step) -> Any: ...

    @abstractmethod
    def pooled(self, start: Any, step: Step, args: Sequence[Any]) -> "Spread": ...

    @abstractmethod
    def listed(self, step: Step, args: Sequence[Any]) -> list[Any]: ...

    @abstractmethod
    def item(self, index: int) -> "Spread": ...

    @abstractmethod
    def dealt(self, values: Sequence[Any]) -> "Spread": ...

    @abstractmethod
    def shared(self, value: Any) -> "Spread": ...


def added(a: Any, b: Any) -> Any:
    """a + b, and for tuples the sum of each item."""
    return tuple(map(added, a, b)) if isinstance(a, tuple) else a + b


def each(step: Step, *args: Any) -> Parted:
    """`step(*args)` on every part. A `Spread` among the arguments stands for its value on that part."""
    spread = _first_spread(args)
    return step(*args) if spread is None else spread.each(step, args)


def total(step: Step, *args: Any, by: Step = added) -> Any:
    """The results of `each`, combined `by(earlier, later)` in an order that only the number of parts decides."""
    spread = _first_spread(args)
    return step(*args) if spread is None else spread.total(step, args, by)


def pooled(start: Parted, step: Step, *args: Any) -> Parted:
    """`start` plus the `total`, as a `shared` value: for a node vector that only later steps read."""
    spread = _first_spread(args)
    return start + step(*args) if spread is None else spread.pooled(start, step, args)


def listed(step: Step, *args: Any) -> list[Any]:
    """The results of `each`, by part. Together they are no larger than a node vector."""
    spread = _first_spread(args)
    return [step(*args)] if spread is None else spread.listed(step, args)


def item(sequences: Parted, index: int) -> Parted:
    """That item of each part's sequence, free of the others."""
    return sequences.item(index) if isinstance(sequences, Spread) else sequences[index]


def dealt(like: Parted, values: Sequence[Any]) -> Parted:
    """Give each part its own one of the small `values`."""
    return like.dealt(values) if isinstance(like, Spread) else values[0]


def shared(like: Parted, value: Any) -> Parted:
    """Send node vectors to the parts once, for use in several steps."""
    return like.shared(value) if isinstance(like, Spread) else value


def gathered(values: Parted) -> list[Any]:
    return listed(_same, values)


def part_numbers(like: Parted) -> Parted:
    return dealt(like, range(like.count if isinstance(like, Spread) else 1))


def extent(values: Parted) -> tuple[float, float]:
    """The least and the largest value; infinity and its negative if there are none."""
    low, high = total(_extent, values, by=_wider)
    return low, high


def _first_spread(args: Sequence[Any]) -> Spread | None:
    return next((arg for arg in args if isinstance(arg, Spread)), None)


def _same(value: Any) -> Any:
    return value


def _extent(values: Array) -> tuple[float, float]:
    return (float(values.min()), float(values.max())) if len(values) else (math.inf, -math.inf)


def _wider(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    return min(a[0], b[0]), max(a[1], b[1])
