"""Rows of A² and A³: the launchers of two_hops.cu. A row of A³ takes a row of A² as its first steps."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import cupy
import numpy as np

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import clip, int64, maximum, minimum, take, where
from gpucn.backends.selftest import tested_by
from gpucn.backends.similarity import LEAST_KEY, SUM, THREE_STEP
from gpucn.base import progress
from gpucn.core import CSR, Array, Floats, Int32s, Int64s, segments
from gpucn.core.chunks import batches
from gpucn.core.passes import TopKQuery

NEVER, IF_A_LEAF, ALWAYS = range(3)  # when a source is its own target, as in two_hops.cu
TEAMS = {"many": 128, "few": 32}  # the threads of each kernel, as there
FEW_TARGETS = 640  # the small table holds so many
RANGE_TARGETS = 1024  # about what the large table holds of one range
TASK_WORK = 1 << 16  # a source with more is shared among tasks, so that a hub holds up no launch
MOST_TASKS = 64  # of one source
BATCH_ROOM = 1 << 25  # places in the lists of one launch, at 12 bytes each
PATHS_PER_PLACE = 512  # with these counted as a place, a launch takes under a second, and Ctrl-C is noticed

Found = tuple[Int32s, Int32s, Array]  # positions among the sources, targets, and keys or sums


class _FirstSteps(NamedTuple):
    """Rows of middle nodes, each with the term that its paths add."""

    indptr: Int64s
    middles: Int32s
    terms: Array


class _Query(NamedTuple):
    """As `Query` in two_hops.cu."""

    sizes: Floats
    form: int
    k: int  # 0 for all targets
    later_only: bool
    own_pair: int
    floor: float


@tested_by("two hops")
def best_two_hops(csr: CSR, nodes: Array, paths: Int64s, query: TopKQuery, sizes: Floats | None = None) -> Found:
    own_pair = IF_A_LEAF if query.leaf_lists_itself else NEVER
    wanted = _Query(_sizes(csr, sizes), query.form, min(query.k, csr.n_rows), query.later_only, own_pair, query.floor)
    nodes = packed(nodes if wanted.k else nodes[:0], "int32")
    steps = _FirstSteps(csr.indptr, csr.indices, query.terms)
    if query.form == THREE_STEP:
        return _joined(_three_steps(csr, steps, nodes, paths[: len(nodes)], wanted), "float64")
    return _joined(_rows(csr, steps, nodes, nodes, paths[: len(nodes)], wanted), "float64")


@tested_by("two hops")
def two_hop_sums(
    csr: CSR, nodes: Array, paths: Int64s, terms: Array, least: float, later_only: bool,
    form: int = SUM, sizes: Floats | None = None,
) -> tuple[Array, Array, Array]:  # fmt: skip
    nodes, wanted = packed(nodes, "int32"), _Query(_sizes(csr, sizes), form, 0, later_only, NEVER, least)
    found = _rows(csr, _FirstSteps(csr.indptr, csr.indices, terms), nodes, nodes, paths, wanted)
    which, target, total = _joined(found, "float64" if terms.dtype.kind == "f" else "int64")
    return nodes.take(which), target, total


def _sizes(csr: CSR, sizes: Floats | None) -> Floats:
    return packed(csr.lengths() if sizes is None else sizes, "float64")


def _joined(pieces: Iterator[Found], value_type: str) -> Found:
    columns = zip(*(list(pieces) or [(cupy.zeros(0, "int32"), cupy.zeros(0, "int32"), cupy.zeros(0, "uint64"))]))
    which, target, value = (column[0] if len(column) == 1 else cupy.concatenate(column) for column in columns)
    return which, target, value.view(value_type)


def _three_steps(csr: CSR, steps: _FirstSteps, nodes: Int32s, paths: Int64s, query: _Query) -> Iterator[Found]:
    """Paths that have met after two steps go on as one."""
    every_pair = _Query(query.sizes, SUM, 0, False, ALWAYS, 0.0)
    for batch in progress.track("Predicting", batches(cupy.minimum(paths, csr.n_rows), BATCH_ROOM)):
        sources, work = nodes[batch], paths[batch]
        which, second, sums = _joined(_rows(csr, steps, sources, sources, work, every_pair), "float64")
        rows = cupy.arange(len(sources) + 1, dtype="int32")
        terms = sums / cupy.sqrt(query.sizes.take(second))
        onward = _FirstSteps(packed(cupy.searchsorted(which, rows), "int64"), second, terms)
        for which, target, key in _rows(csr, onward, sources, rows[:-1], work, query):
            yield which + np.int32(batch.start), target, key


def _rows(csr: CSR, steps: _FirstSteps, nodes: Int32s, rows: Int32s, paths: Int64s, query: _Query) -> Iterator[Found]:
    """Batches of the result. `rows` has the row of `steps` for each of the sources `nodes`."""
    if steps.terms.dtype.name not in ("int8", "float64"):
        steps = steps._replace(terms=packed(steps.terms, "int64"))
    counts_paths = steps.terms.dtype == "int8" and query.form == SUM
    least_paths = math.ceil(min(max(query.floor, 1), 2**62)) if counts_paths else 1
    paths = packed(paths, "int64")
    parts, room, work, load = _plan(rows, paths, steps.indptr, csr.n_rows, query.k, least_paths)
    for batch in progress.track("Predicting", batches(load, BATCH_ROOM)):
        sources = tuple(column[batch] for column in (nodes, rows, paths, parts, room))
        which, target, value = _batch(csr, steps, sources, work[batch], query)
        which += np.int32(batch.start)
        yield which, target, value


@formula("int64", "int64", "int64", "int64")
def _plan(row: int, paths: int, /, indptr: Int64s, n: int, k: int, least_paths: int) -> tuple[int, ...]:
    """For a source: its tasks, the places in the list of each, each one's work, and its share of a batch.

    The work is 0 if the small table serves. Otherwise each range searches the row of every middle node, which costs as
    much as several paths.
    """
    targets = minimum(paths, n)
    work = paths + 4 * (take(indptr, row + 1) - take(indptr, row)) * int64(targets / RANGE_TARGETS)
    # Each task lists k of its own, and the ids of a task should fill a table.
    most = minimum(int64(targets / maximum(k, 2 * RANGE_TARGETS)), MOST_TASKS)
    parts = clip(int64(work / TASK_WORK), 1, maximum(most, 1))
    room = minimum(minimum(int64(paths / least_paths), int64(n / parts) + 1), where(k > 0, k, n))
    load = parts * room * (1 + (k > 0)) + int64(paths / PATHS_PER_PLACE) + 1
    return parts, room, where(targets > FEW_TARGETS, int64(work / parts), 0), load


def _batch(csr: CSR, steps: _FirstSteps, sources: tuple[Array, ...], work: Int64s, query: _Query) -> Found:
    parts, room = sources[-2:]
    owners, ranks = segments.expand_segments(parts)
    tasks = len(owners)
    starts = segments.offsets(room.take(owners) * (2 if query.k else 1))
    places = int(starts[tasks])
    lists = cupy.empty(places, "uint64"), cupy.empty(places, "int32"), starts, cupy.empty(tasks, "int32")

    work = work.take(owners)
    order, large = packed(cupy.argsort(-work, kind="stable"), "int64"), int(cupy.count_nonzero(work))  # longest first
    options = map(np.int32, (csr.n_rows, query.form, query.k, query.later_only, query.own_pair))
    given = csr.indptr, csr.indices, query.sizes, *options, np.float64(max(query.floor, LEAST_KEY)), *steps, *sources
    for (kind, team), own in zip(TEAMS.items(), (order[:large], order[large:])):
        name, blocks = f"two_hops.{kind}_paths_{steps.terms.dtype.name}", blocks_for(team * len(own), block=team)
        launch(name, blocks, *given, owners, ranks, *lists, own, len(own), block=team)

    found_before = segments.offsets(lists[-1])
    result_start = found_before.take(segments.offsets(parts))
    if query.k:
        result_start = segments.offsets(cupy.minimum(result_start[1:] - result_start[:-1], query.k))
    size = int(result_start[len(parts)])
    which, value, target = cupy.empty(size, "int32"), cupy.empty(size, "uint64"), cupy.empty(size, "int32")
    moved = *lists, tasks, found_before, result_start, which, value, target
    launch("two_hops.gather_lists", blocks_for(32 * tasks), np.int32(query.k), parts, owners, ranks, *moved)
    return which, target, value
