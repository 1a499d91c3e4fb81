"""Errors, warnings and the log, and how their messages name an option."""

import logging
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

log = logging.getLogger("gpucn")


class InputError(ValueError):
    """The graph, the file or an argument cannot be used. The message names the cause."""


class UsageError(InputError):
    """An argument is wrong whatever the graph. The command line exits with status 2 on it."""


class DeviceError(RuntimeError):
    """The GPU was asked for and cannot be used."""


class WrongResult(RuntimeError):
    """A library's result failed our check of it. If the GPU gave it, the CPU takes over where that is allowed."""


def check_count(found: int, wanted: int, what: str) -> None:
    """Raise unless a result has the exact size that was promised. A faulty sort or selection shows here."""
    if found != wanted:
        raise WrongResult(f"{found:,} {what} were kept in place of {wanted:,}")


class DeviceWarning(RuntimeWarning):
    """The GPU could not do the work, so the CPU did."""


class InputWarning(UserWarning):
    """A guess about the input could be wrong, or an output cannot hold all of the graph."""


class ConvergenceWarning(RuntimeWarning):
    """An iterative method stopped short of its tolerance, so its result may be inaccurate."""


def as_keyword(name: str, value: object) -> str:
    """Spell an option as a Python keyword; `...` stands for any value. A name such as "sparsify()" is a function."""
    if name.endswith(")"):
        return f"gpucn.{name.removesuffix('()')}"
    if value is ...:
        return f"{name}="
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


# The command line swaps this, so that the same messages name its flags.
spelling: ContextVar[Callable[[str, object], str]] = ContextVar("spelling", default=as_keyword)
_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)
_said: ContextVar[Any] = ContextVar("said", default=None)


def option(name: str, value: object = ...) -> str:
    """An option, with or without a value, as the current caller would type it."""
    return spelling.get()(name, value)


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Warn at the first line of the call stack that lies outside this package."""
    if not _is_news(message):
        return
    if (held := _held.get()) is not None:
        held.append(message)
        return
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Collect the messages of this thread's warnings instead, as a worker does for its client."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def saying_once(said: Any = None) -> Iterator[None]:
    """Give each kind of warning or note once, as over the many graphs of a data set. Their numbers may differ.

    `said` is an array of booleans that outlives this block, with a cell for the hash of each kind. Without it, that of
    an outer block holds, or else a new record.
    """
    token = _said.set(next(record for record in (said, _said.get(), bytearray(1 << 16)) if record is not None))
    try:
        yield
    finally:
        _said.reset(token)


def _is_news(message: str) -> bool:
    if (said := _said.get()) is None:
        return True
    kind = re.sub(r"\d[\d,.]*|s\b", "", message)  # without its numbers and plurals
    cell = zlib.crc32(kind.encode(errors="replace")) % len(said)
    is_news, said[cell] = not said[cell], True
    return is_news


log.addFilter(lambda record: _is_news(str(record.msg)))


def plural(count: int, noun: str) -> str:
    """`count` with its noun: "1 edge", "2,000 edges"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names with commas between them. A long list ends with the number that it leaves out."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def for_terminal(text: str) -> str:
    """`text` with its control characters spelt out, since a terminal would obey them. Tabs and line feeds stay."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda control: f"\\x{ord(control[0]):02x}", text)


def as_label(name: object) -> str:
    """A user's name for one line of a table, a picture or a progress bar."""
    return for_terminal(str(name)).replace("\n", "\\n").replace("\t", "\\t")
