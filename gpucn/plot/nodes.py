"""The nodes of a node-link picture: which are shown, where, in which colour and size, and with which text."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from gpucn.base import arguments
from gpucn.base.errors import InputError, log, option, plural
from gpucn.calls.inputs import GraphInput
from gpucn.calls.node_values import item_of_each_node, known_places
from gpucn.core import Array, Floats
from gpucn.model.cleaning.edges import undirected_form
from gpucn.model.ids import id_array, match
from gpucn.plot import keys
from gpucn.plot.layout import force_layout, given_layout, in_unit_square

MOST_READABLE = 10_000  # nodes; a force layout of more is speckle
MOST_LABELLED = 50  # nodes, for labels by default
PALE = 0.2  # opacity
SIZE_NAMES = ("degree", "strength")
SIZED_AREA, LARGEST_AREA = 12_000, 400  # square points: of all nodes that are sized by values, and of one


class DrawnNodes:
    """Its arrays have an item for each of the caller's own nodes, shown or not."""

    def __init__(self, graph_input: GraphInput, pos: Any, node_color: Any, node_size: Any = None) -> None:
        copies, edges = graph_input.copies, graph_input.edges.to("cpu")
        self._ids = graph_input.data.distinct_ids()
        self._undirected = undirected_form(copies.magnitudes(edges), copies)
        self._shown = np.flatnonzero(copies.is_linked(edges))
        self._is_too_large = pos is None and len(self._shown) > MOST_READABLE
        self._dots: Any = None
        self._colouring = self._coloured(node_color)
        self.sizes = self._sized(node_size, is_coloured=node_color is not None)
        if self._is_too_large:
            log.warning(
                "%s are too many to read in a drawing; %s draws a map of their groups",
                *(plural(len(self._shown), "node"), option("plot.map()")),
            )
        point = own_layout(graph_input) if pos is None else given_layout(pos, self._ids)
        self.point = in_unit_square(point, self._shown)

    @property
    def extent(self) -> tuple[float, float]:
        width, height = self.point[self._shown].max(axis=0, initial=0.1).tolist()
        return width, height

    @property
    def has_keys(self) -> bool:
        return self._colouring.has_key or self.sizes.per_unit is not None

    def draw(self, ax: Any, shift: float = 0) -> None:
        x, y = self.point[self._shown].T
        style = {"linewidths": 0, "zorder": 3, "rasterized": len(x) > 2000, "clip_on": False}
        self._dots = ax.scatter(x + shift, y, self.sizes.areas[self._shown], **style, **self._colouring.style())

    def fade(self, is_pale: Array) -> None:
        """Some of the nodes of the last drawing."""
        if is_pale[self._shown].any():
            self._dots.set_alpha(np.where(is_pale[self._shown], PALE, 1))

    def explain(self, ax: Any) -> None:
        self._colouring.explain(ax, self._dots)
        self.sizes._replace(areas=self.sizes.areas[self._shown]).explain(ax)

    def notes(self) -> list[str]:
        """Lines for the caption."""
        isolated = len(self._ids) - len(self._shown)
        too_large = f"Too many nodes to read: see {option('plot.map()')}"
        return [f"{plural(isolated, 'isolated node')} left out"] * bool(isolated) + [too_large] * self._is_too_large

    def texts(self, labels: Any) -> dict[int, Any]:
        """The label of each node that is to have one, the strongest first."""
        by_strength = self._shown[np.argsort(-self._undirected.strengths()[self._shown], kind="stable")]
        labels = len(by_strength) <= MOST_LABELLED if labels is None else labels
        if isinstance(labels, bool | Real):
            count = len(by_strength) * labels if isinstance(labels, bool) else arguments.whole("labels", labels)
            chosen = by_strength[: min(count, MOST_READABLE)]
            return dict(zip(chosen.tolist(), self._ids[chosen].tolist()))
        if isinstance(labels, Mapping) or hasattr(labels, "iloc"):
            given = dict(labels.items())
            ids = id_array(given)
            texts = dict(zip(known_places("labels", ids, match(self._ids, ids), self._ids).tolist(), given.values()))
        else:
            texts = dict(enumerate(item_of_each_node("labels", labels, self._ids)))
        return {node: texts[node] for node in by_strength.tolist() if node in texts}

    def _coloured(self, node_color: Any) -> keys.Colouring:
        """For the nodes shown."""
        if keys.is_one_colour(node_color) or not len(self._shown):
            return keys.one_colour(node_color if len(self._shown) else None, len(self._shown))
        values = item_of_each_node("node_color", node_color, self._ids)
        return keys.colouring([values[node] for node in self._shown], keys.title_of(node_color))

    def _sized(self, node_size: Any, is_coloured: bool) -> keys.Sizing:
        if node_size is None:
            node_size = float(np.clip((9000 if is_coloured else 1500) / max(len(self._shown), 1), 0.02, 30))
        if isinstance(node_size, Real):
            return keys.Sizing(np.full(len(self._ids), arguments.positive("node_size", node_size)))
        if isinstance(node_size, str):
            by_degree = arguments.choice("node_size", node_size, SIZE_NAMES) == "degree"
            values = self._undirected.degrees() if by_degree else self._undirected.strengths()
            title: str | None = node_size.capitalize()
        else:
            values, title = _sizes(item_of_each_node("node_size", node_size, self._ids)), keys.title_of(node_size)
        if not (shown := values[self._shown]).any():
            return keys.Sizing(np.zeros(len(values)))
        per_unit = min(SIZED_AREA / shown.sum(), LARGEST_AREA / shown.max())
        return keys.Sizing(values * per_unit, per_unit, title)


def own_layout(graph_input: GraphInput) -> Floats:
    copies = graph_input.copies
    return force_layout(undirected_form(copies.magnitudes(graph_input.edges.to("cpu")), copies, "max"))


def _sizes(values: list[Any]) -> Floats:
    if not all(isinstance(value, Real) and 0 <= float(value) < np.inf for value in values):
        raise InputError(f"{option('node_size')} must give each node a finite number, at least 0")
    return np.array(values, float)
