"""An outcome in the few words of a table's cell."""

from collections.abc import Sequence

from wearsim.analysis.stress.outcome import Outcome
from wearsim.report import wording
from wearsim.report.blocks import Field
from wearsim.report.objective import objective_heading


def ratio(share: float) -> str:
    """A relative change as a percentage. Unlike a chance, it may round to 100%."""
    return f"{wording.number(100 * share, 2)}%"


def signed_ratio(share: float) -> str:
    return "+" * (share > 0) + ratio(share)


def change(outcome: Outcome | None, metric: str | None = None) -> str:
    """In a metric, or else the objective. One that its interval cannot tell from none is put in brackets."""
    if outcome is None:
        return ""
    after, moved, error = (each.of(metric) for each in (outcome.mean, outcome.change, outcome.change_error))
    text = (
        signed_ratio(moved / (after - moved)) if after > moved else "+" * (moved > 0) + wording.number(moved)
    )
    return "0" if moved == 0 else f"({text})" if abs(moved) <= error else text


def limit_state(outcome: Outcome | None) -> str:
    """'hold', 'borderline', or the worst miss: 'FEC 20% over'."""
    if outcome is None or outcome.tightest is None:
        return ""
    if outcome.holds:
        return "borderline" if outcome.is_borderline else "hold"
    limit, value, excess = outcome.tightest
    by_share = limit.sign > 0 and limit.bound > 0
    miss = f"{ratio(excess)} over" if by_share else wording.amount(outcome.study, limit.metric, value)
    text = f"{wording.noun(limit.metric)} {miss}"
    return f"({text})" if outcome.is_doubtful else text


def outcome_fields(outcomes: Sequence[Outcome], also_shown: str | None = None) -> list[Field]:
    """The objective, its change and the limits. Other metrics are for the files, but for `also_shown`."""
    study = outcomes[0].study
    objectives = [each.mean.objective for each in outcomes]
    is_shown = any(objectives) or not also_shown
    fields = [
        Field("objective", objective_heading(study) * is_shown, objectives),
        Field(
            "change",
            "Change" * is_shown,
            [each.change.objective for each in outcomes],
            shown=[*map(change, outcomes)],
        ),
    ]
    if any(each.study.goal.limits for each in outcomes):
        fields.append(Field("limits", "Limits", [*map(limit_state, outcomes)]))
    for name in study.metrics:
        heading = wording.heading(study, name) if name == also_shown else ""
        fields.append(Field(name, heading, [each.mean.totals[name] for each in outcomes]))
    return fields
