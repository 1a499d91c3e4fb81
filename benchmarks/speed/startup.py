"""The whole command on Facebook, beside importing the libraries that it rests on."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import gpucn
from benchmarks.report import Report, quietly, race


def main() -> list[Report]:
    report = Report("Whole process", "Command", "Seconds", "Times the imports")
    with tempfile.TemporaryDirectory() as folder:
        caches = (str(Path(folder, f"cache{number}")) for number in range(100))
        warm = next(caches)

        def python(cache: str, *arguments: str) -> str:
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            command = [sys.executable, *arguments]
            return subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stderr

        def job(cache: str) -> str:
            files = str(gpucn.datasets.path("Facebook")), "-o", str(Path(folder, "small.csv"))
            return python(cache, "-m", "gpucn", "sparsify", *files, "--keep", "0.25", "--seed", "0", "--no-check")

        notices = [job(warm).count("compiling") for _ in range(2)]
        imports, compiled, first, helped = race(
            (lambda: warm, lambda cache: python(cache, "-c", "import numpy, numba, pyarrow.csv")),
            (lambda: warm, job),
            (lambda: next(caches), job),
            (lambda: warm, lambda cache: python(cache, "-m", "gpucn", "--help")),
            repeats=3,
        )
    report.row("import numpy, numba, pyarrow.csv", imports, 1)
    for name, seconds in (("sparsify", compiled), ("sparsify, first run", first), ("--help", helped)):
        report.row(f"gpucn {name}", seconds, seconds / imports)
    report.figure("Once compiled", compiled / imports)
    report.figure("First run", first / imports)
    report.figure("Compile notices in the first run, less those in the second", notices[0] - notices[1])
    return [report]


if __name__ == "__main__":
    quietly(main)
