"""Charts of eigenvalues before and after."""

from typing import Any, Unpack

import numpy as np

from gpucn.calls.inputs import GraphOptions
from gpucn.calls.matching import matched_pair
from gpucn.core import Floats
from gpucn.model.residence import on_its_card
from gpucn.plot.canvas import ORIGINAL, axes, colours, label, plain
from gpucn.spectral.eigenvalues import low_eigenvalues

WIDE = 30  # eigenvalues that span more than this factor get a logarithmic axis


@on_its_card
def spectrum(
    graph: Any,
    small: Any,
    *,
    name: str | None = None,
    ax: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """The 16 lowest non-zero eigenvalues of the normalised Laplacian, before and after. They show the communities.

    `name` is that of `draw`.
    """
    graph_input, other = matched_pair(graph, small, options)
    ax = axes(ax)
    pair = [graph_input.copies.layered(edges.to("cpu")) for edges in (graph_input.edges, other)]
    return draw_lowest(ax, low_eigenvalues(pair[0]), low_eigenvalues(pair[1]), name)


def draw_lowest(ax: Any, before: Floats, after: Floats, name: str | None) -> Any:
    for values, style, marker in zip((before, after), _styles(name), "os"):
        ax.plot(np.arange(1, len(values) + 1), values, marker=marker, markersize=4, **style)
    both = np.concatenate([before, after])
    both = both[~np.isnan(both)]
    if len(both) and np.median(both) * WIDE < both.max():
        ax.set_yscale("log")
    else:
        ax.set_ylim(0, 1.08 * both.max(initial=1e-12))
    ax.xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 4, 5, 10])
    ax.legend()
    return label(ax, "Lowest normalised eigenvalues", "Rank, without the zeros", "Eigenvalue")


def _styles(name: str | None) -> list[dict[str, str]]:
    return [
        {"label": "Before", "color": ORIGINAL, "linestyle": "-"},
        {"label": plain(name or "After"), "color": colours([name])[0], "linestyle": "--"},
    ]
