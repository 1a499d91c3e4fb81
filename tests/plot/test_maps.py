"""`plot.map`, and the labels, sizes and legends of `plot.draw`."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import gpucn
from gpucn.plot import nodes
from tests.helpers import block_diag, clique, grid

pytest.importorskip("matplotlib").use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")
BLOCK = np.repeat(range(4), [40, 80, 120, 160])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def planted():
    return gpucn.generators.planted_partition([40, 80, 120, 160], 0.4, 0.004, rng=0)


def texts(ax):
    return [text.get_text() for text in ax.texts]


def legends(ax):
    found = [*ax.artists, ax.get_legend()]
    return [[text.get_text() for text in legend.get_texts()] for legend in found if legend]


def test_groups_are_sized_by_their_nodes_and_labelled_by_their_strongest(planted):
    ax = gpucn.plot.map(gpucn.coarsen(planted, groups=BLOCK))
    lines, circles = ax.collections
    assert circles.get_sizes() / circles.get_sizes()[0] == pytest.approx([1, 2, 3, 4])
    matrix = planted.to_scipy()
    leaders = [str(np.argmax(matrix.sum(axis=1) * (block == BLOCK))) for block in (3, 2, 1, 0)]
    assert texts(ax) == leaders
    assert legends(ax)[0] == [f"{leader} ({share}%)" for leader, share in zip(leaders, (40, 30, 20, 10))]
    cuts = np.eye(4)[BLOCK].T @ matrix @ np.eye(4)[BLOCK] * clique(4)
    widest = lines.get_segments()[np.argmax(lines.get_linewidths())]
    assert widest.tolist() == circles.get_offsets()[list(np.unravel_index(cuts.argmax(), (4, 4)))].tolist()


def test_a_map_has_even_groups_within_communities_that_do_not_overlap(planted):
    ax = gpucn.plot.map(planted, nodes=30, node_color=BLOCK.astype(float))
    circles = ax.collections[1]
    assert set(circles.get_array().tolist()) == {0, 1, 2, 3}
    areas = circles.get_sizes()
    assert (len(areas), areas.max() < 3 * areas.mean()) == (30, True)
    ax.figure.canvas.draw()
    centres = ax.transData.transform(circles.get_offsets()) * 72 / ax.figure.dpi
    assert (pdist(centres) > pdist(np.sqrt(areas)[:, None], lambda a, b: (a[0] + b[0]) / 2)).all()


def test_the_callers_values_and_places_are_pooled(planted):
    coarse = gpucn.coarsen(planted, groups=BLOCK)
    party = np.where(np.arange(400) % 3 > 0, np.array(["_left", "$right$"] * 2)[BLOCK], "none")
    place = np.column_stack([BLOCK, np.arange(400) % 2])
    for colours in (party, ["_left", "$right$"] * 2):
        ax = gpucn.plot.map(coarse, node_color=colours, pos=place)
        assert legends(ax)[0] == [r"\$right\$", "_left"]
        assert np.array(ax.collections[1].get_offsets()) == pytest.approx(np.array([[0, 1, 2, 3], [0] * 4]).T / 3)
    income = pd.Series(np.arange(400.0), name="income").mask(lambda x: x == 0)
    ax = gpucn.plot.map(coarse, node_color=income)
    assert ax.collections[1].get_array().tolist() == [20, 79.5, 179.5, 319.5]
    assert ax.child_axes[0].get_ylabel() == "income"


def test_a_map_says_how_many_small_components_it_leaves_out():
    matrix = block_diag([grid(20, 20), grid(10, 10)] + [clique(2)] * 30 + [np.zeros((5, 5))]).toarray()
    for subject in (matrix, gpucn.coarsen(matrix, keep=0.3, rng=0)):
        ax = gpucn.plot.map(subject, nodes=20)
        assert "500 nodes in 20 groups" in ax.get_title()
        assert "Left out: 35 small components with 65 nodes" in ax.get_title()
    with pytest.raises(gpucn.InputError, match="from 2 to 1,000"):
        gpucn.plot.map(matrix, nodes=1)


@pytest.mark.parametrize(
    ("graph", "options", "groups"),
    [
        (np.zeros((3, 3)), {}, 0),
        ([(0, 1)], {}, 2),
        (nx.star_graph(50), {}, 10),
        (block_diag([clique(2)] * 40), {}, 10),
        (np.triu(clique(30)), {"directed": True}, 10),
        (clique(30) * (-1) ** np.add.outer(range(30), range(30)), {"signed": True}, 10),
        (np.ones((20, 30)), {"bipartite": True}, 10),
    ],
)
def test_odd_graphs_have_maps(graph, options, groups):
    ax = gpucn.plot.map(graph, nodes=10, **options)
    assert f" in {groups} groups" in ax.get_title()
    assert all(np.isfinite(circles.get_offsets()).all() for circles in ax.collections[1:])


def test_a_drawing_has_labels_sizes_and_a_legend_and_no_isolated_nodes():
    graph = gpucn.Graph([("hub", leaf) for leaf in "abc"], nodes=["a", "b", "c", "hub", "alone"])
    pos = {"a": (0, 0), "b": (2, 0), "c": (0, 2), "hub": (1, 1), "alone": (50, 50)}
    kind = dict.fromkeys("abc", "leaf") | {"hub": "centre", "alone": "lost"}
    ax = gpucn.plot.draw(graph, pos=pos, node_size="degree", node_color=kind)
    dots = ax.collections[1]
    assert dots.get_offsets().tolist() == [[0, 0], [1, 0], [0, 1], [0.5, 0.5]]
    assert dots.get_sizes() / dots.get_sizes()[0] == pytest.approx([1, 1, 1, 3])
    assert (texts(ax), legends(ax)) == (["hub", "a", "b", "c"], [["leaf", "centre"], ["2"]])
    assert "1 isolated node left out" in ax.get_title()
    for labels, wanted in [(False, []), (1, ["hub"]), ({"b": "Bee"}, ["Bee"]), (list("12345"), list("4123"))]:
        ax = gpucn.plot.draw(graph, pos=pos, node_color=kind, labels=labels, legend=False)
        assert (texts(ax), legends(ax)) == (wanted, [])
    assert texts(gpucn.plot.draw(graph, pos=pos | {"a": (1, 1)}, node_size=20)) == ["hub", "b", "c"]  # no room
    for keywords, message in [({"node_size": [-1] * 5}, "at least 0"), ({"labels": {"z": "Z"}}, "such as 'z'")]:
        with pytest.raises(gpucn.InputError, match=message):
            gpucn.plot.draw(graph, **keywords)


def test_a_drawing_that_is_too_large_points_to_the_map(planted, monkeypatch, caplog):
    assert "map" not in gpucn.plot.draw(planted).get_title()
    monkeypatch.setattr(nodes, "MOST_READABLE", 399)
    assert "gpucn.plot.map" in gpucn.plot.draw(planted).get_title()
    assert "gpucn.plot.map draws a map" in caplog.text


def test_a_fifth_of_the_edges_looks_like_far_fewer(planted):
    ax = gpucn.plot.before_after(planted, gpucn.sparsify(planted, keep=0.2, rng=0), name="local_degree")
    ax.figure.canvas.draw()
    left, bottom, right, top = ax.bbox.extents.astype(int)
    darkness = 255 - np.asarray(ax.figure.canvas.buffer_rgba())[::-1][bottom:top, left:right, :3].mean(axis=2)
    before, after = (half.mean() for half in np.array_split(darkness, 2, axis=1))
    assert 0.1 * before < after < 0.5 * before
