"""`wearsim evaluate`."""

from wearsim.cli import options
from wearsim.cli.running import answer


def command(
    study: options.StudyPath,
    policy: options.PolicyName = "optimal",
    out: options.OutFolder = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Calculate what a policy is expected to cost."""
    from wearsim.api.evaluate import evaluate
    from wearsim.api.studies import load_study

    answer(
        lambda: evaluate(load_study(study, settings), policy, seed=seed, out=out), as_json=as_json, out=out
    )
