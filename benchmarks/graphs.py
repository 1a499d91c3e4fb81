"""The graphs that the benchmarks use."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist, squareform

import gpucn
from gpucn.base import settings

FILE_ROWS = 2_000_000
USERS, FILMS, RATINGS = 6000, 4000, 10**6
SPEED_GRAPHS = ["Facebook", "Gowalla", "DBLP", "Cornell5", "BioGrid", "R-MAT 17"]
WEB_GRAPHS = ["web 2,300", "web 5,000", "web 12,000", "squirrel"]
ACCURACY_CASES = [
    ("Facebook", 0.25),
    ("Facebook", 0.5),
    ("Amherst", 0.2),
    ("Enron", 0.5),
    ("AstroPh", 0.5),
    ("squirrel", 0.2),
    ("retina", 0.1),
    ("yeast", 0.25),
    ("ask-ubuntu", 0.2),
    ("airports", 0.4),
    ("clique-chain", 0.1),
    ("biclique-chain", 0.15),
    ("geometric", 0.15),
    ("barbell", 0.05),
    ("small-bicliques", 0.9),
    ("weak-cliques", 0.025),
    ("digits-10", 0.02),
]


def load(name: str) -> Any:
    """The adjacency matrix of a named graph."""
    if name in _BUILT:
        return sp.csr_array(_BUILT[name]())
    merge: Any = "sum" if name == "airports" else "max"  # as the published figures have them
    return gpucn.read(gpucn.datasets.path(name), merge=merge, directed=False).to_scipy()


def to_networkit(matrix: Any) -> Any:
    """An unweighted NetworKit graph with its edges indexed, ready for its edge scores."""
    import networkit

    networkit.setNumberOfThreads(settings.threads())
    upper = sp.triu(matrix, 1, format="coo")
    graph = networkit.GraphFromCoo((upper.row.astype(np.uint64), upper.col.astype(np.uint64)), n=matrix.shape[0])
    graph.indexEdges()
    return graph


def shuffled_frame(matrix: Any) -> Any:
    """A pandas frame of source and target, with each edge once and the rows in random order."""
    return gpucn.Graph(matrix).to_frame()[["source", "target"]].sample(frac=1, random_state=0, ignore_index=True)


def write_girg(nodes: int, folder: Path) -> int:
    """Save a GIRG, with about 23 edges a node, as Parquet files of 2 million rows. Returns its number of edges.

    Its rows and its ids are shuffled, as in a table that was not made for us.
    """
    frame, rng = gpucn.generators.girg(nodes, rng=0).to_frame()[["source", "target"]], np.random.default_rng(0)
    order, ids = rng.permutation(len(frame)), rng.permutation(nodes)
    for start in range(0, len(frame), FILE_ROWS):
        rows = frame.take(order[start : start + FILE_ROWS]).apply(ids.take, raw=True)
        rows.to_parquet(folder / f"{start:012}.parquet", index=False)
    return len(frame)


def grid(side: int) -> Any:
    path = sp.diags_array([np.ones(side - 1)] * 2, offsets=[1, -1])
    return sp.kronsum(path, path, format="csr")


def nearest_neighbors(points: Any, k: int) -> Any:
    """The distance from each point to its k nearest, and back."""
    distance, nearest = (found[:, 1:].ravel() for found in KDTree(points).query(points, k + 1, workers=-1))
    arcs = sp.csr_array((distance, nearest, np.arange(0, len(nearest) + 1, k)), shape=(len(points),) * 2)
    return arcs.maximum(arcs.T)


def roads(side: int) -> Any:
    """The lengths of a street grid that lacks a fifth of its streets, so that a crossing has 3.2 as in a real city."""
    rng, streets = np.random.default_rng(0), sp.triu(grid(side), format="csr")
    streets.data = rng.lognormal(0, 0.5, streets.nnz) * (rng.random(streets.nnz) < 0.8)
    return streets + streets.T


def wheel(spokes: int) -> Any:
    rim = np.arange(1, spokes + 1)
    return gpucn.Graph(np.column_stack([np.r_[0 * rim, rim], np.r_[rim, np.roll(rim, 1)]])).to_scipy()


def gaussian_kernel(points: int) -> Any:
    """The similarity of every pair of points in five Gaussian blobs, as a dense array."""
    rng = np.random.default_rng(0)
    places = rng.normal(size=(points, 4)) + 2 * rng.normal(size=(5, 4))[rng.integers(0, 5, points)]
    return squareform(np.exp(-pdist(places, "sqeuclidean") / 4))


def ratings(liking: Any = 1) -> Any:
    """A 0/1 matrix of users by films, in which the activity of both is log-normal. `liking` scales each cell's rate."""
    rng = np.random.default_rng(0)
    activity, popularity = (rng.lognormal(0, spread, size) for spread, size in ((1, USERS), (1.3, FILMS)))
    waits = rng.exponential(size=(USERS, FILMS)) / np.outer(activity, popularity) / liking
    return sp.csr_array(waits < np.partition(waits.ravel(), RATINGS)[RATINGS], dtype=np.float64)


def _chain(block: Any, copies: int, links: int) -> Any:
    """Copies of a graph in a row, each joined to the next by disjoint edges."""
    size = len(block)
    chain = sp.block_diag([sp.csr_array(block)] * copies, format="lil")
    for first, second in pairwise(range(0, copies * size, size)):
        for link in range(links):
            chain[first + size - 1 - link, second + link] = chain[second + link, first + size - 1 - link] = 1
    return chain


def _clique(n: int) -> Any:
    return 1 - np.eye(n)


def _biclique(side: int) -> Any:
    return np.kron(_clique(2), np.ones((side, side)))


def _two_mode(block: Any) -> Any:
    """The graph whose sides are the rows and the columns."""
    block = sp.csr_array(block)
    return sp.block_array([[None, block], [block.T, None]], format="csr")


def _digits_kernel(rows: Any, columns: Any) -> Any:
    """The Gaussian similarity, at a width of 10, of some of the 1,797 digits to some others."""
    from sklearn.datasets import load_digits

    pixels = load_digits().data
    return np.exp(-cdist(pixels[rows], pixels[columns], "sqeuclidean") / (2 * 10**2))


def _digits_to_landmarks() -> Any:
    return _two_mode(_digits_kernel(slice(None), np.random.default_rng(0).choice(1797, 200, replace=False)))


def _nearest_of_others() -> Any:
    """2,000 normal points of the plane, each with its 50 nearest of 2,000 others. The width is the median distance."""
    points, others = np.random.default_rng(0).normal(size=(2, 2000, 2))
    distance, nearest = KDTree(others).query(points, 50)
    weights = np.exp(-((distance / np.median(distance)) ** 2) / 2)
    return _two_mode(sp.csr_array((weights.ravel(), nearest.ravel(), np.arange(0, 100_001, 50)), shape=(2000, 2000)))


def _random_two_mode_block() -> Any:
    """1,000 nodes of mean degree 30, without a triangle."""
    return _two_mode(1.0 * (np.random.default_rng(0).random((500, 500)) < 0.06)).toarray()


def web(pages: int, templates: int) -> Any:
    """Pages that take most links from templates, as in a wiki, so the hubs of a template share most neighbours.

    The k-th template is used by a share 0.3/k of the pages. Each page also has two links to pages at random.
    """
    rng = np.random.default_rng(0)
    links = [np.column_stack([np.arange(pages).repeat(2), rng.integers(0, pages, 2 * pages)])]
    for k in range(1, templates + 1):
        hubs = rng.choice(pages, rng.integers(4, 16), replace=False)
        users = np.r_[hubs, rng.choice(pages, round(0.3 * pages / k), replace=False)]
        pairs = np.column_stack([users.repeat(len(hubs)), np.tile(hubs, len(users))])
        links.append(pairs[rng.random(len(pairs)) < 0.9])
    return gpucn.Graph(np.concatenate(links), merge="max", directed=False).to_scipy()


def _ask_ubuntu() -> Any:
    return gpucn.Graph(
        gpucn.read_hypergraph(gpucn.datasets.path("ask-ubuntu")).expand().to_frame()
    ).to_scipy()  # no isolated nodes


_BUILT: dict[str, Callable[[], Any]] = {
    "R-MAT 17": lambda: gpucn.generators.rmat(17, rng=0).to_scipy(),
    "wheel 100,000": lambda: wheel(10**5),
    "wheel 1,000,000": lambda: wheel(10**6),
    "grid 200": lambda: grid(200),
    "GIRG": lambda: gpucn.generators.girg(5000, rng=0).to_scipy(),
    "ask-ubuntu": _ask_ubuntu,
    "clique-chain": lambda: _chain(_clique(150), 8, 3),
    "biclique-chain": lambda: _chain(_biclique(100), 8, 3),
    "small-bicliques": lambda: _chain(_biclique(20), 40, 2),
    "barbell": lambda: _chain(_clique(200), 2, 1),
    "geometric": lambda: squareform(pdist(np.random.default_rng(0).random((2500, 2))) < 0.124) * 1.0,
    "weak-cliques": lambda: np.maximum(np.kron(np.eye(8), np.ones((50, 50))), 1e-8) * _clique(400),
    "digits-10": lambda: _digits_kernel(slice(600), slice(600)) * _clique(600),
    "digits-two-mode": _digits_to_landmarks,
    "nearest-two-mode": _nearest_of_others,
    "two-mode-chain": lambda: _chain(_random_two_mode_block(), 20, 6),
    "web 2,300": lambda: web(2300, 40),
    "web 5,000": lambda: web(5000, 60),
    "web 12,000": lambda: web(12_000, 100),
}
