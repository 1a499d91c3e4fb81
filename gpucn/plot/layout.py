"""Where the nodes go: a force layout in time linear in the nodes, or the caller's own places."""

from typing import Any

import numpy as np

from gpucn.backbones.ranks import closeness
from gpucn.base.errors import InputError, option
from gpucn.calls.node_values import item_of_each_node
from gpucn.core import Array, Edges, Floats, segments
from gpucn.core.weights import centred
from gpucn.spectral.eigenvalues import without_isolated

SMOOTHINGS, STEPS = 60, 250
LEAST_JACCARD = 0.02  # added to each edge's, so that one without triangles still pulls
LONE_STRIP = 0.06  # the height that is left to isolated nodes
SPREAD = 0.45  # how far each node moves toward its place in an even filling of the square


def force_layout(edges: Edges) -> Floats:
    """Points in the unit square. The isolated nodes line its lower side."""
    is_linked = edges.degrees() > 0
    lone = np.flatnonzero(~is_linked)
    point = np.zeros((edges.n, 2))
    point[lone, 0] = (np.arange(len(lone)) + 0.5) / max(len(lone), 1)
    point[lone, 1] = np.random.default_rng(0).random(len(lone)) * LONE_STRIP / 2
    if len(edges):
        found = _settle(without_isolated(edges))
        low, high = np.percentile(found, [1, 99], axis=0)
        clipped = np.clip((found - low) / np.maximum(high - low, 1e-9), 0, 1)
        point[is_linked] = _stretched((1 - SPREAD) * clipped + SPREAD * _even(found))
    if len(lone):
        point[is_linked, 1] = LONE_STRIP + (1 - LONE_STRIP) * point[is_linked, 1]
    return point


def given_layout(pos: Any, nodes: Array) -> Floats:
    """The caller's places, checked."""
    rows = item_of_each_node("pos", pos, nodes)
    try:
        point = np.array(rows, float).reshape(len(nodes), 2)
    except (TypeError, ValueError):
        raise InputError(f"{option('pos')} must give two numbers, x and y, for each node") from None
    if lacking := nodes[~np.isfinite(point).all(axis=1)].tolist():
        raise InputError(f"{option('pos')} has no finite place for the node {lacking[0]!r}")
    return point


def in_unit_square(point: Floats, shown: Array | slice = slice(None)) -> Floats:
    """Moved, and scaled alike in both directions, so that those `shown` just fit."""
    if not len(point[shown]):
        return point
    point = point - point[shown].min(axis=0)
    return point / (point[shown].max() or 1)


def _settle(edges: Edges) -> Floats:
    """The nodes start at the slowest modes of a random walk, whose steps follow `_pulls`.

    Then in each step a node moves toward a neighbour that is drawn in the same way, and away from a few random nodes.
    """
    n = edges.n
    rng = np.random.default_rng(0)
    pulls = _pulls(edges)
    walk = edges.matrix(pulls)
    point = rng.normal(size=(n, 2))
    for _ in range(SMOOTHINGS):
        point = (point + walk @ point) / 2
    point = np.linalg.qr(point - point.mean(axis=0))[0]  # or both directions would follow the slowest mode
    point = np.argsort(np.argsort(point, axis=0), axis=0) * (20 / n) + rng.normal(0, 0.1, (n, 2))
    z = point[:, 0] + 1j * point[:, 1]
    reach = np.cumsum(pulls)[:-1]  # the pulls of node i fill the range from i to i + 1
    for rate in np.linspace(1, 0.02, int(np.clip(2e7 / n, 40, STEPS))):
        for _ in range(2):
            toward = z[edges.csr.indices[np.searchsorted(reach, np.arange(n) + rng.random(n))]] - z
            z += rate * toward / (2 + abs(toward) ** 2)
        for _ in range(3):
            away = z - z[rng.integers(0, n, n)]
            z += 2 * rate * away / ((0.1 + abs(away) ** 2) * (1 + abs(away) ** 2))
    return np.column_stack([z.real, z.imag])


def _pulls(edges: Edges) -> Floats:
    """The share of each entry in its row's pull: c/r, for c = weight × Jaccard index and its rank r in the row.

    Dividing by the rank lets a node's few closest edges outweigh its many loose ones, which would make one blob.
    """
    csr = edges.csr
    close = edges.per_entry(centred(edges).weights() * (closeness(edges, "jaccard") + LEAST_JACCARD))
    pulls = close / (1 + edges.backend.rank_in_rows(csr, close, False))
    row = segments.segment_of_items(csr.indptr, len(pulls))
    return pulls / np.bincount(row, pulls)[row]


def _even(point: Floats) -> Floats:
    """The points spread evenly over the unit square, with their neighbours kept near.

    They are cut into strips of equal count and ranked along each. The mean over both directions hides the seams.
    """
    n = len(point)
    ranks = np.argsort(np.argsort(point, axis=0), axis=0)
    even = np.zeros((n, 2))
    for across, along in ((0, 1), (1, 0)):
        even[:, across] += (ranks[:, across] + 0.5) / n / 2
        for strips in (3, 4, 5, 7):
            strip = ranks[:, across] * strips // n
            place = np.argsort(np.lexsort((point[:, along], strip)))
            sizes = np.bincount(strip)
            even[:, along] += (place - segments.offsets(sizes)[strip] + 0.5) / sizes[strip] / 8
    return even


def _stretched(point: Floats) -> Floats:
    spans = np.ptp(point, axis=0)
    return np.where(spans > 0, (point - point.min(axis=0)) / np.maximum(spans, 1e-9), 0.5)
