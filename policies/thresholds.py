"""The thresholds of age of many assets at once, since each may have its own."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wearsim.policies.policy import AGE_TOLERANCE, AgeThresholds, ByAge, Policy
from wearsim.support.arrays import Floats, Ints


class Rules(NamedTuple):
    """Many `AgeThresholds` end to end. Those of rule r in period t begin at `starts[r x horizon + t]`."""

    starts: Ints
    ages: Floats
    action: Ints
    horizon: int

    @classmethod
    def of(cls, rules: Sequence["AgeThresholds | Rules"], horizon: int) -> "Rules":
        sizes = np.concatenate([each.starts[1:] - each.starts[:-1] for each in rules])
        ages, action = (
            np.concatenate([getattr(each, name) for each in rules]) for name in ("ages", "action")
        )
        return cls(np.append(0, np.cumsum(sizes)), ages, action, horizon)

    @property
    def size(self) -> int:
        return (len(self.starts) - 1) // self.horizon

    def rule(self, number: int) -> AgeThresholds:
        starts = self.starts[number * self.horizon : (number + 1) * self.horizon + 1]
        own = slice(starts[0], starts[-1])
        return AgeThresholds(starts - starts[0], self.ages[own].copy(), self.action[own].copy())


def rules_of(policy: Policy, assets: Ints) -> tuple[Rules, Ints]:
    """The rules of some assets that all react to age, and which is each one's."""
    indices, rule = np.unique(policy.reaction_of[assets], return_inverse=True)
    reactions, horizon = [policy.reactions[index] for index in indices.tolist()], policy.plan.shape[1]
    return Rules.of(
        [AgeThresholds.of(each, horizon) for each in reactions if isinstance(each, ByAge)], horizon
    ), rule


def age_decisions(policy: Policy, assets: Ints, usage: Floats) -> Callable[[int, Floats], Ints]:
    """For assets that all react to age: from a period, counted from 0, and their ages to their actions."""
    rules, rule = rules_of(policy, assets)

    def decide(period: int, age: Floats) -> Ints:
        band, end = (
            rules.starts[rule * rules.horizon + period],
            rules.starts[rule * rules.horizon + period + 1],
        )
        while (
            older := (band + 1 < end)
            & (age >= rules.ages[np.minimum(band + 1, end - 1)] / usage - AGE_TOLERANCE)
        ).any():
            band = band + older
        return rules.action[band]

    return decide
