"""gpucn inside other libraries: `pyg` has transforms for PyTorch Geometric, and `networkx` is a NetworkX backend."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpucn.integrations import pyg as pyg
else:

    def __getattr__(name: str) -> Any:
        if name != "pyg":
            raise AttributeError(f"module 'gpucn.integrations' has no attribute {name!r}")
        return import_module("gpucn.integrations.pyg")
