"""`effective_resistance`: exact where that is cheap, else by random projections."""

import math
from typing import Any, NamedTuple, Unpack, overload

import numpy as np

from gpucn.backends.start_up import SOLVING
from gpucn.base import arguments, progress
from gpucn.base.errors import log
from gpucn.calls.inputs import Frame, FrameT, GraphInput, GraphOptions
from gpucn.calls.pairs import node_pairs
from gpucn.core import Array, Edges, footprints, move
from gpucn.core.passes import PROBES
from gpucn.core.weights import centring_scale, require_positive
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import Rng, edge_bits, seed_from, step_key
from gpucn.spectral.probes import probe_resistances
from gpucn.spectral.solver import Laplacian, warn_unless_converged

BLOCK = 16  # right-hand sides solved together
FEW_PAIRS = 4  # these are solved for without trying an elimination
EXACT_TOLERANCE = 1e-6  # a resistance is a quadratic form, so its error is the square of this
SOLVES_SHARE = 0.05  # of epsilon; the projections get the rest
PROBE_CONDUCTANCE = 1e-4  # a weaker cut could hide from the probes' stopping rule
WORK_PER_SOLVE = 40  # steps of an elimination that take as long as a solve, for each edge


class Resistances(NamedTuple):
    values: Array
    epsilon: float  # their relative error at most: 0 if they are exact


@overload
def effective_resistance(
    graph: FrameT, pairs: Any = ..., *, epsilon: float = ..., delta: float = ..., rng: Rng = ...,
    **options: Unpack[GraphOptions],
) -> FrameT: ...  # fmt: skip
@overload
def effective_resistance(
    graph: object, pairs: Any = ..., *, epsilon: float = ..., delta: float = ..., rng: Rng = ...,
    **options: Unpack[GraphOptions],
) -> Frame: ...  # fmt: skip
@on_its_card
def effective_resistance(
    graph: Any,
    pairs: Any = None,
    *,
    epsilon: float = 0.1,
    delta: float = 0.01,
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """The resistance between nodes when each edge conducts its weight.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. The weights must be positive.
    pairs
        A list of ``(u, v)``, an array of two columns, a frame or a path. By default, the edges.
    epsilon, delta
        Where the result is not exact, all of its values are within a share `epsilon` of the true
        ones, with probability at least 1 - `delta`. Halving `epsilon` takes four times as long.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    frame[source, target, resistance]
        The pairs in the order given. The resistance is infinite across components.

    Notes
    -----
    The result is exact for up to 3,000 nodes, for larger graphs with small separators (meshes and
    roads), and for few pairs. Otherwise it is the mean of about 4 ln(2·pairs/δ)/ε² random
    projections, each a Laplacian solve. Memory is linear in the edges.

    References
    ----------
    D. Spielman and N. Srivastava (2011), "Graph sparsification by effective resistances".

    Examples
    --------
    >>> graph = [(0, 1), (0, 2), (1, 2), (3, 4)]
    >>> effective_resistance(graph, [(1, 0), (3, 4), (0, 3)])["resistance"].round(3).tolist()
    [0.667, 1.0, inf]
    """
    epsilon = arguments.fraction("epsilon", epsilon)
    delta = arguments.fraction("delta", delta)
    seed = seed_from(rng)
    graph_input = GraphInput(graph, **options)
    require_positive(graph_input.edges, graph_input.nodes)
    u, v = node_pairs(pairs, graph_input.data)

    def work(edges: Edges) -> Array:
        return resistances(edges, move(u, edges.device), move(v, edges.device), epsilon, delta, seed).values

    found = graph_input.run(work, pace=SOLVING, needs=footprints.SOLVING)
    results = graph_input.results
    return (
        results.edge_frame(resistance=found)
        if pairs is None
        else results.given_pair_frame(pairs, u, v, resistance=found)
    )


def resistances(edges: Edges, u: Array, v: Array, epsilon: float, delta: float, seed: int) -> Resistances:
    """The resistances of any pairs of nodes."""
    from gpucn.spectral.exact import SMALL_NODES, exact_resistances

    xp = edges.xp
    scale = centring_scale(edges)
    laplacian = Laplacian(edges.scaled(scale))
    component = laplacian.components[1]
    values = xp.where(u == v, 0.0, np.inf)
    asked = xp.flatnonzero((u != v) & (component.take(u) == component.take(v)))
    if not len(asked):
        return Resistances(values, 0)
    u, v = u.take(asked), v.take(asked)
    solves = projections_for(len(asked), (1 - SOLVES_SHARE) * epsilon, delta)

    found, error = None, 0.0
    if len(asked) > FEW_PAIRS or edges.n <= SMALL_NODES:
        found = exact_resistances(laplacian.edges, u, v, WORK_PER_SOLVE * len(edges) * min(solves, len(asked)))
    if found is None and len(asked) <= solves:
        found = _one_by_one(laplacian, u, v)
    if found is None:
        log.info("estimating the resistances by %s random projections", f"{solves:,}")
        found = _projected(laplacian, u, v, solves, SOLVES_SHARE * epsilon, seed)
        error = epsilon
    warn_unless_converged("the resistances", laplacian)
    with np.errstate(over="ignore", under="ignore"):
        values[asked] = move(found, edges.device) * scale
    return Resistances(values, error)


def projections_for(pairs: int, epsilon: float, delta: float) -> int:
    """Achlioptas's bound for random signs, with a union over the pairs, in whole blocks."""
    return BLOCK * math.ceil(math.log(2 * pairs / delta) / (epsilon**2 / 4 - epsilon**3 / 6) / BLOCK)


def _one_by_one(laplacian: Laplacian, u: Array, v: Array) -> Array:
    """Send a unit current between each pair."""
    xp = laplacian.edges.xp
    drops = []
    for start in progress.track("Solving", range(0, len(u), BLOCK)):
        a, b = u[start : start + BLOCK], v[start : start + BLOCK]
        columns = xp.arange(len(a))
        currents = xp.zeros((laplacian.edges.n, 1 << (len(a) - 1).bit_length()))
        currents[a, columns], currents[b, columns] = 1.0, -1.0
        x = laplacian.solve(currents, EXACT_TOLERANCE)
        drops.append(x[a, columns] - x[b, columns])
    return xp.concatenate(drops)


def _projected(laplacian: Laplacian, u: Array, v: Array, count: int, slack: float, seed: int) -> Array:
    """The mean squared drop in potential under currents of ±√w on all edges: in float32 where that is enough."""
    edges = laplacian.edges
    keys = [step_key(seed, f"probes {block}") for block in range(-(-count // PROBES))]
    if laplacian.conductance > PROBE_CONDUCTANCE and (found := probe_resistances(edges, u, v, keys, slack)) is not None:
        return found
    backend, xp = edges.backend, edges.xp
    roots = edges.per_entry(xp.sqrt(edges.weights()))
    total = xp.zeros(len(u))
    # A solution's energy is about n and a pair's share of it about 1, on which all of the error could fall.
    tolerance = slack / (2 * math.sqrt(edges.n))
    for block in progress.track("Projecting", range(count // BLOCK)):
        key = step_key(seed, f"projection {block}")
        signs = backend.blockwise(lambda u, v, key=key: edge_bits(key, u, v).astype("uint32"), edges.u, edges.v)
        x = laplacian.solve(backend.signed_currents(edges.csr, signs, roots, BLOCK), tolerance)
        total += backend.squared_gaps(u, v, x)
    return total / count
