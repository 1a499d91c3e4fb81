"""The commands that make a graph small, and measure the result."""

import json as json_module
import math
import time
import warnings
from typing import Annotated

from typer import Argument, Option

import gpucn
from gpucn.cli.flags import Input, Json, Output, Reading, Seed
from gpucn.cli.running import command, say
from gpucn.errors import UsageError, plural


@command
def sparsify(
    flags: Reading,
    path: Input,
    keep: Annotated[float | None, Option(metavar="F", help="Keep this share of the edges, in (0, 1].")] = None,
    edges: Annotated[int | None, Option(metavar="N", help="Keep this many edges.")] = None,
    degree: Annotated[float | None, Option(metavar="D", help="Keep this mean degree.")] = None,
    seed: Seed = None,
    check: Annotated[bool, Option("--check", help="Measure the spectral error of the result.")] = False,
    allow_disconnected: Annotated[bool, Option("--allow-disconnected", help="Let components fall apart.")] = False,
    output: Output = "-",
) -> None:
    """Keep few edges, reweighted so that cuts and the spectrum change little."""
    from gpucn.io.files import output_format
    from gpucn.sparsification.size import one_size

    one_size(keep=keep, edges=edges, degree=degree)
    output_format(output)
    started = time.perf_counter()
    graph = flags.read(path)
    read = time.perf_counter()
    small = gpucn.sparsify(graph, keep=keep, edges=edges, degree=degree, connected=not allow_disconnected, rng=seed)
    thinned = time.perf_counter()
    small.write(output)
    written = time.perf_counter()

    say(f"input           {plural(graph.n_nodes, 'node')}, {plural(graph.n_edges, 'edge')}")
    share = f" ({small.n_edges / graph.n_edges:.1%})" if graph.n_edges else ""
    say(f"output          {plural(small.n_edges, 'edge')}{share}, mean degree {mean_degree(small, graph):.1f}")
    steps = f"read {read - started:.2f}, sparsify {thinned - read:.2f}, write {written - thinned:.2f}"
    say(f"time            {written - started:.2f} s ({steps})")
    if check:
        say(f"spectral error  {gpucn.spectral_error(graph, small):.3f}", always=True)


@command
def error(
    flags: Reading,
    original: Annotated[str, Argument(metavar="ORIGINAL", help="The graph. The reading flags apply to it.")],
    sparse: Annotated[str, Argument(metavar="SPARSE", help="Its sparsified form, always read with its weights.")],
    json: Json = False,
) -> None:
    """Measure the spectral error of a sparsified graph."""
    from gpucn.spectral.error import second_graph

    if original == sparse == "-":
        raise UsageError("only one of the two graphs can come from standard input")
    graph, other = flags.read(original), second_graph(sparse, flags.keywords()).graph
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


def mean_degree(small: "gpucn.Graph", graph: "gpucn.Graph") -> float:
    """The mean degree kept, over the nodes that have edges in the original."""
    from gpucn.sparsification.size import linked_nodes

    return 2 * small.n_edges / max(linked_nodes(graph._edges), 1)
