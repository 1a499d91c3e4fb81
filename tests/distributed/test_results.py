"""A cluster gives what one machine gives."""

import itertools
import logging
import re
import warnings

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpucn
from gpucn.backends.fusion.formulas import Formula
from gpucn.cli import warm_up
from gpucn.core import partitions
from gpucn.distributed import cleaning, clients, colors
from gpucn.distributed.inputs import PartitionedInput
from gpucn.sparsification.scores import named_scoring
from tests.distributed.graphs import gathered, matrix, messy, spread
from tests.helpers import dense_error, drops_loops, follows_law, labels, rows

pytestmark = [pytest.mark.usefixtures("client"), drops_loops]


@pytest.mark.parametrize("kind", [int, str, float, "category"])
def test_counts_are_exact(kind):
    frame = messy(0).astype(str if kind == "category" else kind).astype(kind)
    graph = nx.Graph((u, v) for u, v in rows(frame) if u != v)
    counts = gathered(gpucn.common_neighbors(spread(frame)))
    assert rows(counts) == rows(gpucn.common_neighbors(frame))
    assert all(t == len(graph[u].keys() & graph[v].keys()) for u, v, t in rows(counts))
    if kind in (int, str):
        assert rows(gathered(gpucn.triangle_counts(spread(frame, 5)))) == sorted(nx.triangles(graph).items())


def test_summary_and_alpha():
    frame = messy(1, weighted=True, n=60, rows=4000)
    facts = gpucn.summary(frame, merge="sum")
    assert facts["alpha_upper"] < facts["edges"] / facts["nodes"]
    assert gpucn.summary(spread(frame), merge="sum") == pytest.approx(facts, rel=1e-12)
    assert gpucn.alpha(spread(frame), weight=None) == facts["alpha"]


def test_less_memory_takes_more_colours_and_changes_nothing(client, monkeypatch, caplog):
    frame = messy(2, weighted=True)
    hub = pd.DataFrame({"source": 10**6, "target": frame.source.unique(), "weight": 1.0})
    frame = spread(pd.concat([frame, hub], ignore_index=True))
    roomy = gathered(gpucn.sample_edges(frame, keep=0.3, scheme="coins", merge="max", directed=False, rng=0))
    monkeypatch.setattr(colors, "MOST_TASK_EDGES", 1200)
    with caplog.at_level(logging.DEBUG, "gpucn"):
        tight = gathered(gpucn.sample_edges(frame, keep=0.3, scheme="coins", merge="max", directed=False, rng=0))
    count, largest = re.search(r"in (\d+) colours, with at most ([\d,]+) edges", caplog.text).groups()
    assert int(count) > 5
    assert int(largest.replace(",", "")) <= 1200
    assert tight.equals(roomy)
    alone = gpucn.sample_edges(frame.compute(), keep=0.3, scheme="coins", merge="max", directed=False, rng=0)
    pd.testing.assert_frame_equal(tight, alone, rtol=1e-6)


def test_hubs_are_dealt_evenly_to_the_colours():
    degree = np.r_[np.full(8, 10**6), np.ones(1000, int)]
    assert np.bincount(colors._coloring(degree, 4).color[:8]).tolist() == [2] * 4


@pytest.mark.parametrize("merge", [{}, *({"merge": name} for name in ("sum", "mean", "min", "count"))], ids=str)
def test_cleaning_has_the_same_rules_and_messages(merge, caplog):
    frame = messy(3, weighted=True, n=30, rows=300).assign(note=lambda frame: frame.index.astype(str))
    frame.loc[::17, "weight"] = 0.0
    results = []
    for data in (frame, spread(frame, 4)):
        caplog.clear()
        with warnings.catch_warnings(record=True) as caught, caplog.at_level(logging.INFO, "gpucn"):
            warnings.simplefilter("always", gpucn.InputWarning)
            result = gpucn.sparsify(data, keep=1.0, **merge)
        notes = [message for message in caplog.messages if re.match("dropped|merged", message)]
        results.append((rows(result if data is frame else gathered(result)), [str(w.message) for w in caught], notes))
    assert results[0] == results[1]
    assert all(results[0])


@pytest.mark.parametrize(
    "third",
    [{"x": np.arange(40.0)}, {"x": np.r_[np.arange(20.0), np.arange(20)] + 1}, {"x": np.r_[np.full(39, 2.0), 0]},
     {"x": np.r_[np.full(39, 2.0), np.nan]}, {"x": np.full(40, 1.7e9)}, {"count": ["3"] * 40}],
    ids=["row numbers", "restarting", "late zero", "late NaN", "timestamps", "text"],
)  # fmt: skip
def test_the_weights_are_guessed_from_all_partitions(third):
    frame = pd.DataFrame({"source": range(40), "target": range(1, 41), **third})
    results = []
    for data in (frame, spread(frame, 2)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", gpucn.InputWarning)
            weight = gpucn.summary(data, skip_incomplete=True)["total_weight"]
        results.append((weight, [str(warning.message).split(":")[0] for warning in caught]))
    assert results[0] == results[1]


@pytest.mark.parametrize("pairs", [[], [(1, 1)], [(1, 2)], [(0, leaf) for leaf in range(1, 30)]], ids=len)
def test_tiny_graphs_and_empty_partitions(pairs):
    frame = pd.DataFrame(pairs, columns=["source", "target"], dtype="int64")
    padded = dd.concat([spread(frame.iloc[:0], 1), spread(frame, 2)])
    assert gpucn.summary(padded) == gpucn.summary(frame)
    for function in (gpucn.common_neighbors, gpucn.triangle_counts, lambda data: gpucn.sparsify(data, keep=1.0)):
        pd.testing.assert_frame_equal(gathered(function(padded)), function(frame))


def test_a_seed_gives_the_same_edges_on_any_cluster_and_the_error_of_one_machine(monkeypatch):
    monkeypatch.setattr(cleaning, "PARTITION_ROWS", 5000)  # six parts, so that sums are combined on the workers too
    frame = messy(4, weighted=True, n=500, rows=28000)
    small = gathered(gpucn.sparsify(spread(frame, 2), keep=0.25, merge="max", directed=False, rng=0))
    with clients.local(3, memory="3GB") as other, other.as_current():
        shuffled = spread(frame.sample(frac=1, random_state=0, ignore_index=True), 7)
        assert gathered(gpucn.sparsify(shuffled, keep=0.25, merge="max", directed=False, rng=0)).equals(small)

    alone, whole = gpucn.sparsify(frame, keep=0.25, merge="max", directed=False, rng=0), matrix(frame, frame)
    assert len(small) == len(alone) == round(whole.nnz / 8)
    assert labels(matrix(small, frame)) == labels(whole)
    assert dense_error(whole, matrix(small, frame)) <= 1.1 * dense_error(whole, matrix(alone, frame))


def test_the_least_budget_gives_a_spanning_forest():
    frame = messy(5, n=100, rows=600)
    whole = matrix(frame, frame)
    least = whole.shape[0] - len(set(labels(whole)))
    small = gathered(gpucn.sparsify(spread(frame), edges=least, directed=False, rng=1))
    assert (len(small), labels(matrix(small, frame))) == (least, labels(whole))
    assert (np.isfinite(small.weight) & (small.weight > 0)).all()
    with pytest.raises(gpucn.InputError, match=f"needs {least} edges"):
        gpucn.sparsify(spread(frame), degree=1, directed=False)


@pytest.mark.parametrize("options", [{"keep": 0.4, "score": "hybrid", "cap": 3}, {"epsilon": 0.9, "score": "uniform"}])
def test_coins_fall_as_on_one_machine(options):
    frame = (
        pd.DataFrame(itertools.combinations(range(150), 2), columns=["a", "b"]) if "epsilon" in options else messy(6)
    )
    found = gathered(gpucn.sample_edges(spread(frame), scheme="coins", directed=False, rng=0, **options))
    pd.testing.assert_frame_equal(found, gpucn.sample_edges(frame, scheme="coins", directed=False, rng=0, **options))
    assert len(found) < gpucn.Graph(frame).n_edges


def test_draws_follow_the_scores():
    frame, draws = messy(7, n=40, rows=400), 200_000
    scores = gpucn.sampling_scores(frame, merge="max", directed=False).set_index(["source", "target"]).score
    p = scores / scores.sum()
    drawn = (
        gathered(gpucn.sample_edges(spread(frame), draws=draws, merge="max", directed=False, rng=0))
        .set_index(["source", "target"])
        .weight
    )
    hits = drawn * draws * p
    assert hits.to_numpy() == pytest.approx(hits.round().to_numpy())
    assert hits.round().sum() == draws
    assert follows_law(hits.round(), p)
    assert len(gpucn.sample_edges(spread(frame), edges=150, directed=False, rng=0)) == pytest.approx(150, abs=25)


def test_facebook(data):
    graph = gpucn.read(data / "social/facebook_combined.txt.gz")
    frame = graph.to_frame()[["source", "target"]]
    assert gathered(gpucn.common_neighbors(spread(frame))).equals(gpucn.common_neighbors(graph))
    errors = [
        gpucn.spectral_error(graph, small)
        for small in (gathered(gpucn.sparsify(spread(frame), keep=0.5, rng=1)), gpucn.sparsify(graph, keep=0.5, rng=1))
    ]
    assert errors[0] <= 1.1 * errors[1]


def test_the_scores_of_the_sparsifier_are_those_of_one_machine():
    """Three groups hang together by light edges, which the probes and the clusters must both find."""
    frame = pd.concat(
        [messy(seed, weighted=True, n=60, rows=900) + 1000 * seed * np.array([1, 1, 0]) for seed in range(3)]
    )
    links = pd.DataFrame(
        {"source": frame.source.iloc[[0, 1000]].to_numpy(), "target": frame.target.iloc[-9], "weight": 0.1}
    )
    frame = pd.concat([frame, links], ignore_index=True)
    spread_out, whole = (
        PartitionedInput(spread(frame), merge="max").edges,
        gpucn.Graph(frame, merge="max", directed=False)._edges,
    )
    # A cluster rounds the detours to 24 bits, so that they do not depend on its size. The probes are float32.
    for name, tolerance in (("cuts", 2**-24), ("degree", 1e-9), ("probed", 1e-3)):
        scores = named_scoring(name, 5).scores
        assert np.concatenate(partitions.gather(scores(spread_out))) == pytest.approx(scores(whole), rel=tolerance)


def test_warming_up_reaches_the_clusters_own_formulas(client):
    def formulas():
        return [value for value in vars(colors).values() if isinstance(value, Formula)]

    client.run(lambda: [formula._programs.clear() for formula in formulas()])
    warm_up.run(warm_up.on_cluster, "cpu")
    by_worker = client.run(lambda: [bool(formula._programs) for formula in formulas()])
    assert [any(used) for used in zip(*by_worker.values())] == [True, True]
