"""Where an OpenDSS model's buses are, for the map."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from wearsim.support import limits

Point = tuple[float, float]


def points_in(lines: Iterable[Sequence[str]], *, latitude_first: bool = False) -> dict[str, Point]:
    """By bus, of lines with its name and two numbers. Any other line is passed over, as a header is."""
    points = {}
    for words in lines:
        with suppress(ValueError):
            bus, first, second = words[:3]
            x, y = float(first), float(second)
            if abs(x) <= limits.MAGNITUDE and abs(y) <= limits.MAGNITUDE:
                points[bus.lower()] = (y, x) if latitude_first else (x, y)
    return points


def words_by_line(text: str) -> list[list[str]]:
    return [re.findall(r"""[^\s,"']+""", re.split("!|//", line)[0]) for line in text.splitlines()]
