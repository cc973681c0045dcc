"""The expected ledger of ageing assets that follow thresholds of age.

Until an asset first fails, its ages are known, and that part is exact. What failures have renewed is followed
as thin slices of age, which a threshold can cut.
"""

from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.age_laws import age_laws
from wearsim.policies.closed_forms.age_nodes import Nodes
from wearsim.policies.closed_forms.age_table import AgeTable, place_on
from wearsim.policies.closed_forms.forever.curves import Curves, value_at
from wearsim.policies.closed_forms.forever.values import values_by_wear
from wearsim.policies.closed_forms.tariff import Tariff
from wearsim.policies.policy import AGE_TOLERANCE
from wearsim.policies.thresholds import Rules
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints
from wearsim.support.compilation import bare, bare_inner

_NEGLIGIBLE = 1e-15


class Outcomes(NamedTuple):
    """What some assets are expected to do."""

    chance: Floats  # [asset, period, action]: that it is carried out
    failures: Floats  # the same: under it
    end_value: Floats  # [asset]

    def ledgers(self, prices: Tariff) -> Floats:
        ledgers: Floats = self.chance @ prices.action + self.failures @ prices.failure
        ledgers[:, -1, Column.END_VALUE] = self.end_value
        return ledgers


class Path(NamedTuple):
    """Of each asset, for as long as it does not fail."""

    ages: Floats  # [asset, period + 1]: before the action
    action: Ints  # [asset, period]


def path_under(
    rules: Rules, rule: Ints, kind: AssetType, ages: Floats, usage: Floats, first: int = 0
) -> Path:
    """From `ages` in the period `first`, counted from 0. Earlier periods have the first action."""
    path = Path(
        np.zeros((len(rule), rules.horizon + 1)), np.zeros((len(rule), rules.horizon), dtype=np.int64)
    )
    path.ages[:, first] = ages
    _walk(rules, rule, usage, kind.effect("restore"), kind.effect("ageing"), first, path)
    return path


def outcomes_of(
    study: Study,
    kind: AssetType,
    assets: Ints,
    rules: Rules,
    rule: Ints,
    ages: Floats | None = None,
    first: int = 0,
) -> Outcomes:
    """From the study's ages in period 1, or from other `ages` in the period `first`, counted from 0."""
    fleet, horizon, actions = study.assets, study.horizon, len(kind.actions)
    path = path_under(
        rules, rule, kind, fleet.age[assets] if ages is None else ages, fleet.usage[assets], first
    )
    restored, scale = path.ages[:, :-1] * (1 - kind.effect("restore")[path.action]), fleet.scale[assets, None]
    assert kind.life is not None
    gain = kind.life.hazard_gain(
        restored / scale, kind.effect("ageing")[path.action] / scale, fleet.shape[assets, None]
    )
    gain[:, :first] = 0
    is_minimal = kind.after_failure == "minimal"
    unfailed = np.exp(-np.cumsum(np.pad(gain * (not is_minimal), ((0, 0), (1, 0))), axis=1))
    failing = gain if is_minimal else -unfailed[:, :-1] * np.expm1(-gain)

    shape = len(assets), horizon, actions
    found = Outcomes(np.zeros(shape), np.zeros(shape), np.zeros(len(assets)))
    taken = (np.arange(len(assets))[:, None], np.arange(first, horizon), path.action[:, first:])
    found.chance[taken] = unfailed[:, first:-1]
    if values := values_by_wear(study, kind):
        found.end_value[:] = unfailed[:, -1] * values.at(assets, path.ages[:, -1:], 0 * assets)[:, 0]
    if kind.after_failure != "renew":
        found.failures[taken] = failing[:, first:]
        return found

    laws, ending = age_laws(study, kind), ending_of(study, kind, assets)
    own = _Own(rule, fleet.usage[assets], path.action, failing, 0 * path.action, 0 * failing)
    for law, positions in laws.split(assets):
        table = laws.table(law)
        own.row[positions], own.across[positions] = place_on(table.renewal.ages, path.ages[positions, :-1])
        _follow_renewed(table, rules, own, ending, positions, _Room.of(table, rules), found)
    return found


class Ending(NamedTuple):
    """What follows the horizon, for compiled code: by asset, a `factor` on a `curve` of age."""

    curves: Curves
    curve: Ints
    factor: Floats


def ending_of(study: Study, kind: AssetType, assets: Ints, weight: float = 1.0) -> Ending:
    if (values := values_by_wear(study, kind)) is None:
        return Ending(Curves.zero(), 0 * assets, np.zeros(len(assets)))
    member = np.searchsorted(values.members, assets)
    return Ending(values.curves, values.curve[member, 0], weight * values.factor[member, 0])


class _Own(NamedTuple):
    """By asset: its rule, and [period] the first failures along its path."""

    rule: Ints
    usage: Floats
    action: Ints
    failing: Floats
    row: Ints  # of the `Renewal`
    across: Floats


@bare_inner
def band_at(rules: Rules, place: int, usage: float, age: float) -> int:
    """The last threshold that the age has reached, among those of one rule and period."""
    band = int(rules.starts[place])
    while band + 1 < rules.starts[place + 1] and age >= rules.ages[band + 1] / usage - AGE_TOLERANCE:
        band += 1
    return band


@bare
def _walk(
    rules: Rules, rule: Ints, usage: Floats, restore: Floats, ageing: Floats, first: int, path: Path
) -> None:
    for asset in range(len(rule)):
        for period in range(first, rules.horizon):
            age = path.ages[asset, period]
            action = rules.action[band_at(rules, rule[asset] * rules.horizon + period, usage[asset], age)]
            path.action[asset, period] = action
            path.ages[asset, period + 1] = age * (1 - restore[action]) + ageing[action]


class _Room(NamedTuple):
    """A slice is (youngest age, oldest age, mass); the two ages may be equal."""

    slices: Floats  # [this period or the next, slice, 3]
    failing: Floats  # [action, row of the `Renewal`]
    replaced: Floats  # [action]
    born: Floats  # [action, slice]

    @classmethod
    def of(cls, table: AgeTable, rules: Rules) -> "_Room":
        """For the young of every period, and many more cuts than are ever made."""
        actions, rows, parts = table.renewal.shares.shape
        count = 16 * rules.horizon * actions * (parts + 1)
        return cls(
            np.empty((2, count, 3)), np.zeros((actions, rows)), np.zeros(actions), np.zeros((actions, parts))
        )


@bare
def _follow_renewed(
    table: AgeTable, rules: Rules, own: _Own, ending: Ending, assets: Ints, room: _Room, found: Outcomes
) -> None:
    """Add what failures renew."""
    for asset in assets:
        count = 0
        for period in range(rules.horizon):
            now, later = room.slices[period % 2, :count], room.slices[1 - period % 2]
            place, chance = own.rule[asset] * rules.horizon + period, found.chance[asset, period]
            count = _live(table, rules, place, own.usage[asset], now, later, chance, room)
            action, row, across = own.action[asset, period], own.row[asset, period], own.across[asset, period]
            room.failing[action, row] += (1 - across) * own.failing[asset, period]
            room.failing[action, row + 1] += across * own.failing[asset, period]
            _renew(table, room.failing, found.failures[asset, period], room.born)
            count = _add_young(table, room.replaced, room.born, later, count)
        last = room.slices[rules.horizon % 2]
        for piece in range(count if ending.factor[asset] else 0):
            value = value_at(ending.curves, ending.curve[asset], (last[piece, 0] + last[piece, 1]) / 2)
            found.end_value[asset] += last[piece, 2] * ending.factor[asset] * value


@bare_inner
def _live(
    table: AgeTable, rules: Rules, place: int, usage: float, now: Floats, later: Floats, chance: Floats,
    room: _Room,
) -> int:  # fmt: skip
    """One period. Survivors go to `later`, unless they are replaced. Returns how many slices they are."""
    spare = len(later) * 15 // 16 - len(now)  # the rest is for the young. Without any, a slice goes whole.
    steps, count, last = table.at_nodes, 0, rules.starts[place + 1] - 1
    for piece in range(len(now)):
        young, old, mass = now[piece, 0], now[piece, 1], now[piece, 2]
        band = band_at(rules, place, usage, young)
        while abs(mass) > _NEGLIGIBLE:
            top = (
                old if band == last or spare <= 0 else min(old, rules.ages[band + 1] / usage - AGE_TOLERANCE)
            )
            part, action = mass if top >= old else mass * (top - young) / (old - young), rules.action[band]
            node, across = locate(table.nodes, (young + top) / 2)
            fails = part * (
                (1 - across) * steps.renewed[action, node] + across * steps.renewed[action, node + 1]
            )
            nearer = node + (across > 0.5)
            row, over = steps.row.below[nearer], steps.row.across[nearer]
            room.failing[action, row] += (1 - over) * fails
            room.failing[action, row + 1] += over * fails
            chance[action] += part
            kept = 1 - table.restore[action]
            if kept == 0:
                room.replaced[action] += part - fails
            else:
                ageing = table.ageing[action]
                later[count, 0], later[count, 1], later[count, 2] = (
                    young * kept + ageing,
                    top * kept + ageing,
                    part - fails,
                )
                count += 1
            young, mass, band, spare = top, mass - part, band + 1, spare - (top < old)
    return count


@bare_inner
def _renew(table: AgeTable, failing: Floats, failures: Floats, born: Floats) -> None:
    """Turn first failures [action, row] into `failures` [action] and `born` [action, slice]."""
    for action in range(len(failing)):
        alike = 0  # actions with the same ageing have the same slices
        while table.ageing[alike] != table.ageing[action]:
            alike += 1
        for row in range(failing.shape[1]):
            mass = failing[action, row]
            if mass != 0:
                failures[action] += mass * table.renewal.failures[action, row]
                for part in range(born.shape[1]):
                    born[alike, part] += mass * table.renewal.shares[action, row, part]
                failing[action, row] = 0.0


@bare_inner
def _add_young(table: AgeTable, replaced: Floats, born: Floats, slices: Floats, count: int) -> int:
    for action in range(len(replaced)):
        if replaced[action] != 0:
            slices[count, 0] = slices[count, 1] = table.ageing[action]
            slices[count, 2], replaced[action], count = replaced[action], 0.0, count + 1
        for part in range(born.shape[1]):
            if born[action, part] != 0:
                slices[count, 0], slices[count, 1] = (
                    table.renewal.edges[action, part],
                    table.renewal.edges[action, part + 1],
                )
                slices[count, 2], born[action, part], count = born[action, part], 0.0, count + 1
    return count


@bare_inner
def locate(nodes: Nodes, age: float) -> tuple[int, float]:
    """The node at or below an age, and the share of the way to the next."""
    position = age / nodes.spacing
    if 1 <= position < nodes.even:
        return nodes.first + int(position), position - int(position)
    low, high = 0, len(nodes.ages) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if nodes.ages[middle] <= age else (low, middle)
    return low, min((age - nodes.ages[low]) / (nodes.ages[high] - nodes.ages[low]), 1.0)
