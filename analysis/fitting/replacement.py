"""What hangs on the choice of model: the best age to replace, and the cost of going by the wrong one.

Costs are long-run rates, undiscounted, with a planned replacement costing 1 and a failure r. Age
replacement at T costs (1 + (r - 1) F(T)) / E[min(life, T)]; with minimal repair it is (1 + r H(T)) / T.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from wearsim.analysis.fitting.estimate import Estimate
from wearsim.analysis.fitting.life_fit import GroupFit
from wearsim.support.arrays import Floats

CLOSE_AIC = 2.0  # of a model over the best: up to it, the records do not tell them apart
REACH = 3.0  # with minimal repair, ages are tried up to this many times the oldest or the characteristic life
_OTHER_AGE = 1.1  # one replacement age over another
_WORTHWHILE = 1e-3  # a saving, as a share of the cost of never replacing
_HAZARDS = np.geomspace(1e-9, 40, 4000)


@dataclass(frozen=True, eq=False)
class Replacement:
    """Everything goes by model, in the order of their rank."""

    ages: list[float]  # infinite where replacing does not pay
    regret: Floats  # [model followed, true model]: the share by which the cost exceeds the least
    contenders: int  # how many of the first models the records do not tell apart

    @property
    def is_in_doubt(self) -> bool:
        ages = self.ages[: self.contenders]
        return max(ages) > _OTHER_AGE * min(ages)

    @property
    def worst_mistake(self) -> tuple[int, int]:
        """Among the contenders: the model followed, and the true one."""
        return divmod(int(self.regret[: self.contenders, : self.contenders].argmax()), self.contenders)


def replacement_by_model(group: GroupFit, cost_ratio: float, *, repairable: bool) -> Replacement:
    fits = group.ranked
    ages = np.unique([fit.age_at(_HAZARDS) for fit in fits])
    if repairable:
        # Where the hazard falls again, the rate of never replacing is 0, at ages of which nothing is known.
        last = REACH * max(group.lives.oldest, float(group.fit.age_at(np.array(1.0))))
        ages = np.union1d(ages[ages < last], np.geomspace(last / 1000, last, len(_HAZARDS)))
    rates = np.array([_cost_rates(fit, ages, cost_ratio, repairable) for fit in fits])
    pays = rates.min(axis=1) < (1 - _WORTHWHILE) * rates[:, -1]
    best = np.where(pays, rates.argmin(axis=1), -1)
    with np.errstate(over="ignore"):
        regret = np.maximum(rates[:, best].T / rates[np.arange(len(fits)), best] - 1, 0)
    return Replacement(np.where(pays, ages[best], math.inf).tolist(), regret, _contenders(fits))


def _cost_rates(fit: Estimate, ages: Floats, cost_ratio: float, repairable: bool) -> Floats:
    hazard = fit.hazard(ages)
    with np.errstate(over="ignore"):
        if repairable:
            return np.minimum((1 + cost_ratio * hazard) / ages, 1e300)
        mean_life: Floats = ages[0] + cumulative_trapezoid(np.exp(-hazard), ages, initial=0)
        return np.minimum((1 - (cost_ratio - 1) * np.expm1(-hazard)) / mean_life, 1e300)


def _contenders(fits: Sequence[Estimate]) -> int:
    return sum(fit.aic <= fits[0].aic + CLOSE_AIC for fit in fits)
