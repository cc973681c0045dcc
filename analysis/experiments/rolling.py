"""Rolling-horizon plans against the plan that sees the whole horizon (Reis 2007, section 6.3.2)."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any

from wearsim.analysis.experiments.outcomes import Outcome, increase, on_average, outcome_files
from wearsim.analysis.experiments.rolling_report import Lookahead, rolling_sections
from wearsim.optimizers.rolling import roll
from wearsim.optimizers.solve import solve
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import Policy
from wearsim.report.blocks import Section
from wearsim.results.result import Result
from wearsim.scenarios.study import Study
from wearsim.support.errors import Faults, refusal
from wearsim.support.limits import HORIZON

MOST_LOOKAHEADS = 20
_USUAL = (1, 2, 3)


@dataclass(frozen=True, eq=False, repr=False)
class RollingExperiment(Result):
    """A rolled plan for each lookahead, judged over the study's horizon beside its optimum."""

    study: Study
    _optimum: Outcome
    _rolled: tuple[Lookahead, ...]
    _overrun: bool

    @property
    def title(self) -> str:
        return f"{self.study.name}: rolling horizon"

    @property
    def ok(self) -> bool:
        return self._optimum.has_plan

    @property
    def policies(self) -> dict[int, Policy]:
        """By lookahead."""
        return {each.periods: each.outcome.policy for each in self._rolled}

    def _data(self) -> dict[str, Any]:
        rolled = [
            {
                "lookahead": each.periods,
                "increase": increase(each.outcome.expected.objective, self._optimum.expected.objective),
                "missed_windows": each.missed,
                **each.outcome.data(),
            }
            for each in self._rolled
        ]
        return {"overrun": self._overrun, "rolling": rolled, "optimum": self._optimum.data()}

    def _sections(self) -> list[Section]:
        return rolling_sections(self._optimum, self._rolled, overrun=self._overrun)

    def _files(self) -> dict[str, str | bytes]:
        rolled = {each.outcome.policy.name: each.outcome for each in self._rolled}
        return outcome_files(rolled | {"optimum": self._optimum})

    def _inputs(self) -> Iterable[Path]:
        return self.study.origin.inputs


def compare_lookaheads(
    study: Study,
    lookahead: int | Iterable[int] | None,
    *,
    overrun: bool,
    method: str,
    seed: int,
    time_limit: float | None,
) -> RollingExperiment:
    lookaheads = _lookaheads(study, lookahead, overrun)
    _refuse_without_plans(study)
    on_average(study)
    best = solve(study, method=method, seed=seed, time_limit=time_limit)
    optimum = Outcome("Whole horizon", best.status, best.policy, expect(study, best.policy))
    rolled = []
    for periods in lookaheads if best.feasible else ():
        policy, missed = roll(
            study, periods, best.policy, overrun=overrun, method=method, seed=seed, time_limit=time_limit
        )
        expected = expect(study, policy)
        status = "feasible" if expected.feasible else "breaks_limits"
        rolled.append(Lookahead(periods, Outcome(f"Lookahead {periods}", status, policy, expected), missed))
    return RollingExperiment(study, optimum, tuple(rolled), overrun)


def _lookaheads(study: Study, given: int | Iterable[int] | None, overrun: bool) -> list[int]:
    most = HORIZON - study.horizon + 1 if overrun else study.horizon
    if given is None:
        return [periods for periods in _USUAL if periods <= most]
    wanted = list(islice(given, MOST_LOOKAHEADS + 1)) if isinstance(given, Iterable) else [given]
    faults = Faults()
    if not 1 <= len(wanted) <= MOST_LOOKAHEADS:
        faults.add(
            "", "--lookahead", "there are too few or too many", f"Give 1 to {MOST_LOOKAHEADS} of them."
        )
    for periods in wanted:
        if isinstance(periods, bool) or not isinstance(periods, Integral) or not 1 <= periods <= most:
            further = "" if overrun else ", or add --overrun to look past the horizon"
            cure = f"Give a whole number from 1 to {most:,}{further}."
            faults.add("", "--lookahead", f"cannot look {periods!r} periods ahead", cure)
    faults.raise_any()
    return sorted(set(map(int, wanted)))


def _refuse_without_plans(study: Study) -> None:
    if all(kind.chain for kind, members in zip(study.types, study.members, strict=True) if len(members)):
        problem = "every asset is maintained by condition, so there is no plan to commit period by period"
        cure = "Such a policy already decides anew at each reading. To vary its view, sweep the key horizon."
        raise refusal(study.origin.file, "types", problem, cure)
