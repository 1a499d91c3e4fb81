"""What a spectral error costs each task: the table of docs/ideas.md."""

from typing import Any

import numpy as np

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, quietly

GRAPHS = ("Facebook", "Amherst", "Cornell5", "squirrel", "yeast", "airports")
ERRORS = (0.1, 0.25, 0.5, 0.75)
PAIRS = 100
TASKS = {  # of the rows of `compare`, and two of our own
    "share": "Edges kept",
    "cuts": "Error of the cuts around communities",
    "low_eigenvalues": "Error of the lowest eigenvalues",
    "resistance": "Error of effective resistances",
    "pagerank": "PageRank's top 100 that stay",
    "communities": "Quality of the communities found",
    "spreading": "Size of an epidemic, over the true one",
    "hop_stretch": "Length of shortest paths, over the true one",
    "clustering": "Clustering, over the true one",
}


def measures(name: str) -> dict[float, dict[str, float]]:
    """For each error, the figure of each task. An error of several things is their median."""
    graph = gpucn.Graph(graphs.load(name))
    smalls = {error: gpucn.sparsify(graph, max_error=error, rng=0) for error in ERRORS}
    table = gpucn.compare(graph, smalls, rng=0)
    pairs = graph.nodes[np.random.default_rng(0).choice(graph.n_nodes, (PAIRS, 2), replace=False)]

    def resistances(of: Any) -> Any:
        return gpucn.effective_resistance(of, pairs, rng=0)["resistance"]

    true = resistances(graph)  # infinite across components, and the median skips those
    return {
        error: table[error].to_dict()
        | {"share": small.n_edges / graph.n_edges, "resistance": (resistances(small) / true - 1).abs().median()}
        for error, small in smalls.items()
    }


def main() -> list[Report]:
    found = list(map(measures, GRAPHS))
    report = Report("The least and the most over the graphs, in percent", "`max_error`", *map(str, ERRORS))
    for task, title in TASKS.items():
        percents = 100 * np.array([[graph[error][task] for graph in found] for error in ERRORS])
        report.row(title, *(f"{row.min():.0f} to {row.max():.0f}" for row in percents))
    return [report]


if __name__ == "__main__":
    quietly(main)
