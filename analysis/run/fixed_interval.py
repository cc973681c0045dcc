"""The rule that most planners would use without an optimiser: the same work at a fixed interval."""

from collections import Counter
from contextlib import suppress

from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import Policy
from wearsim.policies.rules import from_rule
from wearsim.scenarios.schema.rules import PeriodicRule
from wearsim.scenarios.study import Study
from wearsim.support.errors import InputError

INTERVALS = (1, 2, 3, 4, 6, 12, 26, 52)
MOST_ACTIONS = 3
_ASSET_PERIODS = 3_000_000  # that all the trials together may cover


def best_fixed_interval(study: Study) -> Policy | None:
    """Of the commonest actions at the usual intervals, the best by the study's own goal."""
    holders = Counter[str]()
    for kind, members in zip(study.types, study.members, strict=True):
        holders.update(dict.fromkeys(kind.action_names[1:], len(members)))
    actions = [action for action, assets in holders.most_common(MOST_ACTIONS) if assets]
    trials = [(action, every) for every in INTERVALS if every <= study.horizon for action in actions]
    ranked = []
    for action, every in trials[: max(MOST_ACTIONS, _ASSET_PERIODS // (len(study.assets) * study.horizon))]:
        policy = _at_interval(study, action, every)
        with suppress(InputError):  # failures that grow past all bounds
            if policy.plan.any():
                expected = expect(study, policy)
                ranked.append((not expected.feasible, expected.objective, action, every))
    return _at_interval(study, *min(ranked)[2:]) if ranked else None


def _at_interval(study: Study, action: str, every: int) -> Policy:
    name = f"{action} every {study.period if every == 1 else f'{every} {study.period}s'}"
    return from_rule(study, name, PeriodicRule(rule="periodic", action=action, every=every))
