"""The closing sentences: what threatens the plan most."""

from collections.abc import Iterator

from wearsim.analysis.exactness import unseen
from wearsim.analysis.objective_wording import objective_amount, objective_noun
from wearsim.analysis.report import wording
from wearsim.analysis.statistics import share_interval
from wearsim.analysis.stress.crews import DROPPED_TOLERANCE, Staffing, dropped_share, repair_wait
from wearsim.analysis.stress.outcome import Outcome
from wearsim.analysis.stress.survey import Survey
from wearsim.analysis.stress.uncertainty import OBJECTIVE

_NOTABLE_WAIT = 1.0  # hours


def findings(found: Survey) -> list[str]:
    """The gravest first: what is wrong already, then what would go wrong."""
    given, staffing = found.study.operations.crews, found.staffing
    parts = [part(found) for part in (_as_it_stands, _margin, _limits, _objective, _shocks, _rival, _spread)]
    if staffing:
        is_short = given is not None and staffing.needed > given
        parts.insert(1 if is_short else len(parts), _crews(found, staffing))
    sentences = [wording.sentence(each) for part in parts for each in part]
    return sentences or ["Nothing that was tried makes the plan fare worse."]


def _rise(found: Survey, outcome: Outcome) -> str:
    """'by 12%', or by an amount where the objective has no size to measure against."""
    base, change = found.base.mean.objective, outcome.change.objective
    return "by " + (wording.percent(change / base) if base > 0 else objective_amount(found.study, change))


def _is_real_rise(outcome: Outcome) -> bool:
    return outcome.change.objective > outcome.change_error.objective


def _against_limit(outcome: Outcome) -> str:
    """'FEC in year 2 averages 1.13 against a limit of 0.945'."""
    standing = outcome.harm or outcome.tightest
    assert standing is not None
    study, (limit, value, _) = outcome.study, standing
    figure, bound = (wording.amount(study, limit.metric, each) for each in (value, limit.bound))
    verb, side = (
        "average" if limit.metric == "failures" else "averages",
        "limit" if limit.sign > 0 else "floor",
    )
    return f"{wording.limit_subject(study, limit)} {verb} {figure} against a {side} of {bound}"


def _lost_confidence(outcome: Outcome) -> str:
    """'a limit holds in only 71% of futures, not the 90% asked for', if that is beyond doubt."""
    confidence, chance, count = outcome.study.goal.confidence, outcome.chance_broken, outcome.replications
    if (
        confidence is None
        or not chance
        or share_interval(round(chance * count), count, 0.99)[0] <= 1 - confidence
    ):
        return ""
    held, asked = map(wording.percent, (1 - chance, confidence))
    return f"a limit holds in only {held} of futures, not the {asked} asked for"


def _as_it_stands(found: Survey) -> Iterator[str]:
    if not found.base.broken.any():
        if lost := _lost_confidence(found.simulated_base):
            yield f"before anything is changed, {lost}."
    elif found.ideal and found.ideal.feasible and (causes := unseen(found.study)):
        yield (
            f"the plan meets its limits on paper, but not in simulation with {wording.series(causes)}: "
            f"{_against_limit(found.base)}."
        )
    else:
        yield f"the plan breaks its limits before anything is changed: {_against_limit(found.base)}."


def _crews(found: Survey, staffing: Staffing) -> Iterator[str]:
    given, needed = found.study.operations.crews, wording.count(staffing.needed, "crew")
    if given is None:
        yield f"the study assumes unlimited crews; {needed} would do about as well."
    elif staffing.needed <= given:
        yield f"crews are not the problem: the plan needs {needed} and has {given:,}."
    else:
        dropped, wait = dropped_share(found.base), repair_wait(found.base)
        signs = [f"{wording.percent(dropped)} of the planned work is dropped"] * (dropped > DROPPED_TOLERANCE)
        signs += [f"a repair waits {wording.number(wait, 2)} h on average"] * (wait > _NOTABLE_WAIT)
        yield f"the plan needs {needed} and has {given:,}{': ' * bool(signs)}{wording.series(signs)}."
        if staffing.unlimited.broken.any():
            yield f"crews alone cannot mend it: with any number, {_against_limit(staffing.unlimited)}."


def _margin(found: Survey) -> Iterator[str]:
    first = next((each for each in found.break_evens if each.limit), None)
    if first is None or first.limit is None or found.base.broken.any():
        return
    subject = wording.limit_subject(found.study, first.limit)
    if first.is_at_once:
        yield f"the plan sits right on its limit for {subject}, with no margin for a change for the worse."
    else:
        change = first.parameter.described(first.factor)
        yield f"the limit on {subject} is the first to fail on average, with {change}."


def _limits(found: Survey) -> Iterator[str]:
    moves = [
        (side.outcome, each.parameter.described(side.value)) for each in found.swings for side in each.sides
    ]
    if harmful := [(harm.excess, outcome, change) for outcome, change in moves if (harm := outcome.harm)]:
        _, outcome, change = max(harmful, key=lambda move: move[0])
        yield f"the limits suffer most with {change}: {_against_limit(outcome)}."
    elif moves and found.study.goal.limits and not any(outcome.broken.any() for outcome, _ in moves):
        yield f"no one parameter breaks a limit on average by moving {wording.percent(found.swing)}."


def _objective(found: Survey) -> Iterator[str]:
    rises = []
    for swing in found.swings:
        side = max(swing.sides, key=lambda each: each.outcome.change.objective)
        if _is_real_rise(side.outcome) and not swing.parameter.name.startswith("hazards."):
            rises.append((side.outcome, swing.parameter.described(side.value)))
    rises.sort(key=lambda rise: -rise[0].change.objective)
    if rises:
        worst = ", and next ".join(
            f"with {change} ({_rise(found, outcome)})" for outcome, change in rises[:2]
        )
        yield f"{objective_noun(found.study)} rises most {worst}."


def _shocks(found: Survey) -> Iterator[str]:
    """Of each kind, the one that matters: the worst storm or scenario, and the least skipped work."""

    def harms(outcome: Outcome) -> list[str]:
        rise = f"{objective_noun(found.study)} rises {_rise(found, outcome)}" * _is_real_rise(outcome)
        breach = _against_limit(outcome) if outcome.harm else ""
        is_news = not _lost_confidence(found.simulated_base)
        return [harm for harm in (rise, breach or _lost_confidence(outcome) * is_news) if harm]

    harmful = [each for each in found.impacts if harms(each.outcome)]
    worst_first = sorted(harmful, key=lambda each: (not each.outcome.harm, -each.outcome.change.objective))
    for order, kinds in (
        (harmful, ["hazards"]),
        (worst_first, ["storms", "scenario"]),
        (harmful, ["skipped_work"]),
    ):
        for shock, outcome in [each for each in order if each.shock.kind in kinds][:1]:
            yield f"{shock.described}, {wording.series(harms(outcome))}."


def _rival(found: Survey) -> Iterator[str]:
    base = found.base.mean.objective
    to_beat = base - 1e-9 * abs(base) - found.base.error.objective
    within = {name: each.mean.objective for name, each in found.baselines if not each.broken.any()}
    best = min(within, key=within.__getitem__, default=None)
    if best is not None and (within[best] < to_beat or found.base.broken.any()):
        gap = objective_amount(found.study, abs(base - within[best]))
        side = "less" if within[best] < base else "more"
        merit = "meets the limits" if found.base.broken.any() else "does better already"
        yield f"'{best}' {merit}, at {gap} {side} in {objective_noun(found.study)}."
    elif first := next((each for each in found.break_evens if each.baseline_meets_limits), None):
        slightest = f"the slightest {'rise' if first.rising else 'fall'} in {first.parameter.label}"
        change = slightest if first.is_at_once else first.parameter.described(first.factor)
        yield f"'{first.baseline}' becomes the better policy with {change}."


def _spread(found: Survey) -> Iterator[str]:
    spread = found.spread
    if spread is None or not spread.std:
        return
    low, high = (objective_amount(found.study, spread.summary.quantiles[level]) for level in (0.05, 0.95))
    cause = ""
    if len(spread.groups) > 1 and (indices := spread.indices.get(OBJECTIVE)):
        cause = (
            f"; the largest part of that comes from {wording.series(spread.groups[indices.total.argmax()])}"
        )
    yield (
        f"nine draws in ten of the uncertain parameters put {objective_noun(found.study)} between {low} and "
        f"{high}{cause}."
    )
