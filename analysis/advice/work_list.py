"""The work list: a row of advice for each asset."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearsim.analysis.advice.decisions import decide
from wearsim.analysis.advice.evidence import Evidence, Tracked
from wearsim.analysis.inspections.log import BLANK
from wearsim.policies.policy import Policy
from wearsim.scenarios.study import Study


@dataclass(frozen=True)
class AssetAdvice:
    """Costs are expected values, discounted to the present period. A `belief` rule leaves two None."""

    asset: str
    type: str
    action: str
    is_work: bool  # False for the first action, and for one that was decided once and is only in force
    work_cost: float
    cost_to_go: float | None  # the asset's total cost from this period to the horizon
    cost_of_skipping: float | None  # added to that if the work is not done in this period
    failures_if_left: float  # expected in this period if the work is not done
    belief: dict[str, float] | None = None  # None for an asset that follows a plan and has no states
    last_reading: str | None = None
    last_read_in: int | None = None  # a period


def work_list(study: Study, policy: Policy, evidence: Evidence) -> tuple[AssetAdvice, ...]:
    seen = {
        asset: known for each in evidence.tracked for asset, known in _seen(each, evidence.period).items()
    }
    columns, rows = [column.tolist() for column in decide(study, policy, evidence)], []
    for asset, action, is_work, work_cost, to_go, skipping, failures in zip(*columns, strict=True):
        kind = study.type_of(asset)
        names = (study.assets.ids[asset], kind.name, kind.actions[action].name)
        costs = (work_cost, _if_known(to_go), _if_known(skipping))
        rows.append(AssetAdvice(*names, is_work, *costs, failures, **seen.get(asset, {})))
    return tuple(rows)


def _if_known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _seen(tracked: Tracked, period: int) -> dict[int, dict[str, Any]]:
    """By asset: the fields that come from its history."""
    chain, (starts, reading, *_) = tracked.kind.chain, tracked.histories
    assert chain is not None
    latest = np.maximum.reduceat(np.where(reading != BLANK, np.arange(len(reading)), BLANK), starts[:-1])
    columns = (tracked.assets, tracked.belief, latest, period - (starts[1:] - 1 - latest))
    return {
        asset: {"belief": dict(zip(chain.states, belief, strict=True))}
        | ({"last_reading": chain.readings[reading[step]], "last_read_in": when} if step != BLANK else {})
        for asset, belief, step, when in zip(*(column.tolist() for column in columns), strict=True)
    }
