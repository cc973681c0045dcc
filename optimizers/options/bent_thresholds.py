"""Thresholds of age, moved as little as makes an asset take given actions until it first fails."""

import numpy as np

from wearsim.policies.closed_forms.age_thresholds import band_at
from wearsim.policies.thresholds import Rules
from wearsim.scenarios.asset_types import AssetType
from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import bare, bare_inner

_JUST_PAST = 0.01  # periods


def ages_along(start: Floats, actions: Ints, kind: AssetType) -> Floats:
    """[row, period], before each of the `actions`, if nothing fails."""
    kept, ageing, ages = 1 - kind.effect("restore"), kind.effect("ageing"), np.empty(actions.shape)
    for period, action in enumerate(actions.T):
        ages[:, period], start = start, start * kept[action] + ageing[action]
    return ages


def bent(rules: Rules, rule: Ints, ages: Floats, wanted: Ints, usage: Floats) -> Rules:
    """A new rule for each row, from its `rule`: at `ages` [row, period] it takes the actions `wanted`."""
    room = np.diff(rules.starts[:: rules.horizon])[rule].sum() + 2 * wanted.size
    new = Rules(np.zeros(wanted.size + 1, np.int64), np.empty(room), np.empty(room, np.int64), rules.horizon)
    _bend(rules, rule, ages, wanted, usage, new)
    return new._replace(ages=new.ages[: new.starts[-1]].copy(), action=new.action[: new.starts[-1]].copy())


@bare
def _bend(rules: Rules, rule: Ints, ages: Floats, wanted: Ints, usage: Floats, new: Rules) -> None:
    (starts, edges, actions, horizon), count = new, 0
    for row in range(len(rule)):
        for period in range(horizon):
            place, age, action = rule[row] * horizon + period, ages[row, period], wanted[row, period]
            first = rules.starts[place]
            end = rules.starts[place + 1]
            band = band_at(rules, place, usage[row], age)
            low, high = age * usage[row], (age + _JUST_PAST) * usage[row]
            if rules.action[band] == action:
                low = high = -1.0
            elif band + 1 < end and rules.action[band + 1] == action:  # the next band begins sooner
                high = rules.ages[band + 1]
            elif band > first and rules.action[band - 1] == action:  # the one before lasts longer
                low = rules.ages[band]
            elif action:
                high = rules.ages[band + 1] if band + 1 < end else np.inf
            else:
                low = rules.ages[band]
            begin = count
            for each in range(first, end):
                since, until = rules.ages[each], rules.ages[each + 1] if each + 1 < end else np.inf
                if since < low:
                    count = _add(edges, actions, begin, count, since, rules.action[each])
                if since <= low < until:
                    count = _add(edges, actions, begin, count, low, action)
                if high < until:
                    count = _add(edges, actions, begin, count, max(since, high), rules.action[each])
            starts[row * horizon + period + 1] = count


@bare_inner
def _add(edges: Floats, actions: Ints, begin: int, count: int, age: float, action: int) -> int:
    """Unless it only goes on with the last action."""
    if count > begin and actions[count - 1] == action:
        return count
    edges[count], actions[count] = age, action
    return count + 1
