"""The samples and the event log, as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearsim.report.blocks import Field, Table
from wearsim.scenarios.study import Study
from wearsim.sim.events import NO_ASSET, Event
from wearsim.sim.samples import Samples

_ROWS_AT_ONCE = 50_000
_AS_THEY_ARE = ("detail", "state", "cost", "downtime_hours", "crew_hours", "customers", "kw")


def sample_columns(samples: Samples) -> dict[str, NDArray[Any]]:
    numbers = {"replication": np.arange(samples.replications)}
    return numbers | samples.totals | {"objective": samples.objective} | samples.operations


def samples_csv(samples: Samples) -> bytes:
    """Only numbers, and perhaps millions of rows, so it does without `table_csv`."""
    columns = sample_columns(samples)
    line, parts = ",".join(["%.12g"] * len(columns)) + "\n", [",".join(columns).encode() + b"\n"]
    for start in range(0, samples.replications, _ROWS_AT_ONCE):
        block = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns.values())
        parts.append("".join(line % row for row in zip(*block, strict=True)).encode())
    return b"".join(parts)


def event_table(study: Study, logs: Mapping[int, Sequence[Event]]) -> Table:
    events = [event for log in logs.values() for event in log]
    assets = [event.asset for event in events]
    columns: dict[str, list[Any]] = {
        "replication": [number for number, log in logs.items() for _ in log],
        "period": [event.period for event in events],
        "start_hour": [float(event.start) for event in events],
        "end_hour": [float(event.end) for event in events],
        "asset": ["" if asset == NO_ASSET else study.assets.ids[asset] for asset in assets],
        "type": ["" if asset == NO_ASSET else study.type_of(asset).name for asset in assets],
        "event": [event.kind for event in events],
        **{name: [getattr(event, name) for event in events] for name in _AS_THEY_ARE},
    }
    return Table("events", "Event log", [Field(key, "", values) for key, values in columns.items()])
