"""What a policy's replications say: each metric's distribution, and the chance of breaking each limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from wearsim.analysis.runner import Runner, round_down
from wearsim.analysis.statistics import ROUNDING, Summary, half_width, magnitude, share_interval, summarize
from wearsim.policies.beliefs import first_belief, next_belief
from wearsim.policies.closed_forms.expected import Expected
from wearsim.scenarios.asset_types import Chain
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.sim.events import Event
from wearsim.sim.job import make_job
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Floats

USUAL_REPLICATIONS, FEWEST_REPLICATIONS = 10_000, 10
BUDGET = 10.0  # seconds of one core, at nominal speed
_BROKEN_LEVEL = 0.01  # of the test that finds a limit broken, over all the limits
_PER_JOB = {
    "repair_wait_hours": "repairs",
    "spare_wait_hours": "repairs",
    "planned_wait_hours": "planned_begun",
    "stockouts": "repairs",
}

LimitState = Literal["met", "borderline", "broken"]


class Exceedance(NamedTuple):
    """The chance of breaking a limit, or any of several, in one replication."""

    probability: float
    ci: tuple[float, float]


@dataclass(frozen=True, eq=False)
class SimulatedPolicy:
    study: Study
    policy: AnyPolicy
    samples: Samples

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        return summarize_metrics(self.samples)

    @property
    def means(self) -> dict[str, float]:
        return {name: summary.mean for name, summary in self.summaries.items()}

    def exceedance(self, *limits: Limit) -> Exceedance:
        share, count = self.samples.share_breaking(limits), self.samples.replications
        return Exceedance(share, share_interval(round(share * count), count))

    def share_above(self, metric: str, value: float) -> float:
        return float((self.samples.totals[metric] > value + ROUNDING * abs(value)).mean())


def simulate_policy(study: Study, policy: AnyPolicy, runner: Runner, count: int | None) -> SimulatedPolicy:
    if count is None:
        make_job(study, policy, runner.engine).prepare()  # the pilot would compile without saying so
        affordable = BUDGET / runner.nominal_seconds(study, policy)
        count = round_down(affordable, FEWEST_REPLICATIONS, USUAL_REPLICATIONS)
    return SimulatedPolicy(study, policy, runner.run(study, policy, count))


def summarize_metrics(samples: Samples) -> dict[str, Summary]:
    return {
        name: summarize(values, higher_is_better=METRICS[name].higher_is_better)
        for name, values in samples.totals.items()
    }


def limit_state(
    limits: Sequence[Limit], confidence: float | None, samples: Samples, exact: Expected | None = None
) -> LimitState:
    """Whether the limits hold on average, or as often as the confidence asks.

    An optimal plan sits right on its limits, so a miss within the sampling error is only borderline.
    """
    if exact and confidence is None:
        return "met" if exact.feasible else "broken"

    def may_hold(limit: Limit, level: float) -> bool:
        values = samples.of(limit)
        if confidence is None:
            return not breaks_on_average(limit, values, level)
        return share_interval(int((~limit.broken_by(values)).sum()), len(values), level)[1] >= confidence

    if not all(may_hold(limit, 1 - _BROKEN_LEVEL / len(limits)) for limit in limits):
        return "broken"
    return "met" if all(may_hold(limit, 0.0) for limit in limits) else "borderline"


def allowances(study: Study) -> Floats:
    """What each limit allows, to measure a miss by. For availability that is the share of time down."""
    return np.array([magnitude(limit.metric, limit.bound) or 1.0 for limit in study.goal.limits])


def breaks_on_average(limit: Limit, values: Floats, level: float) -> bool:
    """Whether the mean's whole interval, at this level of confidence, is past the limit."""
    error = half_width(values.std(ddof=1), len(values), level) if len(values) > 1 else 0.0
    return bool(limit.broken_by(values.mean() - limit.sign * error))


def per_job(samples: Samples) -> dict[str, float | None]:
    """Waits and stock-outs, over the jobs of all replications together. None where there was no such job."""
    sums = {name: float(values.sum()) for name, values in samples.operations.items()}
    return {name: sums[name] / sums[jobs] if sums[jobs] else None for name, jobs in _PER_JOB.items()}


def per_job_summary(samples: Samples, figure: str) -> Summary:
    """One of those, with an interval by the delta method. It is 0 where there was no such job."""
    totals, jobs = samples.operations[figure], samples.operations[_PER_JOB[figure]]
    ratio = per_job(samples)[figure] or 0.0
    return summarize(ratio + (totals - ratio * jobs) / (jobs.mean() or 1))


def dropped_share(samples: Samples) -> float:
    """The share of the planned work that no crew began in time."""
    sums = {name: float(values.sum()) for name, values in samples.operations.items()}
    late = sums.get("jobs_dropped", 0) - sums.get("jobs_skipped", 0)
    return late / (sums["jobs"] - sums["repairs"]) if late else 0.0


def tracked_beliefs(chain: Chain, actions: Sequence[str], events: Sequence[Event]) -> Floats:
    """[period, state], from what an operator saw of one asset."""
    readings = [chain.readings.index(event.detail) for event in events if event.kind == "reading"]
    done = {event.period: actions.index(event.detail) for event in events if event.kind == "action"}
    failed = {event.period for event in events if event.kind == "failure"}
    beliefs = [first_belief(chain, readings[0])]
    for period, reading in enumerate(readings[1:], start=1):
        beliefs.append(next_belief(chain, beliefs[-1], done.get(period, 0), period in failed, reading))
    return np.array(beliefs)
