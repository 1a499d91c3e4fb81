"""Progress bars on standard error, for work that turns out to be slow.

A job is one call of a public function, and a task is a step that counts its work. A job's bar shows the running task,
or else pulses under the job's name. A thread of its own starts it, so it appears even within one long kernel.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

from gpucn.base import settings
from gpucn.base.errors import as_label

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
Step = tuple[str, float | None]  # a title and a total. Without a total the bar pulses

QUIET_SECONDS = 0.5  # work that ends sooner draws nothing, and never imports Rich
TICK_SECONDS = 0.1


class _Bar:
    """It draws nothing until it is `QUIET_SECONDS` old."""

    def __init__(self, title: str) -> None:
        self.idle: Step = (title, None)
        self._step: Step = self.idle
        self._done = 0.0
        self._started = time.monotonic()
        self._lock = threading.RLock()
        self._is_closed = False
        self._rich: Any = None
        self._drawn: Step | None = None

    def show(self, step: Step, done: float = 0) -> None:
        self._step, self._done = step, done
        self.draw()

    def draw(self) -> None:
        if time.monotonic() - self._started < QUIET_SECONDS:
            return
        with self._lock:
            if self._is_closed:
                return
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            if self._rich is None:
                self._rich = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                self._rich.start()
            if (step := self._step) != self._drawn:
                for old in self._rich.task_ids:
                    self._rich.remove_task(old)
                self._rich.add_task(escape(as_label(step[0])), total=step[1], completed=int(self._done))
                self._drawn = step
            self._rich.update(self._rich.task_ids[0], completed=self._done)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            if self._rich is not None:
                self._rich.stop()


class _Watcher:
    """The thread that draws the bars of the running jobs. It sleeps while there are none."""

    def __init__(self) -> None:
        self.bars: set[_Bar] = set()
        self._has_work = threading.Event()
        self._is_started = False

    def add(self, bar: _Bar) -> None:
        self.bars.add(bar)
        self._has_work.set()
        if not self._is_started:
            self._is_started = True
            with suppress(RuntimeError):  # no thread can start, as when Python shuts down
                threading.Thread(target=self._watch, name="gpucn-progress", daemon=True).start()

    def _watch(self) -> None:
        while self._has_work.wait():
            self._has_work.clear()
            while self.bars:
                time.sleep(TICK_SECONDS)
                for bar in self.bars.copy():
                    bar.draw()


_watcher = _Watcher()
_bar_of_job: ContextVar[_Bar | None] = ContextVar("bar_of_job", default=None)
_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)

if hasattr(os, "register_at_fork"):  # a forked child has no threads
    os.register_at_fork(after_in_child=lambda: _Watcher.__init__(_watcher))


def job(function: F) -> F:
    """Decorate a public function. Only the outermost job has a bar."""

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        if _bar_of_job.get() is not None or not settings.progress():
            return function(*args, **kwargs)
        bar = _Bar(function.__qualname__.removesuffix(".__init__"))
        with ExitStack() as stack:
            stack.callback(bar.close)
            stack.callback(_watcher.bars.discard, bar)
            stack.callback(_bar_of_job.reset, _bar_of_job.set(bar))
            _watcher.add(bar)
            return function(*args, **kwargs)

    return cast(F, call)


@contextmanager
def task(title: str | None, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the work done so far. Only the outermost titled task shows."""
    if title is None or _inside_task.get() or not settings.progress():
        yield lambda done: None
        return
    with ExitStack() as stack:
        if (bar := _bar_of_job.get()) is None:  # as between the blocks of an iterator
            bar = _Bar(title)
            stack.callback(bar.close)
        else:
            stack.callback(bar.show, bar.idle)
        stack.callback(_inside_task.reset, _inside_task.set(True))
        bar.show((title, total))
        yield lambda done: bar.show((title, total), done)


def track(title: str, items: Sequence[T]) -> Iterator[T]:
    """Iterate over `items` as one task."""
    with task(title, len(items)) as report:
        for done, item in enumerate(items):
            report(done)
            yield item
