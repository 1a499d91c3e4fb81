"""`benchmarks.gpu` on the stand-in, in an environment as bare as a rented machine's."""

import inspect
import os
import subprocess
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import gpucn
from benchmarks.gpu import jobs, timing
from tests.examples import ROOT
from tests.helpers import clique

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
    command += ["--cut-off", "60"]
    done, text = run(*command), report.read_text()
    assert (done.returncode, "FAILED" in text) == (0, False), done.stdout + done.stderr
    for part in (
        "stand-in, not a GPU",
        "GPU tests",
        " passed",
        "R-MAT",
        "grid",
        "`count_in_short_rows`",
        "`compare()`",
    ):
        assert part in text
    assert ("| yes |" in text, "## Start-up" in text, "out of time" in text) == (True, True, False)

    link_packages(["networkx"], site)  # its backend tests need gpucn's entry point, which a checkout lacks
    done = run("-m", "pytest", "-q", "-m", "gpu", "tests/integrations/test_networkx_backend.py")
    assert (done.returncode, "skipped" in done.stdout) == (0, True), done.stdout

    done, text = (
        run(*command, "--tests", "no_such_test", "--jobs", "sparsify(keep", "--cut-off", "0.001"),
        report.read_text(),
    )
    assert (done.returncode, "FAILED" in text, "| over 0.001 |" in text) == (1, True, True)


def test_it_times_every_public_job_and_notices_a_result_that_differs():
    timed = {job.function.__name__ for job in jobs.MAIN + jobs.OTHERS}
    takes_device = {name for name in gpucn.__all__ if _takes_a_device(getattr(gpucn, name))}
    # Those left out read a file, run on the host alone, or share all their work with one that is timed.
    assert takes_device - timed == {
        "read",
        "curvature",
        "iter_pairs",
        "iter_projection",
        "pair_sample_size",
        "spectral_range",
    }
    counts = gpucn.common_neighbors(clique(5))
    assert timing.agree(counts, counts.copy(), 1e-9)
    assert not timing.agree(counts, counts.assign(count=counts["count"] + (counts.index == 7)), 0.5)


def _takes_a_device(function):
    is_job = inspect.isfunction(function) and function is not gpucn.options
    return is_job and not {"device", "options"}.isdisjoint(inspect.signature(function).parameters)
