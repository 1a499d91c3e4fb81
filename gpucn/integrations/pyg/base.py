"""What the transforms share: their seeds, their notes, and their manners in a data loader's worker."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch_geometric.transforms import BaseTransform

from gpucn.base import settings
from gpucn.base.errors import saying_once
from gpucn.sampling.streams import Rng, generator, seed_from

KINDS_OF_NOTE = 1 << 16  # cells for the hashes of the notes. We have a few hundred, so two seldom share one


class Transform(BaseTransform):
    """Subclasses write `transform`."""

    def __init__(self) -> None:
        _ = self._said  # before any worker starts

    @cached_property
    def _said(self) -> Any:
        """In shared memory, since every epoch starts new workers from a copy of the transform."""
        return torch.zeros(KINDS_OF_NOTE, dtype=torch.bool, device="cpu").share_memory_()

    def forward(self, data: Any) -> Any:
        with _worker_defaults(), saying_once(self._said):
            return self.transform(data)

    def transform(self, data: Any) -> Any:
        raise NotImplementedError


class CallsFunction(Transform):
    """A transform that passes its `options` on to a function of gpucn."""

    def __init__(self, options: dict[str, Any], rng: Rng = None) -> None:
        super().__init__()
        self.options = options
        self.rng = rng
        settings.device(options.get("device", "auto"))
        generator(rng)

    def try_out(self, function: Callable[..., Any], **stand_ins: Any) -> None:
        """A graph without edges checks the arguments at once, and not in the middle of an epoch."""
        with saying_once(np.ones(1, bool)):  # nothing about that graph is news
            function(np.zeros((1, 1)), **self.options | {"weight": None, "device": "cpu"} | stand_ins)

    def seed(self) -> Rng:
        """For one call."""
        if self.rng is None:  # PyTorch's own generator, which differs between workers and epochs too
            return int(torch.randint(2**62, (), device="cpu"))
        worker = torch.utils.data.get_worker_info()
        if worker is not None and isinstance(self.rng, np.random.Generator | np.random.BitGenerator):
            # Every worker of every epoch starts from a copy of one generator, but has a seed of its own.
            return np.random.SeedSequence([seed_from(self.rng), worker.seed])
        return self.rng

    def described(self, **more: Any) -> str:
        """A data set compares a transform's `repr` with that of the `pre_transform` that made its files."""
        spell = {name: str if isinstance(value, np.random.Generator) else repr for name, value in more.items()}
        arguments = (f"{name}={spell.get(name, repr)(value)}" for name, value in (self.options | more).items())
        return f"{type(self).__name__}({', '.join(arguments)})"  # `str` gives a generator without its address


def given(**sizes: Any) -> dict[str, Any]:
    return {name: size for name, size in sizes.items() if size is not None}


@contextmanager
def _worker_defaults() -> Iterator[None]:
    """A data loader's worker shares the cores with the others, and after a fork it cannot use CUDA."""
    if torch.utils.data.get_worker_info() is None:
        yield
        return
    threads = min(settings.threads(), torch.get_num_threads())
    with settings.options(device="cpu" if settings.device() == "auto" else None, threads=threads, progress=False):
        yield
