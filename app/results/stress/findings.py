"""What threatens the plan most, in sentences that each stand by themselves, and the phrases in them."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from wearsim.analysis.exactness import unseen
from wearsim.analysis.statistics import share_interval
from wearsim.analysis.stress.crews import DROPPED_TOLERANCE, CrewRequirement, dropped_share, repair_wait
from wearsim.analysis.stress.evaluator import Omission
from wearsim.analysis.stress.outcome import AMPLE, StressOutcome
from wearsim.analysis.stress.parameters import HAZARDS, Parameter
from wearsim.analysis.stress.suite import StressAnalysis, StressScenario
from wearsim.analysis.stress.uncertainty import OBJECTIVE
from wearsim.report import wording
from wearsim.report.objective import objective_amount, objective_name, objective_noun
from wearsim.scenarios.schema.scenarios import Storms
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.study import Study

_NOTABLE_WAIT = 1.0  # hours
_NOTABLE_RISE = 0.01
# How grave a finding is, before its size is looked at. Stock storms are not the user's own, so they rank
# below what the study itself suggests.
_BEATEN, _BREACH, _STOCK_BREACH, _RISE, _SIDE_EFFECT, _STOCK_RISE, _REMOTE = range(7)


class Move(NamedTuple):
    parameter: Parameter
    opening: str
    outcome: StressOutcome


class Threat(NamedTuple):
    rank: int
    size: float  # a share of the limit or of the objective
    opening: str  # threats that open alike share a sentence
    effects: tuple[str, ...] = ()


def findings(found: StressAnalysis) -> list[str]:
    """The gravest first: what is wrong already, what would break a limit, and what would cost most."""
    parts = (_limits, _objective, _harm_metric, _scenarios, _baseline, _spread)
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


def _as_it_stands(found: StressAnalysis) -> Iterator[str]:
    base, given, crews = found.base, found.study.operations.crews, found.crews
    is_short = crews is not None and given is not None and crews.needed > given
    if crews and is_short and not (crews.unlimited.broken.any() or base.is_doubtful):
        yield _short_of_crews(found, crews)
        return
    if base.is_doubtful:
        few = f"{base.replications:,} replications are too few to be sure"
        yield f"the plan may break its limits as the study stands: {breach(base)}, but {few}"
    elif base.holds:
        if lost := _lost_confidence(found.simulated_base):
            yield f"as the study stands, {lost}"
    elif found.ideal and found.ideal.feasible and (causes := unseen(found.study)):
        yield (
            f"the plan meets its limits on paper, but not in simulation with {wording.series(causes)}: "
            f"{breach(base)}"
        )
    else:
        yield f"the plan breaks its limits as the study stands: {breach(base)}"
    if crews and is_short:
        yield _short_of_crews(found, crews)
        if crews.unlimited.broken.any():
            yield f"crews alone cannot mend it: with any number, {breach(crews.unlimited)}"


def _short_of_crews(found: StressAnalysis, crews: CrewRequirement) -> str:
    base, dropped, wait = found.base, dropped_share(found.base), repair_wait(found.base)
    signs = [f"{wording.percent(dropped)} of the planned work is dropped"] * (dropped > DROPPED_TOLERANCE)
    signs += [f"a repair waits {wording.number(wait, 2)} h on average"] * (wait > _NOTABLE_WAIT)
    needs = f"needs {wording.count(crews.needed, 'crew')} and has {found.study.operations.crews:,}"
    if base.broken.any() and not crews.unlimited.broken.any():
        signs.append(breach(base))
        return f"the plan meets its limits only on paper: it {needs}, so {wording.series(signs)}"
    return f"the plan {needs}" + ": " * bool(signs) + wording.series(signs)


def _enough_crews(found: StressAnalysis) -> Iterator[str]:
    if found.crews is None:
        return
    given, needed = found.study.operations.crews, wording.count(found.crews.needed, "crew")
    count = min(each.replications for each in found.crews.trials.values())
    doubt = f", going by only {count} replications" * (count < AMPLE)
    if given is None:
        yield f"the study assumes unlimited crews; {needed} would do about as well{doubt}"
    elif found.crews.needed <= given:
        yield f"the plan has enough crews: it needs {needed} and has {given:,}{doubt}"


def _moves(found: StressAnalysis) -> list[Move]:
    """Those of the tornado, but for skipped work, which is among the scenarios."""
    return [
        Move(swing.parameter, f"if {supposing(swing.parameter, side.value)}", side.outcome)
        for swing in found.swings
        for side in swing.sides
        if swing.parameter.name != "work_carried_out"
    ]


def _limits(found: StressAnalysis) -> Iterator[Threat]:
    """The move that does the limits most harm, and the least move that breaks one."""
    harms = [(harm.excess, move) for move in _moves(found) if (harm := move.outcome.new_breach)]
    excess, worst = max(harms, key=lambda harm: harm[0], default=(0.0, None))
    threat = Threat(_BREACH, excess, worst.opening, (breach(worst.outcome),)) if worst else None
    nearest = next((each for each in found.break_evens if each.limit), None)
    if nearest is None or nearest.limit is None or not found.base.holds:
        yield from filter(None, [threat])
        return
    noun, change = wording.noun(nearest.limit.metric), supposing(nearest.parameter, nearest.factor)
    if nearest.is_at_once:
        broken = worst.outcome.new_breach if worst else None
        metrics = dict.fromkeys([nearest.limit.metric, *([broken.limit.metric] if broken else [])])
        opening = f"the plan leaves no margin on {noun if len(metrics) == 1 else 'its limits'}"
        if threat:
            yield threat._replace(opening=f"{opening}: {threat.opening}")
        else:
            yield Threat(_BREACH, 0, opening)
    elif abs(nearest.factor - 1) > found.swing and not threat:
        yield Threat(_REMOTE, 2, f"the limit on {noun} has room: it fails on average if {change}")
    else:
        yield Threat(_BREACH, excess, f"the limit on {noun} fails on average if {change}")
        if threat and worst and worst.parameter is not nearest.parameter:
            yield threat


def _objective(found: StressAnalysis) -> Iterator[Threat]:
    """The move that raises it most. A price surprises nobody, so also the worst of the other moves."""
    rises = [move for move in _moves(found) if _rise(move.outcome)]
    rises.sort(key=lambda move: -move.outcome.change.objective)
    physical = [move for move in rises if not move.parameter.name.endswith("_costs")]
    for _, opening, outcome in (*rises[:1], *physical[:1]):
        yield Threat(_RISE, _relative_rise(outcome), opening, (_rise(outcome),))


def _harm_metric(found: StressAnalysis) -> Iterator[Threat]:
    """Without limits, the objective may not see the harm: waiting for a spare can even lower the cost."""
    if (metric := found.harm_metric) is None:
        return
    if rises := [move for move in _moves(found) if _rise(move.outcome, metric)]:
        _, opening, outcome = max(rises, key=lambda move: move.outcome.change.of(metric))
        size = outcome.change.of(metric) / found.base.mean.of(metric)
        yield Threat(_SIDE_EFFECT, size, opening, (_rise(outcome, metric),))


def _scenarios(found: StressAnalysis) -> Iterator[Threat]:
    """Of each kind, the one that matters: the worst storm or scenario, and the least skipped work."""
    for kinds in (("hazards",), ("storms", "scenario"), ("skipped_work",)):
        pairs = [(scenario, outcome) for scenario, outcome in found.scenarios if scenario.kind in kinds]
        threats = [threat for pair in pairs for threat in _scenario(found, *pair)]
        yield from (threats if "skipped_work" in kinds else sorted(threats, key=_gravity))[:1]


def _scenario(found: StressAnalysis, scenario: StressScenario, outcome: StressOutcome) -> Iterator[Threat]:
    opening = _premise(scenario)
    size, is_stock = _relative_rise(outcome), scenario.kind == "storms"
    rise = _rise(outcome) if size >= _NOTABLE_RISE else ""
    broken, excess = _new_breach(found, outcome)
    if broken:
        yield Threat(_STOCK_BREACH if is_stock else _BREACH, excess, opening, (broken, rise))
    elif rise:
        yield Threat(_STOCK_RISE if is_stock else _RISE, size, opening, (rise,))
    elif (metric := found.harm_metric) and (harm := _rise(outcome, metric)):
        size = outcome.change.of(metric) / found.base.mean.of(metric)
        yield Threat(_STOCK_RISE if is_stock else _SIDE_EFFECT, size, opening, (harm,))


def _new_breach(found: StressAnalysis, outcome: StressOutcome) -> tuple[str, float]:
    is_tightened = outcome.study.goal.limits != found.study.goal.limits
    if worst := outcome.new_breach or (outcome.tightest if is_tightened and outcome.broken.any() else None):
        return breach(outcome), worst.excess
    is_news = not _lost_confidence(found.simulated_base)
    return _lost_confidence(outcome) * is_news, 0.0


def _baseline(found: StressAnalysis) -> Iterator[Threat]:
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
        when = slightest if first.is_at_once else f"if {supposing(first.parameter, first.factor)}"
        yield Threat(_REMOTE, 1.0, f"{_policy(first.baseline)} becomes the better policy {when}")


def _policy(name: str | None) -> str:
    return "doing nothing" if name == "none" else f"the rule '{name}'"


def _spread(found: StressAnalysis) -> Iterator[Threat]:
    spread, base = found.uncertainty, found.base.mean.objective
    if spread is None or not spread.summary.std:
        return
    ends = [spread.summary.quantiles[level] for level in (0.05, 0.95)]
    low, high = (objective_amount(found.study, each) for each in ends)
    noun = objective_name(found.study)
    text = f"the uncertain parameters put the expected {noun} between {low} and {high}, nine times in ten"
    if spread.share_broken and not found.base.broken.any():
        text += f", with a {wording.percent(spread.share_broken)} chance that a limit fails on average"
    if len(spread.groups) > 1 and (indices := spread.indices.get(OBJECTIVE)):
        text += f"; it would help most to know {wording.series(spread.groups[indices.first_order.argmax()])}"
    yield Threat(_RISE, (ends[1] - base) / abs(base or 1), text)


def supposing(parameter: Parameter, value: float) -> str:
    """To follow 'if': 'failure hazards are 20% higher than assumed', 'crews go down to 2'."""
    name, label = parameter.name, parameter.label
    if parameter.count is not None:
        return f"{label} go {'up' if value > parameter.count else 'down'} to {value:,.0f}"
    moved = wording.percent(abs(value - 1)) if value < 1 else wording.ratio(value - 1)
    if name == "work_carried_out":
        return f"{moved} of the work is skipped"
    if name == "maintenance_effect":
        return f"maintenance is {moved} {'more' if value > 1 else 'less'} effective than assumed"
    if name == "scales":
        return f"lives ({label}) are {moved} {'longer' if value > 1 else 'shorter'} than assumed"
    subject = f"{label} are" if label.endswith("s") and not name.startswith("hazards.") else f"the {label} is"
    if value >= 2:
        return f"{subject} {wording.number(value, 2)} times as high as assumed"
    return f"{subject} {moved} {'higher' if value > 1 else 'lower'} than assumed"


def scenario_name(scenario: StressScenario) -> str:
    share = wording.percent(scenario.share)
    names = {"hazards": f"failure hazards {share} higher", "skipped_work": f"{share} of the work skipped"}
    return names.get(scenario.kind, scenario.name)


def in_scenario(scenario: StressScenario) -> str:
    """To open a sentence: 'in severe storms', 'with 10% of the work skipped'."""
    if scenario.kind == "scenario":
        return f"in scenario '{scenario.name}'"
    return f"{'in' if scenario.kind == 'storms' else 'with'} {scenario_name(scenario)}"


def _premise(scenario: StressScenario) -> str:
    """As `in_scenario`, for a sentence that must stand without the tables."""
    if scenario.kind == "storms" and (storms := scenario.study.storms):
        return f"{in_scenario(scenario)} ({storm_text(scenario.study, storms)})"
    if scenario.kind == "hazards":  # in the tornado's words, so that the two share a sentence
        return f"if {supposing(HAZARDS, 1 + scenario.share)}"
    return in_scenario(scenario)


def storm_text(study: Study, storms: Storms) -> str:
    yearly = storms.per_period * PERIOD_HOURS["year"] / study.period_hours
    number, hours, factor = map(wording.number, (yearly, storms.hours, storms.factor))
    return f"{number} a year, each {hours} h at {factor} times the hazard"


def _relative_rise(outcome: StressOutcome) -> float:
    """Of the objective, against its size as the study stands."""
    before = outcome.mean.objective - outcome.change.objective
    return outcome.change.objective / abs(before or 1)


def _rise(outcome: StressOutcome, metric: str | None = None) -> str:
    """Of a metric, or else the objective: 'downtime rises by 20%, to 310 h', if that is beyond doubt."""
    after, moved, error = (each.of(metric) for each in (outcome.mean, outcome.change, outcome.change_error))
    if moved <= error or (metric and moved >= after):
        return ""
    study = outcome.study
    noun = wording.noun(metric) if metric else objective_noun(study)
    show = partial(wording.amount, study, metric) if metric else partial(objective_amount, study)
    by = wording.ratio(moved / (after - moved)) if after > moved else show(moved)
    return f"{noun} {_verb('rise', noun)} by {by}, to {show(after)}"


def breach(outcome: StressOutcome) -> str:
    """'FEC in year 2 averages 1.13, 20% over its limit of 0.945'."""
    worst = outcome.new_breach or outcome.tightest
    if worst is None:
        return ""
    study, (limit, value, excess) = outcome.study, worst
    figure, bound = (wording.amount(study, limit.metric, each) for each in (value, limit.bound))
    over = f"{wording.ratio(excess)} " * (limit.bound > 0) + "over the limit"
    miss = "below the floor" if limit.sign < 0 else over
    verb = _verb("average", wording.noun(limit.metric))
    return f"{wording.limit_subject(study, limit)} {verb} {figure}, {miss} of {bound}"


def _lost_confidence(outcome: StressOutcome) -> str:
    """'a limit holds in only 71% of replications, not the 90% asked for', if that is beyond doubt."""
    confidence, chance, count = outcome.study.goal.confidence, outcome.chance_broken, outcome.replications
    if confidence is None or not chance:
        return ""
    if share_interval(round(chance * count), count, 0.99)[0] <= 1 - confidence:
        return ""
    held, asked = map(wording.percent, (1 - chance, confidence))
    return f"a limit holds in only {held} of replications, not the {asked} asked for"


def _verb(stem: str, noun: str) -> str:
    return stem if noun == "failures" else stem + "s"


def omitted(omission: Omission) -> str:
    """A sentence on something that was left out."""
    part, details, problem = omission
    if problem:
        when = f"if {supposing(*details)}" if part == "move" else in_scenario(*details)
        return f"Not worked out {when}: {problem}."
    match part:
        case "parameters":
            verb, what = "moved", wording.series(details)
        case "break_evens":
            verb, what = "made", f"{details[0]} of {details[1]} searches for a break-even point"
        case "scenario":
            verb, what = "tried", scenario_name(*details)
        case "baselines":
            verb, what = "simulated", "the baselines"
        case _:
            verb, what = "worked out", "Sobol indices" if part == "sobol" else "the crews that the plan needs"
    return f"Not {verb}, to keep within --time-budget: {what}."
