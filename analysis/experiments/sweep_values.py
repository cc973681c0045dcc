"""The values of a sweep, from a list or from the command line's text."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import islice
from typing import Any

from wearsim.report.export import plain
from wearsim.scenarios.paths import parse_setting
from wearsim.support.errors import InputError, refusal

MOST_POINTS = 500
_NUMBER = r"\s*([+-]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][+-]?\d{1,2})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?")
_FORMS = "Give a list such as 500,700,900 or a range START:STOP:STEP such as 500:1300:100."


def sweep_values(values: str | Iterable[Any]) -> list[Any]:
    """Text is a range START:STOP:STEP, which includes STOP, or TOML values with commas between them."""
    if isinstance(values, str):
        values = _range(*found.groups("1")) if (found := _RANGE.fullmatch(values)) else _list(values)
    elif isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise _refusal(f"{values!r} is not a list of values", _FORMS)
    listed = [
        value if isinstance(value, float) else plain(value) for value in islice(values, MOST_POINTS + 1)
    ]
    if not listed:
        raise _refusal("there are no values", _FORMS)
    if len(listed) > MOST_POINTS:
        raise _refusal(f"there are more than {MOST_POINTS} values", "Give fewer, or take longer steps.")
    return listed


def _range(*texts: str) -> Iterable[float]:
    start, stop, step = map(Decimal, texts)  # so that 0.1:0.3:0.1 ends on 0.3 exactly
    if step == 0 or (stop - start) * step < 0:
        raise _refusal(f"steps of {step} do not lead from {start} to {stop}", _FORMS)
    number = int if start == int(start) and step == int(step) else float
    return (number(start + index * step) for index in range(int((stop - start) / step) + 1))


def _list(text: str) -> list[Any]:
    if not re.search(r"""[\[\]{}"'=:\n]""", text):  # bare words count as text, as they do in --set
        return [parse_setting(f"value={part}")[1] for part in text.split(",") if part.strip()]
    try:
        return list(parse_setting(f"value=[{text}]")[1])
    except InputError:
        raise _refusal(f"cannot read {text[:60]}", _FORMS) from None


def _refusal(problem: str, cure: str) -> InputError:
    return refusal("", "--values", problem, cure)
