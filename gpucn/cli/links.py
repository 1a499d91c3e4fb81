"""The commands about pairs and triangles."""

from dataclasses import replace
from typing import Annotated, Any, get_args

from typer import Option

import gpucn
from gpucn.base.choices import Metric
from gpucn.base.errors import UsageError, option
from gpucn.cli.flags import Input, Output, ReadFlags, Seed, unchecked
from gpucn.cli.metric_table import METRICS, lists_metrics
from gpucn.cli.running import command, seed_or_new

Samples = Annotated[int | None, Option(metavar="N", help="Sample, with this many draws.")]


@command
@lists_metrics(METRICS)
def predict(
    flags: ReadFlags,
    path: Input,
    k: Annotated[
        int | None, Option("-k", "--k", metavar="N", help="How many: 10. With --evaluate, the k of hits: 100.")
    ] = None,
    metric: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="By default cn, or three_step on a two-mode graph. "
            "--features and --evaluate take several with commas between them, and by default all that apply.",
        ),
    ] = None,
    node: Annotated[
        list[str] | None, Option("--node", "--nodes", metavar="ID", help="Only for this node. May repeat.")
    ] = None,
    overall: Annotated[bool, Option("--overall", help="The best in the whole graph, not for each node.")] = False,
    pairs: Annotated[str | None, Option(metavar="FILE", help="Score these pairs instead.")] = None,
    features: Annotated[
        bool, Option("--features", help="With --pairs: a column for each metric. An unknown node scores 0.")
    ] = False,
    direction: Annotated[
        str | None,
        Option(
            metavar="out|in|path", help="With --features: take the rows as arcs, and count i->k<-j, i<-k->j or i->k->j."
        ),
    ] = None,
    leave_out: Annotated[
        bool | None,
        Option(
            "--leave-out/--no-leave-out",
            help="With --features: score each pair without its own edge, which is the default.",
        ),
    ] = None,
    evaluate: Annotated[
        bool, Option("--evaluate", help="Hide some edges, and write each metric's AUC and hits in finding them.")
    ] = False,
    holdout: Annotated[float | None, Option(metavar="F", help="With --evaluate: the share to hide: 0.1.")] = None,
    positives: Annotated[
        str | None, Option(metavar="FILE", help="With --evaluate: find these edges, and also write the MRR.")
    ] = None,
    negatives: Annotated[str | None, Option(metavar="FILE", help="With --evaluate: among these non-edges.")] = None,
    seed: Seed = None,
    output: Output = "-",
) -> None:
    """Find the likeliest missing links.

    With --bipartite it recommends targets to sources.

    {metrics}

    With --evaluate, auc is the chance that a hidden edge outscores a random non-edge, and hits is the share of the
    hidden edges that outscore the k-th best non-edge. mrr is the mean of one over their ranks among the non-edges.

    Example: gpucn predict edges.csv -k 5 --metric adamic_adar -o links.csv
    """
    from gpucn.io.files import output_format, write_frames
    from gpucn.links.checks import reading_for
    from gpucn.links.features import checked_metrics, features_with_ids

    if direction is not None and flags.hypergraph:
        raise UsageError("--direction does not go with --hypergraph")
    if pairs and (node or overall):
        raise UsageError("--pairs goes with neither --node nor --overall")
    if evaluate and (pairs or node or overall):
        raise UsageError("--evaluate goes with none of --pairs, --node and --overall")
    if features and k is not None:
        raise UsageError("-k does not go with --features, which scores every pair")
    _needs("--pairs", pairs, features=features or None)
    _needs("--features", features, direction=direction, leave_out=leave_out)
    split = _given(holdout=holdout, positives=positives, negatives=negatives)
    _needs("--evaluate", evaluate, **split, seed=seed)
    output_format(output, graph=False)
    several: Any = None if metric is None else [name.strip() for name in metric.split(",")]
    job = reading_for(several if evaluate or features else several or [])
    if evaluate:
        seed = seed if positives and negatives else seed_or_new(seed)
        result = gpucn.evaluate_links(flags.read(path, job), several, rng=seed, **split, **_given(k=k))
    elif pairs and features:
        checked_metrics(several, direction)
        result = features_with_ids(
            flags.read(path, replace(job, needs_arcs=direction is not None)),
            pairs,
            several,
            unchecked(direction),
            leave_out is not False,
        )
    elif pairs:
        result = gpucn.pair_scores(flags.read(path, job), pairs, **_given(metric=metric))
    else:
        result = gpucn.predict_links(
            flags.read(path, job), nodes=node or None, per_node=not overall, **_given(k=k, metric=metric)
        )
    write_frames(output, [result])


@command
@lists_metrics([*get_args(Metric), "weighted_jaccard"])
def project(
    flags: ReadFlags,
    path: Input,
    onto: Annotated[str, Option(metavar="source|target", help="The side to keep.")] = "source",
    metric: Annotated[str, Option(metavar="NAME", help="The score that weighs an edge.")] = "cn",
    min_score: Annotated[float | None, Option(metavar="S", help="Leave out pairs that score less.")] = None,
    k: Annotated[int | None, Option("-k", "--k", metavar="N", help="Keep only each node's best N edges.")] = None,
    test: Annotated[str | None, Option(metavar="NAME", help="Keep only the pairs that pass this test.")] = None,
    max_p: Annotated[float, Option(metavar="P", show_default=False, help="The level of the test: 0.05.")] = 0.05,
    correction: Annotated[
        str, Option(metavar="fdr|bonferroni|none", help="Correct the level for the number of pairs.")
    ] = "fdr",
    output: Output = "-",
) -> None:
    """Make one side of two-mode data a weighted graph.

    Nodes are joined if they share neighbours on the other side. The sources are a table's first column, a matrix's
    rows, or with --hypergraph the nodes. Without -k a table streams, and may outgrow memory; it cannot hold the
    nodes that are left without an edge.

    {metrics}

    A test keeps the pairs that share more neighbours than chance would give them, and adds p_value to a table:

    \b
      sdsm            allows for the degrees of both sides; the usual choice
      hypergeometric  allows only for the pair's own degrees

    Example: gpucn project purchases.csv --onto target --metric jaccard -k 20 -o products.csv
    """
    from gpucn.io.files import output_format, write_frames
    from gpucn.links.checks import reading_for
    from gpucn.links.two_mode.projection import checked_choices, iter_projection
    from gpucn.links.two_mode.significance import checked_testing

    checked_choices(onto, metric, min_score, k)
    corrected = None if correction == "none" else correction
    checked_testing(test, max_p, corrected)
    is_table = output_format(output).graph_writer is None
    graph = flags.read(path, replace(reading_for([metric]), bipartite=True))
    options = _given(onto=onto, metric=metric, min_score=min_score, k=k, test=test, max_p=max_p)
    options["correction"] = corrected
    if is_table and (k is None or test is not None):
        write_frames(output, iter_projection(graph, **options))
    else:
        gpucn.project(graph, **options).write(output)


@command
def pairs(
    flags: ReadFlags,
    path: Input,
    min_count: Annotated[int | None, Option(metavar="N", help="Leave out pairs with fewer.")] = None,
    epsilon: Annotated[float | None, Option(metavar="E", help="Estimate, to this accuracy.")] = None,
    samples: Samples = None,
    threshold: Annotated[float | None, Option(metavar="T", help="Make --epsilon relative above this count.")] = None,
    delta: Annotated[float | None, Option(metavar="P", help="The chance that --epsilon fails: 0.1.")] = None,
    sampler: Annotated[str | None, Option(metavar="wedge|edge|vertex", help="What is drawn: wedge.")] = None,
    normalized: Annotated[
        bool,
        Option(
            "--normalized",
            help="Take the estimates, --threshold and an additive --epsilon as shares of the sampler's scale: "
            "the wedges, half the edges, or the nodes.",
        ),
    ] = False,
    bound: Annotated[
        str | None,
        Option(
            metavar="proven|heuristic",
            help="How --epsilon sets the draws: proven, or Ribeiro's fewer ones, which guarantee nothing.",
        ),
    ] = None,
    seed: Seed = None,
    output: Output = "-",
) -> None:
    """Count the common neighbours of all pairs. Exact counts stream, and may outgrow memory.

    With --epsilon or --samples it estimates them instead. A wedge is a node with two of its neighbours, and hits
    that pair. An edge or a vertex hits every pair with a two-step path along or through it.

    Example: gpucn pairs edges.csv --min-count 5 -o pairs.parquet
    """
    from gpucn.calls.inputs import STRUCTURE
    from gpucn.io.files import output_format, write_frames

    sampling = _given(epsilon=epsilon, samples=samples, threshold=threshold, delta=delta, sampler=sampler, bound=bound)
    sampling |= _given(normalized=normalized or None)
    if sampling and min_count is not None:
        raise UsageError(f"--min-count is for exact counts, and does not go with {option(next(iter(sampling)))}")
    output_format(output, graph=False)
    graph = flags.read(path, STRUCTURE)
    if sampling:
        return write_frames(output, [gpucn.estimate_pairs(graph, rng=seed_or_new(seed), **sampling)])
    write_frames(output, gpucn.iter_pairs(graph, min_count=1 if min_count is None else min_count))


@command
def triangles(
    flags: ReadFlags,
    path: Input,
    k: Annotated[int, Option("-k", "--k", metavar="N", help="How many.")] = 10,
    by: Annotated[str, Option(metavar="SCORE", help="What to rank by.")] = "geometric",
    samples: Samples = None,
    sampler: Annotated[str, Option(metavar="NAME", help="With --samples. By default, the score's own.")] = "auto",
    seed: Seed = None,
    output: Output = "-",
) -> None:
    """Find the heaviest triangles.

    The scores are:

    \b
      geometric    the cube root of the product of the three weights
      arithmetic   their mean, which one heavy edge can carry
      harmonic     their harmonic mean, which needs all three to be heavy
      cliques      the 4-cliques that hold the triangle
      containment  in a hypergraph, the weight of the hyperedges that hold all of it
      coverage     the weight of those that hold any of its edges

    Example: gpucn triangles edges.csv -k 20 --by harmonic
    """
    from gpucn.calls.inputs import STRUCTURE, UNDIRECTED
    from gpucn.io.files import output_format, write_frames

    output_format(output, graph=False)
    job = STRUCTURE if by == "cliques" and sampler in ("auto", "neighbors") else UNDIRECTED
    graph = flags.read_hypergraph(path) if by in ("containment", "coverage") else flags.read(path, job)
    seed = seed if samples is None else seed_or_new(seed)
    write_frames(
        output, [gpucn.top_triangles(graph, k, by=unchecked(by), samples=samples, sampler=unchecked(sampler), rng=seed)]
    )


def _given(**values: Any) -> dict[str, Any]:
    """The keywords whose flags were given. The others keep the function's defaults."""
    return {name: value for name, value in values.items() if value is not None}


def _needs(flag: str, is_given: object, **dependents: Any) -> None:
    if not is_given and (names := list(_given(**dependents))):
        raise UsageError(f"{option(names[0])} needs {flag}")
