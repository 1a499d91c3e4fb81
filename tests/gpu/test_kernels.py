import inspect
import re
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest

from gpucn.backends.fusion.formulas import Formula
from gpucn.core import CSR
from tests.gpu.kernel_checks import CHECKS
from tests.helpers import defined
from tests.standin import host

IN_RANGE, MATCHES = "found < end", "indices[found] == node"
BARRIER, REDUCE = "own[key] = 0;\n  __syncthreads();", "value += __shfl_down_sync(ALL_LANES, value, step);"
PLANTED = {  # the file, the correct text, the planted text, and the reports that count as catching it
    "a search past the end": (
        "intersections",
        f"{IN_RANGE} && {MATCHES}",
        f"{MATCHES} && {IN_RANGE}",
        "buffer-overflow",
    ),
    "a shared array too small": ("linear", "of_warp[32][32]", "of_warp[2][32]", "out of bounds"),
    "a missing barrier": ("selection", BARRIER, "own[key] = 0;", "wrong selection"),
    "barriers that differ": ("selection", BARRIER, "own[key] = 0; if (LANE) __syncthreads();", "deadlock"),
    "a level of sums left out": (
        "linear",
        "first = first_group, stop",
        "first = first_group + 1, stop",
        "wrong product",
    ),
    "a shuffle that some lanes skip": ("linear", REDUCE, f"if (LANE < 9) {REDUCE}", "lane that has exited|deadlock"),
    "an overflow that goes unseen": ("two_hops", "held > MOST_HELD) return", "held > 2 * SLOTS) return", "wrong"),
    "a triangle that is broken twice": ("truss", "(other_leaves > round || e < other)", "true", "wrong truss"),
    "fixed point that overflows": ("nodes", "return 62 -", "return 72 -", "outside the range|wrong sums"),
}


def sanitized(*arguments):
    command = [sys.executable, "-m", "tests.gpu.kernel_checks", *arguments]
    return subprocess.run(command, env=host.sanitizer_environment(), capture_output=True, text=True, timeout=600)


def test_every_cu_file_has_a_check():
    names = {path.name.removesuffix(".cu") for path in (files("gpucn.backends") / "cuda").glob("*.cu")}
    assert names == {"common", "scatter", *CHECKS}  # the sums of `nodes` are scatters


@pytest.mark.gpu
@pytest.mark.usefixtures("gpu")
@pytest.mark.parametrize("file", CHECKS)
def test_kernels_equal_scipy(file):
    CHECKS[file]()


def test_the_cpu_passes_the_same_checks():
    CHECKS["selection"]("cpu", (0, 1, 33, 150_000))
    CHECKS["two_hops"]("cpu")
    CHECKS["searches"]("cpu")


@pytest.mark.parametrize("row_pass", ["laplacian_product", "signed_currents", "probe_currents", "probe_product"])
def test_no_block_works_longer_for_a_larger_hub(stand_in, row_pass):
    """Work is the most items that one thread block adds up in one launch."""
    from gpucn.backends import cuda
    from gpucn.backends.cuda import linear

    loop = "sum += item(k);"
    assert loop in cuda.launch.file_text("linear")
    tally = """static int work[1 << 16];
        extern "C" __global__ void most_work(int* most) { for (int& w : work) *most = max(*most, w), w = 0; }"""
    stand_in.edit_source = lambda source: tally + source.replace(loop, "sum += item(k), work[blockIdx.x]++;")
    cupy, work = sys.modules["cupy"], []
    for degree in (2**15, 2**19):
        indptr = cupy.asarray(np.array([0, 100, 100 + degree]))
        csr = CSR(indptr, cupy.zeros(100 + degree, "int32"), cupy.zeros(100 + degree, "uint32"))
        w, x, most = cupy.ones(100 + degree), cuda.probe_block(2), cupy.zeros(1, "int32")
        arguments = {
            "laplacian_product": (w, cupy.ones((2, 16))),
            "signed_currents": (csr.edge_of, w, 16),
            "probe_currents": (0, csr.edge_of, w, w),
            "probe_product": (0, w, 1.0, x, cuda.probe_block(2)),
        }
        inspect.unwrap(getattr(linear, row_pass))(csr, *arguments[row_pass])
        cuda.launch.launch("linear.most_work", 1, most)
        work.append(int(most[0]))
    assert 0 < work[1] <= 1.05 * work[0]


@pytest.mark.toolchain
@pytest.mark.usefixtures("stand_in")
@pytest.mark.parametrize("file", CHECKS)
def test_kernels_equal_scipy_under_asan_and_ubsan(file):
    done = sanitized(file)
    assert done.returncode == 0, done.stderr


@pytest.mark.toolchain
@pytest.mark.usefixtures("stand_in")
@pytest.mark.parametrize("bug", PLANTED)
def test_planted_bugs_are_caught(bug):
    *edit, reports = PLANTED[bug]
    done = sanitized(*edit)
    assert done.returncode != 0
    assert any(report in done.stderr for report in reports.split("|")), done.stderr


def compile_errors(source, options):
    """NVRTC's log, which holds its warnings too, after checking that it built what it did not complain of."""
    from cuda.bindings import nvrtc

    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernel.cu", 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [option.encode() for option in options])
    log = bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1])
    nvrtc.nvrtcGetProgramLog(program, log)
    assert status != 0 or nvrtc.nvrtcGetCUBINSize(program)[1] > 0
    nvrtc.nvrtcDestroyProgram(program)
    return log.strip(b"\0").decode() or (str(status) if status != 0 else "")


@pytest.mark.toolchain
@pytest.mark.usefixtures("gpu")
@pytest.mark.parametrize("architecture", [75, 80, 86, 89, 90, 100, 120])
def test_nvrtc_compiles_every_file(architecture):
    from gpucn.backends.cuda import launch

    options = [*launch.OPTIONS, "-ftz=true", f"-arch=sm_{architecture}"]  # CuPy adds the last two
    assert {file: compile_errors(launch.source(file), options) for file in CHECKS} == dict.fromkeys(CHECKS, "")
    assert "atomicAdd" in compile_errors(launch.source("draws").replace("u64* hits", "i64* hits"), options)


@pytest.mark.toolchain
@pytest.mark.usefixtures("gpu")
def test_warming_up_reaches_every_formula_and_nvrtc_compiles_them(monkeypatch):
    from gpucn.backends.cuda import launch
    from gpucn.backends.fusion import to_cuda
    from gpucn.cli import warm_up

    monkeypatch.setattr("gpucn.backends.selftest._faults", {})  # one formula is the self-test's
    written, write = {}, to_cuda.source
    monkeypatch.setattr(to_cuda, "source", lambda program: written.setdefault(program, write(program)))
    for job in warm_up.JOBS.values():
        warm_up.run(job, "gpu")
    formulas = defined(Formula, but=("gpucn.distributed", "gpucn.structure.locality"))  # the last is for a CPU's cache
    assert [name for name, formula in formulas.items() if written.keys().isdisjoint(formula._programs.values())] == []
    kernels = [
        re.sub(r"(__global__ void \w+)", rf"\g<1>{number}", text.removeprefix(launch.file_text("scatter")))
        for number, text in enumerate(written.values())
    ]
    for architecture in (75, 90, 120):
        assert (
            compile_errors(launch.source("scatter") + "".join(kernels), [*launch.OPTIONS, f"-arch=sm_{architecture}"])
            == ""
        )
