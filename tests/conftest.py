import json
import os
from pathlib import Path

import pytest

import gpucn


@pytest.fixture(params=["cpu"])
def device(request):
    """Runs a behaviour test on each device."""
    with gpucn.options(device=request.param):
        yield request.param


@pytest.fixture(scope="session")
def data():
    """The folder of real graphs."""
    folder = os.environ.get("GPUCN_DATA")
    if not folder or not Path(folder, "expected.json").exists():
        pytest.skip("GPUCN_DATA does not name the folder of real graphs")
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
