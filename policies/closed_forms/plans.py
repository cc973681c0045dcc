"""The expected ledger of ageing, `rate` and `risk` assets that follow a plan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.tariff import Tariff, tariff
from wearsim.policies.closed_forms.wear import ExpectedAgeing, ExpectedRate, ExpectedRisk, ExpectedWear, Step
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import COLUMNS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints


class Batch(NamedTuple):
    """Some assets of one type, ready to be stepped through the periods."""

    kind: AssetType
    assets: Ints
    wear: ExpectedWear
    tariff: Tariff

    def advance(self, state: Floats, action: Ints, period: int) -> tuple[Floats, Floats]:
        """The next state, and the ledger [asset, history, column] of a period counted from 0."""
        fresh = period == 0 or not self.kind.decides_once
        step: Step = self.wear.step(state, action, fresh=fresh)
        work, failure, upkeep = (part[np.arange(len(action)), action, None] for part in self.tariff)
        carried_out = fresh * step.in_service
        return step.state, carried_out[..., None] * work + step.failures[..., None] * failure + upkeep

    def ledgers(self, plan: ActionIndices) -> Floats:
        """The ledgers [asset, period, column] under a plan [asset, period]."""
        state, ledgers = self.wear.start(), np.empty((*plan.shape, COLUMNS))
        for period, action in enumerate(plan.T.astype(np.int64)):
            state, ledgers[:, period : period + 1] = self.advance(state, action, period)
        return ledgers


def batches(study: Study, kind: AssetType, assets: Ints, most: int) -> Iterator[Batch]:
    """The assets, all of one type, in batches of at most `most` and in no fixed order."""
    if kind.after_failure == "renew":
        from wearsim.policies.closed_forms.renewal import ExpectedRenewal, renewal_batches  # imports SciPy

        for batch, laws, law in renewal_batches(study, kind, assets, most):
            wear = ExpectedRenewal(kind, study.assets.age[batch], laws, law)
            yield Batch(kind, batch, wear, tariff(study, kind, batch))
    else:
        wear_of = ExpectedAgeing if kind.ages else ExpectedRate if kind.model == "rate" else ExpectedRisk
        for batch in (assets[start : start + most] for start in range(0, len(assets), most)):
            yield Batch(kind, batch, wear_of(kind, study.assets, batch), tariff(study, kind, batch))
