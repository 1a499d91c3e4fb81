"""What surrounds the kernels on real hardware: several cards, a busy or full one, streams, and the libraries there."""

import inspect
import io
import itertools
import logging
import sys
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gpucn
from gpucn.backends import rapids_check, start_up
from gpucn.base import extras
from gpucn.model import residence
from gpucn.sparsification import reconnect
from tests.commands import run
from tests.helpers import DW, D, clique, drops_loops, rows, triples
from tests.jobs import contents, local_jobs, tables
from tests.standin import cupy, sparse

pytestmark = pytest.mark.usefixtures("stand_in")

COUNTS = [(0, 1, 1), (0, 2, 1), (1, 2, 2), (1, 3, 1), (2, 3, 1), (3, 4, 0)]
TABLE = pd.DataFrame(DW, columns=["source", "target", "weight"])


@pytest.fixture
def any_job_repays(monkeypatch):
    monkeypatch.setattr(start_up, "cpu_seconds", lambda edges, pace: 1e9)


@pytest.fixture
def cudf(rapids, monkeypatch):
    monkeypatch.setattr(rapids_check, "_faults", {})
    return rapids[0]


def test_every_function_that_takes_a_graph_is_run_on_its_card():
    functions = {name: getattr(module, name) for module in (gpucn, gpucn.plot) for name in module.__all__}

    def is_on_card(function):
        return function.__code__.co_filename == residence.__file__

    plain = {name: f for name, f in functions.items() if inspect.isfunction(f)}
    left_out = [name for name, f in plain.items() if not is_on_card(inspect.unwrap(f, stop=is_on_card))]
    assert left_out == ["options", "read_hypergraph", "comparison"]  # these take no data on a card


@pytest.mark.filterwarnings("ignore::gpucn.InputWarning")
def test_jobs_run_on_the_card_of_their_graph():
    table = tables(40)["weighted"]
    built = {sides: gpucn.Graph(table, bipartite=sides).to("gpu") for sides in (False, True)}
    jobs = {job.func: job for _, job in local_jobs(table) if job.args[0] is table}
    for function, job in jobs.items():
        arguments = built["bipartite" in job.keywords], *job.args[1:]
        wanted = contents(function(*arguments, **job.keywords))
        with cupy.cuda.Device(1):
            assert contents(function(*arguments, **job.keywords)) == wanted, function


def test_results_return_to_the_card_of_the_input(stand_in):
    graph, dense, matrix = gpucn.Graph(clique(12)).to("gpu"), cupy.asarray(clique(12)), sp.csr_array(clique(12))
    matrix = sparse.csr_array(matrix)
    with cupy.cuda.Device(1):
        for device in ("auto", "cpu", "gpu"):
            small = [gpucn.sparsify(data, edges=50, rng=0, device=device) for data in (graph, dense, matrix)]
            assert [array.device.id for array in (small[0]._edges.w, small[1], small[2].data)] == [0, 0, 0]
        assert (gpucn.Graph(dense)._card(), graph.to("gpu")._card(), stand_in.card) == (0, 0, 1)
        other = small[0].to("cpu").to("gpu")
        assert other._card() == 1
        assert gpucn.spectral_error(graph, other) == pytest.approx(gpucn.spectral_error(graph.to("cpu"), other))
        blocks = gpucn.iter_pairs(graph)
        assert (len(next(blocks)), stand_in.card) == (66, 1)
        with pytest.raises(ValueError, match="card 0, which is not the current one"):
            import_module("gpucn.backends.cuda.launch").launch("nodes.best_edges", 1, dense)


@pytest.mark.usefixtures("any_job_repays")
def test_a_busy_card_warns_and_uses_the_cpu(stand_in, save):
    stand_in.busy = True
    for data in (D, TABLE, np.array(D), save("".join(f"{u} {v}\n" for u, v in D))):
        with pytest.warns(gpucn.DeviceWarning, match="cannot be used.*busy.*using the CPU"):
            assert rows(gpucn.common_neighbors(data)) == COUNTS
    for call in (lambda: gpucn.alpha(TABLE, device="gpu"), lambda: gpucn.Graph(D).to("gpu")):
        with pytest.raises(gpucn.DeviceError, match='busy.*device="cpu" avoids'):
            call()
    stand_in.busy = False
    assert rows(gpucn.common_neighbors(D, device="gpu")) == COUNTS


@pytest.mark.usefixtures("any_job_repays")
def test_a_driver_that_does_not_start_is_no_gpu(monkeypatch):
    def is_available():
        raise RuntimeError("cudaErrorSystemDriverMismatch")

    monkeypatch.setattr(cupy, "is_available", is_available)
    assert rows(gpucn.common_neighbors(D)) == COUNTS
    with pytest.raises(gpucn.DeviceError, match="CUDA does not start.*Mismatch"):
        gpucn.alpha(D, device="gpu")


INPUTS = {
    "frame": lambda cudf: TABLE.assign(note="a"),
    "matrix": lambda cudf: gpucn.Graph(DW).to_scipy(),
    "lengths": lambda cudf: gpucn.Graph(DW, distances=True, attributes=True),
    "graph on the card": lambda cudf: gpucn.Graph(DW).to("gpu"),
    "array on the card": lambda cudf: cupy.asarray(gpucn.Graph(DW).to_scipy().toarray()),
    "cuDF frame": lambda cudf: cudf.DataFrame(TABLE.assign(note="a")),
}


@pytest.mark.usefixtures("any_job_repays")
@pytest.mark.filterwarnings("ignore::gpucn.DeviceWarning")
@pytest.mark.parametrize("kind", INPUTS)
def test_memory_may_run_out_at_any_allocation(kind, stand_in, cudf):
    data = INPUTS[kind](cudf)

    def edges_of(result):
        return rows(result) if function is gpucn.common_neighbors else triples(gpucn.Graph(result))

    for function, options in ((gpucn.common_neighbors, {}), (gpucn.backbone, {"edges": 3, "method": "weight"})):
        wanted = edges_of(function(data, **options))
        for allocations in itertools.count():
            stand_in.allocations_left = allocations
            result = function(data, **options)
            ran_out, stand_in.allocations_left = stand_in.allocations_left < 0, np.inf
            assert edges_of(result) == wanted, allocations
            if not ran_out:
                break
        assert allocations > 10


def test_a_result_without_room_on_the_card_comes_on_the_host(stand_in, cudf, monkeypatch):
    def full(*args, **kwargs):
        raise MemoryError("std::bad_alloc: out_of_memory")

    graph = gpucn.Graph(D).to("gpu")
    assert isinstance(gpucn.common_neighbors(graph), cudf.DataFrame)
    monkeypatch.setattr(cudf.DataFrame, "__init__", full)
    with pytest.warns(gpucn.DeviceWarning, match="out of memory.*using the CPU.*result is on the host"):
        counts = gpucn.common_neighbors(graph)
    assert (type(counts), rows(counts)) == (pd.DataFrame, COUNTS)
    with pytest.raises(gpucn.DeviceError, match="out of memory"):
        gpucn.common_neighbors(graph, device="gpu")
    with pytest.raises(gpucn.DeviceError, match="out of memory"):  # a second try would find no pairs
        gpucn.pair_scores(graph, iter([(0, 3)]))


@pytest.mark.parametrize("error", [MemoryError("std::bad_alloc"), RuntimeError("cudaErrorMemoryAllocation")])
@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_reader_that_runs_out_of_memory_warns_and_reads_on_the_host(format, error, cudf, monkeypatch):
    def full(*args, **kwargs):
        raise error

    assert rapids_check.works("cudf")
    monkeypatch.setattr(cudf, f"read_{format}", full)
    getattr(TABLE, f"to_{format}")(file := io.BytesIO(), index=False)
    with pytest.warns(gpucn.DeviceWarning, match="out of memory.*cuDF's reader.*on the CPU"):
        graph = gpucn.read(io.BytesIO(file.getvalue()), device="gpu")
    assert (graph.device, triples(graph)) == ("gpu", DW)


def test_hand_offs_are_ordered_on_a_stream_of_the_callers(stand_in, cudf, save):
    path, own = save("".join(f"{u},{v}\n" for u, v in D)), cupy.cuda.Stream()
    with own:
        dense = cupy.asarray(clique(5))
        with pytest.raises(AssertionError, match="before it is written"):
            cudf.Series(dense[0])
        for data in (dense, cudf.DataFrame(TABLE), path):
            stand_in.unfinished.add(own)
            graph = gpucn.read(data, device="gpu") if data is path else gpucn.Graph(data)
            for job in (gpucn.common_neighbors, gpucn.triangle_counts, gpucn.Graph.to_frame, gpucn.Graph.to_cugraph):
                job(graph)
                assert (stand_in.unfinished, stand_in.stream) == (set(), own)
        assert len(gpucn.sparsify(cudf.DataFrame(TABLE), edges=5, rng=0)) == 5
        assert len(gpucn.sparsify(graph.to_cugraph(), edges=5, rng=0).view_edge_list()) == 5


def test_a_result_of_the_wrong_size_is_never_returned(monkeypatch):
    lowest, graph = reconnect._lowest, gpucn.Graph(clique(20)).to("gpu")

    def with_repeats(count, rank, edges):
        """As a selection that races gives them."""
        rank, edges = lowest(count, rank, edges)
        return rank, edges * 0 + edges[0] if isinstance(edges, cupy.ndarray) else edges

    monkeypatch.setattr(reconnect, "_lowest", with_repeats)
    with pytest.warns(gpucn.DeviceWarning, match="wrong result.*kept in place of 19"):
        assert gpucn.sparsify(graph, edges=19, rng=1).n_edges == 19
    with pytest.raises(gpucn.DeviceError, match="in place of 19"):
        gpucn.sparsify(graph, edges=19, rng=1, device="gpu")


@pytest.mark.parametrize("fault", ["import", "raises", "wrong"])
def test_a_cudf_that_fails_its_test_is_not_used(fault, cudf, monkeypatch, save, caplog, tmp_path):
    calls = []

    def unsupported(*args, **kwargs):
        calls.append(args)
        raise RuntimeError("no kernel image is available for execution on the device")

    if fault == "import":
        monkeypatch.setattr(rapids_check, "import_module", unsupported)
    else:
        wrong = lambda file, columns: calls.append(file) or cudf.DataFrame({"x": [0, 0]})  # noqa: E731
        monkeypatch.setattr(cudf, "read_parquet", unsupported if fault == "raises" else wrong)
    TABLE.to_parquet(tmp_path / "edges.parquet")
    with caplog.at_level(logging.WARNING, "gpucn"):
        for path in (tmp_path / "edges.parquet", save(TABLE.to_csv(index=False))):
            graph = gpucn.read(path, device="gpu")
            assert (graph.device, triples(graph), type(graph.to_frame())) == ("gpu", DW, pd.DataFrame)
    assert (len(calls), caplog.text.count("cudf is installed but fails a short test")) == (1, 1)
    assert "cudf is not used" in run("doctor").stdout


def test_a_cugraph_that_fails_its_test_is_not_used(cudf, monkeypatch):
    monkeypatch.setattr(sys.modules["cugraph"], "triangle_count", None)
    assert [count for _, count in rows(gpucn.triangle_counts(gpucn.Graph(D).to("gpu")))] == [1, 2, 2, 1, 0]


@pytest.mark.parametrize(
    ("builds", "advice"),
    [
        (["cupy-cuda12x"], r'\[cuda12\]"$'),
        (["cupy-cuda13x"], r'\[cuda13\]"$'),
        (["cupy"], "upgrade cupy in the way that it was installed"),
        (["cupy-cuda12x", "cupy-cuda13x"], "cannot work together"),
    ],
)
def test_the_advice_follows_the_cupy_that_is_installed(builds, advice, monkeypatch):
    monkeypatch.setattr(extras, "cupy_builds", lambda: builds)
    monkeypatch.setattr(cupy, "__version__", "14.0.1")
    with pytest.raises(gpucn.DeviceError, match=f"14.0.1 is older than 14.2; .*{advice}"):
        gpucn.alpha(D, device="gpu")


def test_the_advice_for_rapids_follows_it_too(monkeypatch):
    monkeypatch.setattr(extras, "cupy_builds", lambda: ["cupy-cuda12x"])
    with pytest.raises(ImportError, match=r"\[rapids12\].*replaces any older RAPIDS"):
        gpucn.Graph(D).to_cugraph()


IDS = {
    "a short range": (np.arange(40) + 10**15, 1),
    "int8": (np.linspace(-128, 127, 40).astype("int8"), 1),
    "gaps": (np.arange(40) * 1000 - 500, 2),
    "32 bits": (np.arange(40) * 10**8, 4),
    "all of int64": (np.r_[-(2**63), np.arange(38), 2**63 - 1], 8),
    "uint64": (np.uint64(2**64 - 1) - np.arange(40, dtype="uint64") * np.uint64(10**6), 4),
}


@pytest.mark.usefixtures("any_job_repays")
@pytest.mark.parametrize("device", ["auto", "gpu"])
@pytest.mark.parametrize("kind", IDS)
@drops_loops
def test_integer_ids_are_numbered_on_the_device_and_cross_in_narrow_types(kind, device, stand_in, monkeypatch):
    ids, width = IDS[kind]
    ends = ids[np.random.default_rng(0).integers(0, 40, (3000, 2))]
    table = pd.DataFrame(ends, columns=["source", "target"])
    wanted = gpucn.common_neighbors(table, device="cpu")
    for data in (table, ends):
        gpucn.common_neighbors(data, device=device)  # runs the self-tests
        stand_in.reset()
        assert np.array_equal(gpucn.common_neighbors(data, device=device), wanted)
        assert stand_in.bytes_to_device == 2 * width * len(ends)
        # Two ends, the count, and the row behind it. The graph also keeps the node of each self-loop, for coarsening.
        assert stand_in.bytes_to_host <= 16 * len(wanted) + 8 * len(ids) + 4 * (ends[:, 0] == ends[:, 1]).sum()
    small = gpucn.sparsify(table.assign(row=range(3000)), edges=400, rng=0, device=device, weight=None)
    assert (type(small), len(small), small["source"].dtype) == (pd.DataFrame, 400, ids.dtype)
    assert np.array_equal(ends[small["row"]], small[["source", "target"]])


def test_counts_and_unit_weights_do_not_cross_at_full_width(stand_in):
    graph, matrix = gpucn.Graph(clique(30)), sp.csr_array(clique(30))
    gpucn.common_neighbors(matrix, device="gpu")
    stand_in.reset()
    assert gpucn.common_neighbors(graph, device="gpu")["count"].dtype == "int64"
    assert (stand_in.bytes_to_device, stand_in.bytes_to_host) == (8 * 435, 4 * 435)
    stand_in.reset()
    gpucn.common_neighbors(matrix, device="gpu")
    assert stand_in.bytes_to_device == matrix.indices.nbytes + matrix.indptr.nbytes


@pytest.mark.parametrize(("weighted", "most"), [(False, 54), (True, 68)])
def test_the_arrays_that_sparsify_holds_at_once(weighted, most, stand_in, monkeypatch):
    """In bytes an edge, with the graph. The buffers inside CuPy's sorts are not seen here."""
    table = gpucn.generators.girg(1500, rng=0).to_frame()
    table["weight"] = np.random.default_rng(0).lognormal(size=len(table)) ** weighted
    wanted = triples(gpucn.sparsify(gpucn.Graph(table), keep=0.5, rng=0, device="gpu"))  # runs the self-tests too
    graph = gpucn.Graph(table)
    stand_in.reset()
    small = gpucn.sparsify(graph.to("gpu"), keep=0.5, rng=0)
    assert 16 < stand_in.peak / graph.n_edges <= most
    assert triples(small) == wanted
