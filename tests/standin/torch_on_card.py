"""Tensors that share the stand-in's arrays. As on a card, they reach NumPy only through `.cpu()`."""

import torch

from gpucn.model import tensors
from tests.standin import cupy

_from_dlpack, _empty = torch.from_dlpack, torch.empty


class OnCard(torch.Tensor):
    """PyTorch gives the results of its operations this class too."""

    def cpu(self):
        return self.as_subclass(torch.Tensor)

    def numpy(self, *args, **kwargs):
        raise TypeError("can't convert cuda:0 device type tensor to numpy. Use Tensor.cpu() to copy the tensor first.")

    __array__ = numpy


def _shared(array):
    return _from_dlpack(array).as_subclass(OnCard) if isinstance(array, cupy.ndarray) else _from_dlpack(array)


def _new(*size, device=None, **options):
    return _empty(*size, **options).as_subclass(OnCard) if device == "cuda" else _empty(*size, device=device, **options)


def install(monkeypatch):
    """Give PyTorch a card."""
    monkeypatch.setattr(torch, "from_dlpack", _shared)
    monkeypatch.setattr(torch, "empty", _new)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(tensors, "card_of", lambda value: 0 if isinstance(value, OnCard) else None)
