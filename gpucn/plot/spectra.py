"""Charts of eigenvalues before and after."""

from typing import Any, Unpack

import numpy as np
import scipy.linalg

from gpucn.comparison.eigenvalues import low_eigenvalues
from gpucn.core import Array, Edges, Floats
from gpucn.inputs import GraphOptions
from gpucn.io.adapters.residence import on_its_card
from gpucn.matching import matched_pair
from gpucn.plot.canvas import ORIGINAL, axes, colours, label, plain
from gpucn.structure.forest import components

EXACT_NODES = 2500
LANCZOS_STEPS = 150
LANCZOS_STARTS = 3
WIDE = 30  # eigenvalues that span more than this factor get a logarithmic axis


@on_its_card
def spectrum(
    graph: Any,
    small: Any,
    *,
    name: str | None = None,
    whole: bool = False,
    ax: Any = None,
    **options: Unpack[GraphOptions],
) -> Any:
    """The 16 lowest non-zero eigenvalues of the normalised Laplacian, before and after. They show the communities.

    With `whole` it draws all non-zero eigenvalues of the plain Laplacian, estimated above 2,500 nodes. That curve is
    mostly the sorted strengths, so it can match where the graphs differ. `name` is that of `draw`.
    """
    graph_input, other = matched_pair(graph, small, options)
    ax = axes(ax)
    pair = [graph_input.copies.layered(edges.to("cpu")) for edges in (graph_input.edges, other)]
    if not whole:
        return draw_lowest(ax, low_eigenvalues(pair[0]), low_eigenvalues(pair[1]), name)
    for edges, style in zip(pair, _styles(name)):
        values, masses = _all_eigenvalues(edges)
        ax.plot(np.cumsum(masses) - masses / 2, values, **style)
    ax.locator_params(axis="x", nbins=5)
    ax.set_yscale("log" if len(other) else "linear")
    ax.legend()
    return label(ax, "Laplacian spectrum" + (", estimated" if pair[1].n > EXACT_NODES else ""), "Rank", "Eigenvalue")


def draw_lowest(ax: Any, before: Floats, after: Floats, name: str | None) -> Any:
    for values, style, marker in zip((before, after), _styles(name), "os"):
        ax.plot(np.arange(1, len(values) + 1), values, marker=marker, markersize=4, **style)
    both = np.concatenate([before, after])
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


def _all_eigenvalues(edges: Edges) -> tuple[Array, Array]:
    """Rising non-zero eigenvalues, and how many each stands for: exactly one, or by stochastic Lanczos quadrature."""
    pieces, piece = components(edges)
    if edges.n <= EXACT_NODES:
        matrix = np.diag(edges.strengths())
        matrix[edges.u, edges.v] = matrix[edges.v, edges.u] = -edges.weights()
        return np.linalg.eigvalsh(matrix)[pieces:], np.ones(edges.n - pieces)
    entries = edges.per_entry(edges.weights())
    rng = np.random.default_rng(0)
    found = [np.zeros((2, 0))]
    for _ in range(LANCZOS_STARTS if len(edges) else 0):
        x = rng.choice([-1.0, 1.0], edges.n)
        previous = np.zeros(edges.n)
        diagonal: list[float] = []
        norms: list[float] = []
        while len(norms) < LANCZOS_STEPS:
            x -= (np.bincount(piece, x) / np.bincount(piece))[piece]
            if (norm := float(np.linalg.norm(x))) <= 1e-9 * max(diagonal, default=0):
                break
            x /= norm
            image = edges.backend.laplacian_product(edges.csr, entries, x[:, None])[:, 0]
            diagonal, norms = [*diagonal, float(x @ image)], [*norms, norm]
            x, previous = image - diagonal[-1] * x - norm * previous, x
        # Lanczos repeats the eigenvalues that have converged. Older SciPy's default, stemr, can fail on such clusters.
        values, vectors = scipy.linalg.eigh_tridiagonal(np.array(diagonal), np.array(norms[1:]), lapack_driver="stev")
        found.append(np.array([values, vectors[0] ** 2 * (edges.n - pieces) / LANCZOS_STARTS]))
    values, masses = np.concatenate(found, axis=1)
    return np.sort(values), masses[np.argsort(values)]
