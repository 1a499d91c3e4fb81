"""A rule of thumb for the number of edges that `sparsify` needs to reach an error.

Edges are kept with p = min(1, c·score). In the normalised Laplacian, an edge then adds the variance

    σ² = (w/s_i)(w/s_j)(1 - p)/p.

With V a node's sum of those, the noise around an edge has a norm near λ = √V_i + √V_j. That is exact for large regular
graphs, where it gives 2/√d at a degree d kept. The noisiest places set the error, so it is taken as the mean of λ
weighted by σ²·λ⁸. The power was fitted on twenty real and generated graphs.
"""

import math

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, clip, minimum, sqrt, take
from gpucn.core import AnyEdges, Floats, to_host
from gpucn.core.partitions import PerPartition, map_partitions, reduce_partitions
from gpucn.structure.detours import estimated_bound

STEPS = 9  # of a bisection on log c
SPAN = 64.0  # c lies within this factor of the value for a regular graph
LEAST_P = 1e-9


def likely_size(edges: AnyEdges, max_error: float, scores: PerPartition[Floats] | None = None) -> int:
    """For edges with centred weights. The scores should add up to about the nodes, as leverages do."""
    strength = edges.strengths()
    if scores is None:
        scores = map_partitions(_quick_score, edges.u, edges.v, edges.w, estimated_bound(edges, 0), strength)
    middle = math.log(2) - 2 * math.log(min(max(max_error, 1e-100), 1e100))
    low, high = middle - math.log(SPAN), middle + math.log(SPAN)
    for _ in range(STEPS):
        c = math.exp((low + high) / 2)
        noise = edges.xp.sqrt(
            reduce_partitions(_variance_at_nodes, edges.n, edges.u, edges.v, edges.w, scores, c, strength)
        )
        weighted, weights, size = to_host(
            reduce_partitions(_totals, 3, edges.u, edges.v, edges.w, scores, c, strength, noise)
        ).tolist()
        low, high = (math.log(c), high) if weighted > max_error * weights else (low, math.log(c))
    return min(round(size), len(edges))


@formula("float64")
def _quick_score(u: int, v: int, w: float, upper: float, /, strength: Floats) -> float:
    """The default score of `sparsify`, without its clusters."""
    root = sqrt(minimum(w / take(strength, u) + w / take(strength, v), upper))
    return root * sqrt(root * sqrt(upper))


def _variance(u: int, v: int, w: float, p: float, strength: Floats) -> float:
    return w / take(strength, u) * (w / take(strength, v)) * (1 - p) / p


@scatter
def _variance_at_nodes(u: int, v: int, w: float, score: float, /, c: float, strength: Floats) -> None:
    variance = _variance(u, v, w, clip(c * score, LEAST_P, 1.0), strength)
    add_at(u, variance)
    add_at(v, variance)


@scatter
def _totals(u: int, v: int, w: float, score: float, /, c: float, strength: Floats, noise: Floats) -> None:
    """The sums of σ²·λ⁹, of σ²·λ⁸ and of p."""
    p = clip(c * score, LEAST_P, 1.0)
    norm = take(noise, u) + take(noise, v)
    weight = _variance(u, v, w, p, strength) * ((norm**2) ** 2) ** 2
    add_at(0, weight * norm)
    add_at(1, weight)
    add_at(2, p)
