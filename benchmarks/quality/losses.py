"""Where `sparsify` does badly, for the manual."""

from typing import Any

import networkx
import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_mutual_info_score

import gpucn
from benchmarks import graphs
from benchmarks.quality.dense import Exact, leverage_coins
from benchmarks.report import Report, quietly


def top_pagerank(matrix: Any) -> set[int]:
    ranks = networkx.pagerank(networkx.from_scipy_sparse_array(matrix))
    return set(sorted(ranks, key=ranks.__getitem__)[-100:])


def communities(matrix: Any) -> Any:
    label = np.empty(matrix.shape[0], int)
    for number, members in enumerate(
        networkx.community.louvain_communities(networkx.from_scipy_sparse_array(matrix), seed=0)
    ):
        label[list(members)] = number
    return label


def main() -> list[Report]:
    report = Report("Where sparsify loses", "Case", "sparsify", "Beside it")
    facebook = graphs.load("Facebook")
    small, top = gpucn.sparsify(facebook, keep=0.25, rng=0), top_pagerank(facebook)
    kept = [len(top & top_pagerank(matrix)) for matrix in ((small > 0) * 1.0, small)]
    report.row("Facebook at 25%: top 100 PageRank nodes kept without the weights, and with them", *kept)

    errors = [gpucn.spectral_error(facebook, gpucn.sparsify(facebook, keep=0.25, rng=seed)) for seed in range(30)]
    report.row("Facebook at 25%: the largest error of 30 seeds, and the median", max(errors), float(np.median(errors)))

    errors = [gpucn.spectral_error(facebook, gpucn.sparsify(facebook, degree=d, rng=0)) for d in (2.5, 8)]
    report.row("Facebook: the error at mean degree 2.5, and at 8", *errors)

    amherst = graphs.load("Amherst")
    nearest, found = gpucn.prune(amherst, 2), communities(amherst)
    results = gpucn.sparsify(amherst, edges=nearest.nnz // 2, rng=0), nearest
    agreement = [adjusted_mutual_info_score(found, communities(matrix)) for matrix in results]
    report.row(
        f"Amherst at degree {nearest.nnz / len(found):.1f}: agreement of Louvain communities, beside prune", *agreement
    )

    narrow = squareform(np.exp(-pdist(load_digits().data[:600], "sqeuclidean") / (2 * 6**2)))
    exact = Exact(narrow)
    results = (
        gpucn.sparsify(narrow, edges=9000, rng=0),
        leverage_coins(exact.upper, exact.upper.data * exact.resistances(), 9000, 0),
    )
    orders = np.log10(narrow.max() / narrow[narrow > 0].min())
    report.row(
        f"Digits, weights over {orders:.0f} orders, 5%: error beside exact-resistance coins", *map(exact.error, results)
    )
    return [report]


if __name__ == "__main__":
    quietly(main)
