"""`model`."""

from numbers import Integral

from wearsim.api.arguments import PolicyLike, StudyLike, choose_policy, load_study
from wearsim.scenarios.variation import in_scenario
from wearsim.sim.agents.observed import ObservedFleet
from wearsim.sim.job import LAST_REPLICATION, make_job
from wearsim.sim.replay import replication_key
from wearsim.support.errors import Faults


def model(
    study: StudyLike,
    policy: PolicyLike = "optimal",
    seed: int | None = 0,
    replication: int = 0,
    *,
    scenario: str | None = None,
    ignore_operations: bool = False,
) -> ObservedFleet:
    """One replication of `simulate` as a `mesa.Model`, to step, inspect and collect data from.

    Replications are numbered from 0. A `seed` of None, which `mesa.batch_run` may pass, means 0.
    """
    study, seed = load_study(study), 0 if seed is None else seed
    _check_numbers(seed=seed, replication=replication)
    varied = study if scenario is None else in_scenario(study, scenario)
    chosen = choose_policy(study, policy, int(seed), None, ignore_operations).policy
    job = make_job(varied, chosen, "agents", seed)
    return ObservedFleet(job.study, job.policy, replication_key(job.seed, int(replication)))


def _check_numbers(**numbers: object) -> None:
    faults = Faults()
    for name, value in numbers.items():
        if not isinstance(value, Integral) or isinstance(value, bool) or value < 0:
            faults.add("", name, f"{value!r} cannot be used", "Give a whole number of at least 0.")
        elif name == "replication" and int(value) > LAST_REPLICATION:
            faults.add("", name, f"{value!r} is too large", f"Give at most {LAST_REPLICATION:,}.")
    faults.raise_any()
