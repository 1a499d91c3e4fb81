"""`coarsen`: merge the nodes into an exact number of groups."""

import math
import os
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from gpucn.backends.start_up import SOLVING
from gpucn.base import arguments
from gpucn.base.errors import InputError, UsageError, check_count, option, plural
from gpucn.calls.inputs import WITH_LOOPS, GraphInput, GraphOptions
from gpucn.calls.node_values import value_of_each_node
from gpucn.coarsening.grouping import Grouping
from gpucn.coarsening.labels import numbered, own_groups
from gpucn.coarsening.merging import EVEN_GROUPS, LOW_EIGENVALUES
from gpucn.coarsening.result import Coarsening
from gpucn.core import Array, Edges, Floats, Int32s, footprints, move, to_host
from gpucn.core.weights import require_positive, scaled_weights
from gpucn.graph import Graph
from gpucn.model.cleaning.edges import undirected_form
from gpucn.model.copies import PLAIN, TARGET, Copies
from gpucn.model.graph_data import GraphData, made_of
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
    even: bool = False,
    within: Any = None,
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> Coarsening:
    """Merge the nodes into connected groups, so that the low eigenvalues and the communities change little.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts, or a `Coarsening`. The weights must be positive. Self-loops count.
    keep, nodes, groups
        Exactly one of: a share of the nodes in (0, 1], a number of nodes, or your own groups. A size is met exactly.
        Components never merge, so it must be at least their number. Your own groups are a label for each node, given
        as `mass` is, and those labels are then the ids of the groups. Or they are a collection of the ids in each
        group, which is then known by its position.
    mass
        The M of the eigenvalues L x = λ M x that are kept. With ``"strength"`` those are the normalised Laplacian's,
        and with ``"count"`` the plain one's. Or give a positive value for each node: in node order, or by id in a dict,
        a pandas series, a frame with a column ``node``, or a file of two columns.
    reweight
        Lower the weights between the groups until they keep the low eigenvalues. With False they are the sums of the
        edges that they stand for. Those keep every cut between groups and the modularity exactly, and the eigenvalues
        come out too high.
    even
        Make the groups alike in their numbers of nodes, or in the `mass` if you give values. The eigenvalues suffer.
    within
        A label for each node, given as `mass` is, such as its sample or batch. No group has two labels. A node with no
        neighbour of its own label joins one that is two hops away.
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
    if groups is not None and (even or within is not None):
        raise UsageError(f"{option('even' if even else 'within')} shapes the groups, and {option('groups')} gives them")
    seed = seed_from(rng)
    graph_input = GraphInput(graph.graph if isinstance(graph, Coarsening) else graph, WITH_LOOPS, **options)
    data, copies = graph_input.data, graph_input.copies
    require_positive(data.edges, data.nodes)
    own_loops = _own_loops(data)
    masses = _masses(mass, data)
    given, names = (None, None) if groups is None else own_groups(groups, data)
    labels = None if within is None else numbered("within", value_of_each_node("within", within, data), data)[0]

    def work(edges: Edges) -> tuple[Int32s, Edges, Floats, Floats, Floats | None]:
        undirected = undirected_form(edges, copies)
        with np.errstate(over="ignore"):
            if not math.isfinite(2 * float(undirected.weights().sum() + own_loops.sum())):
                raise InputError("the weights add up past the largest float; scale them down")
        strength = to_host(undirected.strengths()) + 2 * own_loops
        used = strength if masses is None and own_loops.any() else masses
        grouping = Grouping(undirected, None if used is None else move(used, edges.device), seed)
        if given is None:
            wanted = min(undirected.n, int(nodes or 0) if keep is None else round(keep * undirected.n))
            _check_fits(wanted, least_groups(undirected, copies), keep, "their two sides" * copies.are_sides)
            aim, apart = (
                EVEN_GROUPS if even else LOW_EIGENVALUES,
                None if labels is None else move(labels, edges.device),
            )
            group = grouping.groups(wanted, copies.are_sides, aim, apart, by_count=even and masses is None)
            count = int(group.max()) + 1 if len(group) else 0
            if labels is not None:  # how far they can merge shows only now
                _check_fits(wanted, count, keep, f"the labels of {option('within')}")
            check_count(count, wanted, "nodes")
        else:
            count, group = int(given.max(initial=-1)) + 1, move(given, edges.device)
        coarse, loops = summed(edges, copies, group, count)
        if reweight and copies.is_single and len(coarse) and count < edges.n:
            fitted = scaled_weights(coarse.weights(), grouping.factors(group, count))
            loops += coarse.sum_at_nodes(coarse.weights() - fitted) / 2
            coarse = coarse.with_weights(fitted)
        return to_host(group), coarse, to_host(loops), strength, used

    group, coarse, loops, strength, masses = graph_input.run(work, pace=SOLVING, needs=footprints.COARSENING)
    results = graph_input.results
    between = over_groups(coarse.to(results.home), data, group, names)
    between = replace(between, loops=loops + np.bincount(group, own_loops, len(loops)))
    original = Graph._holding(replace(data, attributes=None).to(results.home))
    return Coarsening(original, Graph._holding(between), group, strength, masses, results.frame_kind)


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


def over_groups(coarse: Edges, original: GraphData, group: Int32s, names: Array | None) -> GraphData:
    """The graph whose ids are the `names` or numbers of the groups, with sides, directions and lengths as before."""
    count, copies = int(group.max(initial=-1)) + 1, original.copies
    if not copies.is_single:
        second = count if copies.repeats_ids else int(group[: copies.starts[TARGET]].max(initial=-1)) + 1
        copies = replace(copies, starts=(0, second), signed=False)
    ids = np.tile(np.arange(count) if names is None else names, 2 if copies.repeats_ids else 1)
    return made_of(ids, coarse, PLAIN if copies.is_single else copies, as_lengths=original.lengths is not None)


def _check_fits(count: int, least: int, keep: float | None, apart: str) -> None:
    if count < least:
        asked = option("nodes", count) if keep is None else f"{option('keep', keep)}, or {plural(count, 'node')},"
        raise InputError(
            f"components{apart and ' and '}{apart} never merge, so this graph needs at least {plural(least, 'group')}, "
            f"and {asked} is fewer; ask for at least {option('nodes', least)}"
        )


def _own_loops(data: GraphData) -> Floats:
    nodes = data.copies.own_ids(data.nodes)
    loops = np.zeros(len(nodes)) if data.loops is None else data.loops
    if negative := nodes[loops < 0].tolist():
        raise InputError(f"negative weights are not allowed, and the self-loop of {negative[0]!r} has one")
    return loops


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
