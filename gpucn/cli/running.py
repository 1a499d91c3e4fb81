"""What surrounds every command: shared flags, messages on standard error, and exit statuses."""

import dataclasses
import functools
import inspect
import logging
import os
import secrets
import shlex
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer
from typer.core import TyperCommand

import gpucn
from gpucn.base.errors import UsageError, for_terminal, log, spelling
from gpucn.cli.flags import RunFlags, as_flag
from gpucn.cli.interrupts import ENDINGS, Terminated
from gpucn.cli.paths import check_inputs_stay
from gpucn.cli.summary import say

BAD_INPUT = 1
BAD_USAGE = 2
PIPE_CLOSED = 141


class Command(TyperCommand):
    """Says what to do with a second file, which people give as the output."""

    allow_extra_args = True

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        extra = super().parse_args(ctx, args)
        if extra and not ctx.resilient_parsing:
            may_be_output = len(extra) == 1 and ctx.params.get("output") == "-"
            advice = f"; to write the result there, give -o {shlex.quote(extra[0])}" if may_be_output else ""
            ctx.fail(for_terminal(f"unexpected extra argument {shlex.join(extra)}{advice}"))
        return extra


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Make a Typer command of a function whose first parameter is a dataclass of shared flags."""
    first, *own = inspect.signature(function).parameters.values()
    shared = sorted(dataclasses.fields(first.annotation), key=lambda field: hasattr(RunFlags, field.name))

    @functools.wraps(function)
    def run(**values: Any) -> None:
        flags = first.annotation(**{field.name: values.pop(field.name) for field in shared})
        with (
            _reporting(flags.quiet),
            gpucn.options(device=_device(flags), threads=flags.threads, progress=_bars(flags)),
        ):
            check_inputs_stay(values)
            function(flags, **values)

    parameters = own + [
        inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type)
        for field in shared
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def check_plot(path: str | None) -> None:
    """Raise now what saving the picture would raise after the work is done."""
    if path is not None:
        from gpucn.plot import saving

        saving.picture_format(path)


@contextmanager
def outputs() -> Iterator[None]:
    """The files that are written within this block appear together, or not at all."""
    from gpucn.io import streams

    with streams.together():
        yield


def save_plot(figure: Any, path: str) -> None:
    from gpucn.plot import saving

    saving.save(figure, path)


def seed_or_new(seed: int | None) -> int:
    """The seed for a random step: the one given, or a new one. It is printed, so that the run can be repeated."""
    seed = secrets.randbelow(2**32) if seed is None else seed
    say(f"seed            {seed}")
    return seed


def _device(flags: RunFlags) -> Any:
    return None if flags.device == "auto" else flags.device


def _bars(flags: RunFlags) -> bool | None:
    return False if flags.quiet else None


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "note" if record.levelno < logging.WARNING else record.levelname.lower()
        # Looked up each time, since a progress bar swaps the stream to print above itself.
        text = for_terminal(record.getMessage())
        print(text if hasattr(record, "plain") else f"{kind}: {text}", file=sys.stderr)


@contextmanager
def _reporting(quiet: bool) -> Iterator[None]:
    """Show the log and warnings as plain lines, and turn errors into a message and an exit status."""
    handler = _Messages()
    level = log.level
    token = spelling.set(as_flag)
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        with warnings.catch_warnings():
            for category in (gpucn.InputWarning, gpucn.ConvergenceWarning, gpucn.DeviceWarning):
                warnings.simplefilter("always", category)
            warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
            yield
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python fails to flush at exit
        raise typer.Exit(PIPE_CLOSED) from None
    except KeyboardInterrupt as stop:
        number = signal.SIGTERM if isinstance(stop, Terminated) else signal.SIGINT
        log.error("%s", ENDINGS[number])
        raise typer.Exit(128 + number) from None
    except typer.Exit:
        raise
    except Exception as error:
        if os.environ.get("GPUCN_TRACEBACK"):
            raise
        log.error("%s", _describe(error))
        raise typer.Exit(BAD_USAGE if isinstance(error, UsageError) else BAD_INPUT) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        spelling.reset(token)


def _describe(error: Exception) -> str:
    if isinstance(error, gpucn.InputError | gpucn.DeviceError | ImportError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory ({error})" if str(error) else "out of memory"
    return f"{type(error).__name__}: {error}. This is a bug in gpucn; set GPUCN_TRACEBACK=1 for the details"
