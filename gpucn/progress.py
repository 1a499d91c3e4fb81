"""Progress bars on standard error, for steps that turn out to be slow."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

from gpucn import settings
from gpucn.errors import as_label

T = TypeVar("T")

QUIET_SECONDS = 0.5  # a step that ends sooner draws nothing, and never imports Rich

_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


@contextmanager
def task(title: str | None, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the work done so far. Only the outermost titled task draws."""
    if title is None or _inside_task.get() or not settings.progress():
        yield lambda done: None
        return
    started = time.monotonic()
    show: Callable[[float], None] | None = None

    def report(done: float) -> None:
        nonlocal show
        if show is None and time.monotonic() - started >= QUIET_SECONDS:
            show = stack.enter_context(_bar(title, total, done))
        if show is not None:
            show(done)

    with ExitStack() as stack:
        stack.callback(_inside_task.reset, _inside_task.set(True))
        yield report


def track(title: str, items: Sequence[T]) -> Iterator[T]:
    """Iterate over `items` as one task."""
    with task(title, len(items)) as report:
        for done, item in enumerate(items):
            report(done)
            yield item


@contextmanager
def _bar(title: str, total: float, done: float) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bars = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar = bars.add_task(escape(as_label(title)), total=total, completed=int(done))
    with bars:
        yield lambda done: bars.update(bar, completed=done)
