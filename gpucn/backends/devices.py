"""Choose the device for a piece of work, and fall back to the CPU where that is allowed."""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Protocol, Self, TypeVar

from gpucn.backends import cards, device_memory, selftest, start_up
from gpucn.backends.start_up import Pace
from gpucn.base import arguments, extras, settings
from gpucn.base.errors import DeviceError, DeviceWarning, WrongResult, log, option, warn
from gpucn.core.footprints import Footprint

T = TypeVar("T")


LEAST_CUPY = (14, 2)


class Movable(Protocol):
    """Data that can move between devices: `Edges`, `Records` or `Incidence`."""

    @property
    def device(self) -> str: ...
    def __len__(self) -> int: ...
    def to(self, device: str) -> Self: ...


def what_is_missing() -> str | None:
    """Why there is no GPU to use and how to get one, or None if there is one."""
    try:
        cupy = import_module("cupy")
    except ImportError as error:
        fault = "is not installed" if error.name == "cupy" else f"does not load ({error})"
        return f"CuPy {fault}; {extras.cupy_advice()}"
    if tuple(map(int, re.findall(r"\d+", cupy.__version__)[:2])) < LEAST_CUPY:
        return f"CuPy {cupy.__version__} is older than {'.'.join(map(str, LEAST_CUPY))}; {extras.cupy_advice()}"
    try:
        if cupy.is_available():
            return None
    except RuntimeError as error:  # as from a driver that was upgraded under a running system
        return f"CUDA does not start ({error}); check nvidia-smi"
    return (
        "CuPy finds no CUDA device; install an NVIDIA driver for CuPy's CUDA version, "
        "and check nvidia-smi and CUDA_VISIBLE_DEVICES"
    )


def require(device: str) -> str:
    """`device`, which must be "cpu" or a "gpu" that is there."""
    if arguments.choice("device", device, ("cpu", "gpu")) == "gpu" and (missing := what_is_missing()):
        raise DeviceError(f"{option('device', 'gpu')} needs a GPU, but {missing}")
    return device


def storage_device(device: str) -> str:
    """Where a graph that is made from a file or a hypergraph lives: on the GPU only on request."""
    return require("gpu" if settings.device(device) == "gpu" else "cpu")


def run(
    device: str,
    work: Callable[..., T],
    *inputs: Movable,
    pace: Pace = start_up.COUNTING,
    needs: Footprint | None = None,
    were_sent: bool = False,
) -> T:
    """`work(*inputs)`, with the inputs on the device that `device` stands for. `pace` is the CPU's seconds an edge.

    "auto" takes the GPU if the data is there or the job is long, and turns to the CPU if the GPU fails it.
    Inputs that `were_sent` there only to be read come back, rather than wait for kernels that the job does not repay.
    On the CPU, the work is refused unless the memory that it `needs` for the first input is free.
    """
    if results := try_gpu(device, work, *inputs, pace=pace, were_sent=were_sent):
        return results[0]
    on_host: list[Any] = [data.to("cpu") for data in inputs]
    if needs is not None:
        needs.check(on_host[0])
    return work(*on_host)


def try_gpu(device: str, work: Callable[..., T], *inputs: Movable, pace: Pace, were_sent: bool = False) -> list[T]:
    """The GPU's half of `run`. It gives the one result, or none if the work is left to the CPU."""
    wanted = settings.device(device)
    if wanted == "cpu" or (wanted == "auto" and not _gpu_repays(work, inputs, pace, were_sent)):
        return []
    require("gpu")
    try:
        return [_run_on_gpu(work, inputs)]
    except selftest.SelfTestError as error:
        trouble = str(error)
    except WrongResult as error:
        trouble = f"the GPU gave a wrong result: {error}"
    except (MemoryError, RuntimeError) as error:
        if not (trouble := cards.trouble_of(error) or ""):
            raise
    # Past the except clauses, no traceback keeps the arrays of the failed work alive, so the pool can free them.
    with suppress(RuntimeError):  # a card that cannot be used
        import_module("cupy").get_default_memory_pool().free_all_blocks()
    if wanted == "gpu":
        raise DeviceError(f"{trouble}; {option('device', 'cpu')} avoids the GPU")
    warn(f"{trouble}; using the CPU instead", DeviceWarning)
    return []


def _gpu_repays(work: Callable[..., Any], inputs: tuple[Movable, ...], pace: Pace, were_sent: bool) -> bool:
    is_there = any(data.device == "gpu" for data in inputs)
    if is_there and not were_sent:
        return not what_is_missing()
    seconds = start_up.SAVED_SHARE * start_up.cpu_seconds(max(map(len, inputs)), pace)
    if seconds < start_up.WARM_START and not is_there:
        return False
    if seconds < start_up.COLD_START and not start_up.is_compiled(work):
        if "cupy" in sys.modules or find_spec("cupy"):
            log.info(
                "using the CPU, which ends this job before the GPU's kernels compile; `gpucn compile` prepares them"
            )
        return False
    return not what_is_missing()


def _run_on_gpu(work: Callable[..., T], inputs: tuple[Movable, ...]) -> T:
    log.debug("running on the GPU")
    if not (is_compiled := start_up.is_compiled(work)):
        _say_compiling()
    with device_memory.pooled():
        result = work(*(data.to("gpu") for data in inputs))
    if not is_compiled:
        start_up.mark_compiled(work)
    return result


@cache
def _say_compiling() -> None:
    """Once in a process."""
    log.warning("compiling the GPU kernels, which can take half a minute; later runs load them from a cache")
