"""Ollivier-Ricci curvature: exact, and bounded by the counts."""

from typing import Any, Unpack, overload

from gpucn.backends.start_up import COUNTING
from gpucn.base import arguments
from gpucn.base.errors import UsageError, log, option
from gpucn.calls.inputs import STRUCTURE, Frame, FrameT, GraphInput, GraphOptions
from gpucn.core import Array, Edges, footprints
from gpucn.model.residence import on_its_card

ALL = slice(None)


@overload
def curvature(graph: FrameT, *, idleness: float = ..., **options: Unpack[GraphOptions]) -> FrameT: ...
@overload
def curvature(graph: object, *, idleness: float = ..., **options: Unpack[GraphOptions]) -> Frame: ...
@on_its_card
def curvature(graph: Any, *, idleness: float = 0.0, **options: Unpack[GraphOptions]) -> Any:
    """The exact Ollivier-Ricci curvature of each edge: positive inside communities, negative between them.

    It is 1 less the cheapest transport, in hops, of one end's mass to the other's. It runs on the CPU.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. Weights are ignored, with a warning unless ``weight=None``.
    idleness
        The share of a node's mass that stays on it. The rest lies evenly on its neighbours.

    Returns
    -------
    frame[source, target, curvature]
        Each edge once, in node order.

    Notes
    -----
    Memory is linear in the edges, plus d_i·d_j for the largest single edge.

    Examples
    --------
    >>> curvature([(0, 1), (0, 2), (1, 2), (2, 3)])["curvature"].round(3).tolist()
    [0.5, 0.333, 0.333, 0.0]
    """
    if not 0 <= arguments.number("idleness", idleness) <= 1:
        raise UsageError(f"{option('idleness', idleness)} must be from 0 to 1")
    graph_input = GraphInput(graph, STRUCTURE, **options)
    if graph_input.edges.w is not None:
        log.info("curvature uses hop distance, and ignores the weights")
    if "gpu" in (graph_input.device, graph_input.edges.device):
        log.info("exact curvature has no GPU form, so it runs on the host")
    footprints.CURVATURE.check(graph_input.edges)
    return graph_input.results.edge_frame(curvature=exact_curvature(graph_input.edges, idleness))


@overload
def curvature_bounds(graph: FrameT, **options: Unpack[GraphOptions]) -> FrameT: ...
@overload
def curvature_bounds(graph: object, **options: Unpack[GraphOptions]) -> Frame: ...
@on_its_card
def curvature_bounds(graph: Any, **options: Unpack[GraphOptions]) -> Any:
    """Bounds on `curvature` at idleness 0, from the counts alone and at their cost. Weights are ignored.

    Returns
    -------
    frame[source, target, lower, upper]
        With t common neighbours, degrees a ≤ b and g = 1 - 1/a - 1/b, the upper bound is t/b, and the
        lower one is t/b - (g - t/a)₊ - (g - t/b)₊.

    Examples
    --------
    >>> curvature_bounds([(0, 1), (0, 2), (1, 2)])["upper"].tolist()
    [0.5, 0.5, 0.5]
    """
    graph_input = GraphInput(graph, STRUCTURE, **options)
    lower, upper = graph_input.run(
        lambda edges: bounds_from_counts(edges, edges.counts(), edges.degrees()),
        pace=COUNTING,
        needs=footprints.EDGE_VALUES,
    )
    return graph_input.results.edge_frame(lower=lower, upper=upper)


def exact_curvature(edges: Edges, idleness: float, positions: Array | slice = ALL) -> Array:
    """Of the edges at `positions`, on the host."""
    from gpucn.structure.transport import transport_costs

    edges = edges.to("cpu")
    return 1 - transport_costs(edges, edges.u[positions], edges.v[positions], idleness)


def bounds_from_counts(edges: Edges, counts: Array, degree: Array) -> tuple[Array, Array]:
    xp = edges.xp

    def bounds(u: Array, v: Array, t: Array) -> tuple[Array, Array]:
        low, high = xp.minimum(degree.take(u), degree.take(v)), xp.maximum(degree.take(u), degree.take(v))
        spare = 1 - 1 / low - 1 / high
        upper = t / high
        return upper - xp.maximum(spare - t / low, 0) - xp.maximum(spare - upper, 0), upper

    lower, upper = edges.backend.blockwise(bounds, edges.u, edges.v, counts)
    return lower, upper
