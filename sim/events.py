"""The event log of one replication."""

from typing import Literal, NamedTuple

Kind = Literal[
    "reading",
    "action",
    "operation",
    "failure",
    "wait",
    "repair",
    "restoration",
    "skipped",
    "dropped",
    "storm",
    "setup",
    "outage",
    "down",
    "momentary",
    "compensation",
]
NO_ASSET = -1


class Event(NamedTuple):
    """One row of the log. Times are hours from the start of the horizon, and costs are undiscounted."""

    kind: Kind
    asset: int
    period: int  # from 1: the one that it is booked to
    start: float
    end: float
    detail: str = ""  # the reading, action, mode, group or bus, what was waited for, or how supply came back
    state: str = ""  # of a reading: the true one, which no policy sees
    cost: float = 0.0
    downtime_hours: float = 0.0  # the last hours before `end`; any before them are another row's
    crew_hours: float = 0.0
    customers: float = 0.0
    kw: float = 0.0
