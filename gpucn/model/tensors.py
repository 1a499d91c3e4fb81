"""PyTorch's tensors as arrays, and back. Those on a card are shared by DLPack, which also orders the streams."""

import sys
from typing import Any

from gpucn.backends import devices
from gpucn.base.errors import InputError, log
from gpucn.core import Array, device_of, to_host


def is_tensor(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


def card_of(value: Any) -> int | None:
    """The card that holds `value`, if that is a tensor on one."""
    return int(value.device.index) if is_tensor(value) and value.is_cuda else None


def to_array(tensor: Any) -> Array:
    """A CuPy array if the tensor is on a card that this call can use, and else a NumPy array."""
    tensor = tensor.detach()
    if card_of(tensor) is not None:
        if "cupy" in sys.modules and not devices.what_is_missing():  # `on_its_card` has loaded it, if that is allowed
            return sys.modules["cupy"].from_dlpack(tensor)
        log.info("a tensor is copied from its card to the host, since this call does not use CuPy")
    return tensor.cpu().numpy()


def from_array(array: Array, like: Any) -> Any:
    """A tensor on the device of `like`, in the array's own type."""
    torch = sys.modules["torch"]
    stays_on_a_card = device_of(array) == "gpu" and card_of(like) is not None
    return (torch.from_dlpack(array) if stays_on_a_card else torch.from_numpy(to_host(array))).to(like.device)


def new_weights(w: Any, old: Any) -> Any:
    """In the precision of the old ones, but at least float32: the new ones are larger, and would overflow a half."""
    torch = sys.modules["torch"]
    floating = is_tensor(old) and old.is_floating_point()
    dtype = torch.promote_types(old.dtype if floating else torch.get_default_dtype(), torch.float32)
    weights = w.to(dtype)
    if not bool(weights.isfinite().all()) or weights.count_nonzero() != w.count_nonzero():
        raise InputError(f"the new weights do not fit {dtype}; give the old ones as a float64 tensor")
    return weights
