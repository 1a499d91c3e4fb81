"""Pictures of a graph and of what thinning did to it. They need the `plot` extra, which brings Matplotlib.

A function with `ax` draws on the axes given, or on new ones, and returns them. The others return a `Figure`.
Large graphs are drawn by a sample of their edges. Each method has one colour in every picture.
"""

from gpucn.plot.backbones import backbone
from gpucn.plot.charts import counts, error_curve
from gpucn.plot.drawings import before_after, curvature, draw, positions
from gpucn.plot.maps import map
from gpucn.plot.reports import comparison, cuts, overview
from gpucn.plot.spectra import spectrum

__all__ = [
    "backbone",
    "before_after",
    "comparison",
    "counts",
    "curvature",
    "cuts",
    "draw",
    "error_curve",
    "map",
    "overview",
    "positions",
    "spectrum",
]
