"""How many samples Ribeiro's estimates of all-pairs counts need."""

import math
from typing import Any, NamedTuple, Unpack, get_args

from gpucn.base import arguments
from gpucn.base.choices import Bound, PairSampler
from gpucn.base.errors import UsageError, option
from gpucn.calls.inputs import STRUCTURE, GraphInput, GraphOptions
from gpucn.core import Edges
from gpucn.model.residence import on_its_card


class Population(NamedTuple):
    """What a sampler draws from."""

    size: int  # with this many draws, counting exactly is as cheap
    scale: float  # a draw hits a pair with probability t/scale
    dimension: int  # a bound on the VC dimension
    pairs: int  # a bound on the pairs with t > 0

    def samples(self, epsilon: float, delta: float, threshold: float | None, bound: str) -> float:
        """The size for an `epsilon` and a `threshold` that are shares of the scale."""
        if bound == "proven":
            union = math.log(2 * max(self.pairs, 1) / delta) / epsilon / epsilon
            return union / 2 if threshold is None else 3 * union / threshold
        if threshold is None:
            return (self.dimension - math.log(delta)) / 2 / epsilon / epsilon
        return (-self.dimension * math.log(threshold) - math.log(delta)) / 2 / epsilon / epsilon / threshold


def population(edges: Edges, sampler: str) -> Population:
    degree = edges.degrees()
    wedges = int((degree * (degree - 1) // 2).sum())
    most = int(degree.max()) if len(edges) else 1
    size, scale, dimension = {
        "vertex": (edges.n, edges.n, (most * most).bit_length() - 1),
        "edge": (len(edges), len(edges) / 2, most.bit_length() + 1),
        "wedge": (wedges, wedges, 1),
    }[arguments.choice("sampler", sampler, get_args(PairSampler))]
    return Population(size, scale, dimension, min(wedges, edges.n * (edges.n - 1) // 2))


def samples_for(
    drawn_from: Population, epsilon: float, delta: float, threshold: float | None, normalized: bool, bound: str
) -> int:
    """Check the arguments of an estimate, and give its size."""
    delta = arguments.fraction("delta", delta)
    unit = 1 if normalized else max(drawn_from.scale, 0.5)
    arguments.choice("bound", bound, get_args(Bound))
    if threshold is None:
        epsilon = min(1, (arguments.fraction if normalized else arguments.positive)("epsilon", epsilon) / unit)
    else:
        epsilon = arguments.fraction("epsilon", epsilon)
        threshold = min(1, (arguments.share if normalized else arguments.positive)("threshold", threshold) / unit)
    if not (size := drawn_from.samples(epsilon, delta, threshold, bound)) < 2**62:
        raise UsageError(f"{option('epsilon')} is so small that it takes more than 2^62 samples")
    return math.ceil(size)


@on_its_card
def pair_sample_size(
    graph: Any,
    *,
    epsilon: float,
    delta: float = 0.1,
    threshold: float | None = None,
    sampler: PairSampler = "wedge",
    normalized: bool = False,
    bound: Bound = "proven",
    **options: Unpack[GraphOptions],
) -> int:
    """The number of samples that `estimate_pairs` takes with these arguments.

    Examples
    --------
    >>> pair_sample_size([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4)], epsilon=0.1, normalized=True)
    265
    """
    drawn_from = GraphInput(graph, STRUCTURE, **options).run(lambda edges: population(edges, sampler), pace=0)
    return samples_for(drawn_from, epsilon, delta, threshold, normalized, bound)


@on_its_card
def min_threshold(
    graph: Any,
    *,
    epsilon: float,
    delta: float = 0.1,
    sampler: PairSampler = "wedge",
    normalized: bool = False,
    bound: Bound = "proven",
    **options: Unpack[GraphOptions],
) -> float:
    """The `threshold` of `estimate_pairs` below which counting exactly is cheaper than sampling.

    It is infinite if counting always is.

    Examples
    --------
    >>> min_threshold([(0, 1), (1, 2)], epsilon=0.1)
    inf
    """
    epsilon, delta = arguments.fraction("epsilon", epsilon), arguments.fraction("delta", delta)
    arguments.choice("bound", bound, get_args(Bound))
    drawn_from = GraphInput(graph, STRUCTURE, **options).run(lambda edges: population(edges, sampler), pace=0)
    if drawn_from.samples(epsilon, delta, 1, bound) > drawn_from.size:
        return math.inf
    low, high = 0.0, 1.0
    for _ in range(120):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if drawn_from.samples(epsilon, delta, middle, bound) > drawn_from.size else (low, middle)
        )
    return high if normalized else high * drawn_from.scale
