"""Names for the steps of a job, which a profiler such as Nsight Systems shows above their kernels."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from gpucn.base import providers

F = TypeVar("F", bound=Callable[..., Any])


def marked(function: F) -> F:
    """Make each call an NVTX range with the function's name, once this process has used the GPU."""

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        if (cupy := getattr(sys.modules.get(providers.MODULES["gpu"]), "cupy", None)) is None:
            return function(*args, **kwargs)
        cupy.cuda.nvtx.RangePush(function.__qualname__)
        try:
            return function(*args, **kwargs)
        finally:
            cupy.cuda.nvtx.RangePop()

    return cast(F, call)
