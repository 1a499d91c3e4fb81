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
from gpucn.cli.summary import say, say_sizes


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
    stretch: Annotated[float | None, Option(metavar="T", help="No route may get over T times as long.")] = None,
    method: Annotated[str, Option(metavar="NAME", help="One of the methods above.")] = "auto",
    connected: Annotated[bool, Option("--connected", help="Keep a spanning forest first, within the size.")] = False,
    drop_isolated: Annotated[bool, Option("--drop-isolated", help="Leave out the nodes that keep no edge.")] = False,
    scores: Annotated[bool, Option("--scores", help="Write every edge with its score, in place of a size.")] = False,
    plot: Plot = None,
    output: Output = "-",
) -> None:
    """Keep the edges that matter most, with their own weights.

    \b
    Methods, and what each keeps:
      auto              spanner for lengths, disparity for weights, and else nearest
      spanner           short routes, with a guarantee; --stretch 1 keeps every distance
      weight            the heaviest edges
      disparity         edges that are heavy for their node; --threshold 0.95 is the 5% test
      nearest           each node's best edges, by weight or else Jaccard index; scores 1/rank
      local_similarity  communities: edges to the most similar neighbours; scores 0 to 1
      local_degree      hubs and short paths: edges to neighbours of high degree; scores 0 to 1
      simmelian         tight groups, for drawing: ends that share their closest ties; scores 0 to 1
      truss             dense cores; --threshold K is the K-truss

    `gpucn compare IN --keep F` tries them on your graph.

    Example: gpucn backbone edges.csv --keep 0.2 -o small.csv --plot small.png
    """
    from gpucn.backbones.scores import check_has_scores
    from gpucn.backbones.selection import backbone_of, checked_size
    from gpucn.calls.inputs import TAKES_ARCS, GraphInput
    from gpucn.calls.results import write_edge_values
    from gpucn.io.files import edge_values_format, output_format

    name = method_word(method)
    sizes = {"keep": keep, "edges": edges, "degree": degree, "threshold": threshold, "stretch": stretch}
    if scores:
        check_has_scores(name)
        given = sizes | {"connected": connected or None, "drop_isolated": drop_isolated or None, "plot": plot}
        if strays := [flag for flag, value in given.items() if value is not None]:
            raise UsageError(f"--scores writes every edge, and does not go with {as_flag(strays[0], ...)}")
        edge_values_format(output)
        return write_edge_values(output, flags.read(path), partial(gpucn.backbone_scores, method=name))

    size = checked_size(name, **sizes)
    output_format(output)
    check_plot(plot)
    graph_input = GraphInput(flags.read(path), TAKES_ARCS)
    found = backbone_of(graph_input, size, name, connected)
    small = graph_input.results.graph(found.edges)
    with outputs():
        (graph_input.results.graph(found.edges, drop_isolated=True) if drop_isolated else small).write(output)
        if plot is not None:
            save_plot(gpucn.plot.backbone(graph_input.graph, small, name=found.method), plot)
    guarantee = f": no route is over {found.stretch:.4g} times as long" if found.stretch else ""
    say(f"method          {found.method}{guarantee}")
    _say_kept(graph_input.graph, small)


@command
@lists_metrics(get_args(Metric), weight="the edge's weight")
def prune(
    flags: ReadFlags,
    path: Input,
    k: Annotated[int, Option("-k", "--k", metavar="N", help="The edges that each node picks.")],
    metric: Annotated[
        str,
        Option(metavar="NAME", help="One of the metrics above. auto is the weight if those differ, else jaccard."),
    ] = "auto",
    output: Output = "-",
) -> None:
    """Keep each node's k best edges. An edge stays if either end picks it.

    {metrics}

    Example: gpucn prune edges.csv -k 5 -o small.csv
    """
    from gpucn.io.files import output_format

    output_format(output)
    graph = gpucn.Graph(flags.read(path))
    small = gpucn.prune(graph, k, metric=unchecked(metric))
    small.write(output)
    _say_kept(graph, small)


def _say_kept(graph: "gpucn.Graph", small: "gpucn.Graph") -> None:
    from gpucn.backbones.shares import shares_kept
    from gpucn.sparsification.size import describe_sizes

    say_sizes(*describe_sizes(graph, small))
    shares = shares_kept(graph._data.as_given(), small._edges, graph._data.copies)
    say(f"kept            {shares.described(graph.distances)}")
