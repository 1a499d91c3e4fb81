"""Thin each relation of a PyTorch Geometric graph on its own, so that none takes the place of another."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from gpucn.base import arguments
from gpucn.base.errors import InputError, UsageError, log, option, plural, saying_once
from gpucn.calls.inputs import TAKES_ARCS, GraphInput, has_relations
from gpucn.core import Array, Edges
from gpucn.sampling.streams import seed_from
from gpucn.sparsification.size import TooFewEdges
from gpucn.structure.forest import components
from gpucn.structure.strong import fixed_certificate

F = TypeVar("F", bound=Callable[..., Any])

_grows = ContextVar("grows", default=False)

READING = ("device", "merge", "distances", "signed")  # the options that decide which edges a relation has


def for_each_relation(function: F) -> F:
    """Decorate a public function that gives back some of the edges of a graph."""
    defaults = function.__kwdefaults__ or {}

    @wraps(function)
    def call(graph: Any, *args: Any, **options: Any) -> Any:
        if not has_relations(graph):
            return _fitted(function, graph, *args, **options)
        with saying_once():
            return _by_relation(lambda part, own: _fitted(function, part, *args, **own), graph, defaults | options)

    return cast(F, call)


@contextmanager
def growing_to_fit() -> Iterator[None]:
    """Within it, a size that cannot keep a graph or a relation connected grows until it can."""
    token = _grows.set(True)
    try:
        yield
    finally:
        _grows.reset(token)


def _fitted(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    while True:
        try:
            return function(*args, **options)
        except TooFewEdges as error:
            if not _grows.get():
                raise
            log.warning("a graph cannot stay connected at the size asked, so it keeps the least that does")
            options |= {"keep": None, "degree": None, "edges": error.least}


def _by_relation(thin: Callable[[Any, dict[str, Any]], Any], data: Any, options: dict[str, Any]) -> Any:
    from gpucn.calls import pyg_relations

    if options.get("drop_isolated"):
        raise UsageError(f"{option('drop_isolated', True)} would renumber the nodes that the relations share")
    if not isinstance(options.get("score", ""), str):
        raise UsageError(f"a graph with several relations takes a name as its {option('score')}")
    weight = options.get("weight", "auto")
    relations = pyg_relations.split(data, weight, options.get("directed"))
    sizes = _sizes(relations, options)
    seed = {"rng": seed_from(options["rng"])} if "rng" in options else {}  # one seed, so a reverse keeps the same edges
    results = []
    for relation, size in zip(relations, sizes):
        try:
            own = {"weight": None if weight is None else "auto", "directed": relation.directed}
            results.append(thin(relation.graph, options | own | size | seed))
        except InputError as error:
            raise type(error)(f"in the relation {relation.name}: {error}") from None
    return pyg_relations.join(data, weight, relations, results)


def _sizes(relations: list[Any], options: dict[str, Any]) -> list[dict[str, Any]]:
    """What each relation gets in place of `keep` or `edges`. Any other size holds for each as it is."""
    keep, wanted = options.get("keep"), options.get("edges")
    if (keep is None) == (wanted is None) or not relations:  # the function itself refuses both
        return [{}] * len(relations)
    reading = {name: options[name] for name in READING if name in options}
    counts, floors = np.zeros((2, len(relations)), np.int64)
    for at, relation in enumerate(relations):
        if relation.mirrors is None:  # an edge and its reverse count as one
            graph = GraphInput(relation.graph, TAKES_ARCS, directed=relation.directed, **reading)
            counts[at] = len(graph.edges)
            if options.get("connected") or options.get("method") == "spanner":
                floors[at] = _enough_to_connect(graph.edges, relation.directed)
    total = arguments.whole("edges", wanted) if keep is None else round(arguments.share("keep", keep) * counts.sum())
    budgets = _shares(min(total, int(counts.sum())), counts, floors)
    owners = (at if relation.mirrors is None else relation.mirrors for at, relation in enumerate(relations))
    return [{"keep": None, "edges": int(budgets[owner])} for owner in owners]


def _enough_to_connect(edges: Edges, directed: bool) -> int:
    forest = edges.n - components(edges)[0]
    return min(len(edges), forest + (len(fixed_certificate(edges, edges.n // 2)) if directed and len(edges) else 0))


def _shares(total: int, counts: Array, floors: Array) -> Array:
    """`total` edges in proportion to the `counts`. A relation gets at least its floor, if all floors fit."""
    is_raised = np.zeros(len(counts), bool)
    while True:
        free = counts * ~is_raised
        left = total - int(floors[is_raised].sum())
        shares = np.diff([left * int(before) // max(int(free.sum()), 1) for before in np.cumsum([0, *free])])
        is_short = ~is_raised & (shares < floors)
        if floors.sum() > total or not is_short.any():
            break
        is_raised |= is_short
    if is_raised.any():
        log.warning("to stay connected, %s kept a larger share", plural(int(is_raised.sum()), "relation"))
    return np.where(is_raised, floors, shares)
