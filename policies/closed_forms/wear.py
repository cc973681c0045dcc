"""One period of expected wear, for the models that follow a plan.

Each model steps a batch of assets of one type. A state is [asset, history, number], so that an
optimiser can carry many action sequences for each asset at once.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.assets import Assets
from wearsim.scenarios.lives import SATURATED
from wearsim.support.arrays import Floats, Ints

Value = Callable[[Floats], Floats]  # of ages or rates [asset, n]


class Step(NamedTuple):
    state: Floats
    failures: Floats  # [asset, history]: expected in this period
    in_service: Floats  # [asset, history]: the chance that the asset has not been retired


class ExpectedWear(Protocol):
    def start(self) -> Floats:
        """The state before period 1, with one history."""

    def step(self, state: Floats, action: Ints, *, fresh: bool) -> Step:
        """One period with `action` [asset] in force.

        It is not `fresh` when it was decided once, in an earlier period: then its `restore` or
        `multiplier` does not apply again, and it is not paid.
        """

    def mean_of(self, value: Value, state: Floats) -> Floats:
        """[asset, history]: its mean over the asset's age or rate. A retired asset counts as 0."""


class ExpectedAgeing:
    """Minimal repair, or retirement. The state is (virtual age, chance of being in service)."""

    def __init__(self, kind: AssetType, fleet: Assets, assets: Ints) -> None:
        self._restore, self._ageing = kind.effect("restore"), kind.effect("ageing")
        self._age, self._scale, self._shape = (
            column[assets, None] for column in (fleet.age, fleet.scale, fleet.shape)
        )
        assert kind.life is not None
        self._life, self._retires = kind.life, kind.after_failure == "retire"

    def start(self) -> Floats:
        return np.stack([self._age, np.ones_like(self._age)], axis=-1)

    def step(self, state: Floats, action: Ints, *, fresh: bool) -> Step:
        age, in_service = state[..., 0] * (1 - fresh * self._restore[action, None]), state[..., 1]
        growth = self._ageing[action, None]
        gain = self._life.hazard_gain(age / self._scale, growth / self._scale, self._shape)
        failures, left = (
            (-in_service * np.expm1(-gain), in_service * np.exp(-gain))
            if self._retires
            else (gain, in_service)
        )
        return Step(np.stack([age + growth, left], axis=-1), failures, in_service)

    def mean_of(self, value: Value, state: Floats) -> Floats:
        return value(state[..., 0]) * state[..., 1]


class ExpectedRate:
    """Reis's multipliers. The state is the last period's rate."""

    def __init__(self, kind: AssetType, fleet: Assets, assets: Ints) -> None:
        self._multiplier, self._rate = kind.effect("multiplier"), fleet.rate[assets]

    def start(self) -> Floats:
        return self._rate[:, None, None]

    def step(self, state: Floats, action: Ints, *, fresh: bool) -> Step:
        rate = np.minimum(state * self._multiplier[action, None, None], SATURATED) if fresh else state
        return Step(rate, rate[..., 0], np.ones(rate.shape[:2]))

    def mean_of(self, value: Value, state: Floats) -> Floats:
        return value(state[..., 0])


class ExpectedRisk:
    """Picanço's decision tree. Periods are independent, so the state is empty."""

    def __init__(self, kind: AssetType, fleet: Assets, assets: Ints) -> None:
        self._factor, self._probability = kind.effect("factor"), fleet.probability[assets]

    def start(self) -> Floats:
        return np.zeros((len(self._probability), 1, 0))

    def step(self, state: Floats, action: Ints, *, fresh: bool) -> Step:
        ones = np.ones(state.shape[:2])
        return Step(state, ones * np.minimum(1, self._probability * self._factor[action])[:, None], ones)

    def mean_of(self, value: Value, state: Floats) -> Floats:
        return value(np.zeros(state.shape[:2]))
