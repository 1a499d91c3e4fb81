"""The threads that help the calling one.

A job hands out work hundreds of times, each for well under a millisecond. The futures of `concurrent.futures` take
about as long as that, so a request here is only a queue entry and a lock.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import Context, copy_context
from functools import cached_property
from queue import SimpleQueue
from typing import Any

_requests: SimpleQueue[tuple[Any, Context, Callable[[], None]]] = SimpleQueue()
_threads: list[threading.Thread] = []


@contextmanager
def running(work: Callable[[], None], count: int) -> Iterator[None]:
    """Offer `work`, which must not raise, to `count` threads. On leaving, wait for those that have taken it."""
    with suppress(RuntimeError):  # no thread can start, as when Python shuts down, so the caller works alone
        while len(_threads) < count:
            thread = threading.Thread(target=_serve, name="gpucn", daemon=True)
            thread.start()
            _threads.append(thread)
    tickets = [threading.Lock() for _ in _threads[:count]]
    for ticket in tickets:
        _requests.put((ticket, copy_context(), work))
    try:
        yield
    finally:
        for ticket in tickets:
            ticket.acquire()  # withdraws the offer, or waits for the thread that holds it


def _serve() -> None:
    while True:
        ticket, context, work = _requests.get()
        if is_taken := ticket.acquire(blocking=False):
            context.run(work)
        del context, work  # an idle thread must not keep the arrays of its last job
        if is_taken:
            ticket.release()


def _forget_threads() -> None:
    """A forked child inherits the queue and the locks, but not the threads that serve or hold them."""
    global _requests
    _requests = SimpleQueue()
    _threads.clear()
    if sys.version_info >= (3, 12):
        return
    # Python 3.11 locks a cached property for all instances at once, for as long as one is being computed.
    modules = [module for name, module in sys.modules.copy().items() if name.startswith("gpucn.") and module]
    for owner in (value for module in modules for value in vars(module).values() if isinstance(value, type)):
        for member in vars(owner).values():
            if isinstance(member, cached_property):
                vars(member)["lock"] = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)
