"""`sample_edges`: the published samplers, whose expected Laplacian is exactly the graph's."""

from typing import Any, Unpack

from gpucn import arguments
from gpucn.errors import UsageError, log, option
from gpucn.given import Given, GraphOptions
from gpucn.kernels import Edges
from gpucn.sampling.alias import alias_table
from gpucn.sampling.inclusion import MAX_DRAWS, draws_for
from gpucn.sampling.streams import Rng, seed_from, step_key
from gpucn.sparsification.scores import SCORES, edge_scores
from gpucn.sparsification.size import Size, one_size
from gpucn.sparsification.weights import reweighted


def sample_edges(
    graph: Any,
    *,
    keep: float | None = None,
    edges: int | None = None,
    draws: int | None = None,
    score: str = "auto",
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """Draw edges independently in proportion to a score, and reweight them.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. The weights must be positive.
    keep, edges, draws
        The size, by exactly one of: the mean share or the mean number of distinct edges, or the
        number of draws.
    score
        A name that `sampling_scores` knows; ``"auto"`` is ``"cn"``.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    The kind of object that went in, or a `Graph` for a path.

    Notes
    -----
    An edge of weight w and probability p that comes up k times in m draws weighs kw/(mp).

    References
    ----------
    C. M. Le (2021), "Edge sampling using local network information", JMLR 22.

    Examples
    --------
    >>> sample_edges([(0, 1, 3.0)], draws=10, rng=0)
    [(0, 1, 3.0)]
    """
    size = one_size(keep=keep, edges=edges, draws=draws)
    name = "cn" if score == "auto" else arguments.choice("score", score, SCORES)
    if size.name == "draws" and size.value > MAX_DRAWS:
        raise UsageError(f"{option('draws', draws)} is more than the limit of 2^62")
    seed = seed_from(rng)
    given = Given(graph, **options)
    given.require_positive_weights()
    return given.like(given.run(lambda edges: _draw(edges, size, name, seed)))


def _draw(edges: Edges, size: Size, score: str, seed: int) -> Edges:
    wanted = None if size.name == "draws" else size.value * (len(edges) if size.name == "keep" else 1)
    if not len(edges) or (wanted is not None and wanted >= len(edges)):
        return edges
    table = alias_table(edge_scores(edges, score, seed))
    p = table.probabilities()
    draws = int(size.value) if wanted is None else draws_for(p, wanted)
    log.debug("making %s draws", f"{draws:,}")
    hits = table.tally(draws, step_key(seed, "draws"))
    drawn = edges.xp.flatnonzero(hits)
    return reweighted(edges, drawn, hits.take(drawn) / (float(draws) * p.take(drawn)))
