"""Lost workers, bad input, and what a cluster does not do."""

import os
import signal
import subprocess
import sys

import dask.dataframe as dd
import pandas as pd
import pytest

import gpucn
from gpucn.distributed import clients
from gpucn.distributed.cluster import DaskPartitions
from tests.distributed.graphs import gathered, messy, spread
from tests.helpers import drops_loops

pytestmark = drops_loops


def test_killed_workers_change_nothing(client, monkeypatch):
    frame = spread(messy(0, weighted=True))
    wanted = gathered(gpucn.sparsify(frame, keep=0.3, merge="max", directed=False, rng=0))
    fatal, submit = {"_run_task": 0, "_draw": 9}, DaskPartitions.map_partitions

    def submit_and_kill(self, step, args):
        """Once while counting, and once in the tenth round of drawing."""
        parts, name = submit(self, step, args), getattr(step, "__name__", None)
        if name in fatal:
            fatal[name] -= 1
            if fatal[name] == -1:
                doomed.wait_for_workers(2)
                held = doomed.has_what()
                os.kill(doomed.run(os.getpid)[max(held, key=lambda worker: len(held[worker]))], signal.SIGKILL)
        return parts

    monkeypatch.setattr(DaskPartitions, "map_partitions", submit_and_kill)
    with clients.local(2) as doomed, doomed.as_current():
        first = set(doomed.run(os.getpid).values())
        assert gathered(gpucn.sparsify(frame, keep=0.3, merge="max", directed=False, rng=0)).equals(wanted)
        assert max(fatal.values()) < 0
        assert first - set(doomed.run(os.getpid).values())


@pytest.mark.parametrize(
    ("line", "fault"), [("3,4,abc", ""), ("3,4,inf", "row 1 .* infinite"), ("3,4,", "missing"), (",4,1.5", "")]
)
def test_a_bad_row_names_its_csv_file(client, tmp_path, line, fault):
    for number in range(3):
        (tmp_path / f"{number}.csv").write_text(
            f"source,target,weight\n1,2,0.5\n{line if number == 2 else '2,3,1.5'}\n"
        )
    with pytest.raises(gpucn.InputError, match=rf"(?s)^[^:]*2\.csv \(partition 2\): .*{fault}") as caught:
        gpucn.common_neighbors(dd.read_csv(tmp_path / "*.csv"))
    assert "1.csv" not in str(caught.value)


@pytest.mark.parametrize("filesystem", ["fsspec", "arrow"])
def test_a_bad_row_names_its_parquet_file(client, tmp_path, filesystem):
    for number in range(4):
        frame = pd.DataFrame({"source": ["a", None if number == 2 else "b"], "target": "c"})
        frame.to_parquet(tmp_path / f"{number}.parquet")
    with pytest.raises(gpucn.InputError, match=r"2\.parquet .*: row \d \(from 0\): the source is missing"):
        gpucn.alpha(dd.read_parquet(str(tmp_path), filesystem=filesystem))


def test_negative_weights_and_unknown_columns(client):
    frame = spread(pd.DataFrame({"source": list("abcd"), "target": list("bcde"), "weight": [1, -2, 1, -3]}))
    with pytest.raises(gpucn.InputError, match="there are 2, such as -3 between 'd' and 'e'"):
        gpucn.sparsify(frame, keep=0.5)
    with pytest.raises(gpucn.InputError, match="names no column"):
        gpucn.alpha(frame, source="from")


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (gpucn.sparsify, {"max_error": 0.5}),
        (gpucn.sparsify, {"keep": 0.5, "score": [1.0]}),
        (gpucn.sample_edges, {"keep": 0.5, "score": "resistance"}),
        (gpucn.summary, {"curvature": True}),
    ],
)
def test_what_a_cluster_cannot_do_is_refused_at_once(function, options):
    with pytest.raises(gpucn.InputError, match="does not work on a cluster"):
        function(spread(messy(0)), **options)


def test_other_functions_say_that_they_gather_the_frame(client, caplog):
    caplog.set_level("WARNING")
    assert gpucn.clustering(spread(messy(0))).equals(gpucn.clustering(messy(0)))
    assert "the whole Dask frame is brought to this process" in caplog.text


def test_without_a_client_the_error_says_how_to_start_one():
    code = "import dask.dataframe as dd, gpucn; gpucn.alpha(dd.from_dict({'a': [1], 'b': [2]}, 1))"
    assert (
        "dask.distributed.Client()"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    )


def test_without_dask_the_error_names_the_extra(save):
    code = "import sys; sys.modules['dask'] = None; from gpucn.cli import main; main()"
    command = [sys.executable, "-c", code, "count", save("1 2\n"), "--workers", "2"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert 'pip install ".[dask]"' in done.stderr
