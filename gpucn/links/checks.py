"""What the link functions check before they start: that the metrics suit the graph, and that the result fits."""

from collections.abc import Iterable
from typing import Any, TypeAlias, get_args

from gpucn.base import arguments
from gpucn.base.choices import LinkMetric
from gpucn.base.errors import UsageError, listed, option, warn
from gpucn.calls.inputs import STRUCTURE, UNDIRECTED, GraphInput, Reading
from gpucn.core import backend_for
from gpucn.core.memory import BYTES_PER_ROW
from gpucn.core.weights import require_positive
from gpucn.links.metrics import TWO_STEP_FORMS

Metrics: TypeAlias = LinkMetric | Iterable[LinkMetric] | None

METRICS: tuple[str, ...] = get_args(LinkMetric)
FEW_ROWS = 1 << 20  # these pass without a look at the device


def metric_names(metrics: Any) -> list[str] | None:
    """The `metrics` argument, which is a name, several or None, as a list of distinct names or None."""
    if metrics is None:
        return None
    names = [metrics] if isinstance(metrics, str) or not isinstance(metrics, Iterable) else list(metrics)
    if not names:
        raise UsageError(f"give at least one metric, from {', '.join(METRICS)}")
    return list(dict.fromkeys(arguments.choice("metric", name, METRICS) for name in names))


def reading_for(names: Iterable[str | None] | None) -> Reading:
    """How to read the graph for these metrics, or for None for all."""
    return UNDIRECTED if names is None or "weighted_jaccard" in names else STRUCTURE


def stated_or_usual(metric: str | None, graph_input: GraphInput) -> str:
    """The default of a two-mode graph is three_step, since its sides share no neighbour."""
    return metric or ("three_step" if graph_input.copies.are_sides else "cn")


def metrics_for(graph_input: GraphInput, names: list[str] | None, *, across_sides: bool) -> list[str]:
    """The `names`, checked against the graph, or for None all that can tell its pairs apart."""
    if names is None:
        w = graph_input.edges.w
        useless = set(TWO_STEP_FORMS) if across_sides else set()
        if w is None or float(w.min()) < 0:
            useless.add("weighted_jaccard")
        return [name for name in METRICS if name not in useless]
    if "weighted_jaccard" in names:
        require_positive(graph_input.edges, graph_input.nodes)
    if across_sides and (zero := [name for name in names if name in TWO_STEP_FORMS]):
        warn(f"{no_shared_neighbors(zero)}; {option('metric', 'three_step')} scores such pairs")
    return names


def no_shared_neighbors(names: list[str]) -> str:
    return f"the two sides of a two-mode graph share no neighbour, so {listed(names)} can only be 0 between them"


def free_memory(device: str, rows: int) -> int:
    """The bytes that this device has for a result of up to so many rows, for `check_result_size`."""
    wanted = BYTES_PER_ROW * max(rows, 1)
    return wanted if rows <= FEW_ROWS else max(backend_for(device).available_memory(wanted), 1)
