"""When crews are on duty. Times are hours from a Monday at 00:00."""

import math

from wearsim.scenarios.schema.operations import Shift

DAY, WEEK = 24.0, 168.0
_LAST_SHIFT = 1e9  # hours, or 114,000 years: past it the clock is too coarse for shifts
_ROUNDING = 1e-6  # hours: a clock that was set to the start or end of a spell may fall short of it


class Roster:
    """A weekly shift, or none: then crews are always on duty."""

    def __init__(self, shift: Shift | None) -> None:
        self._spells: list[tuple[float, float]] = []  # of a week; the last may run into the next
        if shift is not None and shift.end - shift.start == DAY:
            self._spells = [(0.0, shift.days * DAY)] if shift.days < 7 else []
        elif shift is not None:
            end = shift.end if shift.end > shift.start else shift.end + DAY
            self._spells = [(day * DAY + shift.start, day * DAY + end) for day in range(shift.days)]
        self.spell_hours = self._spells[0][1] - self._spells[0][0] if self._spells else math.inf
        self._asked_at, self._answer = math.inf, (0.0, math.inf)  # crews ask about a spell many times

    def spell(self, now: float) -> tuple[float, float]:
        """The start and end of the spell of duty that is under way, or else of the next."""
        if not self._spells or now > _LAST_SHIFT:
            return 0.0, math.inf
        if not (self._asked_at <= now and now + _ROUNDING < self._answer[1]):
            self._asked_at, self._answer = now, self._find_spell(now)
        return self._answer

    def _find_spell(self, now: float) -> tuple[float, float]:
        monday = (now // WEEK - 1) * WEEK
        now += _ROUNDING
        while monday + self._spells[-1][1] <= now:
            monday += WEEK
        return next((monday + start, monday + end) for start, end in self._spells if monday + end > now)

    def on_duty(self, now: float) -> bool:
        return self.spell(now)[0] <= now + _ROUNDING

    def duty_hours(self, start: float, end: float) -> float:
        return self._duty_until(end) - self._duty_until(start) if self._spells else end - start

    def _duty_until(self, now: float) -> float:
        weeks, hour = divmod(now, WEEK)
        recent = sum(
            min(max(since_monday - start, 0.0), end - start)
            for since_monday in (hour, hour + WEEK)
            for start, end in self._spells
        )
        return weeks * len(self._spells) * self.spell_hours + recent
