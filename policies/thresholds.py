"""The thresholds of age of many assets at once, since each may have its own."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wearsim.policies.policy import AGE_TOLERANCE, PLANNED, AgeThresholds, ByAge, Policy
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints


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

    def take(self, numbers: Ints) -> "Rules":
        places = (numbers[:, None] * self.horizon + np.arange(self.horizon)).ravel()
        sizes = np.diff(self.starts)[places]
        starts = np.append(0, np.cumsum(sizes))
        bands = np.arange(starts[-1]) + np.repeat(self.starts[places] - starts[:-1], sizes)
        return Rules(starts, self.ages[bands], self.action[bands], self.horizon)

    def between(self, positions: Floats) -> tuple["Rules", Bools]:
        """Rules of one period, interpolated; and where that holds, as both sides have the same actions."""
        below = np.minimum(positions.astype(np.int64), self.size - 2)
        actions = [self.action[start:end].tobytes() for start, end in pairwise(self.starts.tolist())]
        is_alike = np.array([one == other for one, other in pairwise(actions)])[below]
        low, high = self.take(below), self.take(below + is_alike)
        across = np.repeat(positions - below, np.diff(low.starts))
        return low._replace(ages=low.ages + across * (high.ages - low.ages)), is_alike

    def first_ages(self, actions: int) -> Floats:
        """[rule, period, action]: the least age at which it is taken; NaN for never."""
        ages = np.full((len(self.starts) - 1, actions), np.nan)
        places = np.repeat(np.arange(len(ages)), np.diff(self.starts))
        np.fmin.at(ages, (places, self.action), self.ages)
        return ages.reshape(-1, self.horizon, actions)

    def rule(self, number: int) -> AgeThresholds:
        starts = self.starts[number * self.horizon : (number + 1) * self.horizon + 1]
        own = slice(starts[0], starts[-1])
        return AgeThresholds(starts - starts[0], self.ages[own].copy(), self.action[own].copy())


def follows_thresholds(policy: Policy) -> Bools:
    """[asset]."""
    return np.array([*(isinstance(each, AgeThresholds) for each in policy.reactions), False])[
        policy.reaction_of
    ]


def rules_of(policy: Policy, assets: Ints) -> tuple[Rules, Ints]:
    """The rules of some assets that all react to age, and which is each one's."""
    indices, rule = np.unique(policy.reaction_of[assets], return_inverse=True)
    reactions, horizon = [policy.reactions[index] for index in indices.tolist()], policy.plan.shape[1]
    return Rules.of(
        [AgeThresholds.of(each, horizon) for each in reactions if isinstance(each, ByAge)], horizon
    ), rule


def age_decisions(rules: Rules, rule: Ints, usage: Floats) -> Callable[[int, Floats], Ints]:
    """From a period, counted from 0, and the ages of some assets to their actions. Each has its `rule`."""

    def decide(period: int, age: Floats) -> Ints:
        band = rules.starts[rule * rules.horizon + period]
        end = rules.starts[rule * rules.horizon + period + 1]
        while (
            older := (band + 1 < end)
            & (age >= rules.ages[np.minimum(band + 1, end - 1)] / usage - AGE_TOLERANCE)
        ).any():
            band = band + older
        return rules.action[band]

    return decide


def foreseen_plan(study: Study, policy: Policy) -> ActionIndices:
    """The plan, with what reactions to age do as long as no failure renews an asset and no work is missed."""
    plan = policy.plan.copy() if policy.reactions else policy.plan
    for kind, members in zip(study.types, study.members, strict=True) if policy.reactions else ():
        if kind.ages and len(assets := members[policy.reaction_of[members] != PLANNED]):
            restore, ageing = kind.effect("restore"), kind.effect("ageing")
            age = study.assets.age[assets]
            decide = age_decisions(*rules_of(policy, assets), study.assets.usage[assets])
            for period in range(study.horizon):
                if period == 0 or not kind.decides_once:
                    action = decide(period, age)
                plan[assets, period], age = action, age * (1 - restore[action]) + ageing[action]
    return plan
