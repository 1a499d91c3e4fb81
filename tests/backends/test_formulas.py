"""Compiled formulas and regrouping, on each device, against plain NumPy."""

import pickle
from typing import NamedTuple

import numpy as np
import pytest

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import (
    add_at,
    bits,
    clip,
    exp,
    float64,
    int64,
    log,
    maximum,
    minimum,
    sqrt,
    take,
    uint64,
    where,
    while_loop,
)
from gpucn.backends.fusion.operators import OPERATORS
from gpucn.core import backend_for, move, to_host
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
    add_at(u, w * gain)
    add_at(v, u > v)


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
    groups = backend_for(device).regroup(move(u, device), 49, move(v, device), None, move(w, device))
    found = [(to_host(a).tolist(), b, to_host(c).tolist()) for a, b, c in groups]
    assert found == [(v[u == label].tolist(), None, w[u == label].tolist()) for label in range(49)]


# An expression for each operator of the table, over the integers i and j and the floats x and y.
EXPRESSIONS = {
    "add": lambda i, j, x, y: (i + j, 2 + x),
    "sub": lambda i, j, x, y: (3 - i, x - j),
    "mul": lambda i, j, x, y: (i * j, (x > y) * x),
    "truediv": lambda i, j, x, y: (i / j, 1 / y),
    "pow": lambda i, j, x, y: (i**2, x**2, y**-1.5, 2**x),
    "neg": lambda i, j, x, y: (-i, -x),
    "abs": lambda i, j, x, y: (abs(i), abs(x)),
    "and": lambda i, j, x, y: (i & 6, (i < 0) & (x > 0)),
    "or": lambda i, j, x, y: (8 | i, (i < 0) | (x > 0)),
    "xor": lambda i, j, x, y: (i ^ j, ~i, ~(x > 0)),
    "lshift": lambda i, j, x, y: (int64(j) << 40, 1 << j),
    "rshift": lambda i, j, x, y: (i >> 1, uint64(i) >> np.uint64(60)),
    "lt": lambda i, j, x, y: (i < j, x < np.inf),
    "le": lambda i, j, x, y: (i <= j,),
    "gt": lambda i, j, x, y: (i > j,),
    "ge": lambda i, j, x, y: (i >= j,),
    "eq": lambda i, j, x, y: (i == j,),
    "ne": lambda i, j, x, y: (i != j,),
    "where": lambda i, j, x, y: (where(i < j, x, 1), where(x > 0, i, j)),
    "maximum": lambda i, j, x, y: (maximum(i, j), maximum(0.5, x)),
    "minimum": lambda i, j, x, y: (minimum(i, j), clip(x, -0.5, 0.5)),
    "sqrt": lambda i, j, x, y: (sqrt(j), sqrt(y)),
    "log": lambda i, j, x, y: (log(y),),
    "exp": lambda i, j, x, y: (exp(x),),
    "bits": lambda i, j, x, y: (bits(x) >> 20,),
    "int64": lambda i, j, x, y: (int64(10 * x),),
    "uint64": lambda i, j, x, y: (uint64(j),),
    "float64": lambda i, j, x, y: (float64(i),),
}


def every_operator(i, j, x, y, /):
    return tuple(value for expression in EXPRESSIONS.values() for value in expression(i, j, x, y))


def operands():
    rng = np.random.default_rng(0)
    return rng.integers(-9, 9, 200, np.int32), rng.integers(1, 9, 200, np.int32), rng.normal(size=200), rng.random(200)


def test_each_operator_of_the_table_equals_numpy(device):
    assert EXPRESSIONS.keys() == OPERATORS.keys()
    wanted = [(name, value) for name, expression in EXPRESSIONS.items() for value in expression(*operands())]
    compiled = formula(*["float64"] * len(wanted))(every_operator)
    found = compiled(*(move(column, device) for column in operands()))
    for got, (name, exact) in zip(found, wanted, strict=True):
        assert to_host(got) == pytest.approx(exact.astype(float), rel=1e-14, abs=0), name


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, /: x if x > 0 else 0, "cannot branch"),
        (lambda x, /: x << 1, "takes no float64"),
        (lambda x, /: x // 2, "unsupported operand"),
    ],
)
def test_both_devices_refuse_the_same(device, function, message):
    with pytest.raises(TypeError, match=message):
        formula("float64")(function)(move(np.ones(3), device))


class Settings(NamedTuple):
    unused: float
    gain: int


@pytest.mark.parametrize("length", [1, 3])
def test_columns_of_different_lengths_are_refused(length, device):
    u, v, w = (move(np.zeros(size, "int32"), device) for size in (2, 2, length))
    with pytest.raises(ValueError, match=f"in flows, the column w has {length} items, and u has 2"):
        flows(3, u, v, w, 1)


@scatter
def collatz_visits(start, /):
    def step(x, other):
        add_at(minimum(x, 9), 1)
        return where(x & 1 == 0, x >> 1, 3 * x + 1), x

    add_at(0, while_loop(lambda x, _: x != 1, step, start, 0)[1])


def test_a_loop_with_integer_sums(device):
    wanted = np.zeros(10, int)
    for x in range(2, 300):
        while x != 1:
            wanted[min(x, 9)] += 1
            x = 3 * x + 1 if x % 2 else x // 2
        wanted[0] += 2  # the value before 1
    found = to_host(collatz_visits(10, move(np.arange(1, 300), device)))
    assert (found.dtype, found.tolist()) == (np.int64, wanted.tolist())


def test_a_formula_travels_by_name():
    assert pickle.loads(pickle.dumps(flows)) is flows
