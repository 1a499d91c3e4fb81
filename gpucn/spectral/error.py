"""`spectral_error` and `spectral_range`: how far one graph's quadratic form is from another's."""

from collections.abc import Callable
from typing import Any, TypeVar, Unpack

from gpucn.backends.start_up import SOLVING
from gpucn.calls.inputs import GraphOptions
from gpucn.calls.matching import matched_pair
from gpucn.core import Edges, footprints
from gpucn.model.residence import on_its_card
from gpucn.spectral.estimator import ErrorEstimator, Measurement

T = TypeVar("T")


@on_its_card
def spectral_error(graph: Any, other: Any, **options: Unpack[GraphOptions]) -> float:
    """The least ε with (1 - ε) x'Lx ≤ x'L_other x ≤ (1 + ε) x'Lx for all x.

    Every cut and every Laplacian eigenvalue of `other` is then within that share of the graph's.
    The error is at least 1 if `other` splits a component, and infinite if it joins two.

    For a directed graph the form is Σ w_ij (x_i - y_j)² over the arcs, for all x and y. For a signed graph the error
    is the larger of those of its positive and its negative edges.

    Parameters
    ----------
    graph, other
        Anything that `Graph` accepts, with positive weights unless it is signed. Nodes match by id.
        One that `other` lacks is isolated there, and one that only `other` has is an error.
    **options
        ``device``, and the options of `Graph` for `graph`. `other` is read as a result of `sparsify`
        would be: by the same column names if it has them, and always with its weights.

    Warns
    -----
    InputWarning
        If `other` looks like a graph on other nodes, such as a coarse one. `Coarsening.error` measures that.
    ConvergenceWarning
        If a solve did not converge, which takes weights spread over very many orders of magnitude.

    Notes
    -----
    Small graphs are solved exactly. Others take an iteration in memory linear in the edges. Its value is
    that of a real vector, so it is never too high. It stops only once it has shown, with probability
    0.99, that the error is not 1% higher.

    Examples
    --------
    >>> round(spectral_error([(0, 1), (0, 2), (1, 2)], [(0, 1, 1.5), (0, 2, 1.5)]), 6)
    0.5
    """
    return _estimated(ErrorEstimator.error, graph, other, options)


@on_its_card
def spectral_range(graph: Any, other: Any, **options: Unpack[GraphOptions]) -> tuple[float, float]:
    """The least and the largest value of x'L_other x / x'L_graph x, each within 1%.

    The arguments and warnings are those of `spectral_error`, which is max(1 - low, high - 1).

    Examples
    --------
    >>> low, high = spectral_range([(0, 1), (0, 2), (1, 2)], [(0, 1), (0, 2)])
    >>> round(low, 4), round(high, 4)
    (0.3333, 1.0)
    """
    found = measure(graph, other, **options)
    return found.low, found.high


@on_its_card
def measure(graph: Any, other: Any, **options: Unpack[GraphOptions]) -> Measurement:
    """`spectral_range`, with whether it converged."""
    return _estimated(ErrorEstimator.range, graph, other, options)


def _estimated(quantity: Callable[[ErrorEstimator, Edges], T], graph: Any, other: Any, options: GraphOptions) -> T:
    graph_input, matched = matched_pair(graph, other, options)
    copies = graph_input.copies

    def work(edges: Edges, other: Edges) -> T:
        return quantity(ErrorEstimator(copies.layered(edges)), copies.layered(other))

    needs = footprints.SOLVING.plus(footprints.LAYERS, copies.signed)
    return graph_input.run(work, matched, pace=SOLVING, needs=needs)
