"""`compare`: a table of what small graphs keep of their original."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, Unpack

import pandas as pd

from gpucn.base import progress
from gpucn.base.choices import ComparedMethod
from gpucn.base.errors import InputError, UsageError, option
from gpucn.calls.inputs import TAKES_ARCS, GraphInput, GraphOptions
from gpucn.calls.matching import check_positions, matched_pair, second_graph
from gpucn.comparison.candidates import candidates, checked_methods
from gpucn.comparison.measures import Estimate, measures_for
from gpucn.comparison.profiles import Profile
from gpucn.comparison.tables import MEANING, NODES, NOISE, PERFECT
from gpucn.core import Edges, footprints
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import Rng, seed_from
from gpucn.sparsification.size import Size, one_size


@on_its_card
def compare(
    graph: Any,
    others: Any = None,
    *,
    keep: float | None = None,
    edges: int | None = None,
    degree: float | None = None,
    methods: Sequence[ComparedMethod] | None = None,
    rng: Rng = None,
    **options: Unpack[GraphOptions],
) -> pd.DataFrame:
    """Measure what small graphs keep of their original: its cuts, hubs, distances, heavy edges and communities.

    Parameters
    ----------
    graph
        The original: anything that `Graph` accepts, with positive weights unless it is signed.
    others
        A small graph, whose column is called "small", or a dict of them by name. Each is read, and matched by id,
        as in `spectral_error`.
    keep, edges, degree
        In place of `others`, a size as in `sparsify`. The graph is then thinned to it by `sparsify` and by each method
        of `backbone` that can tell its edges apart. A backbone that falls apart is tried with ``connected=True`` too,
        under a name such as ``disparity_connected``. Lengths also get a ``spanner``.
        The baseline, ``uniform``, keeps random edges and reweights them.
    methods
        With a size, run only these: ``"sparsify"``, ``"uniform"``, or methods of `backbone`, also with
        ``_connected``.
    rng
        A seed or a NumPy generator, for the sampling and for the rows that are random.

    Returns
    -------
    pandas.DataFrame
        A row for each measure, and a column for each small graph. The column ``perfect`` has what an equal copy gets,
        and ``meaning`` says what the row is. A value is NaN where it is undefined, such as the correlation with
        degrees that are all equal. The row ``heavy_edges`` needs weights that differ, and ``length_stretch`` needs
        lengths. The random rows are means of several runs, and ``attrs["standard_errors"]`` has their errors, by
        column and then by row.

        A directed graph has its strengths and degrees in and out, ``strong_components`` and ``reciprocity``, and its
        walks and paths follow the arcs. A signed graph has the strengths of each sign.

    See Also
    --------
    plot.comparison : Draws the table.

    Examples
    --------
    >>> table = compare([(0, 1), (0, 2), (1, 2)], [(0, 1, 1.5), (0, 2, 1.5)], rng=0)
    >>> table.loc[["edges", "spectral_error", "hop_stretch"], ["small", "perfect"]].round(2)
                    small  perfect
    measure...
    edges            2.00      3.0
    spectral_error   0.50      0.0
    hop_stretch      1.33      1.0
    """
    size = size_or_others(others is not None, methods, keep=keep, edges=edges, degree=degree)
    names = None if methods is None else checked_methods(methods)
    by_name = _by_name(others)
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    graph_input.check_signs()
    footprints.COMPARING.check(graph_input.edges)
    # Every small graph is read before any is measured, so that a bad one fails at once.
    smalls = candidates(graph_input, size, names, rng) if size else list(_matched(graph, graph_input, by_name, options))
    return _table(graph_input, smalls, rng)


def size_or_others(has_others: bool, methods: object, **sizes: float | None) -> Size | None:
    """The size to thin to, or None if there are small graphs to measure instead."""
    given = [name for name, value in (sizes | {"methods": methods}).items() if value is not None]
    if has_others and given:
        raise UsageError(f"give either small graphs or {option(given[0])}, not both")
    if not has_others and not given:
        raise UsageError(f"give small graphs to measure, or a size such as {option('keep', 0.2)} to try every method")
    return None if has_others else one_size(**sizes)


def _by_name(others: Any) -> Mapping[Any, Any]:
    if isinstance(others, list) and others and _is_whole_graph(others[0]):
        raise UsageError("a list holds the edges of one graph; give several small graphs as a dict by name")
    if not isinstance(others, dict):
        return {"small": others}
    if not others:
        raise UsageError("there is no small graph to compare")
    if taken := [name for name in (PERFECT, MEANING) if name in others]:
        raise UsageError(f"the table has a column {taken[0]!r} of its own; give that small graph another name")
    return others


def _is_whole_graph(item: Any) -> bool:
    """Whether this is a path, a graph object, a matrix or a frame, none of which can be an edge."""
    is_table = len(getattr(item, "shape", ())) == 2
    return is_table or isinstance(item, str | PathLike) or hasattr(item, "nodes")


def _matched(
    graph: Any, original: GraphInput, others: Mapping[Any, Any], options: GraphOptions
) -> Iterator[tuple[Any, Edges]]:
    device: GraphOptions = {"device": options.get("device", "auto")}
    for name, other in others.items():
        try:
            check_positions(graph, other)
            yield name, matched_pair(original.graph, second_graph(other, options, original.data).graph, device)[1]
        except InputError as error:
            if len(others) == 1 or str(error).startswith(f"{name}:"):
                raise
            raise type(error)(f"{name}: {error}") from None


def _table(graph_input: GraphInput, smalls: Iterable[tuple[Any, Edges]], rng: Rng) -> pd.DataFrame:
    original = Profile(graph_input.edges, graph_input.copies, graph_input.device, seed_from(rng))
    measures = measures_for(original, graph_input.data.lengths is not None)

    columns: dict[Any, list[Any]] = {}
    noise: dict[str, dict[str, float]] = {}
    for name, edges in smalls:
        small = original.of_small(edges)
        steps = progress.track(f"Measuring {name}", list(measures.values()))
        values = [measure.of(original, small) for measure in steps]
        columns[name] = list(map(float, values))
        noise[str(name)] = {row: value.error for row, value in zip(measures, values) if isinstance(value, Estimate)}
    columns[PERFECT] = [
        float(measure.of(original, original) if measure.perfect is None else measure.perfect)
        for measure in measures.values()
    ]
    columns[MEANING] = [measure.meaning for measure in measures.values()]
    table = pd.DataFrame(columns, pd.Index(list(measures), name="measure"))
    table.attrs = {NOISE: noise, NODES: original.undirected.n}
    return table
