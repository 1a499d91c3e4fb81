"""Make a large graph small while keeping its cuts and spectrum.

>>> import gpucn
>>> clique = gpucn.Graph([(u, v) for u in range(40) for v in range(u)])
>>> small = gpucn.sparsify(clique, keep=0.5, rng=0)
>>> small.n_edges
390
>>> gpucn.spectral_error(clique, small) < 0.5
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpucn import datasets, generators, integrations, plot
    from gpucn.backbones.pruning import prune
    from gpucn.backbones.scores import backbone_scores
    from gpucn.backbones.selection import backbone
    from gpucn.base.errors import ConvergenceWarning, DeviceError, DeviceWarning, InputError, InputWarning
    from gpucn.base.settings import options
    from gpucn.calls.lookups import lookup
    from gpucn.coarsening.coarsen import coarsen
    from gpucn.coarsening.kron import kron_reduce
    from gpucn.coarsening.result import Coarsening
    from gpucn.comparison.report import compare
    from gpucn.graph import Graph, read
    from gpucn.hypergraph import Hypergraph, read_hypergraph
    from gpucn.links.all_pairs import all_pairs, iter_pairs
    from gpucn.links.estimates import estimate_pairs
    from gpucn.links.evaluation import evaluate_links
    from gpucn.links.features import link_features
    from gpucn.links.prediction import predict_links
    from gpucn.links.sample_sizes import min_threshold, pair_sample_size
    from gpucn.links.scores import pair_scores
    from gpucn.links.shared_neighbors import shared_neighbor_graph
    from gpucn.links.two_mode.projection import iter_projection, project
    from gpucn.sparsification.balanced import sparsify
    from gpucn.sparsification.hyperedges import sparsify_hypergraph
    from gpucn.sparsification.samplers import sample_edges
    from gpucn.sparsification.scores import sampling_scores
    from gpucn.spectral.embedding import spectral_embedding
    from gpucn.spectral.error import spectral_error, spectral_range
    from gpucn.spectral.resistance import effective_resistance
    from gpucn.structure.counts import alpha, clustering, common_neighbors, triangle_counts
    from gpucn.structure.curvature import curvature, curvature_bounds
    from gpucn.structure.summary import summary
    from gpucn.triangles.top import top_triangles

__version__ = "0.1.0"

__all__ = [
    "Coarsening",
    "ConvergenceWarning",
    "DeviceError",
    "DeviceWarning",
    "Graph",
    "Hypergraph",
    "InputError",
    "InputWarning",
    "all_pairs",
    "alpha",
    "backbone",
    "backbone_scores",
    "clustering",
    "coarsen",
    "common_neighbors",
    "compare",
    "curvature",
    "curvature_bounds",
    "datasets",
    "effective_resistance",
    "estimate_pairs",
    "evaluate_links",
    "generators",
    "integrations",
    "iter_pairs",
    "iter_projection",
    "kron_reduce",
    "link_features",
    "lookup",
    "min_threshold",
    "options",
    "pair_sample_size",
    "pair_scores",
    "plot",
    "predict_links",
    "project",
    "prune",
    "read",
    "read_hypergraph",
    "sample_edges",
    "sampling_scores",
    "shared_neighbor_graph",
    "sparsify",
    "sparsify_hypergraph",
    "spectral_embedding",
    "spectral_error",
    "spectral_range",
    "summary",
    "top_triangles",
    "triangle_counts",
]

# Names load on first use, so that `import gpucn` and `gpucn --help` need no numerical library, and
# `import networkx`, which looks up the backend in this package, pays next to nothing for it.
_HOMES = {
    "Coarsening": "coarsening.result",
    "ConvergenceWarning": "base.errors",
    "DeviceError": "base.errors",
    "DeviceWarning": "base.errors",
    "Graph": "graph",
    "Hypergraph": "hypergraph",
    "InputError": "base.errors",
    "InputWarning": "base.errors",
    "all_pairs": "links.all_pairs",
    "alpha": "structure.counts",
    "backbone": "backbones.selection",
    "backbone_scores": "backbones.scores",
    "clustering": "structure.counts",
    "coarsen": "coarsening.coarsen",
    "common_neighbors": "structure.counts",
    "compare": "comparison.report",
    "curvature": "structure.curvature",
    "curvature_bounds": "structure.curvature",
    "datasets": "datasets",
    "effective_resistance": "spectral.resistance",
    "estimate_pairs": "links.estimates",
    "evaluate_links": "links.evaluation",
    "generators": "generators",
    "integrations": "integrations",
    "iter_pairs": "links.all_pairs",
    "iter_projection": "links.two_mode.projection",
    "kron_reduce": "coarsening.kron",
    "link_features": "links.features",
    "lookup": "calls.lookups",
    "min_threshold": "links.sample_sizes",
    "options": "base.settings",
    "pair_sample_size": "links.sample_sizes",
    "pair_scores": "links.scores",
    "plot": "plot",
    "predict_links": "links.prediction",
    "project": "links.two_mode.projection",
    "prune": "backbones.pruning",
    "read": "graph",
    "read_hypergraph": "hypergraph",
    "sample_edges": "sparsification.samplers",
    "sampling_scores": "sparsification.scores",
    "shared_neighbor_graph": "links.shared_neighbors",
    "sparsify": "sparsification.balanced",
    "sparsify_hypergraph": "sparsification.hyperedges",
    "spectral_embedding": "spectral.embedding",
    "spectral_error": "spectral.error",
    "spectral_range": "spectral.error",
    "summary": "structure.summary",
    "top_triangles": "triangles.top",
    "triangle_counts": "structure.counts",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'gpucn' has no attribute {name!r}")
        module = import_module(f"gpucn.{_HOMES[name]}")
        return module if _HOMES[name] == name else getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
