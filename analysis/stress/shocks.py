"""Whole other worlds: storms, work that is not carried out, and the study's own scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from wearsim.analysis.stress.changes import with_hazards, with_work_carried_out
from wearsim.analysis.stress.outcome import Outcome
from wearsim.analysis.stress.parameters import HAZARDS
from wearsim.analysis.stress.probe import Probe
from wearsim.report import wording
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.schema.worlds import Storms
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import vary
from wearsim.support import progress
from wearsim.support.errors import InputError

STORMS = {"mild storms": (2, 12.0, 20.0), "severe storms": (4, 12.0, 60.0)}  # in a year, hours, factor
SKIPPED = (0.1, 0.25)


class Shock(NamedTuple):
    kind: Literal["storms", "skipped_work", "scenario", "hazards"]
    name: str
    world: Study
    premise: str = ""  # in the words of the tornado, if that has the same world

    @property
    def described(self) -> str:
        """To open a sentence: 'in severe storms', 'with 10% of the work skipped'."""
        if self.kind == "scenario":
            return f"in scenario '{self.name}'"
        return f"{'in' if self.kind == 'storms' else 'with'} {self.name}"

    @property
    def supposing(self) -> str:
        """As `described`, for a sentence that must stand without the tables."""
        if self.kind == "storms" and self.world.storms:
            return f"{self.described} ({climate(self.world, self.world.storms)})"
        return self.premise or self.described


def climate(study: Study, storms: Storms) -> str:
    yearly = storms.per_period * PERIOD_HOURS["year"] / study.period_hours
    number, hours, factor = map(wording.number, (yearly, storms.hours, storms.factor))
    return f"{number} a year, each {hours} h at {factor} times the hazard"


class Impact(NamedTuple):
    shock: Shock
    outcome: Outcome

    def to_dict(self) -> dict[str, Any]:
        shock, storms = self.shock, self.shock.world.storms
        world = {
            "storms": storms and storms.model_dump(),
            "skipped_work": shock.world.operations.skipped_work,
        }
        return {"kind": shock.kind, "name": shock.name} | world | self.outcome.to_dict()


def list_shocks(
    study: Study, scenarios: Mapping[str, Study], swing: float, *, fails: bool, acts: bool
) -> list[Shock]:
    """Stock storms stand in only where no scenario has its own."""
    shocks = [Shock("scenario", name, world) for name, world in scenarios.items()]
    if fails and not any(world.storms for world in (study, *scenarios.values())):
        years = study.period_hours / PERIOD_HOURS["year"]
        for name, (in_a_year, hours, factor) in STORMS.items():
            storms = Storms(per_period=in_a_year * years, hours=hours, factor=factor)
            shocks.append(Shock("storms", name, vary(study, storms=storms)))
    if fails and study.goal.confidence is not None:  # the tornado's averages do not show its chances
        name = f"failure hazards {wording.percent(swing)} higher"
        shocks.append(
            Shock("hazards", name, with_hazards(study, 1 + swing), f"if {HAZARDS.supposing(1 + swing)}")
        )
    for share in SKIPPED if acts else ():
        name = f"{wording.percent(share)} of the work skipped"
        shocks.append(Shock("skipped_work", name, with_work_carried_out(study, 1 - share)))
    return shocks


def impacts(probe: Probe, shocks: Sequence[Shock], seconds: float) -> list[Impact]:
    """Once `seconds` are spent, only the first shock of each kind is tried."""
    found, effort = list[Impact](), probe.effort
    end = effort.spent + seconds
    with progress.task("Storms, skipped work and scenarios", len(shocks)) as advance:
        for shock in shocks:
            advance(1)
            if effort.spent > end and any(each.shock.kind == shock.kind for each in found):
                effort.left_out.append(f"Not tried, to keep within --time-budget: {shock.name}.")
                continue
            try:
                judge = probe.under(shock.world.goal.limits)  # a scenario may cut a budget
                found.append(Impact(shock, judge.measure(shock.world, with_chances=True)))
            except InputError as error:
                effort.left_out.append(f"Not worked out {shock.described}: {error.faults[0].problem}.")
    return found
