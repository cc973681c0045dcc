"""An outcome in the few words of a table's cell."""

from collections.abc import Sequence

from wearsim.analysis.objective_wording import objective_heading
from wearsim.analysis.report import wording
from wearsim.analysis.report.blocks import Field
from wearsim.analysis.stress.outcome import CLOSE, Outcome


def change(outcome: Outcome | None) -> str:
    """In the objective. One that its interval cannot tell from none is put in brackets."""
    if outcome is None:
        return ""
    moved = outcome.change.objective
    before = outcome.mean.objective - moved
    text = wording.signed_percent(moved / before) if before > 0 else "+" * (moved > 0) + wording.number(moved)
    return "0" if moved == 0 else f"({text})" if abs(moved) <= outcome.change_error.objective else text


def limit_state(outcome: Outcome | None) -> str:
    """'hold', 'borderline', or the worst miss: 'FEC 20% over'."""
    if outcome is None or outcome.tightest is None:
        return ""
    if not outcome.broken.any():
        return "borderline" if outcome.excess.max() > -CLOSE else "hold"
    limit, value, _ = outcome.tightest
    if limit.sign < 0 or limit.bound <= 0:
        return f"{wording.noun(limit.metric)} {wording.amount(outcome.study, limit.metric, value)}"
    return f"{wording.noun(limit.metric)} {wording.percent(value / limit.bound - 1)} over"


def outcome_fields(outcomes: Sequence[Outcome], also_shown: str = "") -> list[Field]:
    """The objective, its change and the limits. Other metrics are for the files, but for `also_shown`."""
    study = outcomes[0].study
    fields = [
        Field("objective", objective_heading(study), [each.mean.objective for each in outcomes]),
        Field(
            "change", "Change", [each.change.objective for each in outcomes], shown=[*map(change, outcomes)]
        ),
    ]
    if study.goal.limits:
        fields.append(Field("limits", "Limits", [*map(limit_state, outcomes)]))
    for name in study.metrics:
        heading = wording.heading(study, name) if name == also_shown else ""
        fields.append(Field(name, heading, [each.mean.totals[name] for each in outcomes]))
    return fields
