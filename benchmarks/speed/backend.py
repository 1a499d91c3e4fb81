"""NetworkX's functions through the backend and on their own. Every timed call converts the graph anew."""

from functools import partial
from itertools import islice
from typing import Any

import networkx as nx

from benchmarks import graphs
from benchmarks.report import Report, quietly, race

PAIRS = 100_000


def jaccard(graph: Any, backend: str) -> list[Any]:
    return list(nx.jaccard_coefficient(graph, list(islice(graph.edges, PAIRS)), backend=backend))


def answer(function: Any, backend: str, answers: dict[str, Any], graph: Any) -> None:
    answers[backend] = function(graph, backend=backend)


def main() -> list[Report]:
    report = Report("The NetworkX backend on Cornell5", "Function", "gpucn, s", "NetworkX, s", "Times as fast")
    graph = nx.from_scipy_sparse_array(graphs.load("Cornell5"))
    cases = {"triangles": nx.triangles, "clustering": nx.clustering, f"jaccard_coefficient, {PAIRS:,} pairs": jaccard}
    ratios = {}
    with nx.config(cache_converted_graphs=False):
        for name, function in cases.items():
            answers: dict[str, Any] = {}
            entrants = [(lambda: graph, partial(answer, function, by, answers)) for by in ("gpucn", "networkx")]
            ours, theirs = race(*entrants, repeats=3)
            if answers["gpucn"] != answers["networkx"]:
                raise ArithmeticError(f"the backend and NetworkX disagree on {name}")
            ratios[name] = theirs / ours
            report.row(name, ours, theirs, ratios[name])
    for name in ("triangles", "clustering"):
        report.figure(f"Ratio for {name}", ratios[name])
    return [report]


if __name__ == "__main__":
    quietly(main)
