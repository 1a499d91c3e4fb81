"""gpucn inside other libraries: transforms for PyTorch Geometric, metacells for AnnData, and a NetworkX backend."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpucn.integrations import anndata as anndata
    from gpucn.integrations import pyg as pyg
else:

    def __getattr__(name: str) -> Any:
        if name not in ("anndata", "pyg"):
            raise AttributeError(f"module 'gpucn.integrations' has no attribute {name!r}")
        return import_module(f"gpucn.integrations.{name}")
