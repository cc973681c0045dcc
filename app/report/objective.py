"""The goal's objective in a reader's words. It is often one metric, and then goes by that name."""

from wearsim.report import wording
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study


def objective_metric(study: Study) -> str | None:
    """The metric that the objective equals, if there is one."""
    name = _sole_metric(study)
    return None if name is None or METRICS[name].higher_is_better else name


def _sole_metric(study: Study) -> str | None:
    (name, weight), *others = ((name, weight) for name, weight in study.goal.weights.items() if weight)
    uneven = any(emphasis != 1 for emphasis in study.spec.goal.period_weights or ())
    return None if others or weight != 1 or uneven else name


def objective_noun(study: Study) -> str:
    """'total cost', 'unavailability', 'weighted cost' or 'the objective'."""
    if metric := _sole_metric(study):
        return "un" * METRICS[metric].higher_is_better + wording.noun(metric)
    if study.adds_compensation:
        return f"{wording.noun(study.cost_metric)} with compensation"
    is_money = all(METRICS[name].unit == "money" for name, weight in study.goal.weights.items() if weight)
    return "weighted cost" if is_money else "the objective"


def objective_name(study: Study) -> str:
    """The same, to follow an article or an adjective."""
    return objective_noun(study).removeprefix("the ")


def objective_heading(study: Study) -> str:
    if metric := objective_metric(study):
        return wording.heading(study, metric)
    return wording.sentence(objective_name(study))


def objective_amount(study: Study, value: float) -> str:
    if metric := objective_metric(study):
        return wording.amount(study, metric, value)
    if study.adds_compensation:
        return wording.amount(study, study.cost_metric, value)
    return f"{wording.number(100 * value)}%" if _sole_metric(study) else wording.number(value)
