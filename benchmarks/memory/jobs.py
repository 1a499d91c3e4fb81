"""The memory that each job is checked for before it starts, beside what it then takes."""

import pickle
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, added_memory, in_new_process, quietly
from gpucn.core.footprints import Footprint

HALF: dict[str, Any] = {"keep": 0.5, "rng": 0}
JOBS: dict[str, Callable[..., Any]] = {
    "common_neighbors": gpucn.common_neighbors,
    "triangle_counts": gpucn.triangle_counts,
    "summary": gpucn.summary,
    "sparsify": partial(gpucn.sparsify, **HALF),
    "sparsify, probed": partial(gpucn.sparsify, score="probed", **HALF),
    "sparsify, directed": partial(gpucn.sparsify, directed=True, **HALF),
    "sparsify, signed": partial(gpucn.sparsify, signed=True, **HALF),
    "sample_edges": partial(gpucn.sample_edges, **HALF),
    "sample_edges, coins": partial(gpucn.sample_edges, scheme="coins", **HALF),
    "pair_scores": gpucn.pair_scores,
    "prune": partial(gpucn.prune, k=5),
    "backbone": partial(gpucn.backbone, keep=0.5),
    "backbone, directed": partial(gpucn.backbone, keep=0.5, directed=True, connected=True),
    "coarsen": partial(gpucn.coarsen, keep=0.25, rng=0),
    "top_triangles": gpucn.top_triangles,
}
# These take minutes on the larger graphs, so they get a sixth of the edges, and no dense one.
SLOW_JOBS: dict[str, Callable[..., Any]] = {
    "backbone, truss": partial(gpucn.backbone, keep=0.5, method="truss"),
    "spectral_error": gpucn.spectral_error,
    "sparsify, max_error": partial(gpucn.sparsify, max_error=0.9, rng=0),
    "effective_resistance": partial(gpucn.effective_resistance, epsilon=0.95, delta=0.5, rng=0),
    "compare": gpucn.compare,
}
NEED_A_SMALL_GRAPH = ("spectral_error", "compare")
KINDS = ("GIRG", "Weighted GIRG", "Sparse GIRG", "Gaussian kernel")


def build(kind: str, edges: int) -> gpucn.Graph:
    """A graph of about this many edges. The GIRGs have 23 edges a node, and the sparse one 4."""
    if kind == "Gaussian kernel":
        return gpucn.Graph(graphs.gaussian_kernel(round((2 * edges) ** 0.5)))
    if kind == "Sparse GIRG":
        return gpucn.generators.girg(edges * 10 // 38, scale=0.16, rng=0)
    frame = gpucn.generators.girg(edges // 23, rng=0).to_frame()
    weights = np.random.default_rng(0).lognormal(size=len(frame))
    return gpucn.Graph(frame.assign(weight=weights) if kind == "Weighted GIRG" else frame)


def _as_needed_by(name: str, graph: gpucn.Graph) -> gpucn.Graph:
    """For a directed job half of the edges are turned round, and for a signed one they are negative."""
    if not name.endswith(("directed", "signed")):
        return graph
    table = graph.to_frame()
    half = np.random.default_rng(0).random(len(table)) < 0.5
    if name.endswith("signed"):
        return gpucn.Graph(table.assign(weight=table["weight"] * (-1) ** half), signed=True)
    table.loc[half, ["source", "target"]] = table.loc[half, ["target", "source"]].to_numpy()
    return gpucn.Graph(table, directed=True)


def expected_and_taken(name: str, file: Path) -> tuple[float, float]:
    """In bytes an edge."""
    warnings.simplefilter("ignore", gpucn.InputWarning)
    job, expected = (JOBS | SLOW_JOBS)[name], []

    def record(footprint: Footprint, graph: Any) -> None:
        expected.append(footprint.bytes_for(graph))

    for graph in (build("Weighted GIRG", 10**5), pickle.loads(file.read_bytes())):  # the first loads the libraries
        graph = _as_needed_by(name, graph)
        small = [gpucn.sparsify(graph, **HALF)] if name in NEED_A_SMALL_GRAPH else []
        len(graph._edges.csr)  # a graph that was read has its rows
        with mock.patch.object(Footprint, "check", record):
            taken = added_memory(partial(job, graph, *small))
    return max(expected) / graph.n_edges, taken / graph.n_edges


def main() -> list[Report]:
    report, ratios = Report("Bytes an edge that a job adds: expected, and taken", "Job", *KINDS), []
    with tempfile.TemporaryDirectory() as folder:
        for jobs, edges, kinds in ((JOBS, 6 * 10**6, KINDS), (SLOW_JOBS, 10**6, KINDS[:-1])):
            files = [Path(folder, kind) for kind in kinds]
            for file in files:
                file.write_bytes(pickle.dumps(build(file.name, edges)))
            for name in (name for name in jobs if name in (sys.argv[1:] or jobs)):
                pairs = [in_new_process(expected_and_taken, name, file) for file in files]
                report.row(name, *(f"{expected:.0f}, {taken:.0f}" for expected, taken in pairs))
                ratios += [expected / taken for expected, taken in pairs]
    report.figure("Least expected over taken", min(ratios))
    report.figure("Largest expected over taken", max(ratios))
    return [report]


if __name__ == "__main__":
    quietly(main)
