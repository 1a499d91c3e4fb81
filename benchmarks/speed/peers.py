"""Counting and sparsifying beside NetworKit and GraphBLAS, on the same threads and on fresh graphs."""

import compileall
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import graphblas
import networkit
import numpy as np
import scipy.sparse as sp
from networkit.sparsification import LocalSimilaritySparsifier, TriangleEdgeScore

import gpucn
from benchmarks import graphs
from benchmarks.quality.accuracy import DSPAR
from benchmarks.report import Report, geometric_mean, quietly, race
from benchmarks.speed import chart
from gpucn.base import settings

Work = Callable[[Any], Any]

SPARSIFY = partial(gpucn.sparsify, keep=0.5, rng=0)
FROM_DATA = "The same from a matrix", "From a frame"
NETWORKIT_JOB = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[4:]))
import networkit as nk
nk.setNumberOfThreads(int(sys.argv[3]))
graph = nk.graphio.EdgeListReader(" ", 0).read(sys.argv[1])
graph.indexEdges()
small = nk.sparsification.LocalSimilaritySparsifier().getSparsifiedGraphOfSize(graph, 0.5)
nk.graphio.EdgeListWriter(" ", 0).write(small, sys.argv[2])
"""
# NetworKit imports these at start if they are installed, which takes seconds. The lean job hides them.
OPTIONAL = ("matplotlib", "sklearn", "pandas", "seaborn", "networkx", "IPython", "tabulate")


def counting(title: str, matrices: dict[str, Any]) -> tuple[Report, dict[str, float]]:
    columns = "Graph", "Edges", "gpucn, ms", "NetworKit, ms", "GraphBLAS, ms", "Times as fast", *FROM_DATA
    report, ratios = Report(title, *columns), {}
    for name, matrix in matrices.items():
        dot = _quicker_product(matrix)
        peers: list[tuple[Work, Work]]
        peers = [(_to_networkit, _triangle_scores), (_to_graphblas, partial(_masked_product, dot=dot))]
        (ours, *theirs), *from_data = _races(matrix, gpucn.common_neighbors, peers, repeats=5)
        ratios[name] = min(theirs) / ours
        gains = (min(times[1:]) / times[0] for times in from_data)
        report.row(name, matrix.nnz // 2, 1000 * ours, *(1000 * seconds for seconds in theirs), ratios[name], *gains)
    return _summed_up(report, ratios)


def sparsifying(matrices: dict[str, Any]) -> tuple[Report, dict[str, float]]:
    columns = "Graph", "Edges", "gpucn, ms", "NetworKit, ms", "Times as fast", *FROM_DATA, "DSpar, ms"
    report, ratios = Report("sparsify(keep=0.5)", *columns), {}
    for name, matrix in matrices.items():
        (ours, theirs), *from_data = _races(matrix, SPARSIFY, [(_to_networkit, _local_similarity)], repeats=4)
        ratios[name] = theirs / ours
        (dspar,) = race((partial(gpucn.Graph, matrix), partial(DSPAR, keep=0.5, rng=0)), repeats=4)
        gains = (b / a for a, b in from_data)
        report.row(name, matrix.nnz // 2, 1000 * ours, 1000 * theirs, ratios[name], *gains, 1000 * dspar)
    return _summed_up(report, ratios)


def _races(matrix: Any, ours: Work, peers: list[tuple[Work, Work]], repeats: int) -> list[list[float]]:
    """Our seconds and each peer's: from each library's own graph, from the matrix, and from a shuffled frame."""
    built = [(partial(build, matrix), work) for build, work in [(gpucn.Graph, ours), *peers]]
    whole: list[Work] = [ours, *(partial(_after, build, work) for build, work in peers)]
    starts = matrix, graphs.shuffled_frame(matrix)
    from_data = [race(*((data.copy, work) for work in whole), repeats=repeats) for data in starts]
    return [race(*built, repeats=repeats), *from_data]


def _after(build: Work, work: Work, data: Any) -> None:
    work(build(data))


def file_to_file(matrices: dict[str, Any]) -> tuple[Report, dict[str, float]]:
    columns = "Graph", "gpucn, s", "NetworKit, s", "Times as fast", "Lean NetworKit, s", "Times as fast"
    report, ratios = Report("Text file to sparsified file", *columns), {}
    compileall.compile_dir(Path(gpucn.__file__).parent, quiet=1)  # as pip does on installing, and did for NetworKit
    with tempfile.TemporaryDirectory() as folder:
        text, small = Path(folder, "graph.txt"), Path(folder, "small.txt")
        commands = [
            ["-m", "gpucn", "sparsify", text, "--keep", 0.5, "--seed", 0, "--device", "cpu", "--no-check", "-o", small],
            ["-c", NETWORKIT_JOB, text, small, settings.threads()],
            ["-c", NETWORKIT_JOB, text, small, settings.threads(), *OPTIONAL],
        ]
        for name, matrix in matrices.items():
            if matrix.nnz // 2 > 500_000:
                np.savetxt(text, np.column_stack(sp.triu(matrix).nonzero()), "%d")
                ours, theirs, lean = race(*((partial(list, command), _python) for command in commands), repeats=3)
                ratios[name] = lean / ours
                report.row(name, ours, theirs, theirs / ours, lean, ratios[name])
    return _summed_up(report, ratios)


def _summed_up(report: Report, ratios: dict[str, float]) -> tuple[Report, dict[str, float]]:
    report.figure("Least ratio", min(ratios.values()))
    report.figure("Geometric mean", geometric_mean(ratios.values()))
    return report, ratios


def _to_networkit(data: Any) -> Any:
    if sp.issparse(data):
        return graphs.to_networkit(data)
    ends = tuple(data[end].to_numpy(np.uint64) for end in ("source", "target"))
    graph = networkit.GraphFromCoo(ends, n=int(max(map(np.max, ends))) + 1)
    graph.indexEdges()
    return graph


def _triangle_scores(graph: Any) -> None:
    TriangleEdgeScore(graph).run()


def _quicker_product(matrix: Any) -> bool:
    """Whether GraphBLAS does better on this graph by dot products."""
    by_dots, by_rows = race(
        *((partial(_to_graphblas, matrix), partial(_masked_product, dot=dot)) for dot in (True, False)), repeats=1
    )
    return by_dots < by_rows


def _to_graphblas(data: Any) -> tuple[Any, Any]:
    """The pattern, and its lower triangle as the mask, so that each edge is counted once."""
    graphblas.ss.config["nthreads"] = settings.threads()
    if sp.issparse(data):
        pattern = graphblas.io.from_scipy_sparse(data.astype(bool))
    else:
        u, v = (data[end].to_numpy() for end in ("source", "target"))
        pattern = graphblas.Matrix.from_coo(np.r_[u, v], np.r_[v, u], True)
    return pattern, graphblas.select.tril(pattern).new().wait()


def _masked_product(operands: tuple[Any, Any], dot: bool) -> None:
    """With the second factor transposed GraphBLAS takes dot products, and otherwise it adds up rows."""
    pattern, lower = operands
    pattern.mxm(pattern.T if dot else pattern, graphblas.semiring.plus_pair["INT32"]).new(mask=lower.S).wait()


def _local_similarity(graph: Any) -> None:
    LocalSimilaritySparsifier().getSparsifiedGraphOfSize(graph, 0.5)


def _python(arguments: list[Any]) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def main() -> list[Report]:
    matrices = {name: graphs.load(name) for name in graphs.SPEED_GRAPHS}
    results = {
        "Counting": counting("common_neighbors", matrices),
        "Sparsifying": sparsifying(matrices),
        "File to file": file_to_file(matrices),
    }
    if len(sys.argv) > 1:
        chart.save({work: ratios for work, (_, ratios) in results.items()}, sys.argv[1])
    web = {name: graphs.load(name) for name in graphs.WEB_GRAPHS}
    on_web, _ = counting("common_neighbors on small web graphs", web)
    return [*(report for report, _ in results.values()), on_web]


if __name__ == "__main__":
    quietly(main)
