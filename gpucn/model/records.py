"""Edges as a reader found them, before cleaning."""

from dataclasses import dataclass, field, replace

from gpucn.core import Array, array_module, device_of, move
from gpucn.core.weights import are_ones
from gpucn.model.attributes import Attributes
from gpucn.model.copies import PLAIN, Copies
from gpucn.model.kinds import Kind
from gpucn.model.plan import OPEN, Basis, Decision, Plan

MAX_NESTING = 100


@dataclass(frozen=True)
class Records:
    """Rows in any order and direction, loops and repeats included. The weights are finite."""

    nodes: Array  # the ids in node order, on the host
    u: Array  # int32 positions in `nodes`
    v: Array
    w: Array | None
    copies: Copies = PLAIN
    attributes: Attributes | None = None  # with a value for each row, if they were asked for
    left_out: str = ""  # otherwise, a description of those that the input has
    is_matrix: bool = False  # the rows are the entries of one
    was_uploaded: bool = False  # the input is on the host, and its ids were numbered on the GPU
    plan: Plan = field(default_factory=Plan)

    def __len__(self) -> int:
        return len(self.u)

    @property
    def n(self) -> int:
        return len(self.nodes)

    @property
    def weighted(self) -> bool:
        return self.w is not None

    @property
    def device(self) -> str:
        return device_of(self.u)

    @property
    def home(self) -> str:
        """The device that the input lives on."""
        return "cpu" if self.was_uploaded else self.device

    @property
    def is_declared(self) -> bool:
        """Whether the source says that its rows are arcs."""
        return bool(self.plan.directed.value)

    def to(self, device: str) -> "Records":
        w = weights_on(device, self.w)
        return replace(self, u=move(self.u, device), v=move(self.v, device), w=w)

    def stating(self, *, directed: bool | None) -> "Records":
        """With what the source says of its direction. None is for one that does not say."""
        decision = OPEN if directed is None else Decision(directed, Basis.STATED)
        return replace(self, plan=replace(self.plan, directed=decision))

    def of_kind(self, kind: Kind) -> "Records":
        """With the kind that the source states."""
        return replace(self, plan=replace(self.plan, kind={**self.plan.kind, **kind}))

    def with_mirrors(self, rows: Array) -> "Records":
        """With the reverse of each of these rows at the end. Among arcs, an undirected edge is one each way."""
        xp, rows = array_module(self.u), move(rows, self.device)
        u, v = xp.concatenate([self.u, self.v.take(rows)]), xp.concatenate([self.v, self.u.take(rows)])
        origin = xp.concatenate([xp.arange(len(self)), rows])
        attributes = self.attributes and self.attributes.of_edges(origin)
        return replace(self, u=u, v=v, w=None if self.w is None else self.w.take(origin), attributes=attributes)

    def reordered(self, nodes: Array, places: Array) -> "Records":
        """The same rows over other `nodes`. `places` says where each old node went, with -1 for one without rows."""
        attributes = self.attributes and self.attributes.with_nodes_at(places, len(nodes))
        places = move(places.astype("int32"), self.device)
        return replace(self, nodes=nodes, u=places.take(self.u), v=places.take(self.v), attributes=attributes)


def weights_on(device: str, w: Array | None) -> Array | None:
    """The weights on that device. Ones, as an unweighted matrix has, are not sent."""
    if w is None or ((device_of(w), device) == ("cpu", "gpu") and are_ones(w)):
        return None
    return move(w, device)
