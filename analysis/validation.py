"""Testing a policy's closed forms against simulation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearsim.analysis import validation_report
from wearsim.analysis.evaluation import expected_if_known
from wearsim.analysis.evidence import Evidence, weigh_evidence
from wearsim.analysis.pilot import affordable_replications, round_down
from wearsim.analysis.report.blocks import Section
from wearsim.analysis.result import Result
from wearsim.analysis.verdicts import DEFAULT_MARGIN, replications_to_settle
from wearsim.policies.closed_forms.expected import Expected
from wearsim.scenarios.errors import refusal
from wearsim.scenarios.study import Study
from wearsim.sim.replicate import replicate

DEFAULT_BUDGET = 20.0  # seconds of one core, at nominal speed
_PILOT = 4_000
_FOR_THE_TAILS = 10_000  # quantiles and chances want this many, even where the means need fewer
_SAFETY = 1.3  # the pilot's spread is itself uncertain


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """Simulated against expected, metric by metric."""

    study: Study
    _evidence: Evidence
    _sources: tuple[Path, ...] = ()
    _goal_met: bool = True

    @property
    def title(self) -> str:
        return f"{self.study.name}: '{self._evidence.policy_name}' simulated against expected"

    @property
    def ok(self) -> bool:
        return self._goal_met and "differs" not in self.verdicts.values()

    @property
    def replications(self) -> int:
        return self._evidence.samples.replications

    @property
    def verdicts(self) -> dict[str, str]:
        """By metric: agrees, differs or inconclusive. Empty for a policy without a closed form."""
        return {name: judgement.verdict for name, judgement in self._evidence.judgements.items()}

    @property
    def means(self) -> dict[str, float]:
        """By metric: the simulated mean of its figure over the horizon."""
        return {name: summary.mean for name, summary in self._evidence.summaries.items()}

    def _data(self) -> dict[str, Any]:
        return self._evidence.to_dict()

    def _sections(self) -> list[Section]:
        return [
            Section("", validation_report.answer(self._evidence)),
            *validation_report.sections(self._evidence),
        ]

    def _inputs(self) -> Iterable[Path]:
        return self._sources


def validate_policy(
    study: Study,
    policy: Any,
    replications: int | None = None,
    *,
    margin: float = DEFAULT_MARGIN,
    budget: float = DEFAULT_BUDGET,
    **how: Any,
) -> Evidence:
    """Simulate and judge. `how` holds the keywords of `replicate`."""
    if not 0 < margin <= 1:
        raise refusal(
            "", "--margin", f"{margin} is not allowed", "Give a share above 0, such as 0.01 for 1%."
        )
    if not 0 < budget < math.inf:
        raise refusal("", "--budget", f"{budget} is not allowed", "Give a number of seconds above 0.")
    if replications is not None and replications < 2:
        raise refusal("", "--replications", f"{replications} is too few", "A test needs at least 2.")
    expected = expected_if_known(study, policy)
    if replications is None:
        replications = _enough(study, policy, expected, margin, budget, how)
    return weigh_evidence(study, policy, expected, replicate(study, policy, replications, **how), margin)


def _enough(
    study: Study, policy: Any, expected: Expected | None, margin: float, budget: float, how: dict[str, Any]
) -> int:
    """The replications that a pilot run says will settle every verdict, or as many as the budget allows."""
    trial = how | {"audit": False, "checkpoint": None, "scheduler": None}
    first = replicate(study, policy, 2, **trial)
    most = affordable_replications(
        study, policy, first.engine, float(first.totals["failures"].mean()), budget
    )
    pilot = weigh_evidence(
        study, policy, expected, replicate(study, policy, max(10, min(_PILOT, most // 10)), **trial), margin
    )
    varying = [each for each in pilot.summaries.values() if each.std > 0]
    if pilot.judgements:
        needs = [each.settled_by for each in pilot.judgements.values()]
    else:
        needs = [replications_to_settle(each.std, margin * abs(each.mean), len(varying)) for each in varying]
    wanted = _SAFETY * max((need for need in needs if math.isfinite(need)), default=0)
    return min(
        most,
        round_down(
            max(min(wanted, most), _FOR_THE_TAILS if first.engine == "compiled" else 0, min(200, most))
        ),
    )
