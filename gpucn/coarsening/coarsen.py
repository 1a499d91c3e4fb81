"""`coarsen`: merge the nodes into an exact number of groups."""

import math
import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from gpucn.backends.start_up import SOLVING
from gpucn.base import arguments
from gpucn.base.errors import InputError, UsageError, check_count, log, option, plural
from gpucn.calls.inputs import TAKES_ARCS, GraphInput, GraphOptions
from gpucn.calls.node_values import rows_by_id, value_of_each_node
from gpucn.coarsening.grouping import Grouping
from gpucn.coarsening.result import Coarsening
from gpucn.core import Array, Edges, Floats, Int32s, footprints, move, to_host
from gpucn.core.weights import require_positive, scaled_weights
from gpucn.graph import Graph
from gpucn.model.cleaning.edges import undirected_form
from gpucn.model.copies import PLAIN, TARGET, Copies
from gpucn.model.graph_data import GraphData, made_of
from gpucn.model.ids import id_array, in_order, positions
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import Rng, seed_from
from gpucn.structure.contraction import contract, inside_weights
from gpucn.structure.forest import components

MASSES = ("strength", "count")


@on_its_card
def coarsen(
    graph: Any,
    *,
    keep: float | None = None,
    nodes: int | None = None,
    groups: Any = None,
    mass: Any = "strength",
    reweight: bool = True,
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Coarsening:
    """Merge the nodes into connected groups, so that the low eigenvalues and the communities change little.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts. The weights must be positive.
    keep, nodes, groups
        Exactly one of: a share of the nodes in (0, 1], a number of nodes, or your own groups. A size is met exactly.
        Components never merge, so it must be at least their number. Your own groups are a label for each node, given
        as `mass` is, or a collection of the ids in each group. They are numbered in the order of their labels.
    mass
        The M of the eigenvalues L x = λ M x that are kept. With ``"strength"`` those are the normalised Laplacian's,
        and with ``"count"`` the plain one's. Or give a positive value for each node: in node order, or by id in a dict,
        a pandas series, a frame with a column ``node``, or a file of two columns.
    reweight
        Lower the weights between the groups until they keep the low eigenvalues. With False they are the sums of the
        edges that they stand for. Those keep every cut between groups and the modularity exactly, and the eigenvalues
        come out too high.
    rng
        A seed or a NumPy generator. A seed fixes the result for one version, device and node order.
    **options
        ``device``, and the options of `Graph`. A directed graph is grouped by its undirected form. The two sides of a
        two-mode graph never share a group. The weights of both kinds are always summed.

    See Also
    --------
    kron_reduce : Keeps chosen nodes, and their effective resistances.
    plot.map : Draws the groups.

    Examples
    --------
    >>> triangles = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)]
    >>> coarse = coarsen(triangles, nodes=2, reweight=False, rng=0)
    >>> coarse.groups["group"].tolist()
    [0, 0, 0, 1, 1, 1]
    >>> coarse.to_scipy().toarray().tolist()
    [[6.0, 1.0], [1.0, 6.0]]
    """
    check_size(keep=keep, nodes=nodes, groups=groups)
    seed = seed_from(rng)
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    data, copies = graph_input.data, graph_input.copies
    require_positive(data.edges, data.nodes)
    masses = _masses(mass, data)
    given = None if groups is None else _own_groups(groups, data)

    def work(edges: Edges) -> tuple[Int32s, Edges, Floats, Floats]:
        undirected = undirected_form(edges, copies)
        with np.errstate(over="ignore"):
            if not math.isfinite(2 * float(undirected.weights().sum())):
                raise InputError("the weights add up past the largest float; scale them down")
        grouping = Grouping(undirected, None if masses is None else move(masses, edges.device), seed)
        if given is None:
            count = _count(undirected, copies, keep, nodes)
            group = grouping.groups(count, copies.are_sides)
            check_count(int(group.max()) + 1 if len(group) else 0, count, "nodes")
        else:
            count, group = int(given.max(initial=-1)) + 1, move(given, edges.device)
        coarse, loops = summed(edges, copies, group, count)
        if reweight and copies.is_single and len(coarse) and count < edges.n:
            fitted = scaled_weights(coarse.weights(), grouping.factors(group, count))
            loops += coarse.sum_at_nodes(coarse.weights() - fitted) / 2
            coarse = coarse.with_weights(fitted)
        return to_host(group), coarse, to_host(loops), to_host(undirected.strengths())

    group, coarse, loops, strength = graph_input.run(work, pace=SOLVING, needs=footprints.COARSENING)
    results = graph_input.results
    coarse_graph = Graph._holding(over_groups(coarse.to(results.home), data, group))
    original = Graph._holding(replace(data, attributes=None).to(results.home))
    return Coarsening(original, coarse_graph, loops, group, strength, masses, results.frame_kind)


def check_size(**given: Any) -> None:
    """Exactly one of `keep`, `nodes` and `groups`, with a value that makes sense."""
    name = arguments.exactly_one(**given)
    if name == "nodes":
        arguments.whole(name, given[name])
    if name == "keep" and arguments.positive(name, given[name]) > 1:
        raise UsageError(f"{option(name, given[name])} must be a share in (0, 1]; for a number give {option('nodes')}")


def least_groups(undirected: Edges, copies: Copies) -> int:
    """One for each component, and in a two-mode graph for each of its sides."""
    count = components(undirected)[0]
    return 2 * count - copies.isolated(undirected) if copies.are_sides else count


def summed(edges: Edges, copies: Copies, group: Int32s, count: int) -> tuple[Edges, Floats]:
    """The edges between the groups of the caller's own nodes, and the weight inside each. Arcs stay arcs."""
    if not copies.repeats_ids:
        return contract(edges, group, count).edges, inside_weights(edges, group, count)
    arcs = contract(edges, edges.xp.concatenate([group, group + np.int32(count)]), 2 * count).edges
    within = inside_weights(Edges(len(group), *copies.own_ends(edges), edges.w), group, count)
    return arcs.masked(arcs.u != arcs.v - np.int32(count)), within


def over_groups(coarse: Edges, original: GraphData, group: Int32s) -> GraphData:
    """The graph whose ids are the numbers of the groups, with sides, directions and lengths as the original has."""
    count, copies = int(group.max(initial=-1)) + 1, original.copies
    if not copies.is_single:
        second = count if copies.repeats_ids else int(group[: copies.starts[TARGET]].max(initial=-1)) + 1
        copies = replace(copies, starts=(0, second), signed=False)
    ids = np.tile(np.arange(count), 2 if copies.repeats_ids else 1)
    return made_of(ids, coarse, PLAIN if copies.is_single else copies, as_lengths=original.lengths is not None)


def _count(undirected: Edges, copies: Copies, keep: float | None, nodes: int | None) -> int:
    n = undirected.n
    count = min(n, int(nodes or 0) if keep is None else round(keep * n))
    if count < (least := least_groups(undirected, copies)):
        what = "components and their two sides" if copies.are_sides else "components"
        asked = option("nodes", count) if keep is None else f"{option('keep', keep)}, or {plural(count, 'node')},"
        raise InputError(
            f"{what} never merge, so this graph needs at least {plural(least, 'group')}, and {asked} is fewer; "
            f"ask for at least {option('nodes', least)}"
        )
    return count


def _masses(mass: Any, data: GraphData) -> Floats | None:
    """On the host. None stands for the strengths."""
    own_nodes = data.copies.own_ids(data.nodes)
    if isinstance(mass, str) and (mass in MASSES or not os.path.exists(os.path.expanduser(mass))):
        return np.ones(len(own_nodes)) if arguments.choice("mass", mass, MASSES) == "count" else None
    given = value_of_each_node("mass", mass, data)
    try:
        values = given.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{option('mass')} must have a number for each node: {error}") from None
    is_isolated = ~to_host(data.copies.is_linked(data.edges))
    if len(bad := np.flatnonzero(~(np.isfinite(values) & ((values > 0) | (is_isolated & (values == 0)))))):
        raise InputError(
            f"{option('mass')} must be positive and finite, "
            f"and is {values[bad[0]]:g} for the node {own_nodes[bad].tolist()[0]!r}"
        )
    return values


def _own_groups(groups: Any, data: GraphData) -> Int32s:
    """Numbers from 0 for the caller's groups. One that has nodes of both sides becomes two."""
    groups = getattr(groups, "membership", groups)  # igraph's clustering
    if isinstance(groups, Iterable) and not hasattr(groups, "__len__") and not hasattr(groups, "read"):
        groups = list(groups)
    if isinstance(groups, list | tuple | set | type({}.values())) and any(map(_is_group, groups)):
        members = [list(group) if _is_group(group) or isinstance(group, tuple) else [group] for group in groups]
        ids = id_array(node for group in members for node in group)
        labels = np.repeat(np.arange(len(members)), list(map(len, members)))
        labels = labels[rows_by_id("groups", ids, data.distinct_ids())]
    else:
        labels = value_of_each_node("groups", groups, data)
    group = _numbered(labels, data.distinct_ids())
    if (side := data.sides()) is None:
        return group
    by_side = np.unique(side * len(group) + group, return_inverse=True)[1].astype(np.int32)
    if split := int(by_side.max(initial=0) - group.max(initial=0)):
        log.info("the sides never share a group, so %s became two each", plural(split, "group"))
    return by_side


def _is_group(item: Any) -> bool:
    """Whether this holds ids. A tuple may be a label."""
    return isinstance(item, Collection) and not isinstance(item, str | bytes | tuple) and getattr(item, "ndim", 1) > 0


def _numbered(labels: Array, nodes: Array) -> Int32s:
    import pandas as pd

    if lacking := nodes[pd.isna(labels)].tolist():
        raise InputError(f"{option('groups')} has no group for the node {lacking[0]!r}")
    distinct = id_array(in_order(set(labels.tolist()))) if labels.dtype == object else np.unique(labels)
    return positions(distinct, labels)
