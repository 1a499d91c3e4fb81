"""The options that steer a reader."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, cast, get_args

from gpucn import arguments
from gpucn.choices import Merge
from gpucn.errors import InputError, UsageError, option


class NoSuchColumn(InputError):
    """`source`, `target` or `weight` names something that the input lacks."""


class Unstated(str):
    """A default value. It equals the same word from the caller, but `is` tells the two apart."""


DEFAULT_MERGE = cast(Merge, Unstated("max"))
SWITCHES = ("distances", "bipartite", "attributes")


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
    device: str = "cpu"  # where a file may be parsed
    job_device: str | None = None  # the `device` of the job that reads, if there is one
    distances: bool = False
    bipartite: bool = False
    attributes: bool = False
    as_values: bool = (
        False  # for `lookup`: the column holds a result, so zeros and infinities are values like any other
    )

    def __post_init__(self) -> None:
        arguments.choice("merge", self.merge, get_args(Merge))
        if self.header not in ("auto", True, False):
            raise UsageError(f'{option("header", self.header)} must be True, False or "auto"')
        for name in ("source", "target", "weight"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Hashable):
                raise UsageError(f"{option(name)} takes the name or the position of a column")
        for name in SWITCHES:
            if getattr(self, name) not in (True, False):
                raise UsageError(f"{option(name)} must be True or False")

    @property
    def numbering(self) -> str:
        """The `device` that numbers integer ids, for the readers that can leave records there."""
        return self.job_device or self.device

    @property
    def names_ends(self) -> bool:
        """Whether the caller has chosen a column of ids, and so has said that this is a table of edges."""
        return self.source is not None or self.target is not None

    def refuse_columns(self, what: str, *, attributes: bool = False) -> None:
        """Raise if a column was named for `what`, which has none. With `attributes` a weight may be named."""
        named = [name for name in ("source", "target") if getattr(self, name) is not None]
        if not attributes and self.weight not in ("auto", None):
            named.append("weight")
        if named:
            raise NoSuchColumn(f"{option(named[0])} names a column of a table, but this is {what}")
