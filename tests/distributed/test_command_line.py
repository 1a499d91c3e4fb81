import gzip
import io
import json
import shutil
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import gpucn
from gpucn.distributed import clients, folders, sources
from tests.commands import run
from tests.distributed.graphs import gathered, messy, spread
from tests.helpers import drops_loops, rows
from tests.io.test_recognition import CASES
from tests.parts import write_whole_and_parts
from tests.repository.test_released import FOLDER

pytestmark = drops_loops


@pytest.fixture
def on_cluster(cluster):
    return lambda *arguments: run(*arguments, "--scheduler", cluster.scheduler.address)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def test_a_local_cluster_from_folder_to_folder(client, folder, tmp_path):
    frame = messy(0, weighted=True)
    spread(frame).to_parquet(folder, write_index=False)
    (folder / "_SUCCESS").touch()
    options = [
        "--keep",
        "0.4",
        "--merge",
        "max",
        "--no-directed",
        "--seed",
        "3",
        "--workers",
        "2",
        "-o",
        tmp_path / "out",
    ]
    done = subprocess.run([sys.executable, "-m", "gpucn", "sparsify", folder, *options], capture_output=True, text=True)
    wanted = gathered(gpucn.sparsify(spread(frame), keep=0.4, merge="max", directed=False, rng=3))
    assert (done.returncode, done.stdout) == (0, "")
    assert f"{len(wanted):,} edges (40.0%)" in done.stderr
    assert all(
        line.startswith(("note: ", "columns", "reading", "seed", "input", "output", "time"))
        for line in done.stderr.splitlines()
    )
    assert pd.read_parquet(tmp_path / "out").equals(wanted)
    assert gpucn.read(tmp_path / "out").n_edges == len(wanted)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]


def test_a_local_cluster_listens_on_loopback_only(cluster):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = [c.laddr.ip for process in processes for c in process.net_connections() if c.status == "LISTEN"]
    assert len(listening) >= 3
    assert set(listening) == {"127.0.0.1"}


def test_text_files_are_read_as_one(on_cluster, folder, tmp_path):
    """One file's ids look like integers, one is packed and has its columns turned, and one is empty."""
    (folder / "a.csv").write_text("source,target\n1,2\n2,3\n10,1\n")
    (folder / "b.csv.gz").write_bytes(gzip.compress(b"target;source\n3;1\nx;1\n007;x\n"))
    (folder / "c.csv").touch()
    wanted = gpucn.common_neighbors([("1", "2"), ("2", "3"), ("10", "1"), ("1", "3"), ("1", "x"), ("x", "007")])
    for _ in range(2):  # an earlier result is replaced
        assert on_cluster("count", folder, "-o", tmp_path / "out.csv").exit_code == 0
    types = {"source": str, "target": str}
    found = pd.concat(pd.read_csv(path, dtype=types) for path in sorted((tmp_path / "out.csv").iterdir()))
    assert rows(found) == rows(wanted)
    assert rows(pd.read_csv(io.StringIO(on_cluster("count", folder).stdout), dtype=types)) == rows(wanted)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_a_table_cut_at_random_gives_the_graph_of_the_whole(on_cluster, tmp_path, monkeypatch, seed):
    write_whole_and_parts(np.random.default_rng(seed), tmp_path / "whole.txt", tmp_path / "parts")
    monkeypatch.setattr(sources, "PIECE_BYTES", 150)
    flags = ["--keep", 1, "--merge", "sum"]
    wanted = run("sparsify", tmp_path / "whole.txt", *flags)
    assert wanted.exit_code == 0 or "could hold the weights" in wanted.stderr
    for name in ("whole.txt", "parts"):
        assert on_cluster("sparsify", tmp_path / name, *flags).stdout == wanted.stdout


def test_the_decimal_mark_of_one_file_holds_for_all(on_cluster, folder):
    (folder / "a.csv").write_text("a;b;2.000\n")
    (folder / "b.csv").write_text("b;c;1.234,5\n")
    result = on_cluster("sparsify", folder, "--keep", 1)
    assert result.stdout.splitlines()[1:] == ['"a","b",2000', '"b","c",1234.5']
    assert "columns         source 0, target 1, weight 2" in result.stderr


@pytest.mark.parametrize("name", ["graph.csv", "graph.parquet"])
def test_a_large_file_is_read_in_pieces(on_cluster, tmp_path, monkeypatch, name):
    monkeypatch.setattr(sources, "PIECE_BYTES", 4000)
    monkeypatch.setattr(sources, "PIECE_ROWS", 200)
    frame, path = messy(1, weighted=True, n=50, rows=700), tmp_path / name

    def stats():
        frame.to_csv(path, index=False) if name.endswith("csv") else frame.to_parquet(path, row_group_size=100)
        return on_cluster("stats", path, "--json", "--merge", "sum")

    assert json.loads(stats().stdout) == pytest.approx(gpucn.summary(frame, merge="sum"))
    assert len(sources.Files(str(path), sources.ReadOptions())) > 3
    frame.loc[650, "weight"] = float("inf")
    assert f"{name}: {'line 652' if name.endswith('csv') else 'row 650'}" in stats().stderr


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("source,target\n3,4\n5,\n", "b.csv: line 3: the target is missing"),
        ("source,target\n3,4\n4,5\n5,6,7\n", "b.csv: line 4 has 3 fields"),
        ("from,to\n3,4\n", "b.csv: its columns are"),
        ("PAR1\x15 cut short", "b.csv: not valid Parquet"),
        ("graph [ node [ id 1 ] ]", "b.csv: a cluster reads only Parquet and delimited text"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(on_cluster, folder, tmp_path, content, fault):
    (folder / "a.csv").write_text("source,target\n1,2\n")
    (folder / "b.csv").write_text(content)
    result = on_cluster("sparsify", folder, "--keep", 1, "-o", tmp_path / "out")
    assert (result.exit_code, fault in result.stderr) == (1, True), result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_a_failure_while_writing_leaves_the_earlier_result(client, tmp_path):
    good, bad = (pd.DataFrame({"source": ["a", "b", last], "target": "c"}) for last in ("d", ""))
    folders.write_folder(spread(good), str(tmp_path / "out"))
    for name in ("out", "new"):
        with pytest.raises(gpucn.InputError, match="cannot be written"):
            folders.write_folder(spread(bad), str(tmp_path / name))
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert rows(pd.read_parquet(tmp_path / "out")) == rows(good)


def test_a_folder_of_other_files_is_not_replaced(on_cluster, folder, save):
    (folder / "a.csv").write_text("1,2\n")
    assert "neither empty nor an earlier result" in on_cluster("count", save("1 2\n"), "-o", folder).stderr
    assert (folder / "a.csv").exists()


@pytest.mark.parametrize(
    "flags",
    ["--max-error 0.5", "--keep 0.5 --check", "--keep 0.5 --score cna", "--keep 0.5 --workers 2", "--keep 1 -o a.mtx"],
)
def test_wrong_flags(on_cluster, save, flags):
    assert on_cluster("sparsify", save("1 2\n"), *flags.split()).exit_code == 2


def test_an_absent_scheduler(save, monkeypatch):
    monkeypatch.setattr(clients, "WAIT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # ours, and not listening
        result = run("stats", save("1 2\n"), "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert (result.exit_code, "found no Dask scheduler" in result.stderr) == (1, True)


@pytest.mark.parametrize("name", ["part-0.parquet", "part-00000.parquet"])
def test_a_folder_that_another_program_wrote_is_not_replaced(folder, name):
    pq.write_table(pa.table({"source": [1], "target": [2], "since": [1999]}), folder / name)
    with pytest.raises(gpucn.InputError, match="neither empty nor an earlier result"):
        folders.check_output(str(folder))


def test_neither_an_input_nor_a_folder_without_our_mark_is_replaced(on_cluster, tmp_path, save):
    old = shutil.copytree(FOLDER / "0ae9cab/cluster.parquet", tmp_path / "old.parquet")
    before = {file: file.read_bytes() for file in old.iterdir()}
    (tmp_path / "link").symlink_to(old)
    for path in (old, tmp_path / "link", old / "part-00000.parquet"):
        assert "would replace the input" in on_cluster("count", path, "-o", old).stderr
    assert {file: file.read_bytes() for file in old.iterdir()} == before
    assert "neither empty nor an earlier result" in on_cluster("count", save("1 2\n"), "-o", old).stderr
    (own := tmp_path / "own.csv").mkdir()
    assert on_cluster("count", save("1 2\n"), "-o", own).exit_code == 0
    (own / "part-00000.csv").write_text("source,target,count\n1,2,300\n")
    assert "neither empty nor an earlier result" in on_cluster("count", save("1 2\n"), "-o", own).stderr


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.konect-bip", "two-mode file whose sides share ids does not work on a cluster"),
        ("neo4j-id-spaces.csv", "does not work on a cluster"),
        ("ratings.csv", "share 2 ids"),
        ("two-mode.csv", "looks like a matrix"),
        ("typical.sif", "this is sif"),
        ("count-line.txt", "as the sizes"),
    ],
)
def test_a_cluster_misreads_no_file_in_silence(on_cluster, name, message):
    assert message in on_cluster("count", CASES / name).stderr


@pytest.mark.parametrize("name", ["distances", "bipartite", "attributes"])
def test_options_that_a_cluster_lacks_are_refused(client, name):
    with pytest.raises(gpucn.InputError, match=f"{name}=True does not work on a cluster"):
        gpucn.alpha(spread(messy(0, weighted=True)), **{name: True})
