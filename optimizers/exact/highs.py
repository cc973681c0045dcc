"""Talking to HiGHS."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np

from wearsim.support.arrays import Floats, Ints
from wearsim.support.interrupts import deferred_interrupt

Model = Any  # highspy.Highs
_SECONDS_A_RUN, _SECONDS_A_PIVOT, _SECONDS_AN_ENTRY = 1e-3, 1e-4, 4e-9


def check(status: Any, what: str) -> None:
    """HiGHS answers a bad request by a status and goes on without it, to solve some other problem."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS {highspy.Highs().version()} refused the {what}")


def new_model(**options: float | str) -> Model:
    model = highspy.Highs()
    set_options(model, output_flag=False, **options)
    return model


def set_options(model: Model, **options: float | str) -> None:
    for name, value in options.items():
        check(model.setOptionValue(name, value), f"option {name} = {value}")


def add_rows(model: Model, lower: Floats, upper: Floats) -> None:
    check(model.addRows(len(upper), lower, upper, 0, [], [], []), "rows")


def effort_of(model: Model, reached: float = 1.0) -> float:
    """Of its last run, if a pivot has `reached` that share of the entries."""
    each = _SECONDS_A_PIVOT + _SECONDS_AN_ENTRY * reached * model.getNumNz()
    return float(_SECONDS_A_RUN + max(model.getInfo().simplex_iteration_count, 0) * each)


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
    status = model.addCols(len(costs), costs, np.zeros(len(costs)), upper, int(present.sum()), *matrix)
    check(status, "columns")


@contextmanager
def interruptible(model: Model) -> Iterator[None]:
    """Let Ctrl-C stop the model's search cleanly. It is raised after the block, which can save the result."""
    with deferred_interrupt() as pressed:
        model.cbMipInterrupt.clear()
        model.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(pressed)))
        yield
