"""The lives other than Weibull's, and two that wearsim does not ship: a bare one, and one that lies."""

import numpy as np
import pytest
import scipy

from wearsim.scenarios.lives import LIVES, Life, LogLogisticLife


class LyingLogLogistic(LogLogisticLife):
    def hazard_rises(self, shape):
        return shape > 0


class PlainWeibull(Life):
    """With none of `WeibullLife`'s specialisations, and no promise about its hazard."""

    @staticmethod
    def cumulative_hazard(age, shape):
        return age**shape

    @staticmethod
    def age_at(hazard, shape):
        return hazard ** (1 / shape)

    def hazard_rises(self, shape):
        return np.zeros(shape.shape, dtype=bool)


NEW_LIVES = {name: LIVES[name] for name in ("loglogistic", "lognormal", "gamma", "gompertz")}
NEW_LIVES["plain_weibull"] = PlainWeibull()
IN_SCIPY = {
    "weibull": "weibull_min",
    "plain_weibull": "weibull_min",
    "loglogistic": "fisk",
    "lognormal": "lognorm",
    "gamma": "gamma",
    "gompertz": "gompertz",
}


def in_scipy(model, shape, scale=1):
    return getattr(scipy.stats, IN_SCIPY[model])(shape, scale=scale)


@pytest.fixture(autouse=True)
def new_lives(monkeypatch):
    """The recipe's one line, for the tests of a module that imports this."""
    for name, life in NEW_LIVES.items():
        monkeypatch.setitem(LIVES, name, life)
