"""An outcome as a clause of a sentence. Each is empty where there is nothing to say."""

from wearsim.analysis.statistics import share_interval
from wearsim.analysis.stress.cells import ratio
from wearsim.analysis.stress.outcome import Outcome
from wearsim.report import wording
from wearsim.report.objective import objective_amount, objective_noun


def relative_rise(outcome: Outcome) -> float:
    """Of the objective, against its size as the study stands."""
    before = outcome.mean.objective - outcome.change.objective
    return outcome.change.objective / abs(before or 1)


def rise(outcome: Outcome) -> str:
    """'total cost rises by 17%, to R$ 5,950', if that is beyond doubt."""
    study, moved, after = outcome.study, outcome.change.objective, outcome.mean.objective
    if moved <= outcome.change_error.objective:
        return ""
    by = ratio(moved / (after - moved)) if after > moved else objective_amount(study, moved)
    noun = objective_noun(study)
    return f"{noun} {_verb('rise', noun)} by {by}, to {objective_amount(study, after)}"


def metric_rise(outcome: Outcome, metric: str) -> str:
    """'downtime rises by 20%, to 310 h', if that is beyond doubt."""
    moved, after, noun = outcome.change.totals[metric], outcome.mean.totals[metric], wording.noun(metric)
    if moved <= outcome.change_error.totals[metric] or moved >= after:
        return ""
    figure = wording.amount(outcome.study, metric, after)
    return f"{noun} {_verb('rise', noun)} by {ratio(moved / (after - moved))}, to {figure}"


def breach(outcome: Outcome) -> str:
    """'FEC in year 2 averages 1.13, 20% over its limit of 0.945'."""
    standing = outcome.harm or outcome.tightest
    if standing is None:
        return ""
    study, (limit, value, excess) = outcome.study, standing
    figure, bound = (wording.amount(study, limit.metric, each) for each in (value, limit.bound))
    miss = "below the floor" if limit.sign < 0 else f"{ratio(excess)} " * (limit.bound > 0) + "over the limit"
    verb = _verb("average", wording.noun(limit.metric))
    return f"{wording.limit_subject(study, limit)} {verb} {figure}, {miss} of {bound}"


def lost_confidence(outcome: Outcome) -> str:
    """'a limit holds in only 71% of futures, not the 90% asked for', if that is beyond doubt."""
    confidence, chance, count = outcome.study.goal.confidence, outcome.chance_broken, outcome.replications
    if confidence is None or not chance:
        return ""
    if share_interval(round(chance * count), count, 0.99)[0] <= 1 - confidence:
        return ""
    held, asked = map(wording.percent, (1 - chance, confidence))
    return f"a limit holds in only {held} of futures, not the {asked} asked for"


def _verb(stem: str, noun: str) -> str:
    return stem if noun == "failures" else stem + "s"
