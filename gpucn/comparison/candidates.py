"""Thin one graph to one size by every method that suits it."""

from collections.abc import Iterator, Sequence
from typing import cast

from gpucn import arguments
from gpucn.backbones import scores
from gpucn.backbones.selection import highest, note_ties
from gpucn.backends import devices
from gpucn.choices import Device
from gpucn.core import Edges, device_of
from gpucn.errors import UsageError, log, option
from gpucn.graph import Graph
from gpucn.inputs import GraphInput, GraphOptions
from gpucn.io.graph_data import GraphData
from gpucn.sampling.streams import Rng
from gpucn.sparsification.balanced import TooFewEdges, sparsify_with_error
from gpucn.sparsification.size import Size

METHODS = ("sparsify", *scores.METHODS)


def checked_methods(methods: Sequence[str]) -> list[str]:
    """The distinct names, in the order given. One name may stand alone."""
    names = [methods] if isinstance(methods, str) else list(methods)
    if not names:
        raise UsageError(f"{option('methods')} must name at least one of {', '.join(METHODS)}")
    return list(dict.fromkeys(arguments.choice("methods", name, METHODS) for name in names))


def candidates(graph_input: GraphInput, size: Size, methods: list[str] | None, rng: Rng) -> Iterator[tuple[str, Edges]]:
    """The name and the result of each method. Unless it was named, one that cannot tell the edges apart is left out."""
    edges = graph_input.edges
    budget = size.budget(edges)
    for name in methods or METHODS:
        if name == "sparsify":
            yield name, _sparsified(graph_input, budget, rng)
        elif methods or _suits(scores.METHODS[name], graph_input):
            method = scores.checked_method(name, graph_input)
            keys = devices.run(graph_input.device, method.over(graph_input.copies), edges, pace=method.pace).keys
            if methods or (len(edges) and bool(keys.min() < keys.max())):
                scored = edges.to(device_of(keys))
                is_kept, by_hash = highest(scored, keys, budget)
                note_ties(name, by_hash, budget)
                yield name, scored.masked(is_kept)
            else:
                log.info("left out %s, which gives every edge of this graph the same score", name)


def _suits(method: scores.Method, graph_input: GraphInput) -> bool:
    lacks_weights = method.needs_weights and not graph_input.edges.weighted
    return not lacks_weights and (method.takes_arcs or not graph_input.copies.directed)


def _sparsified(graph_input: GraphInput, budget: int, rng: Rng) -> Edges:
    bare = Graph._holding(GraphData(graph_input.nodes, graph_input.edges, graph_input.copies))
    options: GraphOptions = {"device": cast(Device, graph_input.device)}

    def thinned(connected: bool) -> Edges:
        small, _ = sparsify_with_error(bare, Size("edges", budget), "auto", connected, rng, options, will_check=True)
        return small._edges

    try:
        return thinned(connected=True)
    except TooFewEdges:
        log.info("too few edges to keep the components, so sparsify runs with %s", option("connected", False))
        return thinned(connected=False)
