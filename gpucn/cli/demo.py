"""`gpucn demo`: the main job on a generated graph."""

import time
from functools import partial

import gpucn
from gpucn.cli.flags import RunFlags, Seed
from gpucn.cli.running import command, seed_or_new

GROUPS = (900, 500, 250, 100, 60, 40, 30, 20)
INSIDE, ACROSS = 0.6, 0.0002
KEEP = 0.06


@command
def demo(flags: RunFlags, seed: Seed = 0) -> None:
    """Compare three ways to thin a generated graph. It needs no file.

    Example: gpucn demo --seed 1
    """
    seed = seed_or_new(seed)
    graph = gpucn.generators.planted_partition(GROUPS, INSIDE, ACROSS, rng=seed)
    print(f"A dense graph of {len(GROUPS)} communities: {graph.n_nodes:,} nodes, {graph.n_edges:,} edges.")
    print(f"Each method keeps {KEEP:.0%} of the edges.\n", flush=True)
    methods = {
        "uniform draws": partial(gpucn.sample_edges, score="uniform"),
        "common-neighbour draws": partial(gpucn.sample_edges, score="cn"),
        "sparsify": partial(gpucn.sparsify),
    }
    for method in methods.values():  # loads or compiles the kernels, which the times below should not include
        method(graph, keep=KEEP, rng=seed)
    print(f"{'method':24}{'edges':>8}{'components':>12}{'seconds':>9}{'spectral error':>16}")
    for name, method in methods.items():
        started = time.perf_counter()
        small = method(graph, keep=KEEP, rng=seed)
        seconds = time.perf_counter() - started
        pieces = gpucn.summary(small)["components"]
        error = gpucn.spectral_error(graph, small)
        print(f"{name:24}{small.n_edges:8,}{pieces:12}{seconds:9.2f}{error:16.2f}", flush=True)
    print("\nAt an error of 0.5, every cut and Laplacian eigenvalue is within 50% of the original's.")
    print("Try your own graph: gpucn sparsify edges.csv --keep 0.25 -o small.csv")
    print("See which method suits it: gpucn compare edges.csv --keep 0.25")
