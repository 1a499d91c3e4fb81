"""What people coarsen for: their own groups, a second round, totals and labels, and even groups that keep apart."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp

import gpucn
from tests.coarsening.test_coarsen import TRIANGLES, column, dense_error, members
from tests.commands import run
from tests.helpers import arc_matrix, clique, drops_loops, grid, labels, random_matrix, rows

TOWNS = dict(zip("abcdef", ["Oslo", "Oslo", "Rome", "Rome", "York", "York"]))


def test_a_group_keeps_its_name_when_another_is_absent(tmp_path):
    whole, later = (gpucn.coarsen(edges, groups=TOWNS, reweight=False) for edges in (TRIANGLES, TRIANGLES[3:]))
    assert rows(later.groups) == rows(whole.groups)[2:] == list(TOWNS.items())[2:]
    assert list(later.to_networkx()) == ["Rome", "York"]
    ages = dict(zip("abcdef", range(6)))
    assert later.pool(ages, "sum") == later.pool(pd.Series(ages), "sum").to_dict() == {"Rome": 5, "York": 9}
    assert later.lift({"York": 1, "Oslo": 2, "Rome": 3}) == {"c": 3, "d": 3, "e": 1, "f": 1}
    assert rows(pickle.loads(pickle.dumps(later)).groups) == rows(later.groups)
    later.write(tmp_path / "towns.csv")
    assert rows(pd.read_csv(tmp_path / "towns.csv")) == rows(later.to_frame())


@drops_loops
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("reweight", [False, True])
def test_coarsening_twice_keeps_the_total_weight(directed, reweight, tmp_path, device):
    arcs = arc_matrix(0, 40, 0.2)
    matrix = arcs if directed else arcs + arcs.T
    first = gpucn.coarsen(matrix, nodes=12, reweight=reweight, rng=0)
    forms = [first, first.graph, first.to_scipy(), first.to_scipy().toarray(), first.to_frame(), first.to_networkx()]
    for name in ("small.csv", "small.mtx", "small.graphml"):
        first.write(path := tmp_path / name)
        forms += [path, pickle.loads(pickle.dumps(gpucn.read(path)))]
    group = np.arange(12) // 4
    wanted = np.eye(3)[group].T @ first.to_scipy() @ np.eye(3)[group]
    assert wanted.sum() == pytest.approx(matrix.sum())
    for form in forms:
        assert gpucn.coarsen(form, groups=group, reweight=False).to_scipy().toarray() == pytest.approx(wanted)
    assert gpucn.coarsen(first, nodes=4, rng=0).to_scipy().sum() == pytest.approx(matrix.sum())


def test_loops_count_in_the_masses_without_a_warning():
    matrix = grid(5, 6).toarray() + np.diag(np.arange(30.0) % 4)
    coarse = gpucn.coarsen(matrix, nodes=10, rng=0)
    assert coarse.nodes["mass"].to_numpy() == pytest.approx(matrix.sum(axis=1) @ members(coarse))
    assert coarse.error() == pytest.approx(dense_error(matrix, coarse, matrix.sum(axis=1)))
    result = run("coarsen", "-", "--nodes", 1, "--merge", "max", stdin="a,a,5\na,a,2\na,b,1\n")
    assert (result.stdout.split()[-1], "warning" in result.stderr) == ("0,0,6", False)
    assert rows(gpucn.coarsen([(0, 0, 0.0), (0, 1, 2.0)], nodes=1, distances=True).to_frame()) == [(0, 0, 2)]
    with pytest.raises(gpucn.InputError, match="self-loop of 0"):
        gpucn.coarsen([(0, 0, -1.0), (0, 1, 2.0)], nodes=1)


@pytest.mark.parametrize("kind", ["plain", "arcs", "sides"])
def test_sparsifying_keeps_each_rows_sum(kind):
    arcs = arc_matrix(1, 120, 0.2)
    graph = gpucn.Graph(arcs + arcs.T if kind == "plain" else arcs, bipartite=kind == "sides")
    coarse = gpucn.coarsen(graph, keep=0.7, reweight=False, rng=0)
    thin = coarse.sparsify(keep=0.15, rng=0)
    before, after = coarse.to_scipy(), thin.to_scipy()
    kept = coarse.graph.sides == 0 if kind == "sides" else slice(None)
    assert after.sum(axis=1)[kept] == pytest.approx(before.sum(axis=1)[kept], rel=1e-12)
    assert kind == "plain" or np.array_equal(after.diagonal(), before.diagonal())


def test_sums_modes_and_shares_equal_pandas(device):
    rng = np.random.default_rng(0)
    matrix = random_matrix(rng, 60, 0.2, rng.random)
    coarse = gpucn.coarsen(matrix, nodes=9, rng=0)
    group, counts = column(coarse.groups, "group"), rng.integers(200, size=(60, 4)).astype("uint8")
    wanted = pd.DataFrame(counts.astype(int)).groupby(group).sum().to_numpy()
    for sums in (coarse.pool(counts, "sum"), coarse.pool(sp.csc_array(counts), "sum").toarray()):
        assert (sums.dtype, sums.tolist()) == ("int64", wanted.tolist())
    kinds = pd.Series(rng.choice(np.array(["x", "y", "z", None]), 60), dtype="category")
    modes = kinds.groupby(group).agg(lambda own: own.mode()[0])
    pd.testing.assert_series_equal(coarse.pool(kinds, "mode"), modes, check_names=False, check_index_type=False)
    assert coarse.pool(kinds.to_frame("kind"), "mode")["kind"].equals(coarse.pool(kinds, "mode"))
    table = pl.DataFrame({"node": range(60), "kind": kinds.astype(object).where(kinds.notna(), None).tolist()})
    assert coarse.pool(table, "mode")["kind"].to_list() == modes.tolist()
    assert (
        coarse.pool(counts % 2, "mode").tolist()
        == (pd.DataFrame(counts % 2).groupby(group).mean() > 0.5).values.tolist()
    )

    shares = matrix.sum(axis=1) / matrix.sum()  # the PageRank without damping
    assert coarse.lift(coarse.pool(shares, "sum"), "split") == pytest.approx(shares)
    ranks = nx.pagerank(coarse.to_networkx())
    assert sum(coarse.lift(ranks, "split").values()) == pytest.approx(1)
    assert coarse.lift(sp.csr_array(wanted), "split").sum(axis=0) == pytest.approx(wanted.sum(axis=0))
    for call, how, message in [(coarse.pool, "mean", "how=.mode."), (coarse.pool, "max", "mean, sum, mode")]:
        with pytest.raises(gpucn.InputError, match=message):
            call(kinds, how)


def test_even_groups_are_of_like_size(device):
    graph = nx.powerlaw_cluster_graph(1200, 4, 0.8, seed=0)
    plain, even = (column(gpucn.coarsen(graph, nodes=60, even=even, rng=0).nodes, "size") for even in (False, True))
    assert even.max() < 3 * even.mean()
    assert even.std() < 0.7 * plain.std()


@pytest.mark.parametrize("samples", [2, 6])
@pytest.mark.parametrize("two_mode", [False, True])
def test_no_group_mixes_the_labels_of_within(samples, two_mode, device):
    """Of six scattered samples, half the nodes have no neighbour of their own."""
    graph = gpucn.Graph(grid(15, 20), bipartite=two_mode)
    sample = np.random.default_rng(0).integers(samples, size=graph.n_nodes)
    coarse = gpucn.coarsen(graph, keep=0.7, within=sample, even=True, rng=0)
    assert coarse.graph.n_nodes == round(0.7 * graph.n_nodes)
    assert np.array_equal(coarse.lift(coarse.pool(sample, "mode")), sample)


def test_within_keeps_groups_connected_where_it_can_and_names_the_least(save):
    matrix, half = grid(8, 10).toarray(), np.arange(80) // 40
    group = column(gpucn.coarsen(matrix, nodes=6, within=half, rng=0).groups, "group")
    assert max(labels(matrix * (group == group[:, None]))) + 1 == 6
    with pytest.raises(gpucn.InputError, match="labels of within= never merge.* at least 3 groups"):
        gpucn.coarsen(clique(9), nodes=2, within=np.arange(9) % 3)
    with pytest.raises(gpucn.InputError, match="even= shapes the groups"):
        gpucn.coarsen(clique(2), groups=[0, 1], even=True)
    towns = save("node,town\n" + "".join(f"{node},{town}\n" for node, town in TOWNS.items()), "towns.csv")
    edges = "".join(f"{u} {v}\n" for u, v in TRIANGLES)
    result = run("coarsen", "-", "--nodes", 3, "--even", "--within", towns, "--no-reweight", stdin=edges)
    assert result.stdout.split()[1:] == ["0,0,1", "0,1,2", "1,1,1", "1,2,2", "2,2,1"]
