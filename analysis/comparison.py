"""Policies by scenarios, on common random numbers: paired differences, the best policy, and savings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearsim.analysis.exactness import CLOSED_FORM, NEGLIGIBLE_DOWNTIME, SIMULATION, exact_forms
from wearsim.analysis.regret import Regret, Reoptimised, Reoptimiser, regrets_of
from wearsim.analysis.runner import Runner, round_down
from wearsim.analysis.simulation import LimitState, limit_state, summarize_metrics
from wearsim.analysis.statistics import ROUNDING, Summary, half_width, is_constant, summarize
from wearsim.optimizers.solution import Solution
from wearsim.policies.closed_forms.expected import Expected
from wearsim.scenarios.metrics import COMPENSATION
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import BASE, blaming, in_scenarios
from wearsim.sim.protocol import AnyPolicy, policy_name
from wearsim.sim.samples import Samples
from wearsim.support import progress
from wearsim.support.arrays import Bools, Floats

DEFAULT_BUDGET = 20.0  # seconds of one core, at nominal speed
FAMILY_CONFIDENCE = 0.95
_FEWEST, _MOST, _MOST_WITH_QUEUES = 10, 20_000, 2_000


class Paired(NamedTuple):
    """A policy's figure minus the baseline's. `std` is that of one paired replication."""

    mean: float
    std: float
    ci: tuple[float, float]  # holds together with those of all the other comparisons
    ci_uncorrected: tuple[float, float]

    @property
    def is_significant(self) -> bool:
        return self.ci[0] > 0 or self.ci[1] < 0

    @property
    def half_width(self) -> float:
        return (self.ci[1] - self.ci[0]) / 2


@dataclass(frozen=True)
class ComparedPolicy:
    """One policy in one scenario."""

    name: str
    engine: str
    summaries: dict[str, Summary]  # by metric, and for "objective"
    differences: dict[str, Paired]  # likewise; empty for the baseline
    exact: Expected | None  # the closed forms, where they are exact
    is_level_with_best: bool  # it is the best, or a paired test cannot tell it from the best
    chance_cheapest: float  # by the study's `cost_metric`
    chance_best: float  # by the objective
    any_limit_broken: float  # the chance, in one replication
    limits: LimitState
    regret: Regret | None

    @property
    def objective(self) -> float:
        return self.summaries["objective"].mean

    @property
    def meets_limits(self) -> bool:
        return self.limits != "broken"


@dataclass(frozen=True, eq=False)
class ComparedScenario:
    """All the policies in one scenario. The first is the baseline."""

    name: str
    study: Study  # as the scenario varies it
    replications: int
    policies: list[ComparedPolicy]
    reoptimised: Reoptimised | None

    @property
    def best(self) -> ComparedPolicy:
        """The lowest objective, of those that meet the limits if any does."""
        return min(self.policies, key=lambda policy: (not policy.meets_limits, policy.objective))


class Saving(NamedTuple):
    """The baseline's, in the study's `cost_metric`, with compensation if the goal adds that.

    It is negative where the baseline is the dearer.
    """

    against: str
    their_cost: float
    amount: float
    significant: bool
    meets_limits: bool  # whether the other policy does
    method: str


def compare_policies(
    study: Study,
    policies: Sequence[AnyPolicy],
    runner: Runner,
    scenarios: Sequence[str] | None = None,
    *,
    replications: int | None = None,
    time_budget: float = DEFAULT_BUDGET,
    regret: bool = True,
    optimum: Solution | None = None,
) -> list[ComparedScenario]:
    """Without `scenarios`: the base and all of the study's. `optimum` spares solving the base again."""
    studies = in_scenarios(study, scenarios or [BASE, *study.spec.scenarios])
    if replications is None:
        seconds = 0.0
        for name, varied in studies.items():
            with blaming(name):
                seconds += sum(runner.nominal_seconds(varied, policy) for policy in policies)
        most = _MOST_WITH_QUEUES if study.operations.couples_assets else _MOST
        replications = round_down(time_budget / seconds, _FEWEST, most)
    reoptimise, count, compared = Reoptimiser(study, optimum, runner), int(replications), []
    with progress.task("Comparing", len(studies)) as advance:
        for name, varied in studies.items():
            with blaming(name):
                best = reoptimise(varied) if regret else None
                runs = [runner.run(varied, policy, count) for policy in policies]
                exact = [exact_forms(varied, policy) for policy in policies]
                regrets = regrets_of(varied, policies, runs, exact, best, runner)
                rows = _compared(varied, _distinct_names(policies), runs, exact, regrets, len(studies))
                compared.append(ComparedScenario(name, varied, count, list(rows), best))
            advance(1)
    return compared


def _distinct_names(policies: Sequence[AnyPolicy]) -> list[str]:
    names, seen = [], Counter[str]()
    for name in map(policy_name, policies):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def _compared(
    study: Study,
    names: list[str],
    runs: list[Samples],
    exact: list[Expected | None],
    regrets: list[Regret | None],
    scenarios: int,
) -> Iterator[ComparedPolicy]:
    goal, objectives = study.goal, np.array([run.objective for run in runs])
    states = [limit_state(goal.limits, goal.confidence, *each) for each in zip(runs, exact, strict=True)]
    level = level_with_best(objectives, [state != "broken" for state in states])
    cheapest = chances_of_least(np.array([run.totals[study.cost_metric] for run in runs])).tolist()
    best, comparisons = chances_of_least(objectives).tolist(), (len(runs) - 1) * scenarios
    figures = [run.totals | {"objective": run.objective} for run in runs]
    for index, run in enumerate(runs):
        own = figures[index].items() if index else ()
        yield ComparedPolicy(
            name=names[index],
            engine=run.engine,
            summaries=summarize_metrics(run) | {"objective": summarize(run.objective)},
            differences={name: paired(values, figures[0][name], comparisons) for name, values in own},
            exact=exact[index],
            is_level_with_best=level[index],
            chance_cheapest=cheapest[index],
            chance_best=best[index],
            any_limit_broken=run.share_breaking(goal.limits),
            limits=states[index],
            regret=regrets[index],
        )


def level_with_best(objectives: Floats, meets_limits: list[bool]) -> list[bool]:
    """From [policy, replication]: which policies a paired test cannot tell from the best."""
    count = len(objectives)
    best = min(range(count), key=lambda index: (not meets_limits[index], objectives[index].mean()))
    pairs = max(1, count * (count - 1) // 2)  # any pair could have come out on top
    return [
        meets == meets_limits[best] and not paired(values, objectives[best], pairs).is_significant
        for values, meets in zip(objectives, meets_limits, strict=True)
    ]


def paired(values: Floats, baseline: Floats, comparisons: int) -> Paired:
    """Bonferroni's correction gives each of the comparisons an equal part of the 5% chance of a miss."""
    differences = np.where(_tied(values, baseline), 0.0, values - baseline)
    mean, std = float(differences.mean()), 0.0 if is_constant(differences) else float(differences.std(ddof=1))
    joint = half_width(std, len(values), 1 - (1 - FAMILY_CONFIDENCE) / comparisons)
    alone = half_width(std, len(values), FAMILY_CONFIDENCE)
    return Paired(mean, std, (mean - joint, mean + joint), (mean - alone, mean + alone))


def chances_of_least(values: Floats) -> Floats:
    """From [policy, replication]: the share of replications in which each is least. Ties are shared."""
    wins = _tied(values, values.min(axis=0))
    return np.asarray((wins / wins.sum(axis=0)).mean(axis=1))


def _tied(one: Floats, other: Floats) -> Bools:
    return np.isclose(one, other, rtol=ROUNDING, atol=0)


def misses_rare_failures(policy: ComparedPolicy, baseline: ComparedPolicy) -> bool:
    """An interval knows nothing of a costly failure that never came up, but exact closed forms do."""
    if policy.exact is None or baseline.exact is None:
        return False
    seen, own, theirs = policy.differences["objective"], policy.exact.objective, baseline.exact.objective
    model_gap = NEGLIGIBLE_DOWNTIME * (abs(own) + abs(theirs))
    return abs(seen.mean - (own - theirs)) > 3 * seen.half_width + model_gap


def worst_regrets(scenarios: Sequence[ComparedScenario]) -> dict[str, float]:
    """For Savage's rule. By policy, of those that meet the limits in every scenario."""
    return {
        row[0].name: max(each.regret.mean for each in row if each.regret)
        for row in zip(*(scenario.policies for scenario in scenarios), strict=True)
        if all(each.meets_limits for each in row)
    }


def savings_in(scenario: ComparedScenario) -> list[Saving]:
    """Against each other policy: calculated where that is exact, and else simulated."""
    (baseline, *others), savings, metric = scenario.policies, [], scenario.study.cost_metric
    if scenario.study.goal.weights == {metric: 1, COMPENSATION: 1}:
        metric = "objective"
    for other in others:
        if baseline.exact and other.exact:
            cost, method = other.exact.totals[metric], CLOSED_FORM
            amount = cost - baseline.exact.totals[metric]
            significant = abs(amount) > ROUNDING * abs(cost)
        else:
            cost, method = other.summaries[metric].mean, SIMULATION
            difference = other.differences[metric]
            amount, significant = difference.mean, difference.is_significant
        savings.append(Saving(other.name, cost, amount, significant, other.meets_limits, method))
    return savings
