"""The options that steer a reader."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, get_args

from gpucn.base import arguments
from gpucn.base.choices import Merge
from gpucn.base.errors import InputError, UsageError, listed, option
from gpucn.model import kinds
from gpucn.model.plan import Basis, Precedent, are_positions


class NoSuchColumn(InputError):
    """`source`, `target` or `weight` names something that the input lacks."""


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read` and `Graph`."""

    source: Hashable = None
    target: Hashable = None
    weight: Hashable = "auto"
    merge: str | None = None
    nodes: Any = None
    format: str | None = None
    sep: str | None = None
    header: bool | str = "auto"
    decimal: str | None = None
    device: str = "cpu"  # where a file may be parsed
    job_device: str | None = None  # the `device` of the job that reads, if there is one
    distances: bool | None = None
    bipartite: bool | None = None
    attributes: bool = False
    directed: bool | None = None
    signed: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_incomplete: bool = False
    as_values: bool = False  # for `lookup`: the column holds a result, so zeros and infinities are values too
    takes_arcs: bool = True  # whether the job has a meaning for a directed graph
    needs_arcs: bool = False  # for the link scores' `direction`, which implies `directed`
    uses_weights: bool = True  # a job that ignores them need not know which they are
    uses_loops: bool = False  # so their loss need not be said
    like: Precedent | None = None  # for a second graph

    def __post_init__(self) -> None:
        if self.merge is not None:
            arguments.choice("merge", self.merge, get_args(Merge))
        if self.header not in ("auto", True, False):
            raise UsageError(f'{option("header", self.header)} must be True, False or "auto"')
        if self.decimal not in (None, ".", ","):
            raise UsageError(f"{option('decimal', self.decimal)} must be a point or a comma")
        for name in ("source", "target", "weight"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Hashable):
                raise UsageError(f"{option(name)} takes the name or the position of a column")
        for name in ("attributes", "skip_incomplete"):
            if getattr(self, name) not in (True, False):
                raise UsageError(f"{option(name)} must be True or False")
        for name in kinds.SWITCHES:
            if getattr(self, name) not in (None, True, False):
                raise UsageError(f"{option(name)} must be True, False or None")
        if self.distances and self.merge == "count":
            raise UsageError(
                f"{option('merge', 'count')} does not go with {option('distances', True)}: a count is no length"
            )
        if self.signed and self.distances:
            raise UsageError(
                f"{option('signed', True)} does not go with {option('distances', True)}: no length is negative"
            )

    def settled(self, kind: kinds.Kind) -> "ReadOptions":
        """With the `kind` of the source for what the caller has left open."""
        unfit = {
            "directed": self.needs_arcs or (kind.get("directed") and not self.takes_arcs),
            "distances": self.signed or self.weight is None or self.merge == "count",
            "signed": self.distances or self.weight is None,
            "bipartite": self.needs_arcs,
        }
        found = {name: kind[name] for name in unfit if name in kind and getattr(self, name) is None and not unfit[name]}
        return replace(self, **found) if found else self

    @property
    def wants_arcs(self) -> bool:
        return bool(self.directed) or self.needs_arcs

    def lacks_arcs(self, cause: str) -> InputError:
        asked = option("direction") if self.needs_arcs else option("directed", True)
        return InputError(f"{asked} needs arcs, but {cause}")

    @property
    def numbering(self) -> str:
        """The `device` that numbers integer ids, for the readers that can leave records there."""
        return self.job_device or self.device

    def cleaning(self, home: str) -> str:
        """The `device` that cleans input which lives on `home`: the job's, or else where the graph is to live."""
        return self.job_device or ("gpu" if self.device == "gpu" else home)

    @property
    def names_ends(self) -> bool:
        """Whether the caller has chosen a column of ids, and so has said that this is a table of edges."""
        return self.source is not None or self.target is not None

    @property
    def says_it_is_a_table(self) -> bool:
        return self.names_ends or self.header != "auto"

    @property
    def wanted_names(self) -> set[str]:
        """In lower case, those of the columns that the caller or the first graph has named."""
        named = [self.source, self.target, self.weight, *(self.like.roles.values() if self.like else ())]
        return {str(name).lower() for name in named} - {"none", "auto"}

    def column(self, role: str, names: Sequence[Hashable]) -> int | None:
        """The column that an option names, in any letter case, or else by its position from 0."""
        wanted = getattr(self, role)
        if wanted is None or (role, wanted) == ("weight", "auto"):
            return None
        if wanted in names:
            return names.index(wanted)
        folded = [str(name).strip().lower() for name in names]
        if str(wanted).lower() in folded:
            return folded.index(str(wanted).lower())
        if isinstance(wanted, Integral | str) and str(wanted).isdecimal() and int(wanted) < len(names):
            return int(wanted)
        if names and are_positions(names):
            known = f"there is no header, so give a position from 0 to {len(names) - 1}"
        else:
            known = f"there are {listed(map(repr, names), 40) or 'none'}"
        raise NoSuchColumn(f"{option(role, wanted)} names no column: {known}")

    def following(self, names: Collection[Hashable]) -> "ReadOptions":
        """With the columns of the first graph, as far as they are among these `names`."""
        if self.like is None:
            return self
        first, roles = self.like
        is_alike = tuple(names) == first.names
        if first.headerless and first.names:  # positions hold only if they were given, and for a table as wide
            bases = {"source": first.ends.basis, "target": first.ends.basis, "weight": first.weight.basis}
            roles = {role: name for role, name in roles.items() if is_alike and bases[role] is Basis.GIVEN}
        found: dict[str, Any] = {role: name for role, name in roles.items() if name in names}
        if not {"source", "target"} <= found.keys() and {"source", "target"} <= roles.keys():
            found = {role: name for role, name in found.items() if role == "weight"}
        if self.weight != "auto":
            found.pop("weight", None)
        elif is_alike and first.weight.value is None and "weight" not in names and not first.headerless:
            found["weight"] = None
        return replace(self, **found)

    def refuse_columns(self, what: str, *, attributes: bool = False) -> None:
        """Raise if a column was named for `what`, which has none. With `attributes` a weight may be named."""
        named = [name for name in ("source", "target") if getattr(self, name) is not None]
        if not attributes and self.weight not in ("auto", None):
            named.append("weight")
        if named:
            raise NoSuchColumn(f"{option(named[0])} names a column of a table, but this is {what}")
