"""`project` and `shared_neighbor_graph`."""

import io
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.neighbors import NearestNeighbors

import gpucn
from gpucn import InputError
from gpucn.backends.cpu.paths.ordering import bit_levels, sort_nodes
from gpucn.core import memory
from gpucn.links import blocks, search
from gpucn.links.metrics import TWO_STEP_FORMS
from gpucn.links.two_mode.projection import iter_projection
from tests.commands import run
from tests.helpers import rows, triples
from tests.links.dense_links import assert_same, dense_scores, ranked, ratings

BASKETS = [(1, "tea"), (1, "milk"), (2, "tea"), (2, "milk"), (2, "jam"), (3, "jam"), (4, "soap")]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_WEDGES", {"cpu": 40, "gpu": 120})
    monkeypatch.setattr(blocks, "WEDGES_PER_NODE", 0)


def projected(matrix, metric, min_score, k):
    scores, n = dense_scores(matrix, metric), len(matrix)
    pairs = combinations(range(n), 2)
    if k is not None:
        picks = (ranked(scores, [(u, v) for v in range(n) if v != u], k) for u in range(n))
        pairs = sorted({(min(u, v), max(u, v)) for best in picks for u, v, _ in best})
    return [(*pair, scores[pair]) for pair in pairs if scores[pair] > 0 and scores[pair] > min_score - 1e-12]


@pytest.mark.usefixtures("device", "small_blocks")
@pytest.mark.parametrize(("seed", "metric"), list(enumerate(TWO_STEP_FORMS)))
def test_a_projection_equals_the_dense_formula(seed, metric, monkeypatch):
    monkeypatch.setattr(search, "ROW_COST", 0)  # leaves share their lists
    matrix = ratings(seed)
    graph = gpucn.Graph(sp.csr_array(matrix), bipartite=True)  # each number is a row and a column
    for onto, side in (("source", matrix), ("target", matrix.T)):
        everything = gpucn.project(graph, onto=onto, metric=metric)
        assert (everything.nodes.tolist(), everything.sides) == (list(range(len(side))), None)
        assert_same(triples(everything), projected(side, metric, 0, None))
        a_score = sorted(row[2] for row in triples(everything))[-6]  # a pair at exactly `min_score` stays
        for min_score, k in ((a_score, None), (0, 2), (a_score, 1)):
            found = gpucn.project(graph, onto=onto, metric=metric, min_score=min_score, k=k)
            assert_same(triples(found), projected(side, metric, min_score, k))


@pytest.mark.usefixtures("device", "small_blocks")
def test_the_blocks_make_up_the_projection():
    matrix = sp.csr_array(ratings(0, 20, 18))
    frames = list(iter_projection(matrix, onto="target", metric="cosine", min_score=0.3))
    assert len(frames) > 1
    assert_same([row for frame in frames for row in rows(frame)], projected(matrix.toarray().T, "cosine", 0.3, None))


def test_every_kind_of_two_mode_input():
    wanted = [("jam", "milk", 1), ("jam", "tea", 1), ("milk", "tea", 2)]
    table = pd.DataFrame(BASKETS, columns=["customer", "product"])
    declared = nx.Graph(BASKETS)
    nx.set_node_attributes(
        declared, {node: {"bipartite": isinstance(node, str), "tag": str(node)} for node in declared}
    )
    hypergraph = gpucn.Hypergraph(table.groupby("customer")["product"].agg(list).to_dict())
    for data in (BASKETS, table, io.StringIO(table.to_csv(index=False))):
        assert triples(gpucn.project(data, onto="target")) == wanted
    assert triples(gpucn.project(hypergraph)) == wanted
    assert triples(gpucn.project(hypergraph, onto="target")) == [(1, 2, 2), (2, 3, 1)]
    assert gpucn.project(table).nodes.dtype == np.int64
    products = gpucn.project(declared, onto="target", attributes=True).to_networkx()
    assert dict(products.nodes(data="tag")) == {name: name for name in ("tea", "milk", "jam", "soap")}
    assert products["tea"]["milk"]["weight"] == 2
    for empty in (gpucn.project([]), gpucn.project([], k=3), gpucn.project(BASKETS, k=0)):
        assert empty.n_edges == 0
    assert gpucn.project(BASKETS, min_score=1e30).n_edges == gpucn.project(BASKETS, min_score=1e30, k=1).n_edges == 0


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (BASKETS, {"onto": "product"}, "choose from source, target"),
        (BASKETS, {"metric": "three_step"}, "measures no overlap"),
        (BASKETS, {"min_score": np.nan}, "finite number"),
        (BASKETS, {"k": -1}, "whole number"),
        ([(0, 0, -1.0), (1, 0, 2.0)], {"metric": "weighted_jaccard", "signed": False}, "negative weights"),
        ([(0, 0, -1.0), (1, 0, 2.0)], {}, "would count those ties like the others.*signed=False"),
        (gpucn.Graph(BASKETS), {}, "one set of nodes"),
    ],
)
def test_bad_projections(graph, options, message):
    with pytest.raises(InputError, match=message):
        gpucn.project(graph, **options)


@pytest.mark.parametrize("options", [{}, {"metric": "jaccard", "min_score": 0.5}, {"k": 2000}])
def test_a_projection_that_outgrows_the_memory_is_refused(options, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**7)
    fans = np.column_stack([np.arange(1500), np.full(1500, 2)])
    with pytest.raises(InputError, match="GB is free; (?=.*min_score=)(?=.*k=)"):
        gpucn.project(fans, device="cpu", **options)
    assert gpucn.project(fans, k=1, device="cpu").n_edges == 1499


@pytest.mark.gpu
def test_the_guards_ask_the_gpu_for_its_memory(stand_in):
    star = gpucn.Graph([(leaf, 0) for leaf in range(1500)], bipartite=True).to("gpu")
    stand_in.free = 10**7
    with pytest.raises(InputError, match="0.0 GB is free; raise min_score="):
        gpucn.project(star, device="gpu")
    with pytest.raises(InputError, match="0.0 GB is free; raise min_count="):
        gpucn.all_pairs(star, device="gpu")
    with pytest.raises(gpucn.DeviceError, match="lower k="):
        gpucn.project(star, k=2000, device="gpu")


def test_the_command_streams_tables_and_writes_graphs(tmp_path, small_blocks):
    matrix = ratings(1)
    text = "user,film,weight\n" + "".join(f"{u},{v},{matrix[u, v]}\n" for u, v in np.argwhere(matrix))
    metric = "weighted_jaccard"
    for name, flags, wanted in [
        ("all.parquet", [], projected(matrix, "cn", 0, None)),
        ("some.csv", ["--metric", metric, "--min-score", 0.25], projected(matrix, metric, 0.25, None)),
        ("best.graphml", ["--onto", "target", "-k", 2], projected(matrix.T, "cn", 0, 2)),
    ]:
        assert run("project", "-", "-o", tmp_path / name, *flags, stdin=text).exit_code == 0
        assert_same(triples(gpucn.read(tmp_path / name)), wanted)
    written = run("project", "-", "--hypergraph", "--onto", "target", stdin="a,b,c\nb,c\nd\n").stdout
    assert written.split() == ["source,target,weight", "0,1,2"]


def test_nodes_are_sorted_across_all_levels_of_bits():
    nodes = np.random.default_rng(0).permutation([0, 63, 64, 4095, 4096, 2**18 - 1, 2**18, 10**6, *range(500, 900, 3)])
    levels, found = bit_levels(10**6 + 1), nodes.astype(np.uint32)
    sort_nodes(found, np.uint64(len(found)), levels)
    assert found.tolist() == sorted(nodes)
    assert not any(level.any() for level in levels)


def jaccard_of_sets(sets, min_score):
    member = np.eye(len(sets))
    for point, neighbors in enumerate(sets):
        member[point, [other for other in neighbors if other >= 0]] = 1
    scores = dense_scores(member, "jaccard") * (1 - np.eye(len(sets)))
    return scores * (scores >= min_score)


@pytest.mark.usefixtures("device", "small_blocks")
def test_shared_neighbors_of_every_kind_of_search_result():
    points = np.random.default_rng(0).random((16, 2))
    points[3] = points[4]  # a stored distance of zero
    searcher = NearestNeighbors(n_neighbors=3).fit(points)
    distances, indices = searcher.kneighbors()
    with_self = np.column_stack([np.arange(16), indices]).astype(np.uint32)
    for min_score, neighbors in [
        (0, indices.tolist()),
        (1 / 3, with_self),  # a score that occurs
        (0.5, (distances, indices)),
        (0.5, (indices, distances)),
        (1, searcher.kneighbors_graph()),
        (1 / 3, searcher.kneighbors_graph(mode="distance")),
    ]:
        found = gpucn.shared_neighbor_graph(neighbors, min_score=min_score)
        assert (type(found), found.indices.dtype, found.has_canonical_format) == (sp.csr_array, np.int32, True)
        assert found.data.all()
        assert np.array_equal(found.toarray(), jaccard_of_sets(indices, min_score))
    indices[::3, 1:] = -1
    indices[1] = indices[1, 0]
    assert np.array_equal(gpucn.shared_neighbor_graph(indices).toarray(), jaccard_of_sets(indices, 1 / 15))
    assert gpucn.shared_neighbor_graph(np.zeros((0, 5), int)).shape == (0, 0)


@pytest.mark.gpu
def test_neighbors_on_the_gpu_give_a_matrix_there(gpu):
    indices = np.array([[1, 2], [0, 2], [3, -1], [2, 0]])
    found = gpucn.shared_neighbor_graph(gpu.asarray(indices))
    assert np.array_equal(found.get().toarray(), jaccard_of_sets(indices, 1 / 15))


@pytest.mark.parametrize(
    ("neighbors", "message"),
    [
        (np.ones((3, 2)) / 2, "neither the points nor their distances"),
        ([[2], [3], [1]], "from 1 to 3; if they count from 1"),
        ([[-2], [0]], "from -2 to 0"),
        ([[1], [0, 1]], "different numbers of neighbours"),
        ([1, 0], "n × k"),
        (np.eye(3, dtype=int), "dense matrix"),
        (sp.eye_array(2, 3), "a row and a column for each point"),
    ],
)
def test_bad_neighbors(neighbors, message):
    with pytest.raises(InputError, match=message):
        gpucn.shared_neighbor_graph(neighbors)
