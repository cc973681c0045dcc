"""What threatens the plan most, in sentences that each stand by themselves."""

from collections.abc import Iterator
from typing import NamedTuple

from wearsim.analysis.exactness import unseen
from wearsim.analysis.stress import consequences
from wearsim.analysis.stress.crews import DROPPED_TOLERANCE, Staffing, dropped_share, repair_wait
from wearsim.analysis.stress.outcome import AMPLE, Outcome
from wearsim.analysis.stress.parameters import Parameter
from wearsim.analysis.stress.shocks import Impact
from wearsim.analysis.stress.survey import Survey
from wearsim.analysis.stress.uncertainty import OBJECTIVE
from wearsim.report import wording
from wearsim.report.objective import objective_amount, objective_noun

_NOTABLE_WAIT = 1.0  # hours
_NOTABLE_RISE = 0.01
# How grave a finding is, before its size is looked at. Stock storms are not the user's own, so they rank
# below what the study itself suggests.
_BEATEN, _BREACH, _STOCK_BREACH, _RISE, _SIDE_EFFECT, _STOCK_RISE, _REMOTE = range(7)


class Move(NamedTuple):
    parameter: Parameter
    opening: str
    outcome: Outcome


class Threat(NamedTuple):
    rank: int
    size: float  # a share of the limit or of the objective
    opening: str  # threats that open alike share a sentence
    effects: tuple[str, ...] = ()


def findings(found: Survey) -> list[str]:
    """The gravest first: what is wrong already, what would break a limit, and what would cost most."""
    parts = (_limits, _objective, _watched, _shocks, _rival, _spread)
    effects: dict[str, list[str]] = {}
    for threat in sorted((each for part in parts for each in part(found)), key=_gravity):
        known = effects.setdefault(threat.opening, [])
        known += [each for each in threat.effects if each and each not in known]
    sentences = [
        *_as_it_stands(found),
        *(f"{opening}, {', and '.join(each)}" if each else opening for opening, each in effects.items()),
    ]
    sentences = sentences or [f"nothing that was tried makes {objective_noun(found.study)} clearly worse"]
    return [f"{wording.sentence(each)}." for each in (*sentences, *_enough_crews(found))]


def _gravity(threat: Threat) -> tuple[int, float]:
    return threat.rank, -threat.size


def _as_it_stands(found: Survey) -> Iterator[str]:
    base, given, staffing = found.base, found.study.operations.crews, found.staffing
    is_short = staffing is not None and given is not None and staffing.needed > given
    if staffing and is_short and not (staffing.unlimited.broken.any() or base.is_doubtful):
        yield _short_of_crews(found, staffing)
        return
    if base.is_doubtful:
        few = f"{base.replications:,} futures are too few to be sure"
        yield f"the plan may break its limits as the study stands: {consequences.breach(base)}, but {few}"
    elif base.holds:
        if lost := consequences.lost_confidence(found.simulated_base):
            yield f"as the study stands, {lost}"
    elif found.ideal and found.ideal.feasible and (causes := unseen(found.study)):
        yield (
            f"the plan meets its limits on paper, but not in simulation with {wording.series(causes)}: "
            f"{consequences.breach(base)}"
        )
    else:
        yield f"the plan breaks its limits as the study stands: {consequences.breach(base)}"
    if staffing and is_short:
        yield _short_of_crews(found, staffing)
        if staffing.unlimited.broken.any():
            yield f"crews alone cannot mend it: with any number, {consequences.breach(staffing.unlimited)}"


def _short_of_crews(found: Survey, staffing: Staffing) -> str:
    base, dropped, wait = found.base, dropped_share(found.base), repair_wait(found.base)
    signs = [f"{wording.percent(dropped)} of the planned work is dropped"] * (dropped > DROPPED_TOLERANCE)
    signs += [f"a repair waits {wording.number(wait, 2)} h on average"] * (wait > _NOTABLE_WAIT)
    needs = f"needs {wording.count(staffing.needed, 'crew')} and has {found.study.operations.crews:,}"
    if base.broken.any() and not staffing.unlimited.broken.any():
        signs.append(consequences.breach(base))
        return f"the plan meets its limits only on paper: it {needs}, so {wording.series(signs)}"
    return f"the plan {needs}" + ": " * bool(signs) + wording.series(signs)


def _enough_crews(found: Survey) -> Iterator[str]:
    if found.staffing is None:
        return
    given, needed = found.study.operations.crews, wording.count(found.staffing.needed, "crew")
    count = min(each.replications for each in found.staffing.trials.values())
    doubt = f", going by only {count} replications" * (count < AMPLE)
    if given is None:
        yield f"the study assumes unlimited crews; {needed} would do about as well{doubt}"
    elif found.staffing.needed <= given:
        yield f"the plan has enough crews: it needs {needed} and has {given:,}{doubt}"


def _moves(found: Survey) -> list[Move]:
    """Those of the tornado, but for skipped work, which is among the shocks."""
    return [
        Move(swing.parameter, f"if {swing.parameter.supposing(side.value)}", side.outcome)
        for swing in found.swings
        for side in swing.sides
        if swing.parameter.name != "work_carried_out"
    ]


def _limits(found: Survey) -> Iterator[Threat]:
    """The move that does the limits most harm, and the least move that breaks one."""
    harms = [(harm.excess, move) for move in _moves(found) if (harm := move.outcome.harm)]
    excess, worst = max(harms, key=lambda harm: harm[0], default=(0.0, None))
    breach = Threat(_BREACH, excess, worst.opening, (consequences.breach(worst.outcome),)) if worst else None
    nearest = next((each for each in found.break_evens if each.limit), None)
    if nearest is None or nearest.limit is None or not found.base.holds:
        yield from filter(None, [breach])
        return
    noun, change = wording.noun(nearest.limit.metric), nearest.parameter.supposing(nearest.factor)
    if nearest.is_at_once:
        opening = f"the plan leaves no margin on {noun}"
        yield (
            breach._replace(opening=f"{opening}: {breach.opening}") if breach else Threat(_BREACH, 0, opening)
        )
    elif abs(nearest.factor - 1) > found.swing and not breach:
        yield Threat(_REMOTE, 2, f"the limit on {noun} has room: it fails on average if {change}")
    else:
        yield Threat(_BREACH, excess, f"the limit on {noun} fails on average if {change}")
        if breach and worst and worst.parameter is not nearest.parameter:
            yield breach


def _objective(found: Survey) -> Iterator[Threat]:
    """The move that raises it most. A price surprises nobody, so also the worst of the other moves."""
    rises = [move for move in _moves(found) if consequences.rise(move.outcome)]
    rises.sort(key=lambda move: -move.outcome.change.objective)
    physical = [move for move in rises if not move.parameter.name.endswith("_costs")]
    for _, opening, outcome in (*rises[:1], *physical[:1]):
        yield Threat(_RISE, consequences.relative_rise(outcome), opening, (consequences.rise(outcome),))


def _watched(found: Survey) -> Iterator[Threat]:
    """Without limits, the objective may not see the harm: waiting for a spare can even lower the cost."""
    if (metric := found.watched) is None:
        return
    if rises := [move for move in _moves(found) if consequences.metric_rise(move.outcome, metric)]:
        _, opening, outcome = max(rises, key=lambda move: move.outcome.change.of(metric))
        size = outcome.change.of(metric) / found.base.mean.of(metric)
        yield Threat(_SIDE_EFFECT, size, opening, (consequences.metric_rise(outcome, metric),))


def _shocks(found: Survey) -> Iterator[Threat]:
    """Of each kind, the one that matters: the worst storm or scenario, and the least skipped work."""
    for kinds in (("hazards",), ("storms", "scenario"), ("skipped_work",)):
        impacts = [each for each in found.impacts if each.shock.kind in kinds]
        threats = [threat for each in impacts for threat in _shock(found, each)]
        yield from (threats if "skipped_work" in kinds else sorted(threats, key=_gravity))[:1]


def _shock(found: Survey, impact: Impact) -> Iterator[Threat]:
    shock, outcome = impact
    size, is_stock = consequences.relative_rise(outcome), shock.kind == "storms"
    rise = consequences.rise(outcome) if size >= _NOTABLE_RISE else ""
    breach, excess = _new_breach(found, outcome)
    if breach:
        yield Threat(_STOCK_BREACH if is_stock else _BREACH, excess, shock.supposing, (breach, rise))
    elif rise:
        yield Threat(_STOCK_RISE if is_stock else _RISE, size, shock.supposing, (rise,))
    elif (metric := found.watched) and (harm := consequences.metric_rise(outcome, metric)):
        size = outcome.change.of(metric) / found.base.mean.of(metric)
        yield Threat(_STOCK_RISE if is_stock else _SIDE_EFFECT, size, shock.supposing, (harm,))


def _new_breach(found: Survey, outcome: Outcome) -> tuple[str, float]:
    is_tightened = outcome.study.goal.limits != found.study.goal.limits
    if standing := outcome.harm or (outcome.tightest if is_tightened and outcome.broken.any() else None):
        return consequences.breach(outcome), standing.excess
    is_news = not consequences.lost_confidence(found.simulated_base)
    return consequences.lost_confidence(outcome) * is_news, 0.0


def _rival(found: Survey) -> Iterator[Threat]:
    study, base, is_broken = found.study, found.base.mean.objective, bool(found.base.broken.any())
    within = [each for each in found.baselines if each.outcome.holds]
    best = min(within, key=lambda each: each.outcome.mean.objective, default=None)
    if best and (best.lead > best.lead_error + 1e-9 * abs(base) or is_broken):
        gap, noun = objective_amount(study, abs(best.lead)), objective_noun(study)
        merit = "meets the limits" if is_broken else "does better than this plan"
        text = f"{_policy(best.name)} {merit}, at {gap} {'less' if best.lead > 0 else 'more'} in {noun}"
        yield Threat(_BEATEN, 0.0, text)
    elif first := next((each for each in found.break_evens if each.baseline_meets_limits), None):
        slightest = f"with the slightest {'rise' if first.rising else 'fall'} in {first.parameter.label}"
        when = slightest if first.is_at_once else f"if {first.parameter.supposing(first.factor)}"
        yield Threat(_REMOTE, 1.0, f"{_policy(first.baseline)} becomes the better policy {when}")


def _policy(name: str | None) -> str:
    return "doing nothing" if name == "none" else f"the rule '{name}'"


def _spread(found: Survey) -> Iterator[Threat]:
    spread, base = found.spread, found.base.mean.objective
    if spread is None or not spread.std:
        return
    ends = [spread.summary.quantiles[level] for level in (0.05, 0.95)]
    low, high = (objective_amount(found.study, each) for each in ends)
    noun = objective_noun(found.study).removeprefix("the ")
    text = f"the uncertain parameters put the expected {noun} between {low} and {high}, nine times in ten"
    if spread.share_broken and not found.base.broken.any():
        text += f", with a {wording.percent(spread.share_broken)} chance that a limit fails on average"
    if len(spread.groups) > 1 and (indices := spread.indices.get(OBJECTIVE)):
        text += f"; it would help most to know {wording.series(spread.groups[indices.first_order.argmax()])}"
    yield Threat(_RISE, (ends[1] - base) / abs(base or 1), text)
