"""The card and the stream that a call works on, and which errors mean that the card has failed it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from gpucn.backends.device_memory import is_out_of_memory
from gpucn.base.errors import DeviceError, option


class CardFailure(DeviceError):
    """The card failed outside a step that could turn to the CPU by itself."""

    def __init__(self, trouble: str) -> None:
        super().__init__(trouble)
        self.trouble = trouble

    def __str__(self) -> str:
        return f"{self.trouble}; {option('device', 'cpu')} avoids the GPU"


def trouble_of(error: BaseException) -> str | None:
    """What to tell the user, if this error comes from the card and not from the input or our code."""
    if isinstance(error, DeviceError):
        return None
    if is_out_of_memory(error):
        return f"the GPU ran out of memory ({error})"
    # CuPy, RMM and cuDF each have types of their own, but all pass on CUDA's name for the error.
    if isinstance(error, RuntimeError) and re.search(r"cudaError|CUDA_ERROR", str(error)):
        return f"the GPU cannot be used ({error})"
    return None


def current() -> int:
    return int(import_module("cupy").cuda.runtime.getDevice())


@contextmanager
def working_on(card: int | None) -> Iterator[None]:
    """Work on this card, or on the current one, and on its default stream.

    cuDF and cuGraph use that stream and heed no other, so this orders every hand-off to and from them. If the caller
    has another stream, its work ends before ours starts, and ours ends before the call returns.
    """
    cuda = import_module("cupy").cuda
    try:
        with cuda.Device(current() if card is None else card):
            if is_other := bool((callers := cuda.get_current_stream()).ptr):
                callers.synchronize()
            with cuda.Stream.null:
                yield
            if is_other:
                cuda.Stream.null.synchronize()
    except (MemoryError, RuntimeError) as error:
        if (trouble := trouble_of(error)) is None:
            raise
        raise CardFailure(trouble) from None
