"""The common neighbours of every pair that has some, in blocks of rows."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any, Unpack, overload

from gpucn.base import arguments
from gpucn.base.errors import option
from gpucn.calls.inputs import STRUCTURE, Frame, FrameT, GraphInput, GraphOptions
from gpucn.core import Array, device_of, move, to_host
from gpucn.core.edges import parallel_take
from gpucn.core.memory import check_result_size
from gpucn.links.blocks import collected, pair_blocks
from gpucn.links.checks import free_memory
from gpucn.model.residence import on_its_card


@overload
def all_pairs(graph: FrameT, *, min_count: int = ..., **options: Unpack[GraphOptions]) -> FrameT: ...
@overload
def all_pairs(graph: object, *, min_count: int = ..., **options: Unpack[GraphOptions]) -> Frame: ...
@on_its_card
def all_pairs(graph: Any, *, min_count: int = 1, **options: Unpack[GraphOptions]) -> Any:
    """Count the common neighbours of all pairs of nodes, edges or not. Weights are ignored.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts.
    min_count
        Leave out the pairs with fewer. They are dropped row by row, and take no memory.

    Returns
    -------
    frame[source, target, count]
        Each pair once, in node order. A result that memory cannot hold is refused; see `iter_pairs`.

    Examples
    --------
    >>> all_pairs([(0, 1), (1, 2), (2, 3), (3, 0)], min_count=2).values.tolist()
    [[0, 2, 2], [1, 3, 2]]
    """
    least = min(arguments.whole("min_count", min_count, least=1), 2**31)
    graph_input = GraphInput(graph, STRUCTURE, **options)
    advice = f"raise {option('min_count')}, or take the pairs in blocks from {option('iter_pairs()')}"
    degree = to_host(graph_input.edges.degrees())
    wedges = degree * (degree - 1) // 2
    device = graph_input.results.home
    if least == 1:  # the neighbours of one hub are enough to tell
        at_one_hub = int(wedges.max(initial=0))
        check_result_size(at_one_hub, advice, free_memory(device, at_one_hub))
    # Numeric ids are looked up block by block, so that the result is never held twice.
    is_numeric = graph_input.nodes.dtype.kind in "iuf" and not graph_input.copies.are_sides
    ids_on = cache(partial(move, graph_input.nodes))

    def with_ids(block: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        u, v, counts = block
        ids = ids_on(device_of(u))
        return (parallel_take(ids, u), parallel_take(ids, v), counts)

    most = min(int(wedges.sum()) // least, len(degree) ** 2 // 2)
    blocks = pair_blocks(graph_input, "cn", least)
    u, v, counts = collected(map(with_ids, blocks) if is_numeric else blocks, device, most, advice)
    if not is_numeric:
        return graph_input.results.same_side_frame(u, v, count=counts)
    return graph_input.results.frame({}, source=u, target=v, count=counts)


@overload
def iter_pairs(graph: FrameT, *, min_count: int = ..., **options: Unpack[GraphOptions]) -> Iterator[FrameT]: ...
@overload
def iter_pairs(graph: object, *, min_count: int = ..., **options: Unpack[GraphOptions]) -> Iterator[Frame]: ...
@on_its_card
def iter_pairs(graph: Any, *, min_count: int = 1, **options: Unpack[GraphOptions]) -> Iterator[Any]:
    """`all_pairs` as a series of frames, of some millions of rows at most. There is always at least one.

    Examples
    --------
    >>> sum(len(block) for block in iter_pairs([(0, 1), (0, 2), (0, 3)]))
    3
    """
    least = min(arguments.whole("min_count", min_count, least=1), 2**31)
    graph_input = GraphInput(graph, STRUCTURE, **options)
    return (graph_input.results.same_side_frame(u, v, count=t) for u, v, t in pair_blocks(graph_input, "cn", least))
