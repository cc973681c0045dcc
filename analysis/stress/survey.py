"""Running every part of a stress test, each within its share of the work."""

from dataclasses import dataclass
from typing import NamedTuple

from wearsim.analysis.baselines import usual_baselines
from wearsim.analysis.pilot import round_down
from wearsim.analysis.runner import Runner
from wearsim.analysis.stress.break_even import BreakEven, break_evens
from wearsim.analysis.stress.crews import Staffing, crews_needed
from wearsim.analysis.stress.outcome import Outcome
from wearsim.analysis.stress.parameters import find_parameters
from wearsim.analysis.stress.probe import FEWEST, Effort, Probe
from wearsim.analysis.stress.shocks import Impact, impacts, list_shocks
from wearsim.analysis.stress.tornado import Swing, tornado
from wearsim.analysis.stress.uncertain_parameters import uncertain_parameters
from wearsim.analysis.stress.uncertainty import Spread, spread_added
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import in_scenarios
from wearsim.sim.protocol import AnyPolicy, policy_name

# Shares of the budget. The first is for the tornado and the shocks, and sets the replications.
_WORLDS, _BREAK_EVENS, _CREWS, _UNCERTAINTY = 0.4, 0.25, 0.15, 0.2
_MOST_REPLICATIONS = {"compiled": 10_000, "agents": 1_000}
_MOST_RIVALS = 3
_PATIENCE = 60.0  # seconds for one world, to give it all the replications that were asked for
_HARMS = ("dec", "fec", "downtime_hours", "failures")


class Baseline(NamedTuple):
    name: str
    outcome: Outcome  # in the study as it stands
    lead: float  # how much lower its objective is than that of the policy under stress
    lead_error: float  # half of the 95% interval


@dataclass(frozen=True, eq=False)
class Survey:
    """Everything that a stress test measured."""

    study: Study
    policy_name: str
    seed: int
    swing: float
    ideal: Expected | None  # the closed forms without queues and storms, where they are exact for that
    base: Outcome
    simulated_base: Outcome
    swings: list[Swing]
    baselines: list[Baseline]
    break_evens: list[BreakEven]
    impacts: list[Impact]
    staffing: Staffing | None
    spread: Spread | None
    left_out: list[str]

    @property
    def watched(self) -> str | None:
        """In a study without limits, the harm that is followed beside the objective."""
        if self.study.goal.limits:
            return None
        totals, weights = self.base.mean.totals, self.study.goal.weights
        harm = next((name for name in _HARMS if totals.get(name)), None)
        is_the_objective = weights.get(harm or "") or (
            harm == "downtime_hours" and weights.get("availability")
        )
        return None if is_the_objective else harm

    @property
    def has_objective(self) -> bool:
        """False in a study of reliability alone, which has no costs: the watched metric then stands alone."""
        return (
            bool(self.base.mean.objective)
            or self.watched is None
            or any(each.width() for each in self.swings)
        )

    def matters(self, swing: Swing) -> bool:
        """Whether a parameter moves the objective, a limit or the watched metric."""
        changes = [side.outcome.change for side in swing.sides]
        return any(each.objective or each.limits.any() or each.of(self.watched) for each in changes)


def survey(
    study: Study, policy: AnyPolicy, runner: Runner, swing: float, replications: int | None, budget: float
) -> Survey:
    scenarios, uncertain = in_scenarios(study, study.spec.scenarios), uncertain_parameters(study)
    probe = Probe(study, policy, runner, Effort())
    by_type = probe.ideal.by_type if probe.ideal else probe.pilot.by_type
    fails, acts = bool(by_type[..., Column.FAILURES].any()), _acts(study, policy)
    parameters = find_parameters(study, by_type, acts)
    shocks = list_shocks(study, scenarios, swing, fails=fails, acts=acts)

    simulated = 2 + len(shocks) + (0 if probe.is_exact else 2 * len(parameters))
    affordable = _WORLDS * budget / (simulated * probe.seconds)
    if replications is None:
        replications = round_down(max(FEWEST, min(affordable, _MOST_REPLICATIONS[probe.pilot.engine])))
        probe.effort.for_a_world = _WORLDS * budget / simulated
    else:
        probe.effort.for_a_world = _PATIENCE
        budget *= max(1, replications / affordable)
    probe.replications = replications

    base, simulated_base = probe.base, probe.simulated_base
    swings = tornado(probe, parameters, swing, _WORLDS * budget)
    baselines = _baselines(probe, _BREAK_EVENS * budget)
    dearer = [each for each in baselines if _is_worse(each.base, base)]
    rivals = sorted(dearer, key=lambda each: each.base.mean.objective)[:_MOST_RIVALS]
    return Survey(
        study,
        policy_name(policy),
        runner.seed,
        swing,
        probe.ideal,
        base,
        simulated_base,
        swings,
        [Baseline(policy_name(each.policy), each.base, *each.lead_over(probe)) for each in baselines],
        break_evens(probe, rivals, swings, _BREAK_EVENS * budget),
        impacts(probe, shocks, 2 * _WORLDS * budget),
        crews_needed(probe, _CREWS * budget),
        spread_added(probe, uncertain, _UNCERTAINTY * budget) if uncertain else None,
        probe.effort.left_out,
    )


def _baselines(probe: Probe, seconds: float) -> list[Probe]:
    others = [each for each in usual_baselines(probe.study) if not _same(each, probe.policy)]
    if others and not probe.is_exact and FEWEST * probe.seconds > seconds:
        probe.effort.left_out.append("Not simulated, to keep within --time-budget: the baselines.")
        return []
    return [probe.for_policy(each) for each in others]


def _acts(study: Study, policy: AnyPolicy) -> bool:
    """Whether the policy may ever take an action other than the first."""
    if isinstance(policy, Policy):
        return bool(policy.reactions) or bool(policy.plan.any())
    return any(len(kind.actions) > 1 for kind in study.types)


def _same(baseline: Policy, policy: AnyPolicy) -> bool:
    if not isinstance(policy, Policy):
        return False
    both_react = bool(baseline.reactions and policy.reactions)
    neither_reacts = not (baseline.reactions or policy.reactions)
    return bool((baseline.plan == policy.plan).all()) and (
        neither_reacts or (both_react and baseline.name == policy.name)
    )


def _is_worse(outcome: Outcome, base: Outcome) -> bool:
    return outcome.mean.objective > base.mean.objective + 1e-9 * abs(base.mean.objective)
