"""The tests of a projection, against brute force, SciPy's laws and graphs from the null models."""

import io
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.special import expit
from scipy.stats import binom, false_discovery_control, hypergeom

import gpucn
from gpucn.links import blocks
from gpucn.links.two_mode import null_model
from tests.commands import run
from tests.helpers import rows, triples


def p_values(matrix, test, max_p=1, **keywords):
    keywords = {"correction": None} | keywords
    found = gpucn.iter_projection(sp.csr_array(matrix), test=test, max_p=max_p, **keywords)
    return {(u, v): p for block in found for u, v, _, p in rows(block)}


def ratings(seed, users, films, mean, spread=1):
    """A draw from the degree sequence model."""
    rng = np.random.default_rng(seed)
    chance = expit(mean + rng.normal(0, spread, (users, 1)) + rng.normal(0, spread, films))
    return 1.0 * (rng.random(chance.shape) < chance)


def chances(matrix, is_free=None):
    """By scaling the odds of each row and column in turn, with no classes. A cell that is not free keeps its value."""
    is_free = np.ones(matrix.shape, bool) if is_free is None else is_free
    wanted, odds = matrix * is_free, 1.0 * is_free
    for _ in range(20_000):
        for axis in (0, 1):
            sums = (odds / (1 + odds)).sum(axis, keepdims=True)
            odds *= wanted.sum(axis, keepdims=True) / np.maximum(sums, 1e-300)
        if np.allclose((odds / (1 + odds)).sum(0), wanted.sum(0), rtol=1e-11, atol=0):
            return np.where(is_free, odds / (1 + odds), matrix)
    raise AssertionError("the scaling did not converge")


def free_cells(matrix):
    """Those that can take another value in a matrix with the same sums, by a linear program each."""
    n, m = matrix.shape
    sums = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    costs = np.diag(2 * matrix.ravel() - 1)
    moved = [linprog(cost, A_eq=sums, b_eq=sums @ matrix.ravel(), bounds=(0, 1)).x for cost in costs]
    return abs(np.diag(moved) - matrix.ravel()).reshape(n, m) > 1e-6


def coin_by_coin(coins, count):
    law = np.ones(1)
    for chance in coins:
        law = np.convolve(law, [1 - chance, chance])
    return law[count:].sum()


SMALL = {
    **{f"random {seed}": ratings(seed, 6, 8, 0) for seed in range(3)},
    "full and empty": np.pad(np.pad(ratings(3, 4, 6, 0), ((1, 0), (1, 0)), constant_values=1), ((0, 1), (0, 1))),
    "a full row": np.vstack([ratings(4, 5, 8, 0), np.ones(8)]),
    "nested": np.tril(np.ones((6, 6))),
    "a fixed corner": np.block([[np.ones((3, 4)), ratings(5, 3, 4, 0)], [ratings(6, 3, 4, 0), np.zeros((3, 4))]]),
    "all ones": np.ones((3, 4)),
}


@pytest.mark.parametrize("name", SMALL)
def test_sdsm_equals_a_sum_over_every_outcome(name, device):
    matrix = SMALL[name]
    chance, counts = chances(matrix, free_cells(matrix)), matrix @ matrix.T
    outcomes = np.array(list(product([0, 1], repeat=matrix.shape[1])))
    wanted = {}
    for u, v in combinations(range(len(matrix)), 2):
        both = chance[u] * chance[v]
        wanted[u, v] = np.where(outcomes, both, 1 - both).prod(axis=1)[outcomes.sum(axis=1) >= counts[u, v]].sum()
    assert p_values(matrix, "sdsm") == pytest.approx({pair: p for pair, p in wanted.items() if counts[pair]}, rel=1e-7)


@pytest.mark.parametrize(("films", "mean"), [(9, 0), (300, 0), (5000, -4), (5000, 4)])
def test_the_hypergeometric_test_equals_scipys_law(films, mean, device):
    matrix = ratings(0, 20, films, mean)
    matrix[:4, : films // 3], matrix[4], matrix[5] = matrix[0, : films // 3], 1, 0
    counts = (matrix @ matrix.T).astype(int)
    u, v = np.nonzero(np.triu(counts, 1))
    wanted = hypergeom.sf(counts[u, v] - 1, films, counts[u, u], counts[v, v])
    assert p_values(matrix, "hypergeometric") == pytest.approx(dict(zip(zip(u, v), wanted)), rel=1e-8, abs=1e-300)
    assert p_values(matrix.T, "hypergeometric", onto="target").keys() == set(zip(u, v))


@pytest.mark.parametrize(("films", "mean", "spread"), [(1200, -1, 1.5), (1500, -6, 1), (600, 2, 0.7), (250, -1.5, 0.5)])
@pytest.mark.slow
def test_sdsm_is_within_5_percent_of_the_exact_law_in_far_tails(films, mean, spread):
    matrix = ratings(0, 300, films, mean, spread)
    for user in range(1, 60, 2):  # copy more and more of a neighbour's row
        matrix[user, : user * films // 70] = matrix[user - 1, : user * films // 70]
    matrix = matrix[:, matrix.sum(axis=0) < len(matrix)]
    matrix = matrix[matrix.sum(axis=1) < matrix.shape[1]]
    chance, counts, found = chances(matrix), (matrix @ matrix.T).astype(int), p_values(matrix, "sdsm")
    pairs = sorted(found, key=found.get)
    pairs = pairs[:40] + pairs[40 :: len(pairs) // 25]
    wanted = [coin_by_coin(chance[u] * chance[v], counts[u, v]) for u, v in pairs]
    assert min(wanted) < (1e-12 if mean < 0 else 1e-2)
    assert [found[pair] for pair in pairs] == pytest.approx(wanted, rel=0.05, abs=1e-30)


@pytest.mark.slow
def test_merged_classes_of_columns_change_no_p_value_by_one_percent(monkeypatch):
    matrix = ratings(0, 500, 3000, -1, 1.5)
    matrix[1:40:2, :700] = matrix[:40:2, :700]
    assert len(set(matrix.sum(axis=0))) > 5 * null_model.MOST_COLUMN_CLASSES
    merged = p_values(matrix, "sdsm", 0.2)
    monkeypatch.setattr(null_model, "MOST_COLUMN_CLASSES", 10**6)
    wanted = {pair: p for pair, p in p_values(matrix, "sdsm", 0.19).items() if p > 1e-12}
    assert min(wanted.values()) < 1e-9
    assert {pair: merged[pair] for pair in wanted} == pytest.approx(wanted, rel=0.01, abs=0)


@pytest.mark.parametrize("test", ["sdsm", "hypergeometric"])
@pytest.mark.parametrize("mean", [-5, -1])
@pytest.mark.slow
def test_under_the_null_no_more_pairs_pass_than_the_level_allows(test, mean):
    rng, graphs, found = np.random.default_rng(0), 40, []
    for seed in range(graphs):
        matrix = ratings(seed, 60, 300, mean)
        matrix = matrix if test == "sdsm" else rng.permuted(matrix, axis=1)
        found.append([gpucn.project(matrix, test=test, correction=x).n_edges for x in (None, "bonferroni", "fdr")])
    assert 0 < np.mean(found, axis=0)[0] <= 0.05 * 60 * 59 / 2
    # A correction allows a false pair in one graph of twenty.
    assert np.count_nonzero(found, axis=0)[1:].max() <= binom.isf(0.01, graphs, 0.05)


@pytest.mark.parametrize("test", ["sdsm", "hypergeometric"])
@pytest.mark.parametrize("films", [60, 600])
def test_levels_and_corrections_pick_by_the_p_values(test, films, device, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_WEDGES", {"cpu": 1, "gpu": 20_000})
    matrix = ratings(1, 40, films, -2, 0.5)
    matrix[:8, : films // 4] = matrix[8:13, -films // 10 :] = 1
    pairs = list(combinations(range(40), 2))
    found = p_values(matrix, test)
    p = np.array([found.get(pair, 1) for pair in pairs])
    sizes = set()
    for correction, adjusted in {None: p, "bonferroni": p * len(p), "fdr": false_discovery_control(p)}.items():
        wanted = [pair for pair, value in zip(pairs, adjusted) if value <= 0.3]
        assert p_values(matrix, test, 0.3, correction=correction) == {pair: found[pair] for pair in wanted}
        graph = gpucn.project(matrix, test=test, max_p=0.3, correction=correction)
        assert triples(graph) == [(u, v, matrix[u] @ matrix[v]) for u, v in wanted]
        sizes.add(len(wanted))
    assert len(sizes) == 3


@pytest.mark.parametrize("metric", ["cn", "jaccard", "weighted_jaccard"])
def test_min_score_and_k_choose_among_the_pairs_that_pass(metric, device):
    matrix = ratings(2, 25, 50, -1) * np.random.default_rng(0).integers(1, 5, (25, 50))
    p = p_values(matrix, "sdsm", 0.4)
    passing = [edge for edge in triples(gpucn.project(matrix, metric=metric)) if edge[:2] in p]
    least = np.median([score for *_, score in passing])
    options = {"metric": metric, "test": "sdsm", "max_p": 0.4, "correction": None}
    assert triples(gpucn.project(matrix, min_score=least, **options)) == [edge for edge in passing if edge[2] >= least]
    ranked = [sorted((e for e in passing if node in e[:2]), key=lambda e: (-e[2], e[0] + e[1])) for node in range(25)]
    wanted = sorted({edge for own in ranked for edge in own[:2]})
    assert triples(gpucn.project(matrix, k=2, **options)) == wanted
    (block,) = gpucn.iter_projection(matrix, k=2, **options)
    assert rows(block) == [(*edge, p[edge[:2]]) for edge in wanted]


@pytest.mark.parametrize("shape", [(0, 0), (3, 0), (1, 4), (3, 4)])
@pytest.mark.parametrize("test", ["sdsm", "hypergeometric"])
def test_a_matrix_without_pairs_gives_an_empty_frame(shape, test, device):
    (block,) = gpucn.iter_projection(sp.csr_array(np.full(shape, shape[0] == 1)), test=test, correction="fdr")
    assert (list(block.columns), len(block)) == (["source", "target", "weight", "p_value"], 0)


def test_the_senate_shows_its_two_parties(data):
    bills = data / "two-mode/senate108.csv"
    ties = gpucn.project(bills, test="sdsm", correction=None).to_frame()
    assert 845 <= len(ties) <= 850
    party = pd.read_csv(data / "two-mode/senate108-party.csv", index_col=0)["party"]
    assert (ties["source"].map(party) == ties["target"].map(party)).mean() > 0.85  # of all pairs, half
    assert gpucn.project(bills, test="hypergeometric", correction=None).n_edges == 4769


def test_the_command_writes_p_values_and_checks_its_flags_first():
    text = "user,film\na,x\na,y\nb,x\nb,y\nc,w\nc,z\n"
    for more in ((), ("-k", 1)):
        result = run(
            "project", "-", "--test", "hypergeometric", "--max-p", 0.2, "--correction", "none", *more, stdin=text
        )
        assert rows(pd.read_csv(io.StringIO(result.stdout))) == [("a", "b", 2, pytest.approx(1 / 6))]
    for flags, message in [
        (("--test", "fdsm"), "choose from sdsm, hypergeometric"),
        (("--max-p", 0.01), "--max-p needs a test, such as --test sdsm"),
        (("--correction", "bonferroni"), "--correction needs a test"),
        (("--test", "sdsm", "--max-p", 5), "must be a probability"),
        (("--test", "sdsm", "--correction", "holm"), "choose from bonferroni, fdr"),
    ]:
        refused = run("project", "missing.csv", *flags)
        assert (refused.exit_code, message in refused.stderr) == (2, True)


@pytest.mark.parametrize("test", ["sdsm", "hypergeometric"])
def test_by_default_pure_noise_passes_next_to_nothing(test):
    noise = np.random.default_rng(0).random((200, 300)) < 0.1
    assert gpucn.project(noise, test=test).n_edges <= 1 < 100 < gpucn.project(noise, test=test, correction=None).n_edges
