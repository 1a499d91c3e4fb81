"""Each relation of a `HeteroData`, or of `edge_type`, is thinned on its own."""

import numpy as np
import pytest
import torch
from torch_geometric import transforms, utils
from torch_geometric.data import Data, HeteroData
from torch_geometric.nn import GraphConv, HeteroConv

import gpucn
from gpucn.integrations.pyg import Backbone, Coarsen, Sparsify
from tests.helpers import dense_error

KNOWS, HELPS, FOLLOWS = (("user", name, "user") for name in ("knows", "helps", "follows"))
RATES, RATED = ("user", "rates", "film"), ("film", "rev_rates", "user")


def network():
    """Two undirected relations on the same pairs, a directed one, and a weighted two-mode one with its reverse."""
    rng = torch.Generator().manual_seed(0)
    data = HeteroData(user={"x": torch.randn(40, 3, generator=rng)}, film={"x": torch.randn(55, 3, generator=rng)})
    knows = utils.to_undirected((torch.rand(40, 40, generator=rng) < 0.6).triu(1).nonzero().T)
    follows = ((torch.rand(40, 40, generator=rng) < 0.6) & ~torch.eye(40, dtype=torch.bool)).nonzero().T
    rates = (torch.rand(40, 50, generator=rng) < 0.5).nonzero().T
    for name, index in {KNOWS: knows, HELPS: knows, FOLLOWS: follows, RATES: rates, RATED: rates.flip(0)}.items():
        index = index[:, torch.randperm(index.shape[1], generator=rng)]
        data[name].edge_index, data[name].edge_attr = index, index.T.float()
        if name in (RATES, RATED):
            data[name].edge_weight = 1.0 + index.sum(dim=0) % 5
    return data


def arcs(store):
    weights = store.get("edge_weight", torch.ones(store.num_edges))
    return dict(zip(map(tuple, store.edge_index.T.tolist()), weights.tolist()))


def matrix(store, shape):
    dense = np.zeros(shape)
    for arc, weight in arcs(store).items():
        dense[arc] = weight
    return dense


JOBS = {
    "Sparsify": lambda data, keep: Sparsify(keep=keep, rng=0)(data),
    "Backbone": lambda data, keep: Backbone(keep=keep)(data),
    "sample_edges": lambda data, keep: gpucn.sample_edges(data, keep=keep, scheme="coins", rng=0),
    "prune": lambda data, keep: gpucn.prune(data, 100 if keep == 1 else 8),
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_keeping_everything_changes_no_relation(job):
    data = network()
    for small in (job(data, 1.0), job(data.to_homogeneous(), 1.0).to_heterogeneous()):
        assert small.edge_types == data.edge_types
        for name in data.edge_types:
            assert arcs(small[name]) == arcs(data[name]), name


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_a_relation_keeps_its_own_arcs_and_attributes_and_its_reverse_keeps_the_same(job):
    data = network()
    small = job(data, 0.5)
    assert small.validate()
    assert small["user"].x is data["user"].x
    for name in data.edge_types:
        assert arcs(small[name]).keys() < arcs(data[name]).keys()
        assert torch.equal(small[name].edge_attr, small[name].edge_index.T.float())
        assert small[name].is_coalesced()
    assert arcs(small[RATES]) == {(u, v): w for (v, u), w in arcs(small[RATED]).items()}
    assert utils.is_undirected(small[KNOWS].edge_index, small[KNOWS].edge_weight)
    assert data.num_edges == network().num_edges
    homogeneous = job(data.to_homogeneous(), 0.5).to_heterogeneous()
    assert [arcs(homogeneous[name]) for name in data.edge_types] == [arcs(small[name]) for name in data.edge_types]


def test_each_relation_keeps_its_share_and_its_cuts():
    data = network()
    small = Sparsify(keep=0.5, rng=0)(data)
    for name in data.edge_types:
        assert small[name].num_edges == pytest.approx(data[name].num_edges / 2, abs=2)
    assert dense_error(matrix(data[HELPS], (40, 40)), matrix(small[HELPS], (40, 40))) < 0.6
    for name, shape in ((RATES, (40, 55)), (FOLLOWS, (40, 40))):
        for axis in (0, 1):
            before, after = (matrix(graph[name], shape).sum(axis) for graph in (data, small))
            np.testing.assert_allclose(after, before, rtol=0.05)
    counted_once = Sparsify(edges=900, rng=0)(data)
    kept = [counted_once[name].num_edges for name in (KNOWS, HELPS, FOLLOWS, RATES)]
    assert kept[0] / 2 + kept[1] / 2 + kept[2] + kept[3] == 900


def test_a_relation_that_is_a_forest_stays_whole_within_the_size(caplog):
    data = network()
    data["film", "has", "genre"].edge_index = torch.stack([torch.arange(55), torch.arange(55) % 4])
    data["genre"].num_nodes = 4
    del data[KNOWS], data[HELPS], data[RATED]
    small = Sparsify(keep=0.5, rng=0)(data)
    assert (small["has"].num_edges, small.num_edges) == (55, round(data.num_edges / 2))
    assert "to stay connected, 1 relation kept a larger share" in caplog.text
    with pytest.raises(gpucn.InputError, match=r"in the relation \('user', 'follows', 'user'\): staying connected"):
        gpucn.sparsify(data, keep=0.02)
    least = Sparsify(keep=0.02)(data)
    assert least["has"].num_edges == 55


def test_mean_weights_add_up_within_each_relation_and_a_model_takes_them():
    data = network()
    small = Sparsify(keep=0.5, normalize="mean", rng=0)(data)
    homogeneous = Sparsify(keep=0.5, normalize="mean", rng=0)(data.to_homogeneous()).to_heterogeneous()
    for name in data.edge_types:
        totals = matrix(small[name], (55, 55)).sum(axis=0)
        np.testing.assert_allclose(totals, matrix(data[name], (55, 55)).any(axis=0), rtol=1e-6)
        assert arcs(homogeneous[name]) == arcs(small[name])
    layer = HeteroConv({name: GraphConv(3, 2) for name in data.edge_types})
    out = layer(small.x_dict, small.edge_index_dict, edge_weight_dict=small.edge_weight_dict)
    assert out["film"].shape == (55, 2)


def test_a_link_split_and_an_empty_relation():
    data = network()
    data["film", "cites", "film"].edge_index = torch.zeros(2, 0, dtype=torch.long)
    train, _, _ = transforms.RandomLinkSplit(edge_types=[RATES], rev_edge_types=[RATED])(data)
    small = Sparsify(keep=0.5, rng=0)(train)
    assert small[RATES].edge_label_index is train[RATES].edge_label_index
    assert small[RATES].edge_label is train[RATES].edge_label
    assert small["cites"].edge_weight.shape == (0,)


def test_directed_false_adds_the_reverses_within_a_type_of_node():
    data = network()
    small = Sparsify(keep=1, directed=False)(data)
    assert arcs(small[FOLLOWS]).keys() == {arc for u, v in arcs(data[FOLLOWS]) for arc in ((u, v), (v, u))}
    assert arcs(small[RATES]) == arcs(data[RATES])


def test_what_cannot_keep_the_relations_apart_says_so():
    data = network()
    typed = Data(
        edge_index=torch.tensor([[0, 1, 0, 1], [1, 0, 1, 0]]), edge_type=torch.tensor([0, 0, 1, 1]), num_nodes=2
    )
    assert gpucn.Graph(typed).n_edges == 1
    data[RATES].edge_index[1, 0] = 55
    for call, message in (
        (lambda: gpucn.summary(data), "to_homogeneous"),
        (lambda: Coarsen(keep=0.5)(typed), "would mix this graph's relations"),
        (lambda: Sparsify(keep=0.5, score=[1.0])(typed), "takes a name as its score="),
        (lambda: Sparsify(keep=0.5, weight="cost")(typed), "no relation has the edge attribute 'cost'"),
        (lambda: Sparsify(keep=0.5)(data), "has the node 55, but num_nodes is 55"),
    ):
        with pytest.raises(gpucn.InputError, match=message):
            call()


def test_a_lone_relation_between_two_types_gains_no_reverses():
    data = network().edge_type_subgraph([RATES])
    small = Sparsify(keep=1)(data.to_homogeneous()).to_heterogeneous()
    assert arcs(small[RATES]) == arcs(data[RATES])
