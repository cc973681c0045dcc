"""How many crews a plan needs."""

import math
from dataclasses import dataclass

import numpy as np

from wearsim.analysis.stress.evaluator import FEWEST, Evaluator, Omission
from wearsim.analysis.stress.outcome import CLOSE, StressOutcome
from wearsim.sim.operations import ample_crews
from wearsim.support import progress

# How much worse than unlimited crews is still enough.
DROPPED_TOLERANCE = 0.01
OBJECTIVE_TOLERANCE = 0.1
DOWNTIME_TOLERANCE = 0.1  # in a study without limits, whose objective may never see the waiting
_LIKELY_TRIALS = 5
_MOST_REPLICATIONS = 500
_PRECISION, _ROUGHLY = 0.02, 0.15  # of a large number of crews; the second once the budget is spent


@dataclass(frozen=True, eq=False)
class CrewRequirement:
    """`needed` crews do about as well as any number would."""

    needed: int
    trials: dict[int, StressOutcome]  # by the number of crews, rising
    unlimited: StressOutcome


def dropped_share(outcome: StressOutcome) -> float:
    """Of the planned work that reached the queue."""
    figures = outcome.operations
    dropped = figures.get("jobs_dropped", 0.0) - figures.get("jobs_skipped", 0.0)
    return dropped / (dropped + figures["planned_begun"]) if dropped > 1e-9 else 0.0


def repair_wait(outcome: StressOutcome) -> float:
    """The mean hours for which a failed asset waits for a crew."""
    repairs = outcome.operations.get("repairs")
    return outcome.operations["repair_wait_hours"] / repairs if repairs else 0.0


def is_enough(outcome: StressOutcome, unlimited: StressOutcome) -> bool:
    ours, ample = outcome.mean, unlimited.mean
    if outcome.study.goal.limits:
        keeps_up = bool((outcome.excess <= np.maximum(unlimited.excess, 0) + CLOSE).all())
    else:
        keeps_up = ours.totals["downtime_hours"] <= (1 + DOWNTIME_TOLERANCE) * ample.totals["downtime_hours"]
    return (
        keeps_up
        and ours.objective <= ample.objective + OBJECTIVE_TOLERANCE * abs(ample.objective)
        and dropped_share(outcome) <= dropped_share(unlimited) + DROPPED_TOLERANCE
    )


def crews_needed(evaluator: Evaluator, seconds: float) -> CrewRequirement | None:
    """By doubling and bisection. Without crews in the study: None if no work takes time, or this would."""
    study, given, replications = evaluator.study, evaluator.study.operations.crews, evaluator.replications
    if given is None:
        if not evaluator.base.mean.totals["crew_hours"]:
            return None
        affordable = int(seconds / (_LIKELY_TRIALS * evaluator.seconds_on("agents")))
        if affordable < FEWEST:
            evaluator.time.left_out.append(Omission("crews"))
            return None
        replications = min(affordable, _MOST_REPLICATIONS)
    unlimited = evaluator.base if given is None else evaluator.measure(study.with_operations(crews=None))
    trials, end = dict[int, StressOutcome](), evaluator.time.spent + 2 * seconds
    too_few, enough, crews = 0, math.inf, given or _by_workload(evaluator)
    with progress.task("Counting the crews needed"):
        while enough - too_few > max(1, (_PRECISION if evaluator.time.spent < end else _ROUGHLY) * too_few):
            varied = study.with_operations(crews=crews)
            trials[crews] = evaluator.base if crews == given else evaluator.measure(varied, replications)
            # With a crew for every asset nothing waits, and any shortfall left is sampling error.
            if is_enough(trials[crews], unlimited) or crews >= ample_crews(study):
                enough = crews
            else:
                too_few = crews
            crews = 2 * too_few if math.isinf(enough) else int(too_few + enough) // 2
    return CrewRequirement(int(enough), dict(sorted(trials.items())), unlimited)


def _by_workload(evaluator: Evaluator) -> int:
    """The crews that the busiest period would keep busy round the clock."""
    return max(1, math.ceil(evaluator.pilot.period_mean["crew_hours"].max() / evaluator.study.period_hours))
