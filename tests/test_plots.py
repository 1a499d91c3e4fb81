"""The pictures, the notebooks and their data."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import gpucn
from gpucn import datasets
from gpucn.plot import charts, drawings
from tests.helpers import DW, dense_laplacian
from tests.test_cli import SMALL, run

pytest.importorskip("matplotlib").use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")
NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def pair():
    graph = gpucn.generators.girg(250, rng=0)
    return graph, gpucn.sparsify(graph, keep=0.4, rng=0)


def test_each_plot_draws_its_data_on_the_axes_given(pair):
    (graph, small), ax = pair, pyplot.subplots(5)[1]
    assert gpucn.plot.spectrum(graph, small, ax=ax[0]) is ax[0]
    for line, drawn in zip(ax[0].lines, pair, strict=True):
        assert line.get_ydata() == pytest.approx(np.linalg.eigvalsh(dense_laplacian(drawn.to_scipy()))[1:])
    assert sum(bar.get_height() for bar in gpucn.plot.counts(graph, ax=ax[1]).patches) == graph.n_edges
    lines = gpucn.plot.before_after(graph, small, ax=ax[2]).collections[::2]
    assert [len(line.get_segments()) for line in lines] == [graph.n_edges, small.n_edges]
    colours = gpucn.plot.curvature(graph, ax=ax[3]).collections[0].get_array()
    assert sorted(colours) == sorted(gpucn.curvature(graph)["curvature"])
    curves = {line.get_label(): line.get_ydata() for line in gpucn.plot.error_curve(graph, rng=0, ax=ax[4]).lines}
    assert (curves["sparsify"][1:] < curves["common-neighbour draws"][1:]).all()
    assert all(each.get_title() for each in ax)


def test_large_graphs_are_sampled_and_estimated(pair, monkeypatch):
    exact = gpucn.plot.spectrum(*pair).lines[0].get_xydata()
    monkeypatch.setattr(charts, "EXACT_NODES", 10)
    monkeypatch.setattr(drawings, "MOST_EDGES", 500)
    estimated = gpucn.plot.spectrum(*pair).lines[0].get_xydata()
    assert np.interp([60, 125, 190], *estimated.T) == pytest.approx(np.interp([60, 125, 190], *exact.T), rel=0.1)
    ax = gpucn.plot.before_after(*pair)
    assert len(ax.collections[0].get_segments()) < 600
    assert "of the edges drawn" in ax.get_title()


@pytest.mark.parametrize("content", [SMALL, ""])
def test_the_command_saves_an_overview(tmp_path, content):
    assert run("sparsify", "-", "--edges", 3, "--plot", tmp_path / "a.png", stdin=content).exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert run("sparsify", "-", "--edges", 3, "--plot", tmp_path / "a.doc", stdin=content).exit_code == 2


def test_a_graph_in_a_notebook_escapes_its_ids():
    assert "<td>&lt;b&gt;</td><td>c</td><td>2.5</td>" in gpucn.Graph([("<b>", "c", 2.5)])._repr_html_()
    assert "…" in gpucn.Graph(DW)._repr_html_()


def test_datasets_are_fetched_once_and_missing_ones_explained(tmp_path, monkeypatch, save):
    published = save(b"\x1f\x8b as it is", "graph.txt.gz")
    monkeypatch.setitem(datasets.SOURCES, "tiny", {"social/tiny.txt.gz": published.as_uri()})
    monkeypatch.setenv("GPUCN_DATA", str(tmp_path))
    with pytest.raises(gpucn.InputError, match="lacks social/tiny.txt.gz"):
        datasets.path("tiny")
    monkeypatch.delenv("GPUCN_DATA")
    monkeypatch.setenv("GPUCN_CACHE", str(tmp_path / "cache"))
    assert datasets.path("tiny").read_bytes() == published.read_bytes()
    published.unlink()
    datasets.path("tiny").unlink()
    with pytest.raises(gpucn.InputError, match="offline, fetch that file elsewhere"):
        datasets.path("tiny")
    assert not list((tmp_path / "cache").iterdir())


@pytest.mark.notebook
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run_in_quick_mode_and_have_outputs(path, monkeypatch, request):
    cells = [cell for cell in json.loads(path.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == "code"]
    sources = ["".join(cell["source"]) for cell in cells]
    if any("datasets" in source for source in sources):
        request.getfixturevalue("data")
    monkeypatch.setenv("GPUCN_QUICK", "1")
    namespace = {}
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        for source in sources:
            exec(source, namespace)
    kinds = {output["output_type"] for cell in cells for output in cell["outputs"]}
    assert kinds
    assert "error" not in kinds
    assert path.stat().st_size < 600_000
