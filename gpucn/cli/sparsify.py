"""The commands that make a graph small, and measure the result."""

import json as json_module
import time
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import gpucn
from gpucn.base.errors import InputError, UsageError, log
from gpucn.cli.flags import ClusterFlags, Degree, EdgeCount, Input, Json, Keep, Output, Plot, ReadFlags, Seed
from gpucn.cli.running import check_plot, command, outputs, save_plot, seed_or_new
from gpucn.cli.summary import say, say_sizes, say_times

if TYPE_CHECKING:
    from gpucn.sparsification.methods import Method

MOST_CHECKED = 5_000_000  # edges; measuring the error takes several times as long as the job


@command
def sparsify(
    flags: ClusterFlags,
    path: Input,
    keep: Keep = None,
    edges: EdgeCount = None,
    degree: Degree = None,
    max_error: Annotated[float | None, Option(metavar="E", help="Keep the measured error under this.")] = None,
    epsilon: Annotated[float | None, Option(metavar="E", help="Guarantee this error, with many edges.")] = None,
    draws: Annotated[int | None, Option(metavar="N", help="Make this many draws.")] = None,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="One of the methods above: balanced, or draws for --epsilon and --draws."),
    ] = None,
    score: Annotated[str | None, Option(metavar="NAME", help="One of the scores above.")] = None,
    delta: Annotated[float | None, Option(metavar="P", help="The chance that --epsilon fails: 0.01.")] = None,
    cap: Annotated[int | None, Option(metavar="N", help="Where --score hybrid stops a count: 20.")] = None,
    probes: Annotated[int | None, Option(metavar="N", help="The neighbours that --score cna samples: 20.")] = None,
    threshold: Annotated[float | None, Option(metavar="F", help="Below this share cna counts exactly: 0.1.")] = None,
    seed: Seed = None,
    check: Annotated[
        bool | None,
        Option("--check/--no-check", help="Measure the spectral error. By default, up to five million edges."),
    ] = None,
    plot: Plot = None,
    allow_disconnected: Annotated[bool, Option("--allow-disconnected", help="Let components fall apart.")] = False,
    output: Output = "-",
) -> None:
    """Keep few edges, reweighted to keep the cuts and the spectrum.

    \b
    Methods:
      balanced    an exact size, with the least error; it keeps the components
      draws       independent draws with replacement; unbiased, and the published method
      coins       an independent coin for each edge; unbiased
      hyperedges  whole hyperedges of a hypergraph

    \b
    Scores, which set an edge's chance to stay:
      cuts        common neighbours, and the cuts around nodes and clusters; the default of balanced
      degree      high where the ends have few edges; the score of DSpar
      probed      common neighbours and cuts, with probes for bottlenecks
      cn          high where the ends share few neighbours; the default of draws and coins
      cna         cn, estimated from a sample of the neighbours
      hybrid      cn, with each count stopped at --cap
      uniform     the same for every edge
      resistance  weight times effective resistance; the ideal, and slow
      hypergraph  from the hyperedges that hold the edge

    Use the new weights: the edges alone do not stand for the graph. To keep edges with their own weights,
    see `gpucn backbone`.

    Example: gpucn sparsify edges.csv --keep 0.25 -o small.csv
    """
    from gpucn.io import files
    from gpucn.io.formats import hypergraph_files
    from gpucn.sparsification.methods import choose_method
    from gpucn.sparsification.size import describe_sizes

    sizes = {"keep": keep, "edges": edges, "degree": degree, "max_error": max_error, "epsilon": epsilon, "draws": draws}
    tuning = {"delta": delta, "score": score, "cap": cap, "probes": probes, "threshold": threshold}
    chosen = choose_method(method, connected=not allow_disconnected, **sizes, **tuning)
    if flags.on_cluster:
        chosen.check_cluster_support()
        flags.refuse_on_cluster(check=bool(check), plot=plot is not None)
        return _on_cluster(flags, path, chosen, seed, output)
    (hypergraph_files if chosen.keeps_hyperedges else files).output_format(output)
    check_plot(plot)

    times = [time.perf_counter()]
    graph = flags.read_hypergraph(path) if chosen.keeps_hyperedges else flags.read(path)
    times.append(time.perf_counter())
    expansion = graph.expand() if isinstance(graph, gpucn.Hypergraph) else graph
    will_check = expansion.n_edges <= MOST_CHECKED if check is None else check
    small, measured = chosen.run(graph, seed_or_new(seed), will_check=will_check)
    times.append(time.perf_counter())
    with outputs():
        small.write(output)
        times.append(time.perf_counter())
        if plot is not None:
            save_plot(gpucn.plot.overview(graph, small, name=chosen.label(expansion.directed)), plot)

    _say_summary(describe_sizes(graph, small), times)
    if will_check and measured is None:
        try:
            measured = gpucn.spectral_error(graph, small)
        except InputError as refusal:  # for want of memory, say. The result is written
            if check:
                raise
            log.warning("the spectral error was not measured: %s", refusal)
    if measured is not None:
        say(f"spectral error  {measured:.3f}", always=bool(check))


@command
def error(
    flags: ReadFlags,
    original: Annotated[str, Argument(metavar="ORIGINAL", help="The graph. The reading flags apply to it.")],
    sparse: Annotated[str, Argument(metavar="SPARSE", help="Its sparsified form, always read with its weights.")],
    json: Json = False,
) -> None:
    """Measure the spectral error of a sparsified graph.

    The range is that of x'L_sparse x / x'L_original x over all vectors x, for the two Laplacians. So every cut and
    every eigenvalue of SPARSE, divided by the original's, lies within it. The error is its largest distance from 1.

    Example: gpucn error edges.csv small.csv
    """
    from gpucn.calls.matching import read_result
    from gpucn.spectral.error import measure

    if original == sparse == "-":
        raise UsageError("only one of the two graphs can come from standard input")
    graph = flags.read(original)
    found = measure(graph, read_result(sparse, graph, flags.keywords()))
    if json:
        print(json_module.dumps(found.as_json(), indent=2))
    else:
        print(f"spectral error  {found.error:.4g}")
        print(f"range           {found.low:.4g} to {found.high:.4g} times the original, for every cut and eigenvalue")


def _on_cluster(flags: ClusterFlags, path: str, chosen: "Method", seed: int | None, output: str) -> None:
    from gpucn.distributed.folders import check_output, write_folder
    from gpucn.sparsification.size import describe_edges

    check_output(output)
    times = [time.perf_counter()]
    with flags.opened(path) as graph:
        times.append(time.perf_counter())
        small, _ = chosen.run(graph, seed_or_new(seed))
        times.append(time.perf_counter())
        kept = write_folder(small, output)
        times.append(time.perf_counter())
        _say_summary(describe_edges(graph.edges, graph.copies, kept), times)


def _say_summary(sizes: tuple[str, str], times: list[float]) -> None:
    say_sizes(*sizes)
    say_times("sparsify", times)
