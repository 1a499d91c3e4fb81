"""The commands that give a graph fewer nodes, or its nodes a few coordinates."""

import math
import os
import time
from typing import Annotated

from typer import Option

import gpucn
from gpucn.base.errors import UsageError, plural
from gpucn.cli.flags import Input, Output, Plot, ReadFlags, Seed, share
from gpucn.cli.running import check_plot, command, outputs, save_plot, seed_or_new
from gpucn.cli.summary import say, say_sizes, say_times


@command
def coarsen(
    flags: ReadFlags,
    path: Input,
    keep: Annotated[float | None, Option(parser=share, metavar="F", help="Keep this share of the nodes: 10%.")] = None,
    nodes: Annotated[int | None, Option(metavar="N", help="Keep this many nodes.")] = None,
    from_groups: Annotated[str | None, Option(metavar="FILE", help="Use your own groups: node and group.")] = None,
    mass: Annotated[
        str, Option(metavar="strength|count|FILE", help="A node's mass. A file has node and mass.")
    ] = "strength",
    reweight: Annotated[
        bool, Option("--reweight/--no-reweight", help="Fit the weights to the eigenvalues, or leave their sums.")
    ] = True,
    even: Annotated[bool, Option("--even", help="Make the groups alike in size.")] = False,
    within: Annotated[str | None, Option(metavar="FILE", help="Labels that no group mixes: node and label.")] = None,
    seed: Seed = None,
    check: Annotated[bool, Option("--check", help="Measure what is kept of the eigenvalues and communities.")] = False,
    groups: Annotated[str | None, Option(metavar="FILE", help="Write each node's group here.")] = None,
    plot: Plot = None,
    output: Output = "-",
) -> None:
    """Merge the nodes into groups that keep the low eigenvalues and the communities.

    The output is the graph between the groups, which are numbered from 0 unless they are your own. A group's self-loop
    holds the rest of its strength. The picture is a map of about 100 groups.

    Example: gpucn coarsen edges.csv --keep 10% --check -o small.csv --groups groups.csv --plot map.png
    """
    from gpucn.calls.inputs import WITH_LOOPS
    from gpucn.coarsening.coarsen import check_size
    from gpucn.io import files

    check_size(keep=keep, nodes=nodes, groups=from_groups)
    _check_distinct(input=path, from_groups=from_groups, within=within)
    _check_distinct(output=output, groups=groups, plot=plot)
    files.output_format(output)
    if groups is not None:
        files.output_format(groups, graph=False)
    check_plot(plot)

    times = [time.perf_counter()]
    graph = flags.read(path, WITH_LOOPS)
    times.append(time.perf_counter())
    coarse = gpucn.coarsen(
        graph, keep=keep, nodes=nodes, groups=from_groups, mass=mass, reweight=reweight, even=even, within=within,
        rng=seed_or_new(seed),
    )  # fmt: skip
    times.append(time.perf_counter())
    with outputs():
        if groups is not None:
            files.write_frames(groups, [coarse.groups])
        coarse.write(output)
        times.append(time.perf_counter())
        if plot is not None:
            from gpucn.plot.maps import map_figure

            save_plot(map_figure(coarse), plot)

    _say_summary("coarsen", coarse._original, coarse.graph, times)
    if check:
        say(f"eigenvalues     {_measured(coarse.error(), '{:.4f} mean error of the lowest', 'none left')}", always=True)
        kept = _measured(coarse.communities_kept(), "{:.1%} of the modularity kept", "none in the graph")
        say(f"communities     {kept}", always=True)


@command
def reduce(
    flags: ReadFlags,
    path: Input,
    terminals: Annotated[str, Option(metavar="FILE", help="The nodes to keep, one on each line.")],
    output: Output = "-",
) -> None:
    """Keep chosen nodes, and their effective resistances.

    This is Kron reduction. The result joins every two terminals that a path through other nodes connects, so it is
    dense: `gpucn sparsify` thins it.

    Example: gpucn reduce edges.csv --terminals nodes.txt -o reduced.csv
    """
    from gpucn.calls.inputs import UNDIRECTED
    from gpucn.io import files

    _check_distinct(input=path, terminals=terminals)
    files.output_format(output)
    times = [time.perf_counter()]
    graph = gpucn.Graph(flags.read(path, UNDIRECTED))
    times.append(time.perf_counter())
    reduced = gpucn.kron_reduce(graph, terminals)
    times.append(time.perf_counter())
    reduced.write(output)
    times.append(time.perf_counter())
    _say_summary("reduce", graph, reduced, times)


@command
def embed(
    flags: ReadFlags,
    path: Input,
    k: Annotated[int, Option("-k", "--k", metavar="N", help="The number of coordinates.")] = 8,
    tolerance: Annotated[float, Option(metavar="T", help="Of each eigenvalue, as a share.")] = 0.01,
    seed: Seed = None,
    output: Output = "-",
) -> None:
    """Write the spectral embedding: the lowest eigenvectors, as coordinates of the nodes.

    If several components have 1% of the nodes or more, the first columns only set those apart.

    Example: gpucn embed edges.csv -k 16 -o vectors.parquet
    """
    from gpucn.calls.inputs import UNDIRECTED
    from gpucn.io import files

    files.output_format(output, graph=False)
    frame = gpucn.spectral_embedding(flags.read(path, UNDIRECTED), k, tolerance=tolerance, rng=seed_or_new(seed))
    files.write_frames(output, [frame.rename(columns=str)])
    say(f"eigenvalues     {' '.join(f'{value:.4g}' for value in frame.attrs['eigenvalues'])}")


def _check_distinct(**paths: str | None) -> None:
    seen: dict[str, str] = {}
    for name, path in paths.items():
        flag = "the input" if name == "input" else f"--{name.replace('_', '-')}"
        if path is not None and (earlier := seen.setdefault(os.path.realpath(os.path.expanduser(path)), flag)) != flag:
            raise UsageError(f"{earlier} and {flag} cannot both be {path}")


def _measured(value: float, form: str, undefined: str) -> str:
    return undefined if math.isnan(value) else form.format(value)


def _say_summary(job: str, before: "gpucn.Graph", after: "gpucn.Graph", times: list[float]) -> None:
    noun = before._data.copies.noun
    kept = f" ({after.n_nodes / before.n_nodes:.1%})" if before.n_nodes else ""
    say_sizes(
        f"{plural(before.n_nodes, 'node')}, {plural(before.n_edges, noun)}",
        f"{plural(after.n_nodes, 'node')}{kept}, {plural(after.n_edges, noun)}",
    )
    say_times(job, times)
