"""Build the package, and use it as a new user would: in a clean environment, away from the checkout."""

import csv
import os
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import zipfile
from itertools import combinations

import pytest

from tests.examples import ROOT
from tests.helpers import unavailable

SPARSIFY = ["sparsify", "edges.csv", "--keep", "0.5", "--seed", "0", "-o", "small.csv"]
PACKAGE_DATA = {"gpucn/py.typed", "gpucn/data/README.md", "gpucn/data/flights.csv", "gpucn/data/flight-airports.csv"}


def call(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


class User:
    """A new environment, and a folder with one graph in it."""

    def __init__(self, folder, requirement):
        self.folder, self.venv = folder, folder / "venv"
        self.variables = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "GPUCN", "NUMBA", "XDG"))}
        (folder / "edges.csv").write_text("".join(f"n{u},n{v}\n" for u, v in combinations(range(40), 2)))
        call(sys.executable, "-m", "venv", self.venv)
        self.run("pip", "install", "--no-compile", requirement)
        (self.package,) = self.venv.glob("lib/*/site-packages/gpucn")

    def run(self, program, *args, prefix=(), status=0, **variables):
        command = [*prefix, self.venv / "bin" / program, *args]
        return call(*command, status=status, cwd=self.folder, env=self.variables | variables)

    def sparsifies(self, **options):
        """Half of a clique's edges stay, and each node keeps about its degree as its strength."""
        (self.folder / "small.csv").unlink(missing_ok=True)
        said = self.run("gpucn", *SPARSIFY, **options)
        rows = list(csv.DictReader((self.folder / "small.csv").read_text().splitlines()))
        strengths = [sum(float(row["weight"]) for row in rows if f"n{u}" in row.values()) for u in range(40)]
        assert len(rows) == 390
        assert strengths == pytest.approx([39] * 40, rel=0.1)
        return said

    def works_with_the_required_libraries_alone(self):
        assert not re.search("networkx|matplotlib|openpyxl|dask|torch|cupy|scikit", self.run("pip", "freeze").lower())
        assert str(self.package) in self.run("python", "-c", "import gpucn; print(gpucn.__file__)")
        assert "sparsify" in self.run("gpucn", "demo")
        flights = "import gpucn; print(gpucn.read(gpucn.datasets.path('flights')))"
        assert "276 nodes, 2,682 edges" in self.run("python", "-c", flights)
        self.sparsifies()

    def gets_an_extra_by_the_command_in_the_message(self):
        to_excel = ["count", "edges.csv", "-o", "counts.xlsx"]
        (advice,) = re.findall(r"needs openpyxl; run (pip install .*)", self.run("gpucn", *to_excel, status=1))
        self.run(*shlex.split(advice))
        self.run("gpucn", *to_excel)
        assert zipfile.is_zipfile(self.folder / "counts.xlsx")


def bound_by_permissions():
    """What to put before a command so that file permissions hold for it. Root has to give up overriding them."""
    if os.geteuid() != 0:
        return []
    if not shutil.which("setpriv"):
        unavailable("as root, a read-only folder needs setpriv")
    return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


def test_from_the_wheel(tmp_path):
    call(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)  # the sdist, and from that the wheel
    (sdist,), (wheel,) = tmp_path.glob("*.tar.gz"), tmp_path.glob("*-py3-none-any.whl")
    sources = {str(path.relative_to(ROOT)) for end in ("*.py", "*.cu") for path in (ROOT / "gpucn").rglob(end)}
    with tarfile.open(sdist) as tar, zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == sources | PACKAGE_DATA
        assert {name.partition("/")[2] for name in tar.getnames()} > {*sources, *PACKAGE_DATA, "README.md"}

    user = User(tmp_path, wheel)
    home, prefix = tmp_path / "home", bound_by_permissions()
    home.mkdir()
    call("chmod", "-R", "a-w", user.package, home)
    try:
        assert "every run; set NUMBA_CACHE_DIR" in user.sparsifies(prefix=prefix, HOME=str(home))
        home.chmod(0o700)
        assert "kernels into a cache" in user.sparsifies(prefix=prefix, HOME=str(home))
        assert "compiling" not in user.sparsifies(prefix=prefix, HOME=str(home))
        assert (any(home.rglob("*.nbi")), any(user.package.rglob("__pycache__"))) == (True, False)
    finally:
        call("chmod", "-R", "u+w", user.package, home)
    user.variables["NUMBA_CACHE_DIR"] = os.environ.get("NUMBA_CACHE_DIR", "")
    user.works_with_the_required_libraries_alone()
    user.gets_an_extra_by_the_command_in_the_message()


def test_from_a_git_url(tmp_path):
    """The repository is a new one with what git would track here, so that uncommitted work is tested too."""
    repository = tmp_path / "gpucn.git"
    call("git", "init", "--bare", repository)
    git = ["git", f"--git-dir={repository}", f"--work-tree={ROOT}", "-c", "user.name=test", "-c", "user.email="]
    call(*git, "add", "--all", cwd=ROOT)
    call(*git, "commit", "--no-verify", "--no-gpg-sign", "--message=test", cwd=ROOT)

    user = User(tmp_path, f"git+{repository.as_uri()}")
    user.variables["NUMBA_CACHE_DIR"] = os.environ.get("NUMBA_CACHE_DIR", "")  # the wheel's test compiles from nothing
    user.works_with_the_required_libraries_alone()
    for code, extra in [
        ("from gpucn.integrations.pyg import Sparsify", "pyg"),
        ("gpucn.Graph([(0, 1)]).to_networkx()", "networkx"),
        ("gpucn.plot.counts([(0, 1)])", "plot"),
    ]:
        said = user.run("python", "-c", f"import gpucn; {code}", status=1)
        assert f'pip install "gpucn[{extra}] @ git+file://localhost{repository}@' in said.splitlines()[-1]
    user.gets_an_extra_by_the_command_in_the_message()
