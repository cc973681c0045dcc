"""Whether simulation agrees with the closed forms. "Not significant" is not "agrees"."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from wearsim.analysis.statistics import ROUNDING, holm, is_constant, magnitude
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.closed_forms.markov import stage_ledgers
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.policy import PLANNED, Policy
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import LIFECYCLE, Column
from wearsim.scenarios.study import Study
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Floats, Ints

DEFAULT_MARGIN = 0.01
EQUIVALENCE_LEVEL = 0.05
DIFFERENCE_LEVEL = 0.01
EXACT = 1e-9
RARE = 20  # expected occurrences in the whole sample
_UNSEEN_HISTORIES = 4  # that may hide behind a sample in which a markov asset's figure never varied
_BATCH = 2_000

Verdict = Literal["agrees", "differs", "inconclusive"]


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    difference: float  # simulated minus expected
    magnitude: float  # of the expected value, which the margin is a share of
    margin: float
    p_value: float  # of no difference, after Holm's correction
    settled_by: float  # replications that leave no verdict open; infinite when the margin is nothing

    @property
    def relative(self) -> float | None:
        return round(self.difference / self.magnitude, 7) if self.magnitude else None

    @property
    def needed(self) -> int | None:
        """The replications that would settle an inconclusive verdict, if any would."""
        can_be_settled = self.verdict == "inconclusive" and self.settled_by < 1e18
        return math.ceil(self.settled_by) if can_be_settled else None


class _TTests(NamedTuple):
    difference: float
    margin: float
    std: float  # of one replication; 0 for a metric that cannot vary
    p_value: float
    within: bool


def judge(
    values: Mapping[str, Floats],
    expected: Mapping[str, float],
    margin: float = DEFAULT_MARGIN,
    least_variance: Mapping[str, float] | None = None,
) -> dict[str, Judgement]:
    """A verdict on each metric. `least_variance` is what rare events add, seen or not."""
    floors, sizes = least_variance or {}, {name: magnitude(name, mean) for name, mean in expected.items()}
    tests = {
        name: _t_tests(values[name], mean, sizes[name], margin, floors.get(name, 0.0))
        for name, mean in expected.items()
    }
    tested = [name for name, each in tests.items() if each.std > 0]
    adjusted = dict(zip(tested, holm([tests[name].p_value for name in tested]), strict=True))
    judgements = {}
    for name, each in tests.items():
        p_value = adjusted.get(name, each.p_value)
        verdict: Verdict = (
            "agrees" if each.within else "differs" if p_value < DIFFERENCE_LEVEL else "inconclusive"
        )
        enough = replications_to_settle(each.std, each.margin, len(tested)) if each.std else 0.0
        if verdict == "inconclusive" and enough <= len(values[name]):
            enough = 2 * len(values[name])  # a tiny or constant sample needs more than theory says
        judgements[name] = Judgement(verdict, each.difference, sizes[name], each.margin, p_value, enough)
    return judgements


def replications_to_settle(std: float, margin: float, tests: int) -> float:
    """With this many, a difference is either shown to be inside the margin or is significant."""
    reach = special.ndtri(1 - EQUIVALENCE_LEVEL) + special.ndtri(1 - DIFFERENCE_LEVEL / (2 * max(1, tests)))
    return min(1e100, float(reach) * std / margin) ** 2 if margin > 0 else math.inf


def _t_tests(values: Floats, expected: float, size: float, margin: float, least_variance: float) -> _TTests:
    count, difference, allowed = len(values), float(values.mean()) - expected, margin * size
    constant = is_constant(values)
    if constant and abs(difference) <= max(EXACT * size, ROUNDING * abs(expected)):
        return _TTests(difference, allowed, 0.0, 1.0, within=True)
    variance = max(least_variance, 0.0 if constant else _variance_if_right(values, expected))
    if variance == 0:
        return _TTests(difference, allowed, 0.0, 0.0, within=False)
    error = math.sqrt(variance / count)
    p_value = 2 * float(special.stdtr(count - 1, -abs(difference) / error))
    outside = float(special.stdtr(count - 1, (abs(difference) - allowed) / error))  # the larger of the two
    within = not constant and outside < EQUIVALENCE_LEVEL
    return _TTests(difference, allowed, math.sqrt(variance), p_value, within)


def _variance_if_right(values: Floats, expected: float) -> float:
    """The sample's variance, raised to what it would be if its mean were the expected one.

    A skewed sample that has had too few large outcomes is both low and narrow, and a plain t test
    then raises false alarms. Tilting it to the expected mean adds (third moment / variance) x (the
    shift); for a count this gives the score test.
    """
    centred, variance = values - values.mean(), float(values.var(ddof=1))
    if variance == 0:
        return 0.0
    tilt = float((centred**2 / variance * centred).mean()) * (expected - float(values.mean()))
    return variance + max(0.0, tilt)


def rare_variance(expected: Expected, policy: Policy, samples: Samples) -> dict[str, float]:
    """By metric: the variance of one replication due to rare failures, taken as Poisson events.

    Without it, a costly failure that never came up would make a right closed form look wrong.
    """
    study, count = expected.study, samples.replications
    weights = np.array([np.abs(study.figure(name).weights).max(axis=0) for name in study.metrics]).T
    constant = np.array([is_constant(samples.totals[name]) for name in study.metrics])
    variance = np.zeros(len(study.metrics))
    for kind, members in zip(study.types, study.members, strict=True):
        for assets in (members[start : start + _BATCH] for start in range(0, len(members), _BATCH)):
            for chance, jump in _events(expected, policy, kind, assets):
                variance += np.where(chance * count < RARE, chance, 0) @ (jump @ weights) ** 2
            if kind.chain:
                swing = study.horizon * _hidden_swing(study, policy, kind, assets, weights)
                variance += constant * swing**2 * _UNSEEN_HISTORIES / count
    return dict(zip(study.metrics, variance.tolist(), strict=True))


def _events(
    expected: Expected, policy: Policy, kind: AssetType, assets: Ints
) -> Iterator[tuple[Floats, Floats]]:
    """For each mode of failure: how often each asset has it at most, and what it does to the ledger."""
    study, failures = expected.study, expected.by_asset["failures"][assets]
    reacts = policy.reaction_of[assets] != PLANNED
    plans = policy.plan[assets]
    used = np.column_stack([reacts | (plans == action).any(axis=1) for action in range(len(kind.actions))])
    work = (tariff(study, kind, assets).action * used[..., None]).max(axis=1)
    # A failure changes what is done later to an asset that it retires, or that reacts to it.
    later_work = (study.horizon - 1) * work * (reacts | (kind.after_failure == "retire"))[:, None]
    lost = np.zeros(len(assets))  # about the most that a failure changes of what follows the horizon
    if study.counts_future and (kind.after_failure != "minimal" or kind.chain):
        lost = np.abs(expected.by_asset[LIFECYCLE] - expected.by_asset["total_cost"])[assets]
    for mode in dict.fromkeys(mode for action in kind.actions for mode in action.modes):
        holders = [index for index, action in enumerate(kind.actions) if mode in action.modes]
        alone = tuple(replace(kind.actions[index], modes=(replace(mode, share=1.0),)) for index in holders)
        jump = np.abs(tariff(study, replace(kind, actions=alone), assets).failure).max(axis=1) + later_work
        jump[:, Column.END_VALUE] = lost
        in_force = mode.share * used[:, holders].any(axis=1)
        yield failures * in_force, jump
        fails_once = kind.model in ("risk", "markov") or kind.after_failure == "retire"
        if fails_once:  # in a period at most, so that not failing may be what is rare
            yield np.where(failures > 0.5, np.ceil(failures - 1e-12) - failures, 0).clip(0) * in_force, jump


def _hidden_swing(study: Study, policy: Policy, kind: AssetType, assets: Ints, weights: Floats) -> Floats:
    """By metric: the most that another state, or another reaction to it, changes one period."""
    stages = stage_ledgers(study, kind, assets) @ weights
    reacts = (policy.reaction_of[assets] != PLANNED).any()
    swing = np.ptp(stages, axis=(1, 2)).max(axis=0) if reacts else np.ptp(stages, axis=2).max(axis=(0, 1))
    return np.asarray(swing)
