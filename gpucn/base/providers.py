"""The three implementations that earlier layers reach without importing them.

`core` and `inputs` define interfaces, and later layers implement them. Those load by name, and only when data of
their kind turns up, so that a job on the CPU needs neither CuPy nor Dask.
"""

from importlib import import_module
from types import ModuleType

MODULES = {
    "cpu": "gpucn.backends.cpu",  # a `core.passes.Backend`
    "gpu": "gpucn.backends.cuda",  # a `core.passes.Backend`
    "dask": "gpucn.distributed.inputs",  # has `PartitionedInput`, an `inputs.GraphInput`
}


def load(name: str) -> ModuleType:
    """The module that provides for "cpu", "gpu" or "dask"."""
    return import_module(MODULES[name])
