"""The closing sentences: what threatens the plan most."""

from collections.abc import Iterator

from wearsim.analysis.exactness import unseen
from wearsim.analysis.objective_wording import objective_amount, objective_noun
from wearsim.analysis.report import wording
from wearsim.analysis.stress.crews import TOLERANCE, Staffing, dropped_share, repair_wait
from wearsim.analysis.stress.outcome import CLOSE, Outcome
from wearsim.analysis.stress.survey import Survey
from wearsim.analysis.stress.uncertainty import OBJECTIVE


def findings(found: Survey) -> list[str]:
    """The gravest first: what is wrong already, then what would go wrong."""
    given, staffing = found.study.operations.crews, found.staffing
    short = staffing is not None and given is not None and staffing.needed > given
    parts = [
        _as_it_stands(found),
        _limits(found),
        _objective(found),
        _shocks(found),
        _rival(found),
        _spread(found),
    ]
    if staffing:
        parts.insert(1 if short else len(parts), _crews(found, staffing))
    sentences = [wording.sentence(each) for part in parts for each in part]
    return sentences or ["Nothing that was tried makes the plan fare worse."]


def _rise(found: Survey, outcome: Outcome) -> str:
    """'by 12%', or by an amount where the objective has no size to measure against."""
    base, change = found.base.mean.objective, outcome.change.objective
    return "by " + (wording.percent(change / base) if base > 0 else objective_amount(found.study, change))


def _against_limit(outcome: Outcome) -> str:
    """'FEC in year 2 averages 1.13 against a limit of 0.945'."""
    assert outcome.tightest is not None
    study, (limit, value) = outcome.study, outcome.tightest
    figure, bound = (wording.amount(study, limit.metric, each) for each in (value, limit.bound))
    side = "limit" if limit.sign > 0 else "floor"
    return f"{wording.limit_subject(study, limit)} averages {figure} against a {side} of {bound}"


def _is_real_rise(outcome: Outcome) -> bool:
    return outcome.change.objective > outcome.change_error.objective


def _as_it_stands(found: Survey) -> Iterator[str]:
    if not found.base.broken.any():
        return
    if found.ideal and found.ideal.feasible and (causes := unseen(found.study)):
        yield (
            f"the plan meets its limits on paper, but not once its {wording.series(causes)} are simulated: "
            f"{_against_limit(found.base)}."
        )
    else:
        yield f"the plan breaks its limits before anything is changed: {_against_limit(found.base)}."


def _crews(found: Survey, staffing: Staffing) -> Iterator[str]:
    given, needed = found.study.operations.crews, wording.count(staffing.needed, "crew")
    if given is None:
        yield f"the study assumes unlimited crews; {needed} would do as well."
    elif staffing.needed <= given:
        yield f"crews are not the problem: the plan needs {needed} and has {given:,}."
    else:
        dropped, wait = dropped_share(found.base), repair_wait(found.base)
        signs = [f"{wording.percent(dropped)} of the planned work is dropped"] * (dropped > TOLERANCE)
        signs += [f"a repair waits {wording.number(wait, 2)} h on average"] * (wait > 0)
        yield f"the plan needs {needed} and has {given:,}{': ' * bool(signs)}{wording.series(signs)}."
    if given is not None and staffing.unlimited.broken.any():
        yield f"crews alone cannot mend it: with any number, {_against_limit(staffing.unlimited)}."


def _limits(found: Survey) -> Iterator[str]:
    study = found.study
    if not study.goal.limits:
        return
    moves = [(each.parameter, side) for each in found.swings for side in each.sides]
    worse = [move for move in moves if move[1].outcome.excess.max() > found.base.excess.max() + CLOSE]
    worst = max(worse, key=lambda move: move[1].outcome.excess.max(), default=None)
    first = next((each for each in found.break_evens if each.limit), None)
    if found.base.broken.any():
        pass
    elif first and first.limit and first.is_at_once:
        yield (
            f"the plan sits right on its limit for {wording.limit_subject(study, first.limit)}, "
            "so it has no margin: any change for the worse breaks that limit on average."
        )
    elif first and first.limit:
        yield (
            f"the first limit to fail on average is that on {wording.limit_subject(study, first.limit)}, "
            f"with {first.parameter.described(first.factor)}."
        )
    elif not any(side.outcome.broken.any() for _, side in moves):
        yield "no one parameter breaks a limit, over the range that was tried."
    if worst and worst[1].outcome.broken.any():
        change = worst[0].described(worst[1].value)
        yield f"the limits suffer most with {change}: {_against_limit(worst[1].outcome)}."


def _objective(found: Survey) -> Iterator[str]:
    rises = []
    for swing in found.swings:
        side = max(swing.sides, key=lambda each: each.outcome.change.objective)
        if _is_real_rise(side.outcome) and not swing.parameter.name.startswith("hazards."):
            rises.append((side.outcome, swing.parameter.described(side.value)))
    rises.sort(key=lambda rise: -rise[0].change.objective)
    if rises:
        first, *second = (f"with {change} ({_rise(found, outcome)})" for outcome, change in rises[:2])
        yield f"{objective_noun(found.study)} rises most {', and next '.join([first, *second])}."


def _shocks(found: Survey) -> Iterator[str]:
    """The worst storm or scenario, and the least skipped work that does harm."""

    def breaks(outcome: Outcome) -> bool:
        return bool(outcome.broken.any() and outcome.excess.max() > found.base.excess.max() + CLOSE)

    harmful = [each for each in found.impacts if breaks(each.outcome) or _is_real_rise(each.outcome)]
    skipped = [each for each in harmful if each.shock.kind == "skipped_work"]
    others = sorted(
        (each for each in harmful if each.shock.kind != "skipped_work"),
        key=lambda each: (-breaks(each.outcome), -each.outcome.change.objective),
    )
    for shock, outcome in (*others[:1], *skipped[:1]):
        harms = [f"{objective_noun(found.study)} rises {_rise(found, outcome)}"] * _is_real_rise(outcome)
        harms += [_against_limit(outcome)] if breaks(outcome) else []
        yield f"{shock.described}, {wording.series(harms)}."


def _rival(found: Survey) -> Iterator[str]:
    base = found.base
    better = [
        (name, outcome)
        for name, outcome in found.baselines
        if outcome.mean.objective
        < base.mean.objective - 1e-9 * abs(base.mean.objective) - base.error.objective
        and not outcome.broken.any()
    ]
    if better:
        name, outcome = min(better, key=lambda each: each[1].mean.objective)
        saving = objective_amount(found.study, base.mean.objective - outcome.mean.objective)
        yield f"'{name}' does better already, by {saving} in {objective_noun(found.study)}."
    elif first := next((each for each in found.break_evens if each.baseline_meets_limits), None):
        change = (
            "the slightest change in " + first.parameter.label
            if first.is_at_once
            else first.parameter.described(first.factor)
        )
        yield f"'{first.baseline}' becomes the better policy with {change}."


def _spread(found: Survey) -> Iterator[str]:
    spread = found.spread
    if spread is None or not spread.std:
        return
    low, high = (objective_amount(found.study, spread.summary.quantiles[level]) for level in (0.05, 0.95))
    cause = ""
    if len(spread.groups) > 1 and (indices := spread.indices.get(OBJECTIVE)):
        cause = f"; {wording.series(spread.groups[int(indices.total.argmax())])} is the most worth measuring"
    yield (
        f"given the uncertain parameters, {objective_noun(found.study)} is expected to be between {low} and "
        f"{high}, nine times in ten{cause}."
    )
