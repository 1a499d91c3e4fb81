"""The manual's table of which layers take which weights.

The small graph is a sample of a multigraph's arcs whose weights are their multiplicities. A layer that uses the weights
in the right way then gives exactly what it gives on the multigraph.
"""

import re

import pytest
import torch
from torch_geometric import nn
from torch_geometric.data import Data
from torch_geometric.transforms import ToSparseTensor

from gpucn.integrations.pyg import Sparsify
from tests.examples import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:Sparse (CSR|invariant)")

WEIGHTED = {
    "GCNConv": lambda: nn.GCNConv(4, 3),
    "SGConv": lambda: nn.SGConv(4, 3, K=2),
    "APPNP": lambda: nn.APPNP(3, 0.1),
    "ChebConv": lambda: nn.ChebConv(4, 3, K=3),
    "TAGConv": lambda: nn.TAGConv(4, 3),
    "LGConv": nn.LGConv,
    "GraphConv": lambda: nn.GraphConv(4, 3),
}
UNWEIGHTED = {"GATConv": lambda: nn.GATConv(4, 3), "TransformerConv": lambda: nn.TransformerConv(4, 3)}


@pytest.fixture
def multigraph():
    torch.manual_seed(0)
    counts = torch.randint(0, 5, (12, 12)).triu(1)
    counts += counts.T.clone()
    index = counts.nonzero().T
    return Data(x=torch.randn(12, 4), edge_index=index.repeat_interleave(counts[tuple(index)], dim=1))


def thinned(multigraph, **options):
    small = Sparsify(keep=1, merge="count", **options)(multigraph)
    small.edge_weight /= 1 if options else 2  # "count" counts both directions
    return small


def same(first, second):
    return torch.allclose(first, second, atol=1e-5)


def like(layer, **options):
    """The same parameters, with another aggregation."""
    twin = type(layer)(4, 3, **options)
    twin.load_state_dict(layer.state_dict())
    return twin


@pytest.mark.parametrize("make", WEIGHTED.values(), ids=WEIGHTED)
def test_layers_that_take_the_plain_weights(make, multigraph):
    layer, small = make(), thinned(multigraph)
    full = layer(multigraph.x, multigraph.edge_index)
    assert same(layer(small.x, small.edge_index, small.edge_weight), full)
    assert not same(layer(small.x, small.edge_index), full)


def test_gin_takes_the_plain_weights_in_a_sparse_tensor(multigraph):
    layer, small = nn.GINConv(torch.nn.Linear(4, 3)), thinned(multigraph)
    full = layer(multigraph.x, multigraph.edge_index)
    assert same(layer(small.x, ToSparseTensor(layout=torch.sparse_csr)(small).adj_t), full)
    assert not same(layer(small.x, small.edge_index), full)


def test_a_mean_needs_mean_weights_and_a_layer_that_sums(multigraph):
    plain, mean = thinned(multigraph), thinned(multigraph, normalize="mean")
    plain_adj, mean_adj = (ToSparseTensor(layout=torch.sparse_csr)(small).adj_t for small in (plain, mean))
    x, sage, conv = multigraph.x, nn.SAGEConv(4, 3), nn.GraphConv(4, 3, aggr="mean")
    full = sage(x, multigraph.edge_index)
    assert same(like(sage, aggr="sum")(x, mean_adj), full)
    assert not any(same(sage(x, edges), full) for edges in (plain.edge_index, plain_adj, mean_adj))
    full = conv(x, multigraph.edge_index)
    assert same(like(conv, aggr="add")(x, mean.edge_index, mean.edge_weight), full)
    assert not any(same(conv(x, small.edge_index, small.edge_weight), full) for small in (plain, mean))


@pytest.mark.parametrize("make", UNWEIGHTED.values(), ids=UNWEIGHTED)
def test_attention_has_no_place_for_the_weights(make, multigraph):
    layer, small = make(), thinned(multigraph)
    found = layer(small.x, small.edge_index)
    assert not same(found, layer(multigraph.x, multigraph.edge_index))
    assert same(layer(small.x, ToSparseTensor(layout=torch.sparse_csr)(small).adj_t), found)


def test_the_table_names_the_layers_that_are_tested():
    section = (ROOT / "docs/pyg.md").read_text(encoding="utf-8").split("## Which layers")[1].split("\n## ")[0]
    named = {name for cell in re.findall(r"^\| (`.*?) \|", section, re.M) for name in re.findall(r"`([A-Z]\w+)", cell)}
    assert named == {*WEIGHTED, *UNWEIGHTED, "GINConv", "SAGEConv"}


def test_a_sample_with_mean_weights_is_close_to_the_mean_of_all_neighbours():
    torch.manual_seed(0)
    index = (1 - torch.eye(200)).nonzero().T
    data = Data(x=torch.rand(200, 4) + 1, edge_index=index)
    small = Sparsify(keep=1 / 16, normalize="mean")(data)
    found = nn.SimpleConv("sum")(small.x, small.edge_index, small.edge_weight)
    assert (found / nn.SimpleConv("mean")(data.x, index) - 1).abs().mean() < 0.06
