"""The months for which compensation is paid. They count from the start of the horizon."""

import math

import numpy as np

from wearsim.scenarios.network import MONTH_HOURS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Ints

PAST_LIMIT = 1 + 1e-9  # hours that add up to a limit are not above it, in whatever order they are added


def payment_periods(study: Study) -> Ints:
    """[month]: the period, from 0, in which it ends. The last month may be short."""
    months = math.ceil(study.horizon * study.period_hours / MONTH_HOURS)
    ends = np.ceil(np.arange(1, months + 1) * MONTH_HOURS / study.period_hours).astype(np.int64)
    return np.minimum(ends, study.horizon) - 1
