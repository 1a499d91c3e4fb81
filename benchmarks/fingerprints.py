"""Hashes of seeded results on the CPU, the GPU and Dask, to show that a change leaves every bit alone.

    python -m benchmarks.fingerprints --save before.json       # on the old commit
    python -m benchmarks.fingerprints --against before.json    # on the new one

It calls every public function, and nothing else. Without a card, the GPU is the tests' stand-in.
The last bits of floats depend on the processor and the libraries, so make both runs in one environment.
"""

import argparse
import hashlib
import io
import json
import logging
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

import gpucn
from gpucn.base.choices import BackboneMethod, Score

Jobs = Iterator[tuple[str, partial[Any]]]  # a test holds that these call every public function

METRICS = ("cn", "jaccard", "sorensen", "overlap", "cosine", "adamic_adar", "resource_allocation")


def fingerprint(result: Any) -> str:
    """A hash of every bit of a graph, a hypergraph, a frame, blocks of one, a picture or some plain numbers."""
    if isinstance(result, Iterator):
        result = list(map(fingerprint, result))
    if hasattr(result, "figure"):
        result.figure.savefig(pixels := io.BytesIO(), format="raw")
        result = pixels.getvalue()
    if isinstance(result, np.ndarray):
        result = result.tolist()
    if isinstance(result, gpucn.Coarsening):
        result = fingerprint(result.groups), fingerprint(result.to_frame())
    if isinstance(result, gpucn.Hypergraph):
        result = result.hyperedges, result.weights.tolist()
    for convert in ("to_frame", "compute", "to_pandas"):
        result = getattr(result, convert)() if hasattr(result, convert) else result
    if isinstance(result, pd.DataFrame):
        result = [(name, str(column.dtype), column.tolist()) for name, column in result.items()]
    return hashlib.sha256(repr(result).encode()).hexdigest()[:16]


def tables(nodes: int) -> dict[str, pd.DataFrame]:
    """One clustered graph, without and with weights."""
    plain = gpucn.generators.girg(nodes, scale=0.5, rng=0).to_frame()
    return {"plain": plain, "weighted": plain.assign(weight=np.random.default_rng(0).lognormal(0, 2, len(plain)))}


def cluster_jobs(graph: Any) -> Jobs:
    """What also runs on Dask."""
    for function in (gpucn.common_neighbors, gpucn.triangle_counts, gpucn.alpha, gpucn.summary):
        yield function.__name__, partial(function, graph)
    for size in ({"keep": 0.5}, {"degree": 2.5}, {"degree": 2.5, "connected": False}):
        yield f"sparsify {size}", partial(gpucn.sparsify, graph, **size, rng=1)
    yield "sparsify directed", partial(gpucn.sparsify, graph, keep=0.5, directed=True, rng=1)
    for scheme, score in (("draws", "cn"), ("coins", "cn"), ("coins", "hybrid"), ("draws", "uniform")):
        sample = partial(gpucn.sample_edges, graph, keep=0.3, scheme=scheme, score=score, rng=2)
        yield f"sample_edges {scheme} {score}", sample


def local_jobs(graph: Any) -> Jobs:
    small, pairs = gpucn.sparsify(graph, keep=0.5, rng=1, device="cpu"), graph[["target", "source"]].head(50)
    yield from cluster_jobs(graph)
    yield "max_error", partial(gpucn.sparsify, graph, max_error=0.8, rng=3)
    signed = graph.assign(weight=graph["weight"] * (-1) ** graph["source"])
    yield "sparsify signed", partial(gpucn.sparsify, signed, keep=0.5, signed=True, rng=1)
    yield "compare directed signed", partial(gpucn.compare, signed, keep=0.6, directed=True, signed=True, rng=1)
    yield "spectral_range", partial(gpucn.spectral_range, graph, small)
    yield "spectral_error", partial(gpucn.spectral_error, graph, small)
    yield "compare", partial(gpucn.compare, graph, small, rng=10)
    yield "coarsen", partial(gpucn.coarsen, graph, keep=0.3, rng=13)
    yield "kron_reduce", partial(gpucn.kron_reduce, graph, graph["source"].unique()[:5])
    yield "lookup", partial(gpucn.lookup, small, pairs)
    yield "resistance", partial(gpucn.effective_resistance, graph, epsilon=0.9, delta=0.5, rng=4)
    yield "curvature_bounds", partial(gpucn.curvature_bounds, graph)
    yield "clustering", partial(gpucn.clustering, graph)
    yield "all_pairs", partial(gpucn.all_pairs, graph, min_count=2)
    yield "sparse product", partial(gpucn.common_neighbors, graph, method="sparse")
    yield "iter_pairs", partial(gpucn.iter_pairs, graph, min_count=3)
    yield "curvature", partial(gpucn.curvature, small)
    yield "link_features", partial(gpucn.link_features, graph, pairs)
    yield "evaluate_links", partial(gpucn.evaluate_links, graph, rng=11)
    yield "min_threshold", partial(gpucn.min_threshold, graph, epsilon=0.5)
    yield "pair_sample_size", partial(gpucn.pair_sample_size, graph, epsilon=0.5)
    yield "project", partial(gpucn.project, graph, k=3, bipartite=True)
    yield "sdsm", partial(gpucn.iter_projection, graph, test="sdsm", correction="fdr", bipartite=True)
    yield "iter_projection", partial(gpucn.iter_projection, graph, min_score=3, bipartite=True)
    for method in get_args(BackboneMethod):
        if method not in ("weight", "disparity") or graph["weight"].nunique() > 1:
            yield f"backbone {method}", partial(gpucn.backbone, graph, keep=0.4, method=method)
            yield f"backbone_scores {method}", partial(gpucn.backbone_scores, graph, method)
    for metric in (*METRICS, "weighted_jaccard", "three_step", "preferential_attachment"):
        yield f"pair_scores {metric}", partial(gpucn.pair_scores, graph, pairs, metric=metric)
    for score in sorted(set(get_args(Score)) - {"hypergraph"}):
        yield f"sampling_scores {score}", partial(gpucn.sampling_scores, graph, score, rng=5)
    for metric in METRICS:
        yield f"prune {metric}", partial(gpucn.prune, graph, 3, metric=metric)
        for k, per_node in ((5, True), (40, True), (40, False)):
            predict = partial(gpucn.predict_links, graph, k, metric=metric, per_node=per_node)
            yield f"predict_links {metric} {k} {per_node}", predict
    for sampler in ("wedge", "edge", "vertex"):
        yield f"estimate_pairs {sampler}", partial(gpucn.estimate_pairs, graph, samples=50, sampler=sampler, rng=6)
    for by in ("geometric", "arithmetic", "harmonic", "cliques"):
        for samples in (None, 20):
            yield f"top_triangles {by} {samples}", partial(gpucn.top_triangles, graph, by=by, samples=samples, rng=7)


def hypergraph_jobs() -> Jobs:
    random = np.random.default_rng(0)
    hypergraph = gpucn.Hypergraph([random.choice(60, random.integers(2, 7)).tolist() for _ in range(400)])
    yield "sparsify_hypergraph", partial(gpucn.sparsify_hypergraph, hypergraph, keep=0.4, rng=8)
    for sampler in ("simplex", "diamond", "coverage"):
        top = partial(gpucn.top_triangles, hypergraph, by="containment", samples=500, sampler=sampler, rng=9)
        yield f"top_triangles {sampler}", top


def source_jobs() -> Jobs:
    """The functions that make a graph."""
    yield "read", partial(gpucn.read, io.StringIO("source,target,weight\nb,a,2\na,c,0.5\nc,c,1\n"))
    yield "read_hypergraph", partial(gpucn.read_hypergraph, io.StringIO("a b c\nb c d e\n"))
    yield (
        "shared_neighbor_graph",
        partial(gpucn.shared_neighbor_graph, np.random.default_rng(0).integers(0, 80, (80, 6))),
    )
    generators, chances = gpucn.generators, np.add.outer(*[np.linspace(0.05, 0.4, 40)] * 2)
    yield "girg", partial(generators.girg, 200, rng=12)
    yield "rmat", partial(generators.rmat, 7, rng=12)
    yield "block_model", partial(generators.block_model, 60, rng=12)
    yield "planted_partition", partial(generators.planted_partition, [30, 20], 0.5, 0.05, rng=12)
    yield "inhomogeneous", partial(generators.inhomogeneous, chances, rng=12)
    yield "alpha_bounds", partial(generators.alpha_bounds, chances)


def picture_jobs() -> Jobs:
    plot, graph = gpucn.plot, gpucn.generators.girg(60, rng=0)
    small = gpucn.sparsify(graph, keep=0.5, rng=0)
    for of_one in (plot.counts, plot.curvature, plot.draw, plot.map, plot.positions):
        yield f"plot.{of_one.__name__}", partial(of_one, graph)
    for of_two in (plot.before_after, plot.cuts, plot.overview, plot.spectrum):
        yield f"plot.{of_two.__name__}", partial(of_two, graph, small)
    yield "plot.error_curve", partial(plot.error_curve, graph, rng=0)
    yield "plot.comparison", partial(plot.comparison, gpucn.compare(graph, small, rng=0))


def fingerprints(where: str) -> Iterator[tuple[str, str]]:
    if where == "dask":
        from_pandas = import_module("dask.dataframe").from_pandas
        with import_module("gpucn.distributed.clients").local(2):
            for kind, table in tables(3000).items():
                for name, job in cluster_jobs(from_pandas(table, npartitions=3)):
                    yield f"{kind}: {name}", fingerprint(job())
        return
    standin = import_module("tests.standin")
    if where == "gpu" and not standin.has_real_gpu():
        standin.install_cupy(sys.modules.__setitem__)
    with gpucn.options(device="cpu" if where == "cpu" else "gpu"):
        for kind, table in tables(8000 if where == "cpu" else 150).items():
            for name, job in local_jobs(table):
                yield f"{kind}: {name}", fingerprint(job())
        for name, job in chain(hypergraph_jobs(), source_jobs(), picture_jobs() if where == "cpu" else ()):
            yield name, fingerprint(job())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--on", nargs="+", choices=["cpu", "dask", "gpu"], default=["cpu", "dask", "gpu"])
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("--save", type=Path)
    action.add_argument("--against", type=Path)
    args = parser.parse_args()
    logging.getLogger("gpucn").setLevel(logging.ERROR)
    warnings.simplefilter("ignore", gpucn.InputWarning)

    found = {f"{where}, {name}": value for where in args.on for name, value in fingerprints(where)}
    if args.save:
        args.save.write_text(json.dumps(found, indent=1))
        return
    saved = json.loads(args.against.read_text())
    changed = [name for name, value in found.items() if saved.get(name) != value]
    print(*changed, f"{len(changed)} of {len(found)} results changed", sep="\n")
    sys.exit(bool(changed))


if __name__ == "__main__":
    main()
