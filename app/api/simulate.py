"""`simulate`."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

from wearsim.analysis.runner import Runner
from wearsim.analysis.simulation import simulate_policy
from wearsim.api.arguments import PathLike, PolicyLike, StudyLike, as_list, choose_policy, load_study
from wearsim.results.simulate import Simulation
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import in_scenario
from wearsim.sim.cluster import connect
from wearsim.sim.job import check_arguments
from wearsim.support.errors import Faults, suggest
from wearsim.support.limits import REPLICATIONS

MOST_LOGS, MOST_DRAWN = 1_000, 40


def simulate(
    study: StudyLike,
    policy: PolicyLike = "optimal",
    *,
    replications: int | None = None,
    scenario: str | None = None,
    log: int | Iterable[int] = 0,
    assets: str | Iterable[str] = (),
    ignore_operations: bool = False,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Simulation:
    """The distribution of every metric under a policy, with the samples and an event log.

    `log` names the replications, numbered from 0, whose events are kept. The first of them is drawn as
    a timeline of `assets`, or else of eventful ones. Under a `scenario` the study changes, and the
    policy is still the one made for the base.
    """
    study = load_study(study)
    varied = study if scenario is None else in_scenario(study, scenario)
    logged = tuple(dict.fromkeys(log)) if isinstance(log, Iterable) else (log,)
    drawn = tuple(dict.fromkeys(as_list(assets)))
    runner = Runner.saving_to(out, seed, engine, workers, scheduler)
    _check_request(varied, runner, replications, logged, drawn)
    chosen, inputs = choose_policy(study, policy, seed, runner, ignore_operations)
    simulated = simulate_policy(varied, chosen, runner, replications)
    return Simulation(varied, simulated, logged, drawn, scenario, _sources=inputs)._saved_to(out)


def _check_request(
    study: Study, runner: Runner, replications: int | None, log: Sequence[object], assets: Sequence[object]
) -> None:
    """Refuse bad options, all together, and a cluster that will not do, before any long work."""
    faults = Faults()
    with faults.collecting():
        check_arguments(
            study, replications=replications, seed=runner.seed, engine=runner.engine, workers=runner.workers
        )
    end = replications if isinstance(replications, Integral) and replications > 0 else REPLICATIONS
    for number in log:
        if not (isinstance(number, Integral) and 0 <= int(number) < end):
            faults.add("", "--log", f"there is no replication {number!r}", f"Give one from 0 to {end - 1:,}.")
    for name in assets:
        if name not in study.assets.position and not faults.plenty:
            faults.add(
                study.origin.file, "--asset", f"unknown asset '{name}'", suggest(str(name), study.assets.ids)
            )
    for option, given, most in (("--log", log, MOST_LOGS), ("--asset", assets, MOST_DRAWN)):
        if len(given) > most:
            faults.add("", option, f"{len(given):,} are too many", f"Give at most {most:,}.")
    faults.raise_any()
    if runner.scheduler is not None:
        connect(runner.scheduler)
