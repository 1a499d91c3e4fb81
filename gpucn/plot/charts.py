"""Charts of errors and counts."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from gpucn.calls.inputs import STRUCTURE, GraphInput, GraphOptions
from gpucn.core import Edges, Int64s, to_host
from gpucn.core.segments import histogram
from gpucn.model.residence import on_its_card
from gpucn.plot.canvas import ORIGINAL, axes, colours, label, plain
from gpucn.sampling.streams import Rng, generator
from gpucn.sparsification.balanced import sparsify
from gpucn.sparsification.samplers import sample_edges
from gpucn.spectral.error import spectral_error

METHODS: dict[str, Callable[..., Any]] = {
    "uniform draws": partial(sample_edges, score="uniform"),
    "common-neighbour draws": sample_edges,
    "sparsify": sparsify,
}


@on_its_card
def error_curve(
    graph: Any,
    keeps: Sequence[float] | None = None,
    *,
    methods: Mapping[str, Callable[..., Any]] | None = None,
    rng: Rng = None,
    ax: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """The measured spectral error against the share of the edges kept.

    `methods` maps labels to functions that take ``(graph, keep=, rng=)``; by default uniform draws,
    common-neighbour draws and `sparsify`. `keeps` defaults to five shares from a mean degree of 4 up.
    """
    built = GraphInput(graph, **options).graph
    ax = axes(ax)
    random = generator(rng)
    least = min(2 * built.n_nodes / max(built.n_edges, 1), 0.8)
    least = max(least, (built.n_nodes + 1) / max(built.n_edges, 1))
    shares = np.minimum(np.geomspace(least, min(0.9, 16 * least), 5), 1) if keeps is None else np.array(keeps)
    methods = methods or METHODS
    for (name, method), colour in zip(methods.items(), colours(methods)):
        errors = [spectral_error(built, method(built, keep=keep, rng=random)) for keep in shares.tolist()]
        ax.plot(100 * shares, errors, marker="o", color=colour, label=plain(name))
    ax.set_ylim(bottom=0)
    ax.legend()
    return label(ax, "Error against size", "Edges kept, %", "Spectral error")


@on_its_card
def counts(graph: Any, *, ax: Any = None, **options: Unpack[GraphOptions]) -> Any:
    """How many edges have each number of common neighbours. Those to the right are the cheapest to drop."""
    edges_with = GraphInput(graph, STRUCTURE, **options).run(_edges_by_count)
    ax = axes(ax)
    width = -(-len(edges_with) // 60)
    starts = np.arange(0, len(edges_with), width)
    ax.bar(
        starts - 0.5,
        np.add.reduceat(edges_with, starts),
        width,
        align="edge",
        color=ORIGINAL,
        log=edges_with.sum() > 1000,
    )
    ax.xaxis.get_major_locator().set_params(integer=True)
    return label(ax, "Common neighbours of the edges", "Common neighbours", "Edges")


def _edges_by_count(edges: Edges) -> Int64s:
    """Only the histogram leaves the device."""
    shared = edges.counts()
    return to_host(histogram(shared, int(shared.max()) + 1 if len(edges) else 1))
