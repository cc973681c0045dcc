"""`simulate`."""

from collections.abc import Iterable
from typing import Any

from wearsim.analysis.runner import Runner
from wearsim.analysis.simulation.result import Simulation, check_request, simulate_policy
from wearsim.api.policy_argument import PolicyLike, choose_policy
from wearsim.api.studies import PathLike, StudyLike, load_study
from wearsim.scenarios.variation import in_scenario


def simulate(
    study: StudyLike,
    policy: PolicyLike = "optimal",
    *,
    replications: int | None = None,
    scenario: str | None = None,
    log: int | Iterable[int] = 0,
    assets: str | Iterable[str] = (),
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Simulation:
    """The distribution of every metric under a policy, with the samples and an event log.

    `log` names the replications, numbered from 0, whose events are kept. The first of them is drawn as
    a timeline of `assets`, or else of eventful ones. Under a `scenario` the world changes, and the
    policy is still the one made for the study.
    """
    study = load_study(study)
    world = study if scenario is None else in_scenario(study, scenario)
    logged = tuple(dict.fromkeys(log)) if isinstance(log, Iterable) else (log,)
    several = isinstance(assets, Iterable) and not isinstance(assets, str)
    drawn = tuple(dict.fromkeys(map(str, assets if several else [assets])))
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    check_request(world, runner, replications, logged, drawn)
    chosen, inputs = choose_policy(study, policy, seed, runner)
    evidence = simulate_policy(world, chosen, runner, replications)
    result = Simulation(world, chosen, evidence, logged, drawn, inputs, scenario)
    if out is not None:
        result.save(out)
    return result
