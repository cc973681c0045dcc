"""The policies that any plan is measured against: doing nothing, and the study's own rules."""

from wearsim.policies.closed_forms.expected import expect, has_closed_form
from wearsim.policies.policy import Policy
from wearsim.policies.rules import do_nothing, named_rule
from wearsim.scenarios.errors import InputError, warn
from wearsim.scenarios.study import Study

_MOST_FAILURES_EACH = 1_000  # of one asset in one period, on average
_MOST_FAILURES = 1e6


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
    try:
        failures = expect(study, policy).totals["failures"] if has_closed_form(policy) else 0
    except InputError:
        return True
    return failures > max(_MOST_FAILURES, _MOST_FAILURES_EACH * len(study.assets) * study.horizon)
