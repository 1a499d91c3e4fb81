"""`coarsen` and `Coarsening`, against dense algebra and NetworkX."""

import pickle
from importlib import import_module

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp

import gpucn
from gpucn.coarsening import merging
from gpucn.structure import locality
from tests.commands import run
from tests.helpers import (
    arc_matrix,
    block_diag,
    clique,
    dense_laplacian,
    drops_loops,
    grid,
    labels,
    random_matrix,
    rows,
)

TRIANGLES = [("a", "b"), ("a", "c"), ("b", "c"), ("c", "d"), ("d", "e"), ("d", "f"), ("e", "f")]


def column(frame, name):
    return np.array([row[list(frame.columns).index(name)] for row in rows(frame)])


def members(coarse):
    """The matrix with a 1 for each node and its group."""
    return np.eye(coarse.graph.n_nodes)[column(coarse.groups, "group")]


def dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


def lowest(matrix, mass):
    is_linked = np.diag(dense_laplacian(matrix)) > 0
    part = dense(matrix)[np.ix_(is_linked, is_linked)]
    return scipy.linalg.eigvalsh(dense_laplacian(part), np.diag(mass[is_linked]))[max(labels(part)) + 1 :][:16]


def dense_error(matrix, coarse, mass):
    before, after = lowest(matrix, mass), lowest(coarse.graph.to_scipy(), mass @ members(coarse))
    return abs(after / before[: len(after)] - 1).mean()


def spread(matrix, orders, seed=0):
    upper = sp.triu(matrix, format="csr").astype(float)
    upper.data = 10 ** np.random.default_rng(seed).uniform(-orders / 2, orders / 2, upper.nnz)
    return upper + upper.T


def path(n):
    return sp.csr_array(sp.diags_array([np.ones(n - 1)] * 2, offsets=[1, -1]))


def star(leaves):
    return gpucn.Graph([(0, leaf) for leaf in range(1, leaves + 1)]).to_scipy()


@pytest.fixture
def nx():
    """It is imported here, so that the GPU's tests also run on a machine without it."""
    return import_module("networkx")


@pytest.fixture
def pl():
    return import_module("polars")


SHAPES = {
    "random": random_matrix(np.random.default_rng(0), 90, 0.08, np.random.default_rng(1).random),
    "star": star(60),
    "clique": clique(40),
    "path": path(70),
    "one edge": clique(2),
    "components": block_diag([clique(5)] * 6 + [clique(2)] * 4 + [np.zeros((7, 7)), grid(6, 6)], format="csr"),
    "spread": spread(grid(9, 9), 24),
    "extreme": spread(grid(6, 6), 580),
    "tiny": 1e-300 * grid(5, 5),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_count_is_exact_and_each_group_is_connected(shape, device):
    matrix = dense(SHAPES[shape])
    n, least = len(matrix), max(labels(matrix)) + 1
    for count in {least, least + 1, (least + n) // 2, n - 1, n} if device == "cpu" else {(least + n) // 2}:
        coarse = gpucn.coarsen(matrix, nodes=count, rng=count)
        group = column(coarse.groups, "group")
        assert list(dict.fromkeys(group)) == list(range(count))
        assert max(labels(matrix * (group == group[:, None]))) + 1 == count
        small, summed = coarse.to_scipy().toarray(), members(coarse).T @ matrix @ members(coarse)
        assert small.sum(axis=1) == pytest.approx(summed.sum(axis=1), rel=1e-12, abs=0)
        between = ~np.eye(count, dtype=bool)
        assert ((small > 0) == (summed > 0))[between].all()
        assert (small <= summed * (1 + 1e-12))[between].all()


@pytest.mark.parametrize("seed", range(4))
def test_summed_weights_keep_every_cut_and_the_modularity(seed, nx):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(rng, 60, 0.15, rng.random)
    coarse = gpucn.coarsen(matrix, keep=0.25, reweight=False, rng=seed)
    assert coarse.to_scipy().toarray() == pytest.approx(members(coarse).T @ matrix @ members(coarse))
    fine, small = nx.from_numpy_array(matrix), coarse.to_networkx()
    assert sum(weight for *_, weight in rows(coarse.to_frame())) == pytest.approx(matrix.sum() / 2)
    for part in rng.integers(3, size=(5, 15)):
        of_groups, of_nodes = ([np.flatnonzero(x == k).tolist() for k in range(3)] for x in (part, coarse.lift(part)))
        assert nx.cut_size(small, of_groups[0], weight="weight") == pytest.approx(
            nx.cut_size(fine, of_nodes[0], weight="weight")
        )
        assert nx.community.modularity(small, of_groups) == pytest.approx(nx.community.modularity(fine, of_nodes))


@pytest.mark.parametrize("mass", ["strength", "count", "own"])
@pytest.mark.parametrize(("shape", "count"), [("random", 30), ("random", 6), ("components", 40), ("large", 450)])
def test_the_error_equals_dense_algebra(shape, count, mass):
    matrix = dense(spread(grid(30, 25), 2) if shape == "large" else SHAPES[shape])
    own = np.random.default_rng(0).lognormal(size=len(matrix))
    values = {"strength": matrix.sum(axis=1), "count": np.ones(len(matrix)), "own": own}[mass]
    for reweight in (True, False):
        coarse = gpucn.coarsen(matrix, nodes=count, mass=own if mass == "own" else mass, reweight=reweight, rng=0)
        assert coarse.error() == pytest.approx(dense_error(matrix, coarse, values), abs=2e-5)
        assert coarse.nodes["mass"].to_numpy() == pytest.approx(values @ members(coarse))


@pytest.mark.parametrize("mass", ["strength", "count"])
@pytest.mark.parametrize("shape", ["mesh", "path", "spread", "social"])
def test_a_tenth_of_the_nodes_keeps_the_low_eigenvalues(shape, mass):
    matrix = {
        "mesh": lambda: grid(50, 60),
        "path": lambda: path(4000),
        "spread": lambda: spread(grid(50, 50), 8),
        "social": lambda: gpucn.generators.girg(3000, scale=0.4, rng=0),
    }[shape]()
    assert gpucn.coarsen(matrix, keep=0.1, mass=mass, rng=0).error() < 0.04
    if shape == "mesh":
        assert gpucn.coarsen(matrix, keep=0.1, mass=mass, reweight=False, rng=0).error() > 1


def test_the_fit_is_as_good_on_each_device(device):
    matrix = grid(12, 60)
    assert dense_error(matrix, gpucn.coarsen(matrix, keep=0.4, rng=0), matrix.sum(axis=1)) < 0.04


def test_planted_communities_are_kept_and_random_groups_lose_them():
    graph = gpucn.generators.planted_partition([50] * 8, 0.4, 0.005, rng=0)
    coarse = gpucn.coarsen(graph, nodes=8, rng=0)
    assert coarse.groups["group"].tolist() == (np.arange(400) // 50).tolist()
    assert coarse.communities_kept() == pytest.approx(1)
    assert gpucn.coarsen(graph, groups=np.random.default_rng(0).integers(40, size=400)).communities_kept() < 0.2
    assert np.isnan(gpucn.coarsen(clique(6), nodes=3).communities_kept())
    assert np.isnan(gpucn.coarsen(clique(6), nodes=1).error())


@pytest.mark.parametrize("graph", [path(20_000), clique(200), star(20_000)], ids=["path", "clique", "star"])
def test_the_rounds_are_few(graph, monkeypatch):
    rounds, one_round = [], merging._one_round
    monkeypatch.setattr(merging, "_one_round", lambda *args: rounds.append(args[0]) or one_round(*args))
    gpucn.coarsen(graph, keep=0.1, rng=0)
    assert 5 < len(rounds) < 60


def test_a_seed_fixes_the_result_on_any_number_of_threads():
    table = gpucn.generators.girg(12_000, rng=0).to_frame()
    table["weight"] = np.random.default_rng(0).lognormal(size=len(table))
    found = []
    for threads, seed, order in ((1, 0, 1), (5, 0, -1), (1, 1, 1)):
        with gpucn.options(threads=threads):
            coarse = gpucn.coarsen(table[::order], keep=0.1, rng=seed)
        found.append((rows(coarse.groups), rows(coarse.to_frame())))
    assert found[0] == found[1] != found[2]


def test_a_renumbered_graph_gives_its_own_numbers_back(monkeypatch):
    numbers = np.random.default_rng(0).permutation(400).astype("int32")
    matrix, mass = grid(20, 20).toarray(), 1.0 + np.arange(400) % 3
    wanted = gpucn.coarsen(matrix, nodes=80, mass=mass, rng=0)
    monkeypatch.setattr(locality, "local_numbers", lambda edges, for_blocks: numbers)
    found = gpucn.coarsen(matrix[np.ix_(numbers, numbers)], nodes=80, mass=mass[numbers], rng=0)
    between_nodes = [members(coarse) @ coarse.to_scipy() @ members(coarse).T for coarse in (found, wanted)]
    assert np.allclose(between_nodes[0], between_nodes[1][np.ix_(numbers, numbers)])


def test_the_tables_use_the_callers_ids_and_kind_of_frame(pl):
    edges = pl.DataFrame(TRIANGLES, ["source", "target"], orient="row")
    coarse = gpucn.coarsen(edges, nodes=2, reweight=False, rng=0)
    assert coarse.groups.rows() == list(zip("abcdef", [0, 0, 0, 1, 1, 1]))
    assert coarse.nodes.columns == ["group", "size", "mass", "label"]
    assert coarse.nodes.rows() == [(0, 3, 7, "c"), (1, 3, 7, "d")]
    assert coarse.to_frame().rows() == [(0, 0, 3), (0, 1, 1), (1, 1, 3)]
    assert dict(coarse.to_networkx().nodes[1]) == {"size": 3, "mass": 7, "label": "d"}
    assert repr(coarse) == "Coarsening(6 nodes in 2 groups, 1 edge)"
    again = pickle.loads(pickle.dumps(coarse))
    assert (again.nodes.rows(), again.to_frame().rows()) == (coarse.nodes.rows(), coarse.to_frame().rows())


def test_own_groups_come_in_many_forms(save):
    import igraph

    by_id = dict(zip("fedcba", "yyyxxx"))
    forms = [
        by_id,
        pd.Series(by_id),
        pd.DataFrame({"node": list(by_id), "community": list(by_id.values())}),
        pa.table({"node": list(by_id), "group": list(by_id.values())}),
        [5, 5, 5, 9, 9, 9],
        np.array([0.5, 0.5, 0.5, 2, 2, 2]),
        [{"a", "b", "c"}, {"d", "e", "f"}],
        (set(part) for part in ("abc", "def")),
        igraph.VertexClustering(igraph.Graph(6), [0, 0, 0, 1, 1, 1]),
        save("\ufeffnode,group\r\n" + "".join(f"{node},{group}\r\n" for node, group in by_id.items()), "groups.csv"),
        save("".join(f"{node} {group}\n" for node, group in by_id.items()), "bare.txt"),
    ]
    names = ["xy"] * 4 + [[5, 9], [0.5, 2]] + [[0, 1]] * 3 + ["xy"] * 2
    for groups, (first, second) in zip(forms, names, strict=True):
        coarse = gpucn.coarsen(TRIANGLES, groups=groups, reweight=False)
        assert coarse.to_scipy().toarray().tolist() == [[6, 1], [1, 6]]
        assert coarse.groups["group"].tolist() == [first] * 3 + [second] * 3
        assert coarse.nodes["group"].tolist() == coarse.graph.nodes.tolist() == [first, second]
        assert rows(coarse.to_frame()) == [(first, first, 3), (first, second, 1), (second, second, 3)]
    gpucn.coarsen(TRIANGLES, nodes=2, rng=0).groups.to_parquet(table := save("", "groups.parquet"))
    masses = save("a 1\nb 1\nc 1.5\nd 2\ne 2\nf 2\n")
    assert gpucn.coarsen(TRIANGLES, groups=table, mass=masses).nodes["mass"].tolist() == [3.5, 6]
    assert gpucn.coarsen(TRIANGLES, groups=[2, 2, 0, 0, 1, 1]).groups["group"].tolist() == [2, 2, 0, 0, 1, 1]


def test_a_file_of_groups_is_read_by_its_names_or_refused(save):
    table = pd.DataFrame({"node": [3, 2, 1, 0], "community": [7, 7, 7, 5]})
    scored = table.rename(columns={"community": "group"}).assign(score=1.5)
    for text in (table.to_csv(), table.iloc[:, ::-1].to_csv(index=False), scored.to_csv(sep=";")):
        assert gpucn.coarsen(path(4), groups=save(text)).groups["group"].tolist() == [5, 7, 7, 7]
    for unclear in (table.assign(score=1.5), table.rename(columns={"node": "who"})):
        with pytest.raises(gpucn.InputError, match='columns; name the two for groups= "node" and "group"'):
            gpucn.coarsen(path(4), groups=save(unclear.to_csv()))


def test_own_groups_are_fitted_and_measured(device):
    matrix = grid(24, 30)
    row, place = np.divmod(np.arange(720), 24)
    coarse = gpucn.coarsen(matrix, groups=row // 2 * 12 + place // 2, rng=0)
    assert coarse.error() == pytest.approx(dense_error(matrix, coarse, matrix.sum(axis=1)), abs=1e-4)
    assert coarse.error() < 0.04


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "exactly one of keep=, nodes=, groups="),
        ({"keep": 0.5, "nodes": 2}, "not keep= and nodes= together"),
        ({"keep": 10}, "for a number give nodes="),
        ({"nodes": 2.5}, "whole number"),
        ({"nodes": 1}, "needs at least 2 groups, and nodes=1 is fewer; ask for at least nodes=2"),
        ({"keep": 0.1}, "keep=0.1, or 1 node, is fewer"),
        ({"groups": [0, 1]}, "a row for each of the 8 nodes, and has 2"),
        ({"groups": {"a": 0}}, "lacks 7 of the 8 nodes, such as 'b'"),
        ({"groups": [set("abcdef"), set("axy")]}, "has the node 'a' more than once"),
        ({"groups": [0] * 7 + [None]}, "no group for the node 'y'"),
        ({"nodes": 3, "mass": "degree"}, "choose from strength, count"),
        ({"nodes": 3, "mass": [1] * 7 + [0]}, "is 0 for the node 'y'"),
        ({"nodes": 3, "mass": [np.nan] + [1] * 7}, "is nan for the node 'a'"),
        ({"nodes": 3, "mass": list("abcdefgh")}, "a number for each node"),
    ],
)
def test_bad_arguments_name_their_cause(keywords, message):
    with pytest.raises(gpucn.InputError, match=message):
        gpucn.coarsen([*TRIANGLES, ("x", "y")], **keywords)


def test_bad_weights_are_refused_and_empty_graphs_work():
    for signed in (False, True):
        with pytest.raises(gpucn.InputError, match="negative weights are not allowed"):
            gpucn.coarsen([(0, 1, 1), (1, 2, -1)], nodes=2, signed=signed)
    with pytest.raises(gpucn.InputError, match="past the largest float"):
        gpucn.coarsen(1e308 * clique(4), nodes=2)
    for n in (0, 3):
        coarse = gpucn.coarsen(gpucn.Graph([], nodes=range(n)), keep=1)
        assert (len(coarse.nodes), len(coarse.to_frame()), coarse.to_scipy().shape, coarse.error()) == (n, 0, (n, n), 0)
        assert coarse.pool(np.arange(n)).tolist() == list(range(n))


def test_arcs_are_grouped_without_direction_and_summed(device):
    arcs = arc_matrix(0, 50, 0.1)
    coarse = gpucn.coarsen(arcs, nodes=9, directed=True, rng=0)
    undirected = gpucn.coarsen(arcs + arcs.T, nodes=9, reweight=False, rng=0)
    assert rows(coarse.groups) == rows(undirected.groups)
    summed = members(coarse).T @ arcs @ members(coarse)
    assert coarse.graph.directed
    assert coarse.to_scipy().toarray() == pytest.approx(summed)
    assert rows(coarse.to_frame()) == [(a, b, pytest.approx(summed[a, b])) for a, b in np.argwhere(summed)]
    assert coarse.error() == pytest.approx(undirected.error())


@pytest.mark.parametrize("count", [2, 11, 40])
def test_two_sides_never_share_a_group(count, device):
    ratings = np.kron(np.eye(2), np.ones((15, 10))) + 0.01 * np.random.default_rng(0).random((30, 20))
    coarse = gpucn.coarsen(ratings, nodes=count, bipartite=True, rng=0)
    group, side = column(coarse.groups, "group"), column(coarse.groups, "side")
    assert (coarse.graph.sides[group] == side).all()
    assert (side.tolist(), len(set(group))) == ([0] * 30 + [1] * 20, count)
    whole = gpucn.Graph(ratings, bipartite=True).to_scipy()
    assert coarse.to_scipy().toarray() == pytest.approx(members(coarse).T @ whole @ members(coarse))
    block = np.r_[np.arange(30) // 15, np.arange(20) // 10]
    assert count == 2 or coarse.lift(coarse.pool(block)) == pytest.approx(block)


def test_two_mode_groups_of_the_caller_are_split_by_side():
    ratings = np.ones((3, 2))
    with pytest.raises(gpucn.InputError, match="at least nodes=2"):
        gpucn.coarsen(ratings, nodes=1, bipartite=True)
    coarse = gpucn.coarsen(ratings, groups=[0, 0, 1, 0, 1], bipartite=True)
    assert rows(coarse.groups) == [(0, 0, 0), (1, 0, 0), (2, 1, 0), (0, 0, 1), (1, 1, 1)]
    assert rows(gpucn.coarsen(ratings, groups=coarse.groups[::-1], bipartite=True).groups) == rows(coarse.groups)
    assert coarse.pool(coarse.lift(coarse.nodes[["group", "side", "size"]]))["size"].tolist() == [2, 1, 1, 1]


def test_lengths_come_back_as_lengths():
    square = [(0, 1, 1.0), (2, 3, 0.5), (0, 2, 4.0), (1, 3, 4.0)]
    coarse = gpucn.coarsen(square, nodes=2, reweight=False, distances=True, rng=0)
    assert coarse.graph.distances
    assert rows(coarse.to_frame()) == [(0, 0, 1), (0, 1, 2), (1, 1, 0.5)]


def test_pooling_is_the_mean_by_mass_and_undoes_lifting():
    matrix = dense(SHAPES["components"])
    coarse, rng = gpucn.coarsen(matrix, nodes=25, rng=0), np.random.default_rng(0)
    weights = members(coarse).T * np.maximum(matrix.sum(axis=1), 1)
    x, y = rng.random((len(matrix), 3)), rng.random((25, 2, 2)).astype("float32")
    wanted = weights @ x / weights.sum(axis=1)[:, None]
    assert coarse.pool(x) == pytest.approx(wanted)
    assert coarse.pool(sp.csr_matrix(x)).toarray() == pytest.approx(wanted)
    assert coarse.pool(x[:, 0].tolist()) == pytest.approx(wanted[:, 0])
    assert (coarse.lift(y).shape, coarse.pool(coarse.lift(y)).dtype) == ((len(matrix), 2, 2), "float32")
    assert coarse.pool(coarse.lift(y)) == pytest.approx(y)
    assert coarse.lift(sp.coo_array(wanted)).toarray() == pytest.approx(members(coarse) @ wanted)


def test_frames_and_dicts_go_by_id(pl):
    coarse = gpucn.coarsen(TRIANGLES, nodes=2, mass="count", rng=0)
    by_id = dict(zip("fedcba", [6, 5, 4, 3, 2, 1]))
    assert coarse.pool(by_id) == pytest.approx({0: 2, 1: 5})
    assert coarse.lift({1: "y", 0: "x"}) == dict(zip("abcdef", "xxxyyy"))
    pooled = coarse.pool(pd.Series(by_id, name="age"))
    assert (pooled.name, pooled.index.name, pooled.tolist()) == ("age", "group", pytest.approx([2, 5]))
    assert coarse.lift(pooled[::-1]).to_dict() == pytest.approx(dict(zip("abcdef", [2, 2, 2, 5, 5, 5])))
    indexed = pd.DataFrame({"age": by_id})
    assert coarse.pool(coarse.lift(coarse.pool(indexed)))["age"].tolist() == pytest.approx([2, 5])
    for kind in (pd.DataFrame, pl.DataFrame, pa.table):
        pooled = coarse.pool(kind({"node": list(by_id), "age": list(by_id.values())}))
        lifted = coarse.lift(pooled)
        assert type(lifted) is type(pooled) is type(kind({"x": [1]}))
        assert np.array(lifted["node"]).tolist() == list("abcdef")
        assert np.array(coarse.pool(lifted)["age"]) == pytest.approx([2, 5])
    assert coarse.lift(coarse.nodes)["label"].tolist() == list("cccddd")
    for call, values, message in [
        (coarse.pool, np.ones(5), "each of the 6 nodes, and has 5"),
        (coarse.lift, np.ones(6), "each of the 2 groups, and has 6"),
        (coarse.pool, indexed[1:], "lacks 1 of the 6 nodes, such as 'f'"),
        (coarse.pool, indexed.assign(town="12"), "the column 'town' is not"),
        (coarse.pool, 3.0, "must be an array"),
    ]:
        with pytest.raises(gpucn.InputError, match=message):
            call(values)


@pytest.mark.gpu
def test_a_graph_on_the_gpu_gives_a_result_there(gpu):
    coarse = gpucn.coarsen(gpucn.Graph(TRIANGLES).to("gpu"), nodes=2, mass="count", rng=0)
    assert (coarse.graph.device, coarse.to("cpu").graph.device) == ("gpu", "cpu")
    pooled = coarse.pool(gpu.asarray(np.arange(6.0)))
    assert coarse.lift(pooled).get() == pytest.approx([1, 1, 1, 4, 4, 4])
    assert rows(coarse.nodes) == [(0, 3, 3, "c"), (1, 3, 3, "d")]


def test_sparsifying_keeps_the_groups_and_the_strengths():
    coarse = gpucn.coarsen(gpucn.generators.planted_partition([100] * 6, 0.3, 0.02, rng=0), nodes=120, rng=0)
    thin = coarse.sparsify(keep=0.4, rng=0)
    assert (rows(thin.groups), thin.graph.n_edges) == (rows(coarse.groups), round(0.4 * coarse.graph.n_edges))
    assert thin.to_scipy().sum(axis=1) == pytest.approx(coarse.nodes["mass"].to_numpy(), rel=1e-12)
    assert thin.error() < 0.2
    assert coarse.sparsify(edges=20, connected=False, rng=0).error() == 1


@drops_loops
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("suffix", ["csv", "parquet", "mtx", "npz", "graphml", "gexf", "gml", "json"])
def test_files_hold_the_self_loops(suffix, directed, tmp_path, nx):
    arcs = arc_matrix(0, 30, 0.2)
    coarse = gpucn.coarsen(arcs if directed else arcs + arcs.T, nodes=6, directed=directed, rng=0)
    coarse.write(file := tmp_path / f"small.{suffix}")
    assert gpucn.read(file).to_scipy().toarray() == pytest.approx(coarse.graph.to_scipy().toarray())
    if suffix in ("mtx", "npz"):
        matrix = scipy.io.mmread(file, spmatrix=False) if suffix == "mtx" else sp.load_npz(file)
        assert matrix.toarray() == pytest.approx(coarse.to_scipy().toarray())
    elif suffix in ("csv", "parquet"):
        assert getattr(pd, f"read_{suffix}")(file).iloc[:, :3].to_numpy() == pytest.approx(coarse.to_frame().to_numpy())
    elif suffix != "json":
        read = nx.read_gml(file, label="id") if suffix == "gml" else getattr(nx, f"read_{suffix}")(file)
        assert nx.to_numpy_array(read) == pytest.approx(nx.to_numpy_array(coarse.to_networkx()))
        assert [size for _, size in read.nodes("size")] == coarse.nodes["size"].tolist()


def test_a_graph_with_other_nodes_is_not_measured_in_silence():
    matrix = grid(6, 6)
    coarse = gpucn.coarsen(matrix, keep=0.75, rng=0)
    for measure in (gpucn.spectral_error, gpucn.compare):
        for other in (coarse.graph, gpucn.kron_reduce(matrix, range(1, 36))):
            with pytest.raises(gpucn.InputError, match=r"lacks \d+ of the 36 nodes.*new edges.*Coarsening.error.*Kron"):
                measure(matrix, other)
        with pytest.warns(gpucn.InputWarning, match="lacks 34 of the 36 nodes.*count as isolated"):
            measure(matrix, gpucn.kron_reduce(matrix, [0, 1]))
    with pytest.raises(gpucn.InputError, match=r"its .error\(\) measures it"):
        gpucn.spectral_error(matrix, coarse)
    with pytest.raises(gpucn.InputError, match="Only graphs on the same nodes"):
        gpucn.spectral_error(TRIANGLES, coarse.graph)
    assert gpucn.spectral_error(TRIANGLES, TRIANGLES[:5]) == pytest.approx(1)  # a table that has only lost a node


def test_the_command_writes_the_graph_the_groups_and_the_measures(tmp_path, nx):
    text = "source,target\n" + "".join(f"{u},{v}\n" for u, v in TRIANGLES)
    groups, picture = tmp_path / "groups.csv", tmp_path / "map.png"
    flags = "--no-reweight", "--check", "-q", "--groups", groups, "--plot", picture
    result = run("coarsen", "-", "--keep", "34%", *flags, stdin=text)
    assert result.stdout == "source,target,weight\n0,0,3\n0,1,1\n1,1,3\n"
    assert rows(pd.read_csv(groups)) == list(zip("abcdef", [0, 0, 0, 1, 1, 1]))
    fiedler = nx.normalized_laplacian_spectrum(nx.Graph(TRIANGLES))[1]
    assert f"{2 / 7 / fiedler - 1:.4f} mean error" in result.stderr
    assert "100.0% of the modularity" in result.stderr
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert run("coarsen", "-", "--from-groups", groups, "--no-reweight", stdin=text).stdout == result.stdout

    for flags, status, message in [
        ((), 2, "exactly one of --keep, --nodes, --from-groups"),
        (("--nodes", 0), 1, "ask for at least --nodes 1"),
        (("--nodes", 2, "--groups", "-"), 2, "--output and --groups cannot both be -"),
        (("--nodes", 2, "--groups", tmp_path / "groups.gml"), 2, "cannot write a table as .gml"),
    ]:
        refused = run("coarsen", "-", *flags, stdin=text)
        assert (refused.exit_code, refused.stdout, message in refused.stderr) == (status, "", True), refused.stderr
