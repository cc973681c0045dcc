"""When crews are on duty. Both engines use these functions. Times are hours from a Monday at 00:00."""

import math
from typing import NamedTuple

from wearsim.scenarios.schema.operations import Shift
from wearsim.scenarios.study import Study
from wearsim.support.errors import InputError, refusal

DAY, WEEK = 24.0, 168.0
MOST_SHIFTS_FOR_A_JOB = 20_000
LAST_SHIFT = 1e9  # hours, or 114,000 years: past it the clock is too coarse for shifts
ROUNDING = 1e-6  # hours: a clock that was set to the start or end of a spell may fall short of it


class Roster(NamedTuple):
    """A week's `spells` of duty, a day apart, the first from `start` to `end`. None means always."""

    spells: int = 0
    start: float = 0.0
    end: float = math.inf


def roster_of(shift: Shift | None) -> Roster:
    if shift is None:
        return Roster()
    if shift.end - shift.start == DAY:
        return Roster(1, 0.0, shift.days * DAY) if shift.days < 7 else Roster()
    return Roster(shift.days, float(shift.start), float(shift.end + DAY * (shift.end <= shift.start)))


def spell_of_duty(roster: Roster, now: float) -> tuple[float, float]:
    """The start and end of the spell that is under way, or else of the next."""
    if not roster.spells or now > LAST_SHIFT:
        return 0.0, math.inf
    monday, day = (math.floor(now / WEEK) - 1) * WEEK, 0
    while monday + ((roster.spells - 1) * DAY + roster.end) <= now + ROUNDING:
        monday += WEEK
    while monday + (day * DAY + roster.end) <= now + ROUNDING:
        day += 1
    return monday + (day * DAY + roster.start), monday + (day * DAY + roster.end)


def duty_hours(roster: Roster, start: float, end: float) -> float:
    return duty_until(roster, end) - duty_until(roster, start) if roster.spells else end - start


def duty_until(roster: Roster, now: float) -> float:
    """Counted from the start of the first Monday's spell, and negative before that."""
    length = roster.end - roster.start
    weeks = math.floor((now - roster.start) / WEEK)
    hour = now - roster.start - weeks * WEEK
    day = min(math.floor(hour / DAY), roster.spells - 1)
    return (weeks * roster.spells + day) * length + min(hour - day * DAY, length)


def endless_job(study: Study, hours: float) -> InputError:
    problem = f"a job of {hours:.3g} hours takes over {MOST_SHIFTS_FOR_A_JOB:,} shifts"
    cure = "Lengthen the shift, or check that durations are in hours."
    return refusal(study.origin.file, "operations.shift", problem, cure)
