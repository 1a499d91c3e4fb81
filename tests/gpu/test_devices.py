"""Choosing the device, falling back, and what crosses between the two."""

import logging
import re
import subprocess
import sys
from functools import partial
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import gpucn
from gpucn.backends import device_memory, devices, selftest, start_up
from gpucn.backends.fusion.formulas import Formula, self_test_results
from gpucn.core import memory
from gpucn.sparsification import fit
from gpucn.structure import sparse_product
from tests.commands import SMALL, run
from tests.helpers import DW, D, clique, defined, dense_error, drops_loops, random_matrix, rows, triples

COUNTS = [1, 1, 2, 1, 1, 0]


@pytest.fixture
def fresh_self_test(monkeypatch):
    monkeypatch.setattr(selftest, "_faults", {})


@pytest.fixture
def any_job_repays(monkeypatch):
    monkeypatch.setattr(start_up, "cpu_seconds", lambda edges, pace: 1e9)


def break_counting(source):
    return source.replace("unsigned) const { return 1; }", "unsigned) const { return 2; }")


@pytest.mark.slow
def test_the_cpu_path_loads_no_gpu_library():
    script = (
        "import sys, gpucn; gpucn.sparsify([(0, 1), (1, 2), (0, 2)], edges=2); gpucn.common_neighbors([(0, 1)]);"
        "print([name for name in sys.modules if name.startswith(('cupy', 'cudf', 'cugraph', 'gpucn.backends.cuda'))])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.usefixtures("any_job_repays")
def test_without_cupy_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    for call in (lambda: gpucn.alpha(D, device="gpu"), lambda: gpucn.Graph(D).to("gpu"), gpucn.Graph(D).to_cugraph):
        with pytest.raises(gpucn.DeviceError, match=r"CuPy is not installed.*pip install \".\[cuda13\]\""):
            call()
    assert gpucn.common_neighbors(D)["count"].tolist() == COUNTS
    result = run("count", "-", "--device", "gpu", stdin=SMALL)
    assert (result.exit_code, "--device gpu needs a GPU" in result.stderr) == (1, True)
    result = run("doctor")
    assert (result.exit_code, result.stdout.count(" ok "), "CuPy is not installed" in result.stdout) == (0, 2, True)
    assert len(re.findall(r"\bgpu\b|skipped", result.stdout, re.IGNORECASE)) == 1


def test_without_a_device_or_with_an_old_cupy(stand_in, monkeypatch):
    stand_in.available = False
    with pytest.raises(gpucn.DeviceError, match="no CUDA device.*driver"):
        gpucn.alpha(D, device="gpu")
    monkeypatch.setattr(sys.modules["cupy"], "__version__", "13.6.0")
    with pytest.raises(gpucn.DeviceError, match=r"13\.6\.0 is older than 14\.2"):
        gpucn.alpha(D, device="gpu")


def test_auto_takes_the_gpu_for_data_that_is_there_or_large(stand_in, monkeypatch):
    def launches(graph, **options):
        before = stand_in.launches
        assert gpucn.common_neighbors(graph, **options)["count"].tolist() == COUNTS
        return stand_in.launches - before

    assert not launches(D)
    assert launches(gpucn.Graph(D).to("gpu"))
    assert not launches(gpucn.Graph(D).to("gpu"), device="cpu")
    monkeypatch.setattr(start_up, "cpu_seconds", lambda edges, pace: 1e9)
    assert launches(D)
    assert gpucn.sparsify(gpucn.Graph(D), edges=5).device == "cpu"


def test_auto_leaves_a_job_to_the_cpu_if_that_ends_before_the_kernels_compile(stand_in, monkeypatch, tmp_path, caplog):
    def device_for(seconds):
        return devices.run("auto", lambda edges: edges.device, gpucn.Graph(D)._edges, pace=seconds / len(D))

    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    devices._say_compiling.cache_clear()
    with gpucn.options(threads=1), caplog.at_level(logging.INFO, "gpucn"):
        assert (device_for(1), device_for(10)) == ("cpu", "cpu")
        assert ("gpucn compile" in caplog.text, "compiling the GPU" in caplog.text) == (True, False)
        assert device_for(100) == "gpu"
        assert "compiling the GPU kernels" in caplog.text
        monkeypatch.setattr(start_up, "_marked", set())  # as in a new process
        assert (device_for(1), device_for(10)) == ("cpu", "gpu")


def test_auto_judges_a_search_by_its_paths_and_never_sends_a_graph_for_its_degrees(stand_in, monkeypatch):
    def launches(job, graph, **options):
        stand_in.reset()
        job(graph, **options)
        return stand_in.launches

    ring, star = (gpucn.Graph([(i % 300 * step, i + 1) for i in range(300)]) for step in (1, 0))
    dense = gpucn.Graph(clique(200))
    with gpucn.options(threads=1):
        for name in ("WARM_START", "COLD_START"):
            monkeypatch.setattr(start_up, name, 10_000 * start_up.PATH)
        for job in (gpucn.predict_links, gpucn.all_pairs):
            assert (launches(job, ring), launches(job, star) > 0) == (0, True)
        assert not launches(gpucn.predict_links, star, nodes=[7])
        assert not launches(gpucn.min_threshold, dense, epsilon=0.5)


def test_a_graph_that_was_sent_to_be_read_comes_back_for_a_job_without_kernels(stand_in, monkeypatch):
    """So that a short job does not wait for the compiler because reading was worth the card."""
    monkeypatch.setattr(start_up, "cpu_seconds", lambda edges, pace: 10)
    for is_compiled in (False, True):
        monkeypatch.setattr(start_up, "is_compiled", lambda work, on=is_compiled: on or "gpucn.io" in work.__module__)
        stand_in.reset()
        assert gpucn.common_neighbors(sp.csr_array(clique(5)))["count"].tolist() == [3] * 10
        names = {launch[-1] for launch in stand_in.launched}
        assert ("list_upper" in names, "count_in_short_rows" in names) == (True, is_compiled)


def test_every_kernel_has_its_own_name_within_the_ranges_of_its_steps(stand_in):
    graph = gpucn.Graph(clique(20)).to("gpu")
    gpucn.sparsify(graph, keep=0.5, rng=0)  # runs the self-tests
    stand_in.reset()
    gpucn.sparsify(graph, keep=0.5, rng=0)
    assert ("sparsify", "cut_score", "count", "count_in_short_rows") in stand_in.launched
    assert stand_in.launched.count(("sparsify", "fit_weights", "fit_drawn_share")) == fit.STEPS
    assert stand_in.ranges == []
    names = [
        (f.function.__module__.rpartition(".")[2], f.function.__name__.strip("_")) for f in defined(Formula).values()
    ]
    assert len(set(names)) == len(names)


def test_the_steps_of_a_job_seldom_wait_for_the_host(stand_in):
    graph = gpucn.generators.girg(400, rng=0).to("gpu")
    small = gpucn.sparsify(graph, keep=0.5, rng=0)
    for job, most_waits in (
        (partial(gpucn.spectral_error, graph, small), 70),
        (partial(gpucn.predict_links, graph), 15),
    ):
        job()
        stand_in.reset()
        job()
        assert stand_in.waits <= most_waits
    strip = gpucn.Graph(sum(np.eye(500, k=k) for k in (1, 2, 3))).to("gpu")  # it peels in 250 rounds
    gpucn.backbone_scores(strip, "truss")
    stand_in.reset()
    assert set(gpucn.backbone_scores(strip, "truss")["score"]) == {4}
    assert stand_in.launches < 20


@pytest.mark.parametrize("case", selftest.ANSWERS)
def test_the_stored_answers_are_the_cpus_and_one_wrong_item_shows(case):
    results = self_test_results("cpu") if case == "formulas" else selftest.results(case, "cpu")
    assert selftest.matches(results, selftest.ANSWERS[case]), list(map(selftest.checksum, results))
    for array in results:
        array.flat[np.argmax(abs(array))] = 0
        assert not selftest.matches(results, selftest.ANSWERS[case])


def test_every_pass_with_a_kernel_has_a_case(stand_in):
    from gpucn.backends import cuda

    untested = {name for name in cuda.__all__ if not hasattr(getattr(cuda, name), "__wrapped__")}
    of_cupy_alone = {"download", "download_into", "flatnonzero", "probe_block", "upload"}
    assert untested == of_cupy_alone | {"block_gram", "mix_blocks"}  # these are formulas, which have one case for all


@pytest.mark.usefixtures("fresh_self_test")
def test_a_job_tests_only_its_own_passes_and_runs_no_cpu_kernel(stand_in, monkeypatch):
    graph = gpucn.Graph(D)
    monkeypatch.setattr("numba.core.dispatcher.Dispatcher._compile_for_args", None)
    monkeypatch.setattr("gpucn.backends.fusion.to_numba._compiled", None)
    monkeypatch.setattr("gpucn.backends.cpu.count", None)
    assert gpucn.common_neighbors(graph, device="gpu")["count"].tolist() == COUNTS
    assert selftest._faults == dict.fromkeys(["degrees", "count", "formulas"])


@pytest.fixture
def rmm(stand_in, monkeypatch):
    """RMM as importing cuDF leaves it: CuPy allocates through its resource, which has no pool."""

    class Hook:
        capacity = np.inf

    class Plain:
        pass

    resources = SimpleNamespace(CudaMemoryResource=Plain, current=Plain())
    resources.get_current_device_resource = lambda: resources.current
    stand_in.allocator = Hook()
    monkeypatch.setitem(sys.modules, "rmm.mr", resources)
    monkeypatch.setitem(sys.modules, "rmm.allocators.cupy", SimpleNamespace(rmm_cupy_allocator=stand_in.allocator))
    return resources


def test_our_work_has_a_pool_after_cudf_is_imported_and_a_users_pool_is_respected(stand_in, rmm):
    hook, graph = stand_in.allocator, gpucn.Graph(D)
    gpucn.common_neighbors(graph, device="gpu")
    assert stand_in.allocators_used == {sys.modules["cupy"].get_default_memory_pool().malloc}
    assert stand_in.allocator is hook
    rmm.current = "the user's pool"
    stand_in.allocators_used.clear()
    gpucn.common_neighbors(graph, device="gpu")
    assert stand_in.allocators_used == {hook}


def test_free_memory_is_that_of_the_allocator_in_use(stand_in, rmm):
    stand_in.free = 1000
    assert (device_memory.available(600), device_memory.available(10**6)) == (600, 1000)
    stand_in.pool_limit = 700
    with device_memory.pooled():
        assert device_memory.available(10**6) == 700
    rmm.current, stand_in.allocator.capacity = "a pool that holds most of the card", 600_000
    assert device_memory.available(10**6) == 500_000


@pytest.mark.usefixtures("fresh_self_test")
def test_a_failed_self_test_warns_and_uses_the_cpu(stand_in):
    stand_in.edit_source = break_counting
    graph = gpucn.Graph(D).to("gpu")
    with pytest.warns(gpucn.DeviceWarning, match=r"self-test \(count: .*using the CPU"):
        assert gpucn.common_neighbors(graph)["count"].tolist() == COUNTS
    with pytest.raises(gpucn.DeviceError, match="self-test"):
        gpucn.common_neighbors(graph, device="gpu")


@pytest.mark.parametrize("allocations", [0, 2, 60, 400, 800])
def test_running_out_of_memory_warns_and_uses_the_cpu(stand_in, monkeypatch, allocations):
    graph = gpucn.Graph(clique(20))
    wanted = triples(gpucn.sparsify(graph, edges=95, rng=0, device="cpu"))
    monkeypatch.setattr(start_up, "cpu_seconds", lambda edges, pace: 1e9)
    stand_in.allocations_left = allocations
    with pytest.warns(gpucn.DeviceWarning, match="out of memory.*using the CPU"):
        assert triples(gpucn.sparsify(graph, edges=95, rng=0)) == wanted
    with pytest.raises(gpucn.DeviceError, match="out of memory"):
        gpucn.sparsify(graph, edges=95, device="gpu")


def test_a_product_that_comes_back_as_zeros_warns_and_uses_the_cpu(stand_in, monkeypatch):
    kind = import_module("cupyx.scipy.sparse").csr_array
    monkeypatch.setattr(kind, "__matmul__", lambda self, other: kind(sp.csr_array(self.shape)))
    with pytest.warns(gpucn.DeviceWarning, match="wrong result"):
        assert gpucn.common_neighbors(gpucn.Graph(D).to("gpu"), method="sparse")["count"].tolist() == COUNTS


def test_no_edge_sized_array_crosses_and_waits_do_not_grow_with_the_graph(stand_in):
    rng, waits = np.random.default_rng(0), []
    assert selftest.first_failure() is None
    self_test_results("gpu")
    for n in (60, 260):
        graph = gpucn.Graph(random_matrix(rng, n, 0.9, lambda count: rng.uniform(1, 2, count))).to("gpu")
        stand_in.reset()
        small = gpucn.sparsify(graph, degree=2.5, rng=0)  # so few edges that it must reconnect
        sampled = gpucn.sample_edges(graph, keep=0.2, rng=0)
        assert (small.device, sampled.device, gpucn.summary(graph)["nodes"]) == ("gpu", "gpu", n)
        waits.append(stand_in.waits)
    assert graph.n_edges > 30_000
    assert max(stand_in.to_host + stand_in.to_device) < 2000  # histograms
    assert sum(stand_in.to_host + stand_in.to_device) < 6000
    assert max(waits) < 130


def test_a_result_on_the_device_is_held_against_the_devices_memory(stand_in):
    stand_in.free = 10**7
    memory.check_result_size_on("cpu", 2 * 10**6, "lower k")
    with pytest.raises(gpucn.DeviceError, match="2,000,000 rows.*lower k"):
        devices.run("gpu", lambda e: memory.check_result_size_on(e.device, 2 * 10**6, "lower k"), gpucn.Graph(D)._edges)
    with pytest.raises(gpucn.InputError, match="not free"):
        gpucn.alpha(gpucn.Hypergraph([range(1000)]), device="gpu")


def test_edge_sized_work_around_a_job_is_on_the_device_or_logged(stand_in, monkeypatch, caplog):
    matrix = sp.csr_array(clique(30))
    frame = gpucn.Graph(matrix).to_frame().assign(note="a")
    wanted = [triples(gpucn.Graph(gpucn.sparsify(x, edges=200, rng=0, device="gpu"))) for x in (matrix, frame)]
    assert wanted[0] == wanted[1]
    for name in ("build_csr", "blockwise", "flatnonzero"):
        monkeypatch.setattr(f"gpucn.backends.cpu.{name}", None)
    with caplog.at_level(logging.INFO, "gpucn"):
        assert gpucn.sparsify(matrix, edges=200, rng=0, device="gpu").nnz == 400
        assert "read on the host" not in caplog.text
        assert gpucn.sparsify(matrix.todok(), edges=200, rng=0, device="gpu").nnz == 400
    assert "read on the host" in caplog.text
    graph = gpucn.Graph(import_module("cupyx.scipy.sparse").csr_array(matrix))
    stand_in.reset()
    assert gpucn.Graph(graph, nodes=range(29, -1, -1)).device == "gpu"
    assert max(stand_in.to_host + stand_in.to_device) <= 30


@pytest.mark.gpu
class TestOnTheGpu:
    @pytest.mark.usefixtures("gpu")
    def test_both_devices_agree(self):
        rng = np.random.default_rng(0)
        matrix = random_matrix(rng, 70, 0.6, lambda count: rng.lognormal(0, 0.5, count))
        graph = gpucn.Graph(matrix).to("gpu")
        assert gpucn.summary(graph) == pytest.approx(gpucn.summary(matrix, device="cpu"), rel=1e-12)
        for score, tolerance in (("cuts", 1e-12), ("degree", 1e-12), ("probed", 1e-3)):
            scores = [gpucn.sampling_scores(matrix, score, rng=0, device=name)["score"] for name in ("gpu", "cpu")]
            assert scores[0].tolist() == pytest.approx(scores[1].tolist(), rel=tolerance)
        errors = [
            np.median([dense_error(matrix, gpucn.sparsify(matrix, keep=0.4, rng=s, device=name)) for s in range(3)])
            for name in ("gpu", "cpu")
        ]
        assert errors[0] == pytest.approx(errors[1], rel=0.15)

    @pytest.mark.usefixtures("gpu")
    def test_slices_of_array_code_change_nothing(self, monkeypatch):
        wanted = gpucn.sparsify(clique(20), edges=95, rng=0, device="gpu")
        monkeypatch.setattr("gpucn.backends.cuda.SLICE", 37)
        assert np.array_equal(gpucn.sparsify(clique(20), edges=95, rng=0, device="gpu"), wanted)

    @pytest.mark.usefixtures("gpu")
    @pytest.mark.parametrize("kind", ["csr_array", "csc_array", "coo_array"])
    def test_cupy_sparse_in_and_out(self, kind):
        kind = getattr(import_module("cupyx.scipy.sparse"), kind)
        matrix = kind(sp.coo_array(clique(12) * 2))
        assert (gpucn.Graph(matrix).device, gpucn.Graph(matrix).n_edges) == ("gpu", 66)
        for device in ("auto", "cpu"):
            small = gpucn.sparsify(matrix, edges=30, rng=0, device=device)
            assert (type(small), small.get().nnz) == (kind, 60)
            assert small.get().sum() == pytest.approx(2 * 132, rel=0.02)

    def test_cupy_dense_in_and_out(self, gpu):
        small = gpucn.sparsify(gpu.asarray(clique(12)), edges=30, score=gpu.ones(66), rng=0)
        assert (type(small), np.count_nonzero(small.get())) == (gpu.ndarray, 60)

    @pytest.mark.usefixtures("gpu")
    @drops_loops
    def test_files_and_commands(self, save):
        graph = gpucn.read(save("0 1 2\n1 0 3\n1 2 1\n2 2 1\n"), merge="mean", directed=False, device="gpu")
        assert (graph.device, triples(graph)) == ("gpu", [(0, 1, 2.5), (1, 2, 1)])
        assert triples(graph.to("cpu")) == triples(graph)
        for command in ("count", "stats"):
            assert run(command, "-", "--device", "gpu", stdin=SMALL).stdout == run(command, "-", stdin=SMALL).stdout
        assert len(run("sparsify", "-", "--edges", 3, "--check", "--device", "gpu", stdin=SMALL).stdout.split()) == 4

    @pytest.mark.usefixtures("gpu")
    def test_a_step_without_a_gpu_form_is_logged(self, caplog):
        with caplog.at_level(logging.INFO, "gpucn"):
            assert len(gpucn.sample_edges(DW, draws=10**12, device="gpu")) == 6
        assert "on the host" in caplog.text

    @pytest.mark.usefixtures("gpu")
    def test_sparse_blocks_shrink_when_memory_is_short(self, monkeypatch):
        monkeypatch.setattr(device_memory, "available", lambda wanted: 0)
        blocks, product = [], sparse_product._masked_product
        monkeypatch.setattr(
            sparse_product, "_masked_product", lambda *args: blocks.append(args[0].shape[0]) or product(*args)
        )
        assert rows(gpucn.common_neighbors(D, method="sparse", device="gpu")) == [(*e, t) for e, t in zip(D, COUNTS)]
        assert blocks == [1, 1, 1]

    @pytest.mark.usefixtures("rapids")
    def test_doctor_passes_every_check(self):
        result = run("doctor")
        assert (result.exit_code, "FAILED" in result.stdout, "skipped" in result.stdout) == (0, False, False), (
            result.stdout
        )
        assert "numba" in result.stdout


@pytest.mark.usefixtures("fresh_self_test")
def test_doctor_goes_on_past_a_failure(stand_in):
    stand_in.edit_source = break_counting
    result = run("doctor")
    status = {line[:28].strip(): line[28:37].strip() for line in result.stdout.splitlines()}
    assert result.exit_code == 1
    assert [status[name] for name in ("kernel: count", "kernel: probes", "cuDF: CSV")] == ["FAILED", "ok", "skipped"]


def test_measuring_a_graph_that_mixes_well_stays_on_the_device(stand_in, caplog):
    caplog.set_level("INFO", "gpucn")
    graph = gpucn.generators.inhomogeneous(0.3, 320, rng=0).to("gpu")
    small = gpucn.sparsify(graph, max_error=0.5, rng=0)  # this also runs the self-tests
    stand_in.reset()
    error = gpucn.spectral_error(graph, gpucn.sparsify(graph, max_error=0.5, rng=0))
    assert max(stand_in.to_host + stand_in.to_device) < graph.n_edges / 2
    assert "host" not in caplog.text
    assert error == pytest.approx(dense_error(graph.to_scipy(), small.to_scipy()), rel=0.01)
