"""Compiled formulas and regrouping, on each device, against plain NumPy."""

import pickle

import numpy as np
import pytest

from gpucn.kernels import kernels_for, move, to_host
from gpucn.kernels.formulas import bits, formula, int64, log, maximum, minimum, scatter, sqrt, take, where
from gpucn.sampling.streams import edge_bits, normal, uniform

SIZES = [0, 1, 70_000]  # the last takes several chunks and parts


@formula("float64", "int32", "bool", "uint32", "float32", "int64")
def everything(u, v, w, /, key, values, ones):
    word = edge_bits(key, u, v)
    real = log(uniform(word)) + normal(word) - sqrt(w) / (u + 1) * take(ones, v) + u / (v + 1)
    chosen = where(u < v, take(values, u) - 5, minimum(maximum(v ^ u, 3), 40))
    return real, chosen, u != v, word, -2.5 * w * (u >= v), (bits(1.0 * w + u) >> 40) - (int64(v) << 33 | 7)


@scatter
def flows(u, v, w, /, gain):
    return u, w * gain, v, u > v


def columns(size):
    rng = np.random.default_rng(size)
    return *rng.integers(0, 50, (2, size), np.int32), rng.random(size)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("weighted", [True, False])
def test_a_formula_gives_what_its_function_gives_on_arrays(device, size, weighted):
    (u, v, w), key, values = columns(size), np.uint64(2**64 - 3), np.arange(100, dtype=np.int32)[::2]
    wanted = everything.function(u, v, w if weighted else np.ones(size), key, values, None)
    on_device = [move(array, device) for array in (u, v, w, values)]
    found = everything(*on_device[:2], on_device[2] if weighted else None, key, on_device[3], None)
    for got, exact, dtype in zip(map(to_host, found), wanted, everything.dtypes, strict=True):
        assert got.dtype == dtype
        assert (
            np.allclose(got, exact.astype(dtype), rtol=0, atol=1e-12)
            if dtype == "float64"
            else np.array_equal(got, exact.astype(dtype))
        )


@pytest.mark.parametrize("size", SIZES)
def test_a_scatter_adds_at_both_places(device, size):
    u, v, w = columns(size)
    found = to_host(flows(51, *(move(array, device) for array in (u, v, w)), 3))
    assert found == pytest.approx(np.bincount(u, 3 * w, 51) + np.bincount(v, u > v, 51), rel=1e-12)


@pytest.mark.parametrize("size", SIZES)
def test_regrouping_keeps_the_order_and_drops_the_last_label(device, size):
    u, v, w = columns(size)
    groups = kernels_for(device).regroup(move(u, device), 49, move(v, device), None, move(w, device))
    found = [(to_host(a).tolist(), b, to_host(c).tolist()) for a, b, c in groups]
    assert found == [(v[u == label].tolist(), None, w[u == label].tolist()) for label in range(49)]


def test_a_formula_travels_by_name():
    assert pickle.loads(pickle.dumps(flows)) is flows
