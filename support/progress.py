"""Progress of long work. Any layer reports it; only the command line listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Protocol

Advance = Callable[[float], None]


class Listener(Protocol):
    def task(self, title: str, total: float | None) -> AbstractContextManager[Advance]: ...

    def announce(self, text: str) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send progress to `listener`; None keeps inner work quiet."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def task(title: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """A stretch of work. Call what it yields with each amount done."""
    listener = _listener.get()
    return listener.task(title, total) if listener else nullcontext(lambda _: None)


def announce(text: str) -> None:
    """Tell the user of a wait that has no measure, such as a first compilation."""
    if listener := _listener.get():
        listener.announce(text)
