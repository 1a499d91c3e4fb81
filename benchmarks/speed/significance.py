"""What testing the pairs of a projection costs, beside the plain projection and the bicm package."""

import contextlib
import io
import time
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from bicm import BipartiteGraph

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, added_memory, quietly, race
from gpucn.base import settings


def purchases() -> Any:
    """About a million, of 200,000 customers and 100,000 products. Most pairs that meet share one product."""
    rng = np.random.default_rng(0)
    weights = (rng.lognormal(0, 1.3, size) for size in (200_000, 100_000))
    ends = [rng.choice(len(w), 10**6, p=w / w.sum()) for w in weights]
    return sp.csr_array((np.ones(10**6), ends)).sign()


def with_tastes() -> Any:
    """A million ratings in ten groups of users, each of which favours a tenth of the films."""
    favoured = np.arange(graphs.USERS)[:, None] % 10 == np.arange(graphs.FILMS) % 10
    return graphs.ratings(1 + 9 * favoured)


def cost() -> Report:
    columns = "Data", "Job", "Pairs kept", "Seconds", "Over the plain projection", "MB"
    report, ratios = Report("Tests of a projection", *columns), {}
    jobs: dict[str, dict[str, Any]] = {
        "plain": {},
        "sdsm": {"test": "sdsm", "correction": None},
        "hypergeometric": {"test": "hypergeometric", "correction": None},
    }
    jobs["sdsm, fdr"] = {"test": "sdsm", "correction": "fdr"}
    for name, matrix in {
        "Ratings": graphs.ratings(),
        "Ratings with tastes": with_tastes(),
        "Purchases": purchases(),
    }.items():
        build = partial(gpucn.Graph, matrix, bipartite=True)
        works: list[Any] = [partial(gpucn.project, **options) for options in jobs.values()]
        times = race(*((build, work) for work in works), repeats=3)
        for job, work, seconds in zip(jobs, works, times):
            graph = build()
            memory = added_memory(partial(work, graph)) / 1e6
            report.row(name, job, work(graph).n_edges, seconds, seconds / times[0], memory)
        ratios[name] = times[1] / times[0]
    report.figure("sdsm over the plain projection", max(ratios.values()))
    return report


def with_hubs() -> Report:
    """80,000 users and 20,000 items, whose popularity follows a power law."""
    rng, popularity = np.random.default_rng(0), np.arange(1, 20_001) ** -0.9
    ends = rng.integers(80_000, size=400_000), rng.choice(20_000, 400_000, p=popularity / popularity.sum())
    matrix, plain = sp.csr_array((np.ones(400_000), ends)).sign(), partial(gpucn.project, min_score=3)
    report = Report("min_score=3 on 400,000 rows with hubs", "Plain, s", "sdsm with fdr, s", "Ratio")
    seconds = race((matrix.copy, plain), (matrix.copy, partial(plain, test="sdsm")), repeats=3)
    report.row(*seconds, seconds[1] / seconds[0])
    return report


def by_bicm(matrix: Any) -> tuple[int, float]:
    """The pairs that its default method keeps, and its seconds."""
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        graph = BipartiteGraph(biadjacency=matrix.toarray().astype(np.int64))
        graph.compute_projection(alpha=0.05, threads_num=settings.threads(), progress_bar=False)
        kept = len(graph.get_rows_projection(fmt="edgelist"))
    return kept, time.perf_counter() - start


def beside_bicm() -> Report:
    columns = "Users", "Ratings", "gpucn, s", "Pairs kept", "bicm, s", "Pairs kept", "Times as fast"
    report, ratios, whole = Report("sdsm with the false discovery rate", *columns), [], with_tastes()
    ours = partial(gpucn.project, test="sdsm", correction="fdr")
    by_bicm(whole[:30])  # compiles its kernels
    for users in (300, 1000):
        matrix = whole[:users]
        (seconds,) = race((matrix.copy, ours))
        kept, theirs = by_bicm(matrix)
        ratios.append(theirs / seconds)
        report.row(users, matrix.nnz, seconds, ours(matrix).n_edges, theirs, kept, ratios[-1])
    report.figure("Times as fast", min(ratios))
    return report


if __name__ == "__main__":
    quietly(lambda: [cost(), with_hubs(), beside_bicm()])
