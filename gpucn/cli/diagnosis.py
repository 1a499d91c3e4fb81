"""What `gpucn doctor` reports: versions, the device, and each kernel and library call beside the CPU."""

import io
import logging
import platform
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module, metadata
from typing import NamedTuple

import numpy as np

import gpucn
from gpucn.backends import devices, selftest
from gpucn.backends.fusion.formulas import self_test_results
from gpucn.backends.rapids_check import NOT_INSTALLED, fault_of
from gpucn.base import settings
from gpucn.base.choices import Device
from gpucn.core import Array, Edges
from gpucn.graph import Graph, read
from gpucn.sampling.alias import alias_table
from gpucn.structure import sparse_product
from gpucn.structure.counts import edge_counts, triangles_at_nodes

_LIBRARIES = r"numpy|scipy|numba|llvmlite|pandas|pyarrow|narwhals|approx.chol|cupy.*|cudf.*|cugraph.*|rmm.*"


class Check(NamedTuple):
    name: str
    status: str  # ok, FAILED or skipped
    detail: str


def environment() -> dict[str, str]:
    """Versions and hardware. It holds no paths or user names."""
    facts = {"gpucn": gpucn.__version__, "python": platform.python_version(), "system": platform.platform()}
    facts["threads"] = str(settings.threads())
    installed = {str(package.name).lower(): package.version for package in metadata.distributions()}
    facts |= {name: installed[name] for name in sorted(installed) if re.fullmatch(_LIBRARIES, name)}
    if missing := devices.what_is_missing():
        return facts | {"gpu": f"none: {missing}"}
    try:
        runtime = import_module("cupy").cuda.runtime
        card = runtime.getDeviceProperties(runtime.getDevice())
        free, total = runtime.memGetInfo()
        facts["gpu"] = f"{card['name'].decode()}, sm_{card['major']}{card['minor']}"
        facts["gpu memory"] = f"{free / 2**30:.1f} of {total / 2**30:.1f} GiB free"
        facts["cuda"] = f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}"
    except Exception as error:  # the report is most needed when CUDA is broken
        facts["gpu"] = f"present, but {type(error).__name__}: {error}"
    return facts


def checks() -> Iterator[Check]:
    """Run every check, going on past failures. If there is no GPU, `environment` says so."""
    on_gpu: dict[str, tuple[str, Callable[[], None]]] = {
        f"kernel: {case}": ("cupy", partial(_agrees, case)) for case in selftest.ANSWERS
    }
    on_gpu |= {
        "CuPy: sparse product": ("cupy", partial(selftest.compare, lambda edges: [sparse_product.count(edges)])),
        "CuPy: alias table": ("cupy", partial(selftest.compare, _alias_probabilities)),
        "CuPy: sparsify": ("cupy", partial(_sparsifies, "gpu")),
        "cuDF: CSV": ("cudf", partial(_reads_back, "csv")),
        "cuDF: Parquet": ("cudf", partial(_reads_back, "parquet")),
        "cuDF: frames": ("cudf", partial(_converts_back, Graph.to_frame)),
        "cuGraph: graphs": ("cugraph", partial(_converts_back, Graph.to_cugraph)),
        "cuGraph: triangles": ("cugraph", partial(selftest.compare, _triangles)),
    }
    yield _attempt("CPU: count", _counts_agree)
    yield _attempt("CPU: sparsify", partial(_sparsifies, "cpu"))
    for name, (library, check) in () if devices.what_is_missing() else on_gpu.items():
        if library != "cupy" and (fault := _fault_of(library)):
            yield Check(
                name, "skipped", f"no {library}" if fault == NOT_INSTALLED else f"{library} is not used: {fault}"
            )
        else:
            yield _attempt(name, check)


def _fault_of(library: str) -> str | None:
    """None if the card was too full to tell. The check itself then shows that."""
    with suppress(MemoryError, RuntimeError):
        return fault_of(library)
    return None


def _attempt(name: str, check: Callable[[], None]) -> Check:
    started = time.perf_counter()
    logger = logging.getLogger("gpucn")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        check()
    except Exception as error:
        return Check(name, "FAILED", f"{type(error).__name__}: {error}")
    finally:
        logger.setLevel(level)
    return Check(name, "ok", f"{time.perf_counter() - started:.2f} s")


def _expect(holds: bool, fault: str) -> None:
    if not holds:
        raise ArithmeticError(fault)


def _agrees(case: str) -> None:
    found = self_test_results("gpu") if case == "formulas" else selftest.results(case, "gpu")
    _expect(selftest.matches(found, selftest.ANSWERS[case]), "the GPU's result differs from the CPU's")


def _counts_agree() -> None:
    edges = selftest.sample()
    _expect(np.array_equal(edges.counts(), sparse_product.count(edges)), "the kernel and the sparse product differ")


def _alias_probabilities(edges: Edges) -> list[Array]:
    return [alias_table(edges.weights()).probabilities()]


def _triangles(edges: Edges) -> list[Array]:
    from gpucn.backends.cugraph_triangles import triangles_by_cugraph

    return [triangles_by_cugraph(edges) if edges.device == "gpu" else triangles_at_nodes(edges, edge_counts(edges))]


def _sparsifies(device: Device) -> None:
    clique = Graph(1 - np.eye(50))
    small = gpucn.sparsify(clique, edges=400, rng=0, device=device)
    error = gpucn.spectral_error(clique, small, device="cpu")
    _expect(small.n_edges == 400 and error < 0.6, f"{small.n_edges} of 400 edges, with an error of {error:.2f}")


def _graphs() -> Iterator[Graph]:
    for nodes in (range(10, 60, 10), "abcde"):
        yield Graph(np.triu(np.arange(25).reshape(5, 5) / 4, 1), nodes=list(nodes))


def _expect_same(found: Graph, wanted: Graph) -> None:
    _expect(found.device == "gpu", "the graph is not on the GPU")
    same = np.array_equal(found.nodes, wanted.nodes) and abs(found.to_scipy() - wanted.to_scipy()).max() < 1e-12
    _expect(same, "the graph came back changed")


def _reads_back(format: str) -> None:
    for graph in _graphs():
        file = io.BytesIO()
        graph.write(file, format=format)
        unquoted = file.getvalue().replace(b'"', b"") if format == "csv" else file.getvalue()
        _expect_same(read(io.BytesIO(unquoted), device="gpu"), graph)


def _converts_back(convert: Callable[[Graph], object]) -> None:
    for graph in _graphs():
        _expect_same(Graph(gpucn.sparsify(convert(graph.to("gpu")), keep=1)), graph)
