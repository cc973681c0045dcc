"""Testing a policy's closed forms against simulation."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearsim.analysis.exactness import expected_if_known
from wearsim.analysis.pilot import affordable_replications, round_down
from wearsim.analysis.runner import Runner
from wearsim.analysis.simulation.report import operations_data, operations_section
from wearsim.analysis.validation import report
from wearsim.analysis.validation.evidence import Evidence, weigh_evidence
from wearsim.analysis.validation.verdicts import magnitude, replications_to_settle
from wearsim.report.blocks import Section
from wearsim.results.result import Result
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.samples import Samples
from wearsim.support.errors import refusal

DEFAULT_BUDGET = 20.0  # seconds of one core, at nominal speed
_PILOT = 4_000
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
        return [Section("", report.answer(self._evidence)), *self._details()]

    def _details(self) -> list[Section]:
        operations = operations_section(self.study, self._evidence.samples)
        return [*report.sections(self._evidence), *filter(None, [operations])]

    def _inputs(self) -> Iterable[Path]:
        return self._sources


def check_validation(
    study: Study, runner: Runner, replications: int | None, margin: float, time_budget: float
) -> None:
    """Refuse bad options. It is quick, so call it before optimising."""
    if not (isinstance(margin, int | float) and 0 < margin <= 1):
        cure = "Give a share above 0, such as 0.01 for 1%."
        raise refusal("", "--margin", f"{margin!r} is not allowed", cure)
    runner.check(study, replications, time_budget)


def validate_policy(
    study: Study,
    policy: AnyPolicy,
    runner: Runner,
    replications: int | None,
    margin: float,
    time_budget: float,
) -> Evidence:
    """Simulate and judge."""
    expected = expected_if_known(study, policy)

    def weigh(count: int, run: Callable[[Study, AnyPolicy, int], Samples] = runner.run) -> Evidence:
        return weigh_evidence(study, policy, expected, run(study, policy, count), margin)

    if replications is not None:
        return weigh(replications)
    first = runner.pilot(study, policy, 2)
    most = affordable_replications(
        study, policy, first.engine, float(first.totals["failures"].mean()), time_budget
    )
    wanted = max(_enough(weigh(max(10, min(_PILOT, most // 10)), runner.pilot)), _FOR_THE_TAILS[first.engine])
    evidence = weigh(round_down(min(most, wanted)))
    if wanted < most and _is_borderline(evidence):
        return weigh(round_down(min(most, _SECOND_LOOK * wanted)))
    return evidence


def _enough(pilot: Evidence) -> float:
    """The replications that would settle every verdict, or else pin every mean down as closely."""
    needs = [each.settled_by for each in pilot.judgements.values()]
    if not needs:
        varying = {name: each for name, each in pilot.summaries.items() if each.std > 0}
        needs = [
            replications_to_settle(each.std, pilot.margin * magnitude(name, each.mean), len(varying))
            for name, each in varying.items()
        ]
    return _SAFETY * max((need for need in needs if math.isfinite(need)), default=0)


def _is_borderline(evidence: Evidence) -> bool:
    """Whether a difference is real but may yet be inside the margin."""
    return any(
        each.verdict == "differs" and abs(each.difference) - (summary.ci[1] - summary.ci[0]) < each.margin
        for each, summary in zip(evidence.judgements.values(), evidence.summaries.values(), strict=False)
    )
