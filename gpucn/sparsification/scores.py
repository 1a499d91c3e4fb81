"""The scores by which edges can be sampled."""

from collections.abc import Callable
from typing import Any, TypeAlias, Unpack

import numpy as np

from gpucn import arguments
from gpucn.errors import InputError, option
from gpucn.given import Given, GraphOptions
from gpucn.kernels import Array, Edges, move
from gpucn.sampling.streams import Rng, seed_from
from gpucn.sparsification.leverage import common_neighbor_bound, probed_score
from gpucn.sparsification.weights import centred

Score: TypeAlias = str | Array  # a name, or one value for each edge


def sampling_scores(graph: Any, score: str = "cn", *, rng: Rng = None, **options: Unpack[GraphOptions]) -> Any:
    """Score each edge by how much the graph needs it.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. The weights must be positive.
    score : {"cn", "uniform", "probed"}
        ``"cn"`` is 2/(t + 2) for an edge with t common neighbours. With weights it is w/(w + c),
        where c is the conductance of the two-step paths between the ends. Either way it is an upper
        bound on the leverage. ``"uniform"`` gives every edge the largest 2/(t + 2). ``"probed"`` is
        the estimate that `sparsify` uses, and is random.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    frame[source, target, score]
        Each edge once, in node order. The last column can go to `sparsify` as its ``score``.

    Examples
    --------
    >>> sampling_scores([(0, 1), (0, 2), (1, 2), (2, 3)])["score"].round(2).tolist()
    [0.67, 0.67, 0.67, 1.0]
    """
    arguments.choice("score", score, SCORES)
    seed = seed_from(rng)
    given = Given(graph, **options)
    given.require_positive_weights()
    return given.edge_frame(score=given.run(lambda edges: edge_scores(edges, score, seed)))


def checked_score(score: Any, n_edges: int) -> Score:
    """A known name, or the caller's own scores as an array."""
    if isinstance(score, str):
        return arguments.choice("score", score, SCORES)
    if "score" in getattr(score, "column_names", getattr(score, "columns", ())):
        score = score["score"]
    try:
        values = score.to_cupy() if hasattr(score, "to_cupy") else score
        values = values.astype("float64") if hasattr(values, "__cuda_array_interface__") else np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{option('score')} takes a name or an array of numbers") from None
    if values.shape != (n_edges,):
        raise InputError(
            f"{option('score')} needs one value for each of the {n_edges:,} edges, in the row order of "
            f"sampling_scores, but has shape {values.shape}"
        )
    if not bool((values >= 0).all()):
        raise InputError(f"{option('score')} holds a negative value or NaN")
    return values


def edge_scores(edges: Edges, score: Score, seed: int) -> Array:
    """The score of each edge, on the edges' device."""
    if not isinstance(score, str):
        return move(score, edges.device)
    return SCORES[score](centred(edges), seed) if len(edges) else edges.xp.zeros(0)


def _uniform(edges: Edges, seed: int) -> Array:
    return edges.xp.full(len(edges), 2 / (int(edges.kernels.count(edges).min()) + 2))


SCORES: dict[str, Callable[[Edges, int], Array]] = {
    "cn": lambda edges, seed: common_neighbor_bound(edges),
    "uniform": _uniform,
    "probed": probed_score,
}
