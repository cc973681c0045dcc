"""What any plan is measured against: doing nothing, the study's own rules, and a fixed interval."""

from collections import Counter
from contextlib import suppress

from wearsim.policies.closed_forms.expected import expect, has_closed_form
from wearsim.policies.policy import Policy
from wearsim.policies.rules import do_nothing, from_rule, named_rule
from wearsim.scenarios.schema.rules import PeriodicRule
from wearsim.scenarios.study import Study
from wearsim.sim.workload import MOST_FAILURES, MOST_FAILURES_OF_ASSET
from wearsim.support.errors import InputError, warn

_MOST_IN_A_PERIOD = 1_000  # failures of the average asset
INTERVALS = (1, 2, 3, 4, 6, 12, 26, 52)
MOST_ACTIONS = 3
_ASSET_PERIODS = 3_000_000  # that all the trials together may cover


def usual_baselines(study: Study) -> list[Policy]:
    """`none` and the rules, but for any under which failures compound past what can be simulated."""
    kept = []
    for policy in (do_nothing(study), *(named_rule(study, name) for name in study.spec.policies)):
        if _diverges(study, policy):
            problem = "its failures grow past all bounds"
            warn(study.origin.file, f"policy {policy.name}", problem, "It is left out of the baselines.")
        else:
            kept.append(policy)
    return kept


def _diverges(study: Study, policy: Policy) -> bool:
    if not has_closed_form(policy):
        return False
    try:
        failures = expect(study, policy).by_asset["failures"]
    except InputError:
        return True
    most = max(MOST_FAILURES_OF_ASSET, _MOST_IN_A_PERIOD * len(study.assets) * study.horizon)
    return bool(failures.max() > MOST_FAILURES_OF_ASSET / 2 or failures.sum() > min(most, MOST_FAILURES / 2))


def best_fixed_interval(study: Study) -> Policy | None:
    """The best by the study's own goal: of the commonest actions at the usual intervals, and then nearby."""
    holders = Counter[str]()
    for kind, members in zip(study.types, study.members, strict=True):
        holders.update(dict.fromkeys(kind.action_names[1:], len(members)))
    actions = [action for action, assets in holders.most_common(MOST_ACTIONS) if assets]
    most = max(MOST_ACTIONS, _ASSET_PERIODS // (len(study.assets) * study.horizon))
    usual = [(action, every) for every in INTERVALS if every <= study.horizon for action in actions]
    if not (ranked := _ranked(study, usual[:most])):
        return None
    action, every = min(ranked)[2:]
    shorter = max((each for each in INTERVALS if each < every), default=0)
    longer = min((each for each in INTERVALS if each > every), default=2 * every)
    nearby = [(action, each) for each in range(shorter + 1, min(longer, study.horizon + 1)) if each != every]
    ranked += _ranked(study, nearby[: max(0, most - len(usual))])
    return _at_interval(study, *min(ranked)[2:])


def _ranked(study: Study, intervals: list[tuple[str, int]]) -> list[tuple[bool, float, str, int]]:
    ranked = []
    for action, every in intervals:
        policy = _at_interval(study, action, every)
        with suppress(InputError):  # failures that grow past all bounds
            if policy.plan.any():
                expected = expect(study, policy)
                ranked.append((not expected.feasible, expected.objective, action, every))
    return ranked


def _at_interval(study: Study, action: str, every: int) -> Policy:
    name = f"{action} every {study.period if every == 1 else f'{every} {study.period}s'}"
    return from_rule(study, name, PeriodicRule(rule="periodic", action=action, every=every))
