import dask.dataframe as dd
import numpy as np
import pandas as pd

import gpucn


def messy(seed, weighted=False, n=300, rows=9000):
    """Skewed degrees, loops, repeats in both directions, gaps in the ids, and a separate triangle."""
    rng = np.random.default_rng(seed)
    ends = np.vstack([(n * rng.random((rows, 2)) ** 2).astype(int), [[n, n + 1], [n + 1, n + 2], [n, n + 2]]])
    frame = pd.DataFrame(rng.permutation(n + 3)[ends] * 7 - 50, columns=["source", "target"])
    return frame.assign(weight=rng.lognormal(0, 2, len(frame))) if weighted else frame


def spread(frame, partitions=3):
    return dd.from_pandas(frame, npartitions=partitions)


def gathered(frame):
    assert isinstance(frame, dd.DataFrame)
    return frame.compute().reset_index(drop=True)


def matrix(frame, like):
    return gpucn.Graph(frame, nodes=gpucn.Graph(like, merge="max").nodes, merge="max", directed=False).to_scipy()
