"""Transforms for PyTorch Geometric. They need the `pyg` extra."""

from gpucn.base import extras

extras.load("torch_geometric", "pyg", "gpucn.integrations.pyg")

from gpucn.integrations.pyg.coarsening import Coarsen  # noqa: E402
from gpucn.integrations.pyg.overlap import AddOverlapScores  # noqa: E402
from gpucn.integrations.pyg.thinning import Backbone, Sparsify  # noqa: E402

__all__ = ["AddOverlapScores", "Backbone", "Coarsen", "Sparsify"]
