"""The user's ids, and how they match. Ids are labels, never offsets, and they come back as they were given."""

import re
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise, repeat
from numbers import Real
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, option, warn
from gpucn.core import Array, array_module, backend_of


def id_array(ids: Iterable[Any]) -> Array:
    """Ids as a one-dimensional array: int64 if they all fit it, else the objects themselves."""
    if isinstance(ids, np.ndarray) and ids.ndim == 1 and ids.dtype.kind in "iufmM":
        return ids.copy()
    if isinstance(ids, range) and abs(ids.start) + abs(ids.stop) < 2**63:
        return np.arange(ids.start, ids.stop, ids.step, dtype=np.int64)
    items = ids.tolist() if hasattr(ids, "tolist") else list(ids)
    if all(kind is int or issubclass(kind, np.integer) for kind in set(map(type, items))):
        try:
            return np.array(items, np.int64)
        except OverflowError:
            pass
    return np.fromiter(items, object, len(items))


def distinct_in_order(labels: Array) -> Array:
    """Each label once, rising. Objects may be of several types."""
    return id_array(in_order(set(labels.tolist()))) if labels.dtype == object else np.unique(labels)


def declared_nodes(nodes: Any) -> Array:
    """The `nodes` argument as an array of distinct ids."""
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        raise InputError(f"{option('nodes')} takes the ids of all nodes, such as range(n)")
    declared = id_array(nodes)
    repeated = positions(declared, declared) != np.arange(len(declared))
    if repeated.any():
        raise InputError(f"the node {declared[repeated].tolist()[0]!r} is declared twice")
    return declared


class IdIndex:
    """Finds ids among `nodes`. It sorts or hashes those once, so a later search costs only for its own ids."""

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes

    @cached_property
    def _order(self) -> Array | None:
        """What sorts the nodes, or None if they rise already."""
        return None if (self.nodes[1:] > self.nodes[:-1]).all() else np.argsort(self.nodes, kind="stable")

    @cached_property
    def _are_positions(self) -> bool:
        """Whether the nodes are 0, 1, 2, ..., as those of a matrix are."""
        nodes = self.nodes
        return nodes.dtype.kind in "iu" and nodes[0] == 0 and nodes[-1] == len(nodes) - 1 and self._order is None

    @cached_property
    def _place(self) -> dict[Any, int]:
        return {node: position for position, node in enumerate(self.nodes.tolist())}

    def positions(self, ids: Array) -> Array:
        """Where each of `ids` stands in the nodes, as int32, or -1."""
        nodes = self.nodes
        if len(nodes) and ids.dtype.kind in "iu" and self._are_positions:
            return np.where((ids >= 0) & (ids < len(nodes)), ids.astype(np.int32), np.int32(-1))
        if len(nodes) and nodes.dtype == ids.dtype != object:
            places = np.minimum(np.searchsorted(nodes, ids, sorter=self._order), len(nodes) - 1)
            places = places if self._order is None else self._order[places]
            return np.where(nodes[places] == ids, places, -1).astype(np.int32)
        try:
            return np.fromiter(map(self._place.get, ids.tolist(), repeat(-1)), np.int32, len(ids))
        except TypeError as error:
            raise InputError(f"a node id must be hashable: {error}") from None

    def match(self, ids: Array) -> Array:
        """The same for the caller's `ids` in a graph's nodes.

        An equal id comes first. Failing that, 7 and "7" are one node, since text files and columns of text keep no
        types.
        """
        places = self.positions(ids)
        if object in (self.nodes.dtype, ids.dtype) and len(unmatched := np.flatnonzero(places < 0)):
            places[unmatched] = self.positions(id_array(map(_in_other_type, ids[unmatched].tolist())))
        return places


def positions(nodes: Array, ids: Array) -> Array:
    """`IdIndex.positions`, for one search."""
    return IdIndex(nodes).positions(ids)


def match(nodes: Array, ids: Array) -> Array:
    """`IdIndex.match`, for one search."""
    return IdIndex(nodes).match(ids)


def _in_other_type(node: Any) -> Any:
    """7 for "7", and "7" for 7."""
    if isinstance(node, str):
        return int(node) if re.fullmatch(r"0|-?[1-9][0-9]{0,99}", node) else node
    return str(int(node)) if isinstance(node, Real) and node % 1 == 0 else node  # type: ignore[call-overload]


def refuse_twins(ids: Array, places: Array) -> None:
    """Raise if `match` gave one place to two distinct nodes of a graph."""
    if ids.dtype == object and len(shared := np.flatnonzero(np.bincount(places + 1)[1:] > 1)):
        first, second = ids[places == shared[0]].tolist()[:2]
        raise InputError(f"the two nodes {first!r} and {second!r} match one node; give them distinct ids")


def example_of(nodes: Array) -> str:
    """For a message about an id that fails to match: what the graph's own ids look like."""
    return f"its ids are such as {nodes[:1].tolist()[0]!r}" if len(nodes) else "it has no nodes"


def id_texts(nodes: Array) -> list[str]:
    """Ids as text. Raises if two would become one, or one would vanish."""
    texts = [str(node) for node in nodes]
    if len(set(texts)) < len(texts):
        twin = next(a for a, b in pairwise(sorted(texts)) if a == b)
        raise InputError(f"two different nodes would both be written as {twin!r}; give them distinct ids")
    if unfit := next((repr(text) for text in texts if re.search(r"^$|[\0\ud800-\udfff]", text)), None):
        raise InputError(f"the id {unfit} cannot be written to a file and read back; give that node another")
    if odd := [node for node in nodes.tolist() if not isinstance(node, str | int | np.integer)]:
        warn(f"a file holds only integers and text as ids, so ids such as {odd[0]!r} were written as text")
    return texts


def plain_ids(nodes: Array) -> list[int | str]:
    """Ids for a format that has integers and text, and nothing else."""
    ids = [int(node) if isinstance(node, np.integer) else node for node in nodes.tolist()]
    if all(type(node) is int or isinstance(node, str) for node in ids):
        return ids
    return list(id_texts(nodes))


def are_whole(numbers: Array) -> bool:
    """Whether these floats are all integers, and small enough to be exact."""
    xp = array_module(numbers)
    return backend_of(numbers).holds_for_all(lambda x: (abs(x) <= 2.0**53) & (xp.floor(x) == x), numbers)


def in_order(ids: set[Any]) -> list[Any]:
    """Ids in rising order. Where they do not compare: numbers, then text, then the rest by their repr."""

    def rank(node: Any) -> tuple[int, Any]:
        if isinstance(node, Real | str):
            return isinstance(node, str), node
        return 2, repr(sorted(map(repr, node)) if isinstance(node, frozenset) else node)

    ranked = sorted(ids, key=rank)  # a fixed start, for ids that compare but have no total order
    try:
        return sorted(ranked)
    except TypeError:
        return ranked
