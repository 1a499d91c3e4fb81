"""The commands that make a graph small, and measure the result."""

import json as json_module
import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

import gpucn
from gpucn import arguments, extras
from gpucn.cli.flags import Input, Json, Output, Reading, Seed, Spreading
from gpucn.cli.running import command, say
from gpucn.errors import UsageError, option, plural

_SIZES = {
    "balanced": ("keep", "edges", "degree", "max_error"),
    "draws": ("keep", "edges", "draws", "epsilon"),
    "coins": ("keep", "edges", "epsilon"),
    "hyperedges": ("keep", "draws", "epsilon"),
}
_SAMPLER_OPTIONS = ("delta", "score", "cap", "probes", "threshold")
_OPTIONS = {
    "balanced": ("score", "connected"),
    "draws": _SAMPLER_OPTIONS,
    "coins": _SAMPLER_OPTIONS,
    "hyperedges": ("delta",),
}


@command
def sparsify(
    flags: Spreading,
    path: Input,
    keep: Annotated[float | None, Option(metavar="F", help="Keep this share of the edges, in (0, 1].")] = None,
    edges: Annotated[int | None, Option(metavar="N", help="Keep this many edges.")] = None,
    degree: Annotated[float | None, Option(metavar="D", help="Keep this mean degree.")] = None,
    max_error: Annotated[float | None, Option(metavar="E", help="Keep the measured error under this.")] = None,
    epsilon: Annotated[float | None, Option(metavar="E", help="Guarantee this error, with many edges.")] = None,
    draws: Annotated[int | None, Option(metavar="N", help="Make this many draws.")] = None,
    method: Annotated[
        str | None,
        Option(
            metavar="balanced|draws|coins|hyperedges", help="By default balanced, or draws for --epsilon and --draws."
        ),
    ] = None,
    score: Annotated[
        str | None, Option(metavar="NAME", help="probed, cn, cna, hybrid, uniform, resistance or hypergraph.")
    ] = None,
    delta: Annotated[float | None, Option(metavar="P", help="The chance that --epsilon fails: 0.01.")] = None,
    cap: Annotated[int | None, Option(metavar="N", help="Where --score hybrid stops a count: 20.")] = None,
    probes: Annotated[int | None, Option(metavar="N", help="The neighbours that --score cna samples: 20.")] = None,
    threshold: Annotated[float | None, Option(metavar="F", help="Below this share cna counts exactly: 0.1.")] = None,
    seed: Seed = None,
    check: Annotated[bool, Option("--check", help="Measure the spectral error of the result.")] = False,
    plot: Annotated[str | None, Option(metavar="FILE", help="Save an overview as .png, .svg or .pdf.")] = None,
    allow_disconnected: Annotated[bool, Option("--allow-disconnected", help="Let components fall apart.")] = False,
    output: Output = "-",
) -> None:
    """Keep few edges, with weights that keep the cuts and the spectrum."""
    from gpucn.io import files, hyper_files, streams
    from gpucn.sparsification.size import one_size

    sizes = {"keep": keep, "edges": edges, "degree": degree, "max_error": max_error, "epsilon": epsilon, "draws": draws}
    size = one_size(**sizes).name
    method = arguments.choice("method", method or ("balanced" if size in _SIZES["balanced"] else "draws"), _SIZES)
    given = sizes | dict(zip(_SAMPLER_OPTIONS, (delta, score, cap, probes, threshold)))
    keywords: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if allow_disconnected and method == "balanced":  # the other methods always allow it
        keywords["connected"] = False
    if strays := [name for name in keywords if name not in _SIZES[method] + _OPTIONS[method]]:
        raise UsageError(f"{option(strays[0])} does not go with --method {method}")
    name = {"balanced": "sparsify", "hyperedges": "sparsify_hypergraph"}.get(method, "sample_edges")
    thin = partial(getattr(gpucn, name), rng=seed, **keywords, **({"scheme": method} if name == "sample_edges" else {}))
    if flags.spreads:
        from gpucn.sparsification.scores import SPREAD_SCORES

        flags.refuse_on_cluster(max_error=size == "max_error", check=check, plot=plot is not None)
        flags.refuse_on_cluster(**{f"method {method}": method == "hyperedges"})
        flags.refuse_on_cluster(**{f"score {score}": score not in (None, *SPREAD_SCORES)})
        _on_cluster(flags, path, thin, output)
        return
    (hyper_files if method == "hyperedges" else files).output_format(output)
    picture = None if plot is None else _picture_format(plot)

    started = time.perf_counter()
    graph = flags.read_hypergraph(path) if method == "hyperedges" else flags.read(path)
    read = time.perf_counter()
    small = thin(graph)
    thinned = time.perf_counter()
    small.write(output)
    written = time.perf_counter()

    _describe(graph, small)
    _say_times(started, read, thinned, written)
    if check:
        say(f"spectral error  {gpucn.spectral_error(graph, small):.3f}", always=True)
    if plot is not None:
        with streams.replacing(plot) as file:
            gpucn.plot.overview(graph, small).savefig(file, format=picture, dpi=120)


@command
def error(
    flags: Reading,
    original: Annotated[str, Argument(metavar="ORIGINAL", help="The graph. The reading flags apply to it.")],
    sparse: Annotated[str, Argument(metavar="SPARSE", help="Its sparsified form, always read with its weights.")],
    json: Json = False,
) -> None:
    """Measure the spectral error of a sparsified graph."""
    from gpucn.io.hyper_files import holds_hyperedges
    from gpucn.spectral.error import second_graph

    if original == sparse == "-":
        raise UsageError("only one of the two graphs can come from standard input")
    graph = flags.read(original)
    whole = flags.hypergraph and sparse != "-" and holds_hyperedges(sparse)
    other = gpucn.read_hypergraph(sparse) if whole else second_graph(sparse, flags.keywords()).graph
    with warnings.catch_warnings(record=True) as caught:
        low, high = gpucn.spectral_range(graph, other)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    converged = not any(warning.category is gpucn.ConvergenceWarning for warning in caught)
    facts = {"error": max(1 - low, high - 1), "low": low, "high": high}
    if json:  # JSON has no infinity
        finite = {name: value if math.isfinite(value) else None for name, value in facts.items()}
        print(json_module.dumps(finite | {"converged": converged}, indent=2))
    else:
        print(f"spectral error  {facts['error']:.4g}\nrange           {low:.4g} to {high:.4g}")


def _on_cluster(flags: Spreading, path: str, thin: Callable[[Any], Any], output: str) -> None:
    from gpucn.distributed.folders import check_output, write_folder

    check_output(output)
    started = time.perf_counter()
    with flags.opened(path) as graph:
        read = time.perf_counter()
        small = thin(graph)
        thinned = time.perf_counter()
        kept = write_folder(small, output)
        _say_sizes(graph.edges, kept)
        _say_times(started, read, thinned, time.perf_counter())


def _picture_format(path: str) -> str:
    """Raise now what saving the picture would raise after the work is done."""
    from gpucn.io import streams

    extras.load("matplotlib", "plot", "--plot")
    streams.check_writable(path)
    if (suffix := streams.extension(path)) not in (".png", ".svg", ".pdf", ".jpg"):
        raise UsageError(f"--plot {path} must end in .png, .svg, .pdf or .jpg")
    return suffix[1:]


def _describe(before: Any, after: Any) -> None:
    """A hypergraph counts by its expansion."""
    graph, small = (side if isinstance(side, gpucn.Graph) else side.expand() for side in (before, after))
    was, now = (f"{plural(x.n_hyperedges, 'hyperedge')}, " if hasattr(x, "expand") else "" for x in (before, after))
    _say_sizes(graph._edges, small.n_edges, was, now)


def _say_sizes(edges: Any, kept: int, was: str = "", now: str = "") -> None:
    """The sizes, and the mean degree kept over the nodes that had edges."""
    from gpucn.sparsification.size import linked_nodes

    share = f" ({kept / len(edges):.1%})" if len(edges) else ""
    say(f"input           {plural(edges.n, 'node')}, {was}{plural(len(edges), 'edge')}")
    say(f"output          {now}{plural(kept, 'edge')}{share}, mean degree {2 * kept / max(linked_nodes(edges), 1):.1f}")


def _say_times(started: float, read: float, thinned: float, written: float) -> None:
    steps = f"read {read - started:.2f}, sparsify {thinned - read:.2f}, write {written - thinned:.2f}"
    say(f"time            {written - started:.2f} s ({steps})")
