"""The same passes over the partitions of a Dask cluster. Dask schedules, moves, spills and retries."""

from gpucn.base import extras

for _module in ("dask.dataframe", "distributed"):
    extras.load(_module, "dask", "working on a cluster")
