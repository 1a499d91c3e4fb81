"""What a small graph buys in training a graph neural network: the table of docs/pyg.md. It needs the `pyg` extra.

Each model is trained on the small graph. It is then tested on that graph and on the full one, each time at the epoch
that did best on the validation nodes there.
"""

import os
import statistics
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import torch
from torch.nn import functional
from torch_geometric import datasets, transforms, utils
from torch_geometric.data import Data
from torch_geometric.nn import GCNConv, SAGEConv
from torch_geometric.nn.conv.gcn_conv import gcn_norm

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, quietly
from gpucn.integrations.pyg import Backbone, Coarsen, Sparsify

SEEDS = range(5)
EPOCHS, EPOCHS_BETWEEN_TESTS, HIDDEN = 100, 10, 64
EDGES_KEPT = {"Cora": 0.6, "Amherst": 0.1, "Cornell5": 0.1}  # Cora needs half of its edges to stay connected
NODES_KEPT = 0.1
STATUS, GENDER, MAJOR, YEAR = 0, 1, 2, 5  # columns of Facebook100's `local_info`, where 0 stands for no answer
LEAST_CLASS = 100


def cora() -> Any:
    """With the Planetoid split. Without GPUCN_DATA, PyG downloads it."""
    if folder := os.environ.get("GPUCN_DATA"):
        arrays = {name: torch.tensor(array) for name, array in np.load(Path(folder, "ml/cora.npz")).items()}
        data = Data(
            **arrays | {"x": arrays["x"].float(), "y": arrays["y"].long(), "edge_index": arrays["edge_index"].long()}
        )
    else:
        data = datasets.Planetoid(str(Path.home() / ".cache/gpucn"), "Cora")[0]
    return transforms.NormalizeFeatures()(data)


def campus(name: str, seed: int) -> Any:
    """Predict the class year from status, gender and major. A tenth of the students train, and a tenth validate."""
    info = scipy.io.loadmat(gpucn.datasets.path(name))["local_info"]
    codes = [torch.tensor(np.unique(info[:, column], return_inverse=True)[1]) for column in (STATUS, GENDER, MAJOR)]
    years, counts = np.unique(info[:, YEAR], return_counts=True)
    years = years[(years > 0) & (counts >= LEAST_CLASS)]
    is_labelled = np.isin(info[:, YEAR], years)
    lot = np.random.default_rng(seed).random(len(info))
    shares = {"train_mask": lot < 0.1, "val_mask": (lot >= 0.1) & (lot < 0.2), "test_mask": lot >= 0.2}
    return Data(
        x=torch.cat(list(map(functional.one_hot, codes)), dim=1).float(),
        y=torch.tensor(np.where(is_labelled, np.searchsorted(years, info[:, YEAR]), -1)),
        edge_index=gpucn.Graph(graphs.load(name)).to_pyg().edge_index,
        **{mask: torch.tensor(share & is_labelled) for mask, share in shares.items()},
    )


def methods(keep: float) -> dict[str, Callable[[Any], Any]]:
    def uniform(data: Any) -> Any:
        return data.clone().update({"edge_index": utils.dropout_edge(data.edge_index, 1 - keep, True)[0]})

    def dspar(data: Any) -> Any:
        return gpucn.sample_edges(data, keep=keep, score="degree", scheme="coins", rng=torch.initial_seed())

    return {
        "The full graph": lambda data: data,
        "Uniform dropping": uniform,
        "DSpar": dspar,
        "`Sparsify`": Sparsify(keep=keep),
        "`Backbone`, nearest": Backbone(keep=keep),
        "`Coarsen`": Coarsen(keep=NODES_KEPT),
    }


def adjacency(data: Any, model: str) -> Any:
    """The `adj_t` that the layers sum by: normalised as GCN does, or with rows that add up to 1."""
    index, n = data.edge_index, data.num_nodes
    w = torch.ones(data.num_edges) if data.edge_weight is None else data.edge_weight
    if model == "GCN":
        index, w = gcn_norm(index, w, n)
    else:
        w = w / utils.scatter(w, index[1], dim_size=n)[index[1]]
    return utils.to_torch_csr_tensor(index.flip(0), w, n)


class Model(torch.nn.Module):
    def __init__(self, name: str, features: int, classes: int) -> None:
        super().__init__()
        layer, options = (GCNConv, {"normalize": False}) if name == "GCN" else (SAGEConv, {"aggr": "sum"})
        self.first, self.second = layer(features, HIDDEN, **options), layer(HIDDEN, classes, **options)

    def forward(self, x: Any, adj_t: Any) -> Any:
        return self.second(functional.dropout(self.first(x, adj_t).relu(), 0.5, self.training), adj_t)


def train(name: str, full: Any, small: Any) -> tuple[float, float, float]:
    """The test accuracy in percent on the small graph and on the full one, and the milliseconds of a step."""
    model = Model(name, full.num_features, int(full.y.max()) + 1)
    optimizer = torch.optim.Adam(model.parameters(), lr=0.01, weight_decay=5e-4)
    small_adj, full_adj = adjacency(small, name), adjacency(full, name)
    row_of_node = getattr(small, "group_index", torch.arange(full.num_nodes))
    steps, on_small, on_full = [], [], []

    def accuracies(out: Any) -> tuple[float, ...]:
        is_right = (out.argmax(dim=1) == full.y).float()
        return tuple(100 * float(is_right[mask].mean()) for mask in (full.val_mask, full.test_mask))

    for epoch in range(1, EPOCHS + 1):
        started = time.perf_counter()
        optimizer.zero_grad()
        out = model.train()(small.x, small_adj)
        functional.cross_entropy(out[small.train_mask], small.y[small.train_mask]).backward()
        optimizer.step()
        steps.append(time.perf_counter() - started)
        if epoch % EPOCHS_BETWEEN_TESTS == 0:
            with torch.no_grad():
                on_small.append(accuracies(model.eval()(small.x, small_adj)[row_of_node]))
                on_full.append(on_small[-1] if small is full else accuracies(model(full.x, full_adj)))
    best_small, best_full = (max(tests, key=lambda test: test[0])[1] for tests in (on_small, on_full))
    return best_small, best_full, 1e3 * statistics.median(steps)


def on_graph(name: str) -> Report:
    models = ("GCN", "SAGE")
    columns = [f"{model}, {what}" for model in models for what in ("small", "full", "ms")]
    report = Report(f"{name}, at {EDGES_KEPT[name]:.0%} of the edges", "Trained on", "Spectral error", *columns)
    splits = [cora() if name == "Cora" else campus(name, seed) for seed in SEEDS]
    on_full_graph = {}
    for method, make in methods(EDGES_KEPT[name]).items():
        runs = []
        for seed, full in zip(SEEDS, splits):
            torch.manual_seed(seed)
            small = make(full)
            runs.append([figure for model in models for figure in train(model, full, small)])
        means, spreads = np.mean(runs, axis=0), np.std(runs, axis=0, ddof=1)
        cells = [
            f"{mean:.1f}" if column.endswith("ms") else f"{mean:.1f} ± {spread:.1f}"
            for column, mean, spread in zip(columns, means, spreads)
        ]
        is_thinned = small is not full and small.num_nodes == full.num_nodes
        report.row(method, f"{gpucn.spectral_error(full, small):.2f}" if is_thinned else "", *cells)
        on_full_graph[method] = means[columns.index("GCN, full")]
    if name == "Cora":
        report.figure("Points that GCN loses by Coarsen", on_full_graph["The full graph"] - on_full_graph["`Coarsen`"])
    return report


def main() -> list[Report]:
    warnings.filterwarnings("ignore", module="torch")  # that its sparse tensors are in beta
    return list(map(on_graph, EDGES_KEPT))


if __name__ == "__main__":
    quietly(main)
