"""Hyperedges with the user's ids."""

from collections.abc import Iterable, Mapping
from itertools import chain, pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gpucn.base.errors import InputError, log, option, plural
from gpucn.core import Array
from gpucn.core.incidence import Incidence
from gpucn.core.segments import first_of_run
from gpucn.model.ids import id_array
from gpucn.model.numbering import Ids, numbered

_MATRIX_ADVICE = (
    "this looks like an incidence matrix, and nothing tells whether its rows or its columns are the hyperedges; "
    "pass scipy.sparse.lil_array(matrix).rows if the rows are, and the same of matrix.T if the columns are"
)


class Hyperedges(NamedTuple):
    nodes: Array
    incidence: Incidence  # on the host
    names: Array  # an id for each hyperedge

    def sets(self) -> list[tuple[Any, ...]]:
        members = self.nodes[self.incidence.members].tolist()
        return [tuple(members[start:stop]) for start, stop in pairwise(self.incidence.starts.tolist())]

    def distinct(self) -> tuple[Incidence, Array]:
        """Hyperedges of two or more nodes with their repeats merged, and where each first stands."""
        incidence = self.incidence
        useful = np.flatnonzero(incidence.sizes > 1)
        text = incidence.members.tobytes()
        bounds = (4 * incidence.starts).tolist()
        first_seen: dict[bytes, int] = {}
        first = [first_seen.setdefault(text[bounds[i] : bounds[i + 1]], i) for i in useful.tolist()]
        positions, group = np.unique(np.array(first, np.int64), return_inverse=True)
        with np.errstate(over="ignore"):
            w = np.bincount(group, incidence.w[useful]).astype(np.float64)
            if not np.isfinite(w.sum()):
                raise InputError("the weights of the hyperedges add up past the largest float")
        return incidence.subset(positions, w), positions


def from_sets(hyperedges: Any, weights: Any, nodes: Any) -> Hyperedges:
    _refuse_matrix(hyperedges)
    if isinstance(hyperedges, str | bytes) or not isinstance(hyperedges, Iterable):
        raise InputError("a hypergraph takes collections of nodes; read_hypergraph reads a file")
    names = id_array(hyperedges.keys()) if isinstance(hyperedges, Mapping) else None
    sets = []
    for position, members in enumerate(hyperedges.values() if isinstance(hyperedges, Mapping) else hyperedges):
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise InputError(f"hyperedge {position} is {members!r}, not a collection of nodes")
        sets.append(list(members))
        if any(node is None or node != node for node in sets[-1]):
            raise InputError(f"hyperedge {position}: a node id is missing (None or NaN)")
    if (
        len(set(map(len, sets))) == 1
        and len(sets[0]) > 2
        and all(_is_bit(node) for members in sets for node in members)
    ):
        raise InputError(_MATRIX_ADVICE)
    owner = np.repeat(np.arange(len(sets)), list(map(len, sets)) or 0)
    return from_incidences(len(sets), owner, id_array(chain.from_iterable(sets)), weights, nodes, names)


def _refuse_matrix(data: Any) -> None:
    """Read row by row, an incidence matrix would give hyperedges of the nodes 0 and 1."""
    is_dense = isinstance(data, np.ndarray) and data.ndim == 2 and data.dtype.kind in "biuf" and data.size > 2
    has_entries = is_dense and (np.isin(data, (0, 1)).all() or (np.count_nonzero(data == 0, axis=1) > 1).any())
    if has_entries or hasattr(data, "tocsr"):
        raise InputError(_MATRIX_ADVICE)


def _is_bit(node: Any) -> bool:
    return isinstance(node, Real | np.bool_) and node in (0, 1)


def from_incidences(
    count: int, owner: Array, ids: Ids, weights: Any = None, nodes: Any = None, names: Array | None = None
) -> Hyperedges:
    """`count` hyperedges, of which `owner[i]` holds the node `ids[i]`."""
    records = numbered(ids, ids[:1], None, nodes)
    keys = np.sort(owner.astype(np.int64) << 32 | records.u)
    keys = keys[first_of_run(keys)]
    if len(keys) < len(owner):
        log.info("dropped %s of a node within its hyperedge", plural(len(owner) - len(keys), "repeat"))
    starts = np.searchsorted(keys, np.arange(count + 1, dtype=np.int64) << 32)
    incidence = Incidence(len(records.nodes), starts, (keys & 0xFFFFFFFF).astype(np.int32), _weights(weights, count))
    return Hyperedges(records.nodes, incidence, np.arange(count) if names is None else names)


def _weights(weights: Any, count: int) -> Array:
    try:
        w = np.ones(count) if weights is None else np.array(list(weights), np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{option('weights')} takes one number for each hyperedge") from None
    if w.shape != (count,):
        raise InputError(f"there are {plural(len(w), 'weight')} for {plural(count, 'hyperedge')}")
    if not (usable := np.isfinite(w) & (w > 0)).all():
        position = int(np.argmin(usable))
        raise InputError(f"hyperedge {position} (from 0) weighs {w[position]:g}; weights must be positive and finite")
    return w
