"""What `fit weibull` and `fit life` both say: the estimates, how the records were read, and the doubts."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from wearsim.analysis.fitting.estimate import Estimate
from wearsim.analysis.fitting.life_fit import GroupFit, LifeFits
from wearsim.report.blocks import Block, Code, Fact, Field, Section, Table, Text
from wearsim.report.columns import columns_table
from wearsim.report.wording import count, number, with_unit
from wearsim.results.fit import FEW_FAILURES, FitResult
from wearsim.results.fit.types_block import Timescale, plural, types_block
from wearsim.scenarios.tables.units import TIME_HOURS
from wearsim.support.errors import Fault

WIDE_SCALE, WIDE_SHAPE = 4.0, 3.0  # an interval's upper end over its lower
FAR_BEYOND = 3.0  # the scale over the oldest age
_OLDEST_YEARS = 300  # beyond it, ages are likelier to be in another unit
METHOD = "Maximum likelihood. The 95% intervals come from its curvature in the logarithms of the parameters."


class RecordsFit(FitResult):
    """A life fitted to failure records. Ages and `scale` are in the records' `unit`."""

    _fits: LifeFits
    _timescale: Timescale

    @abstractmethod
    def _answer(self, doubts: Sequence[Text]) -> list[Block]: ...

    @property
    def scale(self) -> float:
        """Of all the records together, as are `shape`, `ci` and `log_likelihood`."""
        return self._fits.whole.fit.scale

    @property
    def shape(self) -> float:
        return self._fits.whole.fit.shape

    @property
    def ci(self) -> dict[str, tuple[float, float]]:
        """The 95% intervals of `scale` and `shape`."""
        return self._fits.whole.fit.ci

    @property
    def log_likelihood(self) -> float:
        return self._fits.whole.fit.log_likelihood

    @property
    def unit(self) -> str:
        """Empty if the records do not say."""
        return self._fits.records.unit

    @property
    def groups(self) -> dict[str, Estimate]:
        """With `by`: each group's own `scale`, `shape`, `ci` and `log_likelihood`, if it has an estimate."""
        return {group.name: group.fit for group in self._fits.groups}

    @property
    def toml(self) -> str:
        """`[types]` and `[uncertainty]`, to paste into a study."""
        return types_block(self._fits, self._timescale)

    def _data(self) -> dict[str, Any]:
        fits, records = self._fits, self._fits.records
        data = self._group_data(fits.whole) | {
            "unit": records.unit or None,
            "period": self._timescale.period,
            "repairable": records.repairable,
            "columns": records.columns,
            "notes": records.notes,
            "warnings": list(map(str, self._doubts())),
            "toml": self.toml,
        }
        if records.groups:
            data["groups"] = {group.name: self._group_data(group) for group in fits.groups}
            data["groups_not_fitted"] = {name: problem for name, (problem, _) in fits.unfitted.items()}
            data["groups_p_value"] = fits.p_value
        return data

    def _doubts(self) -> Iterator[Fault]:
        if self._timescale.lacks_usage:
            problem = f"the ages are in {self.unit}, and a study needs to know how many a period brings"
            yield Fault("", "", problem, f"Give the {self.unit} in a {self._timescale.period} with --usage.")
        period, oldest = self._timescale.period, self._fits.records.lives.oldest
        is_assumed = not self.unit and self._timescale.per_period == 1
        if is_assumed and oldest * TIME_HOURS[period] > _OLDEST_YEARS * TIME_HOURS["year"]:
            problem = (
                f"ages of up to {number(oldest)} are taken to be in {period}s, as nothing gives their unit"
            )
            yield Fault("", "", problem, "Give --unit.")
        for name, (problem, cure) in self._fits.unfitted.items():
            yield Fault("", f"group {name}", f"not fitted: {problem}", cure)
        for group in self._fits.types:
            place = f"group {group.name}" if self._fits.groups else ""
            yield from (Fault("", place, *each) for each in self._doubts_about(group))

    def _sections_with(self, doubts: Sequence[Text]) -> list[Section]:
        records = self._fits.records
        columns = columns_table("columns", "Columns", records.columns)
        return [
            Section("", self._answer(doubts)),
            Section("How the records were read", [columns, *map(Text, records.notes)]),
            Section("For your study", [Code(self.toml.rstrip())]),
        ]

    def _group_data(self, group: GroupFit) -> dict[str, Any]:
        fit = group.fit
        return {
            "scale": fit.scale,
            "shape": fit.shape,
            "log_likelihood": fit.log_likelihood,
            "ci": fit.ci,
            "correlation": fit.correlation,
            "scale_in_periods": fit.scale / self._timescale.per_period,
            "b10": fit.life(0.1),
            "median": fit.life(0.5),
            "failures": group.lives.failures,
            "running": group.lives.running,
        }

    def _doubts_about(self, group: GroupFit) -> Iterator[tuple[str, str]]:
        fit, lives, failures = group.fit, group.lives, count(group.lives.failures, "failure")
        if fit.model == "weibull":
            name, life, spans = "scale", fit.scale, [("scale", *fit.ci["scale"], WIDE_SCALE)]
            spans.append(("shape", *fit.ci["shape"], WIDE_SHAPE))
        else:  # whose parameters may be loose where its lives are not
            name, life = "characteristic life", fit.life(1 - 1 / math.e)
            spans = [
                (name, *fit.life_ci(1 - 1 / math.e), WIDE_SCALE),
                ("B10 life", *fit.life_ci(0.1), WIDE_SCALE),
            ]
        wide = [
            f"the {figure} may be anywhere from {number(low, 2)} to {number(high, 2)}"
            for figure, low, high, most in spans
            if high > most * low
        ]
        if wide:
            problem = f"the data hardly pin the fit down: with {failures}, {' and '.join(wide)}"
            yield (
                problem,
                "Add records, or give `fit weibull` a known --shape, and test any plan with `stress`.",
            )
        elif lives.failures < FEW_FAILURES:
            problem = f"with only {failures}, the intervals are too narrow to rely on"
            yield problem, "Add records, and test any plan with `stress`."
        if life > FAR_BEYOND * lives.oldest:
            problem = f"the {name}, {number(life)}, is far beyond the oldest age seen, {number(lives.oldest)}"
            yield problem, "Trust the fit only for ages like those in the records."


def group_verdict(fits: LifeFits) -> list[Text]:
    if fits.p_value is None:
        return []
    verdict = "differ" if fits.p_value < 0.05 else "are not shown to differ: one type may do for all"
    p_value = "< 0.0001" if fits.p_value < 1e-4 else f"= {number(fits.p_value, 2)}"
    return [Text(f"The groups {verdict} (likelihood ratio, p {p_value}).")]


def _span(interval: tuple[float, float]) -> str:
    return "given" if interval[0] == interval[1] else f"{number(interval[0], 3)} to {number(interval[1], 3)}"


def facts(fits: LifeFits) -> list[Fact]:
    fit, lives, unit = fits.whole.fit, fits.whole.lives, plural(fits.records.unit)
    notes = {name: f"95% interval {_span(ci)}" if ci[0] != ci[1] else "given" for name, ci in fit.ci.items()}
    others = f"{lives.running:,} still running"
    if fits.records.repairable:
        others = f"in {count(lives.running, 'unit')}"
    return [
        Fact("Scale", f"{number(fit.scale)} {unit}".strip(), notes["scale"]),
        Fact("Shape", number(fit.shape), notes["shape"]),
        Fact("B10 life", f"{number(fit.life(0.1))} {unit}".strip(), "10% have failed by this age"),
        Fact("Failures", f"{lives.failures:,}", others),
    ]


def estimates(fits: LifeFits, *more: Field) -> Table:
    groups, others = fits.types, "Units" if fits.records.repairable else "Running"
    fields = [
        Field("group", "Group", [group.name for group in groups]),
        *more,
        Field("failures", "Failures", [group.lives.failures for group in groups]),
        Field("running", others, [group.lives.running for group in groups]),
        *parameter_fields([group.fit for group in groups], fits.records.unit),
    ]
    return Table("estimates", "Estimates", fields, detail=not fits.groups)


def parameter_fields(fits: Sequence[Estimate], unit: str) -> Iterator[Field]:
    for name, heading in (("scale", with_unit("Scale", plural(unit))), ("shape", "Shape")):
        intervals = [fit.ci[name] for fit in fits]
        lows, highs = zip(*intervals, strict=True)
        yield Field(name, heading, [getattr(fit, name) for fit in fits])
        yield Field(f"{name}_low", "95% interval", lows, shown=list(map(_span, intervals)))
        yield Field(f"{name}_high", "", highs)
    yield Field("log_likelihood", "", [fit.log_likelihood for fit in fits])
