"""The docs' examples run, and their links lead somewhere."""

import re
import tomllib
from contextlib import nullcontext
from typing import get_args

import pytest
from matplotlib import pyplot

import gpucn
from gpucn.base.choices import LinkMetric
from gpucn.cli.metric_table import METRICS
from tests import commands
from tests.examples import PAGES, REWRITE, ROOT, run
from tests.helpers import DW

ELSEWHERE = {"pyg.md", "dask.md", "recipes.md", "single-cells.md"}  # run by test-pyg, test-cluster and test-scanpy
WITHOUT_EXAMPLES = {
    *("CHANGELOG.md", "architecture.md", "benchmarks.md", "command-line.md", "formats.md"),
    *("directed.md", "ideas.md", "index.md", "methods.md", "reference.md"),
}


@pytest.mark.parametrize("page", [page for page in PAGES if page.name not in ELSEWHERE], ids=lambda page: page.name)
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    request.addfinalizer(lambda: pyplot.close("all"))
    if page.name not in ("README.md", "tutorial.md"):  # a new user has no file
        gpucn.read(gpucn.datasets.path("flights")).write("flights.csv")
        graph = gpucn.Graph(gpucn.generators.girg(300, rng=0).to_frame())
        for name in ("edges.csv", "edges.parquet"):
            graph.write(name)
    if page.name == "gpu.md":
        request.getfixturevalue("rapids")
    if page.name == "formulas.md":
        request.getfixturevalue("gpu")
    ran = run(page)
    assert bool(ran) == (page.name not in WITHOUT_EXAMPLES)


def test_the_pages_are_found_and_a_failing_example_fails(tmp_path):
    assert {"README.md", "python.md", *ELSEWHERE, *WITHOUT_EXAMPLES} <= {page.name for page in PAGES}
    for language, code, error in (("python", "1 / 0", ZeroDivisionError), ("sh", "false", AssertionError)):
        (tmp_path / "page.md").write_text(f"```{language}\n{code}\n```\n")
        with pytest.raises(error):
            run(tmp_path / "page.md")


@pytest.mark.skipif(REWRITE, reason="a wrong output is then replaced")
def test_a_wrong_output_fails(tmp_path):
    (tmp_path / "page.md").write_text("```python\nprint(1 + 1)\n```\n\n```text\n3\n```\n")
    with pytest.raises(AssertionError, match="but it printed"):
        run(tmp_path / "page.md")


def test_the_table_of_metrics_is_the_one_that_the_commands_print():
    assert METRICS.keys() == set(get_args(LinkMetric))
    rows = "".join(f"| `{name}` | {score} | {note} |\n" for name, (score, note) in METRICS.items())
    assert rows in (ROOT / "docs/links.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("predict", lambda metric: gpucn.predict_links(DW, metric=metric)),
        ("project", lambda metric: gpucn.project(DW, metric=metric)),
        ("prune", lambda metric: gpucn.prune(DW, 1, metric=metric)),
    ],
)
def test_a_command_s_help_lists_exactly_the_metrics_that_it_takes(name, call):
    text = commands.run(name, "--help").stdout
    for metric, (score, _) in METRICS.items():
        is_listed = bool(re.search(rf"^ +{metric} +{re.escape(score)}$", text, re.MULTILINE))
        with nullcontext() if is_listed else pytest.raises(gpucn.InputError, match="choose from"):
            call(metric)
        assert name != "prune" or is_listed == (f'"{metric}"' in gpucn.prune.__doc__)


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / (file or page.name)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, file, anchor))
    assert broken == []


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_every_docstring_example_is_collected(pytestconfig):
    ignored = [ROOT / path for path in pytestconfig.getoption("ignore") if path not in (ROOT / "Makefile").read_text()]
    files = [file for path in ignored for file in (path.rglob("*.py") if path.is_dir() else [path])]
    assert [
        file for file in files if ROOT / "gpucn" in file.parents and ">>>" in file.read_text(encoding="utf-8")
    ] == []


def test_the_conda_file_agrees_with_the_lower_bounds():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    listed = dict(re.findall(r"- ([\w-]+)>=(\S+)", (ROOT / "environment.yml").read_text()))
    bounds = dict(line.split(">=") for line in required)
    assert {name: listed.get(name, bound) for name, bound in bounds.items()} == bounds


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in gpucn.__all__ if not getattr(gpucn, name).__doc__ or name not in manual] == []
    listed = re.findall(r"^::: gpucn\.(\w+)", (ROOT / "docs/reference.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted([*gpucn.__all__, "integrations"])  # it has two modules
