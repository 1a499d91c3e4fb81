"""Every pair that shares a neighbour and reaches a score, in blocks of rows. The others never take memory."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from gpucn.backends import devices
from gpucn.base import progress, settings
from gpucn.calls.inputs import GraphInput
from gpucn.core import Array, Edges, to_host
from gpucn.core.arrays import moved
from gpucn.core.chunks import batches
from gpucn.core.memory import GrowingArray, check_result_size
from gpucn.links.checks import free_memory
from gpucn.links.metrics import Metric, metric_on, pace_of_paths, paths_from_nodes

BLOCK_WEDGES = {"cpu": 1 << 20, "gpu": 1 << 25}  # on the CPU, for each thread
WEDGES_PER_NODE = 8
MOST_BLOCKS_IN_ONE = 256


def pair_blocks(
    graph_input: GraphInput, name: str, min_score: float, sources: slice = slice(None), later_only: bool = True
) -> Iterator[tuple[Array, Array, Array]]:
    """The source, target and score of the pairs of these `sources`, in node order. There is at least one block."""

    def prepare(edges: Edges) -> tuple[Edges, Metric, Array, Array]:
        metric = metric_on(edges, name)
        return edges, metric, metric.path_terms(edges), to_host(paths_from_nodes(edges))

    placed, metric, terms, paths = graph_input.run(prepare, pace=pace_of_paths(graph_input.edges, sources))
    least_degree = min_score if name == "cn" else 1
    nodes = np.arange(placed.n, dtype=np.int32)[sources]
    nodes = nodes[to_host(placed.degrees())[sources] >= least_degree]

    def block(batch: Array, edges: Edges) -> tuple[Array, Array, Array]:
        here, rows, work, own_terms = moved((metric, batch, paths[batch], terms), edges.device)
        u, v, sums = edges.backend.two_hop_sums(
            edges.csr, rows, work, own_terms, here.floor(min_score), later_only, here.form, here.sizes
        )
        return reaching(min_score, u, v, here.scores_of_sums(u, v, sums))

    size = BLOCK_WEDGES[placed.device]
    if placed.device == "cpu":  # each thread first clears a vector of the nodes, which its share must repay
        size = max(size, WEDGES_PER_NODE * placed.n) * settings.threads()
    else:  # a pair takes that many paths, so the rows of a block stay as few
        size *= max(1, int(min(least_degree, MOST_BLOCKS_IN_ONE)))
    for batch in progress.track("Counting pairs", batches(paths[nodes], size) or [slice(0)]):
        yield devices.run(graph_input.device if placed.device == "gpu" else "cpu", partial(block, nodes[batch]), placed)


def reaching(min_score: float, u: Array, v: Array, scores: Array) -> tuple[Array, Array, Array]:
    """The pairs whose score, as the caller will see it, is at least `min_score`."""
    reaches = scores >= min_score
    return (u, v, scores) if bool(reaches.all()) else (u[reaches], v[reaches], scores[reaches])


def collected(blocks: Iterable[tuple[Array, ...]], device: str, most: int, advice: str) -> list[Array]:
    """The columns of one or more blocks on `device`, of `most` rows at most. On the host they are never held twice.

    A result that outgrows the memory is refused, with the `advice`.
    """
    free = free_memory(device, most)
    columns: list[GrowingArray] = []
    rows = 0
    for block in blocks:
        rows += len(block[0])
        check_result_size(rows, advice, free)
        columns = columns or [GrowingArray(device) for _ in block]
        for column, piece in zip(columns, block):
            column.append(piece)
    return [column.finish() for column in columns]
