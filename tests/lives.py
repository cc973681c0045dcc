"""Lives that wearsim does not ship, each written as the recipe in docs/architecture.md says."""

import numpy as np
import pytest
import scipy

from wearsim.scenarios.lives import LIVES, Life


class LogLogistic(Life):
    """Above a shape of 1 the hazard rises, then falls."""

    @staticmethod
    def cumulative_hazard(age, shape):
        return np.log1p(age**shape)

    @staticmethod
    def age_at(hazard, shape):
        return np.expm1(hazard) ** (1 / shape)

    def hazard_rises(self, shape):
        return np.zeros(shape.shape, dtype=bool)


class LyingLogLogistic(LogLogistic):
    def hazard_rises(self, shape):
        return shape > 0


class Lognormal(LogLogistic):
    @staticmethod
    def cumulative_hazard(age, shape):
        return -scipy.special.log_ndtr(-np.log(age) / shape)

    @staticmethod
    def age_at(hazard, shape):
        return np.exp(-shape * scipy.special.ndtri_exp(-hazard))


class Gamma(Life):
    @staticmethod
    def cumulative_hazard(age, shape):
        return -np.log(scipy.special.gammaincc(shape, age))

    @staticmethod
    def age_at(hazard, shape):
        return scipy.special.gammainccinv(shape, np.exp(-hazard))

    def hazard_rises(self, shape):
        return shape >= 1

    def hazard_falls(self, shape):
        return shape <= 1


class Gompertz(Life):
    @staticmethod
    def cumulative_hazard(age, shape):
        return shape * np.expm1(age)

    @staticmethod
    def age_at(hazard, shape):
        return np.log1p(hazard / shape)

    def hazard_rises(self, shape):
        return shape > 0


class PlainWeibull(LogLogistic):
    """With none of `WeibullLife`'s specialisations, and no promise about its hazard."""

    @staticmethod
    def cumulative_hazard(age, shape):
        return age**shape

    @staticmethod
    def age_at(hazard, shape):
        return hazard ** (1 / shape)


NEW_LIVES = {
    "loglogistic": LogLogistic(),
    "lognormal": Lognormal(),
    "gamma": Gamma(),
    "gompertz": Gompertz(),
    "plain_weibull": PlainWeibull(),
}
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
