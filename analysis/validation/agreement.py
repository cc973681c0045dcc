"""Testing a policy's closed forms against simulation, with as many replications as that needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from wearsim.analysis.exactness import expected_if_known
from wearsim.analysis.runner import FEWEST, MOST, Runner, nominal_seconds, round_down
from wearsim.analysis.simulation import SimulatedPolicy
from wearsim.analysis.statistics import magnitude
from wearsim.analysis.validation.model_gap import ModelGap, model_gap
from wearsim.analysis.validation.verdicts import Judgement, judge, rare_variance, replications_to_settle
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import Policy
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.samples import Samples
from wearsim.support.errors import refusal

DEFAULT_BUDGET = 20.0  # seconds of one core, at nominal speed
_PILOT = 4_000
_FOR_THE_TAILS = {"compiled": 10_000, "agents": 200}  # even where the means need fewer
_SECOND_STAGE = 10  # times as many
_SAFETY = 1.3  # the pilot's spread is itself uncertain


@dataclass(frozen=True, eq=False)
class Agreement(SimulatedPolicy):
    """A policy without a closed form has no judgements."""

    expected: Expected | None
    margin: float
    judgements: dict[str, Judgement]
    gaps: dict[str, ModelGap]  # for each metric that differs


def check_validation(
    study: Study, runner: Runner, replications: int | None, margin: float, time_budget: float
) -> None:
    """Refuse bad options. It is quick, so call it before optimising."""
    if not (isinstance(margin, int | float) and 0 < margin <= 1):
        cure = "Give a share above 0, such as 0.01 for 1%."
        raise refusal("", "--margin", f"{margin!r} is not allowed", cure)
    runner.check(study, replications, time_budget)


def agreement_of(
    study: Study, policy: AnyPolicy, expected: Expected | None, samples: Samples, margin: float
) -> Agreement:
    if expected is None or not isinstance(policy, Policy):
        return Agreement(study, policy, samples, None, margin, {}, {})
    judgements = judge(samples.totals, expected.totals, margin, rare_variance(expected, policy, samples))
    differing = [name for name, each in judgements.items() if each.verdict == "differs"]
    gaps = {name: model_gap(expected, policy, samples, name) for name in differing}
    return Agreement(study, policy, samples, expected, margin, judgements, gaps)


def validate_policy(
    study: Study, policy: AnyPolicy, runner: Runner, replications: int | None, margin: float, seconds: float
) -> Agreement:
    expected = expected_if_known(study, policy)

    def test(count: int, run: Callable[[Study, AnyPolicy, int], Samples] = runner.run) -> Agreement:
        return agreement_of(study, policy, expected, run(study, policy, count), margin)

    if replications is not None:
        return test(replications)
    first = runner.pilot(study, policy, 2)
    most = round_down(seconds / nominal_seconds(study, policy, first), FEWEST, MOST)
    wanted = max(_enough(test(max(10, min(_PILOT, most // 10)), runner.pilot)), _FOR_THE_TAILS[first.engine])
    agreement = test(round_down(min(most, wanted)))
    if wanted < most and _may_be_inside_margin(agreement):
        return test(round_down(min(most, _SECOND_STAGE * wanted)))
    return agreement


def _enough(pilot: Agreement) -> float:
    """The replications that would settle every verdict, or else pin every mean down as closely."""
    varying = {name: each for name, each in pilot.summaries.items() if each.std > 0}
    needs = [each.settled_by for each in pilot.judgements.values()] or [
        replications_to_settle(each.std, pilot.margin * magnitude(name, each.mean), len(varying))
        for name, each in varying.items()
    ]
    return _SAFETY * max((need for need in needs if math.isfinite(need)), default=0)


def _may_be_inside_margin(agreement: Agreement) -> bool:
    """Whether a difference is significant, but so near the margin that more replications may agree."""
    differing = ((agreement.judgements[name], agreement.summaries[name]) for name in agreement.gaps)
    return any(abs(each.difference) - 2 * summary.half_width < each.margin for each, summary in differing)
