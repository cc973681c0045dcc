"""Every part of a stress test, each within its share of the time budget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from wearsim.analysis.baselines import usual_baselines
from wearsim.analysis.runner import Runner, round_down
from wearsim.analysis.stress.changes import with_hazards, with_work_carried_out
from wearsim.analysis.stress.crews import CrewRequirement, crews_needed
from wearsim.analysis.stress.evaluator import FEWEST, Evaluator, Omission, TimeUsed
from wearsim.analysis.stress.outcome import StressOutcome
from wearsim.analysis.stress.parameters import find_parameters
from wearsim.analysis.stress.sensitivity import BreakEven, Swing, break_evens, tornado
from wearsim.analysis.stress.uncertainty import ParameterUncertainty, propagate, uncertain_parameters
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.schema.scenarios import Storms
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import in_scenarios, vary
from wearsim.sim.protocol import AnyPolicy, policy_name
from wearsim.support import progress
from wearsim.support.errors import InputError, refusal

DEFAULT_SWING = 0.2
DEFAULT_BUDGET = 30.0  # seconds of one core, at nominal speed

STORMS = {"mild storms": (2, 12.0, 20.0), "severe storms": (4, 12.0, 60.0)}  # in a year, hours, factor
SKIPPED = (0.1, 0.25)

# Shares of the budget. The first is for the tornado and the scenarios, and sets the replications.
_VARIANTS, _BREAK_EVENS, _CREWS, _UNCERTAINTY = 0.4, 0.25, 0.15, 0.2
_MOST_REPLICATIONS = {"compiled": 10_000, "agents": 1_000}
_NEAREST_BASELINES = 3  # get break-even points
_LONGEST_VARIANT = 60.0  # seconds, to give it all the replications that were asked for
_HARMS = ("dec", "fec", "downtime_hours", "failures")


class StressScenario(NamedTuple):
    """One of the study's own scenarios, standard storms, higher hazards, or work that is not carried out."""

    kind: Literal["scenario", "storms", "hazards", "skipped_work"]
    study: Study
    name: str = ""  # of the first two kinds
    share: float = 0.0  # by which hazards rise, or of the work that is skipped


class BaselineOutcome(NamedTuple):
    name: str
    outcome: StressOutcome  # in the study as it stands
    lead: float  # how much lower its objective is than that of the policy under stress
    lead_error: float  # half of the 95% interval


@dataclass(frozen=True, eq=False)
class StressAnalysis:
    """Everything that a stress test measured."""

    study: Study
    policy_name: str
    seed: int
    swing: float
    ideal: Expected | None  # the closed forms without queues and storms, where they are exact for that
    base: StressOutcome
    simulated_base: StressOutcome
    swings: list[Swing]
    baselines: list[BaselineOutcome]
    break_evens: list[BreakEven]
    scenarios: list[tuple[StressScenario, StressOutcome]]
    crews: CrewRequirement | None
    uncertainty: ParameterUncertainty | None
    left_out: list[Omission]

    @property
    def harm_metric(self) -> str | None:
        """In a study without limits, the harm that is followed beside the objective."""
        if self.study.goal.limits:
            return None
        totals, weights = self.base.mean.totals, self.study.goal.weights
        harm = next((name for name in _HARMS if totals.get(name)), None)
        as_availability = harm == "downtime_hours" and weights.get("availability")
        return None if weights.get(harm or "") or as_availability else harm

    @property
    def has_objective(self) -> bool:
        """False in a study of reliability alone, which has no costs: `harm_metric` then stands alone."""
        ever_differs = any(each.width() for each in self.swings)
        return bool(self.base.mean.objective) or ever_differs or self.harm_metric is None

    def matters(self, swing: Swing) -> bool:
        """Whether a parameter moves the objective, a limit or the harm metric."""
        changes = [side.outcome.change for side in swing.sides]
        return any(each.objective or each.limits.any() or each.of(self.harm_metric) for each in changes)


def check_stress(
    study: Study, runner: Runner, swing: float, replications: int | None, time_budget: float
) -> None:
    """Refuse bad options, scenarios and distributions. It is quick, so call it before optimising."""
    if not (isinstance(swing, int | float) and 0.001 <= swing <= 0.9):
        cure = "Give a share from 0.001 to 0.9; 0.2 is 20%."
        raise refusal("", "--swing", f"{swing!r} is not allowed", cure)
    runner.check(study, replications, time_budget)
    in_scenarios(study, study.spec.scenarios)
    uncertain_parameters(study)


def analyse(
    study: Study, policy: AnyPolicy, runner: Runner, swing: float, replications: int | None, budget: float
) -> StressAnalysis:
    uncertain = uncertain_parameters(study)
    evaluator = Evaluator(study, policy, runner, TimeUsed())
    by_type = evaluator.ideal.by_type if evaluator.ideal else evaluator.pilot.by_type
    fails, acts = bool(by_type[..., Column.FAILURES].any()), _acts(study, policy)
    parameters = find_parameters(study, by_type, acts)
    scenarios = [*_scenarios(study, swing, fails=fails, acts=acts)]

    simulated = 2 + len(scenarios) + (0 if evaluator.is_exact else 2 * len(parameters))
    affordable = _VARIANTS * budget / (simulated * evaluator.seconds)
    if replications is None:
        replications = round_down(affordable, FEWEST, _MOST_REPLICATIONS[evaluator.pilot.engine])
        evaluator.time.per_variant = _VARIANTS * budget / simulated
    else:
        evaluator.time.per_variant = _LONGEST_VARIANT
        budget *= max(1, replications / affordable)
    evaluator.replications = replications

    base, simulated_base = evaluator.base, evaluator.simulated_base
    swings = tornado(evaluator, parameters, swing, _VARIANTS * budget)
    baselines = _baselines(evaluator, _BREAK_EVENS * budget)
    level = base.mean.objective + 1e-9 * abs(base.mean.objective)
    dearer = [each for each in baselines if each.base.mean.objective > level]
    nearest = sorted(dearer, key=lambda each: each.base.mean.objective)[:_NEAREST_BASELINES]
    return StressAnalysis(
        study,
        policy_name(policy),
        runner.seed,
        swing,
        evaluator.ideal,
        base,
        simulated_base,
        swings,
        [BaselineOutcome(policy_name(one.policy), one.base, *one.lead_over(evaluator)) for one in baselines],
        break_evens(evaluator, nearest, swings, _BREAK_EVENS * budget),
        _outcomes(evaluator, scenarios, 2 * _VARIANTS * budget),
        crews_needed(evaluator, _CREWS * budget),
        propagate(evaluator, uncertain, _UNCERTAINTY * budget) if uncertain else None,
        evaluator.time.left_out,
    )


def _scenarios(study: Study, swing: float, *, fails: bool, acts: bool) -> Iterator[StressScenario]:
    """The standard storms are tried only where no scenario has its own."""
    own = in_scenarios(study, study.spec.scenarios)
    yield from (StressScenario("scenario", varied, name) for name, varied in own.items())
    if fails and not any(each.storms for each in (study, *own.values())):
        years = study.period_hours / PERIOD_HOURS["year"]
        for name, (in_a_year, hours, factor) in STORMS.items():
            storms = Storms(per_period=in_a_year * years, hours=hours, factor=factor)
            yield StressScenario("storms", vary(study, storms=storms), name)
    if fails and study.goal.confidence is not None:  # the tornado's averages do not show its chances
        yield StressScenario("hazards", with_hazards(study, 1 + swing), share=swing)
    for share in SKIPPED if acts else ():
        yield StressScenario("skipped_work", with_work_carried_out(study, 1 - share), share=share)


def _outcomes(
    evaluator: Evaluator, scenarios: Sequence[StressScenario], seconds: float
) -> list[tuple[StressScenario, StressOutcome]]:
    """Once `seconds` are spent, only the first scenario of each kind is tried."""
    found, time = list[tuple[StressScenario, StressOutcome]](), evaluator.time
    end = time.spent + seconds
    with progress.task("Storms, skipped work and scenarios", len(scenarios)) as advance:
        for scenario in scenarios:
            advance(1)
            if time.spent > end and any(done.kind == scenario.kind for done, _ in found):
                time.left_out.append(Omission("scenario", (scenario,)))
                continue
            try:
                judge = evaluator.under(scenario.study.goal.limits)  # a scenario may cut a budget
                found.append((scenario, judge.measure(scenario.study, with_chances=True)))
            except InputError as error:
                time.left_out.append(Omission("scenario", (scenario,), error.faults[0].problem))
    return found


def _baselines(evaluator: Evaluator, seconds: float) -> list[Evaluator]:
    others = [each for each in usual_baselines(evaluator.study) if not _same(each, evaluator.policy)]
    if others and not evaluator.is_exact and FEWEST * evaluator.seconds > seconds:
        evaluator.time.left_out.append(Omission("baselines"))
        return []
    return [evaluator.for_policy(each) for each in others]


def _acts(study: Study, policy: AnyPolicy) -> bool:
    """Whether the policy may ever take an action other than the first."""
    if isinstance(policy, Policy):
        return bool(policy.reactions) or bool(policy.plan.any())
    return any(len(kind.actions) > 1 for kind in study.types)


def _same(baseline: Policy, policy: AnyPolicy) -> bool:
    if not isinstance(policy, Policy) or (baseline.plan != policy.plan).any():
        return False
    if baseline.reactions and policy.reactions:
        return baseline.name == policy.name
    return not (baseline.reactions or policy.reactions)
