"""Strict stand-ins for CuPy, cuDF and cuGraph, so that the package's real GPU code runs without a GPU.

They show that the code is right as far as they model those libraries. They say nothing about speed,
the libraries' own buffers, or races between threads.
"""

import functools
import os
import shutil
import sys
from types import ModuleType


@functools.cache
def has_real_gpu():
    from gpucn.backends import devices

    return devices.what_is_missing() is None


def can_stand_in():
    return sys.platform == "linux" and shutil.which("g++") is not None


def install_cupy(put):
    """`put(name, module)` is to place a module in `sys.modules`."""
    from tests.standin import cupy, cupyx, host, sparse

    cupy.machine.reset()
    os.environ["CUPY_CACHE_DIR"] = str(host.HERE / "__pycache__")  # the user's cache has none of these kernels
    put("cupy", cupy)
    put("cupyx", cupyx)
    put("cupyx.scipy", ModuleType("cupyx.scipy"))
    put("cupyx.scipy.sparse", sparse)
    for name in ("cudf", "cugraph"):  # the real ones cannot work on the stand-in's arrays
        put(name, None)
    return cupy.machine


def install_rapids(put):
    from tests.standin import cudf, cugraph

    put("cudf", cudf)
    put("cugraph", cugraph)
