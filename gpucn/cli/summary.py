"""The lines of a command's summary, on standard error."""

import logging

from gpucn.errors import log


def say(text: str, *, always: bool = False) -> None:
    """A line that --quiet hides, unless it was asked for."""
    log.log(logging.WARNING if always else logging.INFO, "%s", text, extra={"plain": True})


def say_sizes(before: str, after: str) -> None:
    say(f"input           {before}")
    say(f"output          {after}")


def say_times(job: str, times: list[float]) -> None:
    """From the clock at the start, and after reading, the job and writing."""
    started, read, done, written = times
    steps = f"read {read - started:.2f}, {job} {done - read:.2f}, write {written - done:.2f}"
    say(f"time            {written - started:.2f} s ({steps})")


def say_columns(taken: str) -> None:
    say(f"columns         {taken}")
