"""The pictures, the notebooks and their data."""

import gzip
import hashlib
import io
import json
import sys
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpucn
from gpucn import datasets
from gpucn.comparison.candidates import METHODS
from gpucn.plot import canvas, charts, ink
from tests.commands import SMALL, run
from tests.helpers import DW

pytest.importorskip("matplotlib").use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")
NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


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
        lowest = np.linalg.eigvalsh(nx.normalized_laplacian_matrix(drawn.to_networkx()).toarray())[1:17]
        assert line.get_ydata() == pytest.approx(lowest, rel=1e-3)
    assert sum(bar.get_height() for bar in gpucn.plot.counts(graph, ax=ax[1]).patches) == graph.n_edges
    lines = gpucn.plot.before_after(graph, small, ax=ax[2]).collections[::2]
    assert [len(line.get_segments()) for line in lines] == [graph.n_edges, small.n_edges]
    colours = gpucn.plot.curvature(graph, ax=ax[3]).collections[0].get_array()
    assert sorted(colours) == sorted(gpucn.curvature(graph)["curvature"])
    curves = {line.get_label(): line.get_ydata() for line in gpucn.plot.error_curve(graph, rng=0, ax=ax[4]).lines}
    assert (curves["sparsify"][1:] < curves["common-neighbour draws"][1:]).all()
    assert all(each.get_title() for each in ax)


def test_large_graphs_are_sampled(pair, monkeypatch):
    monkeypatch.setattr(ink, "MOST_EDGES", 500)
    ax = gpucn.plot.before_after(*pair)
    assert len(ax.collections[0].get_segments()) < 600
    assert "of the edges drawn" in ax.texts[0].get_text()


def two_groups():
    """A clique in which only the weights show the groups."""
    group = np.arange(40) % 2
    return np.where(group == group[:, None], 10.0, 1.0) - 10 * np.eye(40), group


def test_the_overview_tells_a_rewired_graph_from_a_good_one():
    graph = nx.planted_partition_graph(4, 30, 0.6, 0.02, seed=0)
    rewired = nx.double_edge_swap(graph.copy(), 3000, 10**6, seed=0)
    pos = nx.circular_layout(graph)
    misses = []
    for small in (gpucn.sparsify(graph, keep=0.6, rng=0), rewired):
        drawing, eigenvalues, cuts = gpucn.plot.overview(graph, small, pos=pos).axes
        assert f"Spectral error {gpucn.spectral_error(graph, small):.2f}" in drawing.get_title()
        before, after = (line.get_ydata() for line in eigenvalues.lines)
        assert after == pytest.approx(nx.normalized_laplacian_spectrum(small)[1:17])
        points = np.array(cuts.collections[0].get_offsets())
        blocks = graph.graph["partition"]
        wanted = [(nx.cut_size(graph, block), nx.cut_size(small, block, weight="weight")) for block in blocks]
        assert np.sort(points, axis=0) == pytest.approx(np.sort(wanted, axis=0))
        misses.append([abs(after[0] / before[0] - 1), abs(points[:, 1] / points[:, 0] - 1).max()])
    assert max(misses[0]) < 0.2 < 2 < min(misses[1])


def test_a_cut_that_vanishes_is_still_shown():
    ax = gpucn.plot.cuts(nx.barbell_graph(5, 0), nx.disjoint_union(*[nx.complete_graph(5)] * 2))
    assert [len(points.get_offsets()) for points in ax.collections] == [0, 2]


def test_weights_set_the_layout_and_the_ink():
    matrix, group = two_groups()
    point = np.array(list(gpucn.plot.positions(matrix).values()))
    assert (point.min(axis=0).tolist(), point.max(axis=0).tolist()) == ([0, 0], [1, 1])
    nearest = np.argsort(np.linalg.norm(point - point[:, None], axis=2), axis=1)[:, 1]
    assert (group[nearest] == group).all()

    square = {0: (0, 0), 1: (1, 0), 2: (1, 1), 3: (0, 1)}
    lines = gpucn.plot.draw([(0, 1, 4), (1, 2, 1), (2, 3, 2)], pos=square).collections[0]
    assert [segment[0].tolist() for segment in lines.get_segments()] == [[1, 0], [1, 1], [0, 0]]
    darkness = lines.get_alpha() * lines.get_linewidths()
    assert darkness / darkness[0] == pytest.approx([1, 2, 4])


def test_a_dense_graph_is_no_blob_and_fills_its_panel():
    ax = gpucn.plot.draw(1 - np.eye(300), ax=pyplot.subplots(figsize=(5, 5), dpi=50)[1])
    ax.figure.canvas.draw()
    left, bottom, right, top = ax.bbox.extents.astype(int)
    grey = np.asarray(ax.figure.canvas.buffer_rgba())[::-1][bottom:top, left:right, :3].mean(axis=2) / 255
    assert (grey < 0.5).mean() < 0.1
    assert (grey < 0.99).mean() > 0.5


def test_the_few_bridges_between_dense_groups_stay_visible():
    matrix = np.kron(np.eye(2), 1 - np.eye(100))
    matrix[range(5), range(100, 105)] = matrix[range(100, 105), range(5)] = 1
    point = np.random.default_rng(0).random((200, 2)) + np.repeat([[0, 0], [2, 0]], 100, axis=0)
    lines = gpucn.plot.draw(matrix, pos=point).collections[0]
    left, right = np.array(lines.get_segments())[:, :, 0].T
    is_bridge = (left < 0.5) != (right < 0.5)
    assert is_bridge.sum() == 5
    assert lines.get_alpha()[is_bridge].min() > 0.2


def test_places_and_colours_go_by_id():
    graph = [("b", "a"), ("b", "c")]
    table = pd.DataFrame({"x": [14.0, 10, 12], "y": [1.0, 0, 0]}, ["c", "a", "b"])
    wanted = [[0, 0], [0.5, 0], [1, 0.25]]
    for pos in (table, dict(zip(table.index, table.to_numpy())), table.sort_index().to_numpy()):
        ax = gpucn.plot.draw(graph, pos=pos, node_color=table["x"])
        assert (ax.collections[1].get_offsets().tolist(), ax.get_aspect()) == (wanted, 1)
        assert ax.collections[1].get_array().tolist() == [10, 12, 14]
    a, b, c = gpucn.plot.curvature(graph, node_color={"a": "r", "b": "g", "c": "r"}).collections[1].get_facecolors()
    assert a.tolist() == c.tolist() != b.tolist()
    dots = gpucn.plot.before_after(graph, graph, node_color=["red", "blue", "red"]).collections[3]
    assert dots.get_facecolors()[1].tolist() == [0, 0, 1, 1]
    for keywords, message in [
        ({"pos": {"a": (0, 0)}}, "pos= lacks 2 of the 3 nodes, such as 'b'"),
        ({"pos": np.ones((3, 3))}, "two numbers"),
        ({"pos": table.replace(14.0, np.nan)}, "no finite place for the node 'c'"),
        ({"node_color": [1, 2]}, "each of the 3 nodes"),
    ]:
        with pytest.raises(gpucn.InputError, match=message):
            gpucn.plot.draw(graph, **keywords)


def test_each_method_has_one_colour_everywhere():
    from matplotlib.colors import to_hex

    matrix, _ = two_groups()
    table = gpucn.compare(matrix, keep=0.5, methods=["weight", "sparsify"], rng=0)
    panels = {ax.get_title("left"): ax for ax in gpucn.plot.comparison(table).axes}
    assert panels.keys() - {""} == set(table.index) - {"edges"}
    bars = panels["cuts"].patches
    assert [bar.get_width() for bar in bars] == table.loc["cuts", ["weight", "sparsify"]].tolist()
    found = [
        bars[1].get_facecolor(),
        gpucn.plot.error_curve(matrix, [0.5], methods={"sparsify": gpucn.sparsify}).lines[0].get_color(),
        gpucn.plot.spectrum(matrix, matrix, name="sparsify").lines[1].get_color(),
        gpucn.plot.cuts(matrix, matrix, name="out/sparsify.csv").collections[0].get_facecolor()[0],
        gpucn.plot.draw(DW, name="sparsify").collections[0].get_color()[0],
    ]
    assert {to_hex(colour) for colour in found} == {canvas.METHOD_COLOURS["sparsify"]}
    assert canvas.colours(["truss_connected"]) == canvas.colours(["truss"])
    plain = [name for name in METHODS if not name.endswith("_connected")]
    every = canvas.colours([*plain, *charts.METHODS.keys() - METHODS, "mine", "yours"])
    assert len(set(every)) == len(every)
    with pytest.raises(gpucn.InputError, match="the table that gpucn.compare gives"):
        gpucn.plot.comparison(table.T)


@pytest.mark.parametrize("content", [SMALL, ""])
@pytest.mark.slow
def test_the_command_saves_an_overview(tmp_path, content):
    assert run("sparsify", "-", "--edges", 3, "--plot", tmp_path / "a.png", stdin=content).exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert run("sparsify", "-", "--edges", 3, "--plot", tmp_path / "a.doc", stdin=content).exit_code == 2


@pytest.mark.parametrize("command", ["backbone", "compare"])
@pytest.mark.slow
def test_the_other_commands_save_pictures(tmp_path, command):
    arguments = command, "-", "--edges", 3, "--method", "truss", "--plot"
    assert run(*arguments, tmp_path / "a.svg", stdin=SMALL).exit_code == 0
    assert canvas.METHOD_COLOURS["truss"] in (tmp_path / "a.svg").read_text()
    refused = run(*arguments, tmp_path / "a.doc", stdin=SMALL)
    assert (refused.exit_code, refused.stdout) == (2, "")


def test_a_figure_shows_in_a_notebook_without_pyplot():
    table = pd.DataFrame({"small": [0.5], "perfect": [0.0], "meaning": ["an error"]}, ["cuts"])
    figure = gpucn.plot.comparison(table)
    picture = pyplot.imread(io.BytesIO(figure._repr_png_()))
    assert picture.shape[1] == round(figure.get_figwidth() * figure.dpi)
    assert picture.std() > 0


def test_a_graph_in_a_notebook_escapes_its_ids():
    assert "<td>&lt;b&gt;</td><td>c</td><td>2.5</td>" in gpucn.Graph([("<b>", "c", 2.5)])._repr_html_()
    assert "…" in gpucn.Graph(DW)._repr_html_()


def test_datasets_are_fetched_once_and_missing_ones_explained(tmp_path, monkeypatch, save):
    published = save(gzip.compress(b"0 1\n"), "graph.txt.gz")
    download = datasets.Download("a/b", "c", published.name, hashlib.sha256(b"0 1\n").hexdigest())
    monkeypatch.setattr(datasets.Download, "url", published.as_uri())
    monkeypatch.setitem(datasets.SOURCES, "tiny", {"social/tiny.txt.gz": download})
    monkeypatch.setenv("GPUCN_DATA", str(tmp_path))
    with pytest.raises(gpucn.InputError, match="lacks social/tiny.txt.gz"):
        datasets.path("tiny")
    monkeypatch.delenv("GPUCN_DATA")
    monkeypatch.setenv("GPUCN_CACHE", str(tmp_path / "cache"))
    assert datasets.path("tiny").read_bytes() == published.read_bytes()
    datasets.path("tiny").unlink()
    published.write_bytes(gzip.compress(b"0 2\n"))
    with pytest.raises(gpucn.InputError, match="does not match the checksum"):
        datasets.path("tiny")
    published.unlink()
    with pytest.raises(gpucn.InputError, match="offline, fetch that file elsewhere"):
        datasets.path("tiny")
    assert not list((tmp_path / "cache").iterdir())


@pytest.mark.notebook
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run_in_quick_mode_and_have_outputs(path, tmp_path, monkeypatch, request):
    cells = [cell for cell in json.loads(path.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == "code"]
    sources = ["".join(cell["source"]) for cell in cells]
    if any("datasets" in source for source in sources):
        monkeypatch.setenv("GPUCN_DATA", str(request.getfixturevalue("data")))  # as a whole path
    monkeypatch.setenv("GPUCN_QUICK", "1")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        for source in sources:
            exec(source, namespace)
    kinds = {output["output_type"] for cell in cells for output in cell["outputs"]}
    assert kinds
    assert "error" not in kinds
    assert path.stat().st_size < 600_000


@pytest.mark.parametrize("name", sorted(set(gpucn.plot.__all__) - {"positions"}))
def test_without_the_extra_every_picture_names_it(name, monkeypatch):
    graph = gpucn.generators.girg(60, rng=0)
    given = [graph] * (1 + (name in ("backbone", "before_after", "cuts", "overview", "spectrum")))
    given = [gpucn.compare(graph, graph, rng=0)] if name == "comparison" else given
    for module in [module for module in sys.modules if module.partition(".")[0] == "matplotlib"]:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"plotting needs matplotlib.*\[plot\]"):
        getattr(gpucn.plot, name)(*given)
