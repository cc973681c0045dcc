"""Choosing among candidates: simulate them all on the same random numbers, and rank them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearsim.analysis.pilot import affordable_replications
from wearsim.analysis.runner import Runner
from wearsim.analysis.tradeoffs.candidates import MOST_CANDIDATES, Candidates
from wearsim.analysis.tradeoffs.criteria import (
    SCENARIO,
    Estimate,
    Trial,
    Weighting,
    check_criteria,
    differ_by_luck,
    is_money,
    sign_of,
    trial_of,
    weighting_of,
)
from wearsim.analysis.tradeoffs.ranking import METHODS, Contest
from wearsim.analysis.tradeoffs.request import is_count
from wearsim.optimizers.fronts.objectives import Point
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import in_scenario
from wearsim.support import progress
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import Faults

USUAL_REPLICATIONS = 2_000  # 100 futures lie in the tail of the usual CVaR
_FEWEST_REPLICATIONS = 100
_BUDGET = 20.0  # seconds of one core for all the candidates, at nominal speed


@dataclass(frozen=True, eq=False)
class Decision:
    """Arrays are by candidate, in the order of `numbers`."""

    study: Study
    objectives: tuple[str, ...]
    points: dict[int, Point]  # all that were simulated
    trials: dict[int, Trial]
    numbers: list[int]  # those that were ranked
    values: dict[str, Floats]  # by criterion, the tie-break included
    by_luck: list[str]  # the criteria in which the candidates differ only within sampling error
    weighting: Weighting
    replications: int
    seed: int

    @cached_property
    def contest(self) -> Contest:
        spec, weights = self.study.spec.choice, self.weighting.weights
        losses = {name: sign_of(name) * values for name, values in self.values.items()}
        table = np.column_stack([losses[name] for name in weights])
        counted = [0.0 if name in self.ignored else weight for name, weight in weights.items()]
        dominance = np.column_stack([losses[name] for name in self.essentials]) if self.essentials else None
        return Contest(table, np.array(counted), losses[spec.tie_break], spec, dominance)

    @property
    def essentials(self) -> list[str]:
        """Under the default weights, no candidate is put above one that dominates it in these criteria."""
        harms = [name for name in self.objectives if not is_money(name)]
        names = dict.fromkeys(["total_cost", "cvar", "failures", *harms])
        return list(names) if self.weighting.source == "default" else []

    @property
    def ignored(self) -> list[str]:
        """Scaling would blow sampling error up to a full range. Only the user's own weights may do that."""
        return self.by_luck if self.weighting.source == "default" else []

    @cached_property
    def scores(self) -> dict[str, Floats]:
        return self.contest.scores()

    @cached_property
    def ranks(self) -> dict[str, Ints]:
        return {method: self.contest.ranks(score) for method, score in self.scores.items()}

    @cached_property
    def wins(self) -> dict[str, Floats]:
        """By method: how often each is first under shaken weights."""
        return self.contest.shaken_wins(self.seed)

    @property
    def method(self) -> str:
        return self.study.spec.choice.method

    @property
    def winner(self) -> int:
        """Its place in the arrays."""
        return int(self.ranks[self.method].argmin())

    @property
    def number(self) -> int:
        return self.numbers[self.winner]

    @property
    def robustness(self) -> float:
        return float(self.wins[self.method][self.winner])

    @property
    def is_assured(self) -> bool:
        """Whether the winner meets the limits in simulation, with the study's `confidence` if it has one."""
        return _meets_limits(self.study, self.trials[self.number])


def check_choice(study: Study, runner: Runner, method: str, points: int, replications: int | None) -> None:
    """Refuse what is wrong before a front is sought."""
    faults = Faults()
    check_criteria(study, faults)
    if method == "goal":
        faults.add("", "--method", "goal programming gives one point, and no choice", "Use pareto for it.")
    elif method in METHODS and method != "weighted-sum":
        cure = f"To let that ranking decide, use --set 'choice.method=\"{method}\"'."
        faults.add("", "--method", f"it says how the front is found, and '{method}' is a ranking", cure)
    if not is_count(points, 2, MOST_CANDIDATES):
        faults.add("", "--points", f"{points!r} is not allowed", f"Give from 2 to {MOST_CANDIDATES}.")
    faults.raise_any()
    runner.check(study, replications, _BUDGET)


def decide(study: Study, candidates: Candidates, runner: Runner, replications: int | None) -> Decision:
    objectives, points = candidates.objectives, candidates.points
    weighting = weighting_of(study, objectives)
    criteria = list(dict.fromkeys([*weighting.weights, study.spec.choice.tie_break]))
    scenarios = [name for name in criteria if name.startswith(SCENARIO)]
    worlds = {name: in_scenario(study, name.removeprefix(SCENARIO)) for name in scenarios}
    count = replications or _affordable([study, *worlds.values()], list(points.values()), runner)
    trials, estimates = dict[int, Trial](), {}
    with progress.task("Simulating the candidates", len(points)) as advance:
        for number, point in points.items():
            # The agent engine audits the first candidate; for all of them it would take most of the time.
            simulate = runner.run_briefly if trials else runner.run
            trials[number] = trial_of(study, simulate(study, point.policy, count))
            estimates[number] = trials[number].estimates | {
                name: Estimate.of(simulate(world, point.policy, count).totals["total_cost"])
                for name, world in worlds.items()
            }
            advance(1)
    numbers = [number for number, trial in trials.items() if _meets_limits(study, trial)] or list(trials)
    simulated = {
        name: [estimates[each][name] for each in numbers] for name in criteria if name not in objectives
    }
    values = {name: np.array([points[each].expected[name] for each in numbers]) for name in objectives}
    values |= {name: np.array([each.value for each in column]) for name, column in simulated.items()}
    by_luck = [
        name for name, column in simulated.items() if weighting.weights.get(name) and differ_by_luck(column)
    ]
    return Decision(
        study, objectives, points, trials, numbers, values, by_luck, weighting, count, runner.seed
    )


def _meets_limits(study: Study, trial: Trial) -> bool:
    return trial.assurance >= (study.goal.confidence or 0) and not trial.breaks_on_average


def _affordable(worlds: list[Study], points: list[Point], runner: Runner) -> int:
    policy, seconds = points[0].policy, _BUDGET / (len(worlds) * len(points))
    count = USUAL_REPLICATIONS
    for world in worlds:
        pilot = runner.pilot(world, policy, 2)
        failures = float(pilot.totals["failures"].mean())
        count = min(count, affordable_replications(world, policy, pilot.engine, failures, seconds))
    return max(count, _FEWEST_REPLICATIONS)
