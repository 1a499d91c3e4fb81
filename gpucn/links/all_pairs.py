"""The common neighbours of every pair that has some, in blocks of rows."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Unpack

import numpy as np

from gpucn import arguments, progress, settings
from gpucn.errors import option
from gpucn.given import Given, GraphOptions
from gpucn.io.records import BYTES_PER_ROW, available_memory, check_rows
from gpucn.kernels import Array, Edges, devices, move, runs, to_host
from gpucn.links.metrics import reach_of

BLOCK_WEDGES = {"cpu": 1 << 20, "gpu": 1 << 25}  # on the CPU, for each thread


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
    least, given = arguments.whole("min_count", min_count, least=1), Given(graph, **options)
    advice = f"raise {option('min_count')}, or take the pairs in blocks from {option('iter_pairs()')}"
    degree = to_host(given.edges.degrees())
    wedges = degree * (degree - 1) // 2
    if least == 1:  # the neighbours of one hub are enough to tell
        check_rows(int(wedges.max(initial=0)), advice)
    # Numeric ids are looked up block by block, so that the result is never held twice.
    ids = move(given.nodes, given.home) if given.nodes.dtype.kind in "iuf" else None
    rows, free = 0, available_memory()
    most = min(int(wedges.sum()) // least, len(degree) ** 2 // 2, max(min(free, 2**40), 2**26) // BYTES_PER_ROW)
    columns = [runs.Growing(most) for _ in range(3)]
    for block in _blocks(given, least):
        u, v, counts = (move(part, given.home) for part in block)
        check_rows(rows := rows + len(u), advice, free)
        parts = *((u, v) if ids is None else (ids.take(u), ids.take(v))), counts.astype("int64")
        for column, part in zip(columns, parts):
            column.append(part)
    u, v, counts = (column.whole() for column in columns)
    if ids is None:
        return given.frame({"source": u, "target": v}, count=counts)
    return given.frame({}, source=u, target=v, count=counts)


def iter_pairs(graph: Any, *, min_count: int = 1, **options: Unpack[GraphOptions]) -> Iterator[Any]:
    """`all_pairs` as a series of frames, of some millions of rows at most. There is always at least one.

    Examples
    --------
    >>> sum(len(block) for block in iter_pairs([(0, 1), (0, 2), (0, 3)]))
    3
    """
    least, given = arguments.whole("min_count", min_count, least=1), Given(graph, **options)
    return (given.frame({"source": u, "target": v}, count=t.astype("int64")) for u, v, t in _blocks(given, least))


def _blocks(given: Given, least: int) -> Iterator[tuple[Array, Array, Array]]:
    least = min(least, 2**31 - 1)
    placed, degree, reach = given.run(lambda e: (e, to_host(e.degrees()), to_host(reach_of(e))))
    ones = placed.xp.ones(2 * len(placed), "int8")
    nodes = np.flatnonzero(degree >= least).astype(np.int32)

    def count(block: Array, edges: Edges) -> tuple[Array, Array, Array]:
        sources, work = (move(x, edges.device) for x in (block, reach[block]))
        return edges.kernels.two_hop_sums(edges.rows, sources, work, move(ones, edges.device), least, later_only=True)

    size = BLOCK_WEDGES[placed.device] * (settings.threads() if placed.device == "cpu" else 1)
    for batch in progress.track("Counting pairs", list(runs.batches(reach[nodes], size)) or [slice(0)]):
        yield devices.run(given.device if placed.device == "gpu" else "cpu", partial(count, nodes[batch]), placed)
