"""Sizes past 32 bits, awkward shapes, and Ctrl-C."""

import math
import signal
import subprocess
import sys

import numpy as np
import pytest

import gpucn
from benchmarks.speed import shapes
from gpucn.core import CSR
from tests.helpers import random_matrix


@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize("name", shapes.shapes(1))
def test_awkward_shapes_keep_the_promises(name, connected):
    upper = shapes.shapes(20_000)[name]()
    assert upper.nnz // 2 <= shapes.checked(upper, connected)[0] <= upper.nnz


@pytest.mark.slow
def test_more_triangles_than_32_bits_hold():
    n = 2400
    facts = gpucn.summary(gpucn.Graph(np.triu(np.ones((n, n), "int8"), 1)), device="cpu")
    assert facts["triangles"] == math.comb(n, 3) > 2**31
    assert facts["transitivity"] == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files")
def test_rows_that_start_past_entry_two_to_the_31(tmp_path):
    """The entries before them are a hole in a file, and belong to no row."""
    matrix = random_matrix(np.random.default_rng(0), 80, 0.4)
    near, hole = gpucn.Graph(matrix)._edges, 2**31 + 5

    def after_hole(name, entries):
        values = np.asarray(np.memmap(tmp_path / name, entries.dtype, "w+", shape=hole + len(entries)))
        values[hole:] = entries
        return values

    backend = near.backend
    rows = CSR(near.csr.indptr + hole, *map(after_hole, "ab", near.csr[1:]))
    counts = (matrix @ matrix)[near.u, near.v]
    assert near.with_rows(rows).counts().tolist() == counts.tolist()
    assert (
        backend.count_up_to(rows, near.u, near.v, np.full(len(near), 9, "int32")).tolist()
        == counts.clip(max=9).tolist()
    )
    assert backend.shared_sums(rows, np.ones(80, "int64"), near.u, near.v).tolist() == counts.tolist()
    assert rows.indices[backend.locate(rows, near.u, near.v)].tolist() == near.v.tolist()

    x, image = np.random.default_rng(1).random((2, 80, 16), "float32")
    backend.probe_product(rows, 0, after_hole("c", np.ones(2 * len(near), "float32")), 0.0, x, image)
    assert image == pytest.approx(-matrix @ x, rel=1e-5)


BUSY = """
import hashlib, sys
from gpucn.cli import main
from gpucn.io.text import writer

def stuck(file, *_):
    file.write(b"half")
    print("busy", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)  # one call of many minutes, as a huge sort is

writer._write_rows = stuck
main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("number", "word"), [(signal.SIGINT, "interrupted"), (signal.SIGTERM, "terminated")])
@pytest.mark.slow
def test_a_signal_ends_a_command_within_a_library_call_and_leaves_the_old_file(save, tmp_path, number, word):
    graph, output = save("1 2\n2 3\n"), save("old", "counts.csv")
    command = [sys.executable, "-c", BUSY, "count", graph, "-o", output]
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "text": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
        try:
            assert process.stdout.readline() == "busy\n"
            process.send_signal(number)
            assert process.wait(60) == 128 + number
        finally:
            process.kill()
        assert process.stderr.read().endswith(f"error: {word}\n")
    assert (output.read_text(), len(list(tmp_path.iterdir()))) == ("old", 2)
