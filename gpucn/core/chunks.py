"""Cut a range of items into chunks. The cuts depend on the work alone, never on the number of threads."""

from gpucn.core.arrays import Array, array_module, device_of, to_host
from gpucn.core.segments import offsets

CARD_BATCHES = 8  # of the CPU's in one


def even_cuts(size: int, step: int) -> list[int]:
    """The bounds of chunks of `step` items: 0, step, 2·step, ..., size."""
    return [*range(0, size, step), size]


def work_cuts(work_before: Array, step: int) -> list[int]:
    """The bounds of chunks of about `step` work, from the `offsets` of each item's work.

    A chunk ends with the item that reaches a multiple of `step`, so it exceeds `step` by less than that item's work.
    """
    xp = array_module(work_before)
    multiples = xp.arange(1, -(-int(work_before[-1]) // step), dtype="int64") * step
    return sorted({0, *to_host(xp.searchsorted(work_before, multiples)).tolist(), len(work_before) - 1})


def batches(work: Array, step: int) -> list[slice]:
    """The chunks of `work_cuts` as slices, from the work of each item."""
    cuts = work_cuts(offsets(work), step)
    return list(map(slice, cuts, cuts[1:]))


def array_batches(work: Array, on_cpu: int) -> list[slice]:
    """`batches` for array code. They are larger on a card, where their launches and waits cost milliseconds."""
    return batches(work, on_cpu * (CARD_BATCHES if device_of(work) == "gpu" else 1))
