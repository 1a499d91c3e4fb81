"""Searches along arcs, by sweeps of searches.cu.

A search takes as many sweeps as the graph is deep, so a deep one goes to the host. Both devices give the same answer,
so it does not matter which one ends it.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import cupy
import numpy as np

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import int64, take, uint64, where
from gpucn.backends.selftest import tested_by
from gpucn.base.errors import log
from gpucn.core import Array, Bools, Int32s, Int64s, backend_for, move
from gpucn.core.arrays import moved
from gpucn.core.hashing import mix
from gpucn.core.passes import UNREACHED

# The sweeps of one search. At these limits they have taken about as long as the host would.
LEAST_SWEEPS, ARCS_PER_SWEEP, MOST_SWEEPS = 64, 500, 8000
FIRST_SWEEPS = 4  # before the first look at whether they have come to rest
NODE_BITS = 2**31 - 1


class _TooDeep(Exception):
    pass


class _Sweeps:
    """The sweeps that one search has made, and the last that changed a value."""

    def __init__(self, arcs: int) -> None:
        self._most = min(max(arcs // ARCS_PER_SWEEP, LEAST_SWEEPS), MOST_SWEEPS)
        self._made = 0
        self._last_change = cupy.zeros(1, "int32")

    def lower(self, value: Int64s, tail: Int32s, head: Int32s, cost: Int32s | None = None) -> Int64s:
        """Lower each node's `value`, in place, to the least that a path brings there."""
        costs = tail if cost is None else packed(cost, "int32"), np.int32(cost is not None)
        given = packed(tail, "int32"), packed(head, "int32"), *costs, len(tail), value.view("uint64")
        first = self._made
        while self._made < self._most:
            for _ in range(max(FIRST_SWEEPS, (self._made - first) // 4)):
                self._made += 1
                launch("searches.relax_arcs", blocks_for(len(tail)), *given, np.int32(self._made), self._last_change)
            if int(self._last_change[0]) < self._made:
                return value
        raise _TooDeep


def _or_on_the_host(search: Callable[..., Array]) -> Callable[..., Array]:
    @wraps(search)
    def call(*args: Any) -> Array:
        try:
            return search(*args)
        except _TooDeep:
            log.info("the graph is too deep to search on the GPU, so that runs on the host")
        return move(getattr(backend_for("cpu"), search.__name__)(*moved(args, "cpu")), "gpu")

    return call


@tested_by("searches")
@_or_on_the_host
def path_costs(n: int, tail: Int32s, head: Int32s, cost: Int32s, is_root: Bools) -> Int64s:
    return _Sweeps(len(tail)).lower(cupy.where(is_root, np.int64(0), np.int64(UNREACHED)), tail, head, cost)


@tested_by("searches")
@_or_on_the_host
def strong_components(n: int, tail: Int32s, head: Int32s) -> Int32s:
    """Each node finds the first node, in a random order, among those that reach it and among those that it reaches.

    The nodes of a component agree on both, so an arc whose ends differ lies on no cycle. Where the two are one node,
    the component is that node's. The other arcs go into the next round, and a few rounds use them up.
    """
    sweeps, label = _Sweeps(len(tail)), cupy.arange(n, dtype="int32")
    order = _random_order(label)
    while len(tail):
        before, after = sweeps.lower(order.copy(), tail, head), sweeps.lower(order.copy(), head, tail)
        label = _settled(label, before, after, order)
        is_open = _is_open(tail, head, before, after)
        tail, head = tail[is_open], head[is_open]
    return label


@formula("int64")
def _random_order(node: int, /) -> int:
    """A hash, with the node in its low bits."""
    return int64(mix(uint64(node)) >> np.uint64(33)) << 31 | node


@formula("int32")
def _settled(label: int, before: int, after: int, own: int, /) -> int:
    """A node whose arcs are gone finds only itself, and keeps its label."""
    return where((before == after) & (before != own), before & NODE_BITS, label)


@formula("bool")
def _is_open(tail: int, head: int, /, before: Int64s, after: Int64s) -> bool:
    agree = (take(before, tail) == take(before, head)) & (take(after, tail) == take(after, head))
    return agree & (take(before, tail) != take(after, tail))
