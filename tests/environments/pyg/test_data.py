"""`Data` objects and the transforms, with the real PyTorch Geometric."""

import copy
import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import torch
from torch_geometric import EdgeIndex, transforms, utils
from torch_geometric.data import Batch, Data, Dataset, HeteroData
from torch_geometric.loader import DataLoader
from torch_geometric.nn import GATConv, GCNConv

import gpucn
from gpucn.backends import selftest
from gpucn.integrations.pyg import AddOverlapScores, Sparsify
from gpucn.model import tensors
from tests import examples
from tests.helpers import arc_matrix, dense_error, drops_loops


def blocks(seed=0):
    """Two communities and three isolated nodes, with the arcs shuffled. `edge_attr` repeats each arc's ends."""
    graph = nx.planted_partition_graph(2, 60, 0.8, 0.1, seed=seed)
    rng = torch.Generator().manual_seed(seed)
    index = utils.to_undirected(torch.tensor(list(graph.edges)).T)
    index = index[:, torch.randperm(index.shape[1], generator=rng)]
    y = (torch.arange(123) >= 60).long()
    x = torch.randn(123, 8, generator=rng) + 0.4 * y[:, None]
    return Data(x=x, y=y, edge_index=index, edge_attr=index.T.float(), title="blocks")


def dense(data):
    matrix = np.zeros((data.num_nodes, data.num_nodes))
    matrix[tuple(data.edge_index.cpu().numpy())] = 1 if data.edge_weight is None else data.edge_weight.cpu().numpy()
    return matrix


def test_arcs_and_signs_are_kept():
    matrix = arc_matrix(0, 40, 0.5) * (-1) ** np.arange(40)
    index = torch.tensor(np.array(matrix.nonzero())).flip(1)
    data = Data(edge_index=index, edge_weight=torch.tensor(matrix)[tuple(index)], edge_attr=index.T, num_nodes=40)
    small = Sparsify(edges=300, directed=True, signed=True, rng=0)(data)
    assert small.is_coalesced()
    assert torch.equal(small.edge_attr, small.edge_index.T)
    assert np.array_equal(dense(small), gpucn.sparsify(matrix, edges=300, directed=True, signed=True, rng=0))


def test_node_data_stays_and_edge_data_follows_its_arc():
    data = blocks()
    data.names, data.ends = [f"{u}>{v}" for u, v in data.edge_index.T.tolist()], data.edge_index.T.numpy()
    data.reverse_index = data.edge_index.flip(0)
    before = copy.deepcopy(data)
    small = Sparsify(keep=0.5, rng=0)(data)

    assert small.validate()
    assert small.is_coalesced()
    assert utils.is_undirected(small.edge_index, small.edge_weight)
    assert (small.num_nodes, small.title, small.num_edges) == (123, "blocks", 2 * round(data.num_edges / 4))
    assert (small.x is data.x, small.y is data.y) == (True, True)
    assert torch.equal(small.edge_attr, small.edge_index.T.float())
    assert torch.equal(small.reverse_index, small.edge_index.flip(0))
    assert small.ends.tolist() == small.edge_index.T.tolist()
    assert small.names == [f"{u}>{v}" for u, v in small.edge_index.T.tolist()]
    assert small.edge_weight.dtype == torch.float32
    assert dense_error(dense(data), dense(small)) < 0.5
    assert set(data.keys()) == set(before.keys())
    assert all(torch.equal(data[name], before[name]) for name in ("edge_index", "edge_attr"))


def test_data_is_a_graph_like_any_other():
    data = blocks()
    data.edge_weight = 1.0 + data.edge_index.sum(0).double()
    small = gpucn.sparsify(data, degree=12, rng=1)
    assert small.edge_weight.dtype == torch.float64
    assert np.array_equal(dense(small), gpucn.sparsify(dense(data), degree=12, rng=1))
    assert gpucn.spectral_error(data, small) == pytest.approx(dense_error(dense(data), dense(small)))
    assert np.array_equal(dense(gpucn.prune(data, 3)), gpucn.prune(dense(data), 3))
    assert gpucn.Graph(data, weight=None).weighted is False


@drops_loops
def test_one_way_arcs_loops_and_repeats():
    index = torch.tensor([[2, 0, 1, 1, 1], [0, 1, 0, 0, 1]], dtype=torch.int32)
    data = Data(edge_index=index, edge_weight=torch.tensor([1, 2, 3, 5, 7]), edge_id=torch.arange(5), num_nodes=4)
    arcs = Sparsify(keep=1)(data)
    assert (arcs.edge_index.tolist(), arcs.edge_weight.tolist()) == ([[0, 1, 2], [1, 0, 0]], [2, 8, 1])
    small = Sparsify(keep=1, merge="max", directed=False)(data)
    assert (small.edge_index.tolist(), small.edge_index.dtype) == ([[0, 0, 1, 2], [1, 2, 0, 0]], torch.int32)
    assert (small.edge_weight.tolist(), small.edge_id.tolist()) == ([5, 1, 5, 1], [1, 0, 3, 0])


def test_num_nodes_survives_without_node_data():
    data = Data(edge_index=torch.tensor([[0, 1], [1, 2]]), edge_weight=torch.tensor([1.0, 0.0]))
    with pytest.warns(UserWarning, match="num_nodes"):
        small = Sparsify(keep=1)(data)
    assert (small.num_nodes, small.num_edges) == (3, 1)


def test_a_graph_without_edges():
    data = Data(x=torch.ones(3, 2), edge_index=torch.zeros(2, 0, dtype=torch.long), edge_attr=torch.ones(0, 4))
    small = AddOverlapScores()(Sparsify(keep=0.5)(data))
    assert (small.num_nodes, small.edge_weight.shape, small.edge_attr.shape) == (3, (0,), (0, 5))


@drops_loops
def test_node_data_as_long_as_the_edges():
    data = Data(x=torch.eye(4), label=list("abcd"), edge_index=torch.tensor([[3, 2, 1, 0], [0, 3, 2, 1]]))
    data.weight = torch.tensor([1.0, 2, 3, 4])
    small = Sparsify(keep=1, directed=False)(data)
    assert (small.x is data.x, small.label) == (True, list("abcd"))
    assert small.weight.tolist() == small.edge_weight.tolist() == [4, 1, 4, 3, 3, 2, 1, 2]


def test_the_labelled_pairs_of_a_link_split_are_not_edge_data():
    data = blocks()
    del data.edge_attr
    train, _, _ = transforms.RandomLinkSplit(is_undirected=True)(data)
    assert len(train.edge_label) == train.num_edges
    small = Sparsify(keep=0.5, rng=0)(train)
    assert (small.edge_label is train.edge_label, small.edge_label_index is train.edge_label_index) == (True, True)


def test_weights_by_name_and_other_tensor_types():
    data = blocks()
    data.edge_attr = (1 + data.edge_index.sum(0) % 3).bfloat16()[:, None].requires_grad_()
    matrix = dense(Data(x=data.x, edge_index=data.edge_index, edge_weight=data.edge_attr.detach()[:, 0].float()))
    data.edge_index, data.edge_weight = EdgeIndex(data.edge_index), torch.ones(data.num_edges)
    small = Sparsify(keep=0.5, weight="edge_attr", rng=0)(data)
    assert torch.equal(small.edge_attr, small.edge_weight[:, None])
    assert small.original_edge_weight.tolist() == [1] * small.num_edges
    del data.edge_weight
    with pytest.raises(gpucn.InputError, match='edge_attr has one value.*weight="edge_attr"'):
        Sparsify(keep=0.5)(data)
    assert np.allclose(dense(small), gpucn.sparsify(matrix, keep=0.5, rng=0), rtol=1e-6)


def test_a_gcn_layer_sees_nearly_the_same_graph_through_the_weights():
    torch.manual_seed(0)
    data, layer = blocks(), GCNConv(8, 16, bias=False)
    data.x += 1
    small = Sparsify(keep=0.4, rng=0)(data)
    full, found = layer(data.x, data.edge_index), layer(small.x, small.edge_index, small.edge_weight)
    matrix = dense(small) + np.eye(123)
    scale = matrix.sum(1) ** -0.5
    expected = scale[:, None] * matrix * scale @ data.x.numpy() @ layer.lin.weight.detach().numpy().T
    assert np.allclose(found.detach(), expected, atol=1e-5)
    assert (found - full).norm() < 0.2 * full.norm()


def test_a_gcn_trained_on_the_small_graph_classifies_the_full_one():
    torch.manual_seed(0)
    data, layer = blocks(), GCNConv(8, 2)
    small, optimizer = Sparsify(keep=0.3, rng=0)(data), torch.optim.Adam(layer.parameters(), 0.1)
    for _ in range(60):
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(layer(small.x, small.edge_index, small.edge_weight), small.y).backward()
        optimizer.step()
    assert (layer(data.x, data.edge_index).argmax(1) == data.y)[:120].float().mean() > 0.95


def test_overlap_scores_equal_those_of_networkx_arc_by_arc():
    data = blocks()
    graph, arcs = nx.Graph(data.edge_index.T.tolist()), data.edge_index.T.tolist()
    scored = AddOverlapScores(["jaccard", "adamic_adar"])(data)
    expected = [[row[2] for row in score(graph, arcs)] for score in (nx.jaccard_coefficient, nx.adamic_adar_index)]
    assert scored.edge_index is data.edge_index
    assert torch.equal(scored.edge_attr[:, :2], data.edge_attr)
    assert np.allclose(scored.edge_attr[:, 2:].T, expected, rtol=1e-6)
    assert GATConv(8, 4, edge_dim=4)(scored.x, scored.edge_index, scored.edge_attr).isfinite().all()

    counts = [[len(nx.common_neighbors(graph, u, v))] for u, v in arcs]
    assert AddOverlapScores("cn", cat=False)(data).edge_attr.tolist() == counts
    assert AddOverlapScores("cn", attr_name="edge_counts")(data).edge_counts.tolist() == counts


def test_overlap_scores_keep_loops_and_ignore_weights():
    index = torch.tensor([[0, 1, 2, 2], [1, 2, 0, 2]])
    data = Data(edge_index=index, edge_weight=torch.zeros(4), edge_attr=torch.arange(4), num_nodes=3)
    assert AddOverlapScores("cn")(data).edge_attr.tolist() == [[0, 1], [1, 1], [2, 1], [3, 2]]


class Copies(Dataset):
    def len(self):
        return 2

    def get(self, index):
        return blocks()


def epochs(transform, method, count):
    loader = DataLoader(Copies(transform=transform), num_workers=2, multiprocessing_context=method, timeout=120)
    return [batch.edge_weight.tolist() for _ in range(count) for batch in loader]


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded", "ignore:This DataLoader will create")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_data_loader_workers(method):
    transform = transforms.Compose([AddOverlapScores(), Sparsify(keep=0.5, rng=0)])
    expected = transform(blocks()).edge_weight.tolist()
    assert epochs(transform, method, 1) == [expected] * 2


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded", "ignore:This DataLoader will create")
@pytest.mark.parametrize("rng", [None, np.random.default_rng(0)], ids=["None", "generator"])
def test_without_a_seed_every_worker_and_epoch_draws_anew(rng):
    assert len(set(map(tuple, epochs(Sparsify(keep=0.5, rng=rng), "fork", 2)))) == 4


def test_repr_tells_transforms_apart_and_survives_a_copy():
    made = [Sparsify(keep=0.5), Sparsify(keep=0.4), Sparsify(keep=0.5, rng=np.random.default_rng(0))]
    made += [Sparsify(keep=0.5, rng=1), AddOverlapScores(), AddOverlapScores("cn")]
    assert len(set(map(repr, made))) == len(made)
    assert repr(pickle.loads(pickle.dumps(made))) == repr(made)


def pair(**attributes):
    return Data(**{"edge_index": torch.tensor([[0, 1], [1, 0]]), "num_nodes": 3} | attributes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Sparsify(), "exactly one"),
        (lambda: Sparsify(keep=20), "keep=0.2"),
        (lambda: Sparsify(keep=0.5, score="best"), "not known"),
        (lambda: Sparsify(keep=0.5, rng=-1), "rng=-1"),
        (lambda: Sparsify(keep=0.5, device="cuda"), "not known"),
        (lambda: AddOverlapScores("katz"), "not known"),
        (lambda: AddOverlapScores([]), "at least one"),
        (lambda: AddOverlapScores()(pair(edge_attr=torch.ones(2, 1, 1))), "attr_name"),
        (lambda: AddOverlapScores()(HeteroData()), "to_homogeneous"),
        (lambda: Sparsify(keep=1)(Batch.from_data_list([pair(), pair()])), "then batch them"),
        (lambda: Sparsify(keep=1)(Data(x=torch.ones(2, 2))), "needs a dense edge_index"),
        (lambda: Sparsify(keep=1)(pair(adj_t=torch.eye(3))), "adj_t would keep"),
        (lambda: Sparsify(keep=1)(pair(edge_index=torch.ones(3, 2))), r"\[2, edges\]"),
        (lambda: Sparsify(keep=1)(pair(num_nodes=1)), "the node 1, but num_nodes is 1"),
        (lambda: Sparsify(keep=1)(pair(edge_attr=torch.ones(3))), "edge_attr has the shape"),
        (lambda: Sparsify(keep=1)(pair(edge_weight=torch.ones(2, 2))), "one number for each edge"),
        (lambda: Sparsify(keep=1)(pair(edge_weight=-torch.ones(2))), "negative"),
        (lambda: Sparsify(keep=1)(pair(edge_weight=torch.full([2], torch.nan))), "finite"),
        (lambda: Sparsify(keep=1, merge="sum")(pair(edge_weight=torch.full([2], 3e38))), "do not fit"),
        (lambda: Sparsify(keep=1, weight="cost")(pair(edge_attr=torch.ones(2))), "attributes: edge_attr"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(gpucn.InputError, match=message):
        call()


def test_other_work_does_not_load_torch():
    script = "import sys, gpucn; gpucn.integrations; gpucn.alpha([(0, 1)]); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert examples.run(examples.ROOT / "docs/pyg.md") > 0


@drops_loops
def test_an_edge_index_alone_and_the_options_of_every_graph():
    index = torch.tensor([[0, 1, 2, 2], [1, 2, 0, 3]])
    lengths = torch.tensor([0.0, 4.0, 2.0, 5.0])
    small = gpucn.prune(
        Data(edge_index=index, edge_weight=lengths, num_nodes=4), 1, directed=False, distances=True, attributes=True
    )
    assert small.edge_index.tolist() == [[0, 0, 1, 2, 2, 3], [1, 2, 0, 0, 3, 2]]
    assert small.edge_weight.tolist() == small.original_weight.tolist() == [0, 2, 0, 2, 5, 5]
    assert gpucn.lookup(small, index, missing=-1).tolist() == [0, -1, 2, 5]
    assert gpucn.Graph(index).n_edges == 4


@pytest.mark.parametrize("weighted", [False, True])
def test_tensors_on_a_card_do_not_pass_through_the_host(weighted, stand_in, monkeypatch):
    """The stand-in shares host memory by DLPack, so here every tensor counts as one on a card."""
    data = blocks()
    if weighted:
        data.edge_weight = 1.0 + data.edge_index.sum(dim=0) % 3
    jobs = Sparsify(keep=0.5, rng=0, attributes=True), AddOverlapScores(["cn", "jaccard"])
    with gpucn.options(device="gpu"):
        wanted = [job(data) for job in jobs]
    counts = gpucn.common_neighbors(data)
    monkeypatch.setattr(tensors, "card_of", lambda value: 0 if tensors.is_tensor(value) else None)
    monkeypatch.setattr(torch.Tensor, "numpy", None)
    assert selftest.first_failure() is None  # or their arrays would count below
    stand_in.reset()
    for job, result in zip(jobs, wanted):
        found = job(data)
        assert found.keys() == result.keys()
        for name in set(found.edge_attrs()) | {"edge_index"}:
            assert found[name].dtype == result[name].dtype
            assert torch.equal(found[name], result[name]), name
    assert max(stand_in.to_host + stand_in.to_device) < data.num_edges / 4
    assert gpucn.Graph(data.edge_index).device == "gpu"
    assert gpucn.common_neighbors(data).equals(counts)


def test_a_coarsening_gives_a_data_object_and_pools_tensors_with_their_gradients():
    index = torch.tensor([[0, 0, 1, 2, 3, 3, 4], [1, 2, 2, 3, 4, 5, 5]])
    graph = Data(edge_index=torch.cat([index, index.flip(0)], dim=1), num_nodes=6)
    coarse = gpucn.coarsen(graph, groups=torch.tensor([0, 0, 0, 1, 1, 1]), reweight=False)
    small = coarse.to_pyg()
    assert small.validate()
    assert (small.edge_index.tolist(), small.edge_weight.tolist()) == ([[0, 0, 1, 1], [0, 1, 0, 1]], [6, 1, 1, 6])
    assert (small.num_nodes, small.mass.tolist()) == (2, [7, 7])

    x = torch.arange(12.0).reshape(6, 2).requires_grad_()
    pooled = coarse.pool(x)
    assert torch.allclose(pooled[0], (2 * x[0] + 2 * x[1] + 3 * x[2]) / 7)
    assert torch.allclose(coarse.pool(coarse.lift(pooled)), pooled)
    pooled.sum().backward()
    assert torch.allclose(x.grad[:, 0], torch.tensor([2, 2, 3, 3, 2, 2]) / 7)
    assert coarse.lift(torch.tensor([4, 9])).tolist() == [4, 4, 4, 9, 9, 9]
