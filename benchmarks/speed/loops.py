"""The calls that a training loop repeats: features of a batch of pairs, and a fresh sample of the edges."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, quietly, race

BATCH, BATCHES = 1024, 50
OVERLAPS: Any = ["cn", "jaccard", "adamic_adar"]
KEEP = 0.2


def milliseconds_a_batch(batches: list[Any], *jobs: Callable[[Any], Any]) -> list[float]:
    def loop(job: Callable[[Any], Any], _: object) -> None:
        for batch in batches:
            job(batch)

    return [1e3 * seconds / len(batches) for seconds in race(*((tuple, partial(loop, job)) for job in jobs))]


def scipy_rows(matrix: Any, pairs: Any) -> Any:
    return matrix[pairs[:, 0]].multiply(matrix[pairs[:, 1]]).sum(axis=1)


def batches_of_pairs() -> Report:
    columns = "Edges", "Pairs", "gpucn, ms", "With leave_out=False, ms", "SciPy's cn alone, ms", "Times as fast"
    report = Report(f"Three overlap features of {BATCH:,} pairs, on a built graph", *columns)
    rng, seconds, ratios = np.random.default_rng(0), {}, {}
    for nodes in (17_500, 175_000):
        matrix = gpucn.generators.girg(nodes, rng=0).to_scipy()
        graph = gpucn.Graph(matrix)
        edges = graph.to_frame()[["source", "target"]].to_numpy()
        for kind in ("random", "edges"):
            shape = BATCHES, BATCH
            pairs = (
                rng.integers(nodes, size=(*shape, 2))
                if kind == "random"
                else edges[rng.integers(len(edges), size=shape)]
            )
            features = partial(gpucn.link_features, graph, metrics=OVERLAPS)
            assert (features(pairs[0])["cn"] == scipy_rows(matrix, pairs[0])).all()
            ours, left_out, theirs = milliseconds_a_batch(
                list(pairs), features, partial(features, leave_out=False), partial(scipy_rows, matrix)
            )
            ratios[kind] = theirs / ours
            report.row(graph.n_edges, kind, ours, left_out, theirs, theirs / ours)
        (seconds[nodes],) = milliseconds_a_batch([edges[-1:]] * BATCHES, features)
    for kind, ratio in ratios.items():
        report.figure(f"Times as fast as SciPy, for {kind} pairs of the large graph", ratio)
    report.figure("Growth of the time for one pair, for 10 times the edges", seconds[175_000] / seconds[17_500])
    return report


def beside_hubs() -> Report:
    report = Report("The default features on K(2, n)", "Pairs", "n = 20,000, ms", "n = 200,000, ms", "Growth")
    growths = []
    for kind in ("1,024 random", "1,024 edges", "n random", "all edges"):
        entrants = []
        for n in (20_000, 200_000):
            rng = np.random.default_rng(0)
            edges = np.stack([np.arange(n).repeat(2), np.tile([n, n + 1], n)], axis=1)
            pairs = edges if "edges" in kind else rng.integers(n + 2, size=(n, 2))
            pairs = rng.permutation(pairs)[: BATCH if "1,024" in kind else None]
            entrants.append((partial(gpucn.Graph, edges), partial(gpucn.link_features, pairs=pairs)))
        small, large = race(*entrants)
        growths.append(large / small)
        report.row(kind, 1e3 * small, 1e3 * large, large / small)
    report.figure("The worst growth, for 10 times the edges", max(growths))
    return report


def fresh_samples() -> Report:
    from torch_geometric.utils import dropout_edge

    from gpucn.integrations.pyg import Sparsify

    graph = gpucn.Graph(graphs.load("Cornell5"))
    data, scores = graph.to_pyg(), gpucn.sampling_scores(graph, score="cuts")["score"].to_numpy()
    jobs = {
        "`dropout_edge`": lambda _: dropout_edge(data.edge_index, 1 - KEEP),
        "`dropout_edge(force_undirected=True)`": lambda _: dropout_edge(data.edge_index, 1 - KEEP, True),
        '`sample_edges(graph, score=scores, scheme="coins").to_pyg()`': (
            lambda _: gpucn.sample_edges(graph, keep=KEEP, score=scores, scheme="coins").to_pyg()
        ),
        "`sparsify(graph, score=scores).to_pyg()`": lambda _: gpucn.sparsify(graph, keep=KEEP, score=scores).to_pyg(),
        "`Sparsify()(data)`": lambda _: Sparsify(keep=KEEP)(data),
    }
    report = Report(f"A fresh {KEEP:.0%} of Cornell5, as tensors", "Call", "ms", "Times `dropout_edge`")
    times = milliseconds_a_batch([None] * 5, *jobs.values())
    for name, ms in zip(jobs, times):
        report.row(name, ms, ms / times[0])
    report.figure("Coins from cached scores, over dropout_edge", times[2] / times[0])
    return report


def main() -> list[Report]:
    return [batches_of_pairs(), beside_hubs(), fresh_samples()]


if __name__ == "__main__":
    quietly(main)
