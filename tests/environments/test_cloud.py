"""The cloud notebook installs beside a cloud image's libraries, and runs on them."""

import json
import os
import shutil
import sys

from tests.environments.test_install import call
from tests.examples import ROOT

# Colab's GPU image of August 2026. `make test-lowest` has Kaggle's older Numba.
IMAGE = {"numpy": "2.0.2", "pandas": "2.2.2", "pyarrow": "18.1.0", "scipy": "1.16.3", "numba": "0.61.2"}
CUPY = "cupy-cuda12x==14.0.1"


def repository_of_the_checkout(folder):
    """With the changes that are not committed yet."""
    names = call("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines()
    for name in (name for name in names if (ROOT / name).is_file()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "."], ["commit", "-m", "The checkout"]):
        call(*git, *step, cwd=folder)
    return folder.as_uri()


def test_the_notebook_replaces_none_of_the_images_libraries_and_runs(tmp_path):
    python = tmp_path / "image/bin/python"
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GPUCN"))}
    options = {"cwd": tmp_path, "env": variables | {"GPUCN_QUICK": "1", "PIP_NO_COMPILE": "0"}}  # pip reads 0 as on
    call(sys.executable, "-m", "venv", tmp_path / "image")
    call(python, "-m", "pip", "install", "-q", CUPY, *(f"{name}=={pin}" for name, pin in IMAGE.items()), **options)

    cells = json.loads((ROOT / "notebooks/7-cloud-gpu.ipynb").read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    code = code.replace('REPOSITORY = ""', f"REPOSITORY = {repository_of_the_checkout(tmp_path / 'origin')!r}")
    said = call(python, "-c", f"import numpy, pandas, pyarrow\n{code}", **options)  # a live kernel has these loaded
    assert "spectral error: 0." in said
    assert "FAILED" not in said

    listed = json.loads(call(python, "-m", "pip", "list", "--format=json", "--disable-pip-version-check", **options))
    installed = {package["name"].lower(): package["version"] for package in listed}
    assert {name: installed[name] for name in IMAGE} == IMAGE
    assert [name for name in installed if name.startswith("cupy")] == ["cupy-cuda12x"]
    assert tuple(map(int, installed["cupy-cuda12x"].split(".")[:2])) >= (14, 2)
