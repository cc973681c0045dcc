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
