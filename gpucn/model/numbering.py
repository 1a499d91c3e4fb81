"""Number the ids in two columns of ends."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpucn.backends import devices
from gpucn.backends.cpu import pool
from gpucn.backends.start_up import COUNTING
from gpucn.base.errors import InputError, option
from gpucn.core import Array, array_module, backend_of, device_of, move, to_host
from gpucn.core.edges import parallel_take
from gpucn.core.memory import check_size
from gpucn.model import arrow
from gpucn.model.ids import are_whole, declared_nodes, id_array, in_order, positions
from gpucn.model.records import Records, weights_on

Ids = Any  # an array of either device, Arrow strings, or `Coded`


class Coded(NamedTuple):
    """Ids that are numbered already. Both ends of a table share the labels."""

    codes: Array  # int32
    labels: Array  # rising, on the host


@dataclass(frozen=True)
class _IntegerEnds:
    """The two columns of ids, as a `devices.Movable`."""

    source: Array
    target: Array
    low: Any = None  # on the GPU they count from this id, so that they are sent in the narrowest type that holds them

    def __len__(self) -> int:
        return len(self.source)

    @property
    def device(self) -> str:
        return device_of(self.source)

    def to(self, device: str) -> "_IntegerEnds":
        if device == self.device:
            return self
        least, most = _range(self.source, self.target)
        low, kind = self.source.dtype.type(least), np.min_scalar_type(most - least)
        # The cast and the difference both wrap around, which leaves the offset.
        source, target = (move(end, device, kind) - low.astype(kind) for end in (self.source, self.target))
        return _IntegerEnds(source, target, low)


def numbered(source: Ids, target: Ids, w: Array | None, nodes: Any = None, device: str = "cpu") -> Records:
    """Records over the ids that appear, in rising order, or over `nodes` in the order given.

    Integers on the host are numbered on the `device`, as `devices.run` chooses it, and the records stay there.
    """
    is_movable = isinstance(source, np.ndarray) and isinstance(target, np.ndarray) and len(source) > 0
    if is_movable and source.dtype == target.dtype and source.dtype.kind in "iu":
        records = devices.run(device, partial(_numbered_integers, w=w), _IntegerEnds(source, target), pace=COUNTING)
    else:
        records = Records(*_number(source, target), w)
    check_size(len(records.nodes))
    if nodes is None:
        return records
    declared = declared_nodes(nodes)
    places = positions(declared, records.nodes)
    if lacking := records.nodes[places < 0].tolist():
        raise InputError(f"an edge uses the node {lacking[0]!r}, which is not in {option('nodes')}")
    return records.reordered(declared, places)


def _numbered_integers(ends: _IntegerEnds, w: Array | None) -> Records:
    found, u, v = _number(ends.source, ends.target)
    if ends.low is None:
        return Records(found, u, v, w)
    return Records(found.astype(ends.low.dtype) + ends.low, u, v, weights_on("gpu", w), was_uploaded=True)


def _number(source: Ids, target: Ids) -> tuple[Array, Array, Array]:
    if isinstance(source, Coded):
        return source.labels, source.codes, target.codes
    in_arrow = [isinstance(column, pa.ChunkedArray) for column in (source, target)]
    if all(in_arrow) and source.type == target.type:
        return _number_by_hashing(source, target)
    source, target = (ids.to_numpy() if is_arrow else ids for ids, is_arrow in zip((source, target), in_arrow))
    source, target = _in_one_type(source, target), _in_one_type(target, source)
    kinds = {source.dtype.kind, target.dtype.kind}
    common = np.result_type(source.dtype, target.dtype) if kinds <= set("iu") or len(kinds) == 1 else None
    if common is None or common.kind not in kinds or common.kind not in "iufmM":
        return _number_objects(to_host(source), to_host(target))
    source, target = source.astype(common, copy=False), target.astype(common, copy=False)
    xp = array_module(source)
    if common.kind in "iu" and len(source):
        low, high = _range(source, target)
        if high - low < 8 * len(source) and high < 2**63:
            return _number_by_table(source, target, low, high)
        if device_of(source) == "cpu":
            return _number_by_hashing(*(pa.chunked_array([arrow.from_numpy(ids)]) for ids in (source, target)))
        found = xp.unique(xp.concatenate([xp.unique(source), xp.unique(target)]))  # needs half the memory of one sort
        find = partial(backend_of(found).blockwise, lambda ids: xp.searchsorted(found, ids).astype("int32"))
        return to_host(found), find(source), find(target)
    found, places = xp.unique(xp.concatenate([source, target]), return_inverse=True)
    places = places.astype("int32")
    return to_host(found), places[: len(source)], places[len(source) :]


def _range(source: Array, target: Array) -> tuple[int, int]:
    """The least and the largest of these integers."""
    lows, highs = zip(*map(backend_of(source).extremes, (source, target)))
    return min(lows), max(highs)


def _in_one_type(ids: Array, other: Array) -> Array:
    """Whole floats as integers if the `other` end holds integers, as after a join that left a gap in one column."""
    if ids.dtype.kind == "f" and other.dtype.kind in "iu" and are_whole(ids):
        return ids.astype("int64")
    return ids


def _number_by_table(source: Array, target: Array, low: int, high: int) -> tuple[Array, Array, Array]:
    """For integers that lie close together."""
    backend = backend_of(source)
    xp = array_module(source)
    present = xp.zeros(high - low + 1, "bool")

    def mark(ids: Array) -> Array:
        offsets = ids.astype("int64", copy=False) - low
        present[offsets] = True
        return offsets.astype("int32" if high - low < 2**31 else "int64")

    u, v = (backend.blockwise(mark, ids) for ids in (source, target))
    found = to_host(xp.flatnonzero(present))
    if len(found) < len(present):
        place = xp.cumsum(present, dtype="int32") - 1
        u, v = (backend.blockwise(place.take, offsets) for offsets in (u, v))
    return (found + low).astype(source.dtype), u, v


def _number_by_hashing(source: pa.ChunkedArray, target: pa.ChunkedArray) -> tuple[Array, Array, Array]:
    if not len(source):
        return np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int32)
    ends = source, target
    # Each end is hashed on a thread of its own, and then only their distinct ids are hashed together.
    threaded = len(source) > pool.BLOCK
    parts = pool.run(
        lambda start, stop: [pc.dictionary_encode(end) for end in ends[start:stop]], [0, 1, 2] if threaded else [0, 2]
    )
    encoded = [end for part in parts for end in part]
    own = [end.chunks[-1].dictionary for end in encoded]
    both = pc.dictionary_encode(pa.concat_arrays(own))
    order = pc.sort_indices(both.dictionary)
    place = np.empty(len(order), np.int32)
    place[arrow.to_numpy(order)] = np.arange(len(order))
    u, v = (
        np.concatenate([parallel_take(places, arrow.to_numpy(chunk.indices)) for chunk in end.chunks if len(chunk)])
        for end, places in zip(encoded, np.split(place.take(arrow.to_numpy(both.indices)), [len(own[0])]))
    )
    return arrow.to_numpy(both.dictionary.take(order)).copy(), u, v


def _number_objects(source: Array, target: Array) -> tuple[Array, Array, Array]:
    source, target = source.astype(object, copy=False), target.astype(object, copy=False)
    if set(map(type, source)) == {str} == set(map(type, target)):
        with suppress(UnicodeEncodeError):  # Arrow holds no lone surrogates
            return _number_by_hashing(*(pa.chunked_array([arrow.from_texts(ids.tolist())]) for ids in (source, target)))
    try:
        distinct = {*source, *target}
    except TypeError as error:
        raise InputError(f"a node id must be hashable: {error}") from None
    texts = {node for node in distinct if isinstance(node, str)}
    if texts and (twins := sorted(texts.intersection(map(str, distinct - texts)))):
        raise InputError(
            f"the ids {twins[0]} and {twins[0]!r} differ only in type, so they could be one node or two; give them "
            f"one type, or if the sources and the targets are separate sets, give {option('bipartite', True)}"
        )
    found = id_array(in_order(distinct))
    return found, positions(found, source), positions(found, target)
