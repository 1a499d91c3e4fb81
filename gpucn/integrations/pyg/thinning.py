"""The transforms that keep some of the edges."""

from typing import Any, Literal, Unpack

import torch

from gpucn.backbones.selection import backbone
from gpucn.base import arguments
from gpucn.base.choices import BackboneMethod, Score
from gpucn.base.errors import UsageError, option
from gpucn.calls.inputs import GraphOptions
from gpucn.integrations.pyg.base import CallsFunction, given
from gpucn.io.adapters.pyg import relation_count
from gpucn.sampling.streams import Rng
from gpucn.sparsification.balanced import sparsify
from gpucn.sparsification.relations import growing_to_fit
from gpucn.sparsification.scores import ScoreValues


class Sparsify(CallsFunction):
    """Keep a few of the edges, with weights in ``edge_weight`` that make them stand for all.

    Node data and ``num_nodes`` stay as they are. If every column has its reverse, each kept edge appears in both
    directions, and otherwise each column is an arc. They are sorted, or in a sampling loader's batch keep their hops.
    Every edge attribute follows them. Self-loops are dropped. Each relation of a ``HeteroData`` or of ``edge_type`` is
    thinned on its own.

    **Pass** ``edge_weight`` **to a layer that takes it**: ``GCNConv`` does, and ``SAGEConv`` does not.

    Parameters
    ----------
    keep, edges, degree, max_error
        The size, by exactly one of them, as for `gpucn.sparsify`. An edge and its reverse count as one. For a
        data set of graphs that vary, ``degree`` is the one that leaves the sparse graphs whole. A graph that cannot
        stay connected at that size keeps the least that does.
    score, connected
        As for `gpucn.sparsify`.
    normalize : {None, "mean"}
        With ``"mean"``, each node's incoming weights add up to 1 within each relation. A layer that **sums** by them
        then takes the mean over all the node's neighbours, as GraphSAGE does.
    rng
        With a seed, a graph gives the same result on every call. With a NumPy generator or None, each call
        draws anew, in every worker and epoch of a data loader too. None follows ``torch.manual_seed``.
    **options
        ``device``, ``weight``, ``merge``, ``directed`` and ``signed``. The weights are ``edge_weight``, unless
        ``weight`` names another edge attribute. With ``directed=True`` each column is an arc, and none is added.

    Examples
    --------
    >>> from torch_geometric.data import Data
    >>> clique = Data(x=torch.randn(20, 3), edge_index=(1 - torch.eye(20)).nonzero().T)
    >>> Sparsify(keep=0.5, rng=0)(clique)
    Data(x=[20, 3], edge_index=[2, 190], num_nodes=20, edge_weight=[190])
    """

    normalize = None  # for a pickle from before the option

    def __init__(
        self,
        *,
        keep: float | None = None,
        edges: int | None = None,
        degree: float | None = None,
        max_error: float | None = None,
        score: Score | Literal["auto"] | ScoreValues = "auto",
        connected: bool = True,
        normalize: Literal["mean"] | None = None,
        rng: Rng = None,
        **options: Unpack[GraphOptions],
    ) -> None:
        size = given(keep=keep, edges=edges, degree=degree, max_error=max_error)
        super().__init__({**size, "score": score, "connected": connected, **options}, rng)
        self.try_out(sparsify, score=score if isinstance(score, str) else "auto", rng=0)
        if normalize is not None:
            self.normalize = arguments.choice("normalize", normalize, ["mean"])
            if options.get("distances"):
                raise UsageError(f"{option('normalize')} needs weights, and {option('distances', True)} gives lengths")

    def transform(self, data: Any) -> Any:
        with growing_to_fit():
            small = sparsify(data, **self.options, rng=self.seed())
        for store in small.edge_stores if self.normalize else ():
            store.edge_weight = _mean_weights(store)
        return small

    def __repr__(self) -> str:
        return self.described(**given(normalize=self.normalize), rng=self.rng)


class Backbone(CallsFunction):
    """Keep the edges of the highest scores, with their weights unchanged, so any layer can use the result.

    The attributes and the relations fare as in `Sparsify`. A graph always gives the same result.

    Parameters
    ----------
    keep, edges, degree, threshold, stretch, method, connected, **options
        As for `gpucn.backbone`. To classify nodes, ``method="nearest"`` usually does best, with weights or without.

    Examples
    --------
    >>> from torch_geometric.data import Data
    >>> index = torch.tensor([[0, 0, 1], [1, 2, 2]])
    >>> triangle = Data(edge_index=index, edge_weight=torch.tensor([5.0, 1.0, 3.0]), num_nodes=3)
    >>> Backbone(edges=2, method="weight", directed=False)(triangle).edge_weight.tolist()
    [5.0, 5.0, 3.0, 3.0]
    """

    def __init__(
        self,
        *,
        keep: float | None = None,
        edges: int | None = None,
        degree: float | None = None,
        threshold: float | None = None,
        stretch: float | None = None,
        method: BackboneMethod = "auto",
        connected: bool = False,
        **options: Unpack[GraphOptions],
    ) -> None:
        size = given(keep=keep, edges=edges, degree=degree, threshold=threshold, stretch=stretch)
        super().__init__({**size, "method": method, "connected": connected, **options})
        self.try_out(backbone)

    def transform(self, data: Any) -> Any:
        with growing_to_fit():
            return backbone(data, **self.options)

    def __repr__(self) -> str:
        return self.described()


def _mean_weights(store: Any) -> Any:
    """Each weight over the total magnitude that reaches its target in its relation. Messages flow along the arcs."""
    target, w = store.edge_index[1].long(), store.edge_weight
    if relation_count(store) > 1:
        target = store.edge_type.reshape(-1).long() << 32 | target
    targets, which = torch.unique(target, return_inverse=True)
    totals = w.new_zeros(len(targets), dtype=torch.float64).index_add(0, which, w.abs().double())
    return (w / totals[which]).to(w.dtype)
