"""Numbers and metrics in a reader's words."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import AVAILABILITIES, METRICS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats


def number(value: float, digits: int = 4) -> str:
    """With thousands separators, and about `digits` significant figures where it has decimals."""
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else "n/a"
    if not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def aligned(column: Floats) -> Callable[[float], str]:
    """A format with the same decimals for a whole column, unless its values are too far apart for one."""
    sizes = np.abs(column[np.isfinite(column) & (column != 0)])
    if not len(sizes) or sizes.max() >= 1e15 or np.array_equal(sizes, sizes.round()):
        return number
    small = np.median(sizes) if len(sizes) > 30 else sizes.min()  # a long table's tail may round to nothing
    usual, needed = 3 - math.floor(math.log10(sizes.max())), 1 - math.floor(math.log10(small))
    decimals = max(0, usual, needed)
    if decimals > 7 or needed > max(0, usual) + 2:
        return number
    while decimals > 1 and np.allclose(sizes.round(decimals - 1), sizes, rtol=1e-12, atol=0):
        decimals -= 1
    return lambda value: f"{value:z,.{decimals}f}" if math.isfinite(value) else number(value)


def percent(share: float) -> str:
    """A share as a percentage that rounds to neither 0 nor 100 unless it is."""
    if not math.isfinite(share):
        return "n/a"
    digits = 2 + (min(6, -math.floor(math.log10(1 - share)) - 2) if 0.99 < share < 1 else 0)
    return f"{number(100 * share, digits)}%"


def ratio(share: float) -> str:
    """A relative change as a percentage. Unlike a chance, it may round to 100%."""
    return f"{number(100 * share, 2)}%"


def signed(value: float, show: Callable[[float], str] = number) -> str:
    """A change: '+3', '-3', '0'."""
    return ("+" if value > 0 else "") + show(value)


def signed_percent(share: float) -> str:
    return signed(share, percent)


def interval(ends: Iterable[float], show: Callable[[float], str]) -> str:
    """'3% to 5%'."""
    return " to ".join(map(show, ends))


def extent(ends: Iterable[float], show: Callable[[float], str]) -> str:
    """As `interval`, but just one end where both read the same."""
    return " to ".join(dict.fromkeys(map(show, ends)))


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def unit(study: Study, metric: str) -> str:
    return study.currency if METRICS[metric].unit == "money" else METRICS[metric].unit


def amount(study: Study, metric: str, value: float, digits: int = 4) -> str:
    """A metric's value with its unit: 'R$ 5,089', '3.6 h', '99.92%'."""
    if metric in AVAILABILITIES:
        return f"{number(100 * value, 6 if value > 0.5 else 2)}%"  # a spread or a difference needs fewer
    if METRICS[metric].unit == "money":
        in_cents = study.currency and 1 <= abs(value) < 999.995 and round(value, 2) % 1
        return f"{study.currency} {f'{value:.2f}' if in_cents else number(value, digits)}".strip()
    return f"{number(value, digits)} {unit(study, metric)}".strip()


def heading(study: Study, metric: str) -> str:
    """For an axis or a column: 'Total cost (R$)'."""
    return with_unit(METRICS[metric].label, unit(study, metric))


def noun(metric: str) -> str:
    """For the middle of a sentence: 'total cost', 'FEC'."""
    label = METRICS[metric].label
    return label if label.isupper() else label.lower()


def nouns(metrics: Iterable[str]) -> str:
    """'total cost and FEC'."""
    return series([noun(name) for name in metrics])


def count(how_many: int, thing: str) -> str:
    """'1 asset', '2,885 assets'."""
    return f"{how_many:,} {thing}{'' if how_many == 1 else 's'}"


def jobs_for(study: Study, jobs: float, cost: float) -> str:
    """'3 jobs for R$ 900'."""
    return f"{number(jobs, 3)} job{'s' * (number(jobs, 3) != '1')} for {amount(study, 'total_cost', cost)}"


def limit_subject(study: Study, limit: Limit) -> str:
    """What a limit is on: 'FEC in year 2', 'FEC of Centro in year 2'."""
    return (
        noun(limit.metric)
        + f" of {limit.area}" * bool(limit.area)
        + (f" in {study.period} {limit.period}" if limit.period else "")
    )


def limit_text(study: Study, limit: Limit) -> str:
    """'FEC in year 2 at most 0.945'."""
    side = "at most" if limit.sign > 0 else "at least"
    return f"{limit_subject(study, limit)} {side} {amount(study, limit.metric, limit.bound)}"


def sentence(text: str) -> str:
    """The text with a capital first letter, and the rest as it was."""
    return text[:1].upper() + text[1:]


def series(items: Sequence[str]) -> str:
    """'a', 'a and b', 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
