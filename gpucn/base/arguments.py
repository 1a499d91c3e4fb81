"""Checks of the arguments that public functions share."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any, TypeVar

from gpucn.base.errors import UsageError, option

S = TypeVar("S", bound=str)


def choice(name: str, value: S, allowed: Collection[str]) -> S:
    """`value`, which must be one of the `allowed` names."""
    if not isinstance(value, str) or value not in allowed:
        raise UsageError(f"{option(name, value)} is not known; choose from {', '.join(allowed)}")
    return value


def number(name: str, value: Any) -> float:
    """`value`, which must be a finite real number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < math.inf:
        raise UsageError(f"{option(name, value)} must be a finite number")
    return float(value)


def positive(name: str, value: Any) -> float:
    """`value`, which must be a number above zero."""
    if number(name, value) <= 0:
        raise UsageError(f"{option(name, value)} must be above 0")
    return float(value)


def fraction(name: str, value: Any) -> float:
    """`value`, which must lie strictly between 0 and 1."""
    if not 0 < number(name, value) < 1:
        raise UsageError(f"{option(name, value)} must lie between 0 and 1")
    return float(value)


def share(name: str, value: Any) -> float:
    """`value`, which must lie in (0, 1]."""
    if not 0 < number(name, value) <= 1:
        raise UsageError(f"{option(name, value)} must be a share in (0, 1]")
    return float(value)


def whole(name: str, value: Any, least: int = 0) -> int:
    """`value` as an integer. A float without a fraction, such as 1e6, is one too."""
    if not number(name, value).is_integer() or value < least:
        raise UsageError(f"{option(name, value)} must be a whole number, at least {least}")
    return int(value)


def exactly_one(**given: object) -> str:
    """The name of the one argument that is not None."""
    names = [name for name, value in given.items() if value is not None]
    if len(names) != 1:
        found = f", not {' and '.join(map(option, names))} together" if names else ""
        raise UsageError(f"give the size by exactly one of {', '.join(map(option, given))}{found}")
    return names[0]
