"""Keeping Python's cycle collector from searching, over and over, objects that are all in use."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 500_000  # between two searches; Python's own figure is 700 or 2,000


@contextmanager
def rarely_collecting() -> Iterator[None]:
    """A large fleet would spend half its time there. It is not stopped, as a policy may leave cycles."""
    young, *older = gc.get_threshold()
    if not 0 < young < _NEW_OBJECTS:  # the user has seen to it, or another thread has
        yield
        return
    gc.set_threshold(_NEW_OBJECTS, *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)
