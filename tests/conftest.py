import json
import os
import re
import sys
from functools import cache, partial
from importlib import import_module, metadata
from pathlib import Path

import pytest

import gpucn
from gpucn.backends import devices
from gpucn.backends.cpu import jit
from gpucn.base.errors import log
from tests import standin
from tests.helpers import unavailable


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """Skip a file that imports an optional library which is missing, as on a rented GPU. CI must have them all."""
    report = yield
    missing = re.search(r"No module named '(?!gpucn|tests)(\w+)", str(report.longrepr)) if report.failed else None
    if missing and not os.environ.get("GPUCN_NO_SKIPS"):
        report.outcome, report.longrepr = "skipped", (str(collector.path), 0, f"it needs {missing[1]}")
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"data", "stand_in"} & set(getattr(item, "fixturenames", ())) or item.get_closest_marker("notebook"):
            item.add_marker("slow")


@cache
def is_installed():
    return bool(metadata.entry_points(group="networkx.backends", name="gpucn"))


def pytest_runtest_setup(item):
    if item.path.name == "test_networkx_backend.py" and not is_installed():
        unavailable("NetworkX finds the backend only in an installed gpucn")


@pytest.fixture(autouse=True)
def log_level():
    """A notebook or an example may change it."""
    level = log.level
    yield
    log.setLevel(level)


@pytest.fixture(autouse=True, scope="session")
def no_compile_notice():
    """It comes once in a process, so it would turn up in whichever test first needs a new kernel."""
    jit._CompileNotice.said = True


@pytest.fixture
def stand_in(monkeypatch):
    """Puts the strict stand-in in CuPy's place, and gives its counters and faults."""
    if standin.has_real_gpu():
        pytest.skip("the real CuPy is in use")
    if not standin.can_stand_in():
        unavailable("the stand-in needs Linux and g++")
    if "torch" in sys.modules:
        import_module("tests.standin.torch_on_card").install(monkeypatch)
    return standin.install_cupy(partial(monkeypatch.setitem, sys.modules))


@pytest.fixture
def gpu(request, monkeypatch):
    """The CuPy module: the real one where there is a GPU, else the stand-in."""
    monkeypatch.setattr(devices, "_say_compiling", lambda: None)  # it too comes once in a process
    if not standin.has_real_gpu():
        request.getfixturevalue("stand_in")
    return import_module("cupy")


@pytest.fixture
def rapids(gpu, monkeypatch):
    """The cuDF and cuGraph modules, real or stand-ins as CuPy is."""
    if not standin.has_real_gpu():
        standin.install_rapids(partial(monkeypatch.setitem, sys.modules))
    return pytest.importorskip("cudf"), pytest.importorskip("cugraph")


@pytest.fixture(params=["cpu", pytest.param("gpu", marks=pytest.mark.gpu)])
def device(request):
    """Runs a behaviour test on each device."""
    if request.param == "gpu":
        request.getfixturevalue("gpu")
    with gpucn.options(device=request.param):
        yield request.param


@pytest.fixture(scope="session")
def data():
    """The folder of real graphs."""
    folder = os.environ.get("GPUCN_DATA")
    if not folder or not Path(folder, "expected.json").exists():
        unavailable("GPUCN_DATA does not name the folder of real graphs")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def expected(data):
    return json.loads((data / "expected.json").read_text())


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a new file, and gives its path."""

    def write(content, name="graph.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
