"""The link metrics by dense algebra."""

import numpy as np
import pytest


def dense_scores(rows, metric, others=None, middle_degree=None):
    """The score of each of `rows` with each of `others`. Both hold weights, over the same middle nodes."""
    others = rows if others is None else others
    x, y = (rows > 0) * 1.0, (others > 0) * 1.0
    d = x.sum(0) if middle_degree is None else middle_degree
    t, a, b = x @ y.T, x.sum(1)[:, None], y.sum(1)
    formulas = {
        "cn": lambda: t,
        "jaccard": lambda: t / (a + b - t),
        "sorensen": lambda: 2 * t / (a + b),
        "overlap": lambda: t / np.minimum(a, b),
        "cosine": lambda: t / np.sqrt(a * b),
        "adamic_adar": lambda: x * np.where(d > 1, 1 / np.log(d), 0) @ y.T,
        "resource_allocation": lambda: x / np.maximum(d, 1) @ y.T,
        "weighted_jaccard": lambda: np.minimum(rows[:, None], others).sum(2) / np.maximum(rows[:, None], others).sum(2),
        "three_step": lambda: x @ (x / np.sqrt(np.maximum(np.outer(d, d), 1))) @ x,
        "preferential_attachment": lambda: a * b,
    }
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nan_to_num(formulas[metric]())


def ranked(scores, pairs, k):
    """The best k of the pairs that have a positive score. Ties go by node order."""
    best = sorted((pair for pair in pairs if scores[pair] > 0), key=lambda pair: (-round(scores[pair], 10), pair))
    return [(*pair, scores[pair]) for pair in best[:k]]


def assert_same(found, wanted):
    """For rows of (source, target, score)."""
    assert [row[:2] for row in found] == [row[:2] for row in wanted]
    assert [row[2] for row in found] == pytest.approx([row[2] for row in wanted], rel=1e-11)


def ratings(seed, users=14, films=11):
    """Whole weights, with an isolated node on each side, two equal rows, and a film whose fans see nothing else."""
    rng = np.random.default_rng(seed)
    matrix = (rng.random((users, films)) < 0.3) * rng.integers(1, 4, (users, films)) * 1.0
    matrix[2] = matrix[:, 5] = matrix[-4:] = 0
    matrix[-4:, 0] = [1, 2, 2, 3]
    matrix[7] = matrix[1]
    return matrix


def symmetric(matrix):
    """The adjacency matrix of a two-mode one."""
    users, films = matrix.shape
    return np.block([[np.zeros((users, users)), matrix], [matrix.T, np.zeros((films, films))]])
