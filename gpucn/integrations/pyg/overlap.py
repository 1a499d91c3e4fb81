"""The transform that gives each edge the overlap of its ends' neighbours."""

from collections.abc import Sequence
from typing import Any

import torch
from torch_geometric.data import Data

from gpucn.base import arguments, choices, settings
from gpucn.base.choices import Device
from gpucn.base.errors import InputError, UsageError, option
from gpucn.calls.inputs import GraphInput
from gpucn.core import Array, Edges, footprints, move
from gpucn.integrations.pyg.base import Transform
from gpucn.io.adapters.pyg import arcs_of
from gpucn.links.given_pairs import scores_of_pairs
from gpucn.links.metrics import FORMS
from gpucn.model.residence import on_its_card
from gpucn.model.tensors import from_array


class AddOverlapScores(Transform):
    """Give each edge the overlap of its ends' neighbours as features. The edges and their order stay as they are.

    The scores are those of `gpucn.pair_scores` on the undirected graph without self-loops or weights.

    Parameters
    ----------
    metrics
        One or more of ``"cn"``, ``"jaccard"``, ``"sorensen"``, ``"overlap"``, ``"cosine"``, ``"adamic_adar"``
        and ``"resource_allocation"``. Each gives one column.
    attr_name
        The attribute that takes the columns.
    cat
        Put them after the columns that the attribute has. Otherwise they replace it.
    device
        Where to compute. The result is on the device of ``edge_index``.

    Examples
    --------
    >>> triangle = Data(edge_index=torch.tensor([[0, 1, 2, 2], [1, 2, 0, 3]]), num_nodes=4)
    >>> AddOverlapScores(["cn", "jaccard"])(triangle).edge_attr[1:].tolist()
    [[1.0, 0.25], [1.0, 0.25], [0.0, 0.0]]
    """

    def __init__(
        self,
        metrics: choices.Metric | Sequence[choices.Metric] = "jaccard",
        *,
        attr_name: str = "edge_attr",
        cat: bool = True,
        device: Device = "auto",
    ) -> None:
        super().__init__()
        names = [metrics] if isinstance(metrics, str) else metrics
        self.metrics = [arguments.choice("metrics", name, FORMS) for name in names]
        if not self.metrics:
            raise UsageError(f"{option('metrics')} needs at least one of {', '.join(FORMS)}")
        self.attr_name = attr_name
        self.cat = cat
        self.device = arguments.choice("device", device, settings.DEVICES)

    def transform(self, data: Any) -> Any:
        scores = _overlap_scores(data, self.metrics, device=self.device)
        old = data[self.attr_name] if self.cat and self.attr_name in data else scores[:, :0].int()
        if not isinstance(old, torch.Tensor) or old.dim() not in (1, 2) or len(old) != len(scores):
            raise InputError(
                f"{self.attr_name} is no tensor with a row for each edge, so the scores cannot follow it; "
                f"choose another {option('attr_name')}, or replace it by {option('cat', False)}"
            )
        dtype = old.dtype if old.is_floating_point() else torch.get_default_dtype()
        parts = (old[:, None] if old.dim() == 1 else old), scores
        data[self.attr_name] = torch.cat([part.to(data.edge_index.device, dtype) for part in parts], dim=1)
        return data

    def __repr__(self) -> str:
        return f"AddOverlapScores({self.metrics}, attr_name={self.attr_name!r}, cat={self.cat})"


@on_its_card
def _overlap_scores(data: Any, metrics: list[Any], device: Device) -> Any:
    """A tensor with a row for each column of `edge_index`, whose ids are the graph's node positions."""
    n, ends = arcs_of(data)

    def work(edges: Edges) -> Array:
        u, v = (move(ends[end].astype("int32"), edges.device) for end in (0, 1))
        columns = scores_of_pairs(edges, metrics, u, v)
        return edges.xp.stack([columns[name].astype("float64") for name in metrics])

    index = from_array(ends[:, ends[0] != ends[1]], data.edge_index)  # `data` keeps its loops, so none is reported
    graph_input = GraphInput(Data(edge_index=index, num_nodes=n), device=device, directed=False, merge="max")
    return from_array(graph_input.run(work, needs=footprints.EDGE_VALUES), data.edge_index).T
