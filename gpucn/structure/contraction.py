"""The graph between groups of nodes, with summed weights."""

from typing import NamedTuple

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, int64, maximum, minimum, take, where, while_loop
from gpucn.core import Array, Edges, Floats, Int32s, Int64s
from gpucn.core.edges import parallel_take, split_keys
from gpucn.core.segments import first_of_run, run_offsets
from gpucn.model.cleaning.edges import sorted_keys
from gpucn.structure.forest import crosses


class Contraction(NamedTuple):
    """Which fine edges each coarse one stands for: edge e for those at positions[starts[e]:starts[e + 1]]."""

    edges: Edges  # with the summed weights
    positions: Int64s
    starts: Int64s


def contract(edges: Edges, group: Int32s, count: int) -> Contraction:
    """Merge the nodes into `count` groups, and drop the edges inside those."""
    between = edges.backend.flatnonzero(crosses(edges.u, edges.v, group))
    keys, positions = sorted_keys(_group_key(between, edges.u, edges.v, group), between, count)
    assert positions is not None
    starts = run_offsets(first_of_run(keys))
    u, v = split_keys(parallel_take(keys, starts[:-1]))
    return Contraction(Edges(count, u, v, _run_sum(starts[:-1], starts[1:], positions, edges.w)), positions, starts)


def inside_weights(edges: Edges, group: Int32s, count: int) -> Floats:
    """The total weight of the edges within each group."""
    return _add_inside(count, edges.u, edges.v, edges.w, group)


@formula("int64")
def _group_key(edge: int, /, u: Int32s, v: Int32s, group: Int32s) -> int:
    a, b = int64(take(group, take(u, edge))), int64(take(group, take(v, edge)))
    return minimum(a, b) << 32 | maximum(a, b)


@formula("float64")
def _run_sum(start: int, stop: int, /, positions: Int64s, values: Array) -> float:
    def add(at: int, total: float) -> tuple[int, float]:
        return at + 1, total + take(values, take(positions, at))

    return while_loop(lambda at, _: at < stop, add, start, 0.0)[1]


@scatter
def _add_inside(u: int, v: int, w: float, /, group: Int32s) -> None:
    own = take(group, u)
    add_at(own, where(own == take(group, v), w, 0.0))
