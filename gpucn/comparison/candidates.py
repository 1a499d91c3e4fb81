"""Thin one graph to one size by every method that suits it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import cast

import numpy as np

from gpucn.backbones import scores
from gpucn.backbones.selection import backbone_of, connecting, highest, note_ties, with_first
from gpucn.backends import devices
from gpucn.base import arguments
from gpucn.base.choices import Device
from gpucn.base.errors import UsageError, log, option, plural
from gpucn.calls.inputs import GraphInput, GraphOptions
from gpucn.comparison.profiles import Profile
from gpucn.comparison.tables import BASELINE, CONNECTED
from gpucn.core import Edges, device_of
from gpucn.core.weights import scaled_weights
from gpucn.graph import Graph
from gpucn.model.graph_data import GraphData
from gpucn.sampling.streams import Rng, edge_bits, seed_from, step_key
from gpucn.sparsification.balanced import sparsify_with_error
from gpucn.sparsification.size import Size, TooFewEdges

METHODS = ("sparsify", *scores.METHODS, *(name + CONNECTED for name in scores.METHODS), "spanner", BASELINE)


def checked_methods(methods: Sequence[str]) -> list[str]:
    """The distinct names, in the order given. One name may stand alone."""
    names = [methods] if isinstance(methods, str) else list(methods)
    if not names:
        raise UsageError(f"{option('methods')} must name at least one of {', '.join(METHODS)}")
    return list(dict.fromkeys(arguments.choice("methods", name, METHODS) for name in names))


def candidates(graph_input: GraphInput, size: Size, methods: list[str] | None, rng: Rng) -> Iterator[tuple[str, Edges]]:
    """The name and the result of each method."""
    budget = size.budget(graph_input.edges)
    backbones = _Backbones(graph_input, budget)
    for name in methods or backbones.worth_trying():
        if name == "sparsify":
            yield name, _sparsified(graph_input, budget, rng)
        elif name == BASELINE:
            yield name, _uniform(graph_input.edges, budget, seed_from(rng))
        elif (small := backbones.result(name)) is not None:
            yield name, small
        elif methods:
            raise TooFewEdges(f"{option('methods', name)} cannot keep the components with {plural(budget, 'edge')}")
        else:
            log.info("left out %s, since the edges are too few to keep the components", name)


class _Backbones:
    """Each method scores the edges once, for its plain and its connected result."""

    def __init__(self, graph_input: GraphInput, budget: int) -> None:
        self._input = graph_input
        self._budget = budget
        self._scores: dict[str, scores.Scores] = {}
        self._split: list[str] = []  # the methods whose plain results fell apart

    def worth_trying(self) -> Iterator[str]:
        """The names of the default columns. It goes by the `result` of each that it has given so far."""
        yield "sparsify"
        for name, method in scores.METHODS.items():
            if not _suits(method, self._input):
                continue
            if _tells_apart(self._scored(name)):
                yield name
            else:
                log.info("left out %s, which gives every edge of this graph the same score", name)
            if name not in self._split:
                del self._scores[name]  # only a connected result needs them again
        yield from (name + CONNECTED for name in self._split)
        yield from ["spanner"] * (self._input.data.lengths is not None)
        yield BASELINE

    def result(self, name: str) -> Edges | None:
        """None if it is to be connected, and cannot be."""
        if name == "spanner":
            with suppress(TooFewEdges):
                return backbone_of(self._input, Size("edges", self._budget), name).edges
            return None
        method = name.removesuffix(CONNECTED)
        scored = self._scored(method)
        keys, edges = scored.keys, self._input.edges.to(device_of(scored.keys))
        magnitudes = self._input.copies.magnitudes(edges)
        if name != method and len(edges):
            forest = connecting(magnitudes, self._input.copies, scored, Size("edges", self._budget))
            if len(forest) > self._budget:
                return None
            keys = with_first(keys, forest)
        is_kept, by_hash = highest(magnitudes, keys, self._budget)
        small = edges.masked(is_kept)
        if name == method:
            note_ties(name, by_hash, self._budget)
            self._split += [name] * (self._pieces(small) != self._own_pieces)
        return small

    def _scored(self, name: str) -> scores.Scores:
        if name not in self._scores:
            method, graph = scores.checked_method(name, self._input), self._input
            self._scores[name] = devices.run(graph.device, method.over(graph.copies), graph.edges, pace=method.pace)
        return self._scores[name]

    @cached_property
    def _own_pieces(self) -> tuple[int, int]:
        return self._pieces(self._input.edges)

    def _pieces(self, edges: Edges) -> tuple[int, int]:
        profile = Profile(edges.with_weights(None), self._input.copies, "cpu")
        return profile.components, profile.strong_components if self._input.copies.directed else 0


def _uniform(edges: Edges, budget: int, seed: int) -> Edges:
    """So many edges at random, each with its weight over their share."""
    words = edges.backend.blockwise(partial(edge_bits, np.uint64(step_key(seed, "uniform"))), edges.u, edges.v)
    small = edges.masked(highest(edges, words, budget)[0])
    factors = edges.xp.full(budget, len(edges) / max(budget, 1), "float64")
    magnitudes = scaled_weights(abs(small.weights()), factors)
    return small.with_weights(edges.xp.where(small.weights() < 0, -magnitudes, magnitudes))


def _tells_apart(scored: scores.Scores) -> bool:
    return bool(len(scored.keys) and scored.keys.min() < scored.keys.max())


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
