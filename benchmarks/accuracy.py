"""The spectral error of `sparsify` beside coins by exact effective resistance, at equal size."""

from statistics import median

import gpucn
from benchmarks import graphs
from benchmarks.dense import Exact
from benchmarks.report import Report, finish, geometric_mean

SEEDS = (0, 1, 2)


def main() -> list[Report]:
    report = Report(
        "Spectral error by dense eigenvalues, median of three seeds",
        *("Graph", "Nodes", "Edges", "Keep", "Common-neighbour draws", "Exact-resistance coins", "sparsify", "Ratio"),
    )
    ratios, misses = [], []
    for name, keep in graphs.ACCURACY_CASES:
        matrix = graphs.load(name)
        exact, m = Exact(matrix), matrix.nnz // 2
        draws = median(exact.error(gpucn.sample_edges(matrix, keep=keep, rng=seed)) for seed in SEEDS)
        coins = median(exact.error(exact.resistance_coins(round(keep * m), seed)) for seed in SEEDS)
        results = [gpucn.sparsify(matrix, keep=keep, rng=seed) for seed in SEEDS]
        errors = [exact.error(small) for small in results]
        misses += [abs(gpucn.spectral_error(matrix, small) / error - 1) for small, error in zip(results, errors)]
        ratios.append(median(errors) / coins)
        report.row(name, matrix.shape[0], m, f"{100 * keep:g}%", draws, coins, median(errors), ratios[-1])
    report.at_most("Largest ratio", max(ratios), 0.8)
    report.at_most("Geometric mean of the ratios", geometric_mean(ratios), 0.6)
    report.at_most("Largest relative miss of spectral_error", max(misses), 0.01)
    return [report]


if __name__ == "__main__":
    finish(main)
