"""The expected ledger of ageing, `rate` and `risk` assets that follow a plan."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wearsim.policies.closed_forms.forever.values import values_by_wear
from wearsim.policies.closed_forms.tariff import Tariff, tariff
from wearsim.policies.closed_forms.wear import ExpectedAgeing, ExpectedRate, ExpectedRisk, ExpectedWear, Step
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints

if TYPE_CHECKING:
    from wearsim.policies.closed_forms.forever.by_wear import WearValues


class Batch(NamedTuple):
    """Some assets of one type, ready to be stepped through the periods."""

    kind: AssetType
    assets: Ints
    wear: ExpectedWear
    tariff: Tariff
    values: "WearValues | None" = None  # of what follows the horizon, if that counts

    def end_value(self, state: Floats, action: Ints | None = None) -> Floats:
        """[asset, history], from the last period's state. Its `action` matters if decided once."""
        if (values := self.values) is None:
            return np.zeros(state.shape[:2])
        in_force = 0 * self.assets if action is None else action
        return self.wear.mean_of(lambda wear: values.at(self.assets, wear, in_force), state)

    def advance(self, state: Floats, action: Ints, period: int) -> tuple[Floats, Floats]:
        """The next state, and the ledger [asset, history, column] of a period counted from 0."""
        fresh = period == 0 or not self.kind.decides_once
        step: Step = self.wear.step(state, action, fresh=fresh)
        work, failure, upkeep = (part[np.arange(len(action)), action, None] for part in self.tariff)
        carried_out = fresh * step.in_service
        return step.state, carried_out[..., None] * work + step.failures[..., None] * failure + upkeep

    def ledgers(self, plan: ActionIndices) -> Floats:
        """The ledgers [asset, period, column] under a plan [asset, period]."""
        state, ledgers = self.wear.start(), np.empty((*plan.shape, self.tariff.action.shape[-1]))
        for period, action in enumerate(plan.T.astype(np.int64)):
            state, ledgers[:, period : period + 1] = self.advance(state, action, period)
        ledgers[:, -1:, Column.END_VALUE] = self.end_value(state, plan[:, -1].astype(np.int64))
        return ledgers


def batches(study: Study, kind: AssetType, assets: Ints, most: int) -> Iterator[Batch]:
    """The assets, all of one type, in batches of at most `most` and in no fixed order."""
    values = values_by_wear(study, kind) if len(assets) else None
    if kind.after_failure == "renew":
        from wearsim.policies.closed_forms.renewal import ExpectedRenewal, renewal_batches  # imports SciPy

        for batch, laws, law in renewal_batches(study, kind, assets, most):
            wear = ExpectedRenewal(kind, study.assets.age[batch], laws, law)
            yield Batch(kind, batch, wear, tariff(study, kind, batch), values)
    else:
        wear_of = ExpectedAgeing if kind.ages else ExpectedRate if kind.model == "rate" else ExpectedRisk
        for batch in (assets[start : start + most] for start in range(0, len(assets), most)):
            yield Batch(kind, batch, wear_of(kind, study.assets, batch), tariff(study, kind, batch), values)
