"""The options that steer a reader."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, cast, get_args

from gpucn import arguments
from gpucn.choices import Merge
from gpucn.errors import InputError, UsageError, listed, option
from gpucn.io.plans.plan import Basis, Precedent, are_positions


class NoSuchColumn(InputError):
    """`source`, `target` or `weight` names something that the input lacks."""


class Unstated(str):
    """A default value. It equals the same word from the caller, but `is` tells the two apart."""


class _UnstatedFalse(int):
    """The same for False."""

    def __repr__(self) -> str:
        return "False"


DEFAULT_MERGE = cast(Merge, Unstated("max"))
DEFAULT_BIPARTITE = cast(bool, _UnstatedFalse())
SWITCHES = ("distances", "bipartite", "attributes", "signed")


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read` and `Graph`."""

    source: Hashable = None
    target: Hashable = None
    weight: Hashable = "auto"
    merge: str = DEFAULT_MERGE
    nodes: Any = None
    format: str | None = None
    sep: str | None = None
    header: bool | str = "auto"
    decimal: str | None = None
    device: str = "cpu"  # where a file may be parsed
    job_device: str | None = None  # the `device` of the job that reads, if there is one
    distances: bool = False
    bipartite: bool = DEFAULT_BIPARTITE
    attributes: bool = False
    directed: bool | None = None
    signed: bool = False
    as_values: bool = False  # for `lookup`: the column holds a result, so zeros and infinities are values too
    takes_arcs: bool = False  # whether the job has a meaning for a directed graph
    needs_arcs: bool = False  # for the link scores' `direction`, which implies `directed`
    uses_weights: bool = True  # a job that ignores them needs no warning about which they are
    like: Precedent | None = None  # for a second graph

    def __post_init__(self) -> None:
        arguments.choice("merge", self.merge, get_args(Merge))
        if self.header not in ("auto", True, False):
            raise UsageError(f'{option("header", self.header)} must be True, False or "auto"')
        if self.decimal not in (None, ".", ","):
            raise UsageError(f"{option('decimal', self.decimal)} must be a point or a comma")
        for name in ("source", "target", "weight"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Hashable):
                raise UsageError(f"{option(name)} takes the name or the position of a column")
        for name in SWITCHES:
            if getattr(self, name) not in (True, False):
                raise UsageError(f"{option(name)} must be True or False")
        if self.directed not in (None, True, False):
            raise UsageError(f"{option('directed')} must be True, False or None")
        if self.signed and self.distances:
            raise UsageError(
                f"{option('signed', True)} does not go with {option('distances', True)}: no length is negative"
            )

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
    def leaves_sides_open(self) -> bool:
        """Whether the caller has not said if the graph is two-mode."""
        return isinstance(self.bipartite, _UnstatedFalse)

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
