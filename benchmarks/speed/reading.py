"""Reading a 10-million-line edge list, beside NetworKit for integer ids and NetworkX for strings."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import networkit
import networkx
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

import gpucn
from benchmarks.report import Report, quietly, race
from gpucn.base import settings

LINES = 10**7


def write_edges(path: Path, lines: int, prefix: str = "") -> Path:
    """Pairs in random order, over a tenth as many nodes, with skewed degrees."""
    ends = (np.random.default_rng(0).random((2, lines)) ** 2 * (lines // 10)).astype(np.int64)
    columns = [pc.binary_join_element_wise(prefix, pa.array(end).cast(pa.string()), "") for end in ends]
    options = pa.csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
    pa.csv.write_csv(pa.table(columns, ["u", "v"]), path, options)
    return path


def peak_memory(path: Path) -> int:
    """What reading adds to a new process that has already read a tiny file."""
    script = (
        "import io, sys, gpucn; from benchmarks.report import added_memory;"
        "gpucn.read(io.StringIO('0 1')); print(added_memory(lambda: gpucn.read(sys.argv[1])))"
    )
    return int(subprocess.run([sys.executable, "-c", script, path], capture_output=True, check=True).stdout)


def main() -> list[Report]:
    report = Report(
        f"Reading {LINES:,} lines", "Ids", "gpucn, s", "Peer", "Peer, s", "Times as fast", "gpucn, bytes a line"
    )
    networkit.setNumberOfThreads(settings.threads())
    cases = [
        ("integers", "", "NetworKit", networkit.graphio.EdgeListReader(" ", 0).read, 3),
        ("strings", "user", "NetworkX", networkx.read_edgelist, 1),
    ]
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for ids, prefix, peer, read, repeats in cases:
            small, large = (write_edges(Path(folder, f"{n}.txt"), n, prefix) for n in (LINES // 10, LINES))
            gpucn.read(small)
            ours, theirs = race((partial(str, large), gpucn.read), (partial(str, large), read), repeats=repeats)
            memory = peak_memory(large)
            report.row(ids, ours, peer, theirs, theirs / ours, memory / LINES)
            results.append((ids, memory / peak_memory(small)))
    for ids, growth in results:
        report.figure(f"Memory for ten times the lines with {ids}", growth)
    return [report]


if __name__ == "__main__":
    quietly(main)
