"""What users of PyTorch expect: its seeds, its sparse tensors, data sets, and training on a coarse graph."""

import pickle
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
import torch
from torch_geometric import transforms, utils
from torch_geometric.data import Batch, Data, Dataset
from torch_geometric.loader import DataLoader, RandomNodeLoader
from torch_geometric.nn import GCNConv

import gpucn
from gpucn.integrations.pyg import Backbone, Coarsen, Sparsify
from tests.environments.pyg.test_data import blocks, dense
from tests.helpers import arc_matrix

pytestmark = pytest.mark.filterwarnings("ignore:Sparse (...? tensor|invariant)", "ignore:This (process|DataLoader)")


def test_backbone_is_the_function_on_a_data_object():
    data = blocks()
    small = Backbone(keep=0.3, method="local_degree", connected=True)(data)
    assert np.array_equal(dense(small), gpucn.backbone(dense(data), keep=0.3, method="local_degree", connected=True))
    assert torch.equal(small.edge_attr, small.edge_index.T.float())


@pytest.mark.parametrize("transform", [Sparsify(keep=0.5), Coarsen(keep=0.3)], ids=repr)
def test_without_rng_a_transform_follows_the_seed_of_pytorch(transform):
    def two_calls(seed):
        data = blocks()
        torch.manual_seed(seed)
        return [transform(data).edge_weight.tolist() for _ in range(2)]

    first, second = two_calls(1)
    assert first != second
    assert two_calls(1) == [first, second] != two_calls(2)


def test_a_released_transform_keeps_its_repr_and_its_pickle():
    transform = Sparsify(keep=0.5, rng=3)
    assert repr(transform) == "Sparsify(keep=0.5, score='auto', connected=True, rng=3)"
    old = Sparsify.__new__(Sparsify)
    vars(old).update(rng=3, options=transform.options)
    assert torch.equal(pickle.loads(pickle.dumps(old))(blocks()).edge_weight, transform(blocks()).edge_weight)
    assert len({repr(transform), repr(Sparsify(keep=0.5, rng=3, normalize="mean")), repr(Backbone(keep=0.5))}) == 3


class Cliques(Dataset):
    """Small, with loops, so each gives a note and a warning with numbers of its own."""

    def len(self):
        return 6

    def get(self, index):
        return Data(edge_index=torch.ones(6 + index, 6 + index).nonzero().T, num_nodes=6 + index)


def test_a_note_is_said_once_for_a_data_set(caplog):
    for _ in range(2):  # and again for another transform
        caplog.clear()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert len(list(Cliques(transform=Sparsify(keep=0.6)))) == 6
        assert caplog.text.count("the mean degree kept is") == 1
        assert sum("self-loop" in str(warning.message) for warning in caught) == 1


@pytest.mark.filterwarnings("ignore:.*self-loop")
def test_the_workers_of_later_epochs_do_not_say_it_again(caplog):
    cliques = Cliques(transform=Sparsify(keep=0.6))
    assert len(list(DataLoader(cliques, num_workers=1, multiprocessing_context="fork", timeout=120))) == 6
    assert len(list(cliques)) == 6
    assert "the mean degree kept is" not in caplog.text


def test_data_objects_of_other_sizes_are_not_compared():
    data = blocks()
    fewer = data.subgraph(torch.arange(122))
    for first, second in ((data, fewer), (fewer, data), (dense(data), fewer)):
        for measure in (gpucn.spectral_error, gpucn.compare):
            with pytest.raises(gpucn.InputError, match="has 12. nodes and the second 12., so their positions"):
                measure(first, second)
    with pytest.warns(UserWarning, match="num_nodes"):  # without a stated number, the last nodes are just isolated
        assert gpucn.spectral_error(data, Data(edge_index=data.edge_index)) == pytest.approx(0, abs=1e-9)


def test_a_last_batch_of_two_pairs():
    graph = gpucn.Graph(blocks())
    pairs = torch.tensor([[0, 70], [5, 9], [61, 3]])
    wanted = gpucn.link_features(graph, pairs, "cn")["cn"].tolist()[:2]
    with pytest.raises(gpucn.InputError, match="could be its rows or its columns"):
        gpucn.link_features(graph, pairs[:2].T, "cn")
    assert gpucn.link_features(graph, {"source": pairs[:2, 0], "target": pairs[:2, 1]}, "cn")["cn"].tolist() == wanted


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "bsr"])
@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
def test_a_sparse_tensor_is_a_matrix_and_comes_back_as_one(layout, kind):
    matrix = {"undirected": dense(blocks())[:120, :120], "directed": arc_matrix(0, 40, 0.7)}.get(kind)
    matrix = arc_matrix(1, 60, 0.7)[:30] if matrix is None else matrix
    options = {"keep": 0.6, "rng": 0} | ({} if kind == "undirected" else {kind: True})
    blocksize = (2, 2) if layout == "bsr" else None
    tensor = torch.tensor(matrix).to_sparse(layout=getattr(torch, f"sparse_{layout}"), blocksize=blocksize)
    small = gpucn.sparsify(tensor, **options)
    assert (small.layout, small.dtype) == (tensor.layout, torch.float64)
    assert np.array_equal(small.to_dense(), gpucn.sparsify(sp.csr_array(matrix), **options).toarray())


def test_repeated_entries_of_a_sparse_tensor_add_up():
    index, values = torch.tensor([[0, 0, 1], [1, 1, 0]]), torch.tensor([1.0, 2.0, 3.0], dtype=torch.bfloat16)
    tensor = torch.sparse_coo_tensor(index, values, (3, 3))
    assert gpucn.Graph(tensor).to_scipy().toarray().tolist() == [[0, 3, 0], [3, 0, 0], [0, 0, 0]]
    for bad, message in (
        (torch.ones(3, 3).to_sparse(1), "two sparse dimensions"),
        (torch.ones(3, 4).to_sparse(), "square"),
    ):
        with pytest.raises(gpucn.InputError, match=message):
            gpucn.Graph(bad)


@pytest.mark.usefixtures("device")
@pytest.mark.parametrize("directed", [False, True])
def test_a_graph_as_a_data_object(directed, device):
    matrix = np.pad(arc_matrix(2, 9, 0.4), (0, 1))
    matrix = matrix if directed else np.maximum(matrix, matrix.T)
    data = gpucn.Graph(matrix, directed=directed).to(device).to_pyg()
    assert (data.validate(), data.is_coalesced(), data.num_nodes) == (True, True, 10)
    assert (data.edge_index.dtype, data.edge_weight.dtype) == (torch.int64, torch.float32)
    np.testing.assert_allclose(dense(data), matrix, rtol=1e-6)


def test_a_graph_s_attributes_go_into_its_data_object():
    source = nx.Graph([("a", "b", {"year": 2001, "kind": "x"}), ("b", "c", {"year": 2002, "kind": "y"})])
    nx.set_node_attributes(source, {"a": 1.5, "b": 2.5}, "year")
    data = gpucn.Graph(source, weight=None, attributes=True).to_pyg()
    assert data.edge_index.tolist() == [[0, 1, 1, 2], [1, 0, 2, 1]]
    assert (data.year_2.tolist(), data.kind) == ([2001, 2001, 2002, 2002], list("xxyy"))
    np.testing.assert_equal(data.year.numpy(), [1.5, 2.5, np.nan])


def with_split():
    data = blocks()
    del data.edge_attr
    data.train_mask, data.val_mask, data.test_mask = (torch.arange(123) % 6 == part for part in range(3))
    return data


def test_coarsen_pools_the_features_and_takes_the_majority_of_the_training_labels():
    data = with_split()
    data.y, data.pos = torch.randint(4, (123,), generator=torch.Generator().manual_seed(0)), data.x[:, :2] * 2
    small = Coarsen(nodes=12, rng=0)(data)
    coarse, group = gpucn.coarsen(data, nodes=12, rng=0), small.group_index
    assert (small.validate(), small.num_nodes, small.title) == (True, 12, "blocks")
    assert group.tolist() == coarse.groups["group"].tolist()
    np.testing.assert_allclose(dense(small), coarse.to_scipy().toarray(), rtol=1e-6)
    degree = utils.degree(data.edge_index[0], 123).clamp(min=1)
    for number in range(12):
        members = group == number
        mean = (data.x * degree[:, None])[members].sum(0) / degree[members].sum()
        assert torch.allclose(small.x[number], mean, atol=1e-6)
        assert torch.allclose(small.pos[number], 2 * mean[:2], atol=1e-5)
        votes = data.y[members & data.train_mask]
        assert small.y[number] == (votes.bincount().argmax() if len(votes) else -1)
        assert small.train_mask[number] == bool(len(votes))
    assert 0 < small.train_mask.sum() < 12
    assert (small.val_mask.tolist(), small.test_mask.tolist()) == ([False] * 12, [False] * 12)


@pytest.mark.parametrize("labels", ["classes", "a column", "floats"])
@pytest.mark.parametrize("masks", ["all", "held out only", "overlapping"])
def test_no_held_out_label_has_any_effect(labels, masks):
    data = with_split()
    data.y = {"classes": data.y, "a column": data.y[:, None], "floats": data.x[:, :3].clone()}[labels]
    is_unseen = ~data.train_mask if masks == "all" else data.val_mask | data.test_mask
    data.train_mask = {"all": data.train_mask, "overlapping": torch.ones(123, dtype=torch.bool)}.get(masks)
    changed = data.clone()
    changed.y[is_unseen] = 99
    first, second = (Coarsen(keep=0.2, rng=0)(graph) for graph in (data, changed))
    assert (first.y.shape[1:], first.y.dtype) == (data.y.shape[1:], data.y.dtype)
    for name in first.keys():  # noqa: SIM118
        np.testing.assert_equal(np.asarray(first[name]), np.asarray(second[name]), err_msg=name)
    if masks == "held out only":
        assert (first.y.isnan() if labels == "floats" else first.y == -1).all()
    elif labels == "floats":
        members = (first.group_index == 0) & ~is_unseen
        assert torch.allclose(first.y[0], data.y[members].mean(0), atol=1e-6)


def test_coarse_graphs_batch_and_say_once_what_they_leave_out(caplog):
    graphs = [blocks(seed).update({"y": torch.tensor([seed]), "age": torch.arange(123)}) for seed in range(2)]
    transform = Coarsen(nodes=10, rng=0)
    smalls = list(map(transform, graphs))
    batch = Batch.from_data_list(smalls)
    assert batch.y.tolist() == [0, 1]
    assert torch.equal(batch.x[batch.group_index], torch.cat([small.x[small.group_index] for small in smalls]))
    assert caplog.text.count("the groups have no edge_attr, age") == 1
    atom = Data(x=torch.ones(1, 8), y=torch.tensor([2]), edge_index=torch.zeros(2, 0, dtype=torch.long), title="atom")
    assert Batch.from_data_list([transform(atom), *smalls]).y.tolist() == [2, 0, 1]
    assert "only a train_mask tells" not in caplog.text
    assert Coarsen(nodes=10)(blocks()).y.tolist() == [-1] * 10
    assert "only a train_mask tells" in caplog.text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Coarsen(), "exactly one"),
        (lambda: Coarsen(keep=2), "must be a share"),
        (lambda: Coarsen(keep=0.5, mass="degree"), "not known"),
        (lambda: Coarsen(keep=0.5)(blocks().update({"train_mask": torch.ones(123, 10).bool()})), "choose one first"),
        (lambda: Coarsen(keep=0.5)(Batch.from_data_list([blocks()])), "then batch them"),
        (lambda: Backbone(keep=0.5, method="best"), "not known"),
        (lambda: Sparsify(keep=0.5, normalize="sum"), "choose from mean"),
        (lambda: Sparsify(keep=0.5, normalize="mean", distances=True), "needs weights"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(gpucn.InputError, match=message):
        call()


def test_a_gcn_trained_on_a_tenth_of_cora_classifies_all_of_it(data):
    arrays = {name: torch.tensor(array) for name, array in np.load(data / "ml/cora.npz").items()}
    cora = transforms.NormalizeFeatures()(Data(**arrays | {"x": arrays["x"].float(), "y": arrays["y"].long()}))
    cora.edge_index = cora.edge_index.long()
    torch.manual_seed(0)
    small, first, second = Coarsen(keep=0.1)(cora), GCNConv(1433, 64), GCNConv(64, 7)

    def model(graph):
        hidden = first(graph.x, graph.edge_index, graph.edge_weight).relu()
        return second(hidden, graph.edge_index, graph.edge_weight)

    optimizer = torch.optim.Adam([*first.parameters(), *second.parameters()], 0.01, weight_decay=5e-4)
    for _ in range(100):
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(model(small)[small.train_mask], small.y[small.train_mask]).backward()
        optimizer.step()
    assert (model(cora).argmax(1) == cora.y)[cora.test_mask].float().mean() > 0.77  # 81.5% is the published full GCN


@pytest.mark.parametrize("as_tensor", [False, True])
def test_a_sampled_batch_keeps_its_edges_in_hop_order(as_tensor):
    """Messages flow to the seed 0, whose neighbours are the first hop, and theirs the second."""
    first, second = [(node, 0) for node in (3, 1, 2)], [(far, near) for far in range(9, 3, -1) for near in (3, 1, 2)]
    sizes = torch.tensor([3, 18]) if as_tensor else [3, 18]
    batch = Data(edge_index=torch.tensor(first + second).T, num_nodes=10, num_sampled_edges=sizes)
    small = Sparsify(edges=14, rng=0)(batch)
    kept = list(map(tuple, small.edge_index.T.tolist()))
    assert kept == [arc for arc in first + second if arc in kept]
    assert (list(small.num_sampled_edges), type(small.num_sampled_edges)) == ([3, 11], type(sizes))


@pytest.mark.parametrize(
    "transform",
    [Sparsify(keep=0.1), Sparsify(degree=0.5), Backbone(keep=0.1, connected=True), Backbone(edges=3, method="spanner")],
    ids=repr,
)
def test_a_batch_of_a_sampling_loader_keeps_the_least_that_stays_connected(transform, caplog):
    torch.manual_seed(0)
    batches = list(RandomNodeLoader(utils.from_networkx(nx.gnm_random_graph(300, 3000, seed=0)), 4, shuffle=True))
    for batch in batches:
        before, after = (utils.to_networkx(data, to_undirected=True) for data in (batch, transform(batch)))
        assert list(nx.connected_components(after)) == list(nx.connected_components(before))
        assert nx.is_forest(after)
    assert caplog.text.count("keeps the least that does") == 1
    with pytest.raises(gpucn.InputError, match="staying connected"):
        gpucn.sparsify(batches[0], keep=0.1)


def test_a_directed_batch_keeps_its_strong_components():
    graph = nx.gnm_random_graph(80, 300, seed=0, directed=True)
    small = utils.to_networkx(Sparsify(keep=0.05, rng=0)(utils.from_networkx(graph)))
    assert small.number_of_edges() < 200
    strong = [set(map(frozenset, nx.strongly_connected_components(each))) for each in (graph, small)]
    assert strong[0] == strong[1]
