"""The launcher of draws.cu."""

import cupy
import numpy as np

from gpucn.backends.cuda.launch import blocks_for, launch, packed
from gpucn.backends.selftest import tested_by
from gpucn.base import progress
from gpucn.base.errors import log
from gpucn.core import Array, backend_for, to_host

DRAWS_PER_LAUNCH = 1 << 30
MOST_DRAWS = 1 << 36  # beyond this even a GPU is slower than one binomial per item on the host


@tested_by("alias draws")
def count_draws(keep: Array, alias: Array, capacity: int, draws: int, key: int) -> Array:
    if draws > MOST_DRAWS:
        log.info("%s draws are counted by binomials, which have no GPU form and run on the host", f"{draws:,}")
        return cupy.asarray(backend_for("cpu").count_draws(to_host(keep), to_host(alias), capacity, draws, key))
    hits = cupy.zeros(len(keep), "uint64")
    table = packed(keep, "int64"), packed(alias, "int64"), len(keep), capacity
    for first in progress.track("Drawing edges", range(0, draws, DRAWS_PER_LAUNCH)):
        stop = min(first + DRAWS_PER_LAUNCH, draws)
        launch("draws.count_draws", blocks_for(stop - first), *table, first, stop, np.uint64(key), hits)
    return hits.view("int64")
