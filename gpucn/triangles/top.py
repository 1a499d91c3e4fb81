"""`top_triangles`."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple, Unpack, get_args, overload

from gpucn.backends import devices
from gpucn.backends.start_up import SAMPLING
from gpucn.base import arguments
from gpucn.base.choices import TriangleSampler, TriangleScore
from gpucn.base.errors import InputError, UsageError, option
from gpucn.calls.inputs import STRUCTURE, UNDIRECTED, Frame, FrameT, GraphInput, GraphOptions
from gpucn.core import Array, Edges, footprints
from gpucn.core.incidence import Expansion, Incidence
from gpucn.core.memory import check_result_size_on
from gpucn.core.weights import require_positive
from gpucn.hypergraph import Hypergraph, read_hypergraph
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import Rng, seed_from, step_key
from gpucn.triangles import ranking, samplers
from gpucn.triangles.listing import heavy_light
from gpucn.triangles.ranking import MEANS, Scorer, TopTriangles, Triangles

USUAL_SAMPLER = {
    "geometric": "geometric",
    "arithmetic": "path",
    "harmonic": "harmonic",
    "cliques": "neighbors",
    "containment": "simplex",
    "coverage": "coverage",
}
NEED_HYPEREDGES = ("containment", "coverage", "simplex", "diamond")
SHORTLIST = 4  # times k: the best estimates of 4-cliques that are then counted exactly


class _Query(NamedTuple):
    k: int
    by: str
    sampler: str | None  # None for the exact search
    samples: int
    key: int


@overload
def top_triangles(
    graph: FrameT, k: int = ..., *, by: TriangleScore = ..., samples: int | None = ...,
    sampler: TriangleSampler = ..., rng: Rng = ..., **options: Unpack[GraphOptions],
) -> FrameT: ...  # fmt: skip
@overload
def top_triangles(
    graph: object, k: int = ..., *, by: TriangleScore = ..., samples: int | None = ...,
    sampler: TriangleSampler = ..., rng: Rng = ..., **options: Unpack[GraphOptions],
) -> Frame: ...  # fmt: skip
@on_its_card
def top_triangles(
    graph: Any,
    k: int = 10,
    *,
    by: TriangleScore = "geometric",
    samples: int | None = None,
    sampler: TriangleSampler = "auto",
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """Find the k triangles with the highest score, usually without listing most of them.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. A `Hypergraph` has the triangles of its expansion.
    k
        How many to find. A graph with fewer gives them all.
    by
        ``"geometric"``, ``"arithmetic"`` or ``"harmonic"``: that mean of the three weights, which must be
        positive. ``"cliques"``: the 4-cliques that hold the triangle. For a `Hypergraph`, also
        ``"containment"`` and ``"coverage"``: the weight of the hyperedges that hold all of it, or an edge of it.
    samples
        Look only at the triangles that this many draws hit. Some of the best may be missed, but each
        score is exact. For ``"cliques"`` it is the number of neighbours tried for each triangle.
    sampler
        ``"geometric"``, ``"path"``, ``"edge"``, ``"harmonic"``, ``"simplex"``, ``"diamond"``, ``"coverage"``
        or ``"neighbors"``. ``"auto"`` takes the one that draws in proportion to the score.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    frame[a, b, c, score]
        The highest score first, with ties and the corners of each triangle in node order. With
        ``distances=True`` a mean is that of the reciprocal lengths, so the tightest triangles come first.

    Notes
    -----
    Memory is linear in the edges plus k, however many triangles there are.

    References
    ----------
    R. Kumar, P. Liu, M. Charikar and A. Benson (2020), "Retrieving top weighted triangles in graphs".

    Examples
    --------
    >>> top_triangles([(0, 1, 1), (0, 2, 2), (1, 2, 4), (2, 3, 9)]).values.tolist()
    [[0.0, 1.0, 2.0, 2.0]]
    """
    arguments.choice("by", by, USUAL_SAMPLER)
    if arguments.choice("sampler", sampler, get_args(TriangleSampler)) != "auto" and samples is None:
        raise UsageError(f"{option('sampler')} needs {option('samples')}")
    if sampler == "neighbors" and by != "cliques":
        raise UsageError(f"{option('sampler', sampler)} goes only with {option('by', 'cliques')}")
    query = _Query(
        min(arguments.whole("k", k), 2**60),
        by,
        None if samples is None else USUAL_SAMPLER[by] if sampler == "auto" else sampler,
        0 if samples is None else arguments.whole("samples", samples, least=1),
        step_key(seed_from(rng), "triangles"),
    )
    needs_hyperedges = by in NEED_HYPEREDGES or sampler in NEED_HYPEREDGES
    if needs_hyperedges and isinstance(graph, str | os.PathLike):
        graph = read_hypergraph(graph)
    is_altered = options.get("weight", "auto") is None or options.get("distances") or options.get("bipartite")
    if needs_hyperedges and (not isinstance(graph, Hypergraph) or is_altered):
        asked = option("by", by) if by in NEED_HYPEREDGES else option("sampler", sampler)
        raise InputError(f"{asked} needs a hypergraph with its weights; see {option('read_hypergraph()')}")

    uses_weights = by != "cliques" or query.sampler not in (None, "neighbors")
    graph_input = GraphInput(graph, UNDIRECTED if uses_weights else STRUCTURE, **options)
    if uses_weights:
        require_positive(graph_input.edges, graph_input.nodes)
    if needs_hyperedges:
        *corners, scores = devices.run(
            graph_input.device, lambda sets: _in_hypergraph(sets, query), graph._expandable(graph_input.device)
        )
    else:
        *corners, scores = graph_input.run(
            lambda edges: _best(edges, query), pace=SAMPLING, needs=footprints.EDGE_VALUES
        )
    return graph_input.results.frame(
        dict(zip("abc", corners)), score=scores.astype("int64") if by == "cliques" else scores
    )


def _in_hypergraph(incidence: Incidence, query: _Query) -> tuple[Array, ...]:
    expansion = incidence.expand()
    return _best(expansion.edges, query, (expansion, incidence))


def _best(edges: Edges, query: _Query, hyper: Any = None) -> tuple[Array, ...]:
    if not len(edges) or not query.k:
        return *(edges.xp.zeros(0, "int32") for _ in range(3)), edges.xp.zeros(0)
    if query.k > len(edges):
        triangles = int(edges.counts().sum(dtype="int64")) // 3
        check_result_size_on(edges.device, 2 * min(query.k, triangles), f"lower {option('k')}")
    if query.by in MEANS:
        scorer = ranking.by_mean(edges, query.by)
    else:
        scorer = (
            ranking.by_cliques(edges) if query.by == "cliques" else ranking.by_hyperedges(edges, hyper[1], query.by)
        )

    top = TopTriangles(edges, scorer, query.k)
    if query.sampler is None:
        heavy_light(edges, top)
    else:
        for triangles_hit in _hits(edges, query, scorer, hyper):
            top.offer(triangles_hit)
    return *top.triangles.corners(edges), top.scores


def _hits(edges: Edges, query: _Query, scorer: Scorer, hyper: tuple[Expansion, Incidence]) -> Iterator[Triangles]:
    draws = query.samples, query.key
    if query.sampler == "neighbors":
        shortlist = TopTriangles(edges, samplers.estimated_cliques(edges, scorer, *draws), SHORTLIST * query.k)
        heavy_light(edges, shortlist)
        return iter([shortlist.triangles])
    if query.sampler == "simplex":
        return samplers.simplex(edges, hyper[1], *draws)
    if query.sampler == "diamond":
        return samplers.diamond(*hyper, *draws)
    if query.sampler == "coverage":
        return samplers.path(edges, *draws, ranking.by_hyperedges(edges, hyper[1], "coverage"))
    plain = {"geometric": samplers.geometric, "harmonic": samplers.harmonic, "edge": samplers.edge_then_list}
    return plain.get(str(query.sampler), samplers.path)(edges, *draws)
