"""Free memory is known under every kind of limit, and a job that would not fit is refused before it starts."""

import subprocess
import sys
import tracemalloc
from functools import partial
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import gpucn
from gpucn.core import edges as edges_module
from gpucn.core import footprints, free_memory, memory
from tests.helpers import triples
from tests.jobs import local_jobs, tables

GB = 10**9
V1_NO_LIMIT = 9223372036854771712
ON_A_CLUSTER = (
    gpucn.common_neighbors,
    gpucn.triangle_counts,
    gpucn.alpha,
    gpucn.summary,
    gpucn.sample_edges,
    gpucn.sparsify,
)


def v2(limit, anon=0, shmem=0):
    return {"memory.max": f"{limit}\n", "memory.stat": f"anon {anon}\nfile {7 * GB}\nshmem {shmem}\nanon_thp 5\n"}


def v1(limit, rss=0):
    return {"memory.limit_in_bytes": f"{limit}\n", "memory.stat": f"rss 1\ntotal_cache {GB}\ntotal_rss {rss}\n"}


@pytest.mark.parametrize(
    ("own", "groups", "free"),
    [
        (None, {}, 64),
        ("0::/\n", {"": v2("max")}, 64),
        ("0::/\n", {"": v2(8 * GB, anon=2 * GB, shmem=GB)}, 5),
        ("0::/\n", {"": v2(99 * GB)}, 64),
        ("0::/user.slice/run:1.scope\n", {"user.slice": v2("max"), "user.slice/run:1.scope": v2(4 * GB, GB)}, 3),
        ("0::/job_7/step_0/task_0\n", {"job_7": v2(9 * GB, 7 * GB), "job_7/step_0": v2(6 * GB, GB)}, 2),
        ("4:cpu,cpuacct:/\n3:memory:/docker/abc\n0::/\n", {"memory": v1(6 * GB, 2 * GB)}, 4),
        ("3:memory:/slurm/job_7/step_0\n", {"memory": v1(V1_NO_LIMIT), "memory/slurm/job_7": v1(8 * GB, GB)}, 7),
        ("3:memory:/mine\n", {"memory/mine": v1(V1_NO_LIMIT), "memory/other": v1(GB)}, 64),
    ],
    ids=["not Linux", "no limit", "Docker", "above the machine", "systemd", "Slurm", "Docker v1", "Slurm v1", "other"],
)
def test_the_tightest_limit_counts(own, groups, free, tmp_path, monkeypatch):
    for group, files in groups.items():
        (tmp_path / "groups" / group).mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (tmp_path / "groups" / group / name).write_text(text)
    if own is not None:
        (tmp_path / "own").write_text(own)
    monkeypatch.setattr(free_memory, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(free_memory, "ALL_GROUPS", tmp_path / "groups")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64 * GB))
    assert free_memory.available_memory() == free * GB


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_a_limit_on_the_address_space_counts():
    script = """
import resource, psutil
from gpucn.core.free_memory import available_memory
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, resource.RLIM_INFINITY))
print(available_memory())
"""
    found = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert 9 * 10**7 < int(found) <= 10**8


def test_the_user_can_state_the_free_memory(monkeypatch):
    monkeypatch.setenv("GPUCN_FREE_GB", "1.5")
    assert free_memory.available_memory() == 1.5 * GB
    for text in ("16G", "0", "-1", "nan"):
        monkeypatch.setenv("GPUCN_FREE_GB", text)
        with pytest.raises(gpucn.InputError, match=f"GPUCN_FREE_GB is '{text}'"):
            free_memory.available_memory()


@pytest.fixture
def free(monkeypatch):
    """Sets the free bytes, which then count for the smallest need too."""

    def set_free(size):
        monkeypatch.setattr(memory, "SMALL_NEED", 0)
        monkeypatch.setattr(memory, "available_memory", lambda: size)

    return set_free


def test_every_job_on_a_built_graph_is_checked(free):
    table = tables(600)["weighted"]
    built = {kind: gpucn.Graph(table, **dict.fromkeys(kind, True)) for kind in ((), ("bipartite",), ("directed",))}
    calls = {
        name: partial(job.func, built[kind_of(job)], *map(as_built, job.args[1:]), **job.keywords)
        for name, job in local_jobs(table)
        if job.args[0] is table
    }
    assert len(calls) > 80
    free(20_000)  # enough to read the few pairs that some of them take
    for name, call in calls.items():
        advice = "give --workers" if call.func in ON_A_CLUSTER and name != "max_error" else "cannot use --workers"
        with pytest.raises(gpucn.InputError, match="GB is free") as raised:
            list(call())
        assert advice in str(raised.value), name


def kind_of(job):
    return tuple(name for name in ("bipartite", "directed") if name in job.keywords)


def as_built(argument):
    return gpucn.Graph(argument) if "weight" in getattr(argument, "columns", ()) else argument


def test_a_job_runs_as_soon_as_its_footprint_is_free(free):
    graph = gpucn.generators.girg(300, rng=0)
    needed = footprints.SPARSIFYING.bytes_for(graph._edges)
    free(needed - 1)
    with pytest.raises(gpucn.InputError, match=f"on {graph.n_edges:,} edges need about.*give --workers"):
        gpucn.sparsify(graph, keep=0.5)
    free(needed)
    assert gpucn.sparsify(graph, edges=2000).n_edges == 2000


def test_the_rows_of_a_large_graph_are_freed_and_built_again(monkeypatch):
    graph = gpucn.Graph(gpucn.generators.girg(300, rng=0).to_frame())
    counts, small = gpucn.common_neighbors(graph), gpucn.sparsify(graph, keep=0.5, rng=0)
    assert graph._edges.has_rows
    monkeypatch.setattr(edges_module, "MANY_EDGES", 1)
    assert triples(gpucn.sparsify(graph, keep=0.5, rng=0)) == triples(small)
    assert not graph._edges.has_rows
    assert gpucn.common_neighbors(graph).equals(counts)


def test_a_growing_result_reserves_little_more_than_it_holds():
    pieces = np.array_split(np.arange(10**6), 77)
    tracemalloc.start()
    growing = memory.GrowingArray("cpu")
    for piece in pieces:
        growing.append(piece)
    reserved = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 8 * 10**6 <= reserved < 1.15 * 8 * 10**6
    assert np.array_equal(growing.finish(), np.arange(10**6))


@pytest.mark.parametrize("job", [gpucn.sparsify, gpucn.iter_pairs])
def test_running_out_of_memory_is_our_error(job, monkeypatch):
    def fail(*args, **kwargs):
        raise MemoryError("Unable to allocate 9 GiB")

    monkeypatch.setattr("gpucn.backends.devices.run", fail)
    with pytest.raises(gpucn.InputError, match=r"ran out of memory \(Unable to allocate 9 GiB\)"):
        list(job(np.ones((4, 4)) - np.eye(4), **({"keep": 0.5} if job is gpucn.sparsify else {})))


def test_many_pairs_and_many_terminals_are_refused_before_their_results_are_made(free):
    star = gpucn.Graph([(0, leaf) for leaf in range(1, 1000)])
    pairs = np.random.default_rng(0).integers(1000, size=(400_000, 2))
    free(3 * 10**7)
    with pytest.raises(gpucn.InputError, match="scores for each of 400,000 pairs need"):
        gpucn.link_features(star, pairs)
    with pytest.raises(gpucn.InputError, match="scores for each of 400,001 pairs need"):
        gpucn.evaluate_links(star, positives=[(1, 2)], negatives=pairs.clip(3))
    with pytest.raises(gpucn.InputError, match="edges between the terminals need"):
        gpucn.kron_reduce(star, range(1, 1000))


@pytest.mark.parametrize("direction", [None, "path"])
def test_pairs_get_the_same_scores_in_blocks(direction, monkeypatch):
    rng = np.random.default_rng(0)
    edges, pairs = np.unique(rng.integers(30, size=(90, 2)), axis=0), rng.integers(33, size=(700, 2))
    edges = edges[edges[:, 0] < edges[:, 1]]
    whole = gpucn.link_features(edges, pairs, direction=direction)
    monkeypatch.setattr("gpucn.links.features.BLOCK", 1)
    blocks = gpucn.link_features(edges, pairs, direction=direction)
    assert blocks.dtypes.equals(whole.dtypes)
    assert np.allclose(blocks, whole)
    assert whole["cn"].any()
