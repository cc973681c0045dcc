"""An ageing model with the parameters that fit best, and how sure they are."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearsim.scenarios.lives import LIVES
from wearsim.support.arrays import Floats

Z_95 = 1.959963984540054
_STEP = 1e-7  # of the differences that give slopes in the logarithms of the parameters


@dataclass(frozen=True, eq=False)
class Estimate:
    """In the unit of the ages."""

    model: str
    scale: float
    shape: float
    log_likelihood: float
    covariance: Floats  # of log(scale) and log(shape)

    @property
    def parameters(self) -> int:
        """How many were estimated: a given shape has no variance."""
        return int(np.count_nonzero(self.covariance.diagonal()))

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def ci(self) -> dict[str, tuple[float, float]]:
        """The 95% intervals of `scale` and `shape`, symmetric in their logarithms."""
        with np.errstate(over="ignore"):
            factors = np.exp(Z_95 * np.sqrt(np.diag(self.covariance))).tolist()
        pairs = zip(("scale", "shape"), (self.scale, self.shape), factors, strict=True)
        return {name: (value / factor, value * factor) for name, value, factor in pairs}

    @property
    def correlation(self) -> float:
        """Between log(scale) and log(shape); 0 if the shape was given."""
        spread = math.sqrt(self.covariance[0, 0] * self.covariance[1, 1])
        return float(self.covariance[0, 1] / spread) if spread else 0.0

    def hazard(self, ages: Floats) -> Floats:
        """The cumulative hazard."""
        with np.errstate(all="ignore"):
            return LIVES[self.model].cumulative_hazard(ages / self.scale, np.array(self.shape))

    def age_at(self, hazards: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.clip(
                self.scale * LIVES[self.model].age_at(hazards, np.array(self.shape)), 1e-300, 1e300
            )

    def life(self, share: float) -> float:
        """The age by which this share has failed: 0.1 gives the B10 life."""
        return float(self.age_at(-np.log1p(np.array(-share))))

    def life_ci(self, share: float) -> tuple[float, float]:
        hazard = -np.log1p(np.array([-share]))
        low, _, high = self._band(lambda estimate: estimate.age_at(hazard), most=700)[:, 0].tolist()
        return low, high

    def hazard_band(self, ages: Floats) -> Floats:
        """The cumulative hazard at some ages, between the two ends of its 95% interval: [3, age]."""
        return self._band(lambda estimate: estimate.hazard(ages), most=100)

    def _band(self, figure: "Callable[[Estimate], Floats]", most: float) -> Floats:
        """The delta method, on the figure's logarithm, which is kept within `most` of 0."""

        def log_figure(a: float, b: float) -> Floats:
            moved = Estimate(
                self.model, self.scale * (1 + a), self.shape * (1 + b), math.nan, self.covariance
            )
            return np.asarray(np.log(figure(moved).clip(1e-300, 1e300)))

        middle = log_figure(0, 0)
        slopes = np.column_stack([log_figure(_STEP, 0) - middle, log_figure(0, _STEP) - middle]) / _STEP
        band = Z_95 * np.sqrt(np.maximum(((slopes @ self.covariance) * slopes).sum(axis=1), 0))
        return np.asarray(np.exp(np.clip([middle - band, middle, middle + band], -most, most)))
