"""Fitting the records whole and by group, and judging how far each fit can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass

from scipy.special import chdtrc

from wearsim.analysis.fitting.failure_records import Records
from wearsim.analysis.fitting.lifetimes import Lifetimes
from wearsim.analysis.fitting.weibull import NoEstimateError, Weibull, estimate
from wearsim.report.wording import count, number
from wearsim.support.errors import Fault, refusal, warn

FEW_FAILURES = 10
WIDE_SCALE, WIDE_SHAPE = 4.0, 3.0  # an interval's upper end over its lower
FAR_BEYOND = 3.0  # the scale over the oldest age


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    lives: Lifetimes
    fit: Weibull


@dataclass(frozen=True, eq=False)
class Findings:
    records: Records
    whole: Group
    groups: list[Group]
    unfitted: dict[str, str]  # by group: why it has no estimate
    doubts: list[str]
    p_value: float | None  # that the groups share one distribution, by the likelihood ratio

    @property
    def types(self) -> list[Group]:
        """The fits that go into a study."""
        return self.groups or [self.whole]


def fit_records(records: Records, name: str, shape: float | None) -> Findings:
    """`name` is that of the whole. Doubts are issued as warnings too."""
    try:
        whole = Group(name, records.lives, estimate(records.lives, shape))
    except NoEstimateError as error:
        raise refusal(records.file, "", *error.args) from None
    groups, unfitted, doubts = [], {}, []
    for label, rows in records.groups.items():
        try:
            groups.append(Group(label, records.lives[rows], estimate(records.lives[rows], shape)))
        except NoEstimateError as error:
            unfitted[label] = error.args[0]
            doubts.append(Fault("", f"group {label}", f"not fitted: {error.args[0]}", error.args[1]))
    for group in groups or [whole]:
        place = f"group {group.name}" if groups else ""
        doubts += [Fault("", place, *doubt) for doubt in _doubts(group)]
    for doubt in doubts:
        warn(records.file, doubt.place, doubt.problem, doubt.cure)
    p_value = None
    if len(groups) > 1 and not unfitted:
        ratio = 2 * (sum(group.fit.log_likelihood for group in groups) - whole.fit.log_likelihood)
        p_value = float(chdtrc((len(groups) - 1) * (2 if shape is None else 1), max(ratio, 0)))
    return Findings(records, whole, groups, unfitted, list(map(str, doubts)), p_value)


def _doubts(group: Group) -> Iterator[tuple[str, str]]:
    fit, lives = group.fit, group.lives
    wide = [
        f"the {name} may be anywhere from {number(low, 2)} to {number(high, 2)}"
        for (name, (low, high)), most in zip(fit.ci.items(), (WIDE_SCALE, WIDE_SHAPE), strict=True)
        if high > most * low
    ]
    if wide:
        problem = (
            f"the data hardly pin the fit down: with {count(lives.failures, 'failure')}, {' and '.join(wide)}"
        )
        yield problem, "Add records, or give a known --shape, and test any plan with `stress`."
    elif lives.failures < FEW_FAILURES:
        problem = f"with only {count(lives.failures, 'failure')}, the intervals are too narrow to rely on"
        yield problem, "Add records, and test any plan with `stress`."
    if fit.scale > FAR_BEYOND * lives.oldest:
        problem = f"the scale, {number(fit.scale)}, is far beyond the oldest age seen, {number(lives.oldest)}"
        yield problem, "Trust the fit only for ages like those in the records."
