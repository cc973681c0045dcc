"""`validate`."""

from typing import Any

from wearsim.analysis.runner import Runner
from wearsim.analysis.validation.agreement import DEFAULT_BUDGET, check_validation, validate_policy
from wearsim.analysis.validation.verdicts import DEFAULT_MARGIN
from wearsim.api.arguments import PathLike, PolicyLike, StudyLike, choose_policy, load_study
from wearsim.results.validate import Validation


def validate(
    study: StudyLike,
    policy: PolicyLike = "optimal",
    *,
    replications: int | None = None,
    margin: float = DEFAULT_MARGIN,
    time_budget: float = DEFAULT_BUDGET,
    ignore_operations: bool = False,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Validation:
    """Simulate a policy, and test each metric's mean against its closed form.

    Without `replications`, a pilot run picks enough to show a difference of `margin` (a share of the
    expected value; for availability, of the time down), within about `time_budget` seconds of one core.
    """
    study = load_study(study)
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    check_validation(study, runner, replications, margin, time_budget)
    chosen, inputs = choose_policy(study, policy, seed, runner, ignore_operations)
    agreement = validate_policy(study, chosen, runner, replications, margin, time_budget)
    return Validation(study, agreement, _sources=inputs)._saved_to(out)
