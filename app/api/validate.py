"""`validate`."""

from pathlib import Path
from typing import Any

from wearsim.analysis.validation import DEFAULT_BUDGET, Validation, validate_policy
from wearsim.analysis.verdicts import DEFAULT_MARGIN
from wearsim.api.policy_argument import PolicyLike, choose_policy
from wearsim.api.studies import PathLike, StudyLike, load_study


def validate(
    study: StudyLike,
    policy: PolicyLike = "optimal",
    *,
    replications: int | None = None,
    margin: float = DEFAULT_MARGIN,
    budget: float = DEFAULT_BUDGET,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Validation:
    """Simulate a policy, and test each metric's mean against its closed form.

    Without `replications`, a pilot run picks enough to show a difference of `margin` (a share of the
    expected value), within a `budget` of about that many seconds of one core.
    """
    study = load_study(study)
    chosen, inputs = choose_policy(study, policy, seed)
    checkpoint = None if out is None else Path(out) / ".chunks"
    how = {
        "engine": engine,
        "workers": workers,
        "scheduler": scheduler,
        "seed": seed,
        "checkpoint": checkpoint,
    }
    result = Validation(
        study, validate_policy(study, chosen, replications, margin=margin, budget=budget, **how), inputs
    )
    if out is not None:
        result.save(out)
    return result
