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
from wearsim.analysis.simulation_report import operations_data, operations_section
from wearsim.analysis.verdicts import DEFAULT_MARGIN, replications_to_settle
from wearsim.scenarios.errors import refusal
from wearsim.scenarios.study import Study
from wearsim.sim.replicate import replicate

DEFAULT_BUDGET = 20.0  # seconds of one core, at nominal speed
_PILOT = 4_000
_TRIAL = {"audit": False, "checkpoint": None, "scheduler": None}
_FOR_THE_TAILS = {"compiled": 10_000, "agents": 200}  # even where the means need fewer
_SECOND_LOOK = 10  # times as many
_SAFETY = 1.3  # the pilot's spread is itself uncertain


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """Simulated against expected, metric by metric."""

    study: Study
    _evidence: Evidence
    _sources: tuple[Path, ...] = ()

    @property
    def title(self) -> str:
        return f"{self.study.name}: '{self._evidence.policy_name}' simulated against expected"

    @property
    def ok(self) -> bool:
        return "differs" not in self.verdicts.values()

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
        return self._evidence.to_dict() | {"operations": operations_data(self._evidence.samples)}

    def _sections(self) -> list[Section]:
        return [Section("", validation_report.answer(self._evidence)), *self._details()]

    def _details(self) -> list[Section]:
        operations = operations_section(self.study, self._evidence.samples)
        return [*validation_report.sections(self._evidence), *filter(None, [operations])]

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

    def weigh(count: int, **changes: Any) -> Evidence:
        return weigh_evidence(
            study, policy, expected, replicate(study, policy, count, **how | changes), margin
        )

    if replications is not None:
        return weigh(replications)
    first = weigh(2, **_TRIAL).samples
    most = affordable_replications(
        study, policy, first.engine, float(first.totals["failures"].mean()), budget
    )
    wanted = max(_enough(weigh(max(10, min(_PILOT, most // 10)), **_TRIAL)), _FOR_THE_TAILS[first.engine])
    evidence = weigh(round_down(min(most, wanted)))
    if wanted < most and _is_borderline(evidence):
        return weigh(round_down(min(most, _SECOND_LOOK * wanted)))
    return evidence


def _enough(pilot: Evidence) -> float:
    """The replications that would settle every verdict, or else pin every mean down as closely."""
    needs = [each.settled_by for each in pilot.judgements.values()]
    if not needs:
        varying = [each for each in pilot.summaries.values() if each.std > 0]
        needs = [
            replications_to_settle(each.std, pilot.margin * abs(each.mean), len(varying)) for each in varying
        ]
    return _SAFETY * max((need for need in needs if math.isfinite(need)), default=0)


def _is_borderline(evidence: Evidence) -> bool:
    """Whether a difference is real but may yet be inside the margin."""
    return any(
        each.verdict == "differs" and abs(each.difference) - (summary.ci[1] - summary.ci[0]) < each.margin
        for each, summary in zip(evidence.judgements.values(), evidence.summaries.values(), strict=False)
    )
