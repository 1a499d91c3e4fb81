import subprocess
import sys

import pytest


@pytest.mark.toolchain
@pytest.mark.usefixtures("stand_in")
def test_the_gpu_benchmark_runs_on_the_stand_in_and_goes_on_past_a_failure(tmp_path):
    report = tmp_path / "report.md"
    command = [sys.executable, "-m", "tests.standin", "benchmarks.gpu", "--edges", "1500", "--report", str(report)]
    done = subprocess.run([*command, "--tests", "test_worked_examples"], capture_output=True, text=True)
    text = report.read_text()
    assert (done.returncode, "FAILED" in text) == (0, False), done.stdout + done.stderr
    for part in ("stand-in, not a GPU", "kernel: count", " passed", "count, A∘A²", "cuGraph", "probes", "sparsify"):
        assert part in text

    done = subprocess.run([*command, "--tests", "no_such_test"], capture_output=True, text=True)
    text = report.read_text()
    assert (done.returncode, "FAILED" in text, "| sparsify" in text) == (1, True, True)
