"""The best policy at each value of one key of the study, as in Picanço's cost against budget."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from wearsim.analysis.experiments.outcomes import Outcome, outcome_files, outcome_of
from wearsim.analysis.experiments.sweep_report import sweep_sections, value_label
from wearsim.analysis.optimum import find_optimum
from wearsim.optimizers.solve import check_arguments
from wearsim.report.blocks import Section
from wearsim.results.optimize import Optimization
from wearsim.results.result import Result
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.paths import with_settings
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import vary
from wearsim.support.errors import Faults, InputError, refusal
from wearsim.support.limits import MAGNITUDE
from wearsim.support.progress import task


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """`points` holds what `optimize` gives at each of `values`."""

    study: Study
    key: str
    values: tuple[Any, ...]
    points: tuple[Optimization, ...]
    _scaled: bool

    @property
    def title(self) -> str:
        return f"{self.study.name}: sweep of {self.key}"

    @property
    def ok(self) -> bool:
        return any(point.ok for point in self.points)

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        pairs = zip(self.values, self.points, strict=True)
        return [outcome_of(point, point.study, value_label(value)) for value, point in pairs]

    def _data(self) -> dict[str, Any]:
        points = [
            {"value": value, "bound": point.bound, "gap": point.gap} | outcome.data()
            for value, point, outcome in zip(self.values, self.points, self._outcomes, strict=True)
        ]
        return {"key": self.key, "scale": self._scaled, "points": points}

    def _sections(self) -> list[Section]:
        return sweep_sections(self.key, self.values, self._outcomes, scaled=self._scaled)

    def _files(self) -> dict[str, str | bytes]:
        return outcome_files({f"point-{row}": each for row, each in enumerate(self._outcomes, start=1)})

    def _inputs(self) -> Iterable[Path]:
        return {path for point in self.points for path in point.study.origin.inputs}


def sweep(
    study: Study,
    key: str,
    values: Sequence[Any],
    *,
    scale: bool,
    method: str,
    seed: int,
    time_limit: float | None,
) -> Sweep:
    """Every value is checked before the first is solved."""
    studies = _varied(study, key, values, scale)
    check_arguments(method, max(len(each.goal.limits) for each in studies), time_limit, 1, None)
    points = []
    with task(f"Sweeping {key}", len(studies)) as advance:
        for each in studies:
            points.append(Optimization(*find_optimum(each, method=method, seed=seed, time_limit=time_limit)))
            advance(1)
    return Sweep(study, key, tuple(values), tuple(points), scale)


def _varied(study: Study, key: str, values: Sequence[Any], scale: bool) -> list[Study]:
    if not isinstance(key, str):
        raise refusal(
            "", "--key", f"{key!r} is not a dotted path", "Write it like goal.limits.preventive_cost."
        )
    faults, studies = Faults(), []
    for value in values:
        try:
            studies.append(vary(study, scale={key: _factor(value)}) if scale else _set(study, key, value))
        except InputError as error:
            faults.absorb(error)
    faults.raise_any()
    return studies


def _set(study: Study, key: str, value: Any) -> Study:
    if key.startswith("goal."):  # spares reading the tables again
        return vary(study, settings={key: value})
    origin = study.origin
    document = with_settings(origin.document, {key: value}, "--key")
    return build_study(document, origin.file, origin.folder, origin.inputs)


def _factor(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= MAGNITUDE:
        raise refusal(
            "", "--values", f"{value!r} is not a factor", "With --scale, give numbers of 0 or more."
        )
    return float(value)
