"""The lines of a command's summary, on standard error."""

import logging

from gpucn.errors import log


def say(text: str, *, always: bool = False) -> None:
    """A line that --quiet hides, unless it was asked for."""
    log.log(logging.WARNING if always else logging.INFO, "%s", text, extra={"plain": True})


def say_sizes(before: str, after: str) -> None:
    say(f"input           {before}")
    say(f"output          {after}")


def say_columns(taken: str) -> None:
    say(f"columns         {taken}")
