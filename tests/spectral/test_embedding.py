"""The eigensolver and `spectral_embedding`, against dense algebra and closed forms."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.linalg
import scipy.sparse as sp

import gpucn
from gpucn.spectral.eigenvalues import low_eigenvalues, lowest_eigenpairs
from tests.coarsening.test_coarsen import path, spread
from tests.commands import run
from tests.helpers import block_diag, clique, dense_laplacian, grid, labels, random_matrix

GRAPHS = {
    "small": lambda: random_matrix(np.random.default_rng(0), 60, 0.2, np.random.default_rng(1).random),
    "random": lambda: random_matrix(np.random.default_rng(0), 450, 0.03),
    "strip": lambda: grid(3, 150),
    "spread": lambda: spread(grid(21, 21), 8),
    "caves": lambda: nx.to_scipy_sparse_array(nx.connected_caveman_graph(23, 20)),
}


def exact(matrix, mass):
    return scipy.linalg.eigvalsh(dense_laplacian(matrix), np.diag(mass))[max(labels(matrix)) + 1 :]


def vectors_of(frame):
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    return frame.drop(columns="node").to_numpy()


@pytest.mark.parametrize(("name", "k"), [*((name, 5) for name in GRAPHS), ("random", 20), ("strip", 20)])
def test_the_columns_are_the_lowest_eigenvectors(name, k, device):
    matrix = GRAPHS[name]()
    strength = np.diag(dense_laplacian(matrix))
    frame = gpucn.spectral_embedding(matrix, k, rng=0)
    x, values = vectors_of(frame), frame.attrs["eigenvalues"]
    assert list(frame.columns) == ["node", *range(k)]
    assert values == pytest.approx(exact(matrix, strength)[:k], rel=0.01)
    assert x.T @ (x * strength[:, None]) / strength.sum() == pytest.approx(np.eye(k), abs=1e-6)
    assert np.diag(x.T @ dense_laplacian(matrix) @ x) / strength.sum() == pytest.approx(values, rel=1e-5)
    assert abs(strength @ x).max() < 1e-8 * strength.sum()
    assert (x.max(axis=0) >= -x.min(axis=0)).all()


@pytest.mark.parametrize("seed", range(6))
def test_other_masses_and_a_close_tolerance(seed):
    """With unit masses, the lowest modes hide in light corners. With many steps, rounding could make a false one."""
    rng = np.random.default_rng(seed)
    matrix = GRAPHS["caves"]() if seed == 0 else spread(random_matrix(rng, 600, 0.008), 4, seed)
    is_linked = np.diag(dense_laplacian(matrix)) > 0
    matrix, k = sp.csr_array(matrix)[is_linked][:, is_linked], (40, 2, 16)[seed % 3]
    found = lowest_eigenpairs(gpucn.Graph(matrix)._edges, np.ones(matrix.shape[0]), k, 1e-5, seed).values
    assert found == pytest.approx(exact(matrix, np.ones(matrix.shape[0]))[:k], rel=1e-5)


def test_a_long_path_has_its_closed_form_on_any_number_of_threads():
    found = []
    for threads in (1, 3):
        with gpucn.options(threads=threads):
            found.append(gpucn.spectral_embedding(path(40_000), 3, rng=0))
    assert found[0].equals(found[1])
    assert found[0].attrs["eigenvalues"] == pytest.approx(1 - np.cos(np.pi * np.arange(1, 4) / 39_999), rel=0.01)
    assert abs(found[0][0]).to_numpy() == pytest.approx(2**0.5 * abs(np.cos(np.linspace(0, np.pi, 40_000))), abs=0.02)


def ring_of_cliques(count, size, tie):
    matrix = sp.lil_array(block_diag([clique(size)] * count))
    for first in range(count):
        matrix[first * size, (first + 1) % count * size + 1] = tie
    return sp.csr_array(matrix.maximum(matrix.T))


@pytest.mark.parametrize(("count", "size"), [(20, 5), (5, 90), (100, 5)])
def test_very_weak_ties_get_their_value_or_are_unknown(count, size):
    """To first order, the low eigenvalues are those of a ring whose nodes have the cliques' masses."""
    ring = np.sort(2 - 2 * np.cos(2 * np.pi * np.arange(1, count) / count))[:16] / (size * (size - 1))
    graph = ring_of_cliques(count, size, 1e-15)
    assert low_eigenvalues(gpucn.Graph(graph)._edges)[: len(ring)] == pytest.approx(1e-15 * ring, rel=1e-3, abs=0)
    if count > 16:
        table = gpucn.compare(graph, ring_of_cliques(count, size, 1e-14), rng=0)
        assert table.loc["low_eigenvalues", "small"] == pytest.approx(9, rel=0.01)
        mass = 1.0 + np.arange(count * size) % size
        coarse = gpucn.coarsen(graph, groups=np.arange(count * size) // size, mass=mass, reweight=False)
        assert coarse.error() == pytest.approx(0, abs=1e-3)
    with pytest.warns(gpucn.ConvergenceWarning, match="unknown, since the weights span"):
        assert np.isnan(gpucn.coarsen(ring_of_cliques(count, size, 1e-30), keep=0.5, rng=0).error())


def test_large_components_are_set_apart_and_small_ones_lie_at_the_origin():
    matrix = block_diag([clique(100), path(200), clique(2), np.zeros((1, 1)), clique(50)], "csr")
    frame = gpucn.spectral_embedding(matrix, 4, rng=0)
    x, strength, component = vectors_of(frame), matrix.sum(axis=1), np.array(labels(matrix))
    assert frame.attrs["eigenvalues"] == pytest.approx([0, 0, *exact(path(200), path(200).sum(axis=1))[:2]])
    assert x.T @ (x * strength[:, None]) / strength.sum() == pytest.approx(np.eye(4), abs=1e-9)
    assert [len(set(x[component == own, 0])) for own in range(5)] == [1] * 5
    assert len(set(x[:, 0])) == 4
    assert abs(x[300:303]).max() < 1e-9


def test_frames_drawings_the_command_and_bad_input():
    flights = gpucn.datasets.path("flights")
    frame = gpucn.spectral_embedding(flights, 3, rng=0)
    polars = gpucn.spectral_embedding(pl.read_csv(flights), 3, rng=0)
    assert (polars.columns, polars.attrs) == (["node", "0", "1", "2"], frame.attrs)
    result = run("embed", flights, "-k", 3, "--seed", 0)
    assert vectors_of(pd.read_csv(io.StringIO(result.stdout))) == pytest.approx(vectors_of(frame))
    assert f"eigenvalues     {frame.attrs['eigenvalues'][0]:.4g} " in result.stderr
    figure = pytest.importorskip("matplotlib.figure").Figure()
    for pos in (frame[::-1], polars):
        dots = gpucn.plot.draw(flights, pos=pos, ax=figure.add_subplot()).collections[-1].get_offsets()
        assert np.corrcoef(dots[:, 1], frame[1])[0, 1] == pytest.approx(1)
    for graph, k, message in [(clique(4), 4, "only 3 such vectors"), ([], 1, "only 0"), (-clique(4), 1, "negative")]:
        with pytest.raises(gpucn.InputError, match=message):
            gpucn.spectral_embedding(graph, k)
