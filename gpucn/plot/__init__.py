"""Pictures of a graph and of what sparsifying did to it. They need the `plot` extra, which brings Matplotlib.

Each function draws on the `ax` given, or on a new one, and returns it. Large graphs are drawn by a sample of
their edges, and their spectrum is estimated.
"""

from gpucn.plot.charts import counts, error_curve, overview, spectrum
from gpucn.plot.drawings import before_after, curvature

__all__ = ["before_after", "counts", "curvature", "error_curve", "overview", "spectrum"]
