"""The commands that keep edges with their weights unchanged."""

from functools import partial
from typing import Annotated, get_args

from typer import Option

import gpucn
from gpucn.base.choices import Metric
from gpucn.base.errors import UsageError
from gpucn.cli.flags import Degree, EdgeCount, Input, Keep, Output, Plot, ReadFlags, as_flag, method_word, unchecked
from gpucn.cli.metric_table import lists_metrics
from gpucn.cli.running import check_plot, command, outputs, save_plot
from gpucn.cli.summary import say_sizes


@command
def backbone(
    flags: ReadFlags,
    path: Input,
    keep: Keep = None,
    edges: EdgeCount = None,
    degree: Degree = None,
    threshold: Annotated[
        float | None, Option(metavar="T", help="The least score to keep, or for lengths by weight the longest.")
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help="One of the methods above. auto is nearest.")] = "auto",
    connected: Annotated[bool, Option("--connected", help="Keep a spanning forest first, within the size.")] = False,
    scores: Annotated[bool, Option("--scores", help="Write every edge with its score, in place of a size.")] = False,
    plot: Plot = None,
    output: Output = "-",
) -> None:
    """Keep the edges that score highest, with their own weights.

    \b
    Methods, and what each keeps:
      weight            the heaviest edges
      disparity         edges that are heavy for their node; --threshold 0.95 is the 5% test
      nearest           each node's best edges, by weight or else Jaccard index; scores 1/rank
      local_similarity  communities: edges to the most similar neighbours; scores 0 to 1
      local_degree      hubs and short paths: edges to neighbours of high degree; scores 0 to 1
      simmelian         tight groups, for drawing: ends that share their closest ties; scores 0 to 1
      truss             dense cores; --threshold K is the K-truss

    `gpucn compare IN --keep F` tries them all on your graph.

    Example: gpucn backbone edges.csv --method disparity --keep 0.2 -o small.csv
    """
    from gpucn.backbones.scores import method_name
    from gpucn.backbones.selection import checked_size
    from gpucn.calls.results import write_edge_values
    from gpucn.io.files import edge_values_format, output_format
    from gpucn.sparsification.size import describe_sizes

    name = method_name(method_word(method))
    sizes = {"keep": keep, "edges": edges, "degree": degree, "threshold": threshold}
    if scores:
        given = sizes | {"connected": connected or None, "plot": plot}
        if strays := [flag for flag, value in given.items() if value is not None]:
            raise UsageError(f"--scores writes every edge, and does not go with {as_flag(strays[0], ...)}")
        edge_values_format(output)
        return write_edge_values(output, flags.read(path), partial(gpucn.backbone_scores, method=name))

    checked_size(**sizes)
    output_format(output)
    check_plot(plot)
    graph = flags.read(path)
    small = gpucn.backbone(
        graph, keep=keep, edges=edges, degree=degree, threshold=threshold, method=name, connected=connected
    )
    with outputs():
        small.write(output)
        if plot is not None:
            save_plot(gpucn.plot.overview(graph, small, name=name), plot)
    say_sizes(*describe_sizes(graph, small))


@command
@lists_metrics(get_args(Metric), weight="the edge's weight")
def prune(
    flags: ReadFlags,
    path: Input,
    k: Annotated[int, Option("-k", "--k", metavar="N", help="The edges that each node picks.")],
    metric: Annotated[
        str, Option(metavar="NAME", help="One of the metrics above. auto is the weight if there is one, else jaccard.")
    ] = "auto",
    output: Output = "-",
) -> None:
    """Keep each node's k best edges. An edge stays if either end picks it.

    {metrics}

    Example: gpucn prune edges.csv -k 5 -o small.csv
    """
    from gpucn.io.files import output_format
    from gpucn.sparsification.size import describe_sizes

    output_format(output)
    graph = flags.read(path)
    small = gpucn.prune(graph, k, metric=unchecked(metric))
    small.write(output)
    say_sizes(*describe_sizes(graph, small))
