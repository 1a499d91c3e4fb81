"""Threads, and forked or spawned processes, give what the main thread gives."""

import io
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from numba.core.compiler_lock import global_compiler_lock

import gpucn
from gpucn.core import backend_for

pytestmark = pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
needs_fork = pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="there is no fork")
PATIENCE = 120  # seconds after which a worker counts as hung


def job(seed):
    """Large enough for the pool. It goes through PyArrow's threads too."""
    with gpucn.options(threads=3):
        file = io.BytesIO()
        gpucn.Graph(gpucn.generators.rmat(13, rng=0).to_frame()).write(file, format="csv")
        graph = gpucn.read(io.BytesIO(file.getvalue()))
        return gpucn.sparsify(graph, keep=0.5, rng=seed).to_scipy().data.tobytes()


def in_a_process(method, function, *args):
    with multiprocessing.get_context(method).Pool(1) as workers:
        return workers.apply_async(function, args).get(PATIENCE)


def test_threads_share_a_graph_and_the_pool():
    def work(seed):
        with gpucn.options(threads=1 + seed % 3):
            return gpucn.sparsify(graph, keep=0.5, rng=seed).to_scipy().data.tobytes()

    graph = gpucn.generators.rmat(13, rng=0)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(work, range(4))) == list(map(work, range(4)))


@pytest.mark.parametrize("method", [pytest.param("fork", marks=needs_fork), "spawn"])
@pytest.mark.slow
def test_a_worker_process_after_the_parent_used_its_threads(method):
    assert job(1) == in_a_process(method, job, 1)


def takes_the_locks():
    with global_compiler_lock:
        return gpucn.alpha([(0, 1)])


@needs_fork
def test_a_fork_while_another_thread_builds_a_graph(monkeypatch):
    backend, inside, forked = backend_for("cpu"), threading.Event(), threading.Event()

    def stall(*args):
        monkeypatch.undo()
        inside.set()
        forked.wait()
        return backend.build_csr(*args)

    monkeypatch.setattr(backend, "build_csr", stall)
    with ThreadPoolExecutor(1) as thread:
        thread.submit(gpucn.Graph, [(0, 1)])
        try:
            assert inside.wait(PATIENCE)
            assert in_a_process("fork", takes_the_locks) == 0.5
        finally:
            forked.set()


@needs_fork
def test_a_fork_while_another_thread_compiles():
    inside, forked = threading.Event(), threading.Event()

    def compiles():
        with global_compiler_lock:
            inside.set()
            forked.wait(0.5)

    with ThreadPoolExecutor(1) as thread:
        thread.submit(compiles)
        assert inside.wait(PATIENCE)
        assert in_a_process("fork", takes_the_locks) == 0.5


FIRST_USE = """
import threading
import gpucn

def call(name, **options):
    with gpucn.options(threads=2):
        print(len(getattr(gpucn, name)([(i, i + 1) for i in range(70_000)], **options)))

def outlive():
    threading.main_thread().join()
    call("common_neighbors")

calls = {"common_neighbors": {}, "prune": {"k": 2}, "sparsify": {"keep": 1}, "pair_scores": {}}
threads = [threading.Thread(target=call, args=[name], kwargs=options) for name, options in calls.items()]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
threading.Thread(target=outlive).start()
"""


@pytest.mark.slow
def test_first_use_from_several_threads_and_use_after_the_main_one_has_ended():
    run = subprocess.run([sys.executable, "-c", FIRST_USE], capture_output=True, text=True, timeout=PATIENCE)
    assert (run.stderr, run.stdout.count("70000")) == ("", 5)
