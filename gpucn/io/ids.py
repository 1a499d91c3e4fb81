"""The user's ids, and how they match. Ids are labels, never offsets, and they come back as they were given."""

import re
from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from gpucn.core import Array
from gpucn.errors import InputError, option, warn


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


def declared_nodes(nodes: Any) -> Array:
    """The `nodes` argument as an array of distinct ids."""
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        raise InputError(f"{option('nodes')} takes the ids of all nodes, such as range(n)")
    declared = id_array(nodes)
    repeated = positions(declared, declared) != np.arange(len(declared))
    if repeated.any():
        raise InputError(f"the node {declared[repeated].tolist()[0]!r} is declared twice")
    return declared


def positions(nodes: Array, ids: Array) -> Array:
    """Where each of `ids` stands in `nodes`, as int32, or -1."""
    if len(nodes) and nodes.dtype == ids.dtype != object:
        order = np.argsort(nodes, kind="stable")
        places = order[np.minimum(np.searchsorted(nodes, ids, sorter=order), len(nodes) - 1)]
        return np.where(nodes[places] == ids, places, -1).astype(np.int32)
    try:
        place = {node: position for position, node in enumerate(nodes.tolist())}
        return np.fromiter((place.get(node, -1) for node in ids.tolist()), np.int32, len(ids))
    except TypeError as error:
        raise InputError(f"a node id must be hashable: {error}") from None


def match(nodes: Array, ids: Array) -> Array:
    """Where each of the caller's `ids` stands in a graph's `nodes`, as int32, or -1.

    An equal id comes first. Failing that, 7 and "7" are one node, since text files and columns of text keep no types.
    """
    places = positions(nodes, ids)
    if object in (nodes.dtype, ids.dtype) and len(unmatched := np.flatnonzero(places < 0)):
        places[unmatched] = positions(nodes, id_array(map(_in_other_type, ids[unmatched].tolist())))
    return places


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
    return bool((abs(numbers) <= 2.0**53).all()) and bool((numbers.astype("int64") == numbers).all())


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
