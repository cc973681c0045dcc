"""Talking to HiGHS."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np

from wearsim.scenarios.arrays import Floats, Ints

Model = Any  # highspy.Highs


def new_model(**options: float | str) -> Model:
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    for name, value in options.items():
        model.setOptionValue(name, value)
    return model


def add_columns(
    model: Model, costs: Floats, upper: Floats, entries: Floats, ones: Ints | None = None
) -> None:
    """Columns with `entries` [column, row] in the first rows, and a 1 in row `ones`, unless that is -1."""
    rows = np.broadcast_to(np.arange(entries.shape[1]), entries.shape)
    if ones is not None:
        rows, entries = np.column_stack([rows, ones]), np.column_stack([entries, ones >= 0])
    present = entries != 0
    starts = np.cumsum(present.sum(axis=1)) - present.sum(axis=1)
    matrix = starts.astype(np.int32), rows[present].astype(np.int32), entries[present]
    model.addCols(len(costs), costs, np.zeros(len(costs)), upper, int(present.sum()), *matrix)


@contextmanager
def interruptible(model: Model) -> Iterator[None]:
    """Let Ctrl-C stop the model's search cleanly. It is raised after the block, which can save the result."""
    pressed: list[int] = []
    model.cbMipInterrupt.clear()
    model.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(pressed)))
    on_main_thread = threading.current_thread() is threading.main_thread()
    ours = on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
