import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
from distributed import Client

import gpucn
from tests import examples
from tests.distributed.graphs import messy


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def test_the_commands_of_the_manual(tmp_path):
    """With free ports in place of the usual ones."""
    frame, port = messy(0), free_port()
    frame.to_parquet(tmp_path / "edges.parquet")
    script = "".join(code for language, code in examples.blocks(examples.ROOT / "docs/dask.md") if language == "sh")
    with ExitStack() as servers:
        for line in script.replace("8786", port).replace("8787", free_port()).splitlines():
            program, *arguments = shlex.split(line, comments=True)
            command = [Path(sys.executable).with_name(program), *arguments]
            if program == "dask":
                server = servers.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
                servers.callback(server.terminate)
                continue
            if "--scheduler" in arguments:
                with Client(f"tcp://127.0.0.1:{port}", timeout=120, set_as_default=False) as client:
                    client.wait_for_workers(1, timeout=120)
            subprocess.run(command, cwd=tmp_path, check=True)
    counts = pd.concat(map(pd.read_csv, sorted((tmp_path / "counts.csv").iterdir())), ignore_index=True)
    assert counts.equals(gpucn.common_neighbors(frame, directed=False).reset_index(drop=True))
    assert len(pd.read_parquet(tmp_path / "small.parquet")) == round(gpucn.Graph(frame).n_edges / 2)


def test_the_python_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gpucn.Graph(gpucn.generators.girg(300, rng=0).to_frame()).write("edges.parquet")
    assert examples.run(examples.ROOT / "docs/dask.md", shell=False)


def test_the_recipes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gpucn.read(gpucn.datasets.path("flights")).write("edges.parquet")
    assert examples.run(examples.ROOT / "docs/recipes.md")
    assert len(pd.read_parquet("small.parquet")) == 2682 / 2
