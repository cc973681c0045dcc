"""The study's `[uncertainty]` table: from points in the unit cube to worlds."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wearsim.scenarios.paths import split_path
from wearsim.scenarios.schema.distributions import Exponential, Lognormal, Normal, Triangular, Uniform
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import AT_MOST_ONE, LEAST_WHOLE, vary, warn_of_overridden
from wearsim.support.arrays import Floats
from wearsim.support.errors import Faults, InputError, warn

_OF_ANY_SIGN = {"operating_cost": -math.inf, "no_failure_cost": -math.inf, "discount_rate": -1.0}
_NOTABLE_CUT = 0.01

Distribution = Exponential | Lognormal | Normal | Triangular | Uniform


class Uncertain(NamedTuple):
    """A value, or a factor on one, whose distribution is cut off where the key's range ends."""

    path: str
    is_factor: bool
    distribution: Distribution

    @property
    def key(self) -> str:
        """The last name of the path that is not a position in a list."""
        names = split_path(self.path, "uncertainty")
        return "" if self.is_factor else next((name for name in names[::-1] if name.isidentifier()), "")

    @property
    def kept(self) -> tuple[float, float]:
        """The distribution's cumulative chance at each end of the range."""
        law = _law(self.distribution)
        if isinstance(law, float):
            return 0.0, 1.0
        low, high = law.cdf([_OF_ANY_SIGN.get(self.key, 0.0), 1.0 if self.key in AT_MOST_ONE else math.inf])
        return float(low), float(high)

    def quantiles(self, shares: Floats) -> Floats:
        law, (low, high) = _law(self.distribution), self.kept
        values = (
            np.full(shares.shape, law) if isinstance(law, float) else law.ppf(low + shares * (high - low))
        )
        return np.maximum(values.round(), LEAST_WHOLE[self.key]) if self.key in LEAST_WHOLE else values


def uncertain_parameters(study: Study) -> list[Uncertain]:
    """In the order of the correlation matrix. Each is tried once, so that faults come early and together."""
    table, faults = study.spec.uncertainty, Faults()
    found = [Uncertain(path, False, each) for path, each in table.set.items()]
    found += [Uncertain(path, True, each) for path, each in table.scale.items()]
    warn_of_overridden(study, table.set, _where(study))
    for parameter in found:
        place, (low, high) = (_where(study), parameter.path), parameter.kept
        if high - low < 0.5:
            problem = "most of the distribution is outside the range of this key"
            faults.add(*place, problem, "Keep factors and amounts above 0, and probabilities below 1.")
            continue
        if high - low < 1 - _NOTABLE_CUT:
            problem = f"{1 - high + low:.0%} of the distribution is outside the range of this key"
            warn(*place, problem, "That part is cut off; a lognormal or triangular one would need no cut.")
        try:
            world_at(study, [parameter], parameter.quantiles(np.array([0.5])))
        except InputError as error:
            faults.absorb(error)
    faults.raise_any()
    return found


def world_at(study: Study, parameters: Sequence[Uncertain], values: Floats) -> Study:
    pairs = list(zip(parameters, values.tolist(), strict=True))
    settings = {
        each.path: int(value) if each.key in LEAST_WHOLE else value
        for each, value in pairs
        if not each.is_factor
    }
    scale = {each.path: value for each, value in pairs if each.is_factor}
    return vary(study, settings=settings, scale=scale, where=_where(study))


def _where(study: Study) -> str:
    return f"{study.origin.file}, uncertainty"


def _law(spec: Distribution) -> Any:
    """SciPy's frozen distribution, or the value itself if there is no spread."""
    from scipy import stats

    match spec:
        case Exponential(mean=mean):
            return stats.expon(scale=mean) if mean else 0.0
        case Lognormal(mean=mean, sd=sd):
            variance = math.log1p((sd / mean) ** 2)
            return (
                stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2)) if variance else mean
            )
        case Normal(mean=mean, sd=sd):
            return stats.norm(mean, sd) if sd else mean
        case Triangular(low=low, mode=mode, high=high):
            return stats.triang((mode - low) / (high - low), low, high - low) if high > low else low
        case Uniform(low=low, high=high):
            return stats.uniform(low, high - low) if high > low else low
