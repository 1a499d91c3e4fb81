"""The transform that merges nodes, and what becomes of their features, labels and masks."""

from typing import Any, Unpack

import torch
from torch_geometric.data import Batch

from gpucn.base.errors import InputError, listed, log, option
from gpucn.calls.inputs import GraphOptions, has_relations
from gpucn.coarsening.coarsen import check_size, coarsen
from gpucn.coarsening.result import Coarsening
from gpucn.integrations.pyg.base import CallsFunction, given
from gpucn.io.adapters import pyg
from gpucn.sampling.streams import Rng

HELD_OUT = ("val_mask", "test_mask")
NO_LABEL = -1


class Coarsen(CallsFunction):
    """Merge the nodes into groups, to train a model on a small graph. **Pass** ``edge_weight`` **to the model.**

    The result is a ``Data`` over the groups, with self-loops. ``x`` and other floats of the nodes are means by mass.
    ``y`` comes from the training nodes alone, and ``train_mask`` marks the groups that have one. Without a
    ``train_mask`` none has: their ``y`` is -1 or NaN. ``val_mask`` and ``test_mask``
    are all false: evaluate on the full graph, or on ``out[small.group_index]``.

    Parameters
    ----------
    keep, nodes, groups, mass, reweight, even, within, **options
        As for `gpucn.coarsen`.
    rng
        As for `Sparsify`.

    Examples
    --------
    >>> from torch_geometric.data import Data
    >>> from torch_geometric.utils import to_undirected
    >>> triangles = to_undirected(torch.tensor([[0, 0, 1, 2, 3, 3, 4], [1, 2, 2, 3, 4, 5, 5]]))
    >>> data = Data(edge_index=triangles, y=torch.tensor([4, 4, 4, 7, 7, 7]), num_nodes=6)
    >>> data.train_mask = torch.arange(6) == 0
    >>> small = Coarsen(nodes=2, rng=0)(data)
    >>> small.group_index.tolist(), small.y.tolist(), small.train_mask.tolist()
    ([0, 0, 0, 1, 1, 1], [4, -1], [True, False])
    """

    def __init__(
        self,
        *,
        keep: float | None = None,
        nodes: int | None = None,
        groups: Any = None,
        mass: Any = "strength",
        reweight: bool = True,
        even: bool = False,
        within: Any = None,
        rng: Rng = None,
        **options: Unpack[GraphOptions],
    ) -> None:
        size = given(keep=keep, nodes=nodes, groups=groups, even=even or None, within=within)
        super().__init__({**size, "mass": mass, "reweight": reweight, **options}, rng)
        check_size(keep=keep, nodes=nodes, groups=groups)
        mass = mass if isinstance(mass, str) else "count"
        self.try_out(coarsen, keep=1, nodes=None, groups=None, within=None, mass=mass, rng=0)

    def transform(self, data: Any) -> Any:
        if isinstance(data, Batch):
            raise InputError("a Batch records how many nodes each graph has; coarsen the graphs first, then batch them")
        if has_relations(data):
            raise InputError("merging nodes would mix this graph's relations; Sparsify and Backbone keep them apart")
        coarse = coarsen(data, **self.options, rng=self.seed())
        small = coarse.to_pyg().to(data.edge_index.device)
        group = torch.tensor(coarse._group, dtype=torch.int64, device=data.edge_index.device)
        own, rest = _carried_over(data, coarse, self.options.get("weight", "auto")), _supervision(data, group, small)
        if left_out := [name for name, _ in data if name not in {*own, *rest, *small.keys(), pyg.GROUPS}]:
            log.warning("the groups have no %s, since only floats of the nodes have a mean", listed(left_out))
        for name, value in (own | rest).items():
            if value is not None and name not in small:
                small[name] = value
        small[pyg.GROUPS] = group[data[pyg.GROUPS]] if pyg.GROUPS in data else group  # of the first graph's nodes
        return small

    def __repr__(self) -> str:
        return self.described(rng=self.rng)


def _is_of_nodes(data: Any, name: str) -> bool:
    value = data[name]
    return isinstance(value, torch.Tensor) and "edge" not in name and value.shape[:1] == (data.num_nodes,)


def _carried_over(data: Any, coarse: Coarsening, weight: Any) -> dict[str, Any]:
    """The pooled floats of the nodes, and the data of the whole graph. The old weights are None."""
    of_edges = pyg.edge_attributes(data)
    carried = {pyg.weight_name(of_edges, weight): None, "num_edges": None}
    for name, value in data:
        if name in of_edges or any(part in name for part in ("edge", "index", "face", "adj")):
            continue
        if not _is_of_nodes(data, name):
            if not data.is_node_attr(name):
                carried[name] = value
        elif name == "x" or (value.is_floating_point() and name != "y" and not name.startswith("y_")):
            carried[name] = coarse.pool(value.to_dense())
    return carried


def _supervision(data: Any, group: Any, small: Any) -> dict[str, Any]:
    """The labels and masks of the groups. No label outside the training set has any effect on them."""
    masks = {name: _mask(data, name) for name in ("train_mask", *HELD_OUT) if name in data}
    is_training = masks.get("train_mask", torch.full_like(group, len(group) == 1, dtype=torch.bool))
    for name in masks.keys() & HELD_OUT:
        is_training = is_training & ~masks[name]
    nowhere = group.new_zeros(small.num_nodes, dtype=torch.bool)
    found = {name: nowhere.clone() for name in masks}
    if "y" in data and _is_of_nodes(data, "y"):
        if "train_mask" not in masks and len(group) > 1:
            log.warning("the groups have no labels, since only a train_mask tells which may be used")
        y = data.y.reshape(len(group), -1)
        is_known = is_training[:, None] & (~y.isnan() if y.is_floating_point() else y >= 0)
        pool = _mean if y.is_floating_point() else _majority
        columns = [pool(values[known], group[known], len(nowhere)) for values, known in zip(y.T, is_known.T)]
        found["y"] = torch.stack(columns, dim=1).to(y.dtype).reshape(len(nowhere), *data.y.shape[1:])
        is_training = is_known.any(dim=1)
    if masks:
        found["train_mask"] = nowhere.index_fill(0, group[is_training], True)
    return found


def _mask(data: Any, name: str) -> Any:
    mask = data[name]
    if not isinstance(mask, torch.Tensor) or mask.shape != (data.num_nodes,) or mask.dtype not in pyg.MASK_TYPES:
        raise InputError(
            f"{name} must have one boolean for each node. The groups' labels depend on the split, so of several "
            f"splits choose one first, and give {option('rng')} a seed to get the same groups for each"
        )
    return mask.bool()


def _mean(values: Any, group: Any, count: int) -> Any:
    """NaN for a group without a value."""
    return values.new_zeros(count).index_add(0, group, values) / torch.bincount(group, minlength=count)


def _majority(labels: Any, group: Any, count: int) -> Any:
    """The commonest label of each group, and the least of those that tie."""
    result = group.new_full((count,), NO_LABEL)
    if not len(labels):
        return result
    (group, labels), votes = torch.unique(torch.stack([group, labels.long()]), dim=1, return_counts=True)
    most = votes.new_zeros(count).scatter_reduce(0, group, votes, "amax")
    wins = votes == most[group]
    return result.scatter_reduce(0, group[wins], labels[wins], "amin", include_self=False)
