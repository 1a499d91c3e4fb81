"""What crosses between the host and the card: arrays in pieces, and matrices as they are stored."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gpucn
from gpucn.core import memory, move
from tests.helpers import arc_matrix, clique, drops_loops, random_matrix, rows

pytestmark = [pytest.mark.gpu, pytest.mark.usefixtures("gpu")]


@pytest.fixture
def small_pieces(monkeypatch, gpu):
    monkeypatch.setattr("gpucn.backends.cuda.transfer.SMALL", 64)
    monkeypatch.setattr("gpucn.backends.cuda.transfer.PIECE", 256)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("threads", [1, 5])
@pytest.mark.parametrize("dtype", ["bool", "uint8", "int32", "int64", "float32", ">f8"])
def test_an_array_crosses_whole_in_any_number_of_pieces(dtype, threads):
    values = np.random.default_rng(0).integers(0, 100, (3001, 2)).astype(dtype)
    with gpucn.options(threads=threads):
        for array in (values[:, 1], values[::-1, 0], values.ravel()[:256], values.ravel()[:257], values[:0, 0]):
            on_card = move(array, "gpu", array.dtype.name)
            assert np.array_equal(on_card.get(), array)
            assert np.array_equal(move(on_card[::2], "cpu"), array[::2])
            assert move(on_card, "cpu", "float64").tolist() == array.astype("float64").tolist()
            assert move(array, "gpu", "int16").get().tolist() == array.astype("int16").tolist()


def stored(dense, kind, rng):
    """With each entry split in two, and in random order, as far as the format can hold that."""
    row, column = (np.tile(at, 2) for at in dense.nonzero())
    order = rng.permutation(len(row))
    values = dense[row, column] if dense.dtype == bool else dense[row, column] // 2
    entries = sp.coo_array((values[order], (row[order], column[order])), shape=dense.shape)
    if kind.__name__.startswith("coo"):
        return kind(entries)
    major, minor = (entries.row, entries.col)[:: 1 if kind.__name__.startswith("csr") else -1]
    order = np.argsort(major, kind="stable")
    indptr = np.searchsorted(major[order], np.arange(dense.shape[kind.__name__.startswith("csc")] + 1))
    return kind((entries.data[order], minor[order], indptr), shape=dense.shape)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_matrix, sp.coo_array])
@pytest.mark.parametrize("options", [{}, {"directed": True}, {"bipartite": True}], ids=str)
@drops_loops
def test_a_matrix_goes_up_and_comes_back_without_a_pass_by_scipy(kind, options, monkeypatch):
    rng = np.random.default_rng(0)
    for dtype in ("bool", "int8", "float32"):
        dense = ((rng.random((30, 30)) < 0.2) * 2 * rng.integers(1, 60, (30, 30))).astype(dtype)
        dense = dense[:, :21] if "bipartite" in options else dense if options else np.maximum(dense, dense.T)
        wanted = dense if "bipartite" in options else dense * clique(30)
        for matrix in (kind(dense), stored(dense, kind, rng)):
            with monkeypatch.context() as patched:
                for name in ("tocoo", "tocsr", "sum_duplicates") if kind is not sp.csr_array else ("tocoo",):
                    patched.setattr(kind, name, None)
                result = gpucn.sparsify(matrix, keep=1, device="gpu", **options)
            assert (type(result), result.dtype, result.has_canonical_format) == (kind, "float64", True)
            assert np.array_equal(result.toarray(), wanted)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("order", "CF")
def test_a_dense_matrix_is_scanned_on_the_card(order, caplog):
    matrix = np.asarray(arc_matrix(0, 30, 0.3), order=order)
    with caplog.at_level("INFO", "gpucn"):
        for given in (matrix, matrix[:20, :20]):
            result = gpucn.sparsify(given, keep=1, directed=True, device="gpu")
            assert (type(result), np.array_equal(result, given)) == (np.ndarray, True)
    assert "host" not in caplog.text


def test_what_is_wrong_with_a_matrix_is_said_as_on_the_cpu():
    def outcome(matrix, device, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = rows(gpucn.backbone_scores(matrix, "weight", device=device, **options))
            except ValueError as error:
                result = str(error)
        return result, [str(warning.message) for warning in caught]

    def entries(*values):
        return sp.coo_array((values, ([0, 0, 1, 2], [1, 1, 2, 0])), shape=(3, 3))

    outside = sp.csr_array(clique(4))
    outside.indices[-1] = 4
    odd = [entries(1, -1, 2, 3), entries(1, np.inf, 2, 3), entries(1, 1, np.nan, 3), entries(1e308, 1e308, 1, 1)]
    for matrix in (*odd, outside, sp.csr_array(arc_matrix(0, 6, 0.5)), sp.csr_array(clique(3).astype(np.longdouble))):
        for options in ({}, {"distances": True}):
            assert outcome(matrix, "gpu", **options) == outcome(matrix, "cpu", **options)


def test_a_two_mode_frame_is_numbered_on_the_card():
    table = pd.DataFrame(np.random.default_rng(0).integers(5, 40, (300, 2)), columns=["source", "target"])
    found, wanted = (gpucn.project(table, k=3, device=device) for device in ("gpu", "cpu"))
    assert (found.device, found.to_frame().equals(wanted.to_frame())) == ("cpu", True)


def test_blocks_of_a_result_gather_on_the_card_and_keep_their_order(monkeypatch):
    matrix = sp.csr_array(random_matrix(np.random.default_rng(0), 60, 0.2))
    wanted = sp.triu(matrix @ matrix, 1).tocsr().sorted_indices().tocoo()
    monkeypatch.setattr("gpucn.links.blocks.BLOCK_WEDGES", {"gpu": 900})
    monkeypatch.setattr("gpucn.backends.cuda.two_hops.BATCH_ROOM", 150)
    monkeypatch.setattr(memory, "SMALL_NEED", 3000)
    for free in (10**9, 40_000):  # with less, they leave the card several times
        monkeypatch.setattr("gpucn.backends.cuda.available_memory", partial(min, free))
        assert rows(gpucn.all_pairs(matrix, device="gpu")) == list(zip(wanted.row, wanted.col, wanted.data))
    for metric in ("cn", "three_step"):
        links = [gpucn.predict_links(matrix, 4, metric=metric, device=device) for device in ("gpu", "cpu")]
        pd.testing.assert_frame_equal(*links)
