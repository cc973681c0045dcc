"""Each parameter down and up, one at a time."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from wearsim.analysis.stress.outcome import Outcome
from wearsim.analysis.stress.parameters import ESSENTIAL, Parameter
from wearsim.analysis.stress.probe import Probe
from wearsim.report import wording
from wearsim.support import progress


class Side(NamedTuple):
    value: float
    outcome: Outcome


class Swing(NamedTuple):
    """One bar of the tornado. A side is None where the parameter cannot go that way."""

    parameter: Parameter
    low: Side | None
    high: Side | None

    @property
    def sides(self) -> Iterator[Side]:
        return filter(None, (self.low, self.high))

    def width(self, metric: str | None = None) -> float:
        """The range of a metric, or else the objective, the study's own value included."""
        changes = [0.0, *(side.outcome.change.of(metric) for side in self.sides)]
        return max(changes) - min(changes)

    @property
    def method(self) -> str:
        return " and ".join(sorted({side.outcome.method for side in self.sides}))

    def to_dict(self) -> dict[str, Any]:
        sides = {"low": self.low, "high": self.high}
        return {
            "parameter": self.parameter.name,
            "label": self.parameter.label,
            "usual": self.parameter.usual,
            "swing": self.width(),
        } | {name: side and {"value": side.value} | side.outcome.to_dict() for name, side in sides.items()}


def tornado(probe: Probe, parameters: Sequence[Parameter], swing: float, seconds: float) -> list[Swing]:
    """The widest first. Once `seconds` are spent, only the essential parameters are moved."""
    swings, skipped, end = [], [], probe.effort.spent + seconds
    with progress.task("Moving each parameter", len(parameters)) as advance:
        for parameter in parameters:
            if probe.effort.spent > end and parameter.name not in ESSENTIAL:
                skipped.append(parameter.label)
            elif any(sides := [_side(probe, parameter, value) for value in parameter.sides(swing)]):
                swings.append(Swing(parameter, *sides))
            advance(1)
    if skipped:
        probe.effort.left_out.append(f"Not moved, to keep within --time-budget: {wording.series(skipped)}.")
    return sorted(swings, key=lambda each: -each.width())


def _side(probe: Probe, parameter: Parameter, value: float | None) -> Side | None:
    if value is None or (outcome := probe.at(parameter, value)) is None:
        return None
    return Side(value, outcome)
