"""The memory that each job is checked for before it starts, beside what it then takes."""

import sys
import warnings
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

import gpucn
from benchmarks import graphs
from benchmarks.jobs import JOBS, THIN, Prepare, alone
from benchmarks.report import Report, added_memory, in_new_process, memory_status, quietly, settled_memory
from gpucn.core import memory

VARIANTS: dict[str, Prepare] = {
    "sparsify, directed": alone(gpucn.sparsify, directed=True, keep=0.7, rng=0),
    "sparsify, signed": alone(gpucn.sparsify, signed=True, **THIN),
    "sparsify, max_error": alone(gpucn.sparsify, max_error=0.9, rng=0),
    "backbone, directed": alone(gpucn.backbone, keep=0.7, directed=True, connected=True),
}
KINDS = ("Social", "Weighted social", "Grid", "Star")
EDGES = 3 * 10**6  # a third of them for the slow jobs
SLOW = {"spectral_error", "effective_resistance", "spectral_embedding", "compare", "kron_reduce", "sparsify, max_error"}
OF_ALL_PATHS = {"predict_links", "all_pairs"}  # a star has 10¹² of them, and the result can outgrow the graph
OF_ARCS = {"sparsify, directed", "backbone, directed"}  # a star needs all of its arcs


def build(kind: str, edges: int) -> gpucn.Graph:
    """A graph of about this many edges. The social ones are GIRGs, with 23 edges a node."""
    if kind == "Grid":
        return gpucn.Graph(graphs.grid(round((edges / 2) ** 0.5)))
    if kind == "Star":
        return gpucn.Graph(pd.DataFrame({"source": 0, "target": np.arange(1, edges + 1)}))
    frame = gpucn.generators.girg(edges // 23, rng=0).to_frame()
    weights = np.random.default_rng(0).lognormal(size=len(frame))
    return gpucn.Graph(frame.assign(weight=weights) if kind == "Weighted social" else frame)


def _as_needed_by(name: str, graph: gpucn.Graph) -> gpucn.Graph:
    """For a directed job half of the edges go both ways, and for a signed one they are negative."""
    if not name.endswith(("directed", "signed")):
        return graph
    table = graph.to_frame()
    half = np.random.default_rng(0).random(len(table)) < 0.5
    if name.endswith("signed"):
        return gpucn.Graph(table.assign(weight=table.get("weight", 1.0) * (-1) ** half), signed=True)
    back = table.rename(columns={"source": "target", "target": "source"})
    return gpucn.Graph(pd.concat([table, back[half]]), directed=True)


def expected_and_taken(name: str, kinds: list[str]) -> list[tuple[float, float]]:
    """In bytes an edge. Each check sees what the job holds by then, so it allows that and what it asks for."""
    warnings.simplefilter("ignore", gpucn.InputWarning)
    found, size = [], EDGES // 3 if name in SLOW else EDGES
    for kind, edges in [("Weighted social", 10**5), *((kind, size) for kind in kinds)]:  # the first loads the kernels
        graph = _as_needed_by(name, build(kind, edges))
        job, allowed = (JOBS | VARIANTS)[name](graph, graph), [0]
        len(graph._edges.csr)  # a graph that was read has its rows
        with mock.patch.object(memory, "has_room", partial(_allow, allowed, settled_memory())):
            taken = added_memory(job)
        if name in OF_ALL_PATHS:  # such a result is checked as it grows
            allowed = [max(allowed) + memory.BYTES_PER_ROW * len(job())]
        found.append((max(allowed) / graph.n_edges, taken / graph.n_edges))
    return found[1:]


def _allow(allowed: list[int], before: int, needed: int) -> bool:
    allowed.append(max(memory_status("VmRSS") - before, 0) + needed)
    return True


def main() -> list[Report]:
    report, ratios = Report("Bytes an edge that a job adds: expected, and taken", "Job", *KINDS), []
    for name in sys.argv[1:] or JOBS | VARIANTS:
        kinds = [kind for kind in KINDS if kind != "Star" or name not in OF_ALL_PATHS | OF_ARCS]
        pairs = in_new_process(expected_and_taken, name, kinds)
        report.row(
            name, *(f"{expected:.0f}, {taken:.0f}" for expected, taken in pairs), *[""] * (len(KINDS) - len(kinds))
        )
        ratios += [expected / taken for expected, taken in pairs if taken > 0]
    report.figure("Least expected over taken", min(ratios))
    report.figure("Largest expected over taken", max(ratios))
    return [report]


if __name__ == "__main__":
    quietly(main)
