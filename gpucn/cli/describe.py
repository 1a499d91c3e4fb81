"""The commands that describe a graph."""

import json as json_module
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

import gpucn
from gpucn.base.errors import UsageError
from gpucn.cli.flags import ClusterFlags, Input, Json, Output, ReadFlags, Seed, unchecked
from gpucn.cli.running import command, seed_or_new

if TYPE_CHECKING:
    from gpucn.io.options import ReadOptions

_STATS = [
    ("nodes", "nodes", "{isolated_nodes} isolated"),
    ("edges", "edges", "{weights}"),
    ("components", "components", "the largest has {largest_component} nodes"),
    ("mean degree", "mean_degree", "from {min_degree} to {max_degree}"),
    ("triangles", "triangles", "up to {max_common_neighbors} on one edge"),
    ("clustering", "clustering", "transitivity {transitivity}"),
    ("alpha", "alpha", "at least {alpha_lower} by clustering, at most {alpha_upper} by {upper_bound}"),
    ("alpha tilde", "hypergraph_alpha", "the same by the hyperedges that hold each pair"),
    ("likely size", "likely_edges", "edges ({share}) for a spectral error of {max_error}"),
]


@command
def count(
    flags: ClusterFlags,
    path: Input,
    method: Annotated[str, Option(metavar="auto|kernel|sparse", help="Scan rows, or multiply matrices.")] = "auto",
    output: Output = "-",
) -> None:
    """Count the common neighbours of every edge.

    That is the number of triangles that the edge lies in.

    Example: gpucn count edges.csv -o counts.csv
    """
    from gpucn.calls.inputs import STRUCTURE
    from gpucn.calls.results import write_edge_values

    if flags.on_cluster:
        from gpucn.distributed.folders import check_output, write_folder

        check_output(output)
        with flags.opened(path, STRUCTURE) as graph:
            write_folder(gpucn.common_neighbors(graph, method=unchecked(method)), output)
    else:
        graph = flags.read(path, _reading_for(output))
        write_edge_values(output, graph, partial(gpucn.common_neighbors, method=unchecked(method)))


@command
def resistance(
    flags: ReadFlags,
    path: Input,
    pairs: Annotated[str | None, Option(metavar="FILE", help="Pairs of nodes. By default, the edges.")] = None,
    epsilon: Annotated[float, Option(metavar="E", help="The relative error, where it is not exact.")] = 0.1,
    seed: Seed = None,
    output: Output = "-",
) -> None:
    """Find effective resistances.

    Each edge conducts as much as it weighs. Two nodes have a low resistance if many short paths join them.

    Example: gpucn resistance edges.csv -o resistances.csv
    """
    from gpucn.calls.inputs import UNDIRECTED
    from gpucn.calls.results import write_edge_values
    from gpucn.io.files import edge_values_format, output_format, write_frames

    if pairs is None:
        edge_values_format(output)
    else:
        output_format(output, graph=False)
    graph = flags.read(path, UNDIRECTED)
    resistances = partial(gpucn.effective_resistance, pairs=pairs, epsilon=epsilon, rng=seed_or_new(seed))
    if pairs is None:
        write_edge_values(output, graph, resistances)
    else:
        write_frames(output, [resistances(graph)])


@command
def curvature(
    flags: ReadFlags,
    path: Input,
    idleness: Annotated[float, Option(metavar="F", help="The share of a node's mass that stays on it.")] = 0.0,
    bounds: Annotated[bool, Option("--bounds", help="Only bound it, at the cost of counting.")] = False,
    output: Output = "-",
) -> None:
    """Find the Ollivier-Ricci curvature of every edge.

    It is positive inside a community, and negative on a bridge between two.

    Example: gpucn curvature edges.csv -o curvature.graphml
    """
    from gpucn.calls.results import write_edge_values

    if bounds and idleness:
        raise UsageError("--bounds holds only at --idleness 0")
    exact = partial(gpucn.curvature, idleness=idleness)
    write_edge_values(output, flags.read(path, _reading_for(output)), gpucn.curvature_bounds if bounds else exact)


@command
def stats(
    flags: ClusterFlags,
    path: Input,
    max_error: Annotated[float, Option(metavar="E", help="Estimate the size that this error needs.")] = 0.5,
    curvature: Annotated[bool, Option("--curvature", help="Bound alpha by the exact curvature.")] = False,
    json: Json = False,
) -> None:
    """Describe a graph, and say how far it can be thinned.

    Alpha is the sum of 2/(t + 2) over the edges, per node, where t counts an edge's common neighbours. The smaller
    it is, the fewer edges a sparsifier needs.

    Example: gpucn stats edges.csv --max-error 0.3
    """
    from gpucn.calls.inputs import UNDIRECTED

    flags.refuse_on_cluster(curvature=curvature)
    with flags.opened(path, UNDIRECTED) as graph:
        facts = gpucn.summary(graph, max_error=max_error, curvature=curvature)
    if json:
        print(json_module.dumps(facts, indent=2))
        return
    texts = {name: _show(value) for name, value in facts.items()}
    texts["weights"] = f"total weight {texts['total_weight']}" if facts["weighted"] else "unweighted"
    texts["share"] = f"{facts['likely_edges'] / max(facts['edges'], 1):.0%}"
    is_trivial = facts["alpha_upper"] >= facts["edges"] / max(facts["nodes"], 1)
    texts["upper_bound"] = "edges over nodes" if is_trivial else "curvature"
    for name, value, remark in _STATS:
        if value in facts:
            print(f"{name:14}{texts[value]:>14}   {remark.format(**texts)}".rstrip())


def _reading_for(output: str) -> "ReadOptions":
    """For values of the edges that owe nothing to the weights. A graph file holds the weights beside them."""
    from gpucn.calls.inputs import STRUCTURE, UNDIRECTED
    from gpucn.io.files import edge_values_format

    return STRUCTURE if edge_values_format(output).table_writer else UNDIRECTED


def _show(value: float) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return f"{value:,}"
