"""Run a public function on the card where its input lives, or on the host if that card fails."""

import copy
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial, wraps
from typing import Any, TypeVar, cast

from gpucn.backends import cards, devices
from gpucn.backends.nvtx import marked
from gpucn.base import progress, settings
from gpucn.base.errors import DeviceWarning, warn
from gpucn.core.arrays import card_of
from gpucn.core.memory import naming_exhaustion
from gpucn.model import tensors

F = TypeVar("F", bound=Callable[..., Any])


def on_its_card(function: F) -> F:
    """Decorate every public function that can take data on a card, or a `device`.

    The whole call runs within `cards.working_on` the card of its first such argument. `devices.run` turns to the CPU
    if the card fails the job itself. If it fails while the input is read or the result is built, the call is made again
    on host copies, unless the GPU was asked for. A call that turns out to be slow gets a progress bar, and one that
    runs out of memory gets an `InputError`.
    """

    @progress.job
    @marked
    @naming_exhaustion()
    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        wanted, given = settings.device(kwargs.get("device", "auto")), [*args, *kwargs.values()]
        card = _card_of_any(given)
        keeps_off_the_gpu = wanted == "cpu" and "cupy" not in sys.modules  # as a tensor on a card can
        if (card is None and wanted != "gpu") or keeps_off_the_gpu or devices.what_is_missing():
            return _stepwise(function(*args, **kwargs), nullcontext)
        try:
            with cards.working_on(card):
                return _stepwise(function(*args, **kwargs), partial(cards.working_on, cards.current()))
        except cards.CardFailure as failure:
            if wanted == "gpu" or not all(map(_can_be_given_again, given)):
                raise
            trouble = failure.trouble
        warn(f"{trouble}; using the CPU instead, and the result is on the host", DeviceWarning)
        with cards.working_on(card), settings.options(device="cpu"):
            return function(*map(_on_host, args), **{name: _on_host(value) for name, value in kwargs.items()})

    return cast(F, call)


def _stepwise(result: Any, on_card: Callable[[], AbstractContextManager[Any]]) -> Any:
    """A result in blocks is computed as they are taken. The caller's own card and stream hold between them."""

    def blocks() -> Iterator[Any]:
        while True:
            with naming_exhaustion(), on_card():
                block = next(result, None)
            if block is None:
                return
            yield block

    return blocks() if isinstance(result, Iterator) else result


def _card_of_any(values: Any) -> int | None:
    return next((card for card in map(_card_of, values) if card is not None), None)


def _card_of(value: Any) -> int | None:
    if hasattr(type(value), "_card"):  # a `Graph` or a `Coarsening`
        return value._card()
    if is_instance(value, "cupy", "ndarray"):
        return card_of(value)
    if sparse_device(value) == "gpu":
        return _card_of(value.data)
    if _is_cudf(value) or is_instance(value, "cugraph", "Graph"):
        return cards.current()  # these libraries work on no other
    return tensors.card_of(value.edge_index if is_instance(value, "torch_geometric.data", "Data") else value)


def _can_be_given_again(value: Any) -> bool:
    """A stream or an iterator may have been used up, and a cuGraph graph has no form on the host."""
    return not (isinstance(value, Iterator) or hasattr(type(value), "read") or is_instance(value, "cugraph", "Graph"))


def _on_host(value: Any) -> Any:
    if _card_of(value) is None:
        return value
    if hasattr(type(value), "_card"):
        return value.to("cpu")
    if _is_cudf(value):
        return value.to_pandas()
    if is_instance(value, "cupy", "ndarray") or sparse_device(value) == "gpu":
        return value.get()
    return copy.copy(value).cpu()  # a `Data` object moves in place


def is_instance(value: Any, library: str, name: str) -> bool:
    """`isinstance`, without importing a library just to rule it out."""
    return isinstance(value, getattr(sys.modules.get(library), name, ()))


def sparse_device(value: Any) -> str | None:
    """Where a sparse matrix of SciPy or CuPy lives, or None for anything else."""
    for library, device in (("scipy.sparse", "cpu"), ("cupyx.scipy.sparse", "gpu")):
        # Another thread may be halfway through importing it.
        if (is_sparse := getattr(sys.modules.get(library), "issparse", None)) and is_sparse(value):
            return device
    return None


def _is_cudf(value: Any) -> bool:
    return is_instance(value, "cudf", "DataFrame") or is_instance(value, "cudf", "Series")
