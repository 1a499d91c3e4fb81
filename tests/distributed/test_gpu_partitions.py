"""cuDF partitions, on stand-ins in real worker processes. This has never run on real GPUs."""

import sys
from functools import partial

import dask
import dask.dataframe as dd
import pandas as pd
import pytest
from dask._dispatch import get_collection_type
from dask.dataframe import dispatch

import gpucn
from gpucn.distributed import clients
from tests import standin
from tests.distributed.graphs import gathered, matrix, messy, spread
from tests.helpers import dense_error, drops_loops, labels, rows

pytestmark = [pytest.mark.gpu, drops_loops]


def install_stand_ins():
    standin.install_cupy(sys.modules.__setitem__)
    standin.install_rapids(sys.modules.__setitem__)
    teach_dask()


def teach_dask():
    """What dask-cudf registers for the real frames."""
    cudf = sys.modules["cudf"]
    dispatch.make_meta_dispatch.register(cudf.DataFrame, lambda frame, index=None: frame.head(0))
    get_collection_type.register(cudf.DataFrame, lambda _: dd.DataFrame)


def launches():
    """Since the last call."""
    machine = sys.modules["cupy"].machine
    count, machine.launches = machine.launches, 0
    return count


def to_cudf(frame):
    return sys.modules["cudf"].DataFrame(frame)


def on_device(frame):
    parts = [dask.delayed(to_cudf)(frame.iloc[start::3]) for start in range(3)]
    return dd.from_delayed(parts, meta=to_cudf(frame.iloc[:0]), verify_meta=False)


def fetched(frame):
    parts = dask.compute(*frame.to_delayed())
    assert all(isinstance(part, sys.modules["cudf"].DataFrame) for part in parts)
    return pd.concat([part.to_pandas() for part in parts], ignore_index=True)


def test_cudf_partitions_use_the_gpu_kernels(stand_in, rapids):
    frame = messy(0, weighted=True, n=40, rows=1500)
    whole, sparsify = matrix(frame, frame), partial(gpucn.sparsify, keep=0.5, merge="max", directed=False, rng=0)
    teach_dask()
    with clients.local(2) as client, client.as_current():
        client.run(install_stand_ins)
        counts = fetched(gpucn.common_neighbors(on_device(frame), weight=None))
        assert all(client.run(launches).values())
        assert rows(counts) == rows(gpucn.common_neighbors(frame, weight=None))
        assert gpucn.summary(on_device(frame), merge="max") == pytest.approx(gpucn.summary(frame, merge="max"))
        assert rows(fetched(gpucn.triangle_counts(on_device(frame), weight=None))) == rows(
            gpucn.triangle_counts(frame, weight=None)
        )

        small, alone = fetched(sparsify(on_device(frame))), sparsify(frame)
        assert (len(small), labels(matrix(small, frame))) == (len(alone), labels(whole))
        assert dense_error(whole, matrix(small, frame)) < 1.5 * dense_error(whole, matrix(alone, frame))
        assert len(
            fetched(gpucn.sample_edges(on_device(frame), edges=200, merge="max", directed=False, rng=0))
        ) in range(170, 230)

        client.run(launches)
        assert rows(gathered(gpucn.common_neighbors(spread(frame), weight=None, device="gpu"))) == rows(counts)
        assert all(client.run(launches).values())
        assert rows(fetched(gpucn.common_neighbors(on_device(frame), weight=None, device="cpu"))) == rows(counts)
        assert not any(client.run(launches).values())
