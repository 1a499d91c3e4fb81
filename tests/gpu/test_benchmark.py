"""`benchmarks.gpu` on the stand-in, in an environment as bare as a rented machine's."""

import os
import subprocess
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.examples import ROOT

pytestmark = [pytest.mark.toolchain, pytest.mark.usefixtures("stand_in")]


def required_by(name):
    needs = map(Requirement, metadata.requires(name) or [])
    return {need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})}


def link_packages(names, site):
    """Link these installed distributions, and all that they require, into `site`."""
    for name in names:
        package = metadata.distribution(name)
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(package.locate_file(top))
        link_packages(required_by(name), site)


def test_it_passes_from_a_bare_checkout_and_goes_on_past_a_failure(tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": tmp_path / "bare"}))
    link_packages(required_by("gpucn") - {"approx-chol"} | {"pytest"}, site)
    python, report = tmp_path / "bare/bin/python", tmp_path / "report.md"
    unset = ("PYTHONPATH", "GPUCN_DATA", "GPUCN_NO_SKIPS", "PYTEST_XDIST_WORKER")
    environment = {name: value for name, value in os.environ.items() if name not in unset}

    def run(*arguments):
        return subprocess.run([python, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True)

    assert all(run("-c", f"import {name}").returncode for name in ("approx_chol", "dask", "networkx"))
    command = ["-m", "tests.standin", "benchmarks.gpu", "--edges", "1500", "--report", report, "--minutes", "30"]
    done, text = run(*command), report.read_text()
    assert (done.returncode, "FAILED" in text) == (0, False), done.stdout + done.stderr
    for part in ("stand-in, not a GPU", "kernel: count", " passed", "A∘A²", "cuGraph", "unsorted", "spectral_error"):
        assert part in text
    assert ("Peak device bytes" in text, "First run" in text) == (True, True)

    link_packages(["networkx"], site)  # its backend tests need gpucn's entry point, which a checkout lacks
    done = run("-m", "pytest", "-q", "-m", "gpu", "tests/integrations/test_networkx_backend.py")
    assert (done.returncode, "skipped" in done.stdout) == (0, True), done.stdout

    done, text = run(*command, "--tests", "no_such_test"), report.read_text()
    assert (done.returncode, "FAILED" in text, "| sparsify(keep" in text) == (1, True, True)
