"""The lines of a command's summary, on standard error."""

import logging
from typing import TYPE_CHECKING

from gpucn.base.errors import log

if TYPE_CHECKING:
    from gpucn.model.cleaning.changes import Changes
    from gpucn.model.copies import Copies
    from gpucn.model.plan import Plan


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


def say_reading(plan: "Plan", changes: "Changes", copies: "Copies", edges: int) -> None:
    from gpucn.io.plans.description import columns_taken, rows_to_edges

    say(f"columns         {columns_taken(plan)}")
    say(f"reading         {rows_to_edges(changes, copies, edges)}")
