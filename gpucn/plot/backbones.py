"""The picture of a backbone."""

from typing import Any, Unpack

import numpy as np

from gpucn.backbones.shares import percent, shares_kept
from gpucn.calls.inputs import GraphOptions
from gpucn.calls.matching import matched_pair
from gpucn.core import Edges
from gpucn.model.residence import on_its_card
from gpucn.plot.canvas import ORIGINAL, colours, new_figure, plain
from gpucn.plot.drawings import caption, draw_graph, frame
from gpucn.plot.ink import COVER
from gpucn.plot.labels import write_labels
from gpucn.plot.nodes import DrawnNodes

LABELS = 15  # of the strongest nodes
BACKBONE_COVER = 1.5 * COVER
INK_POWER = 0.3  # of the weights. In proportion to them, a few heavy edges would take all the ink.


@on_its_card
def backbone(
    graph: Any,
    small: Any,
    *,
    name: str | None = None,
    pos: Any = None,
    node_color: Any = None,
    labels: Any = LABELS,
    **options: Unpack[GraphOptions],
) -> Any:
    """A `Figure` of a backbone beside its graph, headed by the shares that it keeps. It needs no display.

    Nodes that keep no edge are pale. The keywords are those of `draw`.
    """
    figure = new_figure(13, 7.2)
    graph_input, kept = matched_pair(graph, small, options)
    original, copies, kept = graph_input.edges.to("cpu"), graph_input.copies, kept.to("cpu")
    nodes = DrawnNodes(graph_input, pos, node_color)
    shares = shares_kept(graph_input.data.as_given(), kept, copies)
    figure.suptitle(
        f"{plain(name or 'The backbone')} keeps {percent(shares.edges)} of the {copies.noun}s, "
        f"{shares.described(graph_input.graph.distances)}",
        size=15,
    )
    left, right = figure.subplots(1, 2)
    drawn = draw_graph(left, _evened(original), copies, nodes, ORIGINAL)
    left.set_title("\n".join([caption("Before", original, drawn, copies), *nodes.notes()]))
    (colour,) = colours([name])
    drawn = draw_graph(right, _evened(kept), copies, nodes, colour, cover=BACKBONE_COVER)
    right.set_title(caption("Backbone", kept, drawn, copies), color=colour)
    is_kept = copies.is_linked(kept)
    nodes.fade(~is_kept)
    for ax in (left, right):
        frame(ax, nodes.extent, to_scale=pos is not None)
    nodes.explain(right)
    texts = {node: text for node, text in nodes.texts(labels).items() if is_kept[node]}
    write_labels(right, nodes.point, texts, above=np.sqrt(nodes.sizes.areas) / 2)
    return figure


def _evened(edges: Edges) -> Edges:
    return edges if edges.w is None else edges.with_weights(np.sign(edges.w) * abs(edges.w) ** INK_POWER)
