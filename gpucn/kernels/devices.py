"""Choose the device for a piece of work."""

from collections.abc import Callable
from typing import TypeVar

from gpucn import arguments, settings
from gpucn.errors import DeviceError
from gpucn.kernels.edges import Edges

T = TypeVar("T")


def require(device: str) -> str:
    """`device`, which must be "cpu" or a usable "gpu"."""
    if arguments.choice("device", device, ("cpu", "gpu")) == "gpu":
        raise DeviceError("this version has no GPU kernels")
    return device


def run(device: str, work: Callable[..., T], *graphs: Edges) -> T:
    """`work(*graphs)`, with the graphs on the device that `device` stands for."""
    wanted = settings.device(device)
    chosen = require("cpu" if wanted == "auto" else wanted)
    return work(*(edges.to(chosen) for edges in graphs))
