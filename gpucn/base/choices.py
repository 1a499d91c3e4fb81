"""The values that the public options take, as types. `typing.get_args` lists them for the checks at run time."""

from typing import Literal

Device = Literal["auto", "cpu", "gpu"]
Merge = Literal["max", "sum", "mean", "min", "count"]
CountMethod = Literal["auto", "kernel", "sparse"]
Score = Literal["cn", "cna", "hybrid", "uniform", "resistance", "hypergraph", "cuts", "degree", "probed"]
Scheme = Literal["draws", "coins"]
Metric = Literal["cn", "jaccard", "sorensen", "overlap", "cosine", "adamic_adar", "resource_allocation"]
PruneMetric = Literal["auto", "weight", Metric]
BackboneScore = Literal["weight", "disparity", "nearest", "local_similarity", "local_degree", "simmelian", "truss"]
ScoreMethod = Literal["auto", BackboneScore]
BackboneMethod = Literal[ScoreMethod, "spanner"]
ConnectedBackbone = Literal[
    "weight_connected", "disparity_connected", "nearest_connected", "local_similarity_connected",
    "local_degree_connected", "simmelian_connected", "truss_connected",
]  # fmt: skip
ComparedMethod = Literal["sparsify", BackboneScore, ConnectedBackbone, "spanner", "uniform"]
LinkMetric = Literal[Metric, "three_step", "weighted_jaccard", "preferential_attachment"]
Test = Literal["sdsm", "hypergeometric"]
Correction = Literal["bonferroni", "fdr"]
Direction = Literal["out", "in", "path"]
PairSampler = Literal["wedge", "edge", "vertex"]
Bound = Literal["proven", "heuristic"]
TriangleScore = Literal["geometric", "arithmetic", "harmonic", "cliques", "containment", "coverage"]
TriangleSampler = Literal[
    "auto", "geometric", "path", "edge", "harmonic", "neighbors", "simplex", "diamond", "coverage"
]
Pooling = Literal["mean", "sum", "mode"]
Lifting = Literal["copy", "split"]
HypergraphFormat = Literal["lines", "table", "simplices", "hif"]
