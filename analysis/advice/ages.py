"""Advice for assets that follow thresholds of age."""

from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.bent_thresholds import bent
from wearsim.policies.closed_forms.age_thresholds import outcomes_of, path_under
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.policy import Policy
from wearsim.policies.thresholds import Rules, rules_of
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import warn


class FromNow(NamedTuple):
    """By asset. The ledgers [asset, period, column] begin with the present period."""

    action: Ints
    ledgers: Floats
    skipped: Floats  # if the first action is taken now, and the policy goes on after that


def from_now(study: Study, policy: Policy, kind: AssetType, assets: Ints, known: Floats, now: int) -> FromNow:
    """`known` are ages in periods. Where one is NaN, the policy was followed so far and nothing failed."""
    rules, rule = rules_of(policy, assets)
    usage, prices = study.assets.usage[assets], tariff(study, kind, assets)
    foreseen = path_under(rules, rule, kind, study.assets.age[assets], usage).ages[:, now]
    if now and kind.after_failure != "minimal" and np.isnan(known).any():
        problem = "where no age is given, the policy is taken to have been followed, with no failure so far"
        warn(
            study.origin.file,
            f"types.{kind.name}",
            problem,
            "Give the work and failures with --log, or --age.",
        )
    age = np.where(np.isnan(known), foreseen, known)
    path = path_under(rules, rule, kind, age, usage, now)
    wanted = path.action.copy()
    wanted[:, now] = 0
    skipping = bent(rules, rule, np.ascontiguousarray(path.ages[:, :-1]), wanted, usage)

    def ledgers(under: Rules, which: Ints) -> Floats:
        return outcomes_of(study, kind, assets, under, which, age, now).ledgers(prices)[:, now:]

    return FromNow(path.action[:, now], ledgers(rules, rule), ledgers(skipping, np.arange(len(assets))))
