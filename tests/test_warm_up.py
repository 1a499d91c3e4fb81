"""After `gpucn compile`, no job compiles anything. Other tests load kernels too, so this needs a fresh process."""

import inspect
import re
import subprocess
import sys

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from typer.testing import CliRunner

import gpucn
from gpucn.backends.cpu import jit
from gpucn.backends.fusion.formulas import Formula
from gpucn.cli import app, doctor, warm_up
from tests.helpers import defined, grid, random_matrix

ELSEWHERE = (
    *("gpucn.distributed", "gpucn.backends.cuda", "gpucn.backends.fusion.to_cuda"),
    "gpucn.backends.fusion.formulas",  # its formula is the GPU's self-test
)


def compiled():
    """Each kernel and formula, with the types that it has been loaded for."""
    kernels = {name: list(kernel.signatures) for name, kernel in defined(Dispatcher, ELSEWHERE).items()}
    return kernels | {name: list(formula._programs.values()) for name, formula in defined(Formula, ELSEWHERE).items()}


def check():
    doctor.is_installed = lambda name: False  # the cluster's tests run its job
    result = CliRunner().invoke(app, ["compile", "--device", "cpu"])
    assert (result.exit_code, len(result.output.splitlines())) == (0, len(warm_up.JOBS)), result.output

    loaded = compiled()
    kernels = defined(Dispatcher, ELSEWHERE)
    # A kernel that others call is compiled into them.
    bodies = [inspect.getsource(kernel.py_func).split("def ", 1)[1].split("(", 1)[1] for kernel in kernels.values()]
    called = set(re.findall(r"(\w+)\(", "".join(bodies)))
    missed = [name for name, types in loaded.items() if not types and name.rpartition(".")[2] not in called]
    assert len(loaded) > 100
    assert not missed, missed

    rng = np.random.default_rng(5)
    girg = gpucn.generators.girg(700, rng=5).to_frame()
    for graph in (random_matrix(rng, 350, 0.1, rng.random).astype("float32"), grid(20, 20), girg.astype(str)):
        gpucn.common_neighbors(graph)
        gpucn.summary(graph)
        gpucn.spectral_error(graph, gpucn.sparsify(graph, keep=0.6, rng=1))
        gpucn.coarsen(graph, keep=0.2, rng=1).error()
        gpucn.backbone(graph, keep=0.5, method="simmelian")
        gpucn.predict_links(graph, metric="adamic_adar")
    new = [name for name, types in compiled().items() if set(types) != set(loaded[name])]
    assert not new, new


@pytest.mark.slow
def test_compiling_reaches_every_kernel_and_leaves_nothing_for_other_graphs():
    run = subprocess.run([sys.executable, "-m", __name__], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize(("flags", "cause"), [([], "NUMBA_CACHE_DIR"), (["--device", "gpu"], "needs a GPU")])
def test_compiling_refuses_what_it_cannot_do(monkeypatch, flags, cause):
    monkeypatch.setattr(jit, "has_cache", lambda: False)
    monkeypatch.setitem(sys.modules, "cupy", None)
    result = CliRunner().invoke(app, ["compile", *flags])
    assert result.exit_code == 1
    assert cause in result.output


if __name__ == "__main__":
    check()
