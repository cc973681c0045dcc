"""`validate`."""

from typing import Any

from wearsim.analysis.runner import Runner
from wearsim.analysis.validation.agreement import DEFAULT_BUDGET, check_validation, validate_policy
from wearsim.analysis.validation.verdicts import DEFAULT_MARGIN
from wearsim.api.arguments import PathLike, PolicyLike, StudyLike, choose_policy, load_study
from wearsim.results.validate import Validation
from wearsim.scenarios.variation import in_scenario


def validate(
    study: StudyLike,
    policy: PolicyLike = "optimal",
    *,
    replications: int | None = None,
    scenario: str | None = None,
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
    Under a `scenario` the study changes, and the policy is still the one made for the base.
    """
    study = load_study(study)
    varied = study if scenario is None else in_scenario(study, scenario)
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    check_validation(varied, runner, replications, margin, time_budget)
    chosen, inputs = choose_policy(study, policy, seed, runner, ignore_operations)
    agreement = validate_policy(varied, chosen, runner, replications, margin, time_budget)
    return Validation(varied, agreement, scenario, _sources=inputs)._saved_to(out)
