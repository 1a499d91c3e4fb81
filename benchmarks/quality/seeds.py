"""How bad an unlucky seed can be, and the sizes that `max_error` finds."""

from statistics import median

import numpy as np

import gpucn
from benchmarks import graphs
from benchmarks.quality.dense import reference
from benchmarks.report import Report, quietly

# The graph, the share kept, and the seeds.
TAILS = [("Facebook", 0.25, 30), ("Enron", 0.5, 10), ("DBLP", 0.7, 3), ("Gowalla", 0.7, 3), ("GIRG", 0.3, 10)]
SCAN = np.geomspace(0.7, 1, 19)  # budgets 2% apart, as shares of the size that the search found


def tails() -> Report:
    report = Report("The error over seeds", "Graph", "Keep", "Seeds", "Median", "Worst")
    for name, keep, seeds in TAILS:
        graph = gpucn.Graph(graphs.load(name))
        errors = [gpucn.spectral_error(graph, gpucn.sparsify(graph, keep=keep, rng=seed)) for seed in range(seeds)]
        report.row(name, f"{keep:.0%}", seeds, median(errors), max(errors))
    return report


def sizes() -> Report:
    columns = "Graph", "Least in a scan", "Found", "Ratio", "Its error", "Likely size", "Ratio"
    report = Report("sparsify(max_error=0.5, rng=0)", *columns)
    found, errors, likely, per_node = [], [], [], []
    for name in [*dict(graphs.ACCURACY_CASES), "GIRG"]:
        matrix = graphs.load(name)
        graph = gpucn.Graph(matrix)
        small = gpucn.sparsify(graph, max_error=0.5, rng=0)
        budgets = np.rint(SCAN * small.n_edges).astype(int)
        least = next(b for b in budgets if gpucn.spectral_error(graph, gpucn.sparsify(graph, edges=b, rng=0)) <= 0.5)
        guess = gpucn.summary(graph)["likely_edges"]
        found.append(small.n_edges / least)
        errors.append(reference(matrix).error(small.to_scipy()))
        likely.append(guess / least)
        per_node.append(small.n_edges / graph.n_nodes)
        report.row(name, int(least), small.n_edges, found[-1], errors[-1], guess, likely[-1])
    report.promise("Largest error", max(errors), 0.5)
    report.figure("Most edges a node", max(per_node))
    report.figure("Largest size over the least", max(found))
    report.figure("Largest miss of the likely size", max(abs(ratio - 1) for ratio in likely))
    return report


def main() -> list[Report]:
    return [tails(), sizes()]


if __name__ == "__main__":
    quietly(main)
