"""The policies that any plan is measured against: doing nothing, and the study's own rules."""

from wearsim.policies.closed_forms.expected import expect, has_closed_form
from wearsim.policies.policy import Policy
from wearsim.policies.rules import do_nothing, named_rule
from wearsim.scenarios.study import Study
from wearsim.sim.workload import MOST_FAILURES, MOST_FAILURES_OF_ASSET
from wearsim.support.errors import InputError, warn

_MOST_IN_A_PERIOD = 1_000  # failures of the average asset


def usual_baselines(study: Study) -> list[Policy]:
    """`none` and the rules, but for any under which failures compound past what can be simulated."""
    kept = []
    for policy in (do_nothing(study), *(named_rule(study, name) for name in study.spec.policies)):
        if _runs_away(study, policy):
            problem = "its failures grow past all bounds"
            warn(study.origin.file, f"policy {policy.name}", problem, "It is left out of the baselines.")
        else:
            kept.append(policy)
    return kept


def _runs_away(study: Study, policy: Policy) -> bool:
    if not has_closed_form(policy):
        return False
    try:
        failures = expect(study, policy).by_asset["failures"]
    except InputError:
        return True
    most = max(MOST_FAILURES_OF_ASSET, _MOST_IN_A_PERIOD * len(study.assets) * study.horizon)
    return bool(failures.max() > MOST_FAILURES_OF_ASSET / 2 or failures.sum() > min(most, MOST_FAILURES / 2))
