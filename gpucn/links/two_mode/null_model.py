"""The chances of the stochastic degree sequence model, on the host.

The cell (i, k) of a two-mode matrix is 1 with the chance logistic(α_i + β_k), where α and β make each row and column
add up to its degree. Nodes of one degree have one α or β, so all work is on classes of degree.
"""

from itertools import pairwise

import numpy as np
from scipy.special import expit

from gpucn.base.errors import ConvergenceWarning, warn
from gpucn.core import Array, Floats, Int64s

MOST_STEPS = 500
SETTLED = 1e-7  # a step of Newton's method this short leaves an error of about its square
MOST_COLUMN_CLASSES = 64  # more are merged
BIN_WIDTH = 0.35  # of the β that are merged. That changes a p-value of 1e-12 by under 1%.


def cell_chances(row_degree: Int64s, rows: Int64s, column_degree: Int64s, columns: Int64s) -> tuple[Floats, Int64s]:
    """The chance of a cell by class of row and of column, and the size of each class of columns.

    Each side comes as its distinct degrees, rising, and the number of nodes that have each.
    """
    chances, sizes = [np.zeros((len(rows), 0))], [np.zeros(0, np.int64)]
    rows_above = np.cumsum(rows[::-1])[::-1] - rows  # of a higher degree
    limits = _tight_limits(row_degree, rows, column_degree, columns)
    for limit in limits[np.isin(limits, column_degree)]:  # these columns are fixed
        chances.append((rows_above < limit)[:, None] * 1.0)
        sizes.append(columns[column_degree == limit])
    for low, high in pairwise(limits):
        if not (is_free := (low < column_degree) & (column_degree < high)).any():
            continue
        in_block = (low <= rows_above) & (rows_above < high)
        left = row_degree[in_block] - columns[column_degree >= high].sum()
        alpha, beta = _fitted(left, rows[in_block], column_degree[is_free] - low, columns[is_free])
        beta, size = _merged(beta, columns[is_free])
        chance = np.repeat((rows_above < low)[:, None] * 1.0, len(beta), axis=1)
        chance[in_block] = expit(alpha[:, None] + beta)
        chances.append(chance)
        sizes.append(size)
    return np.hstack(chances), np.concatenate(sizes)


def _tight_limits(row_degree: Int64s, rows: Int64s, column_degree: Int64s, columns: Int64s) -> Int64s:
    """Each k at which the k fullest rows hold all that the columns can give them: Σ min(degree, k).

    In every matrix with these degrees, a column of degree k or more is then full in those rows, and one of k or less is
    empty in the others. So these k cut the matrix into blocks with finite α and β. Full and empty rows are such cases.
    """
    k, held = (np.r_[0, np.cumsum(values[::-1])] for values in (rows, rows * row_degree))
    return k[held == np.minimum(column_degree, k[:, None]) @ columns]


def _fitted(row_degree: Array, rows: Array, column_degree: Array, columns: Array) -> tuple[Floats, Floats]:
    """α and β by Newton's method on the likelihood."""
    density = row_degree @ rows / rows.sum() / columns.sum()
    alpha = _logit(row_degree / columns.sum())
    beta = _logit(column_degree / rows.sum()) - _logit(density)
    for _ in range(MOST_STEPS):
        chance = expit(alpha[:, None] + beta)
        row_gap, column_gap = rows * (row_degree - chance @ columns), columns * (column_degree - rows @ chance)
        variance = chance * (1 - chance) * rows[:, None] * columns
        # Eliminate β. What is left is singular, since α and β may shift against each other, so the first α stays.
        shares = variance / variance.sum(axis=0)
        system = np.diag(variance.sum(axis=1)) - shares @ variance.T
        row_step = np.r_[0, np.linalg.solve(system[1:, 1:], (row_gap - shares @ column_gap)[1:])]
        column_step = (column_gap - row_step @ variance) / variance.sum(axis=0)
        longest = max(row_step.max() + column_step.max(), -row_step.min() - column_step.min())
        damping = np.log1p(longest) / longest if longest > 0 else 1  # with it every step raises the likelihood
        alpha, beta = alpha + damping * row_step, beta + damping * column_step
        if longest < SETTLED:
            return alpha, beta
    warn("the null model did not converge, so the p-values may be off", ConvergenceWarning)
    return alpha, beta


def _logit(share: Array) -> Floats:
    return np.log(share / (1 - share))


def _merged(beta: Floats, columns: Int64s) -> tuple[Floats, Int64s]:
    """Fewer classes: two for each bin of β, with its mean and variance, and its skew as far as whole sizes allow."""
    if len(beta) <= MOST_COLUMN_CLASSES:
        return beta, columns
    values: list[float] = []
    sizes: list[int] = []
    bins = np.floor(beta / BIN_WIDTH)
    for number in np.unique(bins):
        own, weights = beta[bins == number], columns[bins == number]
        total, mean = int(weights.sum()), np.average(own, weights=weights)
        variance, third = (np.average((own - mean) ** power, weights=weights) for power in (2, 3))
        if len(own) <= 2 or not variance:
            values += own.tolist()
            sizes += weights.tolist()
            continue
        skew = third / variance**1.5
        upper = min(max(round(total * (1 - skew / np.hypot(2, skew)) / 2), 1), total - 1)
        lower = total - upper
        values += [mean - np.sqrt(variance * upper / lower), mean + np.sqrt(variance * lower / upper)]
        sizes += [lower, upper]
    return np.array(values), np.array(sizes, np.int64)
