"""`evaluate`."""

from wearsim.analysis.exactness import expected_if_known
from wearsim.api.arguments import PathLike, PolicyLike, StudyLike, choose_built_in, load_study
from wearsim.results.evaluate import Evaluation


def evaluate(
    study: StudyLike,
    policy: PolicyLike = "optimal",
    *,
    ignore_operations: bool = False,
    seed: int = 0,
    out: PathLike | None = None,
) -> Evaluation:
    """A policy's expected cost, failures and reliability, from the closed forms."""
    study = load_study(study)
    chosen, inputs = choose_built_in(study, policy, seed, ignore_operations)
    return Evaluation(study, chosen, expected_if_known(study, chosen), _sources=inputs)._saved_to(out)
