"""The caller's own scores, and edges that are kept although their score is tiny."""

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
import scipy.linalg

import gpucn
from tests.helpers import clique, random_matrix, triples

pytestmark = pytest.mark.usefixtures("device")


@pytest.fixture
def scored():
    matrix = random_matrix(np.random.default_rng(0), 30, 0.6)
    graph = gpucn.Graph(matrix, nodes=[f"n{i}" for i in range(30)])
    scores = gpucn.sampling_scores(graph, "cn", device="cpu")
    scores.loc[::17, "score"] = np.inf
    return graph, scores


@pytest.mark.parametrize("kind", [lambda frame: frame, pl.from_pandas, pa.table])
@pytest.mark.parametrize("options", [{}, {"scheme": "coins"}])
def test_a_frame_is_matched_by_its_ids(scored, kind, options):
    graph, scores = scored
    function = gpucn.sample_edges if options else gpucn.sparsify
    moved = scores.sort_values("score", ignore_index=True)
    moved.loc[::2, ["source", "target"]] = moved.loc[::2, ["target", "source"]].to_numpy()
    found, wanted = (function(graph, keep=0.4, score=s, rng=0, **options) for s in (kind(moved), scores["score"]))
    assert found.to_frame().equals(wanted.to_frame())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame[1:], "no row for 1 edge, such as \\('n0'"),
        (lambda frame: frame.iloc[[0, *range(len(frame) - 1)]], "more than one row for 1 edge"),
        (lambda frame: frame.assign(target=frame["source"]), "is no edge"),
        (lambda frame: frame.replace("n3", "other"), "no node 'other'"),
    ],
)
def test_a_frame_of_other_edges_is_refused(scored, change, message):
    graph, scores = scored
    with pytest.raises(gpucn.InputError, match=f"does not list the graph's edges.*{message}"):
        gpucn.sparsify(graph, keep=0.4, score=change(scores))


def test_a_column_of_scores_is_matched_by_its_index(scored):
    graph, scores = scored
    wanted = gpucn.Graph(gpucn.sparsify(graph, keep=0.4, score=scores, rng=0))
    assert triples(gpucn.Graph(gpucn.sparsify(graph, keep=0.4, score=scores["score"].sort_values(), rng=0))) == triples(
        wanted
    )
    table = scores.sample(frac=1, random_state=0, ignore_index=True)
    own = gpucn.sparsify(table[["source", "target"]], keep=0.4, score=table["score"], rng=0)
    assert own.equals(gpucn.sparsify(table[["source", "target"]], keep=0.4, score=table, rng=0))
    with pytest.raises(gpucn.InputError, match="index of score= does not match"):
        gpucn.sparsify(table[["source", "target"]], keep=0.4, score=table["score"][1:], rng=0)


def test_a_bridge_with_a_zero_score_keeps_its_weight():
    assert gpucn.sparsify([(0, 1), (0, 2), (1, 2), (2, 3)], edges=3, score=[1, 1, 1, 0], rng=0)[-1] == (2, 3, 1.0)


@pytest.mark.parametrize("score", [0, 1e-12])
def test_a_forced_edge_stands_for_the_edges_that_it_replaces(score):
    matrix = scipy.linalg.block_diag(*[clique(12)] * 3)
    matrix[[0, 1, 2], [12, 13, 14]] = 0.5
    matrix[20, 30] = 1000
    u, v = np.nonzero(np.triu(matrix))
    small = gpucn.sparsify(np.triu(matrix), edges=120, score=np.where(u // 12 == v // 12, 1, score), rng=0)
    assert (small[:12, 12:].sum(), small[20, 30]) == pytest.approx((1.5, 1000), rel=0.25)
