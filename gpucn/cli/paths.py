"""No output of a command replaces one of its inputs, or lands in a folder that it reads."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gpucn.base.errors import InputError

# The parameters that name files, in any command.
INPUTS = (
    *("path", "original", "small", "sparse", "pairs", "positives", "negatives"),
    *("terminals", "from_groups", "mass", "within"),
)
OUTPUTS = ("output", "groups", "plot")


def check_inputs_stay(values: Mapping[str, Any]) -> None:
    """`values` are a command's arguments. Links count as what they point to."""
    sources = [Path("/dev/stdin" if name == "-" else name).expanduser() for name in _names(values, INPUTS)]
    for name in (name for name in _names(values, OUTPUTS) if name != "-"):
        target = Path(name).expanduser().resolve()
        for source in sources:
            if _replaces(target, source):
                raise InputError(f"cannot write {name}: that would replace the input; give the output another name")
            if source.is_dir() and any(_is_same(source, folder) for folder in target.parents):
                raise InputError(
                    f"cannot write {name}: it would become a part of the input {source}; write it elsewhere"
                )


def _names(values: Mapping[str, Any], parameters: tuple[str, ...]) -> Iterator[str]:
    for value in filter(None, map(values.get, parameters)):
        yield from [value] if isinstance(value, str) else value


def _replaces(target: Path, source: Path) -> bool:
    """A cluster's output is a folder, which replaces the files in it."""
    if not (os.path.isfile(target) or os.path.isdir(target)):
        return False
    files = [source, *source.rglob("*")] if source.is_dir() else [source]
    return any(_is_same(target, own) for file in files if os.path.exists(file) for own in (file, file.resolve().parent))


def _is_same(one: Path, other: Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)
