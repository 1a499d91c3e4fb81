"""Every public job through each way in, on small and large graphs of several shapes.

`python -m benchmarks.speed.interfaces PART...` runs only those parts: `ways`, `jobs`, `networkx` or `files`.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import igraph
import networkx
import numpy as np
import polars
import pyarrow

import gpucn
from benchmarks import graphs
from benchmarks.jobs import JOBS
from benchmarks.report import Report, added_memory, in_new_process, quietly, race

THIN = partial(gpucn.sparsify, keep=0.7, rng=0)
SHAPES: dict[str, Callable[[], Any]] = {
    "flights": lambda: graphs.load("flights"),
    "Facebook": lambda: graphs.load("Facebook"),
    "A grid": lambda: graphs.grid(300),
    "Gowalla": lambda: graphs.load("Gowalla"),
}


def _with_text(frame: Any) -> Any:
    return frame.assign(**{end: "user" + frame[end].astype(str) for end in ("source", "target")})


def _frame(matrix: Any) -> Any:
    return gpucn.Graph(matrix).to_frame().sample(frac=1, random_state=0, ignore_index=True)


def _igraph(matrix: Any) -> Any:
    frame = _frame(matrix)
    return igraph.Graph(matrix.shape[0], frame.iloc[:, :2].to_numpy().tolist(), edge_attrs={"weight": frame["weight"]})


WAYS: dict[str, Callable[[Any], Any]] = {
    "Graph": gpucn.Graph,
    "An array of edges": lambda matrix: _frame(matrix).to_numpy(),
    "pandas": _frame,
    "pandas, text ids": lambda matrix: _with_text(_frame(matrix)),
    "Polars, text ids": lambda matrix: polars.from_pandas(_with_text(_frame(matrix))),
    "Arrow, text ids": lambda matrix: pyarrow.table(_with_text(_frame(matrix))),
    "A list": lambda matrix: list(_frame(matrix).itertuples(index=False, name=None)),
    "NetworkX": networkx.from_scipy_sparse_array,
    "igraph": _igraph,
    "NetworKit": graphs.to_networkit,
}


def _times(work: Callable[[Any], Any], *inputs: Any) -> list[float]:
    return race(*((partial(lambda same: same, given), work) for given in inputs), repeats=2)


def ways() -> Report:
    matrices = [build() for build in SHAPES.values()]
    report = Report("sparsify(keep=0.7), as a multiple of its time from and to a SciPy matrix", "From and to", *SHAPES)
    report.row("A matrix, in ms", *(1000 * seconds for seconds in _times(THIN, *matrices)))
    for name, convert in WAYS.items():
        pairs = (_times(THIN, matrix, convert(matrix)) for matrix in matrices)
        report.row(name, *(other / own for own, other in pairs))
    return report


def jobs() -> Report:
    """A way in costs each job the same to read, so a frame stands for the rest here."""
    report = Report("Milliseconds from a matrix, and from a frame of text ids", "Job", *SHAPES)
    inputs = [(matrix := build(), _with_text(_frame(matrix))) for build in SHAPES.values()]
    for name, prepare in JOBS.items():
        cells = []
        for forms in inputs:
            calls = [prepare(form, gpucn.Graph(form)) for form in forms]
            seconds = race(*((tuple, lambda _, call=call: call()) for call in calls), repeats=1)
            cells.append(", ".join(f"{1000 * each:,.0f}" for each in seconds))
        report.row(name, *cells)
    return report


def against_copy() -> Report:
    report = Report("sparsify(keep=0.5) from and to NetworkX", "Graph", "Seconds", "Times G.copy()")
    for name in ("Facebook", "yeast", "Gowalla"):
        graph = networkx.from_scipy_sparse_array(graphs.load(name))
        works = partial(gpucn.sparsify, keep=0.5, rng=0), networkx.Graph.copy
        ours, copying = race(*((partial(lambda same: same, graph), work) for work in works), repeats=3)
        report.row(name, ours, ours / copying)
    return report


def memory_of_reading(file: Path) -> int:
    gpucn.read(gpucn.datasets.path("flights"))  # loads the libraries
    return added_memory(partial(gpucn.read, file))


def files() -> Report:
    """igraph reads no GEXF, so there its time is that for GraphML."""
    columns = "File", "gpucn, s", "Over igraph's", "MB added"
    report, frame = Report("Reading Gowalla", *columns), gpucn.Graph(graphs.load("Gowalla")).to_frame()
    graph = gpucn.Graph(frame.assign(weight=np.random.default_rng(0).integers(1, 100, len(frame))))
    with tempfile.TemporaryDirectory() as folder:
        for suffix, peer in (("graphml", "graphml"), ("gexf", "graphml"), ("gml", "gml")):
            graph.write(file := Path(folder, f"graph.{suffix}"))
            by_igraph = partial(igraph.read, format=peer)
            ours, theirs = race(
                (file.resolve, gpucn.read), (file.with_suffix(f".{peer}").__str__, by_igraph), repeats=2
            )
            report.row(suffix, ours, ours / theirs, in_new_process(memory_of_reading, file) / 1e6)
    return report


def main() -> list[Report]:
    warnings.simplefilter("ignore")
    parts = {"ways": ways, "jobs": jobs, "networkx": against_copy, "files": files}
    return [parts[name]() for name in sys.argv[1:] or parts]


if __name__ == "__main__":
    quietly(main)
