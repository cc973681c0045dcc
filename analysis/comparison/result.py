"""Policies by scenarios, on common random numbers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wearsim.analysis.comparison import report
from wearsim.analysis.comparison.contest import (
    FAMILY_CONFIDENCE,
    Contest,
    Entry,
    chances_of_least,
    level_with_best,
    paired,
)
from wearsim.analysis.comparison.regret import (
    Hindsight,
    Regret,
    Reoptimiser,
    calculated_regret,
    simulated_regret,
)
from wearsim.analysis.exactness import exact_forms
from wearsim.analysis.pilot import round_down
from wearsim.analysis.runner import Runner
from wearsim.analysis.statistics import half_width, share_interval, summarize
from wearsim.optimizers.solution import Solution
from wearsim.policies.closed_forms.expected import Expected
from wearsim.report.blocks import Section
from wearsim.results.result import Result
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import BASE, blaming, in_scenarios
from wearsim.sim.protocol import AnyPolicy, policy_name
from wearsim.sim.samples import Samples
from wearsim.support import progress

DEFAULT_BUDGET = 20.0  # seconds of one core, at nominal speed
_FEWEST, _MOST = 10, 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Each policy in each scenario, and how it differs from the first policy."""

    study: Study
    replications: int
    _seed: int
    _contests: list[Contest]
    _sources: tuple[Path, ...] = ()

    @property
    def title(self) -> str:
        count, worlds = len(self._contests[0].entries), len(self._contests)
        where = f" in {worlds:,} scenarios" * (worlds > 1)
        return f"{self.study.name}: {count:,} {'policy' if count == 1 else 'policies'}{where}"

    @property
    def mean_costs(self) -> dict[str, float]:
        """By policy: its simulated mean total cost in the first scenario, which by default is `base`."""
        return {entry.policy: entry.metrics["total_cost"].mean for entry in self._contests[0].entries}

    @property
    def exceed_probabilities(self) -> dict[str, float]:
        """By policy: the chance that it breaks any limit, in the first scenario."""
        return {entry.policy: entry.any_limit_broken for entry in self._contests[0].entries}

    def _data(self) -> dict[str, Any]:
        names = list(self.mean_costs)
        cells = [(contest.scenario, entry) for contest in self._contests for entry in contest.entries]
        differences = [_difference_data(*cell, names[0]) for cell in cells if cell[1].differences]
        return {
            "policies": names,
            "scenarios": [contest.scenario for contest in self._contests],
            "replications": self.replications,
            "seed": self._seed,
            "correction": {
                "method": "bonferroni",
                "comparisons": len(differences),
                "level": FAMILY_CONFIDENCE,
            },
            "differences": differences,
            "results": [_entry_data(*cell) for cell in cells],
            "reoptimised": {
                each.scenario: each.hindsight and each.hindsight.to_dict() for each in self._contests
            },
        }

    def _sections(self) -> list[Section]:
        return report.sections(self.study, self._contests, self.replications)

    def _inputs(self) -> Iterable[Path]:
        return self._sources


def _difference_data(scenario: str, entry: Entry, baseline: str) -> dict[str, Any]:
    metrics = {name: each.to_dict() for name, each in entry.differences.items()}
    names = {"policy": entry.policy, "baseline": baseline, "scenario": scenario}
    return names | {"objective": metrics.pop("objective"), "metrics": metrics}


def _entry_data(scenario: str, entry: Entry) -> dict[str, Any]:
    same = ("engine", "chance_cheapest", "chance_best", "any_limit_broken", "meets_limits")
    return {
        "policy": entry.policy,
        "scenario": scenario,
        "metrics": {name: summary.to_dict() for name, summary in entry.metrics.items()},
        "objective": entry.objective.to_dict(),
        "regret": entry.regret and entry.regret._asdict(),
    } | {key: getattr(entry, key) for key in same}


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
    sources: tuple[Path, ...] = (),
) -> Comparison:
    """The first policy is the baseline.

    Without `scenarios`: the base world and all of the study's. `optimum` spares solving the base world again.
    """
    worlds = in_scenarios(study, scenarios or [BASE, *study.spec.scenarios])
    if replications is None:
        each = 0.0
        for scenario, world in worlds.items():
            with blaming(scenario):
                each += sum(runner.nominal_seconds(world, policy) for policy in policies)
        replications = round_down(min(_MOST, max(_FEWEST, time_budget / each)))
    reoptimise, contests = Reoptimiser(study, optimum, runner), []
    referee = _Referee(_distinct_names(policies), policies, runner, int(replications), len(worlds))
    with progress.task("Comparing", len(worlds)) as advance:
        for scenario, world in worlds.items():
            with blaming(scenario):
                contests.append(referee.judge(scenario, world, reoptimise(world) if regret else None))
            advance(1)
    return Comparison(study, int(replications), runner.seed, contests, sources or study.origin.inputs)


def _distinct_names(policies: Sequence[AnyPolicy]) -> list[str]:
    names, seen = [], Counter[str]()
    for name in map(policy_name, policies):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


@dataclass(frozen=True)
class _Referee:
    """Runs every policy through the same replications of a world."""

    names: list[str]
    policies: Sequence[AnyPolicy]
    runner: Runner
    replications: int
    scenarios: int

    def judge(self, scenario: str, world: Study, hindsight: Hindsight | None) -> Contest:
        runs = [self.runner.run(world, policy, self.replications) for policy in self.policies]
        forms = [exact_forms(world, policy) for policy in self.policies]
        regrets = self._regrets(world, runs, forms, hindsight) if hindsight else [None] * len(runs)
        cheapest = chances_of_least(np.array([run.totals["total_cost"] for run in runs])).tolist()
        objectives = np.array([run.objective for run in runs])
        meets = [meets_limits(world, run, own) for run, own in zip(runs, forms, strict=True)]
        best, level = chances_of_least(objectives).tolist(), level_with_best(objectives, meets)
        figures = [run.totals | {"objective": run.objective} for run in runs]
        comparisons = (len(runs) - 1) * self.scenarios
        entries = [
            Entry(
                policy=self.names[index],
                engine=run.engine,
                metrics={
                    name: summarize(run.totals[name], higher_is_better=METRICS[name].higher_is_better)
                    for name in world.metrics
                },
                objective=summarize(run.objective),
                calculated=own.objective if own else None,
                is_level_with_best=level[index],
                chance_cheapest=cheapest[index],
                chance_best=best[index],
                any_limit_broken=run.share_breaking(world.goal.limits),
                meets_limits=meets[index],
                is_borderline=meets[index] and not meets_limits(world, run, own, lenient=False),
                regret=regrets[index],
                differences={
                    name: paired(values, figures[0][name], comparisons)
                    for name, values in figures[index].items()
                    if index
                },
            )
            for index, (run, own) in enumerate(zip(runs, forms, strict=True))
        ]
        return Contest(scenario, world, entries, hindsight)

    def _regrets(
        self, world: Study, runs: list[Samples], forms: list[Expected | None], hindsight: Hindsight
    ) -> Sequence[Regret | None]:
        best = next(
            (run for run, each in zip(runs, self.policies, strict=True) if each is hindsight.policy), None
        )
        regrets = []
        for run, own in zip(runs, forms, strict=True):
            if own and hindsight.forms:
                regrets.append(calculated_regret(own, hindsight.forms))
            else:
                best = best or self.runner.run(world, hindsight.policy, self.replications)
                regrets.append(simulated_regret(run, best))
        return regrets


def meets_limits(world: Study, run: Samples, forms: Expected | None, *, lenient: bool = True) -> bool:
    """If `lenient`, simulation says no only beyond doubt, for an optimal plan sits right on its limits."""
    limits, confidence, count = world.goal.limits, world.goal.confidence, run.replications
    sure = 1 - 0.01 / max(1, len(limits)) if lenient else 0.0
    if confidence is not None:
        held = (int((~limit.broken_by(run.of(limit))).sum()) for limit in limits)
        return all(share_interval(each, count, sure)[1] >= confidence for each in held)
    if forms is not None:
        return forms.feasible
    return not any(
        limit.broken_by(values.mean() - limit.sign * half_width(values.std(ddof=1), count, sure))
        for limit, values in zip(limits, map(run.of, limits), strict=True)
    )
