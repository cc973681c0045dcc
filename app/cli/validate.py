"""`wearsim validate`."""

from wearsim.cli import options
from wearsim.cli.running import answer


def command(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    replications: options.Replications = None,
    margin: options.Margin = 0.01,
    time_budget: options.TimeBudget = 20.0,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Test a policy's expected figures against simulation."""
    from wearsim.api.studies import load_study
    from wearsim.api.validate import validate

    answer(
        lambda: validate(
            load_study(study, settings),
            policy,
            replications=replications,
            margin=margin,
            time_budget=time_budget,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            seed=seed,
            out=out,
        ),
        as_json=as_json,
        out=out,
    )
