"""Transforms for PyTorch Geometric. They need the `pyg` extra."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, Unpack

import numpy as np

from gpucn import arguments, choices, extras, settings
from gpucn.choices import Device, Score
from gpucn.core import Array, Edges, footprints, move
from gpucn.errors import InputError, UsageError, option
from gpucn.inputs import GraphInput, GraphOptions
from gpucn.io.adapters.residence import on_its_card
from gpucn.io.adapters.tensors import from_array
from gpucn.links.given_pairs import scores_of_pairs
from gpucn.links.metrics import FORMS
from gpucn.sampling.streams import Rng, generator, seed_from
from gpucn.sparsification.balanced import sparsify
from gpucn.sparsification.scores import ScoreValues

__all__ = ["AddOverlapScores", "Sparsify"]

BaseTransform: Any = extras.load("torch_geometric.transforms", "pyg", "gpucn.integrations.pyg").BaseTransform
torch = extras.load("torch", "pyg", "gpucn.integrations.pyg")


class Sparsify(BaseTransform):
    """Keep a few of the edges, with weights in ``edge_weight`` that make them stand for all.

    Node data and ``num_nodes`` stay as they are. Each kept edge appears in both directions, sorted, and every
    edge attribute follows it. Self-loops are dropped. **Pass** ``edge_weight`` **to the model.**

    Parameters
    ----------
    keep, edges, degree, max_error
        The size, by exactly one of them, as for `gpucn.sparsify`. An edge and its reverse count as one. For a
        data set of graphs that vary, ``degree`` is the one that leaves the sparse graphs whole.
    score, connected
        As for `gpucn.sparsify`.
    rng
        With a seed, a graph gives the same result on every call. With a NumPy generator or None, each call
        draws anew, in every worker and epoch of a data loader too.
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

    def __init__(
        self,
        *,
        keep: float | None = None,
        edges: int | None = None,
        degree: float | None = None,
        max_error: float | None = None,
        score: Score | Literal["auto"] | ScoreValues = "auto",
        connected: bool = True,
        rng: Rng = None,
        **options: Unpack[GraphOptions],
    ) -> None:
        sizes = {"keep": keep, "edges": edges, "degree": degree, "max_error": max_error}
        self.rng = rng
        self.options: dict[str, Any] = {name: size for name, size in sizes.items() if size is not None}
        self.options |= {"score": score, "connected": connected, **options}
        # A graph without edges checks the arguments here, and not in the middle of an epoch.
        trial: dict[str, Any] = {"score": score if isinstance(score, str) else "cn", "weight": None, "device": "cpu"}
        sparsify(np.zeros((1, 1)), **self.options | trial, rng=0)
        settings.device(options.get("device", "auto"))
        generator(rng)

    def forward(self, data: Any) -> Any:
        rng = self.rng
        worker = torch.utils.data.get_worker_info()
        if worker is not None and isinstance(rng, np.random.Generator | np.random.BitGenerator):
            # Every worker of every epoch starts from a copy of one generator, but has a seed of its own.
            rng = np.random.SeedSequence([seed_from(rng), worker.seed])
        with _worker_defaults():
            return sparsify(data, **self.options, rng=rng)

    def __repr__(self) -> str:
        """A data set compares this with that of the `pre_transform` that made its files."""
        rng = str(self.rng) if isinstance(self.rng, np.random.Generator) else repr(self.rng)  # without an address
        return f"Sparsify({', '.join(f'{name}={value!r}' for name, value in self.options.items())}, rng={rng})"


class AddOverlapScores(BaseTransform):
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
    >>> from torch_geometric.data import Data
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
        names = [metrics] if isinstance(metrics, str) else metrics
        self.metrics = [arguments.choice("metrics", name, FORMS) for name in names]
        if not self.metrics:
            raise UsageError(f"{option('metrics')} needs at least one of {', '.join(FORMS)}")
        self.attr_name = attr_name
        self.cat = cat
        self.device = arguments.choice("device", device, settings.DEVICES)

    def forward(self, data: Any) -> Any:
        with _worker_defaults():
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
    from torch_geometric.data import Data

    from gpucn.io.adapters.pyg import arcs_of

    n, ends = arcs_of(data)

    def work(edges: Edges) -> Array:
        u, v = (move(ends[end].astype("int32"), edges.device) for end in (0, 1))
        columns = scores_of_pairs(edges, metrics, u, v)
        return edges.xp.stack([columns[name].astype("float64") for name in metrics])

    index = from_array(ends[:, ends[0] != ends[1]], data.edge_index)  # `data` keeps its loops, so none is reported
    graph_input = GraphInput(Data(edge_index=index, num_nodes=n), device=device, directed=False)
    return from_array(graph_input.run(work, needs=footprints.EDGE_VALUES), data.edge_index).T


@contextmanager
def _worker_defaults() -> Iterator[None]:
    """A data loader's worker shares the cores with the others, and after a fork it cannot use CUDA."""
    if torch.utils.data.get_worker_info() is None:
        yield
        return
    threads = min(settings.threads(), torch.get_num_threads())
    with settings.options(device="cpu" if settings.device() == "auto" else None, threads=threads, progress=False):
        yield
